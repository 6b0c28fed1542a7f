// The task of the two embedding examples. projection.rs has the same points and box.

const HALF_SIZE = vec3f(1.0, 0.5, 1.5);

/// For each point outside the box: its projection, and how that moves with the point along x.
@group(0) @binding(0) var<storage, read_write> answers: array<vec4f>;

/// A point of a 16 × 16 × 16 grid.
fn point(index: u32) -> vec3f {
    return (vec3f(vec3u(index % 16, index / 16 % 16, index / 256)) - 7.5) * 0.25;
}

fn is_outside(position: vec3f) -> bool {
    return any(abs(position) > HALF_SIZE);
}
