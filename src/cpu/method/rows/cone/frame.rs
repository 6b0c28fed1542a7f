//! A cone's geometry. Its first row is its *head*, and the others are its *tail*.
//!
//! A vector is seen in a *frame*: along `(1, axis)`, along `(1, -axis)`, and across the axis, a unit vector.

use itertools::izip;

use crate::cpu::simd::{Arch, Lanes, length};

#[inline(always)]
pub fn dot<A: Arch>(zero: Lanes<A>, a: &[Lanes<A>], b: &[Lanes<A>]) -> Lanes<A> {
    let mut sum = zero;
    for (a, &b) in a.iter().zip(b) {
        sum = a.mul_add(b, sum);
    }
    sum
}

/// Makes `values` a unit vector, the first such if it is zero, and returns the length that it had.
#[inline(always)]
pub fn normalise<A: Arch>(zero: Lanes<A>, values: &mut [Lanes<A>]) -> Lanes<A> {
    let found = length(zero, values);
    let (long, per_length) = (found.gt(A::TUNING.tiny), found.recip());
    for (i, value) in values.iter_mut().enumerate() {
        *value = long.select(*value * per_length, f64::from(i == 0));
    }
    found
}

/// The head, and the length of the tail, of the nearest multiplier to one that has these, whose head is at most
/// any `rho`.
#[inline(always)]
pub fn project<A: Arch>(head: Lanes<A>, tail: Lanes<A>, rho: Lanes<A>) -> [Lanes<A>; 2] {
    let head = head.max((head + tail) * 0.5).max(0.0);
    let head = rho.gt(0.0).select(head.min(rho), head);
    [head, tail.min(head)]
}

/// A cone's `W`, besides its diagonal and its tilts. Each of its terms is a square, so that rounding in a stiff
/// direction cannot spill into a soft one.
///
/// Where the tail's rows differ in compliance, `W` does not see the frame's own axis, but one *tilted* towards the
/// stiffer rows.
#[derive(Clone, Copy)]
pub struct Response<A: Arch> {
    /// The weights along `(1, tilt)` and `(1, -tilt)`, and half of those along the head and the tilt alone.
    pairs: [Lanes<A>; 2],
    head: Lanes<A>,
    tail: Lanes<A>,
}

/// A step in a cone's multiplier: in each of its pairs, in its head and along its axis.
pub type Step<A> = [Lanes<A>; 4];

impl<A: Arch> Response<A> {
    #[inline(always)]
    pub fn new(zero: Lanes<A>) -> Self {
        Self { pairs: [zero; 2], head: zero, tail: zero }
    }

    /// Inverts `a + R`, given `a` for the two pairs and across, and `R` in `weights`, which becomes the diagonal.
    /// Sets the `tilts`, and returns the coupling that completes the Newton matrix.
    #[inline(always)]
    pub fn set(
        &mut self,
        [plus, minus, across]: [Lanes<A>; 3],
        axis: &[Lanes<A>],
        weights: &mut [Lanes<A>],
        tilts: &mut [Lanes<A>],
    ) -> [Lanes<A>; 2] {
        let (of_head, zero) = (weights[0], plus.splat(0.0));
        let (mut sum, mut of_tail) = (zero, zero);
        for (weight, tilt, &u) in izip!(&mut weights[1..], &mut *tilts, axis) {
            let own = (across + *weight).recip();
            *tilt = u * own;
            (sum, of_tail, *weight) = (tilt.mul_add(u, sum), (*tilt * *weight).mul_add(u, of_tail), own);
        }
        let per_sum = sum.max(A::TUNING.tiny).recip();
        for tilt in tilts {
            *tilt *= per_sum;
        }
        let of_tail = if axis.is_empty() { of_head } else { of_tail * per_sum };

        // The 2 × 2 system of the pairs. Every factor of its determinant is between 0 and 1.
        let both = of_head + of_tail;
        let w = [(plus + both).recip(), (minus + both).recip()];
        let (own, (head, tail)) = ([plus * w[0], minus * w[1]], (of_head * w[0], of_tail * w[1]));
        let determinant = own[0] + own[1] * (both * w[0]) + head * tail * 4.0;
        let per = determinant.max(A::TUNING.tiny).recip();
        *self = Self {
            pairs: [own[1] * per * w[0], own[0] * per * w[1]],
            head: tail * per * w[0] * 2.0,
            tail: head * per * w[1] * 2.0,
        };
        let along = self.pairs[0] + self.pairs[1];
        weights[0] = self.head.mul_add(2.0, along);
        [self.pairs[0] - self.pairs[1], self.tail.mul_add(2.0, along) - sum]
    }

    /// The step that answers these residuals along `(1, tilt)` and `(1, -tilt)`, in the head and along the tilt.
    #[inline(always)]
    pub fn to(&self, [plus, minus, head, tail]: [Lanes<A>; 4]) -> Step<A> {
        let (a, b, e, f) = (self.pairs[0] * plus, self.pairs[1] * minus, self.head * head, self.tail * tail);
        [a + e + f, b + e - f, e.mul_add(2.0, a + b), f.mul_add(2.0, a - b)]
    }

    /// The step that answers a residual of `values`, and their tail's part along the tilt.
    #[inline(always)]
    pub fn step(&self, tilts: &[Lanes<A>], values: &[Lanes<A>]) -> (Step<A>, Lanes<A>) {
        let (head, tail) = (values[0], dot(self.head.splat(0.0), tilts, &values[1..]));
        (self.to([head + tail, head - tail, head, tail]), tail)
    }

    /// Multiplies `values` by `W`, and returns the result as a step.
    #[inline(always)]
    pub fn apply(
        &self,
        [axis, tilts]: [&[Lanes<A>]; 2],
        weights: &[Lanes<A>],
        values: &mut [Lanes<A>],
    ) -> Step<A> {
        let (step, tail) = self.step(tilts, values);
        values[0] = step[2];
        for (value, &u, &tilt, weight) in izip!(&mut values[1..], axis, tilts, &weights[1..]) {
            *value = weight.mul_add((-u).mul_add(tail, *value), tilt * step[3]);
        }
        step
    }
}
