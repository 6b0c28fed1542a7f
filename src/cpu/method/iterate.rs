//! The main loop: the predictor-corrector until the solution is near, and then Newton's method.

use super::{
    state::Group,
    termination::{Errors, Estimate, Limits},
};
use crate::{
    Status,
    cpu::simd::{Ahead, Arch, Mask, vectorized},
    phase,
};

impl<A: Arch> Group<A> {
    /// Iterates until at most `stragglers` lanes are still running. They leave before their step, and judging an
    /// iterate again changes nothing. Newton's method waits until only half as many lanes are not ready for it.
    ///
    /// Returns whether the residuals of those that have stopped are up to date.
    pub fn iterate(&mut self, stragglers: u32, limits: Limits, ahead: &mut Ahead<'_>) -> bool {
        vectorized!(self.zero, {
            let mut measured = false;
            while self.progress.running().count() > stragglers {
                let cold = self.progress.in_phase(phase::COLD);
                if cold.any() {
                    self.start_cold(cold, limits, ahead);
                }
                self.residuals();
                let estimate = self.estimate();
                let before = self.progress.in_phase(phase::INTERIOR);
                let interior = self.leave_interior(&estimate, limits);
                if self.two_sided > 0 && (before & !interior).any() {
                    // A row's two sides may have pushed far harder than their net force, which would be lost in their rounding.
                    self.kinds.two_sided.settle(&mut self.rows.z, self.two_sided, before & !interior);
                    continue;
                }
                if interior.count() > stragglers / 2 {
                    self.interior_step(interior, &estimate, ahead);
                    continue;
                }

                let newton = self.progress.running() & !interior;
                self.find_sizes(newton, estimate.x_size);
                let errors = self.errors(estimate.x_size);
                let newton = newton & !self.seek_certificates(&estimate, &errors, limits);
                self.check_termination(newton, &estimate, &errors, limits);
                let newton = self.give_up(newton, &estimate, &errors, limits);
                measured = self.progress.running().count() <= stragglers || !newton.any();
                if !measured {
                    self.newton_step(newton, &estimate, &errors, limits, ahead);
                }
            }
            measured
        })
    }

    /// Ends the attempts among `which` that are out of time or have stalled, and returns the others. One that has not had a
    /// cold start gets it.
    #[inline(always)]
    fn give_up(
        &mut self,
        which: Mask<A>,
        estimate: &Estimate<A>,
        errors: &Errors<A>,
        limits: Limits,
    ) -> Mask<A> {
        let (k, progress) = (A::TUNING, &mut self.progress);
        if self.geometric {
            // The shapes will confirm this answer, or refuse it.
            let late = progress.iterations.ge(limits.max_iterations) | progress.stalled.ge(k.patience / 2.0);
            progress.stop(which & late & progress.best_error().le(k.near_if_slow), Status::Solved);
        }
        progress.stop(which & progress.iterations.ge(limits.max_iterations), Status::MaxIterations);
        let newton = which & progress.in_phase(phase::NEWTON);
        progress.note_error(newton & estimate.is_sound(), errors.worst());
        let late = progress.stalled.ge(k.patience) | progress.iterations.ge(progress.deadline);
        let stuck = newton & (late | !estimate.is_sound());
        progress.stop(stuck & progress.deadline.eq(k.huge), Status::Inaccurate);
        progress.begin(stuck, phase::COLD);
        which & progress.running() & !stuck
    }
}
