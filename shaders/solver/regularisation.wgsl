// Adapts the dual regularisation, which lets every row give way so that f32 can factor the Newton matrix.

/// How far a row gives way for a unit of force: by its compliance, or else by the regularisation.
fn regularised_give(k: u32) -> f32 {
    return max(softness[k] * progress.dual_regularisation, compliance(k));
}

fn scale_regularisation(which: bool, by: f32) {
    let share = clamp(progress.dual_regularisation * by, MIN_REGULARISATION, MAX_REGULARISATION);
    progress.dual_regularisation = select(progress.dual_regularisation, share, which);
}

#if "solve" in parts
/// Regularisation leaves a primal residual behind, and too little of it lets rounding spoil the dual one. Moves it
/// against the greater of the two, if the last step failed to reduce that.
fn adapt_regularisation(which: bool, errors: Errors) {
    let cut = select(1.0, 1.0 / ADAPTATION, error_of_rows(errors) > progress.last_primal * PROGRESS);
    let raise = select(1.0, ADAPTATION, errors.dual > progress.last_dual * PROGRESS);
    scale_regularisation(which & (progress.phase == NEWTON), select(raise, cut, error_of_rows(errors) > errors.dual));
}

/// Counts a Newton step. One that stiff rows have cut short is followed by one in which they give way more.
fn note_newton_step(which: bool, length: f32, full: bool, errors: Errors) {
    progress.last_primal = select(progress.last_primal, select(HUGE, error_of_rows(errors), full), which);
    progress.last_dual = select(progress.last_dual, select(HUGE, errors.dual, full), which);
    scale_regularisation(which & (length < PROGRESS), ADAPTATION);
    note_step(which, full | (which & seeking()));
}
#endif
