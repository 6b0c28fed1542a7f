// The part of a shape that faces the other, as up to four points.

/// A facet in the shapes' buffer is its normal, its count and whether it is a disc, and its corners.
const FACET = {{ facet }}u;

/// A facet, in the pair's frame.
struct Polygon {
    first_corner: u32,
    count: u32,
    disc: bool,
    /// Where the other shape is, in the pair's frame.
    toward: vec3f,
    /// The shape's ellipsoid reaches furthest at its radii times the unit vector along this. Zero for a level disc.
    lean: vec3f,
    /// The pair's units in one of the facet's.
    per_size: f32,
    /// How far to either side of it a line reaches, at each end. A cone's tapers.
    line_width: vec2f,
    /// A line gets a third point beside it, so that it spans a plane.
    points: mat4x3f,
}

/// What a loss owes to one shape: its gradient for a shift and a turn, and for a stretch.
struct Pull {
    wrench: Wrench,
    stretch: vec4f,
}

/// Turns `vector` about the z axis.
fn quarter_turns(vector: vec3f, quarters: u32) -> vec3f {
    let across = select(vector.xy, vec2f(-vector.y, vector.x), (quarters & 1) != 0);
    return vec3f(select(across, -across, (quarters & 2) != 0), vector.z);
}

fn unit_lean(polygon: Polygon) -> vec3f {
    let along = unit_along(polygon.lean);
    return select(along, vec3f(1, 0, 0), all(along == vec3f()));
}

/// A corner, in the shape's frame and the pair's units.
fn corner_of(shape: Shape, polygon: Polygon, index: u32) -> vec3f {
    let corner = shapes[polygon.first_corner + index];
    let rim = shape.radii * quarter_turns(unit_lean(polygon), select(0, index, polygon.disc)) * corner.w;
    return (corner.xyz * shape.core_scale + rim) * polygon.per_size;
}

/// The facet of `side` that looks most along the unit vector `toward`.
fn facing(side: Side, toward: vec3f, size: f32) -> Polygon {
    let shape = side.shape;
    let local = toward * side.turn;
    let along = vec4f(local, length(local.xy));
    var best = shape.first_facet;
    for (var i = 1u; i < shape.facets; i++) {
        let next = shape.first_facet + FACET * i;
        best = select(best, next, dot(shapes[next], along) > dot(shapes[best], along) + TIE);
    }
    let per_size = select(1 / size, 1.0, is_half_space(shape));
    let lean = shape.radii * local;
    let level = shape.radii.z == 0 && length(lean) <= LEVEL * shape.radii.x;
    let kind = vec2u(shapes[best + 1].xy);
    let line_width = LINE_WIDTH * shape.radii.x * per_size * vec2f(shapes[best + 2].w, shapes[best + 3].w);
    var polygon = Polygon(best + 2, kind.x, kind.y != 0, toward, select(lean, vec3f(), level), per_size, line_width, mat4x3f());
    #for index in range(4)
    polygon.points[{{ index }}] = side.shift + side.turn * corner_of(shape, polygon, {{ index }});
    #endfor
    if polygon.count == 2 {
        polygon.points[2] = polygon.points[0] + cross(toward, polygon.points[1] - polygon.points[0]);
    }
    return polygon;
}

/// Adds what follows from the gradients for the points to `pull`, and returns that for `toward`.
fn pull_back_polygon(side: Side, polygon: Polygon, grad_points: mat4x3f, pull: ptr<function, Pull>) -> vec3f {
    let shape = side.shape;
    var each = grad_points;
    var grad_toward = vec3f();
    if polygon.count == 2 {
        let turned = cross(each[2], polygon.toward);
        grad_toward = cross(polygon.points[1] - polygon.points[0], each[2]);
        each = mat4x3f(each[0] + each[2] - turned, each[1] + turned, vec3f(), vec3f());
    }
    var grad_unit = vec3f();
    for (var index = 0u; index < 4; index++) {
        let corner = shapes[polygon.first_corner + index];
        let point = corner_of(shape, polygon, index);
        let local = each[index] * side.turn;
        let stretched = select(point, corner.xyz * polygon.per_size, has_core(shape));
        (*pull).wrench = pushed((*pull).wrench, side.turn * point, each[index]);
        (*pull).stretch += vec4f(local * stretched, dot(local, unit_lean(polygon)) * corner.w);
        grad_unit += quarter_turns(local * shape.radii * (corner.w * polygon.per_size), select(0, 4 - index, polygon.disc));
    }
    let grad_lean = through_direction(polygon.lean, grad_unit);
    if !has_core(shape) {
        (*pull).stretch += vec4f(grad_lean * polygon.lean, 0);
    }
    let through_lean = side.turn * (grad_lean * shape.radii);
    (*pull).wrench.torque -= cross(polygon.toward, through_lean);
    return grad_toward + through_lean;
}
