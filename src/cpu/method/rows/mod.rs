//! The kinds of row, each in a file of its own behind the trait [`Row`].

mod elastic;
mod hard;
mod pair;

use std::marker::PhantomData;

pub use self::{
    elastic::Elastic,
    hard::Hard,
    pair::{Prediction, Stride},
};
use crate::cpu::simd::{Arch, Lanes, Mask, Move};

/// What a row keeps besides its multiplier `z`, and its part in each step of the method. `excess` is its
/// `Cx - d`. Each default but the first is what an equality does.
#[allow(unused_variables, reason = "an equality needs few of the arguments")]
pub trait Row<A: Arch> {
    /// Whether it has a slack, and a multiplier that cannot be negative.
    #[inline(always)]
    fn is_inequality(&self) -> bool {
        true
    }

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
pub struct Equality<A>(PhantomData<A>);

impl<A> Equality<A> {
    pub fn new() -> Self {
        Self(PhantomData)
    }
}

impl<A: Arch> Row<A> for Equality<A> {
    #[inline(always)]
    fn is_inequality(&self) -> bool {
        false
    }
}

/// The rows of `C`, in order. Those of `G` are all hard, or else all elastic.
pub struct Rows<A: Arch> {
    pub equalities: Vec<Equality<A>>,
    pub hard: Vec<Hard<A>>,
    pub elastic: Vec<Elastic<A>>,
}

impl<A: Arch> Rows<A> {
    #[inline(always)]
    pub fn adopt(&mut self, source: &Self, lanes: Move<A>) {
        for (ours, theirs) in self.hard.iter_mut().zip(&source.hard) {
            ours.adopt(theirs, lanes);
        }
        for (ours, theirs) in self.elastic.iter_mut().zip(&source.elastic) {
            ours.adopt(theirs, lanes);
        }
    }
}

/// A slice, shared or not, that hands out its entries from the front.
pub trait Front {
    fn front(&mut self, len: usize) -> Self;
}

impl<T> Front for &[T] {
    #[inline(always)]
    fn front(&mut self, len: usize) -> Self {
        let front;
        (front, *self) = self.split_at(len);
        front
    }
}

impl<T> Front for &mut [T] {
    #[inline(always)]
    fn front(&mut self, len: usize) -> Self {
        let front;
        (front, *self) = std::mem::take(self).split_at_mut(len);
        front
    }
}

/// Runs `$body` for each row, with each `$name` as the row's entry of its slice. The body is compiled
/// once for each kind of row.
macro_rules! for_rows {
    ($row:ident in $rows:expr, $($name:ident = $slice:expr),+ => $body:block) => {{
        let ($(mut $name,)+) = ($($slice,)+);
        for_rows!(@kind $rows.equalities, $row, $($name)+, $body);
        for_rows!(@kind $rows.hard, $row, $($name)+, $body);
        for_rows!(@kind $rows.elastic, $row, $($name)+, $body);
    }};
    (@kind $kind:expr, $row:ident, $($name:ident)+, $body:block) => {
        let len = $kind.len();
        for ($row, $($name),+) in itertools::izip!(&mut $kind, $(super::rows::Front::front(&mut $name, len)),+) {
            $body
        }
    };
}
pub(super) use for_rows;
