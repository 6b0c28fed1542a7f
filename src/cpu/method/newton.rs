//! Newton's method on the active rows, with an exact linesearch.
//!
//! A compliant row's force follows from `x`, which leaves a convex cost in `x` alone. A hard row is given a small
//! compliance, about its present multiplier, and that multiplier is updated by each full step: the method of
//! multipliers.

use itertools::izip;

use super::{
    rows::{Kind, each_kind},
    state::Group,
    termination::{Errors, Estimate, Limits},
};
use crate::{
    cpu::simd::{Ahead, Arch, Lanes, Mask, largest, vectorized},
    phase,
    settings::Attempt,
};

impl<A: Arch> Group<A> {
    /// Takes one step in the lanes `which`. Where it is small, it is their last; a start that was already solved does not move.
    pub(super) fn newton_step(
        &mut self,
        which: Mask<A>,
        estimate: &Estimate<A>,
        errors: &Errors<A>,
        limits: Limits,
        ahead: &mut Ahead<'_>,
    ) {
        vectorized!(self.zero, {
            let seeking = self.progress.seeking();
            self.progress.adapt_regularisation(which, errors);
            self.find_give();
            if seeking.any() {
                for i in 0..self.rows.z.len() {
                    let give = self.auxiliary_compliance(i);
                    seeking.assign(&mut self.rows.give[i], give);
                }
                // An auxiliary problem has many solutions, among which rounding must not wander.
                let hold =
                    self.progress.phase.eq(phase::SEEKING_RAY).select(A::TUNING.dual_regularisation, 1.0);
                for added in &mut self.primal_regularisation {
                    seeking.assign(added, hold);
                }
            }
            each_kind!(self.kinds, pose_newton(which, &mut self.rows));
            self.factor(ahead);
            self.solve_projected();
            self.find_dz();
            if limits.attempt == Attempt::First {
                let loose = self.is_swamped(estimate.x_size.max(largest(self.zero, &self.dx)), true);
                which.assign(&mut self.progress.loose, loose.select(1.0, 0.0));
            }
            let close = which & self.progress.in_phase(phase::NEWTON) & errors.worst().le(limits.tolerance);
            if close.any() {
                let small = close & self.step_size(errors, limits).le(limits.tolerance);
                let moving = small & self.progress.iterations.gt(0.0);
                self.move_along(moving, self.zero + 1.0, moving);
                self.keep(small, errors);
                self.accept(small, errors, estimate, limits);
            }

            let which = which & self.progress.running();
            let (length, full) = self.linesearch(which, estimate.x_size, limits);
            self.move_along(which, length, full);
            self.progress.note_newton_step(which, length, full, errors);
        })
    }

    /// The largest entry of the step: in `x` over that variable's size, or in `z` over the terms that it acts on. Hard rows
    /// may share a force in many ways, so for them it is enough that the residual behind their step is within `proof`.
    /// Rows that contradict each other take no step, so their residual counts as one.
    #[inline(always)]
    fn step_size(&self, errors: &Errors<A>, limits: Limits) -> Lanes<A> {
        let mut most = errors.primal * A::TUNING.progress.recip();
        for (dx, sizes) in self.dx.iter().zip(&self.variable_sizes) {
            most = most.max(dx.abs() / sizes.value);
        }
        let share = (self.progress.dual_regularisation * (limits.tolerance / limits.proof)).min(1.0);
        for (dz, sizes, compliance) in izip!(&self.rows.dz, &self.rows.sizes, &self.rows.compliance) {
            most = most.max(dz.abs() * sizes.per_force * compliance.gt(0.0).select(1.0, share));
        }
        most
    }

