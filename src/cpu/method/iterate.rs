//! Mehrotra's predictor-corrector iteration.

use super::{
    linesearch::bold_length,
    measure::{Errors, Glance, Limits},
    state::Group,
};
use crate::{
    Status,
    cpu::simd::{Ahead, Arch, Mask, largest, vectorized},
    phase,
};

impl<A: Arch> Group<A> {
    /// Iterates until at most `stragglers` lanes are still running. They leave before their step, and
    /// judging an iterate again changes nothing.
    pub fn iterate(&mut self, stragglers: u32, limits: Limits, ahead: &mut Ahead<'_>) {
        vectorized!(self.zero, {
            while self.progress.running().count() > stragglers {
                self.residuals();
                let glance = self.glance();
                let (mut stepping, due) = self.sort(&glance, stragglers, limits);
                let (mut restart, mut held) = (due, due);
                if due.any() {
                    let errors = self.examine(due, &glance, limits);
                    restart = self.judge(due, &glance, &errors, limits);
                    if self.progress.running().count() > stragglers {
                        self.progress.adapt_damping(due & !restart, &errors);
                    }
                    stepping = self.progress.running() & !restart;
                    let (iterations, residual) = (self.progress.iterations, errors.primal.max(errors.dual));
                    held = due & self.kinds.cones.gap_is_ahead(iterations, residual, errors.complementarity);
                }
                if self.progress.running().count() > stragglers && stepping.any() {
                    self.step(stepping, held, &glance, ahead);
                }
                if restart.any() {
                    self.restart(restart, &glance, ahead);
                }
            }
        })
    }

    /// Takes one predictor-corrector step in the lanes `which`. In those that are `held`, the gap falls slowly.
    #[inline(always)]
    fn step(&mut self, which: Mask<A>, held: Mask<A>, glance: &Glance<A>, ahead: &mut Ahead<'_>) {
        let (k, bold) = (A::TUNING, self.progress.phase.le(phase::BOLD));
        let [gap, pairs] = self.weigh();
        self.factor(ahead);

        // The affine step says how much centring is needed.
        let (reach, left) = self.predict(gap);
        let mean = gap / pairs.max(1.0);
        let share = (left * left * bold.select(k.bold_centring, left)).max(held.select(k.held_share, 0.0));
        let target = (mean * share).max(k.min_barrier);

        // The combined step.
        let inside = self.correct(target, bold.select((reach * k.bold_correction).min(1.0), reach));

        // A bold step crosses the boundary, and is brought back to about where a careful one would end.
        let (length, short) = (bold.select(bold_length(inside), inside), -inside + 1.0);
        let product = bold.select((short * short).mul_add(mean, target) * k.bold_product, 0.0);
        self.advance(which, length, product, glance.softness());
        self.progress.note_step(which, length, largest(self.zero, &self.dx) / glance.x_size);
    }

    /// Returns the lanes that step on after a glance, and those to examine now. A lane that is due for its
    /// first examination waits for the others, since one examination costs as much as one for all.
    #[inline(always)]
    fn sort(&mut self, glance: &Glance<A>, stragglers: u32, limits: Limits) -> (Mask<A>, Mask<A>) {
        let (k, progress) = (A::TUNING, &mut self.progress);
        let rough = progress.in_phase(phase::ROUGH);
        progress.note_error(rough & glance.sound, glance.error());
        let promising = glance.sound
            & glance.error().gt(k.glance_share * limits.unit)
            & progress.stalled.lt(k.glance_patience)
            & progress.iterations.lt(k.glance_iterations.min(limits.max_iterations));
        (rough & !promising).assign(&mut progress.phase, phase::WAITING);
        (rough & !promising).assign(&mut progress.mark, k.huge);

        let rough = rough & promising;
        let now =
            rough.count() <= stragglers || (progress.running() & progress.phase.gt(phase::WAITING)).any();
        (rough, progress.running() & !rough & self.zero.lt(f64::from(now)))
    }

    /// Stops those of the examined lanes `which` whose outcome is known, and returns those that must start
    /// again.
    #[inline(always)]
    fn judge(&mut self, which: Mask<A>, glance: &Glance<A>, errors: &Errors<A>, limits: Limits) -> Mask<A> {
        let (k, sound) = (A::TUNING, which & glance.sound);
        (which & self.progress.phase.eq(phase::WAITING)).assign(&mut self.progress.phase, phase::BOLD);
        let (bold, seeking) =
            (self.progress.phase.eq(phase::BOLD), self.progress.phase.eq(phase::FEASIBILITY));
        let error = seeking.select(errors.primal, errors.worst());
        self.keep_if_best(sound & !seeking, errors, limits);
        self.progress.stop(sound & error.le(limits.goal) & seeking, Status::Unbounded);
        self.progress.stop(sound & error.le(limits.goal), Status::Solved);
        if !(which & self.progress.running()).any() {
            return which & self.progress.running();
        }

        let infeasible =
            self.certify_infeasible(sound & self.progress.running() & errors.primal.gt(1.0), limits);
        self.progress.stop(infeasible, Status::Infeasible);
        self.progress.stop(which & self.progress.iterations.ge(limits.max_iterations), Status::MaxIterations);
        let ray = self.certify_ray(sound & self.progress.running() & !seeking, glance, limits);

        let (damping, progress) = (self.first_damping(k.damping), &mut self.progress);
        progress.note_error_and_gap(sound, error, errors.gap);
        let stuck = which & !ray & (!glance.sound | progress.stalled.ge(k.patience));
        progress.stop(stuck & !bold, Status::Inaccurate);
        let abandoned =
            which & progress.running() & bold & !ray & (stuck | progress.iterations.ge(k.bold_iterations));
        progress.begin(abandoned, phase::CAREFUL, damping);
        progress.begin(ray, phase::FEASIBILITY, damping);
        abandoned | ray
    }

    /// Notes the errors of the lanes among `which` whose iterate is the best so far, and keeps that iterate
    /// if anything may yet change it.
    #[inline(always)]
    pub(super) fn keep_if_best(&mut self, which: Mask<A>, errors: &Errors<A>, limits: Limits) {
        let progress = &mut self.progress;
        let better =
            which & errors.worst().lt(progress.primal.max(progress.dual).max(progress.complementarity));
        better.assign(&mut progress.primal, errors.primal);
        better.assign(&mut progress.dual, errors.dual);
        better.assign(&mut progress.complementarity, errors.complementarity);
        let kept = better & (errors.worst().gt(limits.goal) | progress.iterations.eq(0.0));
        if kept.any() {
            kept.copy(&mut self.best_x, &self.x);
            kept.copy(&mut self.rows.best_z, &self.rows.z);
        }
    }

    /// Starts the lanes `which` from cold. An attempt that was abandoned has shown how large `x` and `z` are,
    /// so the careful one starts no nearer the boundary than that.
    #[inline(always)]
    fn restart(&mut self, which: Mask<A>, glance: &Glance<A>, ahead: &mut Ahead<'_>) {
        let learnt = glance.sound & self.progress.phase.eq(phase::CAREFUL);
        self.start_cold(which, learnt.select((glance.x_size * glance.z_size).min(1e8), 0.0), ahead);
    }
}
