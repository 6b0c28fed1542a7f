//! A primal-dual point for every problem of a batch.

use crate::{Error, Real, Shape, Solution, Status, view::View};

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
    /// As in a [`Solution`].
    pub(crate) from_second_try: &'a [bool],
}

impl<'a, T: Real> Point<'a, T> {
    /// The point `x`, taken as solved. A warm start may leave out the multipliers, which are then
    /// zero; a derivative needs them.
    pub fn new(x: &'a [T]) -> Self {
        Self { x, y: None, z: None, status: &[Status::Solved], from_second_try: &[] }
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
            // It no longer fits if the caller has resized a solution's arrays, which is allowed.
            from_second_try: View::new("status", self.from_second_try, 1, count).unwrap_or(View::ABSENT),
        })
    }
}

impl<'a, T: Real> From<&'a Solution<T>> for Point<'a, T> {
    fn from(solution: &'a Solution<T>) -> Self {
        let point = Self::new(&solution.x).y(&solution.y).z(&solution.z).status(&solution.status);
        Self { from_second_try: &solution.from_second_try, ..point }
    }
}

/// A [`Point`] checked against its batch.
#[derive(Clone, Copy, Debug)]
pub(crate) struct PointViews<'a, T> {
    pub x: View<'a, T>,
    pub y: View<'a, T>,
    pub z: View<'a, T>,
    pub status: View<'a, Status>,
    pub from_second_try: View<'a, bool>,
}

impl<'a, T> PointViews<'a, T> {
    /// The point that these views were made from.
    pub fn to_point(&self) -> Point<'a, T> {
        let given = |view: &View<'a, T>| (view.len > 0).then_some(view.values);
        Point {
            x: self.x.values,
            y: given(&self.y),
            z: given(&self.z),
            status: self.status.values,
            from_second_try: self.from_second_try.values,
        }
    }

    pub fn is_from_second_try(&self, problem: usize) -> bool {
        self.from_second_try.of(problem) == [true]
    }
}
