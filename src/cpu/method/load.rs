//! Brings a group's problems, and points of them, in from the caller's arrays, and checks them.

use std::ops::Range;

use super::{
    progress::Progress,
    rows::{Row, for_rows},
    state::Group,
};
use crate::{
    Array, Batch, Status,
    cpu::simd::{Arch, Lanes, gather, poison, vectorized},
    point::PointViews,
};

impl<A: Arch> Group<A> {
    /// Loads `problems`, and stops the lanes with none, or with a NaN, a misplaced infinity or a
    /// `rho <= 0`. Leaves a row's scale at 1 if it is on, and 0 if not.
    pub(super) fn load_problem(&mut self, batch: &Batch<'_, A::Real>, problems: &Range<usize>) {
        vectorized!(self.zero, {
            let (k, zero, m) = (A::TUNING, self.zero, self.shape.equalities);
            self.Q.load(0..self.x.len(), batch.view(Array::Q), problems);
            gather(batch.view(Array::q), problems, 0, &mut self.q);
            self.C.load(0..m, batch.view(Array::A), problems);
            self.C.load(m..self.z.len(), batch.view(Array::G), problems);
            gather(batch.view(Array::b), problems, 0, &mut self.bound[..m]);
            gather(batch.view(Array::h), problems, 0, &mut self.bound[m..]);
            self.C.find_spans();

            let matrices = poison(zero, &self.Q.values) + poison(zero, &self.C.values);
            let mut valid = (matrices + poison(zero, &self.q) + poison(zero, &self.bound[..m])).eq(0.0);
            self.row_scale[..m].fill(zero + 1.0);
            for (bound, scale) in self.bound[m..].iter_mut().zip(&mut self.row_scale[m..]) {
                valid = valid & bound.gt(f64::NEG_INFINITY);
                (*bound, *scale) = (bound.min(k.largest), bound.lt(k.no_bound).select(1.0, 0.0));
            }
            gather(batch.view(Array::rho), problems, 0, &mut self.load[..self.rows.elastic.len()]);
            for (row, &rho) in self.rows.elastic.iter_mut().zip(&self.load) {
                valid = valid & rho.gt(0.0);
                row.rho = rho.lt(k.no_bound).select(rho, 0.0);
            }
            self.progress = Progress::filled(zero);
            self.progress.stop(!valid | !zero.mask((1 << problems.len()) - 1), Status::InvalidInput);
        })
    }

    /// Loads and scales a point. Returns its statuses, with `InvalidInput` where it is not finite.
    pub(super) fn load_point(
        &mut self,
        point: &PointViews<'_, A::Real>,
        problems: &Range<usize>,
    ) -> Lanes<A> {
        vectorized!(self.zero, {
            let (zero, m) = (self.zero, self.shape.equalities);
            gather(point.x, problems, 0, &mut self.x);
            gather(point.y, problems, 0, &mut self.z[..m]);
            gather(point.z, problems, 0, &mut self.z[m..]);
            let finite = (poison(zero, &self.x) + poison(zero, &self.z)).eq(0.0);
            for (x, &scale) in self.x.iter_mut().zip(&self.column_scale) {
                *x /= scale;
            }
            for_rows!(row in self.rows, z = &mut self.z[..], scale = &self.row_scale[..] => {
                *z = row.admit(scale.gt(0.0).select(*z * (self.scales.cost / *scale), 0.0));
            });
            let mut status = zero;
            for (lane, problem) in problems.clone().enumerate() {
                status.set(lane, point.status.of(problem)[0].code().into());
            }
            (finite | !status.eq(Status::Solved)).select(status, Status::InvalidInput)
        })
    }

    /// Stops the lanes whose scaled `Q` is not positive definite even after a nudge the size of rounding.
    #[inline(always)]
    pub(super) fn check_convexity(&mut self) {
        let k = A::TUNING;
        self.cholesky.copy(&self.Q);
        self.ridge.fill(self.scales.curvature.mul_add(0.05 * k.convexity, k.tiny));
        let convex = self.cholesky.factor(&self.ridge, k.convexity);
        self.progress.stop(!convex, Status::NonConvex);
    }
}
