// Where two polygons lie over each other, seen along a normal. src/collision/clip.rs explains the steps.

const CANDIDATES = {{ candidates }}u;

/// A candidate's weights at the start, and their change with each free coordinate. In each, a column is for the
/// points of the anchor's polygon, or of the other's.
struct Recipe {
    exists: bool,
    start: mat2x4f,
    first: mat2x4f,
    second: mat2x4f,
}

/// One corner of the region, if it is `inside`.
struct Clip {
    inside: bool,
    /// The anchor's point, and how far along the normal the other's is.
    point: vec3f,
    gap: f32,
    weights: mat2x4f,
    /// How the anchor's point moves with each free coordinate.
    slides: mat2x3f,
    /// The rows of the equations' inverse, as columns: for the two coordinates, and for the gap.
    inverse: mat3x3f,
}

fn only(corner: u32) -> vec4f {
    return vec4f(vec4u(0, 1, 2, 3) == vec4u(corner));
}

fn recipe(counts: vec2u, candidate: u32) -> Recipe {
    let zero = vec4f();
    let last = candidate % 4;
    if candidate >= 8 {
        let own = candidate / 4 - 2;
        let ends = (vec2u(own, last) + 1) % max(counts, vec2u(1));
        let exists = all(vec2u(own, last) < select(counts / 2, counts, counts > vec2u(2)));
        let first = mat2x4f(only(ends.x) - only(own), zero);
        return Recipe(exists, mat2x4f(only(own), only(last)), first, mat2x4f(zero, only(ends.y) - only(last)));
    }
    let own_first = select(counts.yx, counts, candidate < 4);
    let exists = last < own_first.x && own_first.y != 1;
    let first = only(1) - only(0);
    let second = only(max(own_first.y, 3) - 1) - only(0);
    if candidate < 4 {
        return Recipe(exists, mat2x4f(only(last), only(0)), mat2x4f(zero, first), mat2x4f(zero, second));
    }
    return Recipe(exists, mat2x4f(only(0), only(last)), mat2x4f(first, zero), mat2x4f(second, zero));
}

/// Whether `point`, at the coordinates `free` of a polygon's plane, is over it. `sense` is the way that it winds.
fn is_over(polygon: Polygon, normal: vec3f, sense: f32, point: vec3f, free: vec2f, lengths: vec2f) -> bool {
    if polygon.count == 2 {
        let along = saturate(free.x);
        let width = mix(polygon.line_width.x, polygon.line_width.y, along);
        return all(abs(free - vec2f(along, 0)) * lengths <= vec2f(0, width) + ON_EDGE);
    }
    var over = true;
    for (var corner = 0u; corner < polygon.count; corner++) {
        let start = polygon.points * only(corner);
        let inward = cross(normal, polygon.points * only((corner + 1) % polygon.count) - start) * sense;
        over = over && dot(inward, point - start) >= -ON_EDGE * length(inward);
    }
    return over;
}

fn clip(own: Polygon, other: Polygon, normal: vec3f, candidate: u32) -> Clip {
    let how = recipe(vec2u(own.count, other.count), candidate);
    if !how.exists {
        return Clip();
    }
    let slides = mat2x3f(own.points * how.first[0], own.points * how.second[0]);
    let u = slides[0] - other.points * how.first[1];
    let v = slides[1] - other.points * how.second[1];
    let lengths = vec2f(length(u), length(v));
    let volume = dot(cross(u, v), normal);
    if abs(volume) <= GRAZING * lengths.x * lengths.y {
        return Clip();
    }
    let inverse = mat3x3f(cross(v, normal), cross(normal, u), cross(u, v)) * (1 / volume);
    let found = (other.points * how.start[1] - own.points * how.start[0]) * inverse;
    let weights = how.start + how.first * found.x + how.second * found.y;
    let point = own.points * weights[0];
    var inside = all(found.xy == saturate(found.xy));
    if candidate < 4 {
        inside = is_over(other, normal, sign(volume), point, found.xy, lengths);
    } else if candidate < 8 {
        inside = is_over(own, normal, sign(volume), point, found.xy, lengths);
    }
    return Clip(inside, point, found.z, weights, slides, inverse);
}

/// The gradient for each of a polygon's points, from that for their sum with these `weights`.
fn share_out(gradient: vec3f, weights: vec4f) -> mat4x3f {
    return mat4x3f(gradient * weights.x, gradient * weights.y, gradient * weights.z, gradient * weights.w);
}

/// Adds the gradients for both polygons' points, from those for the point and the gap. Returns the normal's.
fn pull_back_clip(found: Clip, grad_point: vec3f, grad_gap: f32, corners: ptr<function, array<mat4x3f, 2>>) -> vec3f {
    let grad_between = found.inverse * vec3f(grad_point * found.slides, grad_gap);
    (*corners)[0] += share_out(grad_point - grad_between, found.weights[0]);
    (*corners)[1] += share_out(grad_between, found.weights[1]);
    return grad_between * -found.gap;
}
