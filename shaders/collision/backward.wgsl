// The chain rule from a loss on a manifold back to the poses and the sizes.

/// A loss's gradients in the pair's frame and units.
struct Pulls {
    /// The anchor's wrench is not used: it follows from the other's and from `both`.
    anchor: Pull,
    other: Pull,
    /// For moving the two shapes together, which carries the manifold along.
    both: Wrench,
    /// For the pair's size growing by a share of itself.
    size: f32,
}

/// The gradients for the witness points and the normal.
struct Seeds {
    witnesses: mat2x3f,
    normal: vec3f,
}

/// Adds what follows from the gradient for the gap between the witness points.
fn add_gap(meeting: Meeting, grad_gap: f32, seeds: ptr<function, Seeds>) {
    (*seeds).witnesses += mat2x3f(meeting.normal * -grad_gap, meeting.normal * grad_gap);
    (*seeds).normal += (meeting.witnesses[1] - meeting.witnesses[0]) * grad_gap;
}

fn is_bounded_cotangent(value: collision_Manifold) -> bool {
    var bounded = within(value.points[0], FAR) && within(value.points[1], FAR) && within(value.normal, FAR);
    #for slot in range(4)
    bounded = bounded && within(value.contacts[{{ slot }}], FAR);
    #endfor
    return bounded && within(value.gaps.xyz, FAR) && within(vec3f(value.gaps.w, value.separation, 0), FAR);
}

/// The gradient for a point of the pair's frame, from that for its place in the world.
fn point_seed(pair: Pair, gradient: vec3f) -> vec3f {
    return gradient * pair.axes * pair.size;
}

fn through_contacts(pair: Pair, meeting: Meeting, problem: u32, seeds: ptr<function, Seeds>, pulls: ptr<function, Pulls>) {
    var frames: array<mat4x3f, 2>;
    for (var slot = 0u; slot < meeting.count; slot++) {
        let grad_point = point_seed(pair, manifold_cotangents[problem].contacts[slot]);
        let grad_gap = manifold_cotangents[problem].gaps[slot] * pair.size;
        (*pulls).both = pushed((*pulls).both, contacts[slot].xyz, grad_point);
        if sources[slot] == WITNESS {
            (*seeds).witnesses[0] += grad_point;
            add_gap(meeting, grad_gap, seeds);
        } else {
            let corner = clip(meeting.own, meeting.other, load_corner(sources[slot]));
            (*seeds).normal += pull_back_clip(corner, grad_point, grad_gap, &frames);
        }
    }
    var own: Pull;
    var other: Pull;
    (*seeds).normal += pull_back_polygon(pair.anchor, meeting.own, frames[0], &own);
    (*seeds).normal -= pull_back_polygon(pair.other, meeting.other, frames[1], &other);
    (*pulls).anchor = own;
    (*pulls).other = other;
}

fn through_witnesses(pair: Pair, problem: u32, point: Point, points: mat2x3f, seeds: mat2x3f, pulls: ptr<function, Pulls>) {
    #if scaling
    let scaled = select(seeds[1], vec3f(), is_half_space(pair.other.shape));
    let through_scale = dot(seeds[0], points[0]) + dot(scaled, points[1] - pair.other.shift);
    add_seed(problem, 0, (seeds[0] + scaled) / point.scale + (seeds[1] - scaled));
    cotangents[qp_cotangent_x(problem, 0, 3)] -= through_scale / point.scale;
    (*pulls).other.wrench.force += scaled - scaled / point.scale;
    #else
    add_seed(problem, 0, seeds[0] + seeds[1]);
    let normal = unit_along(point.d);
    let outward = seeds[0] * point.insets.x - seeds[1] * point.insets.y;
    add_seed(problem, 3, seeds[1] + reflect(outward, normal) / max(length(point.d), DIRECTIONLESS));
    placed[problem].grad_parting = -seeds[1];
    (*pulls).size = 2 * dot(normal, outward);
    #endif
}

fn through_normal(pair: Pair, problem: u32, toward: vec3f, seed: vec3f, pulls: ptr<function, Pulls>) {
    let other = pair.other;
    let grad_toward = through_direction(toward, seed);
    #if not scaling
    if !is_half_space(other.shape) {
        add_seed(problem, 3, grad_toward);
        return;
    }
    #endif
    // It is a sum of the other shape's normals, which turn with it and tilt as it is stretched.
    let local = grad_toward * other.turn;
    (*pulls).other.wrench.torque += cross(toward, grad_toward);
    if !has_core(other.shape) && !is_half_space(other.shape) {
        (*pulls).other.stretch -= vec4f((toward * other.turn) * local, 0);
        for (var i = 0u; i < other.shape.faces; i++) {
            cotangents[qp_cotangent_z(problem, 0, other.first_face + i)] = -dot(face(other.shape, i).xyz, local);
        }
    }
    for (var i = 0u; i < CONE && is_round(other.shape); i++) {
        cotangents[qp_cotangent_z(problem, 0, other.first_cone_row + i)] = -dot(cone_row(other.shape, i).xyz, local);
    }
}

