// Starting points: cold from least squares, warm from a given point.

/// Settles what needs no iteration. Returns whether the problem needs a cold start.
fn start(at_origin: bool, try_warm: bool) -> bool {
    check_convexity();
    kept[tid].best_x = Variables();
    kept[tid].best_z = Rows();
    stop(at_origin, SOLVED);
    #if sides | length == 2
    certify_crossed_bounds();
    #endif
    progress.primal = select(0.0, HUGE, running());
    begin(true, ROUGH);
    #if warm or compliant
    var status = UNSOLVED;
    #if warm
    if try_warm {
        status = load_point();
    }
    #endif
    if {{ "true" if compliant else "try_warm" }} {
        let warm = start_warm(status);
        return running() & !warm;
    }
    #endif
    return running();
}

/// Poses the least-squares fit of the rows if `restart`, with far bounds weighing little. Otherwise poses the
/// projection of a Farkas candidate, in which each multiplier moves in proportion to its size.
fn pose_fit(restart: bool, first: bool) {
    #call(kind) constraints()
        pose_fit_{{ kind }}(k, restart, first);
    #endcall
    #call rows()
        load[k] = select(load[k], -weights[k] * kept[tid].d[k], restart);
    #endcall
    #call variables()
        residual[k] = select(0.0, kept[tid].q[k] * with_cost(), restart);
        ridge[k] = select(TINY, START_RIDGE, restart);
    #endcall
}

/// Starts from that fit, with every pair on the central path, at a product of `least_product` or more.
fn start_cold(which: bool, least_product: f32) {
    var found = vec2f(EPSILON, 0.0);
    #for k in range(slots | length) if slots[k].kind != "equality"
    found = max(found, vec2f(abs((dz[{{ k }}] - kept[tid].d[{{ k }}]) * weights[{{ k }}]), penalty({{ k }})));
    #endfor
    found = all_max2(found);
    let mu = max(found.x * max(found.x * START_PRODUCT, found.y * START_PENALTY), least_product);
    #call variables()
        x[k] = select(x[k], dx[k], which);
    #endcall
    #call(kind) constraints()
        centre_{{ kind }}(k, which, mu);
    #endcall
}

#if warm or compliant
/// Starts from the point that has been loaded, or from where guessing leads, if that is any good. Returns whether it is.
fn start_warm(status: f32) -> bool {
    let loaded = (status >= SOLVED) & (status <= MAX_ITERATIONS);
    #call variables()
        x[k] = select(0.0, x[k], loaded);
    #endcall
    #call rows()
        z[k] = select(0.0, z[k], loaded);
    #endcall
    let given = (is_soft() | loaded) & running();
    progress.moved = f32(status != SOLVED);
    let seen = try_point(given);
    let warm = is_plausible(seen) & given & (seen.residual < WARM_RESIDUAL);
    progress.moved = 1.0;
    // A row that has both slack and a multiplier adds to the residual once it is centred.
    let off = max(seen.residual, min(seen.complementarity, 0.01));
    recentre(max(off * off * WARM_PRODUCT * seen.x_size * seen.z_size, MIN_BARRIER));
    return warm;
}
#endif
