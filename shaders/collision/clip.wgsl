// A corner of the region where two polygons lie over each other, as a contact. src/collision/clip.rs explains the steps.

/// A corner's spots at the start, and their change with each free coordinate. In each, the first column is for the
/// anchor's polygon, and the second for the other's.
struct Recipe {
    start: mat2x4f,
    first: mat2x4f,
    second: mat2x4f,
}

struct Clip {
    /// False where the equations graze.
    exists: bool,
    /// The anchor's point, and how far along the normal the other's is.
    point: vec3f,
    gap: f32,
    spots: mat2x4f,
    /// How the anchor's point moves with each free coordinate.
    slides: mat2x3f,
    /// The rows of the equations' inverse, as columns: for the two coordinates, and for the gap.
    inverse: mat3x3f,
}

fn recipe(own: Polygon, other: Polygon, corner: Corner) -> Recipe {
    let zero = vec4f();
    let lines = vec2u(corner.lines & 0xff, (corner.lines >> 8) & 0xff);
    let is_own = lines < vec2u(MOST_CORNERS);
    let own_edge = edge_of(own, select(select(0, lines.x, is_own.x), lines.y, is_own.y));
    if all(is_own) {
        let plane = plane_of(other);
        return Recipe(mat2x4f(own_edge.start, plane[0]), mat2x4f(zero, plane[1]), mat2x4f(zero, plane[2]));
    }
    let edge = edge_of(other, select(lines.y, lines.x, is_own.y) - MOST_CORNERS);
    if any(is_own) {
        return Recipe(mat2x4f(own_edge.start, edge.start), mat2x4f(own_edge.along, zero), mat2x4f(zero, edge.along));
    }
    // It is at the edge's start, unless an edge before that cut too little to count.
    let whole = other.frame * edge.along;
    let along = whole - other.toward * dot(other.toward, whole);
    let share = dot(along, corner.point - other.frame * edge.start) / max(dot(along, along), 1e-30);
    let plane = plane_of(own);
    return Recipe(mat2x4f(plane[0], edge.start + edge.along * share), mat2x4f(plane[1], zero), mat2x4f(plane[2], zero));
}

fn clip(own: Polygon, other: Polygon, corner: Corner) -> Clip {
    let how = recipe(own, other, corner);
    let slides = mat2x3f(own.frame * how.first[0], own.frame * how.second[0]);
    let u = slides[0] - other.frame * how.first[1];
    let v = slides[1] - other.frame * how.second[1];
    let volume = dot(cross(u, v), own.toward);
    if abs(volume) <= GRAZING * length(u) * length(v) {
        return Clip();
    }
    let inverse = mat3x3f(cross(v, own.toward), cross(own.toward, u), cross(u, v)) * (1 / volume);
    let found = (other.frame * how.start[1] - own.frame * how.start[0]) * inverse;
    let spots = how.start + how.first * found.x + how.second * found.y;
    return Clip(true, own.frame * spots[0], found.z, spots, slides, inverse);
}

/// The gradient for each vector of a frame, from that for the point at `spot`.
fn share_out(gradient: vec3f, spot: vec4f) -> mat4x3f {
    return mat4x3f(gradient * spot.x, gradient * spot.y, gradient * spot.z, gradient * spot.w);
}

/// Adds the gradients for both polygons' frames, from those for the point and the gap. Returns the normal's.
fn pull_back_clip(found: Clip, grad_point: vec3f, grad_gap: f32, frames: ptr<function, array<mat4x3f, 2>>) -> vec3f {
    let grad_between = found.inverse * vec3f(grad_point * found.slides, grad_gap);
    (*frames)[0] += share_out(grad_point - grad_between, found.spots[0]);
    (*frames)[1] += share_out(grad_between, found.spots[1]);
    return grad_between * -found.gap;
}
