// The smoothed normal and gradients of a proximity.

fn gradient_of(pair: Pair, problem: u32) -> Point {
    return point_in_gradients(pair, qp_gradient_q(problem, 0, 0), qp_gradient_h(problem, 0, 0));
}

fn derivative_status(problem: u32) -> u32 {
    return u32(max(relaxed[qp_relaxed_status(problem)], gradients[qp_gradient_status(problem, 0)]));
}

fn clear_seeds(problem: u32) {
    for (var i = 0u; i < qp_VARIABLES; i++) {
        cotangents[qp_cotangent_x(problem, 0, i)] = 0;
    }
    for (var i = 0u; i < qp_INEQUALITIES; i++) {
        cotangents[qp_cotangent_z(problem, 0, i)] = 0;
    }
}

/// Adds to the gradient for three entries of x, from `first` on.
fn add_seed(problem: u32, first: u32, seed: vec3f) {
    for (var i = 0u; i < 3; i++) {
        cotangents[qp_cotangent_x(problem, 0, first + i)] += seed[i];
    }
}

/// Adds `weight` times the separation's gradient with respect to x.
fn seed_separation(pair: Pair, problem: u32, point: Point, weight: f32) {
    #if scaling
    cotangents[qp_cotangent_x(problem, 0, 3)] += weight;
    #else
    let normal = direction(point.d);
    let shift = parting_shift(pair);
    let turning = normal * (point.insets.x + point.insets.y + dot(normal, shift)) - shift;
    add_seed(problem, 3, (normal + turning / max(length(point.d), DIRECTIONLESS)) * weight);
    #endif
}

/// The chain rule through the other shape's rows, with grad_G = z grad_q' - grad_h x'.
fn through_other_rows(pair: Pair, point: Point, gradient: Point) -> Wrench {
    let turning = Wrench(vec3f(), cross(gradient.other.held, push(pair, point)));
    return pushed(turning, point.other.held - pair.other.shift, -push(pair, gradient));
}

/// Whether a smoothed gradient is of a size that the geometry allows. It goes by the exact answer alone,
/// since the relaxed point may have diverged with the gradient.
fn is_plausible(pair: Pair, exact: collision_Proximity, wrench: Wrench) -> bool {
    // How fast the separation changes with a shift, and how far the other shape is scaled.
    let slope = {{ "max(length(exact.gradients[0].position) * pair.size, 1)" if scaling else "1.0" }};
    let scale = {{ "max(exact.separation, 1)" if scaling else "1.0" }};
    // The solver gives zeros for a gradient that overflowed.
    return any(wrench.force != vec3f()) && within(wrench.force, RUNAWAY * slope)
        && within(wrench.torque, RUNAWAY * slope * scale * pair.ratio);
}

/// Replaces the normal and the gradients by those of the relaxed problem.
fn smoothened(pair: Pair, problem: u32, exact: collision_Proximity) -> collision_Proximity {
    let point = relaxed_of(pair, problem);
    var gradient = through_other_rows(pair, point, gradient_of(pair, problem));
    #if signed
    gradient = added(gradient, through_parting(pair, problem, gradient.force - normal_at(pair, point)).other.wrench);
    #endif
    let status = derivative_status(problem);
    var found = exact;
    found.gradient_status = max(status, exact.status);
    if status == collision_SOLVED || is_plausible(pair, exact, gradient) {
        found.relaxed_separation = separation_at(pair, point) * unit(pair);
        set_gradients(pair, &found, gradient);
    }
    return found;
}
