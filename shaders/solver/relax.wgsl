// Moves a solution back up the central path to kappa.

fn relaxed_product(kappa: f32) -> f32 {
    return clamp(scaled_size(kappa, kept[tid].scales.cost), MIN_BARRIER, FAR);
}

/// Whether the problem was solved and has been relaxed, accurately or not.
fn has_relaxed_point() -> bool {
    return (progress.phase == RELAXING) & (progress.status <= INACCURATE);
}

/// Loads the solution, and puts its pairs on the central path. One that is not solved keeps its status.
fn start_relaxing(kappa: f32) {
    let forward = load_point();
    stop(forward != SOLVED, INVALID_INPUT);
    begin(running(), RELAXING);
    progress.status = select(forward, progress.status, (forward == SOLVED) | misfit);
    progress.damping = first_damping(RELAX_DAMPING);
    progress.moved = 0.0;
    residuals();
    if anywhere(kappa > 0.0) {
        recentre(relaxed_product(kappa));
        residuals();
    }
}

fn relaxing() -> bool {
    return in_phase(RELAXING);
}

/// Relaxes until the problem stops or has taken `pause` steps.
fn relax(kappa: f32, pause: f32) {
    let end = min(pause, RELAX_ITERATIONS);
    for (var gauges = 0; gauges < i32(RELAX_ITERATIONS); gauges++) {
        var size = sizes();
        let fresh = (progress.iterations == 0.0) | (progress.iterations >= STEPS_ON_ONE_GAUGE);
        let gauged = gauge(relaxing() & fresh, size.x, limits_for({{ default_tolerance }}));
        if anywhere(kappa == 0.0) {
            snap(gauged);
        }
        if anywhere(relaxing()) {
            for (var trip = 0; trip < i32(STEPS_ON_ONE_GAUGE); trip++) {
                relax_step(relaxing(), relaxed_product(kappa), size);
                stop(progress.iterations >= RELAX_ITERATIONS, INACCURATE);
                residuals();
                size = sizes();
                if !anywhere(relaxing() & (progress.iterations < min(STEPS_ON_ONE_GAUGE, end))) {
                    break;
                }
            }
        }
        if !anywhere(relaxing() & (progress.iterations < end)) {
            break;
        }
    }
}

/// One Newton step towards products of `mu`. Stops the problem if it was full and small.
fn relax_step(which: bool, mu: f32, size: vec2f) {
    let tight = has_tight_row() & which;
    if anywhere(tight) {
        #call rows()
            load[k] = -moved_bound(k);
        #endcall
        sharpen_excess(tight);
    }
    weigh();
    factor(true, RIDGE_SHARE);
    change_s = Rows();
    change_t = Rows();
    let inside = correct(mu, 0.0);
    advance(which, bold_length(inside), mu * BOLD_PRODUCT, size.x / size.y);

    // `mark` and `expected_primal` hold the last step's `second_order` and `lag`.
    let errors = step_errors(mu, size.x);
    let full = which & (inside >= 1.0);
    let small = max(errors.second_order, errors.moved) < RELAX_TOLERANCE;
    let converging = errors.second_order < max(progress.mark * 0.03, 0.01 * RELAX_TOLERANCE);
    stop(which & !errors.finite, NUMERICAL_ERROR);
    stop(full & small & converging & (errors.lag < 1.0), SOLVED);
    let lagging = full & (errors.second_order < 0.03) & (errors.lag > max(progress.expected_primal * 0.4, 1.0));
    scale_damping(running() & lagging, 0.2);
    progress.mark = errors.second_order;
    progress.expected_primal = errors.lag;
    progress.iterations += f32(which);
}

/// Whether a slack is so small that the rounding of Cx could decide how rows share a force.
fn has_tight_row() -> bool {
    var tight = false;
    #call(kind) inequalities()
        let margin = margins_{{ kind }}(k).x;
        tight |= (margin > 0.0) & (margin < z[k] * (softness[k] * TIGHT - compliance(k)));
    #endcall
    return any_lane(tight);
}

/// What the last step left undone.
struct StepErrors {
    /// The worst second-order term, over `mu`.
    second_order: f32,
    /// The worst residual that damping left on a row, over what its slack allows.
    lag: f32,
    /// The size of the step, over that of x.
    moved: f32,
    finite: bool,
}

fn step_errors(mu: f32, x_size: f32) -> StepErrors {
    var worst = vec4f(0.0, 0.0, largest_variable(dx), largest_variable(x));
    #call(kind) constraints()
        let found = margins_{{ kind }}(k);
        worst.x = max(worst.x, magnitude(found.y));
        #for e in range(cone_size if kind == "cone" else 1)
        {
            const at = k + {{ e }};
            let slack = select(x_size * EQUALITY_SLACK, found.x, found.x > 0.0) + abs(z[at]) * compliance(at);
            worst.y = max(worst.y, magnitude(dz[at] * (yielding(at, progress.damping) - compliance(at)) / slack));
        }
        #endfor
    #endcall
    worst = all_max4(worst);
    let lag = worst.y / LAG_SHARE;
    return StepErrors(quotient(worst.x, mu, HUGE), lag, quotient(worst.z, x_size, HUGE), worst.w < HUGE);
}

/// For a kappa of 0: makes each row exactly inactive, active or violated, as the test would class it.
///
/// An inequality that the equalities hold on its bound has no say in the derivative. So that it takes no
/// share of their force, inequalities are damped far more than they are.
fn snap(gauged: Gauge) {
    #call(kind) inequalities()
        snap_{{ kind }}(k, gauged.allowance[k + {{ 1 if kind == "cone" else 0 }}] * gauged.per_force[k]);
    #endcall
    #if m
    #for k in range(slots | length) if slots[k].kind != "equality"
    softness[{{ k }}] *= YIELDING;
    #endfor
    progress.damping = first_damping(EXACT_DAMPING);
    #endif
    stop(relaxing(), SOLVED);
}
