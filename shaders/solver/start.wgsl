// Starting points: cold from least squares, warm from a given point.

/// Settles what needs no iteration. Returns whether the problem needs a cold start.
fn start(at_origin: bool, try_warm: bool) -> bool {
    check_convexity();
    kept[seat].best_x = Variables();
    kept[seat].best_z = Rows();
    stop(at_origin, SOLVED);
    progress.primal = select(0.0, HUGE, running());
    begin(true, ROUGH);
    var warm = false;
    #if warm
    if try_warm {
        warm = start_warm();
    }
    #endif
    return running() && !warm;
}

/// Poses the least-squares fit of the rows, with far bounds weighing little.
fn pose_start(which: bool) {
    #call(kind) rows_by_kind()
        let distance = max(kept[seat].d[k] * START_REACH, 1.0);
        let weight = {{ "START_EQUALITY" if kind == "equality" else "1.0 / (distance * distance)" }};
        weights[k] = select(weights[k], weight, which);
        load[k] = select(load[k], -weight * kept[seat].d[k], which);
    #endcall
    #call variables()
        residual[k] = select(residual[k], kept[seat].q[k] * with_cost(), which);
        ridge[k] = select(ridge[k], START_RIDGE, which);
    #endcall
}

/// Starts from that fit, with every pair on the central path, at a product of `least_product` or more.
fn start_cold(which: bool, least_product: f32) {
    var found = vec2f(EPSILON, 0.0);
    #call(kind) inequalities()
        found = max(found, vec2f(abs((dz[k] - kept[seat].d[k]) * weights[k]), penalty(k)));
    #endcall
    found = all_max2(found);
    let mu = max(found.x * max(found.x * START_PRODUCT, found.y * START_PENALTY), least_product);
    #call variables()
        x[k] = select(x[k], dx[k], which);
    #endcall
    #call(kind) rows_by_kind()
        {{ kind }}_centre(k, which, dz[k] - kept[seat].d[k], mu);
    #endcall
}

#if warm
/// Starts from the point in `solutions` if it is any good, and returns whether it is.
fn start_warm() -> bool {
    let status = load_point();
    residuals();
    let seen = glance();
    var reasonable = 1.0;
    #if elastic
    #call rows()
        reasonable = max(reasonable, penalty(k));
    #endcall
    reasonable = all_max(reasonable);
    #endif
    let warm = running() && status >= SOLVED && status <= MAX_ITERATIONS
        && is_sound(seen) && seen.residual < WARM_RESIDUAL
        && seen.x_size < WARM_SIZE && seen.z_size < reasonable * WARM_SIZE;

    let close = warm && glance_error(seen) < 100.0 * limits().unit;
    if anywhere(close) {
        progress.moved = select(progress.moved, 0.0, close && status == SOLVED);
        let errors = examine(close, seen);
        keep_if_best(close, errors);
        stop(close && worst_error(errors) <= limits().goal, SOLVED);
    }
    // A row that has both slack and a multiplier adds to the residual once it is centred.
    let off = max(seen.residual, min(seen.complementarity, 0.01));
    recentre(max(off * off * WARM_PRODUCT * seen.x_size * seen.z_size, MIN_BARRIER));
    return warm;
}
#endif
