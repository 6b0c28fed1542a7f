//! The answers to a batch.

use crate::{
    Array, Batch, Error, Point, Real, Report, Status,
    memory::{refill, refit},
};

/// The answers to a batch, as flat arrays with one problem after another.
///
/// Signs follow `Qx + q + A'y + G'z - z_lb + z_ub = 0`, with `0 <= z <= rho` and
/// `Gx + s - t - compliance_G z = h`. On a row's lower side, `z` and `t` are negative. The three residuals are relative: a problem is solved when none exceeds the tolerance.
///
/// The default is empty, for [`Solver::solve_into`](crate::Solver::solve_into) to fill.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Solution<T> {
    /// The minimiser: `n` values a problem.
    pub x: Vec<T>,
    /// The multipliers of the equalities: `m` values a problem.
    pub y: Vec<T>,
    /// The multipliers of the inequalities: `p` values a problem.
    pub z: Vec<T>,
    /// The multipliers of the lower bounds: `n` values a problem, or none if the batch has no `lb`.
    pub z_lb: Vec<T>,
    /// The same for the upper bounds.
    pub z_ub: Vec<T>,
    /// The slack of each inequality; the largest finite number where `h` is `+inf`.
    pub s: Vec<T>,
    /// The violation of each elastic row; zero on hard rows.
    pub t: Vec<T>,
    /// `½ x'Qx + q'x + rho'|t|`, plus `½ compliance × multiplier²` for each compliant row.
    pub objective: Vec<T>,
    /// What happened to each problem.
    pub status: Vec<Status>,
    /// The Newton iterations that each problem took.
    pub iterations: Vec<u32>,
    /// The worst violation of an equality or a hard row.
    pub primal_residual: Vec<T>,
    /// The worst entry of `Qx + q + A'y + G'z`.
    pub dual_residual: Vec<T>,
    /// The worst row that has both a slack and a multiplier.
    pub complementarity: Vec<T>,
    /// Where the call ran.
    pub report: Report,
    /// Which problems have their answer from a second try. Empty if there was none.
    pub(crate) from_second_try: Vec<bool>,
}

impl<T: Real> Solution<T> {
    /// Whether every problem is [`Status::Solved`].
    pub fn all_solved(&self) -> bool {
        self.status.iter().all(|&status| status == Status::Solved)
    }

    /// Gives each array the size that `batch` needs, and marks every problem unsolved. A backend must then
    /// write all of each, apart from a `t` that has no elastic rows.
    pub(crate) fn resize(&mut self, batch: &Batch<'_, T>) -> Result<(), Error> {
        let ([n, m, p, lower, upper], count) = (batch.parts(), batch.count);
        refill(&mut self.status, Status::Unsolved, count)?;
        let Self {
            x,
            y,
            z,
            z_lb,
            z_ub,
            s,
            t,
            objective,
            primal_residual,
            dual_residual,
            complementarity,
            ..
        } = self;
        if !batch.has(Array::rho) {
            t.fill(T::default());
        }
        for (values, each) in [(x, n), (y, m), (z, p), (z_lb, lower), (z_ub, upper), (s, p), (t, p)] {
            refit(values, count, each)?;
        }
        for values in [objective, primal_residual, dual_residual, complementarity] {
            refit(values, count, 1)?;
        }
        self.from_second_try.clear();
        refit(&mut self.iterations, count, 1)
    }
}

impl<'a, T: Real> From<&'a Solution<T>> for Point<'a, T> {
    fn from(solution: &'a Solution<T>) -> Self {
        let Solution { x, y, z, z_lb, z_ub, status, from_second_try, .. } = solution;
        Self { parts: [x, y, z, z_lb, z_ub].map(|part| Some(&part[..])), status, from_second_try }
    }
}

/// The result of [`Solver::relax`](crate::Solver::relax): the point on the central path where
/// every `s z`, and every elastic row's `t (rho - z)`, equals `kappa`. Derivatives are taken there.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Relaxed<T> {
    /// As [`Solution::x`].
    pub x: Vec<T>,
    /// As [`Solution::y`].
    pub y: Vec<T>,
    /// As [`Solution::z`].
    pub z: Vec<T>,
    /// As [`Solution::z_lb`].
    pub z_lb: Vec<T>,
    /// As [`Solution::z_ub`].
    pub z_ub: Vec<T>,
    /// As [`Solution::s`].
    pub s: Vec<T>,
    /// As [`Solution::t`].
    pub t: Vec<T>,
    /// As [`Gradients::status`](crate::Gradients::status).
    pub status: Vec<Status>,
    /// Where the call ran.
    pub report: Report,
}

impl<T> Relaxed<T> {
    /// Backends write a relaxed point into a solution's arrays.
    pub(crate) fn new(Solution { x, y, z, z_lb, z_ub, s, t, status, report, .. }: Solution<T>) -> Self {
        Self { x, y, z, z_lb, z_ub, s, t, status, report }
    }
}
