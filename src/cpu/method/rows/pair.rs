//! A complementary pair: `(s, z)`, or an elastic row's `(t, u)`. Both members stay positive, and their
//! product goes to zero.

use crate::cpu::simd::{Arch, Lanes, Mask};

/// A pair's slack, with what a step needs to know of its multiplier.
#[derive(Clone, Copy)]
pub struct Pair<A: Arch> {
    pub slack: Lanes<A>,
    /// The reciprocal of the multiplier.
    pub inverse: Lanes<A>,
    /// The predictor's `ds dz`.
    pub second_order: Lanes<A>,
    /// The step in the slack. Until `dz` is known, it lacks that part.
    pub step: Lanes<A>,
}

/// What the predictor does to the pairs. With `g = dz/z`, it has `ds/s = -(1 + g)`.
#[derive(Clone, Copy)]
pub struct Prediction<A: Arch> {
    /// The least `g`, and the greatest.
    pub least: Lanes<A>,
    pub most: Lanes<A>,
    /// The sum of the terms `ds dz`.
    pub second_order: Lanes<A>,
}

/// How far to move along a step.
#[derive(Clone, Copy)]
pub struct Stride<A: Arch> {
    /// The lanes that move.
    pub which: Mask<A>,
    pub length: Lanes<A>,
    /// The product to which a pair's lesser member is then raised.
    pub product: Lanes<A>,
    /// The slack that a pair with that product has when neither member is the lesser.
    pub balanced: Lanes<A>,
    /// The size of a slack over a multiplier's.
    pub softness: Lanes<A>,
}

impl<A: Arch> Stride<A> {
    /// `value`, raised until its product with a positive `partner` is about the one wanted.
    #[inline(always)]
    pub fn raised(&self, value: Lanes<A>, partner: Lanes<A>) -> Lanes<A> {
        value.max(partner.rough_recip().mul_add(self.product, A::TUNING.tiny))
    }
}

impl<A: Arch> Pair<A> {
    #[inline(always)]
    pub fn new(zero: Lanes<A>) -> Self {
        Self { slack: zero, inverse: zero, second_order: zero, step: zero }
    }

    #[inline(always)]
    pub fn predict(&mut self, dz: Lanes<A>, prediction: &mut Prediction<A>) {
        let g = dz * self.inverse;
        (prediction.least, prediction.most) = (prediction.least.min(g), prediction.most.max(g));
        self.second_order = -(self.slack.mul_add(g, self.slack) * dz);
        prediction.second_order += self.second_order;
    }

    #[inline(always)]
    pub fn aim(&mut self, target: Lanes<A>, correction: Option<Lanes<A>>) -> Lanes<A> {
        self.step = match correction {
            Some(correction) => (-correction).mul_add(self.second_order, target) * self.inverse,
            None => target * self.inverse,
        };
        self.step
    }

    /// `per_slack` is the reciprocal of the slack.
    #[inline(always)]
    pub fn complete(&mut self, dz: Lanes<A>, per_slack: Lanes<A>, fall: &mut Lanes<A>) {
        let g = dz * self.inverse;
        self.step -= self.slack.mul_add(g, self.slack);
        *fall = fall.min(g.min(self.step * per_slack));
    }

    /// The slack at the end of a stride, which may be negative.
    #[inline(always)]
    pub fn moved(&self, stride: &Stride<A>) -> Lanes<A> {
        self.step.mul_add(stride.length, self.slack)
    }

    /// The slack over the multiplier `z`, which is `far` squared where that is zero.
    #[inline(always)]
    pub fn ratio(&self, z: Lanes<A>) -> Lanes<A> {
        let k = A::TUNING;
        self.slack / z.max(self.slack * (1.0 / (k.far * k.far))).max(k.tiny)
    }
}

/// The positive numbers whose difference is `v` and whose product is `mu`.
#[inline(always)]
pub fn split<A: Arch>(v: Lanes<A>, mu: Lanes<A>) -> (Lanes<A>, Lanes<A>) {
    let large = (v.abs() + v.mul_add(v, mu * 4.0).sqrt()) * 0.5;
    let (small, positive) = ((mu / large).max(A::TUNING.tiny), v.gt(0.0));
    (positive.select(large, small), positive.select(small, large))
}

/// The multiplier and slack whose product is `mu`, and that keep the difference of `z` and `slack`.
#[inline(always)]
pub fn recentred<A: Arch>(z: Lanes<A>, slack: Lanes<A>, mu: Lanes<A>) -> (Lanes<A>, Lanes<A>) {
    let balance = A::TUNING.balance;
    let (z, slack) = split(slack.max(0.0).mul_add(-balance, z), mu * balance);
    (z, slack * (1.0 / balance))
}

/// The lesser of the `z` and `u` that add up to `rho`, and whose slacks at a product of `mu` are `apart` by this much.
#[inline(always)]
pub fn lesser_share<A: Arch>(apart: Lanes<A>, rho: Lanes<A>, mu: Lanes<A>) -> Lanes<A> {
    let b = (apart * rho / mu * 0.5).min(A::TUNING.max_factor);
    rho / (b + 1.0 + b.mul_add(b, 1.0).sqrt())
}

/// What is left of `primal_residual` once a row with this `compliance` has given way to its multiplier on the central path.
#[inline(always)]
pub fn relieved<A: Arch>(residual: Lanes<A>, compliance: Lanes<A>, mu: Lanes<A>) -> Lanes<A> {
    let share = (compliance + 1.0).recip();
    let (z, slack) = split(residual * share, mu * share);
    z - slack / share
}

/// How far an inequality with this much `room` at the origin gives way in the least-squares start.
#[inline(always)]
pub fn start_give<A: Arch>(room: Lanes<A>) -> Lanes<A> {
    let distance = (room * A::TUNING.start_reach).max(1.0);
    distance * distance
}
