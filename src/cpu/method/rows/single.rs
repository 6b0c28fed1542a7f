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

/// What a row keeps besides its multiplier `z`, and its part in each step of the method. `primal_residual` is its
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

    /// How far a `residual` changes the force of a row with this `give`, and the derivative of that.
    #[inline(always)]
    fn push(&self, z: Lanes<A>, residual: Lanes<A>, give: Lanes<A>) -> [Lanes<A>; 2] {
        let stiffness = give.recip();
        let asked = residual.mul_add(stiffness, z);
        let (force, active) = (self.admit(asked), self.admit(asked).eq(asked));
        [active.select(residual * stiffness, force - z), active.select(stiffness, 0.0)]
    }

    /// Its primal and complementarity errors. A multiplier times `exchange` compares with `primal_residual`.
    #[inline(always)]
    fn errors(&self, z: Lanes<A>, residual: Lanes<A>, exchange: Lanes<A>) -> [Lanes<A>; 2] {
        [residual.abs(), z.splat(0.0)]
    }

    /// Adds its pairs' products, and their number, to `totals`.
    #[inline(always)]
    fn add_products(&self, z: Lanes<A>, totals: &mut [Lanes<A>; 2]) {}

    /// Puts the lanes `which` on the central path at `mu`, from `primal_residual` alone.
    #[inline(always)]
    fn centre(&mut self, which: Mask<A>, z: &mut Lanes<A>, residual: Lanes<A>, mu: Lanes<A>) {
        which.assign(z, residual * A::TUNING.start_equality);
    }

    /// Puts each pair on the central path at `mu`, keeping its difference.
    #[inline(always)]
    fn recentre(&mut self, z: &mut Lanes<A>, residual: Lanes<A>, mu: Lanes<A>) {}

    /// Makes the row exactly inactive, active or violated, whichever is nearest.
    #[inline(always)]
    fn snap(&mut self, z: &mut Lanes<A>, residual: Lanes<A>, exchange: Lanes<A>) {}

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
        residual: &[Lanes<A>],
        factors: impl Fn(usize) -> [Lanes<A>; 2],
        worst: &mut [Lanes<A>; 2],
    ) {
        let (at, mut found) = (self.first, *worst);
        for (i, (row, &z, &residual)) in izip!(&self.rows, &z[at..], &residual[at..]).enumerate() {
            let [per_residual, exchange] = factors(at + i);
            let errors = row.errors(z, residual * per_residual, exchange);
            found = [found[0].max(errors[0]), found[1].max(errors[1])];
        }
        *worst = found;
    }

    #[inline(always)]
    fn implied_slacks(&self, residual: &[Lanes<A>], s: &mut [Lanes<A>], t: &mut [Lanes<A>]) {
        let at = self.first;
        for (row, s, t, &residual) in izip!(&self.rows, &mut s[at..], &mut t[at..], &residual[at..]) {
            let gives = row.penalty(residual.splat(0.0)).gt(0.0);
            (*s, *t) = ((-residual).max(0.0), gives.select(residual.max(0.0), 0.0));
        }
    }

    #[inline(always)]
    fn slacks(&self, Rows { s, t, .. }: &mut Rows<A>) {
        for (row, s, t) in izip!(&self.rows, &mut s[self.first..], &mut t[self.first..]) {
            [*s, *t] = row.slacks(s.splat(0.0));
        }
    }

    #[inline(always)]
    fn margins(&self, Rows { margin, dz, .. }: &mut Rows<A>, second_order: &mut Lanes<A>) {
        let (at, mut worst) = (self.first, *second_order);
        for (row, margin, &dz) in izip!(&self.rows, &mut margin[at..], &dz[at..]) {
            let [s, t] = row.slacks(dz.splat(0.0));
            (*margin, worst) = (s + t, worst.max(row.second_order(dz)));
        }
        *second_order = worst;
    }

    #[inline(always)]
    fn centre(
        &mut self,
        which: Mask<A>,
        Rows { z, primal_residual, compliance, compliant, .. }: &mut Rows<A>,
        mu: Lanes<A>,
    ) {
        let at = self.first;
        for (row, z, &residual, &give) in
            izip!(&mut self.rows, &mut z[at..], &primal_residual[at..], &compliance[at..])
        {
            let residual = match (*compliant, row.is_inequality()) {
                (false, _) => residual,
                (true, true) => relieved(residual, give, mu),
                (true, false) => residual / give.mul_add(A::TUNING.start_equality, 1.0),
            };
            row.centre(which, z, residual, mu);
        }
    }

    #[inline(always)]
    fn recentre(&mut self, Rows { z, primal_residual: residual, .. }: &mut Rows<A>, mu: Lanes<A>) {
        for (row, z, &residual) in izip!(&mut self.rows, &mut z[self.first..], &residual[self.first..]) {
            row.recentre(z, residual, mu);
        }
    }

    #[inline(always)]
    fn snap(&mut self, Rows { z, primal_residual, sizes, .. }: &mut Rows<A>) {
        let at = self.first;
        for (row, z, &residual, sizes) in
            izip!(&mut self.rows, &mut z[at..], &primal_residual[at..], &sizes[at..])
        {
            row.snap(z, residual, sizes.per_force * sizes.terms);
        }
    }

    #[inline(always)]
    fn weigh(&mut self, rows: &mut Rows<A>, products: &mut [Lanes<A>; 2]) {
        let (Rows { weights, rhs, z, primal_residual, give, scale, .. }, at) = (rows, self.first);
        let mut totals = *products;
        for (row, weight, rhs, &z, &residual, &give, scale) in izip!(
            &mut self.rows,
            &mut weights[at..],
            &mut rhs[at..],
            &z[at..],
            &primal_residual[at..],
            &give[at..],
            &scale[at..]
        ) {
            *weight = row.linearise(z, give).recip();
            *rhs = *weight * residual;
            let mut added = totals;
            row.add_products(z, &mut added);
            scale.gt(0.0).copy(&mut totals, &added);
        }
        *products = totals;
    }

    #[inline(always)]
    fn predict(&mut self, Rows { C_dx, weights, rhs, .. }: &Rows<A>, prediction: &mut Prediction<A>) {
        let (at, mut found) = (self.first, *prediction);
        for (row, &moved, weight, &rhs) in izip!(&mut self.rows, &C_dx[at..], &weights[at..], &rhs[at..]) {
            row.predict(weight.mul_add(moved, rhs), &mut found);
        }
        *prediction = found;
    }

    #[inline(always)]
    fn aim(
        &mut self,
        Rows { rhs, weights, .. }: &mut Rows<A>,
        target: Lanes<A>,
        correction: Option<Lanes<A>>,
    ) {
        for (row, rhs, weight) in izip!(&mut self.rows, &mut rhs[self.first..], &weights[self.first..]) {
            if row.is_inequality() {
                *rhs = weight.mul_add(row.aim(target, correction), *rhs);
            }
        }
    }

    #[inline(always)]
    fn complete(&mut self, Rows { dz, C_dx, weights, rhs, .. }: &mut Rows<A>, fall: &mut Lanes<A>) {
        let (at, mut least) = (self.first, *fall);
        for (row, dz, &moved, weight, &rhs) in
            izip!(&mut self.rows, &mut dz[at..], &C_dx[at..], &weights[at..], &rhs[at..])
        {
            *dz = weight.mul_add(moved, rhs);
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
    fn pose_newton(&mut self, _: Mask<A>, rows: &mut Rows<A>) {
        let (Rows { weights, rhs, z, primal_residual, give, .. }, at) = (rows, self.first);
        for (row, weight, rhs, &z, &residual, &give) in izip!(
            &self.rows,
            &mut weights[at..],
            &mut rhs[at..],
            &z[at..],
            &primal_residual[at..],
            &give[at..]
        ) {
            [*rhs, *weight] = row.push(z, residual, give);
        }
    }

    #[inline(always)]
    fn add_slope(&mut self, rows: &Rows<A>, length: Lanes<A>, found: &mut [Lanes<A>; 2]) {
        let (Rows { z, primal_residual, C_dx, give, .. }, at) = (rows, self.first);
        let [mut slope, mut curvature] = *found;
        for (row, &z, &residual, &moved, &give) in
            izip!(&self.rows, &z[at..], &primal_residual[at..], &C_dx[at..], &give[at..])
        {
            let [change, weight] = row.push(z, moved.mul_add(length, residual), give);
            (slope, curvature) = (change.mul_add(moved, slope), (weight * moved).mul_add(moved, curvature));
        }
        *found = [slope, curvature];
    }

    #[inline(always)]
    fn pose_derivative(
        &mut self,
        rows: &mut Rows<A>,
        regularisation: Lanes<A>,
        ratios: &mut [[Lanes<A>; 2]],
    ) {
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
            *weight = softness.mul_add(regularisation, ratios[0]).recip();
        }
    }
}
