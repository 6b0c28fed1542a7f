#include "records.wgsl"

/// As a gap: the contact is not in use.
const {{ prefix }}_OFF: f32 = {{ infinite }};
