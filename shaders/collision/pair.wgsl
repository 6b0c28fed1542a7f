// Two posed polytopes, seen from the smaller. src/collision/pair.rs states the problems.

@group(0) @binding({{ slots.poses }}) var<storage, read_write> poses: array<collision_Pose>;
@group(0) @binding({{ slots.pairs }}) var<storage, read_write> pairs: array<vec2u>;

struct Pair {
    /// Whether the rest has been filled in.
    usable: bool,
    anchor: Polytope,
    other: Polytope,
    /// Whether the anchor is the second of the caller's pair.
    swapped: bool,
    /// The anchor's position and rotation.
    position: vec3f,
    axes: mat3x3f,
    /// From each pose's position to its polytope's centre, in the world.
    anchor_arm: vec3f,
    other_arm: vec3f,
    /// The other polytope's rotation and centre, in the pair's frame.
    turn: mat3x3f,
    shift: vec3f,
}

fn is_usable(pose: collision_Pose) -> bool {
    let q = pose.rotation;
    let bounded = within(q.xyz, LONGEST_ROTATION) && within(q.www, LONGEST_ROTATION);
    let placed = pose.polytope < polytope_count() && within(pose.position, FAR);
    return placed && bounded && dot(q, q) >= SHORTEST_ROTATION * SHORTEST_ROTATION;
}

fn axes_of(rotation: vec4f) -> mat3x3f {
    let q = rotation;
    let twice = q.xyz * (2 / dot(q, q));
    let x = q.x * twice;
    let y = q.y * twice;
    let w = q.w * twice;
    let zz = q.z * twice.z;
    return mat3x3f(
        vec3f(1 - (y.y + zz), x.y + w.z, x.z - w.y),
        vec3f(x.y - w.z, 1 - (x.x + zz), y.z + w.x),
        vec3f(x.z + w.y, y.z - w.x, 1 - (x.x + y.y)),
    );
}

fn load_pair(problem: u32) -> Pair {
    var pair: Pair;
    let named = pairs[problem];
    if any(named >= vec2u(arrayLength(&poses))) || !is_usable(poses[named.x]) || !is_usable(poses[named.y]) {
        return pair;
    }
    pair.swapped = polytope(poses[named.y].polytope).radius < polytope(poses[named.x].polytope).radius;
    let a = poses[select(named.x, named.y, pair.swapped)];
    let b = poses[select(named.y, named.x, pair.swapped)];
    let other_axes = axes_of(b.rotation);
    pair.anchor = polytope(a.polytope);
    pair.other = polytope(b.polytope);
    pair.position = a.position;
    pair.axes = axes_of(a.rotation);
    pair.anchor_arm = pair.axes * pair.anchor.center;
    pair.other_arm = other_axes * pair.other.center;
    // Positions are subtracted first, which is exact for two that are close. The clamp changes no
    // value: it stops a compiler from regrouping the sum.
    let between = clamp(b.position - a.position, vec3f(-2 * FAR), vec3f(2 * FAR));
    pair.turn = transpose(pair.axes) * other_axes;
    pair.shift = (between + (pair.other_arm - pair.anchor_arm)) * pair.axes / pair.anchor.radius;
    pair.usable = within(pair.shift, FAR) && pair.anchor.faces + pair.other.faces <= qp_INEQUALITIES;
    return pair;
}

/// The unit vector, or zero where the vector is no longer than `least`.
fn direction(vector: vec3f, least: f32) -> vec3f {
    let size = length(vector);
    return select(vec3f(), vector / max(size, least), size > least);
}

/// The caller's units of separation in one of the pair's.
fn unit(pair: Pair) -> f32 {
    return {{ "1.0" if scaling else "pair.anchor.radius" }};
}

#for name in ["solutions", "relaxed", "gradients"]
/// The sum of the other polytope's normals, each times its row's weight in `{{ name }}`.
fn along_other_normals_{{ name }}(pair: Pair, first_row: u32) -> vec3f {
    var sum = vec3f();
    for (var i = 0u; i < pair.other.faces; i++) {
        sum += face(pair.other, i).xyz * {{ name }}[first_row + pair.anchor.faces + i];
    }
    return pair.turn * sum;
}

#endfor
fn pose_gradient(pair: Pair, force: vec3f, torque: vec3f, arm: vec3f) -> collision_PoseGradient {
    let position = pair.axes * force * (unit(pair) / pair.anchor.radius);
    return collision_PoseGradient(position, pair.axes * torque * unit(pair) + cross(arm, position));
}

/// Sets the normal and both gradients from the gradient with respect to the other polytope's centre
/// and to a turn about it.
fn set_gradients(pair: Pair, problem: u32, force: vec3f, torque: vec3f) {
    let span = {{ "pair.other.radius / pair.anchor.radius" if scaling else "1.0" }};
    let anchor = u32(pair.swapped);
    let normal = pair.axes * direction(force * span, DIRECTIONLESS);
    let anchor_torque = -torque - cross(pair.shift, force);
    proximities[problem].normal = select(normal, -normal, pair.swapped);
    proximities[problem].gradients[anchor] = pose_gradient(pair, -force, anchor_torque, pair.anchor_arm);
    proximities[problem].gradients[1 - anchor] = pose_gradient(pair, force, torque, pair.other_arm);
}
