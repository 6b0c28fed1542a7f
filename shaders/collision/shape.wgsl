// The shapes' buffer, as src/collision/gpu/shapes.rs packs it. src/collision/shape.rs explains the fields.

const CONE = {{ cone }}u;
const HEADER = {{ header }}u;

struct Shape {
    center: vec3f,
    radius: f32,
    radii: vec3f,
    core_scale: f32,
    /// Its cone's rows follow its faces.
    first_face: u32,
    faces: u32,
    cone_rows: u32,
    core: u32,
    first_vertex: u32,
    vertices: u32,
    first_facet: u32,
    facets: u32,
    first_rate: u32,
}

fn shape_count() -> u32 {
    return u32(shapes[0].x);
}

fn load_shape(index: u32) -> Shape {
    let at = 1 + HEADER * index;
    let ball = shapes[at];
    let oval = shapes[at + 1];
    let rows = vec4u(shapes[at + 2]);
    let hull = vec4u(shapes[at + 3]);
    return Shape(ball.xyz, ball.w, oval.xyz, oval.w, rows.x, rows.y, rows.z, rows.w, hull.x, hull.y, hull.z, hull.w, at + 4);
}

/// Where a plan has no room for cones or cores, these let the compiler drop their code.
fn is_round(shape: Shape) -> bool {
    return {{ "shape.cone_rows > 0" if cones else "false" }};
}

fn has_core(shape: Shape) -> bool {
    return {{ "shape.core > 0" if core else "false" }};
}

fn is_half_space(shape: Shape) -> bool {
    return shape.vertices == 0;
}

/// A face's unit normal, and its distance from the centre.
fn face(shape: Shape, index: u32) -> vec4f {
    return shapes[shape.first_face + index];
}

fn cone_row(shape: Shape, index: u32) -> vec4f {
    return face(shape, shape.faces + index);
}

/// How far the shape reaches from its centre along `direction`. For a half-space, that must be its normal.
fn support(shape: Shape, direction: vec3f) -> f32 {
    let along = vec4f(direction * shape.core_scale, length(direction * shape.radii));
    var most = 0.0;
    for (var i = 0u; i < shape.vertices; i++) {
        most = max(most, dot(shapes[shape.first_vertex + i], along));
    }
    return most;
}

/// The vertex at which it reaches farthest along `direction`.
fn farthest_vertex(shape: Shape, direction: vec3f) -> vec4f {
    let along = vec4f(direction * shape.core_scale, length(direction * shape.radii));
    var best = shapes[shape.first_vertex];
    for (var i = 1u; i < shape.vertices; i += 4) {
        #for ahead in range(4)
        let vertex_{{ ahead }} = shapes[shape.first_vertex + min(i + {{ ahead }}, shape.vertices - 1)];
        best = select(best, vertex_{{ ahead }}, dot(vertex_{{ ahead }}, along) > dot(best, along));
        #endfor
    }
    return best;
}

/// How far a sphere, a capsule or a rounded polytope reaches past a polytope. Zero for the other shapes.
fn margin(shape: Shape) -> f32 {
    return select(0.0, shape.radii.x, all(shape.radii == shape.radii.xxx));
}

/// The farthest point along `direction` of the shape without its margin, in units of `size`.
fn farthest_within_margin(shape: Shape, direction: vec3f, size: f32) -> vec3f {
    let vertex = farthest_vertex(shape, direction);
    let radii = select(vec3f(), shape.radii - margin(shape), is_round(shape));
    return (vertex.xyz * shape.core_scale + radii * unit_along(radii / size * direction) * vertex.w) / size;
}

/// About how far `point` is outside, with `core` as its g. Zero inside.
fn excess(shape: Shape, point: vec3f, core: vec3f) -> f32 {
    let held = vec4f(select(point, core, has_core(shape)), -1);
    var most = 0.0;
    for (var i = 0u; i < shape.faces; i++) {
        most = max(most, dot(face(shape, i), held) * shape.core_scale);
    }
    if is_round(shape) {
        let cone = mat4x4f(cone_row(shape, 0), cone_row(shape, 1), cone_row(shape, 2), cone_row(shape, 3));
        let past = vec4f(point - core * shape.core_scale, -1) * cone;
        let slope = cone * vec4f(1, unit_along(past.yzw));
        most = max(most, (past.x + length(past.yzw)) / max(length(slope.xyz), LEAST_THICKNESS));
    }
    return most;
}
