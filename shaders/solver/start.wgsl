// Starting points: cold from least squares, warm from a given point.

/// The positive pair whose difference is `v` and whose product is `mu`.
fn split(v: f32, mu: f32) -> vec2f {
    let large = 0.5 * (abs(v) + sqrt(v * v + 4.0 * mu));
    let small = max(mu / large, TINY);
    return select(vec2f(small, large), vec2f(large, small), v > 0.0);
}

#if elastic
/// The (z, s, u, t) of an elastic row with both pairs at `mu`, where `small` is the lesser of z and
/// u: it is u where the row is `violated`. A hard row keeps its `pair`.
fn centre(pair: vec2f, rho: f32, small: f32, violated: bool, mu: f32) -> vec4f {
    let duals = max(select(vec2f(small, rho - small), vec2f(rho - small, small), violated), vec2f(TINY));
    return select(vec4f(pair, 1.0, 0.0), vec4f(duals.x, mu / duals.x, duals.y, mu / duals.y), rho > 0.0);
}
#endif

#macro place(pairs)
        z[k] = {{ pairs }}.x;
        s[k] = {{ pairs }}.y;
        #if elastic
        u[k] = {{ pairs }}.z;
        t[k] = {{ pairs }}.w;
        #endif
#endmacro

/// Forgets what has been learnt about the problem's convergence.
fn begin(phase: f32) {
    progress.phase = phase;
    progress.damping = DAMPING;
    progress.mark = HUGE;
    progress.expected_dual = HUGE;
    progress.stalled = 0.0;
    progress.lag = 0.0;
}

/// Starts from the least-squares fit of the rows, with far bounds weighing little, and every pair
/// on the central path.
fn start_cold() {
    var shift = Rows();
    #call rows()
        shift[k] = select(START_MARGIN, 0.0, i < M) - kept[seat].d[k];
        let distance = max(START_REACH * kept[seat].d[k], 1.0);
        weights[k] = select(1.0 / (distance * distance), START_EQUALITY, i < M);
    #endcall
    #call variables()
        residual[k] = select(kept[seat].q[k], 0.0, progress.phase == FEASIBILITY);
    #endcall
    factor(START_RIDGE, RIDGE_SHARE);
    solve_reduced(shift);
    x = dx;
    z = dz;

    var found = vec4f(START_EXCESS, 0.0, 0.0, 0.0);
    #call rows(first=m)
        dz[k] -= weights[k] * START_MARGIN;
        found.x = max(found.x, abs(dz[k]));
        #if elastic
        found.y = max(found.y, kept[seat].rho[k]);
        #endif
    #endcall
    found = all_max4(found);
    let mu = found.x * max(START_PRODUCT * found.x, START_PENALTY * found.y);
    #call rows(first=m)
        let over = dz[k] / weights[k];
        #if elastic
        // An elastic row is centred exactly: mu/u - mu/z is its excess, with z + u = rho.
        let rho = kept[seat].rho[k];
        let b = 0.5 * abs(over) * (rho / mu);
        let pairs = centre(split(over, mu), rho, rho / (b + 1.0 + sqrt(b * b + 1.0)), over > 0.0, mu);
        #else
        let pairs = split(over, mu);
        #endif
        {{ place("pairs") }}
    #endcall
}

/// Loads and scales the solution. Returns its status, or `INVALID_INPUT` if it is not finite.
fn load_point() -> f32 {
    var worst = size_bits(solutions[solutions_status]);
    #call variables()
        let given = solutions[solutions_x + j];
        worst = max(worst, size_bits(given));
        x[k] = given * inverse(kept[seat].column_scale[k]);
    #endcall
    #call rows()
        let given = solutions[solutions_y + i];
        worst = max(worst, size_bits(given));
        let scale = kept[seat].row_scale[k];
        z[k] = given * select(0.0, kept[seat].scales.cost * inverse(scale), scale > 0.0);
    #endcall
    #call rows(first=m)
        z[k] = max(z[k], 0.0);
        #if elastic
        z[k] = select(z[k], min(z[k], kept[seat].rho[k]), kept[seat].rho[k] > 0.0);
        #endif
    #endcall
    let finite = all_max(spoilt(worst)) == 0.0;
    return select(INVALID_INPUT, solutions[solutions_status], finite);
}

/// Starts from the solution if it is any good, and says whether it was.
fn start_warm() -> bool {
    let status = load_point();
    var warm = false;
    if together(status >= SOLVED && status <= MAX_ITERATIONS) {
        residuals();
        let measure = measure_iterate();
        var reasonable = 1.0;
        #if elastic
        #call rows(first=m)
            reasonable = max(reasonable, kept[seat].rho[k]);
        #endcall
        reasonable = all_max(reasonable);
        #endif
        let off = max(measure.violation / measure.x_size, measure.dual_norm / measure.z_size);
        warm = measure.sound && off < WARM_RESIDUAL && measure.x_size < WARM_SIZE && measure.z_norm < reasonable * WARM_SIZE;
        keep_if_best(warm, measure);
        stop(warm && measure.error <= 1.0, SOLVED);
        // A row that has both slack and a multiplier adds to the residual once it is centred.
        let size = max(off, min(measure.complementarity * settings.tolerance, 0.01));
        recentre(max(size * size * measure.x_size * measure.z_size, MIN_BARRIER));
    }
    return warm;
}

/// Puts every pair on the central path at `mu`, keeping its difference. Needs `excess`.
fn recentre(mu: f32) {
    #call rows(first=m)
        let pair = split(z[k] + BALANCE * min(excess[k], 0.0), BALANCE * mu) * vec2f(1.0, 1.0 / BALANCE);
        #if elastic
        let rho = kept[seat].rho[k];
        let spare = split(rho - z[k] - BALANCE * max(excess[k], 0.0), BALANCE * mu).x;
        let pairs = centre(pair, rho, min(min(pair.x, spare), 0.5 * rho), spare < pair.x, mu);
        #endif
        {{ place("pairs" if elastic else "pair") }}
    #endcall
}
