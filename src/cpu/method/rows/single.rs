//! The kinds of constraint whose rows stand alone, so that `W` is diagonal.

use itertools::izip;

use super::{
    Kind, Prediction, Rows, Stride,
    pair::{relieved, start_give},
};
use crate::{
    Error,
    cpu::simd::{Arch, Lanes, Mask, Move},
    memory::repeated,
};

/// What a row keeps besides its multiplier `z`, and its part in each step of the method. `excess` is its
/// `Cx - d - Rz`. Each default but the first is what an equality does.
#[allow(unused_variables, reason = "an equality needs few of the arguments")]
pub trait Row<A: Arch> {
    /// Whether it has a slack, and a multiplier that cannot be negative.
    #[inline(always)]
    fn is_inequality(&self) -> bool {
        true
    }

    /// Takes in row `i` of a new scaled problem.
    #[inline(always)]
    fn prepare(&mut self, rows: &Rows<A>, i: usize) {}

    /// The penalty `rho`; zero where the row cannot be violated.
    #[inline(always)]
    fn penalty(&self, zero: Lanes<A>) -> Lanes<A> {
        zero
    }

    /// Its slack `s` and its violation `t`.
    #[inline(always)]
    fn slacks(&self, zero: Lanes<A>) -> [Lanes<A>; 2] {
        [zero; 2]
    }

    /// The nearest multiplier to `z` that the row allows.
    #[inline(always)]
    fn admit(&self, z: Lanes<A>) -> Lanes<A> {
        z
    }

    /// Its primal and complementarity errors. A multiplier times `exchange` compares with `excess`.
    #[inline(always)]
    fn errors(&self, z: Lanes<A>, excess: Lanes<A>, exchange: Lanes<A>) -> [Lanes<A>; 2] {
        [excess.abs(), z.splat(0.0)]
    }

    /// Adds its pairs' products, and their number, to `totals`.
    #[inline(always)]
    fn add_products(&self, z: Lanes<A>, totals: &mut [Lanes<A>; 2]) {}

    /// Puts the lanes `which` on the central path at `mu`, from `excess` alone.
    #[inline(always)]
    fn centre(&mut self, which: Mask<A>, z: &mut Lanes<A>, excess: Lanes<A>, mu: Lanes<A>) {
        which.assign(z, excess * A::TUNING.start_equality);
    }

    /// Puts each pair on the central path at `mu`, keeping its difference.
    #[inline(always)]
    fn recentre(&mut self, z: &mut Lanes<A>, excess: Lanes<A>, mu: Lanes<A>) {}

    /// Makes the row exactly inactive, active or violated, whichever is nearest.
    #[inline(always)]
    fn snap(&mut self, z: &mut Lanes<A>, excess: Lanes<A>, exchange: Lanes<A>) {}

    /// Prepares for a step, and returns `a` plus `delta`: how far the row gives for a unit of force.
    #[inline(always)]
    fn linearise(&mut self, z: Lanes<A>, delta: Lanes<A>) -> Lanes<A> {
        delta
    }

    /// `a`, as its parts `s/z` and `t/u`, where `z` or `u` may be zero.
    #[inline(always)]
    fn ratios(&self, z: Lanes<A>) -> [Lanes<A>; 2] {
        [z.splat(0.0); 2]
    }

    /// Takes in the predictor's `dz`.
    #[inline(always)]
    fn predict(&mut self, dz: Lanes<A>, prediction: &mut Prediction<A>) {}

    /// Aims for products of `target`, less any `correction` times the predictor's second-order terms.
    /// Returns what that adds to the row's right-hand side.
    #[inline(always)]
    fn aim(&mut self, target: Lanes<A>, correction: Option<Lanes<A>>) -> Lanes<A> {
        target.splat(0.0)
    }

    /// Completes the step from `dz`, and lowers `fall` to the least relative change in a pair.
    #[inline(always)]
    fn complete(&mut self, dz: Lanes<A>, fall: &mut Lanes<A>) {}

    /// The size of the second-order terms that a full step leaves in its products.
    #[inline(always)]
    fn second_order(&self, dz: Lanes<A>) -> Lanes<A> {
        dz.splat(0.0)
    }

    /// Moves along the step.
    #[inline(always)]
    fn advance(&mut self, z: &mut Lanes<A>, dz: Lanes<A>, stride: &Stride<A>) {
        stride.which.assign(z, dz.mul_add(stride.length, *z));
    }

    /// Takes over, from some lanes of `source`, what outlasts an iteration.
    #[inline(always)]
    fn adopt(&mut self, source: &Self, lanes: Move<A>) {}
}

/// A row of `A`.
#[derive(Clone, Copy)]
pub struct Equality;

impl<A: Arch> Row<A> for Equality {
    #[inline(always)]
    fn is_inequality(&self) -> bool {
        false
    }
}

