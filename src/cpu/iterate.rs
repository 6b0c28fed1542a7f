//! Mehrotra's predictor-corrector iteration.

use std::ops::Range;

use itertools::izip;

use super::{
    ahead::Ahead,
    group::{Group, phase},
    kkt::bold_length,
    lanes::{Arch, Lanes, Mask, largest, poison, vectorized},
    measure::Measure,
};
use crate::{Batch, Status, point::PointViews};

/// The settings, with defaults filled in.
#[derive(Clone, Copy, Debug)]
pub struct Limits {
    pub(super) tolerance: f64,
    pub(super) max_iterations: f64,
}

impl<A: Arch> Group<A> {
    /// Loads `problems` and finds their starting points.
    pub fn start(
        &mut self,
        batch: &Batch<'_, A::Real>,
        warm_start: Option<&PointViews<'_, A::Real>>,
        problems: &Range<usize>,
        limits: Limits,
        ahead: &mut Ahead<'_>,
    ) {
        vectorized!(self.zero, {
            let at_origin = self.prepare(batch, problems);
            self.check_convexity();
            self.best_x.fill(self.zero);
            self.best_z.fill(self.zero);
            self.stop(at_origin, Status::Solved);
            self.running().assign(&mut self.progress.primal, A::TUNING.huge);
            let mut cold = self.running();
            self.begin(cold, phase::BOLD);
            if let Some(point) = warm_start {
                cold = cold & !self.start_warm(point, problems, limits.tolerance);
            }
            if cold.any() {
                self.start_cold(cold, ahead);
            }
        })
    }

    /// Iterates until at most `stragglers` lanes are still running.
    pub fn iterate(&mut self, stragglers: u32, limits: Limits, ahead: &mut Ahead<'_>) {
        vectorized!(self.zero, {
            while self.running().bits().count_ones() > stragglers {
                self.residuals();
                let measure = self.measure(limits.tolerance);
                let restart = self.judge(&measure, limits);
                let stepping = self.running() & !restart;
                // Stragglers leave before their step; the pool measures them again, to no effect.
                if self.running().bits().count_ones() > stragglers && stepping.any() {
                    self.step(stepping, &measure, limits.tolerance, ahead);
                }
                if restart.any() {
                    self.start_cold(restart, ahead);
                }
            }
        })
    }

    /// Remembers the iterate in the lanes among `which` where it is the best so far.
    #[inline(always)]
    pub fn keep_if_best(&mut self, which: Mask<A>, measure: &Measure<A>) {
        let progress = &mut self.progress;
        let better =
            which & measure.error().lt(progress.primal.max(progress.dual).max(progress.complementarity));
        better.assign(&mut progress.primal, measure.primal);
        better.assign(&mut progress.dual, measure.dual);
        better.assign(&mut progress.complementarity, measure.complementarity);
        for (best, &x) in self.best_x.iter_mut().zip(&self.x) {
            better.assign(best, x);
        }
        for (best, &z) in self.best_z.iter_mut().zip(&self.z) {
            better.assign(best, z);
        }
    }

    /// Stops the lanes whose outcome is known, and returns those that must start again. Judging an
    /// iterate twice changes nothing.
    #[inline(always)]
    fn judge(&mut self, measure: &Measure<A>, limits: Limits) -> Mask<A> {
        let k = A::TUNING;
        let (bold, seeking) =
            (self.progress.phase.eq(phase::BOLD), self.progress.phase.eq(phase::FEASIBILITY));
        let error = seeking.select(measure.primal, measure.error());
        self.keep_if_best(self.running() & measure.sound & !seeking, measure);
        self.stop(measure.sound & error.le(1.0) & seeking, Status::Unbounded);
        self.stop(measure.sound & error.le(1.0), Status::Solved);

        let suspect = self.looks_infeasible(self.running() & measure.sound, measure);
        if suspect.any() {
            let infeasible = self.certify_infeasible(suspect, measure, limits.tolerance);
            self.stop(infeasible, Status::Infeasible);
        }
        self.stop(self.progress.iterations.ge(limits.max_iterations), Status::MaxIterations);
        let ray = self.certify_ray(self.running() & measure.sound & !seeking, measure, limits.tolerance);

        let progress = &mut self.progress;
        let progressed = measure.sound & error.lt(progress.mark * 0.9);
        progressed.assign(&mut progress.mark, error);
        progressed.assign(&mut progress.stalled, 0.0);
        let patience =
            bold.select(k.patience_bold, progress.mark.lt(100.0).select(k.patience_near, k.patience_far));
        let stuck = !ray & (!measure.sound | progress.stalled.ge(patience));
        let slow = !ray & progress.iterations.ge(k.bold_iterations);
        self.stop(stuck & !bold, Status::Inaccurate);
        let abandoned = self.running() & bold & (stuck | slow);
        if (abandoned | ray).any() {
            self.begin(abandoned, phase::CAREFUL);
            self.begin(ray, phase::FEASIBILITY);
        }
        abandoned | ray
    }

