// Two posed shapes, seen from the smaller. src/collision/pair.rs states the problems.

alias Estimate = collision_Estimate;
alias Parting = collision_Parting;

const SIGNED = {{ "true" if signed else "false" }};
/// The plan's room for faces, and the first variable of a core.
const FACES = {{ faces }}u;
const FIRST_CORE = qp_VARIABLES - {{ core }}u;

/// One shape of a pair, and its place in the problem.
struct Side {
    shape: Shape,
    /// Its rotation and centre, in the pair's frame.
    turn: mat3x3f,
    shift: vec3f,
    /// From its pose's position to its centre, in the world.
    arm: vec3f,
    first_face: u32,
    first_cone_row: u32,
    first_core: u32,
}

struct Pair {
    /// Whether the rest has been filled in.
    usable: bool,
    parting: Parting,
    anchor: Side,
    other: Side,
    /// Whether the anchor is the second of the caller's pair.
    swapped: bool,
    /// The pair's unit of length, and the other's radius in that unit. Each is 1 for a half-space.
    size: f32,
    ratio: f32,
    /// The anchor's position and rotation.
    position: vec3f,
    axes: mat3x3f,
}

/// A force, and a torque about a shape's centre: the gradient for a shift and a turn, in the pair's frame.
struct Wrench {
    force: vec3f,
    torque: vec3f,
}

fn pushed(wrench: Wrench, arm: vec3f, force: vec3f) -> Wrench {
    return Wrench(wrench.force + force, wrench.torque + cross(arm, force));
}

fn added(a: Wrench, b: Wrench) -> Wrench {
    return Wrench(a.force + b.force, a.torque + b.torque);
}

/// The unit vector, or zero where there is too little to tell.
fn direction(vector: vec3f) -> vec3f {
    return select(vec3f(), unit_along(vector), length(vector) > DIRECTIONLESS);
}

/// The unit vector, or zero for one whose square would underflow.
fn unit_along(vector: vec3f) -> vec3f {
    let size = length(vector);
    return select(vec3f(), vector / max(size, 1e-18), size > 1e-18);
}

/// The gradient for `vector`, from that for the unit vector along it.
fn through_direction(vector: vec3f, gradient: vec3f) -> vec3f {
    let along = unit_along(vector);
    return dot(along, along) * (gradient - along * dot(along, gradient)) / max(length(vector), 1e-18);
}

fn is_usable(pose: collision_Pose) -> bool {
    let q = pose.rotation;
    let bounded = within(q.xyz, LONGEST_ROTATION) && within(q.www, LONGEST_ROTATION);
    let placed = pose.shape < shape_count() && within(pose.position, FAR);
    return placed && bounded && dot(q, q) >= SHORTEST_ROTATION * SHORTEST_ROTATION;
}

/// The caller's poses of a pair. One that is not there has a rotation of zero.
fn poses_of(problem: u32) -> array<collision_Pose, 2> {
    let named = {{ "pairs[problem]" if indexed else "2 * problem + vec2u(0, 1)" }};
    if any(named >= vec2u(arrayLength(&poses))) {
        return array<collision_Pose, 2>();
    }
    return array(poses[named.x], poses[named.y]);
}

/// The pair as `assemble` has left it.
fn load_pair(problem: u32) -> Pair {
    var pair = pair_of(placed[problem].poses);
    #if signed
    pair.parting = placed[problem].parting;
    #endif
    return pair;
}

fn pair_of(given: array<collision_Pose, 2>) -> Pair {
    var pair: Pair;
    if !is_usable(given[0]) || !is_usable(given[1]) {
        return pair;
    }
    pair.swapped = load_shape(given[1].shape).radius < load_shape(given[0].shape).radius;
    var a = given[0];
    var b = given[1];
    if pair.swapped {
        a = given[1];
        b = given[0];
    }
    let anchor = load_shape(a.shape);
    let other = load_shape(b.shape);
    let other_axes = axes_of(b.rotation);
    pair.position = a.position;
    pair.axes = axes_of(a.rotation);
    pair.size = select(anchor.radius, 1.0, is_half_space(anchor));
    pair.ratio = select(other.radius, pair.size, is_half_space(other)) / pair.size;
    let anchor_arm = pair.axes * anchor.center;
    var arm = other_axes * other.center;
    // Positions are subtracted first, which is exact for two that are close. The clamp changes no
    // value: it stops a compiler from regrouping the sum.
    var apart = clamp(b.position - a.position, vec3f(-2 * FAR), vec3f(2 * FAR)) + (arm - anchor_arm);
    if is_half_space(other) {
        // Any point of the plane will do as its centre, and the nearest rounds least.
        let normal = other_axes * face(other, 0).xyz;
        let foot = normal * dot(normal, apart);
        arm += foot - apart;
        apart = foot;
    }
    let turn = transpose(pair.axes) * other_axes;
    let shift = apart * pair.axes / pair.size;
    pair.anchor = Side(anchor, mat3x3f(1, 0, 0, 0, 1, 0, 0, 0, 1), vec3f(), anchor_arm, 0, FACES, FIRST_CORE);
    pair.other = Side(other, turn, shift, arm, anchor.faces, FACES + anchor.cone_rows, FIRST_CORE + anchor.core);
    pair.usable = within(shift, FAR) && anchor.faces + other.faces <= FACES;
    return pair;
}

