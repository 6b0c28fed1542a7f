//! Starting points: cold from least squares, warm from a given point.

use std::ops::Range;

use super::{
    measure::Limits,
    progress::phase,
    rows::{Row, for_rows},
    state::Group,
};
use crate::{
    Batch, Status,
    cpu::simd::{Ahead, Arch, Lanes, Mask, vectorized},
    point::PointViews,
};

impl<A: Arch> Group<A> {
    /// Loads `problems`, settles those that need no iteration, and finds the others' starting points.
    pub fn start(
        &mut self,
        batch: &Batch<'_, A::Real>,
        warm_start: Option<&PointViews<'_, A::Real>>,
        problems: &Range<usize>,
        limits: Limits,
        ahead: &mut Ahead<'_>,
    ) {
        self.load_problem(batch, problems);
        let at_origin = self.scale();
        vectorized!(self.zero, {
            self.check_convexity();
            self.best_x.fill(self.zero);
            self.best_z.fill(self.zero);
            self.progress.stop(at_origin, Status::Solved);
            let mut cold = self.progress.running();
            cold.assign(&mut self.progress.primal, A::TUNING.huge);
            self.progress.begin(cold, phase::ROUGH, self.first_damping(A::TUNING.damping));
            if let Some(point) = warm_start {
                cold = cold & !self.start_warm(point, problems, limits);
            }
            if cold.any() {
                self.start_cold(cold, self.zero, ahead);
            }
        })
    }

    /// Starts the lanes `which` from the least-squares fit of the rows, with far bounds weighing little,
    /// and every pair on the central path, at a product of `least_product` or more.
    pub(super) fn start_cold(&mut self, which: Mask<A>, least_product: Lanes<A>, ahead: &mut Ahead<'_>) {
        vectorized!(self.zero, {
            let (k, zero) = (A::TUNING, self.zero);
            for_rows!(row in self.rows, weight = &mut self.weights[..], load = &mut self.load[..], d = &self.d[..] => {
                let distance = (*d * k.start_reach).max(1.0);
                *weight = if row.is_inequality() { (distance * distance).recip() } else { zero + k.start_equality };
                *load = -(*weight * *d);
            });
            let with_cost = self.with_cost();
            for (residual, &q) in self.residual.iter_mut().zip(&self.q) {
                *residual = q * with_cost;
            }
            self.ridge.fill(zero + k.start_ridge);
            self.factor(ahead);
            self.solve_loaded();
            which.copy(&mut self.x, &self.dx);

            let (mut size, mut penalty) = (zero + k.epsilon, zero);
            for_rows!(row in self.rows, excess = &mut self.dz[..], d = &self.d[..], weight = &self.weights[..] => {
                *excess -= *d;
                if row.is_inequality() {
                    (size, penalty) = (size.max((*excess * *weight).abs()), penalty.max(row.penalty(zero)));
                }
            });
            let mu = (size * (size * k.start_product).max(penalty * k.start_penalty)).max(least_product);
            for_rows!(row in self.rows, z = &mut self.z[..], excess = &self.dz[..] => {
                row.centre(which, z, *excess, mu);
            });
        })
    }

    /// Starts from a given point the lanes where it is any good, and returns those.
    fn start_warm(
        &mut self,
        point: &PointViews<'_, A::Real>,
        problems: &Range<usize>,
        limits: Limits,
    ) -> Mask<A> {
        let status = self.load_point(point, problems);
        vectorized!(self.zero, {
            let k = A::TUNING;
            self.residuals();
            let glance = self.glance();
            let mut reasonable = self.zero + 1.0;
            for row in &self.rows.elastic {
                reasonable = reasonable.max(row.rho);
            }
            let warm = self.progress.running()
                & (status.ge(Status::Solved) & status.le(Status::MaxIterations))
                & (glance.sound & glance.residual.lt(k.warm_residual))
                & (glance.x_size.lt(k.warm_size) & glance.z_size.lt(reasonable * k.warm_size));

            let close = warm & glance.error().lt(100.0 * limits.unit);
            if close.any() {
                (close & status.eq(Status::Solved)).assign(&mut self.progress.moved, 0.0);
                let errors = self.examine(close, &glance, limits);
                self.keep_if_best(close, &errors, limits);
                self.progress.stop(close & errors.worst().le(limits.goal), Status::Solved);
            }
            // A row that has both slack and a multiplier adds to the residual once it is centred.
            let residual = glance.residual.max(glance.complementarity.min(0.01));
            self.recentre(
                (residual * residual * k.warm_product * glance.x_size * glance.z_size).max(k.min_barrier),
            );
            warm
        })
    }

    /// Puts every pair on the central path at `mu`, keeping its difference. Needs `excess`.
    #[inline(always)]
    pub(super) fn recentre(&mut self, mu: Lanes<A>) {
        for_rows!(row in self.rows, z = &mut self.z[..], excess = &self.excess[..] => {
            row.recentre(z, *excess, mu);
        });
    }
}
