//! A primal-dual point for every problem of a batch.

use crate::{Error, Real, Shape, Solution, Status, batch::View};

/// A primal-dual point for every problem of a batch: a warm start, or the solution at which to
/// differentiate. A `&`[`Solution`] converts into one.
///
/// As in a [`Batch`](crate::Batch), each slice is per problem or shared.
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Point<'a, T> {
    x: &'a [T],
    y: Option<&'a [T]>,
    z: Option<&'a [T]>,
    status: &'a [Status],
}

impl<'a, T: Real> Point<'a, T> {
    /// The point `x`, taken as solved. A warm start may leave out the multipliers, which are then
    /// zero; a derivative needs them.
    pub fn new(x: &'a [T]) -> Self {
        Self { x, y: None, z: None, status: &[Status::Solved] }
    }

    /// The multipliers of the equalities.
    pub fn y(self, y: &'a [T]) -> Self {
        Self { y: Some(y), ..self }
    }

    /// The multipliers of the inequalities.
    pub fn z(self, z: &'a [T]) -> Self {
        Self { z: Some(z), ..self }
    }

    /// Which problems have a point. A problem starts warm if it is `Solved`, `Inaccurate` or
    /// `MaxIterations`, so `Unsolved` starts it cold; it is differentiated only if `Solved`.
    pub fn status(self, status: &'a [Status]) -> Self {
        Self { status, ..self }
    }

    pub(crate) fn views(&self, shape: Shape, count: usize) -> Result<PointViews<'a, T>, Error> {
        Ok(PointViews {
            x: View::new("x", self.x, shape.variables, count)?,
            y: View::optional("y", self.y, shape.equalities, count)?,
            z: View::optional("z", self.z, shape.inequalities, count)?,
            status: View::new("status", self.status, 1, count)?,
        })
    }
}

impl<'a, T: Real> From<&'a Solution<T>> for Point<'a, T> {
    fn from(solution: &'a Solution<T>) -> Self {
        Self::new(&solution.x).y(&solution.y).z(&solution.z).status(&solution.status)
    }
}

/// A [`Point`] checked against its batch.
#[derive(Clone, Copy, Debug)]
pub(crate) struct PointViews<'a, T> {
    pub x: View<'a, T>,
    pub y: View<'a, T>,
    pub z: View<'a, T>,
    pub status: View<'a, Status>,
}
