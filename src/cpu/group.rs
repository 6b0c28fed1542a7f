//! The working memory of one group of problems, one to a lane.
//!
//! Names follow docs/method.md: `C = [A; G]` and `d = [b; h]`; an inequality has the pair `(s, z)`,
//! and an elastic one also `(t, u)`, with `u = rho - z`.

use super::{
    cholesky::Cholesky,
    lanes::{Arch, Lanes, Mask, Move, vectorized},
    matrix::Matrix,
};
use crate::{Batch, Error, Status, memory::repeated};

/// Declares a struct of lanes, with a way to fill it and a way to move lanes into it.
macro_rules! lane_struct {
    ($(#[$doc:meta])* $name:ident { $($(#[$field_doc:meta])* $field:ident,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy)]
        pub(super) struct $name<A: Arch> {
            $($(#[$field_doc])* pub $field: Lanes<A>,)*
        }

        impl<A: Arch> $name<A> {
            #[inline(always)]
            pub fn filled(value: Lanes<A>) -> Self {
                Self { $($field: value,)* }
            }

            #[inline(always)]
            fn adopt(&mut self, source: &Self, lanes: Move<A>) {
                $(lanes.apply(source.$field, &mut self.$field);)*
            }
        }
    };
}

lane_struct! {
    /// One row of `C`.
    Row {
        /// The scaled right-hand side.
        d,
        /// The user's right-hand side.
        bound,
        /// Takes the user's row to the scaled one. Zero where the row is off.
        scale,
        /// The slack: zero on an equality.
        s,
    }
}

lane_struct! {
    /// What an inequality adds when its batch has penalties. A hard row has `rho = t = 0`, `u = 1`.
    Elastic {
        rho,
        t,
        u,
    }
}

lane_struct! {
    /// The sizes that scaling found.
    Scales {
        /// Takes the user's cost to the scaled one.
        cost,
        /// The largest diagonal entry of the scaled `Q`.
        curvature,
        /// The size of `x` where `x` itself vanishes.
        least_x,
        /// The size of the dual terms where they vanish: 1 if the cost is zero, else 0.
        least_dual,
        /// The smallest scale of a row that is on.
        least_row_scale,
    }
}

lane_struct! {
    /// Where each problem stands in the iteration.
    Progress {
        /// The problem's place in its chunk.
        index,
        /// A status code: `Unsolved` while the lane is running.
        status,
        /// One of [`phase`].
        phase,
        iterations,
        damping,
        /// The best iterate's errors, in tolerances.
        primal,
        dual,
        complementarity,
        /// The error when it last fell markedly, and the iterations since.
        mark,
        stalled,
        /// A dual residual above this means that the last step failed to reduce it.
        expected_dual,
        /// The primal residual that damping left behind, if the last step failed to reduce it.
        lag,
        /// The iteration from which a Farkas certificate may be sought again.
        next_search,
    }
}

/// How a running problem is iterating.
pub(super) mod phase {
    /// With steps that may cross the boundary. This is the first attempt, and may be abandoned.
    pub const BOLD: f64 = 0.0;
    /// With steps that stay inside, from a new cold start.
    pub const CAREFUL: f64 = 1.0;
    /// Carefully, towards any feasible point, to confirm that a ray makes the problem unbounded.
    pub const FEASIBILITY: f64 = 2.0;
}

/// One inequality's part of a Newton step.
#[derive(Clone, Copy)]
pub(super) struct Pull<A: Arch> {
    /// `1/z`, or `1/u`.
    pub inverse: Lanes<A>,
    /// The wanted product over `z`; after the step is solved, the change in `s`. Likewise `u`, `t`.
    pub change: Lanes<A>,
}

#[allow(non_snake_case, reason = "matrices are capitals, as in the maths")]
pub(super) struct Group<A: Arch> {
    pub zero: Lanes<A>,
    pub equalities: usize,

    // The scaled problem.
    pub Q: Matrix<A>,
    pub q: Vec<Lanes<A>>,
    pub C: Matrix<A>,
    pub rows: Vec<Row<A>>,
    /// One for each inequality, or none.
    pub elastic: Vec<Elastic<A>>,
    /// Takes the scaled `x` to the user's.
    pub column_scale: Vec<Lanes<A>>,
    pub scales: Scales<A>,

    // The iterate. `z` includes the equalities' multipliers.
    pub x: Vec<Lanes<A>>,
    pub z: Vec<Lanes<A>>,
    pub best_x: Vec<Lanes<A>>,
    pub best_z: Vec<Lanes<A>>,
    pub progress: Progress<A>,

    // What one iteration computes from the above.
    pub Qx: Vec<Lanes<A>>,
    /// `C'z`.
    pub force: Vec<Lanes<A>>,
    /// `Qx + q + C'z`.
    pub residual: Vec<Lanes<A>>,
    /// `Cx - d`.
    pub excess: Vec<Lanes<A>>,
    pub weights: Vec<Lanes<A>>,
    pub cholesky: Cholesky<A>,
    /// The right-hand side of each row in the Newton system, times its weight.
    pub load: Vec<Lanes<A>>,
    pub pull_s: Vec<Pull<A>>,
    pub pull_t: Vec<Pull<A>>,
    pub dx: Vec<Lanes<A>>,
    pub dz: Vec<Lanes<A>>,
    /// One value for each variable, of no lasting use.
    pub spare: Vec<Lanes<A>>,
    /// Multipliers on their way to being a Farkas certificate.
    pub candidate: Vec<Lanes<A>>,
}

impl<A: Arch> Group<A> {
    #[inline(always)]
    pub fn new(simd: A::Simd, batch: &Batch<'_, A::Real>) -> Result<Self, Error> {
        let zero = Lanes::zero(simd);
        let (n, rows, inequalities) = (batch.shape.variables, batch.shape.rows(), batch.shape.inequalities);
        let soft = if batch.elastic() { inequalities } else { 0 };
        let pull = Pull { inverse: zero, change: zero };
        Ok(Self {
            zero,
            equalities: batch.shape.equalities,
            Q: Matrix::new(zero, n, n)?,
            q: zero.repeat(n)?,
            C: Matrix::new(zero, rows, n)?,
            rows: repeated(Row::filled(zero), rows)?,
            elastic: repeated(Elastic::filled(zero), soft)?,
            column_scale: zero.repeat(n)?,
            scales: Scales::filled(zero),
            x: zero.repeat(n)?,
            z: zero.repeat(rows)?,
            best_x: zero.repeat(n)?,
            best_z: zero.repeat(rows)?,
            progress: Progress { status: zero.splat(Status::Solved), ..Progress::filled(zero) },
            Qx: zero.repeat(n)?,
            force: zero.repeat(n)?,
            residual: zero.repeat(n)?,
            excess: zero.repeat(rows)?,
            weights: zero.repeat(rows)?,
            cholesky: Cholesky::new(zero, n, rows)?,
            load: zero.repeat(rows)?,
            pull_s: repeated(pull, inequalities)?,
            pull_t: repeated(pull, soft)?,
            dx: zero.repeat(n)?,
            dz: zero.repeat(rows)?,
            spare: zero.repeat(n)?,
            candidate: zero.repeat(rows)?,
        })
    }

    #[inline(always)]
    pub fn running(&self) -> Mask<A> {
        self.progress.status.eq(Status::Unsolved)
    }

    /// Ends the running problems among `which`.
    #[inline(always)]
    pub fn stop(&mut self, which: Mask<A>, status: Status) {
        (which & self.running()).assign(&mut self.progress.status, status);
    }

    /// Trades the memory that outlasts no iteration, so that two groups that take turns can both
    /// use the copy that is in the cache.
    pub fn swap_scratch(&mut self, other: &mut Self) {
        macro_rules! swap {
            ($($field:ident)*) => { $(std::mem::swap(&mut self.$field, &mut other.$field);)* };
        }
        swap!(Qx force residual excess weights cholesky load pull_s pull_t dx dz);
    }

    /// Takes over the problems in lanes `from` of `source`, into lanes `to`. Only what outlasts an
    /// iteration moves.
    pub fn adopt(&mut self, to: Mask<A>, source: &Self, from: Mask<A>) {
        vectorized!(self.zero, {
            let lanes = Move::new(from, to);
            for (ours, theirs) in [
                (&mut self.q, &source.q),
                (&mut self.column_scale, &source.column_scale),
                (&mut self.x, &source.x),
                (&mut self.z, &source.z),
                (&mut self.best_x, &source.best_x),
                (&mut self.best_z, &source.best_z),
            ] {
                for (ours, &theirs) in ours.iter_mut().zip(theirs) {
                    lanes.apply(theirs, ours);
                }
            }
            for (ours, theirs) in self.rows.iter_mut().zip(&source.rows) {
                ours.adopt(theirs, lanes);
            }
            for (ours, theirs) in self.elastic.iter_mut().zip(&source.elastic) {
                ours.adopt(theirs, lanes);
            }
            self.scales.adopt(&source.scales, lanes);
            self.progress.adopt(&source.progress, lanes);
            self.Q.adopt(&source.Q, lanes);
            self.C.adopt(&source.C, lanes);
        })
    }
}
