//! Starting points: cold from least squares, or straight into Newton's method.

use std::ops::Range;

use itertools::izip;

use super::{
    rows::{Kind, each_kind},
    state::Group,
    termination::Limits,
};
use crate::{
    Batch, Status,
    cpu::simd::{Ahead, Arch, Lanes, Mask, keep_only, largest, vectorized},
    phase,
    point::PointViews,
};

impl<A: Arch> Group<A> {
    /// Loads `problems`, settles those that need no iteration, and chooses how the others begin.
    pub fn start(
        &mut self,
        batch: &Batch<'_, A::Real>,
        warm_start: Option<&PointViews<'_, A::Real>>,
        problems: &Range<usize>,
        limits: Limits,
    ) {
        self.load_problem(batch, problems, limits.noise);
        self.check_triangles(batch, problems);
        let at_origin = self.scale();
        let given = warm_start.map(|point| self.load_point(point, problems));
        vectorized!(self.zero, {
            let k = A::TUNING;
            self.check_convexity(limits);
            self.answer_x.fill(self.zero);
            self.rows.answer_z.fill(self.zero);
            self.progress.stop(at_origin, Status::Solved);
            self.certify_crossed_bounds();
            let (running, soft) = (self.progress.running(), self.is_soft());
            running.assign(&mut self.progress.primal, k.huge);

            let warm = match given {
                Some(status) => running & self.is_worth_starting_from(status, soft, limits),
                None => self.zero.lt(0.0),
            };
            keep_only(warm, &mut self.x);
            keep_only(warm, &mut self.rows.z);
            self.progress.begin(running & (warm | soft), phase::NEWTON);
            self.progress.alarm = self.zero + k.large;
            self.progress.deadline = soft.select(k.patience, k.warm_steps);
            // Softer rows cut short fewer of a warm start's steps.
            self.progress.dual_regularisation = soft.select(1.0, k.adaptation) * limits.dual_regularisation;
        })
    }

    /// The lanes where every row that is on is compliant.
    #[inline(always)]
    fn is_soft(&self) -> Mask<A> {
        let mut soft = self.zero.lt(f64::from(self.rows.compliant || self.rows.z.is_empty()));
        for (compliance, scale) in self.rows.given_compliance().iter().zip(&self.rows.scale) {
            soft = soft & (compliance.gt(0.0) | scale.eq(0.0));
        }
        soft
    }

    /// The lanes where the point that has been loaded, with this `status`, is likely to save iterations.
    #[inline(always)]
    fn is_worth_starting_from(&mut self, status: Lanes<A>, soft: Mask<A>, limits: Limits) -> Mask<A> {
        self.residuals();
        let (k, estimate) = (A::TUNING, self.estimate());
        let given = status.ge(Status::Solved) & status.le(Status::MaxIterations) & estimate.is_sound();
        let near = estimate.error().le(limits.tolerance);
        given & (near | (estimate.x_size.lt(k.large) & (soft | estimate.residual.lt(k.warm_residual))))
    }

    /// Starts the lanes `which` from the least-squares fit of the rows, with far bounds weighing little,
    /// and every pair on the central path.
    pub(super) fn start_cold(&mut self, which: Mask<A>, limits: Limits, ahead: &mut Ahead<'_>) {
        vectorized!(self.zero, {
            let (k, zero) = (A::TUNING, self.zero);
            each_kind!(self.kinds, pose_start(&mut self.rows));
            for (rhs, &weight, &d) in izip!(&mut self.rows.rhs, &self.rows.weights, &self.rows.d) {
                *rhs = -(weight * d);
            }
            self.dual_residual.copy_from_slice(&self.q);
            self.primal_regularisation.fill(zero + k.start_regularisation);
            self.factor(ahead);
            self.solve_projected();
            which.copy(&mut self.x, &self.dx);

            let (mut size, m, rows) = (zero + k.epsilon, self.shape.equalities, &mut self.rows);
            for (residual, &moved, &d) in izip!(&mut rows.primal_residual, &rows.C_dx, &rows.d) {
                *residual = moved - d;
            }
            for (&residual, &weight) in rows.primal_residual[m..].iter().zip(&rows.weights[m..]) {
                size = size.max((residual * weight).abs());
            }
            let mu = size * size.max(largest(zero, &rows.rho)) * k.start_product;
            each_kind!(self.kinds, centre(which, rows, mu));

            let crowding = (self.shape.rows() as f64 / k.few_rows).max(1.0);
            which.assign(&mut self.progress.dual_regularisation, limits.dual_regularisation * crowding);
            which.assign(&mut self.progress.deadline, k.huge);
            which.assign(&mut self.progress.loose, 1.0);
            self.progress.begin(which, phase::INTERIOR);
        })
    }

    /// Puts every pair on the central path at `mu`, keeping its difference. Needs `primal_residual`.
    #[inline(always)]
    pub(super) fn recentre(&mut self, mu: Lanes<A>) {
        each_kind!(self.kinds, recentre(&mut self.rows, mu));
    }
}
