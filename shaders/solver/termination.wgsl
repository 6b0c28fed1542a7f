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
        worst = max(worst, errors_{{ kind }}(k, &primal_residual, 1.0, exchange));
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
    var worst = vec4f(0.0, 0.0, 0.0, f32(is_swamped(seen.x_size, Variables())));
    #call variables()
        worst.y = max(worst.y, abs(dual_residual[k]) / variable_sizes.terms[k]);
    #endcall
    #call(kind) constraints()
        let found = errors_{{ kind }}(k, &primal_residual, 1.0 / row_sizes.terms[k], row_sizes.per_force[k]);
        worst = max(worst, vec4f(found.x, 0.0, found.y, 0.0));
    #endcall
    // The size of x that is accounted for, the largest rigid force, and the largest other term.
    let resisted = quotient(largest_variable(Qx), max(kept[tid].scales.curvature, TINY), HUGE);
    var sizes = vec4f(max(select(0.0, resisted, resisted > seen.x_size * ROUGHLY), 1.0), 0.0, max(largest_variable(Qx), least_cost_terms(seen.x_size)), 0.0);
    #call rows()
        let bound = abs(kept[tid].d[k]);
        let force = select(vec2f(0.0, magnitude(z[k])), vec2f(magnitude(z[k]), 0.0), is_rigid(k));
        sizes = max(sizes, vec4f(select(0.0, bound, abs(primal_residual[k]) < bound * ROUGHLY), force, 0.0));
    #endcall
    worst = all_max4(worst);
    sizes = all_max4(sizes);
    // The data are lost in the rounding of an iterate that has run away, so its residuals say nothing. One that is only large
    // may be on its way there, until a full step has failed to take it.
    let grown = vec2f(seen.x_size / sizes.x, quotient(sizes.y, sizes.z, HUGE));
    let held = (grown.x < select(LARGE, RUNAWAY, progress.last_primal < HUGE)) & (grown.y < RUNAWAY);
    return Errors(worst.x, select(1.0, worst.y, held), worst.z, grown.x, grown.y, worst.w > 0.0);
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
    #call rows()
        kept[tid].answer_z[k] = select(kept[tid].answer_z[k], z[k], which);
    #endcall
}
