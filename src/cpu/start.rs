//! Starting points: cold from least squares, warm from a given point.

use std::ops::Range;

use itertools::izip;

use super::{
    ahead::Ahead,
    group::{Group, phase},
    lanes::{Arch, Lanes, Mask, largest, poison, vectorized},
    transpose::gather,
};
use crate::{Status, point::PointViews};

/// The positive pair whose difference is `v` and whose product is `mu`.
#[inline(always)]
fn split<A: Arch>(v: Lanes<A>, mu: Lanes<A>) -> (Lanes<A>, Lanes<A>) {
    let large = (v.abs() + v.mul_add(v, mu * 4.0).sqrt()) * 0.5;
    let (small, positive) = ((mu / large).max(A::TUNING.tiny), v.gt(0.0));
    (positive.select(large, small), positive.select(small, large))
}

impl<A: Arch> Group<A> {
    /// Forgets what the lanes in `which` have learnt about their convergence.
    #[inline(always)]
    pub fn begin(&mut self, which: Mask<A>, phase: f64) {
        let progress = &mut self.progress;
        which.assign(&mut progress.phase, phase);
        which.assign(&mut progress.damping, A::TUNING.damping);
        which.assign(&mut progress.mark, A::TUNING.huge);
        which.assign(&mut progress.expected_dual, A::TUNING.huge);
        which.assign(&mut progress.stalled, 0.0);
        which.assign(&mut progress.lag, 0.0);
    }

    /// Starts the lanes in `which` from the least-squares fit of the rows, with far bounds weighing
    /// little, and every pair on the central path.
    pub fn start_cold(&mut self, which: Mask<A>, ahead: &mut Ahead<'_>) {
        vectorized!(self.zero, {
            let (k, m) = (A::TUNING, self.equalities);
            for (i, (weight, load, row)) in izip!(&mut self.weights, &mut self.load, &self.rows).enumerate() {
                let distance = (row.d * k.start_reach).max(1.0);
                *weight = if i < m { self.zero + k.start_equality } else { (distance * distance).recip() };
                *load = *weight * (-row.d + if i < m { 0.0 } else { k.start_margin });
            }
            let with_cost = self.progress.phase.eq(phase::FEASIBILITY).select(0.0, 1.0);
            for (residual, &q) in self.residual.iter_mut().zip(&self.q) {
                *residual = q * with_cost;
            }
            self.factor(self.zero + k.start_ridge, k.ridge_share, ahead);
            self.solve_loaded();
            for (x, &dx) in self.x.iter_mut().zip(&self.dx) {
                which.assign(x, dx);
            }

            let mut size = self.zero + k.start_excess;
            for (excess, row) in self.dz.iter_mut().zip(&self.rows) {
                *excess -= row.d;
            }
            for (z, &excess) in self.z[..m].iter_mut().zip(&self.dz) {
                which.assign(z, excess * k.start_equality);
            }
            for (&excess, &weight) in self.dz[m..].iter().zip(&self.weights[m..]) {
                size = size.max((excess * weight).abs());
            }
            let mut mu = size * size * k.start_product;
            for soft in &self.elastic {
                mu = mu.max(soft.rho * size * k.start_penalty);
            }
            for (row, z, &excess) in izip!(&mut self.rows[m..], &mut self.z[m..], &self.dz[m..]) {
                let (multiplier, slack) = split(excess, mu);
                which.assign(z, multiplier);
                which.assign(&mut row.s, slack);
            }
            // An elastic row is centred exactly: mu/u - mu/z = excess, with z + u = rho.
            for (i, &excess) in self.dz[m..][..self.elastic.len()].iter().enumerate() {
                let rho = self.elastic[i].rho;
                let b = excess.abs() * (rho / mu) * 0.5;
                let small = rho / (b + 1.0 + b.mul_add(b, 1.0).sqrt());
                let (soft, row, z) = (&mut self.elastic[i], &mut self.rows[m + i], &mut self.z[m + i]);
                soft.centre(which, &mut row.s, z, small, excess.gt(0.0), mu);
            }
        })
    }

