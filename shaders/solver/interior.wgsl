// Mehrotra's predictor-corrector, and the closed-form linesearch along its steps.

/// The length of an over-step, given the one that stays `inside`.
fn over_step(inside: f32) -> f32 {
    return min(min(2.0 * inside + OVER_STEP, inside * MOST_OVER_STEP), 1.0);
}

#if "solve" in parts
/// Hands the problem over to Newton's method if it is near its solution, or is getting no nearer. Returns whether it stays.
fn leave_interior(seen: Estimate) -> bool {
    let interior = in_phase(INTERIOR);
    let error = estimated_error(seen);
    note_error(interior, error);
    // It slows down where a row has neither slack nor force, and stalls where rounding stops it.
    let waited = 0.5 * progress.stalled + 1.0;
    let promising = (error > select(NEAR, waited * waited * NEAR_IF_SLOW, error > progress.last_primal * PROGRESS))
        & (progress.stalled < PATIENCE)
        & (progress.iterations < settings.max_iterations)
        & (max(seen.x_size / GROWTH, seen.z_size) < GROWN);
    begin(interior & !promising, NEWTON);
    return interior & promising;
}

/// Poses the system of one step. It is solved twice, with `predict` between.
fn pose_interior_step(which: bool, seen: Estimate) {
    let exchange = overall_softness(seen.x_size, seen.z_size);
    #call rows()
        softness[k] = exchange;
    #endcall
    primal_regularisation = Variables({{ "PRIMAL_REGULARISATION / exchange, " * held }});
    weigh();
    progress.last_primal = select(progress.last_primal, estimated_error(seen), which);
    note_step(which, which);
    park_progress();
}

struct Affine {
    /// The mean of the pairs' products, and the product that the corrector aims for.
    mean: f32,
    goal: f32,
}

/// Takes in the step towards zero products, which says how much centring is needed, and aims the corrector.
fn predict() -> Affine {
    prediction = Prediction(1.0, 0.0);
    #call(kind) inequalities()
        predict_{{ kind }}(k);
    #endcall
    // How far that step can go, up to 1, and the share of the products that would be left there.
    let reach = 1.0 / all_max(prediction.fall);
    let sums = all_sum3(vec3f(products(), prediction.second_order));
    let left = saturate(reach * reach * sums.z / max(sums.x, TINY) - reach + 1.0);
    let mean = sums.x / max(sums.y, 1.0);
    let goal = max(mean * left * left * left, MIN_BARRIER);
    aim(goal, min(reach * CORRECTION, 1.0));
    return Affine(mean, goal);
}

/// The combined step crosses the boundary, and is brought back to about where one that stays inside would end.
fn finish_interior_step(which: bool, seen: Estimate, affine: Affine) {
    let inside = complete();
    fetch_progress();
    let length = select(inside, over_step(inside), progress.stalled <= OVER_STEP_PATIENCE);
    advance(which, length, ((1.0 - inside) * (1.0 - inside) * affine.mean + affine.goal) * RAISED_PRODUCT, overall_softness(seen.x_size, seen.z_size));
}
#endif

/// Sets the weights, and `rhs` to the predictor's.
fn weigh() {
    #call rows()
        give[k] = regularised_give(k);
    #endcall
    #call(kind) constraints()
        weigh_{{ kind }}(k);
    #endcall
}

/// Aims for products of `goal`, less `correction` times the predictor's second-order terms.
fn aim(goal: f32, correction: f32) {
    #call(kind) inequalities()
        aim_{{ kind }}(k, goal, correction);
    #endcall
}

/// Completes the step that has been solved for. Returns the length, up to 1, that stays inside the boundary.
fn complete() -> f32 {
    var fall = FRACTION;
    #call(kind) constraints()
        fall = max(fall, complete_{{ kind }}(k));
    #endcall
    fall = all_max(fall);
    return select(1.0, FRACTION / fall, fall > FRACTION);
}

/// Moves this `length` along the step, then raises the lesser of each pair until their `product` is as
/// given. `exchange` is the size of a slack over a multiplier's.
fn advance(which: bool, length: f32, product: f32, exchange: f32) {
    let stride = Stride(which, length, product, max(sqrt(product) * sqrt(exchange), TINY), exchange);
    #call variables()
        x[k] = select(x[k], x[k] + length * dx[k], which);
    #endcall
    #call(kind) constraints()
        advance_{{ kind }}(k, stride);
    #endcall
}

/// Puts every pair on the central path at `mu`, keeping its difference. Needs `primal_residual`.
fn recentre(mu: f32) {
    #call(kind) inequalities()
        recentre_{{ kind }}(k, mu);
    #endcall
}
