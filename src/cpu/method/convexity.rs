//! Whether a problem is convex, and whether it is too ill-conditioned for its precision.

use std::ops::Range;

use super::{state::Group, termination::Limits};
use crate::{
    Batch, Status,
    cpu::simd::{Arch, Lanes, Mask, vectorized},
    settings::Attempt,
    tuning::Tuning,
};

impl<A: Arch> Group<A> {
    /// Stops those of the `problems`, which have been loaded, whose `Q` has only one triangle.
    pub(super) fn check_triangles(&mut self, batch: &Batch<'_, A::Real>, problems: &Range<usize>) {
        vectorized!(self.zero, {
            let suspects = if self.geometric { 0 } else { self.Q.is_triangular().bits() };
            if suspects != 0 {
                let lanes = (0..problems.len()).filter(|lane| suspects >> lane & 1 == 1);
                let lone = lanes.filter(|lane| batch.has_lone_triangle(problems.start + lane));
                self.progress.stop(self.zero.mask(lone.map(|lane| 1 << lane).sum()), Status::InvalidInput);
            }
        })
    }

    /// Stops the lanes whose `Q` is indefinite by more than the rounding of its entries. It is ill-conditioned if it has a
    /// pivot that is tiny but not zero; unless `f64` finds it indefinite, which shows that it was meant to be singular.
    #[inline(always)]
    pub(super) fn check_convexity(&mut self, limits: Limits) {
        let k = A::TUNING;
        self.primal_regularisation.fill(self.zero + k.tiny);
        self.cholesky.copy(&self.Q);
        let convex = self.cholesky.factor(&self.primal_regularisation, 0.0);
        let counts = convex | self.zero.lt(f64::from(limits.attempt == Attempt::First));
        for (j, &pivot) in self.cholesky.pivots.iter().enumerate() {
            let entry = self.Q.diagonal(j);
            let tiny = pivot.gt(entry * (k.largest_roundings * k.epsilon)) & pivot.lt(entry * k.least_pivot);
            (tiny & counts).assign(&mut self.progress.ill_conditioned, 1.0);
        }
        let suspect = self.progress.running() & !convex;
        if suspect.any() {
            let convex = self.is_nearly_convex(limits.attempt != Attempt::Only);
            self.progress.stop(suspect & !convex, Status::NonConvex);
        }
    }

    /// The lanes with a variable whose forces dwarf its curvature. If it is `loose` too, no row holds it in the Newton
    /// matrix that has just been factored, and the rounding of those forces decides where it ends. A body at rest on
    /// springs has an `x` of zero, which counts as no smaller than they are deflected.
    #[inline(always)]
    pub(super) fn is_swamped(&self, x_size: Lanes<A>, loose: bool) -> Mask<A> {
        let mut size = x_size;
        for (&compliance, &z) in
            self.rows.given_compliance().iter().zip(&self.rows.z).skip(self.shape.equalities)
        {
            size = size.max(compliance * z);
        }
        let (per_size, mut found) = (size.recip() * A::TUNING.least_pivot, self.zero.lt(0.0));
        for (j, (&pivot, sizes)) in self.cholesky.pivots.iter().zip(&self.variable_sizes).enumerate() {
            let (own, least) = (self.Q.diagonal(j), sizes.terms * per_size);
            found = found | (own.gt(0.0) & if loose { own.max(pivot) } else { own }.lt(least));
        }
        found
    }

    /// Whether `Q` is positive definite once the rounding of its own entries, and of its largest, has been added to its
    /// diagonal.
    fn is_nearly_convex(&mut self, rounded: bool) -> Mask<A> {
        vectorized!(self.zero, {
            let (k, cost, mut most) = (A::TUNING, self.scales.cost, self.zero);
            for (j, &scale) in self.column_scale.iter().enumerate() {
                most = most.max(self.Q.diagonal(j) / (scale * cost) / scale);
            }
            let rounding = if rounded || size_of::<A::Real>() == size_of::<f32>() {
                self.zero + Tuning::F32.epsilon
            } else {
                self.data_epsilon()
            };
            for (j, (added, &scale)) in
                self.primal_regularisation.iter_mut().zip(&self.column_scale).enumerate()
            {
                let of_largest = (most * scale * (cost * scale) * k.largest_roundings).min(k.huge);
                *added = self.Q.diagonal(j).mul_add(k.own_roundings, of_largest).mul_add(rounding, k.tiny);
            }
            self.cholesky.copy(&self.Q);
            self.cholesky.factor(&self.primal_regularisation, 0.0)
        })
    }

    /// The precision of `Q`. It is that of `f32` where the entries have no more bits than `f32` and a sum of two would
    /// leave them, and some have nearly all of those, as short decimals and whole numbers do not.
    #[inline(always)]
    fn data_epsilon(&self) -> Lanes<A> {
        let (mut single, mut short) = (self.zero.eq(0.0), self.zero.eq(0.0));
        for &entry in &self.Q.values {
            let unit = entry.abs().max(A::TUNING.tiny).power_of_two() * Tuning::F32.epsilon;
            single = single & entry.round_to(unit / 8.0).eq(entry);
            short = short & entry.round_to(unit * 16.0).eq(entry);
        }
        (single & !short).select(Tuning::F32.epsilon, A::TUNING.epsilon)
    }
}
