// Adapts the damping, which softens every row so that f32 can factor the Newton matrix.

/// Damping leaves a primal residual behind, and too little of it lets rounding spoil the dual one. Moves it
/// in favour of whichever the last step failed to reduce.
fn adapt_damping(which: bool, errors: Errors) {
    let rows_fail = max(errors.primal, errors.complementarity) > 1.0;
    let primal_stuck = rows_fail & (errors.lag > max(progress.expected_primal, 0.5));
    let dual_stuck = (errors.dual > max(max(progress.expected_dual, select(0.0, errors.lag, primal_stuck)), 1.0))
        & (progress.phase != FEASIBILITY);
    let cut = select(0.25, 0.0625, errors.dual <= CALM_DUAL);
    scale_damping(which, select(select(1.0, cut, primal_stuck), 3.0, dual_stuck));
    progress.expected_primal = select(progress.expected_primal, errors.lag, which);
    progress.expected_dual = select(progress.expected_dual, errors.dual, which);
}

fn scale_damping(which: bool, by: f32) {
    progress.damping = select(progress.damping, clamp(progress.damping * by, MIN_DAMPING, MAX_DAMPING), which);
}
