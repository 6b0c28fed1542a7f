//! Loads a group of problems, checks them, and equilibrates them by powers of two.

use std::ops::Range;

use itertools::izip;

use super::{
    group::{Group, Progress, Scales},
    lanes::{Arch, Lanes, Mask, largest, poison, vectorized},
    transpose::gather,
};
use crate::{Array, Batch, Status};

/// What the right-hand sides say about the size of `x`, once rows have unit size.
struct Reach<A: Arch> {
    /// How far the origin is from satisfying a row, at worst.
    violation: Lanes<A>,
    /// The smallest nonzero right-hand side.
    nearest: Lanes<A>,
    /// A typical one.
    typical: Lanes<A>,
}

impl<A: Arch> Group<A> {
    /// Loads and scales `problems`, and stops the lanes that hold no valid problem. Returns the
    /// lanes whose solution is the origin.
    pub fn prepare(&mut self, batch: &Batch<'_, A::Real>, problems: &Range<usize>) -> Mask<A> {
        vectorized!(self.zero, {
            self.progress = Progress::filled(self.zero);
            let valid = self.load(batch, problems);
            self.stop(!valid | !self.zero.mask((1 << problems.len()) - 1), Status::InvalidInput);
            self.scale_columns();
            let reach = self.scale_rows();
            self.scale_length_and_cost(&reach)
        })
    }

    /// Returns the lanes with no NaN, misplaced infinity or `rho <= 0`.
    #[inline(always)]
    fn load(&mut self, batch: &Batch<'_, A::Real>, problems: &Range<usize>) -> Mask<A> {
        let (zero, n, m) = (self.zero, self.x.len(), self.equalities);
        self.Q.load(0..n, batch.view(Array::Q), problems);
        gather(batch.view(Array::q), problems, 0, &mut self.q);
        self.C.load(0..m, batch.view(Array::A), problems);
        self.C.load(m..self.rows.len(), batch.view(Array::G), problems);
        gather(batch.view(Array::b), problems, 0, &mut self.excess[..m]);
        gather(batch.view(Array::h), problems, 0, &mut self.excess[m..]);
        self.C.find_spans();

        let poison = poison(zero, &self.Q.values)
            + poison(zero, &self.q)
            + poison(zero, &self.C.values)
            + poison(zero, &self.excess[..m]);
        let mut valid = poison.eq(0.0);
        for (i, (row, &bound)) in self.rows.iter_mut().zip(&self.excess).enumerate() {
            valid = valid & bound.gt(f64::NEG_INFINITY);
            row.bound = bound.min(A::TUNING.largest);
            row.scale = if i < m { zero + 1.0 } else { bound.lt(A::TUNING.no_bound).select(1.0, 0.0) };
        }
        gather(batch.view(Array::rho), problems, 0, &mut self.load[..self.elastic.len()]);
        for (row, &rho) in self.elastic.iter_mut().zip(&self.load) {
            valid = valid & rho.gt(0.0);
            row.rho = rho.lt(A::TUNING.no_bound).select(rho, 0.0);
        }
        valid
    }

    /// Two Sinkhorn passes over `|C|`, with `sqrt(diag Q)` as one more row that weighs as much as
    /// all the others.
    #[inline(always)]
    fn scale_columns(&mut self) {
        let k = A::TUNING;
        let (n, rows) = (self.x.len() as f64, self.rows.len().max(1) as f64);
        let roots = &mut self.Qx;
        for (j, root) in roots.iter_mut().enumerate() {
            *root = self.Q.diagonal(j).abs().sqrt();
        }
        self.column_scale.fill(self.zero + 1.0);
        for _ in 0..2 {
            self.C.times::<true>(&self.column_scale, &mut self.load);
            for (size, row) in self.load.iter_mut().zip(&self.rows) {
                *size = size.gt(k.tiny).select(row.scale / *size, 0.0);
            }
            self.C.transposed_times::<true>(&self.load, &mut self.force);
            let mut total = self.zero + k.tiny;
            for (root, &scale) in roots.iter().zip(&self.column_scale) {
                total = root.mul_add(scale, total);
            }
            let weight = total.splat(rows) / total;
            for (scale, root, &size) in izip!(&mut self.column_scale, &*roots, &self.force) {
                let size = root.mul_add(weight, size);
                size.gt(k.tiny).assign(scale, size.splat(2.0 * rows / n) / size);
            }
        }
        for scale in &mut self.column_scale {
            *scale = scale.power_of_two();
        }
    }

