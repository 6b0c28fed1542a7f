//! The one interface behind which the kinds of constraint differ.

use super::{
    pair::{Prediction, Stride},
    vectors::Rows,
};
use crate::cpu::simd::{Arch, Lanes, Mask, Move};

/// All the constraints of one kind: what they keep besides [`Rows`], and their part in each step. Slices have an
/// entry for every row, and a kind touches only its own.
///
/// A constraint that is pushed gives way by `a` for a unit of force, where `a = s/z + t/u` for a single row. Its
/// weight is `W = 1 / (a + R)`, with regularisation standing in for a compliance `R` that is too small.
pub trait Kind<A: Arch> {
    fn is_empty(&self) -> bool;

    /// Takes in a new scaled problem.
    fn prepare(&mut self, rows: &Rows<A>);

    /// Takes over, from some lanes of `source`, what outlasts an iteration.
    fn adopt(&mut self, source: &Self, lanes: Move<A>);

    // Judging a point.

    /// Replaces multipliers by the nearest that are allowed.
    fn admit(&self, z: &mut [Lanes<A>]);

    /// Raises `worst` to the primal and complementarity errors. `factors` gives what makes a row's residual
    /// and its multiplier comparable.
    fn errors(
        &self,
        z: &[Lanes<A>],
        residual: &[Lanes<A>],
        factors: impl Fn(usize) -> [Lanes<A>; 2],
        worst: &mut [Lanes<A>; 2],
    );

    /// The `s` and `t` that a primal `residual` implies.
    fn implied_slacks(&self, residual: &[Lanes<A>], s: &mut [Lanes<A>], t: &mut [Lanes<A>]);

    /// Sets `s` and `t` to the iterate's own.
    fn slacks(&self, rows: &mut Rows<A>);

    /// Sets each `margin`, and raises `second_order` to what a full step has left in the products.
    fn margins(&self, rows: &mut Rows<A>, second_order: &mut Lanes<A>);

    // Placing the pairs.

    /// Puts the lanes `which` on the central path at `mu`, from the primal residual alone.
    fn centre(&mut self, which: Mask<A>, rows: &mut Rows<A>, mu: Lanes<A>);

    /// Puts each pair on the central path at `mu`, keeping its difference.
    fn recentre(&mut self, rows: &mut Rows<A>, mu: Lanes<A>);

    /// Makes each constraint exactly inactive, active or violated, whichever is nearest by its own sizes.
    fn snap(&mut self, rows: &mut Rows<A>);

    // A step of the predictor-corrector.

    /// Sets the weights and the predictor's `rhs`. Adds its pairs' products, and their number, to `products`.
    fn weigh(&mut self, rows: &mut Rows<A>, products: &mut [Lanes<A>; 2]);

    /// Takes in the predictor's `C dx`.
    fn predict(&mut self, rows: &Rows<A>, prediction: &mut Prediction<A>);

    /// Adds to `rhs` the pull towards products of `target`, less any `correction` times the predictor's
    /// second-order terms.
    fn aim(&mut self, rows: &mut Rows<A>, target: Lanes<A>, correction: Option<Lanes<A>>);

    /// Finds `dz`, and lowers `fall` to the least relative change in a pair.
    fn complete(&mut self, rows: &mut Rows<A>, fall: &mut Lanes<A>);

    /// Moves along the step.
    fn advance(&mut self, rows: &mut Rows<A>, stride: &Stride<A>);

    // A step of Newton's method, in which a row's force is the nearest that is allowed to `z + primal_residual / give`.

    /// Sets `rhs` to that force less `z`, and `W` to its derivative. Only the lanes `which` lose their pairs.
    fn pose_newton(&mut self, which: Mask<A>, rows: &mut Rows<A>);

    /// Adds to the cost's slope and curvature, this `length` along the step, what comes of the change in the forces.
    fn add_slope(&mut self, rows: &Rows<A>, length: Lanes<A>, found: &mut [Lanes<A>; 2]);

    // The other systems that share the Newton matrix.

    /// Multiplies `values` by `W`.
    fn apply(&self, weights: &[Lanes<A>], values: &mut [Lanes<A>]);

    /// The weights of the least-squares start, in which far bounds weigh little.
    fn pose_start(&mut self, rows: &mut Rows<A>);

    /// The weights of the derivatives' system. Gives each row's least `a + R`, and its `t/u`.
    fn pose_derivative(&mut self, rows: &mut Rows<A>, regularisation: Lanes<A>, ratios: &mut [[Lanes<A>; 2]]);

    /// Corrects the `primal_residual` that those ratios leave after a step of refinement, where they are not all of `a`.
    #[inline(always)]
    fn correct_residual(&self, _rows: &mut Rows<A>, _damping: Lanes<A>) {}
}
