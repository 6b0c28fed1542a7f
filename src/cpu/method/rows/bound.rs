//! A bound on one variable: a hard row with one entry.
//!
//! Where `lb == ub` there is no room for a slack, so both rows are *fixed*: they act as equalities, and share a
//! force of either sign. Only at the end does it go to the one that pushes.

use std::ops::Range;

use itertools::izip;

use super::{
    Prediction, Rows, Stride,
    hard::Hard,
    single::{Row, Run},
};
use crate::cpu::simd::{Arch, Lanes, Mask, Move};

#[derive(Clone, Copy)]
pub struct Bound<A: Arch> {
    hard: Hard<A>,
    /// 1 if the row has a pair, and 0 if it is fixed.
    paired: Lanes<A>,
}

impl<A: Arch> Bound<A> {
    #[inline(always)]
    pub fn new(zero: Lanes<A>) -> Self {
        Self { hard: Hard::new(zero), paired: zero + 1.0 }
    }

    #[inline(always)]
    fn fixed(&self) -> Mask<A> {
        self.paired.eq(0.0)
    }

    /// Undoes what a hard row's method has done to those of the lanes `which` that are fixed.
    #[inline(always)]
    fn keep_fixed(&mut self, which: Mask<A>, z: &mut Lanes<A>, kept: Lanes<A>) {
        (which & self.fixed()).assign(z, kept);
        self.fixed().assign(&mut self.hard.0.slack, 0.0);
    }
}

impl<A: Arch> Run<Bound<A>> {
    /// The lower and the upper bounds of `n` variables. If there are not both, the second is empty.
    #[inline(always)]
    fn sides<'a, T>(&self, values: &'a mut [T], n: usize) -> (&'a mut [T], &'a mut [T]) {
        values[self.first..].split_at_mut(n.min(self.rows.len()))
    }

    /// The rows of the lower bounds of `n` variables, if there are upper ones too.
    #[inline(always)]
    pub fn with_both(&self, n: usize) -> Range<usize> {
        self.first..self.first + self.rows.len().saturating_sub(n)
    }

    /// Fixes the variables whose bounds meet.
    #[inline(always)]
    pub fn fix(&mut self, rows: &Rows<A>, n: usize) {
        for (j, lower) in self.with_both(n).enumerate() {
            let paired = rows.room_between(lower, lower + n).eq(0.0).select(0.0, 1.0);
            (self.rows[j].paired, self.rows[n + j].paired) = (paired, paired);
        }
    }

    /// Gives the force on each fixed variable to the bound that pushes.
    #[inline(always)]
    pub fn settle(&self, z: &mut [Lanes<A>], n: usize) {
        let (lower, upper) = self.sides(z, n);
        for (row, lower, upper) in izip!(&self.rows, lower, upper) {
            let force = *upper - *lower;
            row.fixed().assign(lower, (-force).max(0.0));
            row.fixed().assign(upper, force.max(0.0));
        }
    }

    /// [`settle`](Self::settle), and makes the other bound inactive, so that it has no part in a derivative.
    #[inline(always)]
    pub fn release(&mut self, z: &mut [Lanes<A>], n: usize) {
        self.settle(z, n);
        let (pushes, _) = self.sides(z, n);
        let (lower, upper) = self.rows.split_at_mut(pushes.len());
        for (lower, upper, push) in izip!(lower, upper, &*pushes) {
            (lower.fixed() & push.eq(0.0)).assign(&mut lower.hard.0.slack, 1.0);
            (lower.fixed() & push.gt(0.0)).assign(&mut upper.hard.0.slack, 1.0);
        }
    }
}

impl<A: Arch> Row<A> for Bound<A> {
    #[inline(always)]
    fn slacks(&self, zero: Lanes<A>) -> [Lanes<A>; 2] {
        self.hard.slacks(zero)
    }

    #[inline(always)]
    fn admit(&self, z: Lanes<A>) -> Lanes<A> {
        self.fixed().select(z, z.max(0.0))
    }

    /// One of a fixed variable's rows is violated whichever way it is off.
    #[inline(always)]
    fn errors(&self, z: Lanes<A>, residual: Lanes<A>, exchange: Lanes<A>) -> [Lanes<A>; 2] {
        self.hard.errors(z * self.paired, residual, exchange)
    }

    #[inline(always)]
    fn add_products(&self, z: Lanes<A>, [sum, count]: &mut [Lanes<A>; 2]) {
        (*sum, *count) = (self.hard.0.slack.mul_add(z, *sum), *count + self.paired);
    }

    #[inline(always)]
    fn centre(&mut self, which: Mask<A>, z: &mut Lanes<A>, residual: Lanes<A>, mu: Lanes<A>) {
        self.hard.centre(which, z, residual, mu);
        self.keep_fixed(which, z, residual);
    }

    #[inline(always)]
    fn recentre(&mut self, z: &mut Lanes<A>, residual: Lanes<A>, mu: Lanes<A>) {
        let kept = *z;
        self.hard.recentre(z, residual, mu);
        self.keep_fixed(self.fixed(), z, kept);
    }

    #[inline(always)]
    fn snap(&mut self, z: &mut Lanes<A>, residual: Lanes<A>, exchange: Lanes<A>) {
        let kept = *z;
        self.hard.snap(z, residual, exchange);
        self.keep_fixed(self.fixed(), z, kept);
    }

    #[inline(always)]
    fn linearise(&mut self, z: Lanes<A>, delta: Lanes<A>) -> Lanes<A> {
        self.hard.0.inverse = self.fixed().select(0.0, z.quick_recip());
        self.hard.0.slack.mul_add(self.hard.0.inverse, delta)
    }

    #[inline(always)]
    fn ratios(&self, z: Lanes<A>) -> [Lanes<A>; 2] {
        self.hard.ratios(z)
    }

    #[inline(always)]
    fn predict(&mut self, dz: Lanes<A>, prediction: &mut Prediction<A>) {
        self.hard.predict(dz, prediction);
    }

    #[inline(always)]
    fn aim(&mut self, target: Lanes<A>, correction: Option<Lanes<A>>) -> Lanes<A> {
        self.hard.aim(target, correction)
    }

    #[inline(always)]
    fn complete(&mut self, dz: Lanes<A>, fall: &mut Lanes<A>) {
        self.hard.0.complete(dz, self.hard.0.slack.max(A::TUNING.tiny).quick_recip(), fall);
    }

    #[inline(always)]
    fn second_order(&self, dz: Lanes<A>) -> Lanes<A> {
        self.hard.second_order(dz)
    }

    #[inline(always)]
    fn advance(&mut self, z: &mut Lanes<A>, dz: Lanes<A>, stride: &Stride<A>) {
        let moved = dz.mul_add(stride.length, *z);
        self.hard.advance(z, dz, stride);
        self.keep_fixed(stride.which, z, moved);
    }

    #[inline(always)]
    fn adopt(&mut self, source: &Self, lanes: Move<A>) {
        self.hard.adopt(&source.hard, lanes);
        lanes.apply(source.paired, &mut self.paired);
    }
}