    /// Brings each row's largest entry near 1. A zero row is off if its bound is zero too, and
    /// otherwise keeps a zero `d` until the length is known.
    #[inline(always)]
    fn scale_rows(&mut self) -> Reach<A> {
        let (k, zero) = (A::TUNING, self.zero);
        let (mut violation, mut farthest) = (zero, zero);
        let (mut nearest, mut nearest_telling) = (zero + k.huge, zero + k.huge);
        self.C.row_maxima(&self.column_scale, &mut self.load);
        for (i, (row, size)) in self.rows.iter_mut().zip(&mut self.load).enumerate() {
            let scale = size.gt(k.tiny).select(row.scale / size.power_of_two(), 0.0);
            *size = scale;
            row.s = row.scale;
            row.scale = scale;
            let d = (row.bound * scale).min(k.huge);
            violation = violation.max(if i < self.equalities { d.abs() } else { -d });
            let size = d.eq(0.0).select(k.huge, d.abs());
            nearest = nearest.min(size);
            nearest_telling = nearest_telling.min(row.bound.abs().gt(k.small_bound).select(size, k.huge));
            farthest = farthest.max(row.bound.lt(k.large_bound).select(d.abs(), 0.0));
        }
        self.C.scale(&self.load, &self.column_scale);
        let typical = farthest.gt(0.0).select(farthest, nearest).min(nearest_telling * 16.0);
        Reach { violation, nearest, typical }
    }

    /// Brings the likely size of `x`, and the cost there, near 1.
    #[inline(always)]
    fn scale_length_and_cost(&mut self, reach: &Reach<A>) -> Mask<A> {
        let (k, zero, m) = (A::TUNING, self.zero, self.equalities);
        let mut curvature = zero;
        for (j, (q, &scale)) in self.q.iter_mut().zip(&self.column_scale).enumerate() {
            *q *= scale;
            curvature = curvature.max(self.Q.diagonal(j).abs() * scale * scale);
        }
        let slope = largest(zero, &self.q);
        let curved = slope.gt(0.0) & (curvature * k.huge).gt(slope);
        let free_step = curved.select(slope / curvature, k.huge);
        let length = reach.violation.max(curved.select(free_step, reach.typical));
        let length = (length.lt(k.huge) & length.gt(k.tiny)).select(length, 1.0).power_of_two();
        let per_length = length.recip();
        let least_x = free_step.min(reach.nearest);

        let mut at_origin = slope.eq(0.0) & reach.violation.eq(0.0);
        let mut least_row_scale = zero + k.huge;
        for (i, row) in self.rows.iter_mut().enumerate() {
            row.scale *= per_length;
            let zero_row = row.scale.eq(0.0) & row.s.gt(0.0) & row.bound.abs().gt(k.zero_row);
            if zero_row.any() {
                zero_row.assign(&mut row.scale, row.bound.abs().power_of_two().recip());
                at_origin = at_origin & !(if i < m { zero_row } else { zero_row & row.bound.lt(0.0) });
            }
            let on = row.scale.gt(0.0);
            row.d = on.select((row.bound * row.scale).min(k.far), if i < m { 0.0 } else { k.far });
            least_row_scale = least_row_scale.min(on.select(row.scale, k.huge));
        }

        let mut penalty = zero;
        for (soft, row) in self.elastic.iter_mut().zip(&self.rows[m..]) {
            soft.rho = row.scale.gt(0.0).select(soft.rho / row.scale, 0.0);
            penalty = penalty.max(soft.rho);
        }
        let costless = slope.eq(0.0) & curvature.eq(0.0);
        let size = slope.max(curvature * length) * length;
        let cost = costless.select(penalty.gt(0.0).select(penalty, 1.0), size).power_of_two().recip();
        let mut fits = cost.gt(k.tiny) & cost.lt(k.huge) & reach.violation.lt(k.huge);
        for soft in &mut self.elastic {
            soft.rho = soft.rho.gt(0.0).select((soft.rho * cost).max(1.0 / k.far), 0.0);
            fits = fits & soft.rho.lt(k.far * k.far);
        }
        self.stop(!fits, Status::NumericalError);

        let linear = cost * length;
        let quadratic = linear * length;
        for q in &mut self.q {
            *q *= linear;
        }
        self.Q.scale_symmetric(&self.column_scale, quadratic);
        self.Q.find_spans();
        for scale in &mut self.column_scale {
            *scale *= length;
        }
        self.scales = Scales {
            cost,
            curvature: curvature * quadratic,
            least_x: least_x.lt(k.huge).select(least_x * per_length, 1.0).max(1.0 / k.far),
            least_dual: costless.select(1.0, 0.0),
            least_row_scale,
        };
        at_origin
    }

    /// Stops the lanes whose `Q` is not positive definite even after a nudge the size of rounding.
    pub fn check_convexity(&mut self) {
        vectorized!(self.zero, {
            let k = A::TUNING;
            self.cholesky.copy(&self.Q);
            let ridge = self.scales.curvature.mul_add(0.05 * k.convexity, k.tiny);
            let convex = self.cholesky.factor(ridge, k.convexity);
            self.stop(!convex, Status::NonConvex);
        })
    }
}
