// wgqp's collision records. Each field means what it does in the Rust type of the same name.

struct {{ prefix }}_Pose {
    position: vec3f,
    shape: u32,
    /// A quaternion: x, y, z, w.
    rotation: vec4f,
}

struct {{ prefix }}_PoseGradient {
    position: vec3f,
    rotation: vec3f,
}

struct {{ prefix }}_Proximity {
    points: array<vec3f, 2>,
    gradients: array<{{ prefix }}_PoseGradient, 2>,
    normal: vec3f,
    separation: f32,
    relaxed_separation: f32,
    /// 1 or 0.
    overlap: u32,
    status: u32,
    gradient_status: u32,
}

#for name, code in statuses
const {{ prefix }}_{{ name }} = {{ code }}u;
#endfor

/// As a gap: the contact is not in use.
const {{ prefix }}_OFF: f32 = {{ infinite }};

struct {{ prefix }}_Manifold {
    points: array<vec3f, 2>,
    contacts: array<vec3f, 4>,
    gaps: vec4f,
    normal: vec3f,
    separation: f32,
    status: u32,
}

struct {{ prefix }}_SizeGradient {
    half_extents: vec3f,
    radius: f32,
}

struct {{ prefix }}_PairGradient {
    poses: array<{{ prefix }}_PoseGradient, 2>,
    sizes: array<{{ prefix }}_SizeGradient, 2>,
    status: u32,
}
