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

/// Moves the iterate a length `alpha` along the step.
fn advance(alpha: f32) {
    #call variables()
        x[k] += alpha * dx[k];
    #endcall
    #call rows(end=m)
        z[k] += alpha * dz[k];
    #endcall
    #call rows(first=m)
        z[k] = max(z[k] + alpha * dz[k], TINY);
        s[k] = max(s[k] + alpha * change_s[k], TINY);
        #if elastic
        // The smaller of z and u keeps its precision, and the other is what is left of rho.
        let rho = kept[seat].rho[k];
        let moved = max(u[k] - alpha * dz[k], TINY);
        let violated = rho > 0.0 && moved < z[k];
        t[k] = select(0.0, max(t[k] + alpha * change_t[k], TINY), rho > 0.0);
        u[k] = select(select(1.0, rho - z[k], rho > 0.0), moved, violated);
        z[k] = select(z[k], rho - moved, violated);
        #endif
    #endcall
}
