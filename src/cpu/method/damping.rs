//! Adapts the damping, which softens every row so that `f32` can factor the Newton matrix.

use super::{measure::Errors, progress::Progress, state::Group};
use crate::{
    cpu::simd::{Arch, Lanes, Mask},
    phase,
};

impl<A: Arch> Group<A> {
    /// The damping to start with, given that of a problem with few rows.
    #[inline(always)]
    pub(super) fn first_damping(&self, damping: f64) -> f64 {
        damping * (self.shape.rows() as f64 / A::TUNING.few_rows).max(1.0)
    }
}

impl<A: Arch> Progress<A> {
    /// Damping leaves a primal residual behind, and too little of it lets rounding spoil the dual one.
    /// Moves it, in the lanes `which`, in favour of whichever the last step failed to reduce.
    #[inline(always)]
    pub(super) fn adapt_damping(&mut self, which: Mask<A>, errors: &Errors<A>) {
        let rows_fail = errors.primal.max(errors.complementarity).gt(1.0);
        let primal_stuck = rows_fail & errors.lag.gt(self.expected_primal.max(0.5));
        let dual_stuck =
            errors.dual.gt(self.expected_dual.max(primal_stuck.select(errors.lag, 0.0)).max(1.0))
                & !self.phase.eq(phase::FEASIBILITY);
        let cut = errors.dual.le(A::TUNING.calm_dual).select(0.0625, 0.25);
        self.scale_damping(which, dual_stuck.select(3.0, primal_stuck.select(cut, 1.0)));
        which.assign(&mut self.expected_primal, errors.lag);
        which.assign(&mut self.expected_dual, errors.dual);
    }

    #[inline(always)]
    pub(super) fn scale_damping(&mut self, which: Mask<A>, factor: Lanes<A>) {
        let damping = (self.damping * factor).clamp(A::TUNING.min_damping, A::TUNING.max_damping);
        which.assign(&mut self.damping, damping);
    }
}
