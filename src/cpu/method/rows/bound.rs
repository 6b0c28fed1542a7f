//! A limit that may have an opposite: a bound on a variable, or one side of a two-sided row.
//!
//! Where two rigid opposites meet there is no room for a slack, so both are *fixed*: they act as equalities, and share a
//! force of either sign. Only at the end does it go to the one that pushes.

use itertools::izip;

use super::{
    Prediction, Rows, Stride,
    pair::Pair,
    single::{Row, Run},
};
use crate::cpu::simd::{Arch, Lanes, Mask, Move};

/// A row with the pair `(s, z)`.
pub trait Inequality<A: Arch>: Row<A> {
    fn pair(&mut self) -> &mut Pair<A>;
}

#[derive(Clone, Copy)]
pub struct Bound<A: Arch, R> {
    row: R,
    /// 1 if the row has a pair, and 0 if it is fixed.
    paired: Lanes<A>,
}

impl<A: Arch, R: Inequality<A>> Bound<A, R> {
    #[inline(always)]
    pub fn new(zero: Lanes<A>, row: R) -> Self {
        Self { row, paired: zero + 1.0 }
    }

    #[inline(always)]
    fn fixed(&self) -> Mask<A> {
        self.paired.eq(0.0)
    }

    /// Undoes what the row's own method has done to those of the lanes `which` that are fixed.
    #[inline(always)]
    fn keep_fixed(&mut self, which: Mask<A>, z: &mut Lanes<A>, kept: Lanes<A>) {
        (which & self.fixed()).assign(z, kept);
        self.fixed().assign(&mut self.row.pair().slack, 0.0);
    }
}

/// The run has `n` lower limits, and then any upper ones.
impl<A: Arch, R: Inequality<A>> Run<Bound<A, R>> {
    /// The lower and the upper row of each pair of opposites.
    #[inline(always)]
    pub fn opposites(&self, n: usize) -> impl Iterator<Item = [usize; 2]> + use<A, R> {
        (self.first..self.first + self.rows.len().saturating_sub(n)).map(move |lower| [lower, lower + n])
    }

    /// Fixes the rigid opposites that meet.
    #[inline(always)]
    pub fn fix(&mut self, rows: &Rows<A>, n: usize) {
        for (j, [lower, upper]) in self.opposites(n).enumerate() {
            let paired =
                (rows.room_between(lower, upper).eq(0.0) & rows.rigid[lower].gt(0.0)).select(0.0, 1.0);
            (self.rows[j].paired, self.rows[n + j].paired) = (paired, paired);
        }
    }

    /// Gives the net force of two opposites to the one that pushes: where they are fixed, and in all the lanes `also`.
    #[inline(always)]
    pub fn settle(&self, z: &mut [Lanes<A>], n: usize, also: Mask<A>) {
        for (row, [lower, upper]) in self.rows.iter().zip(self.opposites(n)) {
            let force = z[upper] - z[lower];
            (row.fixed() | also).assign(&mut z[lower], (-force).max(0.0));
            (row.fixed() | also).assign(&mut z[upper], force.max(0.0));
        }
    }

    /// Where neither of two opposites has a slack, makes the one that does not push inactive, so that it has no part in a
    /// derivative.
    #[inline(always)]
    pub fn release(&mut self, z: &mut [Lanes<A>], n: usize, zero: Lanes<A>) {
        self.settle(z, n, zero.lt(0.0));
        let half = n.min(self.rows.len());
        let (lower, upper) = self.rows.split_at_mut(half);
        for (lower, upper, push) in izip!(lower, upper, &z[self.first..]) {
            let (lower, upper) = (&mut lower.row.pair().slack, &mut upper.row.pair().slack);
            let meet = lower.eq(0.0) & upper.eq(0.0);
            (meet & push.eq(0.0)).assign(lower, 1.0);
            (meet & push.gt(0.0)).assign(upper, 1.0);
        }
    }
}

impl<A: Arch, R: Inequality<A>> Row<A> for Bound<A, R> {
    #[inline(always)]
    fn prepare(&mut self, rows: &Rows<A>, i: usize) {
        self.row.prepare(rows, i);
    }

    #[inline(always)]
    fn penalty(&self, zero: Lanes<A>) -> Lanes<A> {
        self.row.penalty(zero)
    }

    #[inline(always)]
    fn slacks(&self, zero: Lanes<A>) -> [Lanes<A>; 2] {
        self.row.slacks(zero)
    }

    #[inline(always)]
    fn admit(&self, z: Lanes<A>) -> Lanes<A> {
        self.fixed().select(z, self.row.admit(z))
    }

    /// One of two fixed rows is violated whichever way they are off.
    #[inline(always)]
    fn errors(&self, z: Lanes<A>, residual: Lanes<A>, exchange: Lanes<A>) -> [Lanes<A>; 2] {
        self.row.errors(z * self.paired, residual, exchange)
    }

    #[inline(always)]
    fn add_products(&self, z: Lanes<A>, totals: &mut [Lanes<A>; 2]) {
        self.row.add_products(z, totals);
        totals[1] += self.paired - 1.0;
    }

    #[inline(always)]
    fn centre(&mut self, which: Mask<A>, z: &mut Lanes<A>, residual: Lanes<A>, mu: Lanes<A>) {
        self.row.centre(which, z, residual, mu);
        self.keep_fixed(which, z, residual);
    }

    #[inline(always)]
    fn recentre(&mut self, z: &mut Lanes<A>, residual: Lanes<A>, mu: Lanes<A>) {
        let kept = *z;
        self.row.recentre(z, residual, mu);
        self.keep_fixed(self.fixed(), z, kept);
    }

    #[inline(always)]
    fn snap(&mut self, z: &mut Lanes<A>, residual: Lanes<A>, exchange: Lanes<A>) {
        let kept = *z;
        self.row.snap(z, residual, exchange);
        self.keep_fixed(self.fixed(), z, kept);
    }

    #[inline(always)]
    fn linearise(&mut self, z: Lanes<A>, delta: Lanes<A>) -> Lanes<A> {
        let give = self.row.linearise(z, delta);
        self.fixed().assign(&mut self.row.pair().inverse, 0.0);
        self.fixed().select(delta, give)
    }

    #[inline(always)]
    fn ratios(&self, z: Lanes<A>) -> [Lanes<A>; 2] {
        self.row.ratios(z)
    }

    #[inline(always)]
    fn predict(&mut self, dz: Lanes<A>, prediction: &mut Prediction<A>) {
        self.row.predict(dz, prediction);
    }

    #[inline(always)]
    fn aim(&mut self, target: Lanes<A>, correction: Option<Lanes<A>>) -> Lanes<A> {
        self.row.aim(target, correction)
    }

    #[inline(always)]
    fn complete(&mut self, dz: Lanes<A>, fall: &mut Lanes<A>) {
        let before = *fall;
        self.row.complete(dz, fall);
        self.fixed().assign(fall, before);
    }

    #[inline(always)]
    fn second_order(&self, dz: Lanes<A>) -> Lanes<A> {
        self.row.second_order(dz)
    }

    #[inline(always)]
    fn advance(&mut self, z: &mut Lanes<A>, dz: Lanes<A>, stride: &Stride<A>) {
        let moved = dz.mul_add(stride.length, *z);
        self.row.advance(z, dz, stride);
        self.keep_fixed(stride.which, z, moved);
    }

    #[inline(always)]
    fn adopt(&mut self, source: &Self, lanes: Move<A>) {
        self.row.adopt(&source.row, lanes);
        lanes.apply(source.paired, &mut self.paired);
    }
}
