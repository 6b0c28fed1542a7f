// The part of a shape that faces the other, as a convex polygon. src/collision/polygon.rs explains its spots.

/// A facet in the shapes' buffer is its normal; its figure, its outline's start and length, and its patch; its
/// roughness; its span; and its frame.
const FACET = {{ facet }}u;
const RIM = {{ rim }}u;
const PI = radians(180.0);
#for name in ["POINT", "LINE", "DISC", "FACE"]
const {{ name }} = {{ loop.index0 }}u;
#endfor

/// A facet, in the pair's frame.
struct Polygon {
    facet: u32,
    figure: u32,
    first_corner: u32,
    /// The number of edges. A half-space has none, and a line has four: there and back, and one across each end.
    count: u32,
    /// Where the other shape is, in the pair's frame.
    toward: vec3f,
    /// The shape's ellipsoid reaches furthest at its radii times the unit vector along this. Zero for a level disc.
    lean: vec3f,
    /// The pair's units in one of the facet's.
    per_size: f32,
    /// The frame's three axes, and its origin.
    frame: mat4x3f,
    /// For a disc: the angle of its first corner, and how much closer together than the rest the corners are there. For a
    /// line: how far to either side of it it reaches, at each end.
    rim: vec2f,
}

/// A side of a polygon, which goes anticlockwise as seen from the other shape.
struct Edge {
    start: vec4f,
    along: vec4f,
    /// How far past it a line reaches, at each end.
    width: vec2f,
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

fn is_figure(polygon: Polygon, figure: u32) -> bool {
    return {{ "polygon.figure" if cones else "FACE" }} == figure;
}

fn unit_lean(polygon: Polygon) -> vec3f {
    return unit_or(polygon.lean, vec3f(1, 0, 0));
}

fn frame_vertex(polygon: Polygon, axis: u32) -> vec4f {
    return shapes[polygon.facet + 6 + axis];
}

/// One of the frame's vectors, along the shape's axes and in the pair's units.
fn column_of(shape: Shape, polygon: Polygon, axis: u32) -> vec3f {
    let vertex = frame_vertex(polygon, axis);
    let rim = shape.radii * quarter_turns(unit_lean(polygon), select(0, axis, is_figure(polygon, DISC))) * vertex.w;
    return (vertex.xyz * shape.core_scale + rim) * polygon.per_size;
}

/// The facet of `side` that looks most along the unit vector `toward`. The other shape's centre is at `centre`.
fn facing(side: Side, toward: vec3f, centre: vec3f, size: f32) -> Polygon {
    let shape = side.shape;
    let local = toward * side.turn;
    let along = vec4f(local, length(local.xy));
    var best = shape.first_facet;
    for (var i = 1u; i < shape.facets; i++) {
        let next = shape.first_facet + FACET * i;
        best = select(best, next, dot(shapes[next], along) > dot(shapes[best], along) + TIE);
    }
    let wider = u32(shapes[best + 1].w);
    best = select(best, wider, shapes[wider + 2].x <= FLAT * size);
    let per_size = select(1 / size, 1.0, is_half_space(shape));
    let lean = shape.radii * local;
    let level = shape.radii.z == 0 && length(lean) <= LEVEL * shape.radii.x;
    let kind = vec3u(shapes[best + 1].xyz);
    var polygon = Polygon(best, kind.x, kind.y, max(kind.z, u32(kind.x == POINT)), toward, select(lean, vec3f(), level), per_size, mat4x3f(), vec2f());
    #for axis in range(4)
    polygon.frame[{{ axis }}] = side.turn * column_of(shape, polygon, {{ axis }});
    #endfor
    polygon.frame[3] += side.shift;
    let radius = shape.radii.x * per_size;
    if is_figure(polygon, LINE) {
        polygon.frame[1] = cross(toward, polygon.frame[0]);
        polygon.count = 4;
        polygon.rim = LINE_WIDTH * radius * (shapes[best + 3].w + vec2f(0, shapes[best + 4].w));
    } else if is_figure(polygon, DISC) {
        // A disc's corners are closest where they matter: at its lowest point, or else near the other shape.
        let offset = ((centre - side.shift) * side.turn).xy;
        let density = exp2(-ceil(log2(max(radius, 1))));
        let notch = density * PI / f32(2 * RIM);
        let angle = select(0.0, atan2(offset.y, offset.x), level && length(offset) > radius / 4);
        polygon.count = RIM;
        polygon.rim = vec2f(round(angle / notch) * notch, density);
    }
    return polygon;
}

/// The spot at which an edge starts.
fn corner_of(polygon: Polygon, index: u32) -> vec4f {
    if is_figure(polygon, FACE) {
        return shapes[polygon.first_corner + index];
    }
    if is_figure(polygon, DISC) {
        let turn = f32(2 * index) / f32(RIM) - select(0.0, 2.0, 2 * index > RIM);
        let angle = polygon.rim.x + PI * turn * mix(turn * turn, 1, polygon.rim.y) * shapes[polygon.facet].z;
        // A GPU's sine and cosine are rough, and the corner must be on the rim.
        return vec4f(normalize(vec2f(cos(angle), sin(angle))), 0, 1);
    }
    return vec4f(f32(index == 1 || index == 2), 0, 0, 1);
}

fn edge_of(polygon: Polygon, index: u32) -> Edge {
    let start = corner_of(polygon, index);
    if !is_figure(polygon, LINE) {
        return Edge(start, corner_of(polygon, (index + 1) % polygon.count) - start, vec2f());
    }
    let is_side = index % 2 == 0;
    let along = select(vec4f(0, 1, 0, 0), vec4f(1, 0, 0, 0), is_side) * select(-1.0, 1.0, index < 2);
    return Edge(start, along, select(vec2f(), select(polygon.rim.yx, polygon.rim, index == 0), is_side));
}

/// A spot in its plane, and two directions that span it.
fn plane_of(polygon: Polygon) -> mat3x4f {
    if is_figure(polygon, FACE) {
        return mat3x4f(shapes[polygon.facet + 3], shapes[polygon.facet + 4], shapes[polygon.facet + 5]);
    }
    return mat3x4f(0, 0, 0, 1, 1, 0, 0, 0, 0, 1, 0, 0);
}

/// How far the surface may stand out from it, in sizes.
fn roughness(polygon: Polygon) -> f32 {
    return min(shapes[polygon.facet + 2].x * polygon.per_size, FLAT);
}

/// Adds what follows from the gradients for the frame to `pull`, and returns that for `toward`.
fn pull_back_polygon(side: Side, polygon: Polygon, grad_frame: mat4x3f, pull: ptr<function, Pull>) -> vec3f {
    let shape = side.shape;
    var each = grad_frame;
    var grad_toward = vec3f();
    if is_figure(polygon, LINE) {
        grad_toward = cross(polygon.frame[0], each[1]);
        each = mat4x3f(each[0] + cross(each[1], polygon.toward), vec3f(), each[2], each[3]);
    }
    (*pull).wrench.force += each[3];
    var grad_unit = vec3f();
    for (var axis = 0u; axis < 4; axis++) {
        let vertex = frame_vertex(polygon, axis);
        let column = column_of(shape, polygon, axis);
        let local = each[axis] * side.turn;
        let stretched = select(column, vertex.xyz * polygon.per_size, has_core(shape));
        (*pull).wrench.torque += cross(side.turn * column, each[axis]);
        (*pull).stretch += vec4f(local * stretched, dot(local, unit_lean(polygon)) * vertex.w);
        let quarters = select(0, 4 - axis, is_figure(polygon, DISC));
        grad_unit += quarter_turns(local * shape.radii * (vertex.w * polygon.per_size), quarters);
    }
    let grad_lean = through_direction(polygon.lean, grad_unit);
    if !has_core(shape) {
        (*pull).stretch += vec4f(grad_lean * polygon.lean, 0);
    }
    let through_lean = side.turn * (grad_lean * shape.radii);
    (*pull).wrench.torque -= cross(polygon.toward, through_lean);
    return grad_toward + through_lean;
}
