//! The optimality conditions, and their Newton system with all but `x` eliminated.

use itertools::izip;

use super::{
    rows::{Kind, Rows, each_kind},
    state::Group,
};
use crate::{
    cpu::simd::{Ahead, Arch, Lanes, Mask, largest, vectorized},
    phase,
};

impl<A: Arch> Group<A> {
    /// What `q` counts for: 1, but 0 where any feasible point will do.
    #[inline(always)]
    pub(super) fn with_cost(&self) -> Lanes<A> {
        self.progress.phase.eq(phase::FEASIBILITY).select(0.0, 1.0)
    }

    /// Computes `Qx`, `residual` and `excess` at the iterate.
    #[inline(always)]
    pub(super) fn residuals(&mut self) {
        let Rows { excess, d, compliance, z, .. } = &mut self.rows;
        for (excess, &d, compliance, &z) in izip!(excess, &*d, &*compliance, &*z) {
            *excess = -compliance.mul_add(z, d);
        }
        self.C.times_both_ways(&self.x, &self.rows.z, &mut self.rows.excess, &mut self.residual);
        self.Q.times::<false>(&self.x, &mut self.Qx);
        let with_cost = self.with_cost();
        for (residual, &qx, &q) in izip!(&mut self.residual, &self.Qx, &self.q) {
            *residual += q.mul_add(with_cost, qx);
        }
    }

    /// In the lanes `which`, sets `excess` to `C x + load` with about 500 times less rounding. Both factors
    /// are split into a coarse part, whose products and their sum are exact, and the rest.
    pub(super) fn sharpen_excess(&mut self, which: Mask<A>) {
        vectorized!(self.zero, {
            let grid = self.zero + A::TUNING.grid;
            let x_grid = largest(self.zero, &self.x).power_of_two() * grid;
            for (parts, &x) in self.by_column.iter_mut().zip(&self.x) {
                *parts = [x.round_to(x_grid), x];
            }
            self.rows.spare.fill([self.zero; 3]);
            self.C.fold_rows(
                &self.by_column,
                &mut self.rows.spare,
                #[inline(always)]
                |[exact, rest, unused], entry, [coarse_x, x]| {
                    let coarse = entry.round_to(grid);
                    [
                        coarse.mul_add(coarse_x, exact),
                        coarse.mul_add(x - coarse_x, (entry - coarse).mul_add(x, rest)),
                        unused,
                    ]
                },
            );
            for (excess, &[exact, rest, _], &load) in
                izip!(&mut self.rows.excess, &self.rows.spare, &self.rows.load)
            {
                which.assign(excess, (exact + load) + rest);
            }
        })
    }

    /// Sets the weights, and the loads to the predictor's. Returns the sum of
    /// the pairs' products, and their number.
    #[inline(always)]
    pub(super) fn weigh(&mut self) -> [Lanes<A>; 2] {
        let (damping, mut products) = (self.progress.damping, [self.zero; 2]);
        each_kind!(self.kinds, weigh(&mut self.rows, damping, &mut products));
        products
    }

    /// Factors `Q + C'WC + ridge`, and leaves `C' load` in `dx`.
    #[inline(always)]
    pub(super) fn factor(&mut self, ahead: &mut Ahead<'_>) {
        let weights = self.kinds.cones.weights(&self.rows.weights);
        self.cholesky.form(Some(&self.Q), &self.C, weights, Some((&self.rows.load, &mut self.dx)), ahead);
        self.cholesky.factor(&self.ridge, A::TUNING.ridge_share * A::ROUNDINGS);
    }

    /// Solves for `dx` given `residual` and `load`, and leaves `C dx` in `dz`.
    #[inline(always)]
    pub(super) fn solve_reduced(&mut self) {
        self.C.transposed_times::<false>(&self.rows.load, &mut self.dx);
        self.solve_loaded();
    }

    /// Turns `C dx` into `dz`, for a step that has no pairs to keep.
    #[inline(always)]
    pub(super) fn find_dz(&mut self) {
        each_kind!(self.kinds, apply(&self.rows.weights, &mut self.rows.dz));
        for (dz, &load) in self.rows.dz.iter_mut().zip(&self.rows.load) {
            *dz += load;
        }
    }

    /// Takes all of such a step in the lanes `which`.
    #[inline(always)]
    pub(super) fn add_step(&mut self, which: Mask<A>) {
        for (x, &dx) in self.x.iter_mut().zip(&self.dx) {
            which.assign(x, *x + dx);
        }
        for (z, &dz) in self.rows.z.iter_mut().zip(&self.rows.dz) {
            which.assign(z, *z + dz);
        }
    }

    /// [`solve_reduced`](Self::solve_reduced), where `dx` already holds `C' load`.
    #[inline(always)]
    pub(super) fn solve_loaded(&mut self) {
        for (dx, &residual) in self.dx.iter_mut().zip(&self.residual) {
            *dx = -(*dx + residual);
        }
        self.cholesky.solve(&mut self.dx);
        self.C.times::<false>(&self.dx, &mut self.rows.dz);
    }
}
