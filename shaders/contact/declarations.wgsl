// wgqp's contact records. Each field means what it does in the Rust type of the same name.

#if dt is defined
/// The length of the step.
const {{ prefix }}_DT: f32 = {{ dt }};
#endif
/// The bodies that each world has room for; how many of the last of those are kinematic; and its contacts.
const {{ prefix }}_BODIES = {{ bodies }}u;
const {{ prefix }}_KINEMATIC_BODIES = {{ kinematic }}u;
const {{ prefix }}_CONTACTS = {{ contacts }}u;
/// As `other`: something fixed.
const {{ prefix }}_FIXED = {{ fixed }}u;
/// As `gap`: switches the contact off.
const {{ prefix }}_OFF: f32 = {{ infinite }};

struct {{ prefix }}_Spatial {
    linear: vec3f,
    angular: vec3f,
}

struct {{ prefix }}_Body {
    position: vec3f,
    mass: f32,
    inertia: mat3x3f,
    velocity: {{ prefix }}_Spatial,
    force: {{ prefix }}_Spatial,
}

struct {{ prefix }}_Contact {
    point: vec3f,
    gap: f32,
    normal: vec3f,
    friction: f32,
    tangent: vec3f,
    body: u32,
    other: u32,
}

struct {{ prefix }}_Outcome {
    status: u32,
    iterations: u32,
    /// `UNSOLVED` until the step has been relaxed, or its backward pass has run.
    gradient_status: u32,
}

struct {{ prefix }}_BodyGradient {
    velocity: {{ prefix }}_Spatial,
    force: {{ prefix }}_Spatial,
}

struct {{ prefix }}_ContactGradient {
    gap: f32,
    friction: f32,
}

struct {{ prefix }}_MassGradient {
    position: vec3f,
    mass: f32,
    inertia: mat3x3f,
}

struct {{ prefix }}_SurfaceGradient {
    point: vec3f,
    compliance: f32,
    normal: vec3f,
}

#for name, code in statuses
const {{ prefix }}_{{ name }} = {{ code }}u;
#endfor
