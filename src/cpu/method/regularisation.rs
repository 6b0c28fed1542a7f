//! Adapts the dual regularisation, which lets every row give way so that the Newton matrix can be factored.

use itertools::izip;

use super::{progress::Progress, state::Group, termination::Errors};
use crate::{
    cpu::simd::{Arch, Lanes, Mask},
    phase,
};

impl<A: Arch> Group<A> {
    /// Finds how far each row gives way in a step: by its compliance, or else by the regularisation.
    #[inline(always)]
    pub(super) fn find_give(&mut self) {
        let rows = &mut self.rows;
        for (give, &softness, &compliance) in izip!(&mut rows.give, &rows.softness, &rows.compliance) {
            *give = (softness * self.progress.dual_regularisation).max(compliance);
        }
    }
}

impl<A: Arch> Progress<A> {
    /// Regularisation leaves a primal residual behind, and too little of it lets rounding spoil the dual one.
    /// Moves it, in the lanes `which`, against the greater of the two, if the last step failed to reduce that.
    #[inline(always)]
    pub(super) fn adapt_regularisation(&mut self, which: Mask<A>, errors: &Errors<A>) {
        let (k, primal) = (A::TUNING, errors.of_rows());
        let factor = primal.gt(errors.dual).select(
            primal.gt(self.last_primal * k.progress).select(k.adaptation.recip(), 1.0),
            errors.dual.gt(self.last_dual * k.progress).select(k.adaptation, 1.0),
        );
        self.scale_regularisation(which & self.phase.eq(phase::NEWTON), factor);
    }

    /// Counts a Newton step. One that stiff rows have cut short is followed by one in which they give way more.
    #[inline(always)]
    pub(super) fn note_newton_step(
        &mut self,
        which: Mask<A>,
        length: Lanes<A>,
        full: Mask<A>,
        errors: &Errors<A>,
    ) {
        let k = A::TUNING;
        which.assign(&mut self.last_primal, full.select(errors.of_rows(), k.huge));
        which.assign(&mut self.last_dual, full.select(errors.dual, k.huge));
        self.scale_regularisation(which & length.lt(k.progress), length.splat(k.adaptation));
        self.note_step(which, full | (which & self.seeking()));
    }

    #[inline(always)]
    pub(super) fn scale_regularisation(&mut self, which: Mask<A>, factor: Lanes<A>) {
        let share = (self.dual_regularisation * factor)
            .clamp(A::TUNING.min_regularisation, A::TUNING.max_regularisation);
        which.assign(&mut self.dual_regularisation, share);
    }
}