/// Neighbouring rows of one kind.
pub struct Run<R> {
    pub first: usize,
    pub rows: Vec<R>,
}

impl<R: Clone> Run<R> {
    pub fn new(first: usize, row: R, len: usize) -> Result<Self, Error> {
        Ok(Self { first, rows: repeated(row, len)? })
    }
}

impl<A: Arch, R: Row<A>> Kind<A> for Run<R> {
    #[inline(always)]
    fn is_empty(&self) -> bool {
        self.rows.is_empty()
    }

    #[inline(always)]
    fn prepare(&mut self, rows: &Rows<A>) {
        for (row, i) in self.rows.iter_mut().zip(self.first..) {
            row.prepare(rows, i);
        }
    }

    #[inline(always)]
    fn adopt(&mut self, source: &Self, lanes: Move<A>) {
        for (ours, theirs) in self.rows.iter_mut().zip(&source.rows) {
            ours.adopt(theirs, lanes);
        }
    }

    #[inline(always)]
    fn admit(&self, z: &mut [Lanes<A>]) {
        for (row, z) in self.rows.iter().zip(&mut z[self.first..]) {
            *z = row.admit(*z);
        }
    }

    #[inline(always)]
    fn errors(
        &self,
        z: &[Lanes<A>],
        excess: &[Lanes<A>],
        gauge: impl Fn(usize) -> [Lanes<A>; 2],
        worst: &mut [Lanes<A>; 2],
    ) {
        let (at, mut found) = (self.first, *worst);
        for (i, (row, &z, &excess)) in izip!(&self.rows, &z[at..], &excess[at..]).enumerate() {
            let [per_excess, exchange] = gauge(at + i);
            let errors = row.errors(z, excess * per_excess, exchange);
            found = [found[0].max(errors[0]), found[1].max(errors[1])];
        }
        *worst = found;
    }

    #[inline(always)]
    fn implied_slacks(&self, Rows { load, weights, excess, .. }: &mut Rows<A>) {
        let at = self.first;
        for (row, s, t, &excess) in izip!(&self.rows, &mut load[at..], &mut weights[at..], &excess[at..]) {
            (*s, *t) =
                ((-excess).max(0.0), row.penalty(excess.splat(0.0)).gt(0.0).select(excess.max(0.0), 0.0));
        }
    }

    #[inline(always)]
    fn slacks(&self, Rows { load, weights, z, .. }: &mut Rows<A>, products: &mut [Lanes<A>; 2]) {
        let (at, mut totals) = (self.first, *products);
        for (row, s, t, &z) in izip!(&self.rows, &mut load[at..], &mut weights[at..], &z[at..]) {
            [*s, *t] = row.slacks(z.splat(0.0));
            row.add_products(z, &mut totals);
        }
        *products = totals;
    }

    #[inline(always)]
    fn margins(&self, Rows { load, dz, .. }: &mut Rows<A>, second_order: &mut Lanes<A>) {
        let (at, mut worst) = (self.first, *second_order);
        for (row, margin, &dz) in izip!(&self.rows, &mut load[at..], &dz[at..]) {
            let [s, t] = row.slacks(dz.splat(0.0));
            (*margin, worst) = (s + t, worst.max(row.second_order(dz)));
        }
        *second_order = worst;
    }

    #[inline(always)]
    fn centre(
        &mut self,
        which: Mask<A>,
        Rows { z, dz, compliance, compliant, .. }: &mut Rows<A>,
        mu: Lanes<A>,
    ) {
        let at = self.first;
        for (row, z, &excess, &give) in izip!(&mut self.rows, &mut z[at..], &dz[at..], &compliance[at..]) {
            let excess = match (*compliant, row.is_inequality()) {
                (false, _) => excess,
                (true, true) => relieved(excess, give, mu),
                (true, false) => excess / give.mul_add(A::TUNING.start_equality, 1.0),
            };
            row.centre(which, z, excess, mu);
        }
    }

    #[inline(always)]
    fn recentre(&mut self, Rows { z, excess, .. }: &mut Rows<A>, mu: Lanes<A>) {
        for (row, z, &excess) in izip!(&mut self.rows, &mut z[self.first..], &excess[self.first..]) {
            row.recentre(z, excess, mu);
        }
    }

    #[inline(always)]
    fn snap(&mut self, Rows { z, excess, spare, .. }: &mut Rows<A>) {
        let at = self.first;
        for (row, z, &excess, gauge) in izip!(&mut self.rows, &mut z[at..], &excess[at..], &spare[at..]) {
            row.snap(z, excess, gauge[1] / gauge[0]);
        }
    }

