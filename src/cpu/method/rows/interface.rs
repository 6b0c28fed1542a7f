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
/// weight is `W = 1 / (a + R)`, with damping standing in for a compliance `R` that is too small.
pub trait Kind<A: Arch> {
    fn is_empty(&self) -> bool;

    /// Takes in a new scaled problem.
    fn prepare(&mut self, rows: &Rows<A>);

    /// Takes over, from some lanes of `source`, what outlasts an iteration.
    fn adopt(&mut self, source: &Self, lanes: Move<A>);

    // Judging a point.

    /// Replaces multipliers by the nearest that are allowed.
    fn admit(&self, z: &mut [Lanes<A>]);

    /// Raises `worst` to the primal and complementarity errors. `gauge` gives the factors that make a row's excess
    /// and its multiplier comparable.
    fn errors(
        &self,
        z: &[Lanes<A>],
        excess: &[Lanes<A>],
        gauge: impl Fn(usize) -> [Lanes<A>; 2],
        worst: &mut [Lanes<A>; 2],
    );

    /// Leaves in `load` and `weights` the `s` and `t` that `excess` implies.
    fn implied_slacks(&self, rows: &mut Rows<A>);

    /// Leaves there the iterate's own, and adds its pairs' products, and their number, to `products`.
    fn slacks(&self, rows: &mut Rows<A>, products: &mut [Lanes<A>; 2]);

    /// Leaves in `load` how far the iterate is from the boundary: zero for an equality. Raises `second_order`
    /// to what a full step has left in the products.
    fn margins(&self, rows: &mut Rows<A>, second_order: &mut Lanes<A>);

    // Placing the pairs.

    /// Puts the lanes `which` on the central path at `mu`, from the `Cx - d` in `dz` alone.
    fn centre(&mut self, which: Mask<A>, rows: &mut Rows<A>, mu: Lanes<A>);

    /// Puts each pair on the central path at `mu`, keeping its difference.
    fn recentre(&mut self, rows: &mut Rows<A>, mu: Lanes<A>);

    /// Makes each constraint exactly inactive, active or violated, whichever is nearest by the gauge in `spare`.
    fn snap(&mut self, rows: &mut Rows<A>);

    // A step.

    /// Sets the weights and the predictor's loads, and adds to `products` as [`slacks`](Self::slacks) does.
    fn weigh(&mut self, rows: &mut Rows<A>, damping: Lanes<A>, products: &mut [Lanes<A>; 2]);

    /// Takes in the predictor's `C dx`.
    fn predict(&mut self, rows: &Rows<A>, prediction: &mut Prediction<A>);

    /// Adds to the loads the pull towards products of `target`, less any `correction` times the predictor's
    /// second-order terms.
    fn aim(&mut self, rows: &mut Rows<A>, target: Lanes<A>, correction: Option<Lanes<A>>);

    /// Turns `C dx` into `dz`, and lowers `fall` to the least relative change in a pair.
    fn complete(&mut self, rows: &mut Rows<A>, fall: &mut Lanes<A>);

    /// Moves along the step.
    fn advance(&mut self, rows: &mut Rows<A>, stride: &Stride<A>);

    // The other systems that share the Newton matrix.

    /// Multiplies `values` by `W`.
    fn apply(&self, weights: &[Lanes<A>], values: &mut [Lanes<A>]);

    /// The weights of the least-squares start, in which far bounds weigh little.
    fn pose_start(&mut self, rows: &mut Rows<A>);

    /// The weights and loads of a step that takes the constraints which are violated now to be the active ones.
    fn pose_guess(&mut self, rows: &mut Rows<A>, damping: Lanes<A>);

    /// Weights that let each multiplier in `load` move in proportion to its size, if the first entry of `spare` marks
    /// its row as rigid. At `first`, equalities all move alike.
    fn pose_projection(&mut self, rows: &mut Rows<A>, first: bool);

    /// The weights of the derivatives' system. Gives each row's least `a + R`, and its `t/u`.
    fn pose_derivative(&mut self, rows: &mut Rows<A>, damping: Lanes<A>, ratios: &mut [[Lanes<A>; 2]]);

    /// Corrects the `excess` that those ratios leave after a step of refinement, where they are not all of `a`.
    #[inline(always)]
    fn correct_excess(&self, _rows: &mut Rows<A>, _damping: Lanes<A>) {}
}
