// Starting points: cold from least squares, or straight into Newton's method.

/// Settles what needs no iteration, and chooses how the rest begins.
fn start(at_origin: bool, try_warm: bool) {
    #if not geometric
    check_triangles();
    #endif
    check_convexity();
    kept[tid].answer_x = Variables();
    kept[tid].answer_z = Rows();
    stop(at_origin, SOLVED);
    #if opposed
    certify_crossed_bounds();
    #endif
    progress.primal = select(0.0, HUGE, running());
    let soft = is_soft();
    var warm = false;
    #if warm
    if try_warm {
        warm = is_worth_starting_from(load_point(), soft);
        #call variables()
            x[k] = select(0.0, x[k], warm);
        #endcall
        #call rows()
            z[k] = select(0.0, z[k], warm);
        #endcall
    }
    #endif
    begin(warm | soft, NEWTON);
    progress.alarm = LARGE;
    progress.deadline = select(WARM_STEPS, PATIENCE, soft);
    // Softer rows cut short fewer of a warm start's steps.
    progress.dual_regularisation = DUAL_REGULARISATION * select(ADAPTATION, 1.0, soft);
}

/// Whether every row that is on is compliant.
fn is_soft() -> bool {
    #if compliant
    var stiff = false;
    #call rows()
        stiff |= is_on(k) & (compliance(k) == 0.0);
    #endcall
    return !any_lane(stiff);
    #else
    return ALL_ROWS == 0;
    #endif
}

#if warm
/// Whether the point that has been loaded, with this `status`, is likely to save iterations.
fn is_worth_starting_from(status: f32, soft: bool) -> bool {
    residuals(false);
    let seen = estimate();
    let given = (status >= SOLVED) & (status <= MAX_ITERATIONS) & is_sound(seen);
    let near = estimated_error(seen) <= settings.tolerance;
    return given & (near | ((seen.x_size < LARGE) & (soft | (seen.residual < WARM_RESIDUAL))));
}
#endif

/// Starts from the least-squares fit of the rows, with far bounds weighing little, and every pair on the central path.
fn start_cold(which: bool) {
    #call(kind) constraints()
        pose_start_{{ kind }}(k);
    #endcall
    #call rows()
        rhs[k] = -weights[k] * kept[tid].d[k];
    #endcall
    dual_residual = kept[tid].q;
    primal_regularisation = Variables({{ "START_REGULARISATION, " * held }});
    factor();
    solve_reduced();
    #call variables()
        x[k] = select(x[k], dx[k], which);
    #endcall

    var size = vec2f(EPSILON, 0.0);
    #call(kind) rows_by_kind()
        primal_residual[k] = C_dx[k] - kept[tid].d[k];
        #if kind != "equality"
        size = max(size, vec2f(abs(primal_residual[k] * weights[k]), penalty(k)));
        #endif
    #endcall
    size = all_max2(size);
    let mu = size.x * max(size.x, size.y) * START_PRODUCT;
    #call(kind) constraints()
        centre_{{ kind }}(k, which, mu);
    #endcall

    progress.dual_regularisation = select(progress.dual_regularisation, DUAL_REGULARISATION, which);
    progress.deadline = select(progress.deadline, HUGE, which);
    progress.loose = select(progress.loose, 1.0, which);
    begin(which, INTERIOR);
}
