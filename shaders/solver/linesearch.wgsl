// The predictor and corrector steps, and the closed-form linesearch along them.

/// The length of a bold step, given the one that stays `inside`.
fn bold_length(inside: f32) -> f32 {
    return min(min(2.0 * inside + BOLD_LEAST, inside * BOLD_MOST), 1.0);
}

struct Affine {
    /// How far the step towards zero products can go, up to 1.
    reach: f32,
    /// The mean of the pairs' products, and the share of it that would be left there.
    mean: f32,
    left: f32,
}

/// The step towards zero products.
fn predict() -> Affine {
    solve_reduced();
    prediction = Prediction(1.0, 0.0);
    #call(kind) inequalities()
        predict_{{ kind }}(k);
    #endcall
    let reach = 1.0 / all_max(prediction.fall);
    let sums = all_sum3(vec3f(products(), prediction.second_order));
    return Affine(reach, sums.x / max(sums.y, 1.0), saturate(reach * reach * sums.z / max(sums.x, TINY) - reach + 1.0));
}

/// The step towards products of `goal`, less `correction` times the predictor's second-order terms.
/// Returns the length, up to 1, that stays inside the boundary.
fn correct(goal: f32, correction: f32) -> f32 {
    #call(kind) inequalities()
        aim_{{ kind }}(k, goal, correction);
    #endcall
    solve_reduced();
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

/// Puts every pair on the central path at `mu`, keeping its difference. Needs `excess`.
fn recentre(mu: f32) {
    #call(kind) inequalities()
        recentre_{{ kind }}(k, mu);
    #endcall
}
