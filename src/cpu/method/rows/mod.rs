//! The constraints: what every row has, and the one interface, [`Kind`], behind which the kinds differ.
//!
//! Rows are in this order: equalities, inequalities, cones, lower bounds, upper bounds. A kind whose rows stand
//! alone implements the simpler [`Row`](single::Row).

mod bound;
mod cone;
mod elastic;
mod hard;
mod pair;
mod single;

pub use self::pair::{Prediction, Stride};
use self::{
    bound::Bound,
    cone::Cones,
    elastic::Elastic,
    hard::Hard,
    single::{Equality, Run},
};
use crate::{
    Array, Batch, Error,
    cpu::simd::{Arch, Lanes, Mask, Move},
    memory::repeated,
};

/// The vectors that have an entry for each row.
pub struct Rows<A: Arch> {
    // The scaled problem.
    pub d: Vec<Lanes<A>>,
    /// The user's `d`.
    pub bound: Vec<Lanes<A>>,
    /// Takes the user's row to the scaled one. Zero where the row is off.
    pub scale: Vec<Lanes<A>>,
    /// Zero where the row cannot be violated. Empty if none can.
    pub rho: Vec<Lanes<A>>,
    /// `R`, and whether any row can have one.
    pub compliance: Vec<Lanes<A>>,
    pub compliant: bool,

    // The multipliers, and the best ones that have failed the test.
    pub z: Vec<Lanes<A>>,
    pub best_z: Vec<Lanes<A>>,

    // What one iteration computes.
    /// `Cx - d - Rz`.
    pub excess: Vec<Lanes<A>>,
    /// How far the row's variables move for a unit of force on it. Damping is a share of this.
    pub softness: Vec<Lanes<A>>,
    /// The diagonal of `W`.
    pub weights: Vec<Lanes<A>>,
    /// `W` times the rows' right-hand side in the Newton system.
    pub load: Vec<Lanes<A>>,
    /// `C dx`, and then the step in `z`.
    pub dz: Vec<Lanes<A>>,
    /// Room for a step's own use.
    pub spare: Vec<[Lanes<A>; 3]>,
}

impl<A: Arch> Rows<A> {
    pub fn new(zero: Lanes<A>, batch: &Batch<'_, A::Real>) -> Result<Self, Error> {
        let rows = batch.parts()[1..].iter().sum();
        Ok(Self {
            d: zero.repeat(rows)?,
            bound: zero.repeat(rows)?,
            scale: zero.repeat(rows)?,
            rho: zero.repeat(if batch.has(Array::rho) { rows } else { 0 })?,
            compliance: zero.repeat(rows)?,
            compliant: batch.has(Array::compliance_A) || batch.has(Array::compliance_G),
            z: zero.repeat(rows)?,
            best_z: zero.repeat(rows)?,
            excess: zero.repeat(rows)?,
            softness: zero.repeat(rows)?,
            weights: zero.repeat(rows)?,
            load: zero.repeat(rows)?,
            dz: zero.repeat(rows)?,
            spare: repeated([zero; 3], rows)?,
        })
    }

    /// The compliances, or none where no row can have one.
    #[inline(always)]
    pub fn given_compliance(&self) -> &[Lanes<A>] {
        if self.compliant { &self.compliance } else { &[] }
    }

    /// Takes over, from some lanes of `source`, what outlasts an iteration.
    #[inline(always)]
    pub fn adopt(&mut self, source: &Self, lanes: Move<A>) {
        lanes.apply_all(&source.d, &mut self.d);
        lanes.apply_all(&source.bound, &mut self.bound);
        lanes.apply_all(&source.scale, &mut self.scale);
        lanes.apply_all(&source.rho, &mut self.rho);
        lanes.apply_all(source.given_compliance(), &mut self.compliance);
        lanes.apply_all(&source.z, &mut self.z);
        lanes.apply_all(&source.best_z, &mut self.best_z);
    }
}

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

/// The inequalities are all hard, or else all elastic.
pub struct Kinds<A: Arch> {
    pub equalities: Run<Equality>,
    pub hard: Run<Hard<A>>,
    pub elastic: Run<Elastic<A>>,
    pub cones: Cones<A>,
    pub bounds: Run<Bound<A>>,
}

impl<A: Arch> Kinds<A> {
    #[inline(always)]
    pub fn new(zero: Lanes<A>, batch: &Batch<'_, A::Real>) -> Result<Self, Error> {
        let [_, m, p, lower, upper] = batch.parts();
        let singles = p - batch.cones.iter().sum::<usize>();
        let elastic = if batch.has(Array::rho) { singles } else { 0 };
        Ok(Self {
            equalities: Run::new(0, Equality, m)?,
            hard: Run::new(m, Hard::new(zero), singles - elastic)?,
            elastic: Run::new(m, Elastic::new(zero), elastic)?,
            cones: Cones::new(zero, m + singles, batch.cones, batch.has(Array::rho))?,
            bounds: Run::new(m + p, Bound::new(zero), lower + upper)?,
        })
    }

    #[inline(always)]
    pub fn adopt(&mut self, source: &Self, lanes: Move<A>) {
        self.hard.adopt(&source.hard, lanes);
        self.elastic.adopt(&source.elastic, lanes);
        self.cones.adopt(&source.cones, lanes);
        self.bounds.adopt(&source.bounds, lanes);
    }
}

/// Calls a method of [`Kind`] on each kind that has any constraints.
macro_rules! each_kind {
    ($kinds:expr, $method:ident $arguments:tt) => {
        each_kind!(@each $kinds, $method $arguments, equalities hard elastic cones bounds)
    };
    (@each $kinds:expr, $method:ident $arguments:tt, $($kind:ident)*) => {{$(
        if !Kind::<A>::is_empty(&$kinds.$kind) {
            $kinds.$kind.$method $arguments;
        }
    )*}};
}
pub(super) use each_kind;
