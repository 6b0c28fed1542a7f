// The polytopes' buffer: their count, two headers for each, and then faces and corners.

@group(0) @binding({{ slots.polytopes }}) var<storage, read_write> polytopes: array<vec4f>;

struct Polytope {
    center: vec3f,
    radius: f32,
    first_face: u32,
    faces: u32,
    first_vertex: u32,
    vertices: u32,
}

fn polytope_count() -> u32 {
    return u32(polytopes[0].x);
}

fn polytope(index: u32) -> Polytope {
    let ball = polytopes[1 + 2 * index];
    let ranges = vec4u(polytopes[2 + 2 * index]);
    return Polytope(ball.xyz, ball.w, ranges.x, ranges.y, ranges.z, ranges.w);
}

/// A face's unit normal, and its distance from the centre.
fn face(shape: Polytope, index: u32) -> vec4f {
    return polytopes[shape.first_face + index];
}

/// How far the polytope reaches from its centre along `direction`.
fn support(shape: Polytope, direction: vec3f) -> f32 {
    var most = 0.0;
    for (var i = 0u; i < shape.vertices; i++) {
        most = max(most, dot(polytopes[shape.first_vertex + i].xyz, direction));
    }
    return most;
}

/// How far `point`, from the centre, is past the worst face. Zero inside.
fn excess(shape: Polytope, point: vec3f) -> f32 {
    var most = 0.0;
    for (var i = 0u; i < shape.faces; i++) {
        most = max(most, dot(face(shape, i), vec4f(point, -1)));
    }
    return most;
}