/// Whether it has a problem to solve. Two half-spaces have none.
fn is_posed(pair: Pair) -> bool {
    return pair.usable && !is_half_space(pair.anchor.shape);
}

fn parting_shift(pair: Pair) -> vec3f {
    return pair.parting.estimate.normal * pair.parting.length;
}

/// The pair's largest length, which is where rounding comes from.
fn largest_length(pair: Pair) -> f32 {
    return max(length(pair.other.shift), pair.ratio);
}

/// Writes the row `on_point·y + on_core·g <= a offset`, where `offset` is in the pair's units.
fn write_row(problem: u32, row: u32, side: Side, is_other: bool, on_point: vec3f, on_core: vec3f, offset: f32) {
    let normal = side.turn * on_point;
    set_problems_vector(qp_G(problem, row, 0), normal);
    #if scaling
    problems[qp_G(problem, row, 3)] = -offset;
    problems[qp_h(problem, row)] = dot(normal, side.shift);
    #else
    set_problems_vector(qp_G(problem, row, 3), select(vec3f(), normal, is_other));
    problems[qp_h(problem, row)] = dot(normal, side.shift) + offset;
    #endif
    for (var column = FIRST_CORE; column < qp_VARIABLES; column++) {
        let own = column - side.first_core;
        problems[qp_G(problem, row, column)] = select(0.0, on_core[min(own + 3 - side.shape.core, 2)], own < side.shape.core);
    }
}

fn write_side(problem: u32, side: Side, is_other: bool, size: f32) {
    for (var i = 0u; i < side.shape.faces; i++) {
        let plane = face(side.shape, i);
        let on_point = select(plane.xyz, vec3f(), has_core(side.shape));
        write_row(problem, side.first_face + i, side, is_other, on_point, plane.xyz, plane.w / size);
    }
    for (var i = 0u; i < CONE && is_round(side.shape); i++) {
        let plane = cone_row(side.shape, i);
        let on_core = plane.xyz * -side.shape.core_scale;
        write_row(problem, side.first_cone_row + i, side, is_other, plane.xyz, on_core, plane.w / size);
    }
}

fn switch_off(problem: u32, first: u32, end: u32) {
    for (var row = first; row < end; row++) {
        write_row(problem, row, Side(), false, vec3f(), vec3f(), 0);
        problems[qp_h(problem, row)] = qp_INFINITE;
    }
}

fn write_problem(problem: u32, pair: Pair) {
    var ends = vec2u(0, FACES);
    if is_posed(pair) {
        write_side(problem, pair.anchor, false, pair.size);
        var other = pair.other;
        other.shift += parting_shift(pair);
        write_side(problem, other, true, pair.size);
        ends = vec2u(other.first_face + other.shape.faces, other.first_cone_row + other.shape.cone_rows);
    }
    switch_off(problem, ends.x, FACES);
    switch_off(problem, ends.y, qp_INEQUALITIES);
    #if scaling
    problems[qp_q(problem, 3)] = f32(is_posed(pair));
    #endif
}

/// The direction from the anchor into the other shape, if that is a half-space.
fn plane_normal(pair: Pair) -> vec3f {
    return pair.other.turn * -face(pair.other.shape, 0).xyz;
}

/// The wrench on the anchor, given that on the other and that on the two together.
fn balance(pair: Pair, other: Wrench, both: Wrench) -> Wrench {
    return Wrench(both.force - other.force, both.torque - other.torque - cross(pair.other.shift, other.force));
}

/// One side's wrench, times `unit`, as a gradient for the caller's pose.
fn pose_gradient(pair: Pair, side: Side, wrench: Wrench, unit: f32) -> collision_PoseGradient {
    let position = pair.axes * wrench.force * (unit / pair.size);
    return collision_PoseGradient(position, pair.axes * wrench.torque * unit + cross(side.arm, position));
}

/// A point of the pair's frame, in the world.
fn place(pair: Pair, point: vec3f) -> vec3f {
    return pair.position + (pair.anchor.arm + pair.axes * point * pair.size);
}

/// A normal from the anchor to the other, as one in the world from the first shape to the second.
fn orient(pair: Pair, normal: vec3f) -> vec3f {
    return pair.axes * select(normal, -normal, pair.swapped);
}

/// The caller's units of separation in one of the pair's.
fn unit(pair: Pair) -> f32 {
    return {{ "1.0" if scaling else "pair.size" }};
}

/// About how far the other shape moves, in sizes, to change the separation by 1.
fn span(pair: Pair) -> f32 {
    return {{ "pair.ratio" if scaling else "1.0" }};
}
