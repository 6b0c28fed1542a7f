//! What goes into a derivative and what comes out.

use std::ops::Index;

use crate::{
    Array, Batch, Error, Kappa, Point, Real, Report, Status,
    memory::{refill, refit, repeated, zeros},
    point::PointViews,
    shape::{PerArray, PerPart},
    view::View,
};

/// The gradient of a loss with respect to `x` and the multipliers: the input of
/// [`Solver::backward`](crate::Solver::backward).
///
/// Each slice is `[problem][direction][entry]`, or `[direction][entry]` shared by the batch. One
/// left out is zero.
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Cotangents<'a, T> {
    parts: PerPart<Option<&'a [T]>>,
    directions: usize,
    wanted: PerArray<bool>,
    summed: bool,
}

impl<'a, T: Real> Cotangents<'a, T> {
    /// One direction, all zero, asking for the gradient of every array.
    pub fn new() -> Self {
        Self { parts: [None; 5], directions: 1, wanted: Array::map(|_| true), summed: true }
    }

    /// The loss's gradient with respect to `x`.
    pub fn x(self, grad_x: &'a [T]) -> Self {
        self.with(0, grad_x)
    }

    /// The loss's gradient with respect to `y`.
    pub fn y(self, grad_y: &'a [T]) -> Self {
        self.with(1, grad_y)
    }

    /// The loss's gradient with respect to `z`.
    pub fn z(self, grad_z: &'a [T]) -> Self {
        self.with(2, grad_z)
    }

    /// The loss's gradient with respect to `z_lb`.
    pub fn z_lb(self, grad_z_lb: &'a [T]) -> Self {
        self.with(3, grad_z_lb)
    }

    /// The loss's gradient with respect to `z_ub`.
    pub fn z_ub(self, grad_z_ub: &'a [T]) -> Self {
        self.with(4, grad_z_ub)
    }

    pub(crate) fn with(mut self, part: usize, values: &'a [T]) -> Self {
        self.parts[part] = Some(values);
        self
    }

    /// How many losses each problem has, from 1 to 4,096. They share one relaxation and one
    /// factorisation. Default: 1.
    pub fn directions(self, directions: usize) -> Self {
        Self { directions, ..self }
    }

    /// Computes and stores the gradients of these arrays only. Default: all of them.
    pub fn gradients(self, arrays: &[Array]) -> Self {
        Self { wanted: Array::map(|array| arrays.contains(&array)), ..self }
    }

    /// Whether a shared array's gradient is the sum over the batch, or is given for each problem
    /// like any other's. Default: the sum.
    pub fn sum_shared(self, summed: bool) -> Self {
        Self { summed, ..self }
    }

    pub(crate) fn views(&self, batch: &Batch<'_, T>) -> Result<CotangentViews<'a, T>, Error> {
        let Self { parts, directions, .. } = *self;
        check_directions(directions)?;
        let names = ["grad_x", "grad_y", "grad_z", "grad_z_lb", "grad_z_ub"];
        let lens = batch.parts().map(|len| len.saturating_mul(directions));
        Ok(CotangentViews {
            parts: View::each(names, parts, lens, batch.count)?,
            directions,
            wanted: Array::map(|array| self.wanted[array as usize] && batch.view(array).len > 0),
            summed: Array::map(|array| self.summed && batch.view(array).is_shared()),
        })
    }
}

impl<T: Real> Default for Cotangents<'_, T> {
    fn default() -> Self {
        Self::new()
    }
}

/// [`Cotangents`] checked against their batch.
#[derive(Clone, Copy, Debug)]
pub(crate) struct CotangentViews<'a, T> {
    pub parts: PerPart<View<'a, T>>,
    pub directions: usize,
    pub wanted: PerArray<bool>,
    pub summed: PerArray<bool>,
}

/// The result of [`Solver::backward`](crate::Solver::backward). Index it by [`Array`].
///
/// A gradient is `[problem][direction][entry]`; that of a shared array is the sum over the batch,
/// `[direction][entry]`; one not asked for is empty.
///
/// The default is empty, for [`Solver::backward_into`](crate::Solver::backward_into) to fill.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Gradients<T> {
    pub(crate) arrays: PerArray<Vec<T>>,
    pub(crate) partial_sums: Scratch<T>,
    /// `Solved` where the gradient can be trusted, and `Inaccurate` where the relaxation or the
    /// linear solve stopped short. Where the forward pass did not solve a problem, this is that
    /// status, and the gradient is zero.
    pub status: Vec<Status>,
    /// Where the call ran.
    pub report: Report,
}

/// Memory that a backend keeps with a result, and that is no part of its value.
#[derive(Clone, Debug, Default)]
pub(crate) struct Scratch<T>(pub PerArray<Vec<T>>);

impl<T> PartialEq for Scratch<T> {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl<T: Real> Gradients<T> {
    /// Moves one gradient out, and leaves it empty.
    pub fn take(&mut self, array: Array) -> Vec<T> {
        std::mem::take(&mut self.arrays[array as usize])
    }

    /// As [`Solution::resize`](crate::Solution). Sums over the batch start at zero.
    pub(crate) fn resize(
        &mut self,
        batch: &Batch<'_, T>,
        seeds: &CotangentViews<'_, T>,
    ) -> Result<(), Error> {
        refill(&mut self.status, Status::Unsolved, batch.count)?;
        for (index, values) in self.arrays.iter_mut().enumerate() {
            let each = if seeds.wanted[index] { seeds.directions * batch.arrays[index].len } else { 0 };
            if seeds.summed[index] {
                refill(values, T::default(), each)?;
            } else {
                refit(values, batch.count, each)?;
            }
        }
        Ok(())
    }
}

impl<T> Index<Array> for Gradients<T> {
    type Output = [T];

