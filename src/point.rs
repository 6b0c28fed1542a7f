//! A primal-dual point for every problem of a batch.

use crate::{
    Error, Real, Status,
    shape::{PARTS, PerPart},
    view::View,
};

/// A primal-dual point for every problem of a batch: a warm start, or the solution at which to
/// differentiate. A `&`[`Solution`](crate::Solution) converts into one.
///
/// As in a [`Batch`](crate::Batch), each slice is per problem or shared.
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Point<'a, T> {
    pub(crate) parts: PerPart<Option<&'a [T]>>,
    pub(crate) status: &'a [Status],
    /// As in a [`Solution`](crate::Solution).
    pub(crate) from_second_try: &'a [bool],
}

impl<'a, T: Real> Point<'a, T> {
    /// The point `x`, taken as solved. A warm start may leave out the multipliers, which are then
    /// zero; a derivative needs them.
    pub fn new(x: &'a [T]) -> Self {
        Self { parts: [Some(x), None, None, None, None], status: &[Status::Solved], from_second_try: &[] }
    }

    /// The multipliers of the equalities.
    pub fn y(self, y: &'a [T]) -> Self {
        self.with(1, y)
    }

    /// The multipliers of the inequalities.
    pub fn z(self, z: &'a [T]) -> Self {
        self.with(2, z)
    }

    /// The multipliers of the lower bounds.
    pub fn z_lb(self, z_lb: &'a [T]) -> Self {
        self.with(3, z_lb)
    }

    /// The multipliers of the upper bounds.
    pub fn z_ub(self, z_ub: &'a [T]) -> Self {
        self.with(4, z_ub)
    }

    pub(crate) fn with(mut self, part: usize, values: &'a [T]) -> Self {
        self.parts[part] = Some(values);
        self
    }

    /// Which problems have a point. A problem starts warm if it is `Solved`, `Inaccurate` or
    /// `MaxIterations`, so `Unsolved` starts it cold; it is differentiated only if `Solved`.
    pub fn status(self, status: &'a [Status]) -> Self {
        Self { status, ..self }
    }

    pub(crate) fn views(&self, lens: PerPart<usize>, count: usize) -> Result<PointViews<'a, T>, Error> {
        Ok(PointViews {
            parts: View::each(PARTS, self.parts, lens, count)?,
            status: View::new("status", self.status, 1, count)?,
            // It no longer fits if the caller has resized a solution's arrays, which is allowed.
            from_second_try: View::new("status", self.from_second_try, 1, count).unwrap_or(View::ABSENT),
        })
    }
}

/// A [`Point`] checked against its batch.
#[derive(Clone, Copy, Debug)]
pub(crate) struct PointViews<'a, T> {
    pub parts: PerPart<View<'a, T>>,
    pub status: View<'a, Status>,
    pub from_second_try: View<'a, bool>,
}

impl<'a, T> PointViews<'a, T> {
    /// The point that these views were made from.
    pub fn to_point(&self) -> Point<'a, T> {
        Point {
            parts: self.parts.each_ref().map(|view| (view.len > 0).then_some(view.values)),
            status: self.status.values,
            from_second_try: self.from_second_try.values,
        }
    }

    pub fn is_from_second_try(&self, problem: usize) -> bool {
        self.from_second_try.of(problem) == [true]
    }
}
