// Moves a solution back up the central path to kappa.

/// Kappa, in the units of the scaled cost.
var<private> relaxed_product: f32;

/// Whether the problem was solved and has been relaxed, accurately or not.
fn has_relaxed_point() -> bool {
    return (progress.phase == RELAXING) & (progress.status <= INACCURATE);
}

/// Loads the solution, and puts its pairs on the central path. One that is not solved keeps its status.
fn start_relaxing(kappa: f32) {
    clear_iterate();
    let forward = load_point();
    stop(forward != SOLVED, INVALID_INPUT);
    begin(running(), RELAXING);
    progress.status = select(forward, progress.status, (forward == SOLVED) | misfit);
    progress.dual_regularisation = RELAX_REGULARISATION;
    residuals(false);
    relaxed_product = scaled_size(kappa, kept[tid].scales.cost);
    #if not geometric
    if anywhere(kappa < 0.0) {
        relaxed_product = relative_kappa();
    }
    #endif
    relaxed_product = clamp(relaxed_product, MIN_BARRIER, FAR);
    if anywhere(kappa != 0.0) {
        recentre(relaxed_product);
        residuals(false);
    }
}

fn relaxing() -> bool {
    return in_phase(RELAXING);
}

/// Relaxes until the problem stops or has taken `pause` steps.
fn relax(kappa: f32, pause: f32) {
    let end = min(pause, RELAX_ITERATIONS);
    for (var outer = 0; outer < i32(RELAX_ITERATIONS); outer++) {
        var size = overall_sizes();
        let fresh = (progress.iterations == 0.0) | (progress.iterations >= STEPS_ON_ONE_SOFTNESS);
        find_sizes(relaxing() & fresh, size.x);
        if anywhere(kappa == 0.0) {
            snap();
        }
        if anywhere(relaxing()) {
            for (var trip = 0; trip < i32(STEPS_ON_ONE_SOFTNESS); trip++) {
                relax_step(relaxing(), relaxed_product, size);
                stop(progress.iterations >= RELAX_ITERATIONS, INACCURATE);
                residuals(false);
                size = overall_sizes();
                if !anywhere(relaxing() & (progress.iterations < min(STEPS_ON_ONE_SOFTNESS, end))) {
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
            row_scratch[k] = -moved_bound(k);
        #endcall
        sharpen_primal_residual(tight);
    }
    #call rows()
        second_order_s[k] = 0.0;
    #endcall
    weigh();
    factor();
    aim(mu, 0.0);
    solve_reduced();
    let inside = complete();
    advance(which, over_step(inside), mu * RAISED_PRODUCT, size.x / size.y);

    let errors = step_errors(mu, size.x);
    let full = which & (inside >= 1.0);
    let small = max(errors.second_order, errors.moved) < DERIVATIVE_TOLERANCE;
    let converging = errors.second_order < max(progress.last_dual, DERIVATIVE_TOLERANCE) * QUADRATIC;
    stop(which & !errors.finite, NUMERICAL_ERROR);
    stop(full & small & converging & (errors.lag < 1.0), SOLVED);
    let lagging = full & (errors.second_order < QUADRATIC) & (errors.lag > max(progress.last_primal * PROGRESS, 1.0));
    scale_regularisation(running() & lagging, 1.0 / ADAPTATION);
    progress.last_dual = errors.second_order;
    progress.last_primal = errors.lag;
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
    /// The worst residual that regularisation left on a row, over what its slack allows.
    lag: f32,
    /// The size of the step, over that of x.
    moved: f32,
    finite: bool,
}

fn lag_of(k: u32, margin: f32, x_size: f32) -> f32 {
    let slack = select(x_size * LAG_SHARE, margin, margin > 0.0) + abs(z[k]) * compliance(k);
    return magnitude(dz[k] * (give[k] - compliance(k)) / slack);
}

fn step_errors(mu: f32, x_size: f32) -> StepErrors {
    var worst = vec4f(0.0, 0.0, largest_variable(dx), largest_variable(x));
    #call(kind) constraints()
        let found = margins_{{ kind }}(k);
        worst.x = max(worst.x, magnitude(found.y));
        #if kind == "cone"
        #call tail()
            worst.y = max(worst.y, lag_of(at, found.x, x_size));
        #endcall
        #endif
        worst.y = max(worst.y, lag_of(k, found.x, x_size));
    #endcall
    worst = all_max4(worst);
    let lag = worst.y / LAG_SHARE;
    return StepErrors(quotient(worst.x, mu, HUGE), lag, quotient(worst.z, x_size, HUGE), worst.w < HUGE);
}

/// For a kappa of 0: makes each row exactly inactive, active or violated, as the termination check would class it.
///
/// An inequality that the equalities hold on its bound has no say in the derivative. So that it takes no
/// share of their force, inequalities are regularised far more than they are.
fn snap() {
    #call(kind) inequalities()
        snap_{{ kind }}(k, row_terms[k] * per_force[k]);
    #endcall
    #if m
    #call rows()
        softness[k] *= select(YIELDING, 1.0, is_equality(k));
    #endcall
    progress.dual_regularisation = EXACT_REGULARISATION;
    #endif
    stop(relaxing(), SOLVED);
}
