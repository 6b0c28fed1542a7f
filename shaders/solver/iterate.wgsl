// Mehrotra's predictor-corrector iteration.

/// Settles what can be settled without iterating. Returns whether the problem needs a cold start.
fn start(at_origin: bool, try_warm: bool) -> bool {
    kept[seat].best_x = Variables();
    kept[seat].best_z = Rows();
    var warm = false;
    if together(running()) {
        check_convexity();
        stop(at_origin, SOLVED);
        progress.primal = select(0.0, HUGE, running());
        #if warm
        if together(try_warm && running()) {
            warm = start_warm();
        }
        #endif
    }
    begin(BOLD);
    return !warm;
}

// What the iteration does next.
const STEP = 0u;
const RESTART = 1u;
const SEARCH = 2u;

/// Iterates, from a cold start if `cold`, until the problem stops or has taken `pause` iterations.
/// The rare work is outside the inner loop, because some drivers run every branch of a loop.
fn iterate(cold: bool, pause: f32) {
    var next = select(STEP, RESTART, cold);
    for (var attempt = 0; attempt <= {{ most_iterations }}; attempt++) {
        if together(next == RESTART) {
            start_cold();
        }
        for (var trip = 0; trip <= {{ most_iterations }}; trip++) {
            residuals();
            let measure = measure_iterate();
            next = judge(measure);
            if together(!running() || next != STEP || progress.iterations >= pause) {
                break;
            }
            take_step(measure);
        }
        if together(next == STEP) {
            break;
        }
        if together(next == SEARCH) {
            stop(certify_infeasible(), INFEASIBLE);
        }
    }
}

/// Remembers the iterate, if `condition` holds and it is the best so far.
fn keep_if_best(condition: bool, measure: Measure) {
    if condition && measure.error < max(max(progress.primal, progress.dual), progress.complementarity) {
        progress.primal = measure.primal;
        progress.dual = measure.dual;
        progress.complementarity = measure.complementarity;
        kept[seat].best_x = x;
        kept[seat].best_z = z;
    }
}

/// Stops the problem if its outcome is known, and returns what to do next. Judging an iterate twice
/// changes nothing.
fn judge(measure: Measure) -> u32 {
    let bold = progress.phase == BOLD;
    let seeking = progress.phase == FEASIBILITY;
    let error = select(measure.error, measure.primal, seeking);
    keep_if_best(running() && measure.sound && !seeking, measure);
    stop(measure.sound && error <= 1.0, select(SOLVED, UNBOUNDED, seeking));
    if together(looks_infeasible(measure)) {
        return SEARCH;
    }
    stop(progress.iterations >= settings.max_iterations, MAX_ITERATIONS);
    let ray = certify_ray(measure);

    if measure.sound && error < progress.mark * 0.9 {
        progress.mark = error;
        progress.stalled = 0.0;
    }
    let patience = select(select(PATIENCE_FAR, PATIENCE_NEAR, progress.mark < 100.0), PATIENCE_BOLD, bold);
    let stuck = !ray && (!measure.sound || progress.stalled >= patience);
    stop(stuck && !bold, INACCURATE);
    let restart = ray || (running() && bold && (stuck || progress.iterations >= BOLD_ITERATIONS));
    if restart {
        begin(select(CAREFUL, FEASIBILITY, ray));
    }
    return select(STEP, RESTART, restart);
}

/// Takes one predictor-corrector step. A bold one may cross the boundary, and is brought back.
fn take_step(measure: Measure) {
    #call variables()
        residual[k] = select(residual[k], Qx[k] + force[k], progress.phase == FEASIBILITY);
    #endcall
    progress.damping = adapt_damping(measure);
    let stiffness = measure.z_size / measure.x_size;
    let delta = progress.damping / stiffness;
    let gap = find_gap(measure.x_size);
    let bold = progress.phase == BOLD;
    #if stash
    kept[seat].parked = progress;
    #endif
    weigh(delta);
    factor(stiffness * RIDGE, RIDGE_SHARE);

    let predicted = predict();
    let reach = predicted.reach;
    let left = saturate(reach * reach * predicted.cross / max(gap.total, TINY) - reach + 1.0);
    let mean = gap.total / gap.pairs;
    let lowest = max(measure.dual_allowance * measure.x_size * (1e-6 * settings.tolerance), MIN_BARRIER);
    let goal = max(left * left * select(left, BOLD_CENTRING, bold) * mean, lowest);
    let shrink = correct(goal, select(reach, min(reach * BOLD_CORRECTION, MAX_CORRECTION), bold));

    let fraction = 1.0 - clamp(left, MIN_MARGIN, MAX_MARGIN);
    let inside = fraction / max(shrink, fraction);
    let alpha = select(inside, bold_length(inside), bold);
    let least = select(0.0, ((1.0 - inside) * (1.0 - inside) * mean + goal) * BOLD_PRODUCT, bold);
    // A step that overflowed is not taken, and counts as a failure that more damping may mend.
    let moved = norms(dx, dz);
    let taken = max(moved.x, moved.y) < HUGE;
    if taken {
        advance(alpha, least, stiffness);
    }

    #if stash
    progress = kept[seat].parked;
    #endif
    let lag = delta * moved.y;
    progress.expected_dual = select(0.0, (1.0 - 0.9 * alpha) * measure.dual_norm, taken);
    progress.lag = select(0.0, lag * alpha, taken && lag > 0.1 * gap.primal_norm);
    progress.iterations += 1.0;
    progress.stalled += 1.0;
}

/// Damping leaves a primal residual behind, and too little of it lets rounding spoil the dual one.
/// Moves it in favour of whichever the last step failed to reduce.
fn adapt_damping(measure: Measure) -> f32 {
    let lag = progress.lag / (measure.x_size * (ROW_SHARE * settings.tolerance));
    let primal_stuck = lag > 0.5 && max(measure.primal, measure.complementarity) > 1.0;
    let dual_stuck = measure.dual_norm > progress.expected_dual
        && measure.dual > max(select(0.0, lag, primal_stuck), 1.0)
        && progress.phase != FEASIBILITY;
    return clamp(progress.damping * select(select(1.0, 0.25, primal_stuck), 4.0, dual_stuck), MIN_DAMPING, MAX_DAMPING);
}

struct Gap {
    /// The sum of the products s z and t u, and their number.
    total: f32,
    pairs: f32,
    /// The largest Cx + s - t - d among rows that are near.
    primal_norm: f32,
}

fn find_gap(x_size: f32) -> Gap {
    var total = 0.0;
    var soft = 0.0;
    var norm = 0.0;
    #call rows(end=m)
        norm = max(norm, abs(excess[k]));
    #endcall
    #call rows(first=m)
        total += s[k] * z[k];
        #if elastic
        total += t[k] * u[k];
        soft += f32(t[k] > 0.0);
        #endif
        norm = max(norm, select(0.0, abs(excess[k] + s[k]{{ " - t[k]" if elastic else "" }}), s[k] < x_size));
    #endcall
    #if elastic
    soft = all_sum(soft);
    #endif
    return Gap(all_sum(total), soft + max(R - M, 1), all_max(norm));
}
