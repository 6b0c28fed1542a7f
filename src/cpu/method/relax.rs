//! Moves a solution back up the central path to `kappa`.

use std::ops::Range;

use itertools::izip;

use super::{
    interior::over_step,
    rows::{Kind, Rows, each_kind},
    state::Group,
};
use crate::{
    Kappa, Status,
    cpu::simd::{Ahead, Arch, Lanes, Mask, largest, poison, vectorized},
    derivative::Relaxation,
    phase,
};

impl<A: Arch> Group<A> {
    /// Loads `problems` and leaves the iterate at their relaxed points.
    pub fn relax(&mut self, job: &Relaxation<'_, A::Real>, problems: &Range<usize>) {
        self.load_problem(&job.batch, problems, A::TUNING.noise);
        self.scale();
        let forward = self.load_point(&job.point, problems);
        vectorized!(self.zero, {
            let (k, solved) = (A::TUNING, forward.eq(Status::Solved));
            self.progress.stop(!solved, Status::InvalidInput);
            self.progress.begin(self.progress.running(), phase::RELAXING);
            self.progress.dual_regularisation = self.zero + k.relax_regularisation;
            self.residuals();
            let ahead = &mut Ahead::after(&job.batch, problems);
            if job.kappa != Kappa::NONE {
                let mu = match job.kappa {
                    Kappa::Absolute(kappa) => self.scales.cost * kappa,
                    Kappa::Relative => self.relative_kappa(),
                };
                let mu = mu.clamp(k.min_barrier, k.far);
                self.recentre(mu);
                for step in 0..k.relax_iterations as u32 {
                    if !self.progress.running().any() {
                        break;
                    }
                    self.relax_step(mu, step == 0 || step >= k.steps_on_one_softness as u32, ahead);
                }
                self.progress.stop(self.progress.running(), Status::Inaccurate);
            } else {
                self.snap();
                self.progress.stop(self.progress.running(), Status::Solved);
            }
            ahead.finish();
            self.kinds.two_sided.release(&mut self.rows.z, self.two_sided, self.zero);
            self.kinds.bounds.release(&mut self.rows.z, self.x.len(), self.zero);
            let finite = (poison(self.zero, &self.x) + poison(self.zero, &self.rows.z)).eq(0.0);
            (self.has_relaxed_point() & !finite).assign(&mut self.progress.status, Status::NumericalError);
            (!solved).assign(&mut self.progress.status, forward);
        })
    }

    /// The lanes that were solved and have been relaxed, accurately or not.
    #[inline(always)]
    pub(super) fn has_relaxed_point(&self) -> Mask<A> {
        self.progress.phase.eq(phase::RELAXING) & self.progress.status.le(Status::Inaccurate)
    }

    /// One Newton step towards products of `mu`. Stops the lanes where it was full and small.
    #[inline(always)]
    fn relax_step(&mut self, mu: Lanes<A>, resize: bool, ahead: &mut Ahead<'_>) {
        let (k, running) = (A::TUNING, self.progress.running());
        self.residuals();
        let (x_size, z_size) = self.overall_sizes();
        if resize {
            self.find_sizes(running, x_size);
        }
        let tight = running & self.has_tight_row();
        if tight.any() {
            self.sharpen_primal_residual(
                tight,
                #[inline(always)]
                |rows, i| -rows.compliance[i].mul_add(rows.z[i], rows.d[i]),
            );
        }
        self.weigh();
        self.aim(mu, None);
        self.factor(ahead);
        self.solve_projected();
        let inside = self.complete();
        self.advance(running, over_step(inside), mu * k.raised_product, x_size / z_size);

        let (second_order, lag) = self.step_errors(mu, x_size);
        let progress = &mut self.progress;
        let (full, small) = (
            inside.ge(1.0),
            second_order.max(largest(self.zero, &self.dx) / x_size).lt(k.derivative_tolerance),
        );
        let converging = second_order.lt(progress.last_dual.max(k.derivative_tolerance) * k.quadratic);
        progress.stop(full & small & converging & lag.lt(1.0), Status::Solved);
        progress.stop(!poison(self.zero, &self.x).eq(0.0), Status::NumericalError);
        let lagging =
            full & second_order.lt(k.quadratic) & lag.gt((progress.last_primal * k.progress).max(1.0));
        progress.scale_regularisation(progress.running() & lagging, self.zero + k.adaptation.recip());
        (progress.last_dual, progress.last_primal) = (second_order, lag);
        progress.iterations += running.select(1.0, 0.0);
    }

    /// The lanes with a slack so small that the rounding of `Cx` could decide how rows share a force.
    #[inline(always)]
    fn has_tight_row(&mut self) -> Mask<A> {
        let mut tight = self.zero.lt(0.0);
        each_kind!(self.kinds, margins(&mut self.rows, &mut self.zero.clone()));
        let Rows { margin, z, softness, compliance, .. } = &self.rows;
        for (margin, z, softness, &compliance) in izip!(margin, z, softness, compliance) {
            tight = tight | (margin.gt(0.0) & margin.lt(*z * softness.mul_add(A::TUNING.tight, -compliance)));
        }
        tight
    }

    /// What the last step left undone: the worst second-order term, over `mu`, and the worst residual that
    /// regularisation left on a row, over what its slack allows.
    #[inline(always)]
    fn step_errors(&mut self, mu: Lanes<A>, x_size: Lanes<A>) -> (Lanes<A>, Lanes<A>) {
        let (k, mut second_order, mut lag) = (A::TUNING, self.zero, self.zero);
        each_kind!(self.kinds, margins(&mut self.rows, &mut second_order));
        let Rows { margin, z, dz, softness, compliance, .. } = &self.rows;
        for (&margin, z, dz, softness, &compliance) in izip!(margin, z, dz, softness, compliance) {
            let slack = z.abs().mul_add(compliance, margin.gt(0.0).select(margin, x_size * k.lag_share));
            lag = lag.max(
                dz.abs()
                    * softness.mul_add(self.progress.dual_regularisation, -compliance)
                    * slack.rough_recip(),
            );
        }
        (second_order / mu, lag * k.lag_share.recip())
    }

    /// For `kappa = 0`: makes each row exactly inactive, active or violated, as the termination check would class it.
    ///
    /// An inequality that the equalities hold on its bound has no say in the derivative. So that it takes no
    /// share of their force, inequalities are regularised far more than they are.
    #[inline(always)]
    fn snap(&mut self) {
        let (k, m) = (A::TUNING, self.shape.equalities);
        self.find_sizes(self.progress.running(), self.overall_sizes().0);
        each_kind!(self.kinds, snap(&mut self.rows));
        if m > 0 {
            self.progress.dual_regularisation = self.zero + k.exact_regularisation;
            for softness in &mut self.rows.softness[m..] {
                *softness *= k.yielding;
            }
        }
    }
}
