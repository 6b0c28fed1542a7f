//! The working memory of one group of problems, one to a lane.
//!
//! Names follow docs/method.md: `C = [A; -G; G; -I; I]` and `d = [b; -l; h; -lb; ub]`, and `z` has a multiplier for each row.

use std::ops::Range;

use super::{
    progress::{Progress, lane_struct},
    rows::{Kinds, Rows},
    sizes::VariableSizes,
};
use crate::{
    Array, Batch, Error, Shape, Status,
    cpu::{
        linear::{Cholesky, Matrix},
        simd::{Arch, Lanes, Mask, Move, vectorized},
    },
    memory::repeated,
    shape::PerPart,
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
    /// The length of each part of a point.
    pub parts: PerPart<usize>,
    /// The rows of `G` that have a lower side.
    pub(super) two_sided: usize,
    /// As in [`Batch`].
    pub(super) geometric: bool,
    pub progress: Progress<A>,
    pub(super) rows: Rows<A>,
    pub(super) kinds: Kinds<A>,

    // The scaled problem.
    pub(super) Q: Matrix<A>,
    pub(super) q: Vec<Lanes<A>>,
    pub(super) C: Matrix<A>,
    /// Takes the scaled `x` to the user's.
    pub(super) column_scale: Vec<Lanes<A>>,
    pub(super) scales: Scales<A>,

    pub(super) x: Vec<Lanes<A>>,
    /// What will be returned: the solution, the best iterate or a ray.
    pub(super) answer_x: Vec<Lanes<A>>,

    // What one iteration computes from the above.
    pub(super) Qx: Vec<Lanes<A>>,
    /// `Qx + q + C'z`.
    pub(super) dual_residual: Vec<Lanes<A>>,
    pub(super) variable_sizes: Vec<VariableSizes<A>>,
    /// What is added to each diagonal entry of the Newton matrix.
    pub(super) primal_regularisation: Vec<Lanes<A>>,
    pub(super) cholesky: Cholesky<A>,
    pub(super) dx: Vec<Lanes<A>>,

    /// `x` in the user's units.
    pub(super) user_x: Vec<Lanes<A>>,

    // Room for one function's own use.
    pub(super) scratch: [Vec<Lanes<A>>; 3],
    pub(super) scratch_pairs: Vec<[Lanes<A>; 2]>,
}

impl<A: Arch> Group<A> {
    #[inline(never)]
    pub fn new(simd: A::Simd, batch: &Batch<'_, A::Real>) -> Result<Self, Error> {
        let (zero, shape, parts) = (Lanes::zero(simd), batch.shape, batch.parts());
        let (n, kinds) = (shape.variables, Kinds::new(zero, batch)?);
        let dense = shape.rows() + batch.two_sided();
        let mut matrix = Matrix::new(zero, dense, n)?;
        (matrix.units, matrix.joined) = (zero.repeat(parts[3] + parts[4])?, kinds.cones.ranges().collect());
        Ok(Self {
            zero,
            shape,
            parts,
            two_sided: batch.two_sided(),
            geometric: batch.geometric,
            progress: Progress { status: zero.splat(Status::Solved), ..Progress::filled(zero) },
            rows: Rows::new(zero, batch)?,
            kinds,
            Q: Matrix::new(zero, n, n)?,
            q: zero.repeat(n)?,
            C: matrix,
            column_scale: zero.repeat(n)?,
            scales: Scales::filled(zero),
            x: zero.repeat(n)?,
            answer_x: zero.repeat(n)?,
            Qx: zero.repeat(n)?,
            dual_residual: zero.repeat(n)?,
            variable_sizes: repeated(
                VariableSizes { value: zero, terms: zero, per_terms: zero, softness: zero },
                n,
            )?,
            primal_regularisation: zero.repeat(n)?,
            cholesky: Cholesky::new(zero, n, dense)?,
            dx: zero.repeat(n)?,
            user_x: zero.repeat(n)?,
            scratch: [zero.repeat(n)?, zero.repeat(n)?, zero.repeat(n)?],
            scratch_pairs: repeated([zero; 2], n)?,
        })
    }

    /// The rows that an array describes.
    #[inline(always)]
    pub(super) fn rows_of(&self, array: Array) -> Range<usize> {
        let [_, m, p, lower, upper] = self.parts;
        let (first, dense) = (m + self.two_sided, m + self.two_sided + p);
        match array {
            Array::Q | Array::q => 0..0,
            Array::A | Array::b | Array::compliance_A => 0..m,
            Array::G | Array::h | Array::rho | Array::compliance_G => first..dense,
            Array::l => m..first,
            Array::lb => dense..dense + lower,
            Array::ub => dense + lower..dense + lower + upper,
        }
    }

    /// The lower sides that an array describes besides.
    #[inline(always)]
    pub(super) fn lower_sides_of(&self, array: Array) -> Range<usize> {
        if matches!(array, Array::G | Array::rho | Array::compliance_G) {
            self.rows_of(Array::l)
        } else {
            0..0
        }
    }

    /// The lower and the upper side of each two-sided row.
    #[inline(always)]
    pub(super) fn sides(&self) -> impl Iterator<Item = [usize; 2]> + use<A> {
        self.kinds.two_sided.opposites(self.two_sided)
    }

    /// Finds the opposite rows that meet.
    #[inline(always)]
    pub(super) fn fix_opposites(&mut self) {
        self.kinds.two_sided.fix(&self.rows, self.two_sided);
        self.kinds.bounds.fix(&self.rows, self.x.len());
    }

    /// The rows of `y`, `z`, `z_lb` and `z_ub`.
    #[inline(always)]
    pub fn multipliers(&self) -> [Range<usize>; 4] {
        [self.rows_of(Array::b), self.rows_of(Array::h), self.rows_of(Array::lb), self.rows_of(Array::ub)]
    }

    /// Trades the memory that outlasts no iteration, so that two groups that take turns can both
    /// use the copy that is in the cache.
    pub fn swap_scratch(&mut self, other: &mut Self) {
        macro_rules! swap {
            ($($($field:ident).+),*) => { $(std::mem::swap(&mut self.$($field).+, &mut other.$($field).+);)* };
        }
        swap!(Qx, dual_residual, variable_sizes, primal_regularisation, cholesky, dx, scratch);
        swap!(
            rows.primal_residual,
            rows.sizes,
            rows.softness,
            rows.give,
            rows.weights,
            rows.rhs,
            rows.C_dx,
            rows.dz
        );
    }

    /// Takes over the problems in lanes `from` of `source`, into lanes `to`. Only what outlasts an
    /// iteration moves.
    pub fn adopt(&mut self, to: Mask<A>, source: &Self, from: Mask<A>) {
        vectorized!(self.zero, {
            let lanes = Move::new(from, to);
            lanes.apply_all(&source.q, &mut self.q);
            lanes.apply_all(&source.column_scale, &mut self.column_scale);
            lanes.apply_all(&source.x, &mut self.x);
            lanes.apply_all(&source.answer_x, &mut self.answer_x);
            self.rows.adopt(&source.rows, lanes);
            self.kinds.adopt(&source.kinds, lanes);
            self.scales.adopt(&source.scales, lanes);
            self.progress.adopt(&source.progress, lanes);
            self.Q.adopt(&source.Q, lanes);
            self.C.adopt(&source.C, lanes);
        })
    }
}
