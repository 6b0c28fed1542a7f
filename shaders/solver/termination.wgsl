// How far (x, z) is from a solution: by a cheap estimate, and by the check that docs/accuracy.md states.
//
// Slacks are taken from x, as the caller will see them. A step may overflow, and leave any value at all.
// So the check trusts nothing but x and z, and only once their bits show that its own sums cannot overflow.

/// An iterate's sizes, and its residuals relative to them, with all variables and all rows taken alike.
struct Estimate {
    x_size: f32,
    z_size: f32,
    /// The greater of the primal and the dual residual.
    residual: f32,
    complementarity: f32,
}

/// Whether the iterate is finite and within range.
fn is_sound(seen: Estimate) -> bool {
    return (seen.x_size < FAR / LARGE) & (seen.z_size < MOST);
}

fn estimated_error(seen: Estimate) -> f32 {
    return max(seen.residual, seen.complementarity);
}

/// A cheap measure, which guides the predictor-corrector. Needs `residuals`.
fn estimate() -> Estimate {
    let size = overall_sizes();
    let exchange = overall_softness(size.x, size.y);
    var worst = vec2f();
    #call(kind) constraints()
        worst = max(worst, errors_{{ kind }}(k, 1.0, exchange));
    #endcall
    worst /= size.x;
    worst = all_max2(vec2f(max(worst.x, largest_variable(dual_residual) / size.y), worst.y));
    return Estimate(size.x, size.y, worst.x, worst.y);
}

struct Errors {
    /// The worst residual of each kind, over the size of that variable's or that row's own terms.
    primal: f32,
    dual: f32,
    complementarity: f32,
    /// The size of x over its likely one, over that of any far bound which it has reached, or over the part that curvature resists.
    growth: f32,
    /// The largest multiplier of a row that cannot give way, over the terms that it has to balance.
    rigid_force: f32,
    /// The most that a compliant inequality has given way.
    deflection: f32,
    swamped: bool,
}

fn error_of_rows(errors: Errors) -> f32 {
    return max(errors.primal, errors.complementarity);
}

fn worst_error(errors: Errors) -> f32 {
    return max(error_of_rows(errors), errors.dual);
}

/// Judges each variable and each row by its own terms. Needs `find_sizes`.
fn find_errors(seen: Estimate) -> Errors {
    var worst = vec4f();
    #call variables()
        worst.y = max(worst.y, abs(dual_residual[k]) / variable_sizes.terms[k]);
    #endcall
    #call(kind) constraints()
        let found = errors_{{ kind }}(k, 1.0 / row_terms[k], per_force[k]);
        worst = max(worst, vec4f(found.x, 0.0, found.y, 0.0));
    #endcall
    // The size of x that is accounted for, the largest rigid force, the largest other term, and the deflection.
    let resisted = quotient(largest_variable(Qx), max(kept[tid].scales.curvature, TINY), HUGE);
    var sizes = vec4f(max(select(0.0, resisted, resisted > seen.x_size * ROUGHLY), 1.0), 0.0, max(largest_variable(Qx), least_cost_terms(seen.x_size)), 0.0);
    #call rows()
        let limit = abs(d[k]);
        let push = magnitude(z[k]);
        let force = select(vec2f(0.0, push), vec2f(push, 0.0), is_rigid(k));
        sizes = max(sizes, vec4f(select(0.0, limit, abs(primal_residual[k]) < limit * ROUGHLY), force, {{ "select(magnitude(compliance(k) * push), 0.0, is_equality(k))" if compliant else "0.0" }}));
    #endcall
    sizes = all_max4(sizes);
    worst = all_max4(vec4f(worst.xyz, f32(is_swamped(max(seen.x_size, sizes.w), Variables()))));
    // The data are lost in the rounding of an iterate that has run away, so its residuals say nothing. One that is only large
    // may be on its way there, until a full step has failed to take it.
    let grown = vec2f(seen.x_size / sizes.x, quotient(sizes.y, sizes.z, HUGE));
    let held = (grown.x < select(LARGE, RUNAWAY, progress.last_primal < HUGE)) & (grown.y < RUNAWAY);
    return Errors(worst.x, select(1.0, worst.y, held), worst.z, grown.x, grown.y, sizes.w, worst.w > 0.0);
}

fn best_error() -> f32 {
    return max(max(progress.primal, progress.dual), progress.complementarity);
}

/// Stops the problem if it is as near a solution as rounding allows. Otherwise keeps its best iterate.
fn check_termination(which: bool, seen: Estimate, errors: Errors) {
    let sound = which & in_phase(NEWTON) & is_sound(seen);
    let close = sound & (worst_error(errors) <= min(ROUNDING, settings.tolerance));
    keep(close | (sound & (worst_error(errors) <= best_error())), errors);
    accept(close, errors);
}

/// Stops a problem whose answer is close enough. Where a second try follows, one in doubt is left to that.
fn accept(which: bool, errors: Errors) {
    let doubt = (errors.growth > GROWTH)
        | (progress.ill_conditioned > 0.0)
        | (errors.rigid_force > LARGE)
        | ((progress.loose > 0.0) & errors.swamped);
    stop(which, select(SOLVED, INACCURATE, doubt & (settings.second_try > 0.0)));
}

/// Makes the iterate the answer.
fn keep(which: bool, errors: Errors) {
    progress.primal = select(progress.primal, errors.primal, which);
    progress.dual = select(progress.dual, errors.dual, which);
    progress.complementarity = select(progress.complementarity, errors.complementarity, which);
    #call variables()
        kept[tid].answer_x[k] = select(kept[tid].answer_x[k], x[k], which);
    #endcall
    #call rows(only="which")
        answer_z[k] = select(answer_z[k], z[k], which);
    #endcall
}

/// Ends the attempt if it is out of time or has stalled, and returns whether it goes on. One that has not had a cold start gets it.
fn give_up(which: bool, seen: Estimate, errors: Errors) -> bool {
    let out_of_time = which & (progress.iterations >= settings.max_iterations);
    #if geometric
    // The shapes will confirm this answer, or refuse it.
    stop((out_of_time | (which & (progress.stalled >= PATIENCE / 2.0))) & (best_error() <= NEAR_IF_SLOW), SOLVED);
    #endif
    stop(out_of_time, MAX_ITERATIONS);
    let newton = which & in_phase(NEWTON);
    note_error(newton & is_sound(seen), worst_error(errors));
    let late = (progress.stalled >= PATIENCE) | (progress.iterations >= progress.deadline);
    let stuck = newton & (late | !is_sound(seen));
    stop(stuck & (progress.deadline == HUGE), INACCURATE);
    begin(stuck, COLD);
    return which & running() & !stuck;
}
