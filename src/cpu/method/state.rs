//! The working memory of one group of problems, one to a lane.
//!
//! Names follow docs/method.md: `C = [A; G]` and `d = [b; h]`, and `z` has a multiplier for each row.

use super::{
    progress::{Progress, lane_struct},
    rows::{Elastic, Equality, Hard, Rows},
};
use crate::{
    Batch, Error, Shape, Status,
    cpu::{
        linear::{Cholesky, Matrix},
        simd::{Arch, Lanes, Mask, Move, vectorized},
    },
    memory::repeated,
};

lane_struct! {
    /// The sizes that scaling found.
    Scales {
        /// Takes the user's cost to the scaled one.
        cost,
        /// The largest diagonal entry of the scaled `Q`.
        curvature,
        /// The largest entry of the scaled `q`; 1 if the whole cost is zero.
        slope,
        /// The size of `x` where `x` itself vanishes.
        least_x,
    }
}

#[allow(non_snake_case, reason = "matrices are capitals, as in the maths")]
pub struct Group<A: Arch> {
    pub zero: Lanes<A>,
    pub shape: Shape,
    pub progress: Progress<A>,

    // The scaled problem.
    pub(super) Q: Matrix<A>,
    pub(super) q: Vec<Lanes<A>>,
    pub(super) C: Matrix<A>,
    pub(super) d: Vec<Lanes<A>>,
    /// The user's `d`.
    pub(super) bound: Vec<Lanes<A>>,
    /// Takes the user's row to the scaled one. Zero where the row is off.
    pub(super) row_scale: Vec<Lanes<A>>,
    /// Takes the scaled `x` to the user's.
    pub(super) column_scale: Vec<Lanes<A>>,
    pub(super) scales: Scales<A>,

    // The iterate, and the best one that has failed the test.
    pub(super) x: Vec<Lanes<A>>,
    pub(super) z: Vec<Lanes<A>>,
    pub(super) rows: Rows<A>,
    pub(super) best_x: Vec<Lanes<A>>,
    pub(super) best_z: Vec<Lanes<A>>,

    // What one iteration computes from the above.
    pub(super) Qx: Vec<Lanes<A>>,
    /// `Qx + q + C'z`.
    pub(super) residual: Vec<Lanes<A>>,
    /// `Cx - d`.
    pub(super) excess: Vec<Lanes<A>>,
    /// What is added to each diagonal entry of the Newton matrix.
    pub(super) ridge: Vec<Lanes<A>>,
    /// How far each row's variables move for a unit of force on it. Damping is a share of this.
    pub(super) softness: Vec<Lanes<A>>,
    pub(super) weights: Vec<Lanes<A>>,
    pub(super) cholesky: Cholesky<A>,
    /// The right-hand side of each row in the Newton system, times its weight.
    pub(super) load: Vec<Lanes<A>>,
    pub(super) dx: Vec<Lanes<A>>,
    pub(super) dz: Vec<Lanes<A>>,

    // Room for a step's own use.
    pub(super) spare: Vec<Lanes<A>>,
    pub(super) by_column: Vec<[Lanes<A>; 2]>,
    pub(super) by_row: Vec<[Lanes<A>; 3]>,
}

impl<A: Arch> Group<A> {
    #[inline(always)]
    pub fn new(simd: A::Simd, batch: &Batch<'_, A::Real>) -> Result<Self, Error> {
        let (zero, shape) = (Lanes::zero(simd), batch.shape);
        let (n, rows) = (shape.variables, shape.rows());
        let elastic = if batch.elastic() { shape.inequalities } else { 0 };
        Ok(Self {
            zero,
            shape,
            progress: Progress { status: zero.splat(Status::Solved), ..Progress::filled(zero) },
            Q: Matrix::new(zero, n, n)?,
            q: zero.repeat(n)?,
            C: Matrix::new(zero, rows, n)?,
            d: zero.repeat(rows)?,
            bound: zero.repeat(rows)?,
            row_scale: zero.repeat(rows)?,
            column_scale: zero.repeat(n)?,
            scales: Scales::filled(zero),
            x: zero.repeat(n)?,
            z: zero.repeat(rows)?,
            rows: Rows {
                equalities: vec![Equality::new(); shape.equalities],
                hard: repeated(Hard::new(zero), shape.inequalities - elastic)?,
                elastic: repeated(Elastic::new(zero), elastic)?,
            },
            best_x: zero.repeat(n)?,
            best_z: zero.repeat(rows)?,
            Qx: zero.repeat(n)?,
            residual: zero.repeat(n)?,
            excess: zero.repeat(rows)?,
            ridge: zero.repeat(n)?,
            softness: zero.repeat(rows)?,
            weights: zero.repeat(rows)?,
            cholesky: Cholesky::new(zero, n, rows)?,
            load: zero.repeat(rows)?,
            dx: zero.repeat(n)?,
            dz: zero.repeat(rows)?,
            spare: zero.repeat(n)?,
            by_column: repeated([zero; 2], n)?,
            by_row: repeated([zero; 3], rows)?,
        })
    }

    /// Trades the memory that outlasts no iteration, so that two groups that take turns can both
    /// use the copy that is in the cache.
    pub fn swap_scratch(&mut self, other: &mut Self) {
        macro_rules! swap {
            ($($field:ident)*) => { $(std::mem::swap(&mut self.$field, &mut other.$field);)* };
        }
        swap!(Qx residual excess ridge softness weights cholesky load dx dz by_row);
    }

    /// Takes over the problems in lanes `from` of `source`, into lanes `to`. Only what outlasts an
    /// iteration moves.
    pub fn adopt(&mut self, to: Mask<A>, source: &Self, from: Mask<A>) {
        vectorized!(self.zero, {
            let lanes = Move::new(from, to);
            macro_rules! adopt {
                ($($field:ident)*) => {$(
                    for (ours, &theirs) in self.$field.iter_mut().zip(&source.$field) {
                        lanes.apply(theirs, ours);
                    }
                )*};
            }
            adopt!(q d bound row_scale column_scale x z best_x best_z);
            self.rows.adopt(&source.rows, lanes);
            self.scales.adopt(&source.scales, lanes);
            self.progress.adopt(&source.progress, lanes);
            self.Q.adopt(&source.Q, lanes);
            self.C.adopt(&source.C, lanes);
        })
    }
}
