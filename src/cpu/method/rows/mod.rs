//! The constraints: what every row has, and the one interface, [`Kind`], behind which the kinds differ.
//!
//! Rows are in this order: equalities, the lower sides of any two-sided rows, inequalities, cones, lower bounds, upper
//! bounds. A kind whose rows stand alone implements the simpler [`Row`](single::Row).

mod bound;
mod cone;
mod elastic;
mod hard;
mod interface;
mod pair;
mod single;
mod vectors;

use self::{
    bound::Bound,
    cone::Cones,
    elastic::Elastic,
    hard::Hard,
    single::{Equality, Run},
};
pub use self::{
    interface::Kind,
    pair::{Prediction, Stride},
    vectors::Rows,
};
use crate::{
    Array, Batch, Error,
    cpu::simd::{Arch, Lanes, Move},
};

/// The inequalities are all hard, all elastic or all two-sided.
pub struct Kinds<A: Arch> {
    pub equalities: Run<Equality>,
    pub hard: Run<Hard<A>>,
    pub elastic: Run<Elastic<A>>,
    pub two_sided: Run<Bound<A, Elastic<A>>>,
    pub cones: Cones<A>,
    pub bounds: Run<Bound<A, Hard<A>>>,
}

impl<A: Arch> Kinds<A> {
    #[inline(always)]
    pub fn new(zero: Lanes<A>, batch: &Batch<'_, A::Real>) -> Result<Self, Error> {
        let [_, m, p, lower, upper] = batch.parts();
        let (singles, sides) = (p - batch.cones.iter().sum::<usize>(), batch.two_sided());
        let elastic = if batch.has(Array::rho) { singles - sides } else { 0 };
        Ok(Self {
            equalities: Run::new(0, Equality, m)?,
            hard: Run::new(m, Hard::new(zero), singles - sides - elastic)?,
            elastic: Run::new(m, Elastic::new(zero), elastic)?,
            two_sided: Run::new(m, Bound::new(zero, Elastic::new(zero)), 2 * sides)?,
            cones: Cones::new(zero, m + sides + singles, batch.cones, batch.has(Array::rho))?,
            bounds: Run::new(m + sides + p, Bound::new(zero, Hard::new(zero)), lower + upper)?,
        })
    }

    #[inline(always)]
    pub fn adopt(&mut self, source: &Self, lanes: Move<A>) {
        self.hard.adopt(&source.hard, lanes);
        self.elastic.adopt(&source.elastic, lanes);
        self.two_sided.adopt(&source.two_sided, lanes);
        self.cones.adopt(&source.cones, lanes);
        self.bounds.adopt(&source.bounds, lanes);
    }
}

/// Calls a method of [`Kind`] on each kind that has any constraints.
macro_rules! each_kind {
    ($kinds:expr, $method:ident $arguments:tt) => {
        each_kind!(@each $kinds, $method $arguments, equalities hard elastic two_sided cones bounds)
    };
    (@each $kinds:expr, $method:ident $arguments:tt, $($kind:ident)*) => {{$(
        if !Kind::<A>::is_empty(&$kinds.$kind) {
            $kinds.$kind.$method $arguments;
        }
    )*}};
}
pub(super) use each_kind;
