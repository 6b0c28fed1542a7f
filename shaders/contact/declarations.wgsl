#include "records.wgsl"

#if dt is defined
/// The length of the step.
const {{ prefix }}_DT: f32 = {{ dt }};
#endif
/// The bodies that each world has room for; how many of the last of those are kinematic; and its contacts.
const {{ prefix }}_BODIES = {{ bodies }}u;
const {{ prefix }}_KINEMATIC_BODIES = {{ kinematic }}u;
const {{ prefix }}_CONTACTS = {{ contacts }}u;
/// As `other`: something fixed.
const {{ prefix }}_FIXED = 0xffffffffu;
/// As `gap`: switches the contact off.
const {{ prefix }}_OFF: f32 = {{ infinite }};
