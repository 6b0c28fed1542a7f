// wgqp's simulation records. Each field means what it does in the Rust type of the same name, with those of
// `pose` and `size` written out.

/// The length of a step, and all the bodies of a world.
const {{ prefix }}_DT: f32 = {{ dt }};
const {{ prefix }}_BODIES = {{ bodies }}u;

struct {{ prefix }}_Spatial {
    linear: vec3f,
    angular: vec3f,
}

struct {{ prefix }}_RigidBody {
    position: vec3f,
    /// The index of its shape.
    shape: u32,
    /// A quaternion: x, y, z, w.
    rotation: vec4f,
    velocity: {{ prefix }}_Spatial,
    force: {{ prefix }}_Spatial,
    moments: vec3f,
    mass: f32,
    friction: f32,
}

struct {{ prefix }}_RigidGradient {
    position: vec3f,
    rotation: vec3f,
    velocity: {{ prefix }}_Spatial,
    force: {{ prefix }}_Spatial,
    moments: vec3f,
    mass: f32,
    friction: f32,
    half_extents: vec3f,
    radius: f32,
}

struct {{ prefix }}_Outcome {
    status: u32,
    unsolved: u32,
}

#for name, code in statuses
const {{ prefix }}_{{ name }} = {{ code }}u;
#endfor
