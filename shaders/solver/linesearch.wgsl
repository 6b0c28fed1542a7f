// The predictor and corrector steps, and the closed-form linesearch along them.
// With g = dz/z, a step towards zero products has ds/s = -(1 + g); likewise for (t, u).

struct Prediction {
    /// The longest step, up to 1.
    reach: f32,
    /// The sum of the terms ds dz and dt du.
    cross: f32,
}

/// The step towards zero products. Leaves its cross terms in `change_s` and `change_t`.
fn predict() -> Prediction {
    solve_reduced(excess);
    var shrink = 1.0;
    var crossed = 0.0;
    #call rows(first=m)
        let g = dz[k] / z[k];
        shrink = max(shrink, max(-g, g + 1.0));
        change_s[k] = -(s[k] * g + s[k]) * dz[k];
        crossed += change_s[k];
        #if elastic
        let f = select(0.0, -dz[k] / u[k], t[k] > 0.0);
        shrink = max(shrink, max(-f, f + 1.0));
        change_t[k] = (t[k] * f + t[k]) * dz[k];
        crossed += change_t[k];
        #endif
    #endcall
    return Prediction(1.0 / all_max(shrink), all_sum(crossed));
}

/// The step towards products of `goal`, less `correction` times the predictor's cross terms.
/// Returns the reciprocal of the step length that reaches the boundary.
fn correct(goal: f32, correction: f32) -> f32 {
    var shift = excess;
    #call rows(first=m)
        change_s[k] = (goal - correction * change_s[k]) / z[k];
        shift[k] += change_s[k];
        #if elastic
        change_t[k] = select(0.0, (goal - correction * change_t[k]) / u[k], t[k] > 0.0);
        shift[k] -= change_t[k];
        #endif
    #endcall
    solve_reduced(shift);
    var shrink = 0.0;
    #call rows(first=m)
        let g = dz[k] / z[k];
        change_s[k] -= s[k] * g + s[k];
        shrink = max(shrink, max(-g, -change_s[k] / s[k]));
        #if elastic
        let f = select(0.0, -dz[k] / u[k], t[k] > 0.0);
        change_t[k] -= t[k] * f + t[k];
        shrink = max(shrink, max(-f, -change_t[k] / max(t[k], TINY)));
        #endif
    #endcall
    return all_max(shrink);
}

/// The length of a bold step, given the one that stays `inside`.
fn bold_length(inside: f32) -> f32 {
    return min(inside * BOLD_STRETCH + BOLD_LEAST, 1.0);
}

/// `value`, raised until its product with a positive `partner` is `least`.
fn raised(value: f32, partner: f32, least: f32) -> f32 {
    return max(value, least / partner + TINY);
}

/// Moves the iterate a length `alpha` along the step, then raises the lesser of each pair until
/// their product is `least`. `stiffness` is the size of a multiplier over a slack's.
fn advance(alpha: f32, least: f32, stiffness: f32) {
    let balanced = max(sqrt(least / stiffness), TINY);
    #call variables()
        x[k] += alpha * dx[k];
    #endcall
    #call rows()
        z[k] += alpha * dz[k];
    #endcall
    #call rows(first=m)
        s[k] += alpha * change_s[k];
        #if elastic
        // The smaller of z and u keeps its precision, and the other is what is left of rho.
        let rho = kept[seat].rho[k];
        t[k] += alpha * change_t[k];
        u[k] -= alpha * dz[k];
        let violated = rho > 0.0 && u[k] < z[k];
        let lesser = raised(select(z[k], u[k], violated), max(select(s[k], t[k], violated), balanced), least);
        let small = select(lesser, min(lesser, 0.5 * rho), rho > 0.0);
        z[k] = select(small, rho - small, violated);
        u[k] = select(select(1.0, rho - small, rho > 0.0), small, violated);
        t[k] = select(0.0, raised(t[k], u[k], least), rho > 0.0);
        #else
        z[k] = raised(z[k], max(s[k], balanced), least);
        #endif
        s[k] = raised(s[k], z[k], least);
    #endcall
}
