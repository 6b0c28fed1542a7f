// Starting points: cold from least squares, or straight into Newton's method.

/// Whether every row that is on is compliant.
var<private> all_give: bool;

/// Settles what needs no iteration, and chooses how the rest begins.
fn start(at_origin: bool, try_warm: bool) {
    #if not geometric
    check_triangles();
    #endif
    check_convexity();
    kept[tid].answer_x = Variables();
    #call rows()
        answer_z[k] = 0.0;
    #endcall
    clear_iterate();
    stop(at_origin, SOLVED);
    #if opposed
    certify_crossed_bounds();
    #endif
    progress.primal = select(0.0, HUGE, running());
    all_give = is_soft();
    #if warm
    if try_warm {
        given_status = load_point();
    }
    is_on_trial = try_warm;
    begin(all_give | try_warm, NEWTON);
    #else
    begin(all_give, NEWTON);
    #endif
    progress.alarm = LARGE;
    progress.deadline = select(WARM_STEPS, PATIENCE, all_give);
    // Softer rows cut short fewer of a warm start's steps.
    progress.dual_regularisation = DUAL_REGULARISATION * select(ADAPTATION, 1.0, all_give);
}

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
/// Whether a point has been loaded and is yet to be reviewed, and its status.
var<private> is_on_trial: bool;
var<private> given_status: f32;

/// Gives up a point that is on trial unless it is likely to save iterations. Returns whether it has.
fn review_start(seen: Estimate) -> bool {
    let given = (given_status >= SOLVED) & (given_status <= MAX_ITERATIONS) & is_sound(seen);
    let near = estimated_error(seen) <= settings.tolerance;
    let refused = is_on_trial & !(given & (near | ((seen.x_size < LARGE) & (all_give | (seen.residual < WARM_RESIDUAL)))));
    #call variables()
        x[k] = select(x[k], 0.0, refused);
    #endcall
    #call rows(only="refused")
        z[k] = select(z[k], 0.0, refused);
    #endcall
    begin(refused & !all_give, COLD);
    is_on_trial = false;
    return refused;
}
#endif

/// Poses the least-squares fit of the rows, with far bounds weighing little.
fn pose_cold_start() {
    #call(kind) constraints()
        pose_start_{{ kind }}(k);
    #endcall
    #call rows()
        rhs[k] = -weights[k] * d[k];
    #endcall
    dual_residual = kept[tid].q;
    primal_regularisation = Variables({{ "START_REGULARISATION, " * held }});
}

/// Starts from that fit, with every pair on the central path.
fn finish_cold_start(which: bool) {
    #call variables()
        x[k] = select(x[k], dx[k], which);
    #endcall

    var size = vec2f(EPSILON, 0.0);
    #call rows()
        primal_residual[k] = C_dx[k] - d[k];
        size = select(max(size, vec2f(abs(primal_residual[k] * weights[k]), penalty(k))), size, is_equality(k));
    #endcall
    size = all_max2(size);
    let mu = size.x * max(size.x, size.y) * START_PRODUCT;
    #call(kind) constraints()
        centre_{{ kind }}(k, which, mu);
    #endcall

    let crowding = {{ "1.0" if team else "max(f32(ends.dense) / FEW_ROWS, 1.0)" }};
    progress.dual_regularisation = select(progress.dual_regularisation, DUAL_REGULARISATION * crowding, which);
    progress.deadline = select(progress.deadline, HUGE, which);
    progress.loose = select(progress.loose, 1.0, which);
    begin(which, INTERIOR);
}
