//! Starting points: cold from least squares, warm from a given point.

use std::ops::Range;

use itertools::izip;

use super::{
    measure::Limits,
    rows::{Kind, each_kind},
    state::Group,
};
use crate::{
    Batch, Status,
    cpu::simd::{Ahead, Arch, Lanes, Mask, keep_only, largest, vectorized},
    phase,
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
        let at_origin = self.scale(batch.even_variables);
        vectorized!(self.zero, {
            self.check_convexity();
            self.best_x.fill(self.zero);
            self.rows.best_z.fill(self.zero);
            self.progress.stop(at_origin, Status::Solved);
            self.certify_crossed_bounds();
            let running = self.progress.running();
            running.assign(&mut self.progress.primal, A::TUNING.huge);
            self.progress.begin(running, phase::ROUGH, self.first_damping(A::TUNING.damping));
            let mut cold = running;
            if warm_start.is_some() || (running & self.is_soft()).any() {
                cold = !self.start_warm(warm_start, problems, limits, ahead) & self.progress.running();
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
            each_kind!(self.kinds, pose_start(&mut self.rows));
            for (load, &weight, &d) in izip!(&mut self.rows.load, &self.rows.weights, &self.rows.d) {
                *load = -(weight * d);
            }
            let with_cost = self.with_cost();
            for (residual, &q) in self.residual.iter_mut().zip(&self.q) {
                *residual = q * with_cost;
            }
            self.ridge.fill(zero + k.start_ridge);
            self.factor(ahead);
            self.solve_loaded();
            which.copy(&mut self.x, &self.dx);

            let (mut size, m, rows) = (zero + k.epsilon, self.shape.equalities, &mut self.rows);
            for (excess, &d) in rows.dz.iter_mut().zip(&rows.d) {
                *excess -= d;
            }
            for (&excess, &weight) in rows.dz[m..].iter().zip(&rows.weights[m..]) {
                size = size.max((excess * weight).abs());
            }
            let mu = size * (size * k.start_product).max(largest(zero, &rows.rho) * k.start_penalty);
            each_kind!(self.kinds, centre(which, rows, mu.max(least_product)));
        })
    }

    /// Starts from a given point, or from where guessing leads, the lanes where that is any good, and returns those.
    fn start_warm(
        &mut self,
        point: Option<&PointViews<'_, A::Real>>,
        problems: &Range<usize>,
        limits: Limits,
        ahead: &mut Ahead<'_>,
    ) -> Mask<A> {
        let status = point.map_or(self.zero, |point| self.load_point(point, problems));
        vectorized!(self.zero, {
            let k = A::TUNING;
            let given = status.ge(Status::Solved) & status.le(Status::MaxIterations);
            keep_only(given, &mut self.x);
            keep_only(given, &mut self.rows.z);
            status.eq(Status::Solved).assign(&mut self.progress.moved, 0.0);
            let given = self.progress.running() & (given | self.is_soft());
            let glance = self.try_point(given, limits, ahead);
            let warm = given & self.is_plausible(&glance) & glance.residual.lt(k.warm_residual);
            self.progress.moved = self.zero + 1.0;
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
        each_kind!(self.kinds, recentre(&mut self.rows, mu));
    }
}