    #[inline(always)]
    fn weigh(&mut self, rows: &mut Rows<A>, damping: Lanes<A>, products: &mut [Lanes<A>; 2]) {
        let (Rows { weights, load, z, excess, softness, compliance, .. }, at) = (rows, self.first);
        let mut totals = *products;
        for (row, weight, load, &z, &excess, &softness, &give) in izip!(
            &mut self.rows,
            &mut weights[at..],
            &mut load[at..],
            &z[at..],
            &excess[at..],
            &softness[at..],
            &compliance[at..]
        ) {
            *weight = row.linearise(z, (damping * softness).max(give)).recip();
            *load = *weight * excess;
            row.add_products(z, &mut totals);
        }
        *products = totals;
    }

    #[inline(always)]
    fn predict(&mut self, Rows { dz, weights, load, .. }: &Rows<A>, prediction: &mut Prediction<A>) {
        let (at, mut found) = (self.first, *prediction);
        for (row, &moved, weight, &load) in izip!(&mut self.rows, &dz[at..], &weights[at..], &load[at..]) {
            row.predict(weight.mul_add(moved, load), &mut found);
        }
        *prediction = found;
    }

    #[inline(always)]
    fn aim(
        &mut self,
        Rows { load, weights, .. }: &mut Rows<A>,
        target: Lanes<A>,
        correction: Option<Lanes<A>>,
    ) {
        for (row, load, weight) in izip!(&mut self.rows, &mut load[self.first..], &weights[self.first..]) {
            if row.is_inequality() {
                *load = weight.mul_add(row.aim(target, correction), *load);
            }
        }
    }

    #[inline(always)]
    fn complete(&mut self, Rows { dz, weights, load, .. }: &mut Rows<A>, fall: &mut Lanes<A>) {
        let (at, mut least) = (self.first, *fall);
        for (row, dz, weight, &load) in izip!(&mut self.rows, &mut dz[at..], &weights[at..], &load[at..]) {
            *dz = weight.mul_add(*dz, load);
            row.complete(*dz, &mut least);
        }
        *fall = least;
    }

    #[inline(always)]
    fn advance(&mut self, Rows { z, dz, .. }: &mut Rows<A>, stride: &Stride<A>) {
        let stride = *stride;
        for (row, z, &dz) in izip!(&mut self.rows, &mut z[self.first..], &dz[self.first..]) {
            row.advance(z, dz, &stride);
        }
    }

    #[inline(always)]
    fn apply(&self, weights: &[Lanes<A>], values: &mut [Lanes<A>]) {
        for (value, &weight) in values[self.first..][..self.rows.len()].iter_mut().zip(&weights[self.first..])
        {
            *value *= weight;
        }
    }

    #[inline(always)]
    fn pose_start(&mut self, Rows { weights, d, compliance, .. }: &mut Rows<A>) {
        let at = self.first;
        for (row, weight, &d, &give) in izip!(&self.rows, &mut weights[at..], &d[at..], &compliance[at..]) {
            let own =
                if row.is_inequality() { start_give(d) } else { d.splat(A::TUNING.start_equality.recip()) };
            *weight = (own + give).recip();
        }
    }

    #[inline(always)]
    fn pose_guess(&mut self, rows: &mut Rows<A>, damping: Lanes<A>) {
        let (Rows { weights, load, z, excess, softness, compliance, .. }, at) = (rows, self.first);
        for (row, weight, load, &z, &excess, &softness, &give) in izip!(
            &self.rows,
            &mut weights[at..],
            &mut load[at..],
            &z[at..],
            &excess[at..],
            &softness[at..],
            &compliance[at..]
        ) {
            let stiffness = (damping * softness).max(give).recip();
            let pushed = excess.mul_add(stiffness, z);
            let (allowed, active) = (row.admit(pushed), row.admit(pushed).eq(pushed));
            (*weight, *load) =
                (active.select(stiffness, 0.0), active.select(excess * stiffness, allowed - z));
        }
    }

    #[inline(always)]
    fn pose_projection(&mut self, Rows { weights, load, spare, .. }: &mut Rows<A>, first: bool) {
        let at = self.first;
        for (row, weight, z, &[rigid, ..]) in izip!(&self.rows, &mut weights[at..], &load[at..], &spare[at..])
        {
            *weight = if first && !row.is_inequality() { rigid } else { z.abs() };
        }
    }

    #[inline(always)]
    fn pose_derivative(&mut self, rows: &mut Rows<A>, damping: Lanes<A>, ratios: &mut [[Lanes<A>; 2]]) {
        let (Rows { weights, z, softness, compliance, .. }, at) = (rows, self.first);
        for (row, weight, ratios, &z, softness, &give) in izip!(
            &self.rows,
            &mut weights[at..],
            &mut ratios[at..],
            &z[at..],
            &softness[at..],
            &compliance[at..]
        ) {
            let [slack, violation] = row.ratios(z);
            *ratios = [slack + violation + give, violation];
            *weight = softness.mul_add(damping, ratios[0]).recip();
        }
    }
}
