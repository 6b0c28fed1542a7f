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
    /// Computes `Qx`, `dual_residual` and `primal_residual` at the iterate.
    #[inline(always)]
    pub(super) fn residuals(&mut self) {
        let Rows { primal_residual, d, compliance, z, .. } = &mut self.rows;
        for (residual, &d, compliance, &z) in izip!(primal_residual, &*d, &*compliance, &*z) {
            *residual = -compliance.mul_add(z, d);
        }
        let (seeking, ray) = (self.progress.seeking(), self.progress.in_phase(phase::SEEKING_RAY));
        if seeking.any() {
            for i in 0..self.rows.z.len() {
                let bound =
                    self.auxiliary_compliance(i).mul_add(self.rows.z[i], ray.select(0.0, self.rows.d[i]));
                seeking.assign(&mut self.rows.primal_residual[i], -bound);
            }
        }
        self.C.times_both_ways(
            &self.x,
            &self.rows.z,
            &mut self.rows.primal_residual,
            &mut self.dual_residual,
        );
        self.Q.times::<false>(&self.x, &mut self.Qx);
        for (residual, &qx, &q) in izip!(&mut self.dual_residual, &self.Qx, &self.q) {
            *residual += seeking.select(ray.select(qx, 0.0), q + qx);
        }
    }

    /// In the lanes `which`, sets `primal_residual` to `Cx + offset` with about 500 times less rounding. Both factors
    /// are split into a coarse part, whose products and their sum are exact, and the rest.
    #[inline(always)]
    pub(super) fn sharpen_primal_residual(
        &mut self,
        which: Mask<A>,
        offset: impl Fn(&Rows<A>, usize) -> Lanes<A>,
    ) {
        vectorized!(self.zero, {
            let (grid, parts) = (self.zero + A::TUNING.grid, &mut self.scratch_pairs);
            let x_grid = largest(self.zero, &self.x).power_of_two() * grid;
            for (parts, &x) in parts.iter_mut().zip(&self.x) {
                *parts = [x.round_to(x_grid), x];
            }
            self.rows.scratch_pairs.fill([self.zero; 2]);
            self.C.fold_rows(
                parts,
                &mut self.rows.scratch_pairs,
                #[inline(always)]
                |[exact, rest], entry, [coarse_x, x]| {
                    let coarse = entry.round_to(grid);
                    [
                        coarse.mul_add(coarse_x, exact),
                        coarse.mul_add(x - coarse_x, (entry - coarse).mul_add(x, rest)),
                    ]
                },
            );
            for i in 0..self.rows.z.len() {
                let ([exact, rest], offset) = (self.rows.scratch_pairs[i], offset(&self.rows, i));
                which.assign(&mut self.rows.primal_residual[i], (exact + offset) + rest);
            }
        })
    }

    /// Sets the weights, and `rhs` to the predictor's. Returns the sum of
    /// the pairs' products, and their number.
    #[inline(always)]
    pub(super) fn weigh(&mut self) -> [Lanes<A>; 2] {
        let mut products = [self.zero; 2];
        self.find_give();
        each_kind!(self.kinds, weigh(&mut self.rows, &mut products));
        products
    }

    /// Factors `Q + C'WC` with its regularisation, and begins a solve: see [`solve_projected`](Self::solve_projected).
    #[inline(always)]
    pub(super) fn factor(&mut self, ahead: &mut Ahead<'_>) {
        let weights = self.kinds.cones.weights(&self.rows.weights);
        self.cholesky.form(Some(&self.Q), &self.C, weights, Some((&self.rows.rhs, &mut self.dx)), ahead);
        self.cholesky.factor(&self.primal_regularisation, A::TUNING.primal_regularisation);
    }

    /// Solves for `dx` given `dual_residual` and `rhs`, and finds `C_dx`.
    #[inline(always)]
    pub(super) fn solve_reduced(&mut self) {
        self.C.transposed_times::<false>(&self.rows.rhs, &mut self.dx);
        self.solve_projected();
    }

    /// Finds `dz`, for a step that has no pairs to keep.
    #[inline(always)]
    pub(super) fn find_dz(&mut self) {
        self.rows.dz.copy_from_slice(&self.rows.C_dx);
        each_kind!(self.kinds, apply(&self.rows.weights, &mut self.rows.dz));
        for (dz, &rhs) in self.rows.dz.iter_mut().zip(&self.rows.rhs) {
            *dz += rhs;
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

    /// [`solve_reduced`](Self::solve_reduced), where `dx` already holds `C' rhs`.
    #[inline(always)]
    pub(super) fn solve_projected(&mut self) {
        for (dx, &residual) in self.dx.iter_mut().zip(&self.dual_residual) {
            *dx = -(*dx + residual);
        }
        self.cholesky.solve(&mut self.dx);
        self.C.times::<false>(&self.dx, &mut self.rows.C_dx);
    }
}
