// What later steps need of a problem's x and z, or of the gradients for its q and h, whichever buffer has them.

/// One shape's share.
struct Share {
    /// The point that its rows hold, with the parting taken back, and its core's.
    held: vec3f,
    core: vec3f,
    /// In its own frame, the sum of the normals of the rows that hold its point, each times its row's weight.
    along_normals: vec3f,
    /// The weight of its cone's first row.
    head: f32,
}

struct Point {
    anchor: Share,
    other: Share,
    /// Each is for one of the queries.
    d: vec3f,
    scale: f32,
    /// How far inside each shape a relaxed point lies. The signed distance puts it back, to keep a gap's length.
    insets: vec2f,
}

#for name in ["solutions", "relaxed", "gradients"]
fn share_in_{{ name }}(side: Side, held: vec3f, x: u32, z: u32) -> Share {
    var share = Share(held, vec3f(), vec3f(), 0);
    if !has_core(side.shape) {
        for (var i = 0u; i < side.shape.faces; i++) {
            share.along_normals += face(side.shape, i).xyz * {{ name }}[z + side.first_face + i];
        }
    } else if side.shape.core == 1 {
        share.core.z = {{ name }}[x + side.first_core];
    } else {
        share.core = {{ name }}_vector(x + side.first_core);
    }
    if is_round(side.shape) {
        share.head = {{ name }}[z + side.first_cone_row];
        for (var i = 0u; i < CONE; i++) {
            share.along_normals += cone_row(side.shape, i).xyz * {{ name }}[z + side.first_cone_row + i];
        }
    }
    return share;
}

/// `x` and `z` are where the problem's start in `{{ name }}`.
fn point_in_{{ name }}(pair: Pair, x: u32, z: u32) -> Point {
    let p = {{ name }}_vector(x);
    let d = {{ "vec3f()" if scaling else name ~ "_vector(x + 3)" }};
    let scale = {{ name ~ "[x + 3]" if scaling else "0.0" }};
    let other = p + d{{ "" if name == "gradients" else " - parting_shift(pair)" }};
    let inset = {{ "settings.kappa / max(length(d), DIRECTIONLESS)" if signed and name == "relaxed" else "0.0" }};
    // A cone keeps it half as far off as a face does.
    let insets = inset * select(vec2f(1), vec2f(0.5), vec2(is_round(pair.anchor.shape), is_round(pair.other.shape)));
    return Point(share_in_{{ name }}(pair.anchor, p, x, z), share_in_{{ name }}(pair.other, other, x, z), d, scale, insets);
}

#endfor
fn solution_of(pair: Pair, problem: u32) -> Point {
    return point_in_solutions(pair, qp_x(problem, 0), qp_z(problem, 0));
}

fn relaxed_of(pair: Pair, problem: u32) -> Point {
    return point_in_relaxed(pair, qp_relaxed_x(problem, 0), qp_relaxed_z(problem, 0));
}

/// The way from one closest point to the other, or the parting's if that has failed to part them.
fn toward(pair: Pair, point: Point) -> vec3f {
    return select(point.d, pair.parting.estimate.normal, pair.parting.length > 0 && length(point.d) <= TOUCHING);
}

/// The normal between the closest points.
fn normal_at(pair: Pair, point: Point) -> vec3f {
    return select(direction(toward(pair, point)), plane_normal(pair), is_half_space(pair.other.shape));
}

/// In the pair's units.
fn separation_at(pair: Pair, point: Point) -> f32 {
    #if signed
    return dot(normal_at(pair, point), point.d - parting_shift(pair)) - point.insets.x - point.insets.y;
    #else
    return {{ "max(point.scale, 0)" if scaling else "length(point.d)" }};
    #endif
}

/// What the multipliers push the other shape with.
fn push(pair: Pair, point: Point) -> vec3f {
    return pair.other.turn * -point.other.along_normals;
}

/// The two shapes' own points. For a scale factor, that must be above zero.
fn witnesses(pair: Pair, point: Point) -> mat2x3f {
    #if scaling
    let scaled = pair.other.shift + (point.other.held - pair.other.shift) / point.scale;
    return mat2x3f(point.anchor.held / point.scale, select(scaled, point.other.held, is_half_space(pair.other.shape)));
    #else
    let normal = normal_at(pair, point);
    return mat2x3f(point.anchor.held + normal * point.insets.x, point.other.held - normal * point.insets.y);
    #endif
}
