#include "records.wgsl"

/// The length of a step, and all the bodies of a world.
const {{ prefix }}_DT: f32 = {{ dt }};
const {{ prefix }}_BODIES = {{ bodies }}u;