    /// Loads and scales a point. Returns its statuses, with `InvalidInput` where it is not finite.
    pub fn load_point(&mut self, point: &PointViews<'_, A::Real>, problems: &Range<usize>) -> Lanes<A> {
        vectorized!(self.zero, {
            let (zero, m) = (self.zero, self.equalities);
            gather(point.x, problems, 0, &mut self.x);
            gather(point.y, problems, 0, &mut self.z[..m]);
            gather(point.z, problems, 0, &mut self.z[m..]);
            let finite = (poison(zero, &self.x) + poison(zero, &self.z)).eq(0.0);
            for (x, &scale) in self.x.iter_mut().zip(&self.column_scale) {
                *x /= scale;
            }
            for (i, (z, row)) in self.z.iter_mut().zip(&self.rows).enumerate() {
                *z = row.scale.gt(0.0).select(*z * (self.scales.cost / row.scale), 0.0);
                if i >= m {
                    *z = z.max(0.0);
                }
            }
            for (z, soft) in self.z[m..].iter_mut().zip(&self.elastic) {
                soft.rho.gt(0.0).assign(z, z.min(soft.rho));
            }
            let mut status = zero;
            for (lane, problem) in problems.clone().enumerate() {
                status.set(lane, point.status.of(problem)[0].code().into());
            }
            (finite | !status.eq(Status::Solved)).select(status, Status::InvalidInput)
        })
    }

    /// Starts from a given point the lanes where it is any good, and returns those.
    pub fn start_warm(
        &mut self,
        point: &PointViews<'_, A::Real>,
        problems: &Range<usize>,
        tolerance: f64,
    ) -> Mask<A> {
        let status = self.load_point(point, problems);
        vectorized!(self.zero, {
            let k = A::TUNING;
            self.residuals();
            let measure = self.measure(tolerance);
            let mut reasonable = self.zero + 1.0;
            for soft in &self.elastic {
                reasonable = reasonable.max(soft.rho);
            }
            let residual = (measure.violation / measure.x_size).max(measure.dual_norm / measure.z_size);
            let warm = self.running()
                & status.ge(Status::Solved)
                & status.le(Status::MaxIterations)
                & measure.sound
                & residual.lt(k.warm_residual)
                & measure.x_size.lt(k.warm_size)
                & largest(self.zero, &self.z).lt(reasonable * k.warm_size);
            self.keep_if_best(warm, &measure);
            self.stop(warm & measure.error().le(1.0), Status::Solved);
            // A row that has both slack and a multiplier adds to the residual once it is centred.
            let residual = residual.max((measure.complementarity * tolerance).min(0.01));
            self.recentre((residual * residual * measure.x_size * measure.z_size).max(k.min_barrier));
            warm
        })
    }

    /// Puts every pair on the central path at `mu`, keeping its difference. Needs `excess`.
    #[inline(always)]
    pub fn recentre(&mut self, mu: Lanes<A>) {
        let (m, all, balance) = (self.equalities, self.zero.eq(0.0), A::TUNING.balance);
        for (i, (row, z, &excess)) in
            izip!(&mut self.rows[m..], &mut self.z[m..], &self.excess[m..]).enumerate()
        {
            let before = *z;
            (*z, row.s) = split(excess.min(0.0).mul_add(balance, before), mu * balance);
            row.s *= 1.0 / balance;
            if let Some(soft) = self.elastic.get_mut(i) {
                let (u, _) = split(excess.max(0.0).mul_add(-balance, soft.rho - before), mu * balance);
                let small = z.min(u).min(soft.rho * 0.5);
                soft.centre(all, &mut row.s, z, small, u.lt(*z), mu);
            }
        }
    }
}

impl<A: Arch> super::group::Elastic<A> {
    /// Puts both pairs of an elastic row at `mu`, with `small` the lesser of `z` and `u`: it is `u`
    /// where the row is `violated`. A hard row keeps its `(s, z)`.
    #[inline(always)]
    fn centre(
        &mut self,
        which: Mask<A>,
        s: &mut Lanes<A>,
        z: &mut Lanes<A>,
        small: Lanes<A>,
        violated: Mask<A>,
        mu: Lanes<A>,
    ) {
        let (soft, large) = (self.rho.gt(0.0), self.rho - small);
        (which & soft).assign(z, violated.select(large, small));
        (which & soft).assign(s, mu / *z);
        which.assign(&mut self.u, soft.select(violated.select(small, large), 1.0));
        which.assign(&mut self.t, soft.select(mu / self.u, 0.0));
    }
}