    /// Finds where the cost's slope along the step vanishes, by Newton's method in a bracket. Returns that length, and
    /// the lanes among `which` where the full step will do.
    #[inline(always)]
    fn linesearch(&mut self, which: Mask<A>, x_size: Lanes<A>, limits: Limits) -> (Lanes<A>, Mask<A>) {
        let (k, zero, bends) = (A::TUNING, self.zero, &mut self.scratch[0]);
        self.Q.times::<false>(&self.dx, bends);
        let [mut slope, mut curvature] = [zero; 2];
        for (&dx, &bend, residual, added) in
            izip!(&self.dx, &*bends, &self.dual_residual, &self.primal_regularisation)
        {
            (slope, curvature) =
                (residual.mul_add(dx, slope), added.mul_add(dx, bend).mul_add(dx, curvature));
        }
        let mut first = slope;
        for (rhs, &moved) in self.rows.rhs.iter().zip(&self.rows.C_dx) {
            first = rhs.mul_add(moved, first);
        }
        let flat = first.abs().mul_add(k.flat_slope, self.slope_noise(limits));
        let per_step = largest(zero, &self.dx).max(k.tiny).recip();
        let most = (x_size.max(1.0) * k.large * per_step).min(k.far);

        let (mut length, mut low, mut high) = (most.min(1.0), zero, zero + k.huge);
        let (mut searching, mut full) = (which, which & most.ge(1.0));
        for _ in 0..k.linesearch_trips as u32 {
            let mut found = [curvature.mul_add(length, slope), curvature];
            each_kind!(self.kinds, add_slope(&self.rows, length, &mut found));
            let ([slope, curvature], steep) = (found, searching & found[0].abs().gt(flat));
            (full, searching) = (full & !steep, steep & (slope.gt(0.0) | length.lt(most)));
            if !searching.any() {
                break;
            }
            (low, high) = (slope.lt(0.0).select(length, low), slope.lt(0.0).select(high, length));
            let root = length - slope / curvature.max(k.tiny);
            let between = (low.max(high * k.epsilon) * high.min(most)).sqrt();
            searching.assign(
                &mut length,
                (root.gt(low) & root.lt(high)).select(root, high.eq(k.huge).select(most, between)).min(most),
            );
        }
        // A step that a row has cut short goes just past it, where the rounding of `x` cannot hide that it was reached.
        let past = (x_size * (2.0 * k.epsilon) * per_step).min(k.flat_slope);
        (full.select(length, length + past), full)
    }

    /// What rounding is likely to add to that slope: through the dual residual, and through the rows that push or are about to.
    #[inline(always)]
    fn slope_noise(&self, limits: Limits) -> Lanes<A> {
        let (rows, mut noise) = (&self.rows, self.zero);
        for (dx, sizes) in self.dx.iter().zip(&self.variable_sizes) {
            noise = dx.abs().mul_add(sizes.terms * limits.rounding, noise);
        }
        for (&weight, sizes, residual, &give) in
            izip!(&rows.weights, &rows.sizes, &rows.primal_residual, &rows.give)
        {
            let rounding = sizes.terms * limits.rounding;
            let at_kink = residual.abs().lt(rounding) & sizes.softness.gt(0.0);
            let doubt = residual.abs().min(rounding);
            noise = (at_kink.select(give.rough_recip(), weight) * doubt).mul_add(doubt, noise);
        }
        noise * A::TUNING.likely_rounding
    }

    /// Moves `x`, and where the step is `full`, `z` too. The forces that the step predicts are free of the rounding of `Cx`.
    #[inline(always)]
    fn move_along(&mut self, which: Mask<A>, length: Lanes<A>, full: Mask<A>) {
        for (x, dx) in self.x.iter_mut().zip(&self.dx) {
            which.assign(x, dx.mul_add(length, *x));
        }
        let (z, updated) = (&mut self.rows.z, &mut self.rows.scratch);
        for (updated, &z, &dz) in izip!(&mut *updated, &*z, &self.rows.dz) {
            *updated = z + dz;
        }
        each_kind!(self.kinds, admit(updated));
        self.kinds.two_sided.settle(updated, self.two_sided, full);
        full.copy(z, updated);
    }
}