    /// Takes one predictor-corrector step in the lanes `which`.
    #[inline(always)]
    fn step(&mut self, which: Mask<A>, measure: &Measure<A>, tolerance: f64, ahead: &mut Ahead<'_>) {
        let k = A::TUNING;
        let seeking = self.progress.phase.eq(phase::FEASIBILITY);
        if seeking.any() {
            for (residual, &qx, &force) in izip!(&mut self.residual, &self.Qx, &self.force) {
                seeking.assign(residual, qx + force);
            }
        }
        let damping = self.adapt_damping(measure, tolerance);
        let stiffness = measure.z_size / measure.x_size;
        let delta = damping / stiffness;
        self.weigh(delta);
        self.factor(stiffness * k.ridge, k.ridge_share, ahead);
        let (gap, pairs, primal_norm) = self.gap(measure.x_size);

        let bold = self.progress.phase.eq(phase::BOLD);
        let (reach, cross) = self.predict();
        let left = ((reach * reach * cross / gap.max(k.tiny)) - reach + 1.0).clamp(0.0, 1.0);
        let floor = (measure.dual_allowance * measure.x_size * (1e-6 * tolerance)).max(k.min_barrier);
        let mean = gap / pairs;
        let target = (left * left * bold.select(k.bold_centring, left) * mean).max(floor);
        let shrink =
            self.correct(target, bold.select((reach * k.bold_correction).min(k.max_correction), reach));

        let fraction = -left.clamp(k.min_margin, k.max_margin) + 1.0;
        let inside = fraction / shrink.max(fraction);
        let alpha = bold.select(bold_length(inside), inside);
        let short = -inside + 1.0;
        let least = bold.select((short * short).mul_add(mean, target) * k.bold_product, 0.0);
        // A step that overflowed is not taken, and counts as a failure that more damping may mend.
        let taken = which & (poison(self.zero, &self.dx) + poison(self.zero, &self.dz)).eq(0.0);
        self.advance(taken, alpha, least, stiffness);

        let lag = delta * largest(self.zero, &self.dz);
        let progress = &mut self.progress;
        which.assign(&mut progress.damping, damping);
        which.assign(
            &mut progress.expected_dual,
            taken.select(alpha.mul_add(-0.9, 1.0) * measure.dual_norm, 0.0),
        );
        which.assign(&mut progress.lag, (taken & lag.gt(primal_norm * 0.1)).select(lag * alpha, 0.0));
        progress.iterations += which.select(1.0, 0.0);
        progress.stalled += which.select(1.0, 0.0);
    }

    /// Damping leaves a primal residual behind, and too little of it lets rounding spoil the dual
    /// one. Moves it in favour of whichever the last step failed to reduce.
    #[inline(always)]
    fn adapt_damping(&self, measure: &Measure<A>, tolerance: f64) -> Lanes<A> {
        let (k, progress) = (A::TUNING, &self.progress);
        let lag = progress.lag / (measure.x_size * (k.row_share * tolerance));
        let primal_stuck = lag.gt(0.5) & measure.primal.max(measure.complementarity).gt(1.0);
        let dual_stuck = measure.dual_norm.gt(progress.expected_dual)
            & measure.dual.gt(primal_stuck.select(lag, 0.0).max(1.0))
            & !progress.phase.eq(phase::FEASIBILITY);
        let factor = dual_stuck.select(4.0, primal_stuck.select(0.25, 1.0));
        (progress.damping * factor).clamp(k.min_damping, k.max_damping)
    }

    /// The sum of the products `s z` and `t u`, their number, and the largest `Cx + s - t - d` among
    /// rows that are near.
    #[inline(always)]
    fn gap(&self, x_size: Lanes<A>) -> (Lanes<A>, Lanes<A>, Lanes<A>) {
        let m = self.equalities;
        let (mut gap, mut pairs) = (self.zero, self.zero + self.pull_s.len().max(1) as f64);
        let mut norm = largest(self.zero, &self.excess[..m]);
        for (i, (row, &z, &excess)) in izip!(&self.rows[m..], &self.z[m..], &self.excess[m..]).enumerate() {
            gap = row.s.mul_add(z, gap);
            let mut residual = excess + row.s;
            if let Some(soft) = self.elastic.get(i) {
                gap = soft.t.mul_add(soft.u, gap);
                pairs += soft.rho.gt(0.0).select(1.0, 0.0);
                residual -= soft.t;
            }
            norm = row.s.lt(x_size).select(norm.max(residual.abs()), norm);
        }
        (gap, pairs, norm)
    }
}