/// Writes the gradients for x and z, which start at zero, and returns what does not go through them.
fn seed_pair(pair: Pair, problem: u32, point: Point) -> Pulls {
    let meeting = meet(pair, point, manifolds[problem].separation);
    let cotangent = manifold_cotangents[problem];
    let own = point_seed(pair, select(cotangent.points[0], cotangent.points[1], pair.swapped));
    let other = point_seed(pair, select(cotangent.points[1], cotangent.points[0], pair.swapped));
    var seeds = Seeds(mat2x3f(own, other), select(cotangent.normal, -cotangent.normal, pair.swapped) * pair.axes);
    var pulls: Pulls;
    pulls.both.torque = cross(meeting.normal, seeds.normal);
    through_contacts(pair, meeting, problem, &seeds, &pulls);
    if meeting.witnessed {
        pulls.both = pushed(pushed(pulls.both, meeting.witnesses[0], own), meeting.witnesses[1], other);
        #if signed
        add_gap(meeting, cotangent.separation * unit(pair), &seeds);
        #else
        seed_separation(pair, problem, point, cotangent.separation * unit(pair));
        #endif
        through_witnesses(pair, problem, point, meeting.witnesses, seeds.witnesses, &pulls);
    }
    if any(meeting.normal != vec3f()) {
        through_normal(pair, problem, meeting.toward, seeds.normal, &pulls);
    }
    return pulls;
}

/// One shape's gradient for a stretch, through its rows. `scales` is the scale factor, and its gradient.
fn stretch_of_rows(side: Side, point: Share, gradient: Share, scales: vec2f) -> vec4f {
    let held = select((point.held - side.shift) * side.turn, point.core, has_core(side.shape));
    let grad_held = select(gradient.held * side.turn, gradient.core, has_core(side.shape));
    let margin = gradient.head * scales.x - point.head * scales.y;
    return vec4f(gradient.along_normals * held - point.along_normals * grad_held, margin);
}

fn joined(a: Pull, b: Pull) -> Pull {
    return Pull(added(a.wrench, b.wrench), a.stretch + b.stretch);
}

/// The chain rule through the rows, and through the parting that moved them.
fn through_rows(pair: Pair, problem: u32) -> Pulls {
    let point = relaxed_of(pair, problem);
    let gradient = gradient_of(pair, problem);
    let scales = {{ "vec2f(point.scale, gradient.scale)" if scaling else "vec2f(1, 0)" }};
    let anchor = Pull(Wrench(), stretch_of_rows(pair.anchor, point.anchor, gradient.anchor, scales));
    let other = Pull(through_other_rows(pair, point, gradient), stretch_of_rows(pair.other, point.other, gradient.other, scales));
    let parted = {{ "through_parting(pair, problem, other.wrench.force + placed[problem].grad_parting)" if signed else "Pulls()" }};
    // The cost of closest points is in the pair's size, so a larger anchor is smoothed more.
    return Pulls(joined(anchor, parted.anchor), joined(other, parted.other), Wrench(), parted.size - 2 * dot(point.d, gradient.d));
}

/// Adds one shape's gradients to those at `place` in the caller's pair. Returns whether they are bounded.
fn add_gradients(pair: Pair, problem: u32, place: u32, side: Side, pull: Pull, grad_size: f32) -> bool {
    let rates = side.shape.first_rate;
    let stretch = pull.stretch / vec4f(1, 1, 1, pair.size);
    let moved = (pull.wrench.force * side.turn) / pair.size * shapes[rates + 1].xyz;
    let grown = shapes[rates + 3] * (grad_size / pair.size);
    let more = pose_gradient(pair, side, pull.wrench, 1);
    var pose = pair_gradients[problem].poses[place];
    var size = pair_gradients[problem].sizes[place];
    pose = collision_PoseGradient(pose.position + more.position, pose.rotation + more.rotation);
    size.half_extents += stretch.xyz * shapes[rates].xyz + moved + grown.xyz;
    size.radius += dot(stretch, shapes[rates + 2]) + grown.w;
    pair_gradients[problem].poses[place] = pose;
    pair_gradients[problem].sizes[place] = size;
    return within(pose.position, STEEPEST) && within(pose.rotation, STEEPEST)
        && within(size.half_extents, STEEPEST) && within(vec3f(size.radius), STEEPEST);
}

fn fail(problem: u32, status: u32) {
    pair_gradients[problem] = collision_PairGradient();
    pair_gradients[problem].status = status;
}

fn add_pulls(pair: Pair, problem: u32, pulls: Pulls) {
    let anchor = Pull(balance(pair, pulls.other.wrench, pulls.both), pulls.anchor.stretch);
    let own = add_gradients(pair, problem, u32(pair.swapped), pair.anchor, anchor, pulls.size);
    let other = add_gradients(pair, problem, u32(!pair.swapped), pair.other, pulls.other, 0);
    if !(own && other) {
        fail(problem, collision_NUMERICAL_ERROR);
    }
}