    fn index(&self, array: Array) -> &[T] {
        &self.arrays[array as usize]
    }
}

/// Changes in a batch's arrays: the input of [`Solver::jvp`](crate::Solver::jvp).
///
/// Each slice is `[problem][direction][entry]`, or `[direction][entry]` shared by the batch. One
/// left out is zero.
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Tangents<'a, T> {
    arrays: PerArray<Option<&'a [T]>>,
    directions: usize,
}

impl<'a, T: Real> Tangents<'a, T> {
    /// One direction, all zero.
    pub fn new() -> Self {
        Self { arrays: Default::default(), directions: 1 }
    }

    /// The change in `array`.
    pub fn with(mut self, array: Array, tangent: &'a [T]) -> Self {
        self.arrays[array as usize] = Some(tangent);
        self
    }

    /// How many changes each problem has, from 1 to 4,096. They share one relaxation and one
    /// factorisation. Default: 1.
    pub fn directions(self, directions: usize) -> Self {
        Self { directions, ..self }
    }

    pub(crate) fn views(&self, batch: &Batch<'_, T>) -> Result<TangentViews<'a, T>, Error> {
        check_directions(self.directions)?;
        let names = [
            "tangent of Q",
            "tangent of q",
            "tangent of A",
            "tangent of b",
            "tangent of G",
            "tangent of h",
            "tangent of rho",
            "tangent of lb",
            "tangent of ub",
            "tangent of compliance_A",
            "tangent of compliance_G",
            "tangent of l",
        ];
        let lens = Array::map(|array| batch.shape.len(array).saturating_mul(self.directions));
        let given = View::each(names, self.arrays, lens, batch.count)?;
        let arrays = Array::map(|array| if batch.has(array) { given[array as usize] } else { View::ABSENT });
        Ok(TangentViews { arrays, directions: self.directions })
    }
}

impl<T: Real> Default for Tangents<'_, T> {
    fn default() -> Self {
        Self::new()
    }
}

/// [`Tangents`] checked against their batch.
#[derive(Clone, Copy, Debug)]
pub(crate) struct TangentViews<'a, T> {
    pub arrays: PerArray<View<'a, T>>,
    pub directions: usize,
}

/// The result of [`Solver::jvp`](crate::Solver::jvp): how the solution changes along each tangent,
/// as `[problem][direction][entry]`.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Sensitivities<T> {
    /// The change in `x`.
    pub x: Vec<T>,
    /// The change in `y`.
    pub y: Vec<T>,
    /// The change in `z`.
    pub z: Vec<T>,
    /// The change in `z_lb`.
    pub z_lb: Vec<T>,
    /// The change in `z_ub`.
    pub z_ub: Vec<T>,
    /// As [`Gradients::status`].
    pub status: Vec<Status>,
    /// Where the call ran.
    pub report: Report,
}

impl<T: Real> Sensitivities<T> {
    pub(crate) fn unsolved(batch: &Batch<'_, T>, directions: usize) -> Result<Self, Error> {
        let mut result = Self { status: repeated(Status::Unsolved, batch.count)?, ..Self::default() };
        for (values, len) in result.parts().0.into_iter().zip(batch.parts()) {
            *values = zeros(batch.count, directions * len)?;
        }
        Ok(result)
    }

    /// The change in each part of the point, and the statuses.
    pub(crate) fn parts(&mut self) -> (PerPart<&mut Vec<T>>, &mut [Status]) {
        ([&mut self.x, &mut self.y, &mut self.z, &mut self.z_lb, &mut self.z_ub], &mut self.status)
    }
}

/// The result of [`Solver::jacobian`](crate::Solver::jacobian): for each problem, row-major
/// matrices with a row for each entry of `x`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Jacobian<T> {
    /// `dx/dq`, `n × n` a problem.
    pub q: Vec<T>,
    /// `dx/db`, `n × m` a problem.
    pub b: Vec<T>,
    /// `dx/dh`, `n × p` a problem.
    pub h: Vec<T>,
    /// As [`Gradients::status`].
    pub status: Vec<Status>,
    /// Where the call ran.
    pub report: Report,
}

pub(crate) fn check_directions(directions: usize) -> Result<(), Error> {
    if (1..=4096).contains(&directions) {
        Ok(())
    } else {
        Err(Error::invalid("directions", format!("{directions} is not from 1 to 4096")))
    }
}

/// Solved problems, and the barrier parameter to differentiate them at.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Relaxation<'a, T> {
    pub batch: Batch<'a, T>,
    pub point: PointViews<'a, T>,
    pub kappa: Kappa,
}

impl<'a, T: Real> Relaxation<'a, T> {
    pub fn new(batch: &Batch<'a, T>, point: Point<'a, T>, kappa: impl Into<Kappa>) -> Result<Self, Error> {
        let kappa = Kappa::checked(kappa)?;
        let point = point.views(batch.parts(), batch.count)?;
        if point.parts.map(|part| part.len) != batch.parts() {
            return Err(Error::invalid(
                "solution",
                "derivatives need its multipliers `y` and `z`, and those of any bounds",
            ));
        }
        Ok(Self { batch: *batch, point, kappa })
    }
}
