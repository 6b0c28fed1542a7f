//! A batch of problems, borrowed from the caller's slices.

use std::{fmt::Debug, panic::RefUnwindSafe};

use crate::{
    Array, Error, Point, Real, Shape,
    point::PointViews,
    shape::{PerArray, PerPart, check_cones, count_cones},
    view::View,
};

/// Problems of one [`Shape`], borrowed from flat row-major slices.
///
/// Each slice holds either its array for every problem, one after another, or a single array that
/// the whole batch shares; its length tells which.
#[derive(Clone, Copy, Debug)]
pub struct Batch<'a, T> {
    pub(crate) shape: Shape,
    pub(crate) count: usize,
    pub(crate) arrays: PerArray<View<'a, T>>,
    pub(crate) cones: &'a [usize],
    pub(crate) start: Option<Point<'a, T>>,
    pub(crate) originals: Option<&'a dyn Originals>,
    /// Rules out a second try, whatever the solver's setting.
    pub(crate) one_try: bool,
    /// Rules out the GPU.
    #[cfg_attr(not(feature = "_gpu"), allow(dead_code))]
    pub(crate) cpu_only: bool,
    /// Whether these are the problems of collision. Their variables are all of one size, and the shapes themselves
    /// confirm each answer, so the solver may hand in one that it has brought near but cannot finish.
    pub(crate) geometric: bool,
}

impl<'a, T: Real> Batch<'a, T> {
    /// Starts a batch of `count` problems.
    pub fn builder(shape: Shape, count: usize) -> BatchBuilder<'a, T> {
        BatchBuilder { shape, count, arrays: Default::default(), cones: &[], start: None }
    }

    /// The sizes of each problem.
    pub fn shape(&self) -> Shape {
        self.shape
    }

    /// The number of problems.
    pub fn count(&self) -> usize {
        self.count
    }

    /// Gives a [second try](crate::SolverBuilder::second_try) the `f64` values that this batch's arrays
    /// were rounded from. Default: it solves the rounded problems.
    #[must_use]
    pub fn originals(self, originals: &'a dyn Originals) -> Self {
        Self { originals: Some(originals), ..self }
    }

    /// The values that `array` was rounded from, if the batch has that array and they are known.
    pub(crate) fn original_view(&self, array: Array) -> Result<Option<View<'a, f64>>, Error> {
        let len = self.view(array).len;
        let values = self.originals.filter(|_| len > 0).and_then(|originals| originals.original(array));
        values.map(|values| View::new(array.name(), values, len, self.count)).transpose()
    }

    pub(crate) fn view(&self, array: Array) -> View<'a, T> {
        self.arrays[array as usize]
    }

    pub(crate) fn warm_start(&self) -> Result<Option<PointViews<'a, T>>, Error> {
        self.start.map(|point| point.views(self.parts(), self.count)).transpose()
    }

    pub(crate) fn has(&self, array: Array) -> bool {
        self.view(array).len > 0
    }

    /// The rows that have a lower side: with `l`, all of `G` but its cones.
    pub(crate) fn two_sided(&self) -> usize {
        self.view(Array::l).len.saturating_sub(self.cones.iter().sum())
    }

    /// The length of each part of a point.
    pub(crate) fn parts(&self) -> PerPart<usize> {
        Array::BESIDE_PARTS.map(|array| self.view(array).len)
    }
}

/// The `f64` values that the arrays of an `f32` [`Batch`] were rounded from: see [`Batch::originals`].
///
/// They are asked for only once a problem needs a second try, so they can be loaded on demand. An `f64`
/// batch of the same problems will do.
pub trait Originals: Debug + Sync + RefUnwindSafe {
    /// All of `array`, laid out as in a batch; or `None`, to use the rounded values. One call to the
    /// solver may ask many times, and must get the same answer.
    fn original(&self, array: Array) -> Option<&[f64]>;
}

impl Originals for Batch<'_, f64> {
    fn original(&self, array: Array) -> Option<&[f64]> {
        Some(self.view(array).values)
    }
}

/// Collects the arrays of a [`Batch`].
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct BatchBuilder<'a, T> {
    shape: Shape,
    count: usize,
    arrays: PerArray<Option<&'a [T]>>,
    cones: &'a [usize],
    start: Option<Point<'a, T>>,
}

#[allow(non_snake_case, reason = "matrices are capitals, as in the maths")]
impl<'a, T: Real> BatchBuilder<'a, T> {
    /// The cost `½ x'Qx + q'x`. `Q` is positive semidefinite, and may be zero.
    pub fn cost(self, Q: &'a [T], q: &'a [T]) -> Self {
        self.with(Array::Q, Q).with(Array::q, q)
    }

    /// The constraints `Ax = b`.
    pub fn equalities(self, A: &'a [T], b: &'a [T]) -> Self {
        self.with(Array::A, A).with(Array::b, b)
    }

    /// The constraints `Gx <= h`. A bound of `+inf` switches its row off, which is how problems
    /// with different row counts share a batch.
    pub fn inequalities(self, G: &'a [T], h: &'a [T]) -> Self {
        self.with(Array::G, G).with(Array::h, h)
    }

    /// Makes rows of `G` two-sided: `l <= Gx <= h`. A row's multiplier and its violation are then negative on its lower side.
    /// `l == h` is an equality, and `-inf` is no limit, as a cone's rows must have. Default: none.
    pub fn l(self, l: &'a [T]) -> Self {
        self.with(Array::l, l)
    }

    /// Makes rows of `G` elastic: row `i` may be violated, at a cost of `rho[i]` a unit. A penalty
    /// of `+inf` keeps its row hard. Default: every row is hard.
    #[doc(alias = "rho")]
    pub fn penalties(self, rho: &'a [T]) -> Self {
        self.with(Array::rho, rho)
    }

    /// The bounds `lb <= x`. They cost far less than rows, and `-inf` is no bound. Default: none.
    pub fn lb(self, lb: &'a [T]) -> Self {
        self.with(Array::lb, lb)
    }

    /// The bounds `x <= ub`, where `+inf` is no bound. Default: none.
    pub fn ub(self, ub: &'a [T]) -> Self {
        self.with(Array::ub, ub)
    }

    /// Lets equality `i` give way by `compliance[i]` for each unit of force on it, like a spring. That is a cost
    /// of `violation² / (2 compliance[i])`. Default: zero, which is rigid.
    pub fn compliance_A(self, compliance: &'a [T]) -> Self {
        self.with(Array::compliance_A, compliance)
    }

    /// The same for the rows of `G`.
    pub fn compliance_G(self, compliance: &'a [T]) -> Self {
        self.with(Array::compliance_G, compliance)
    }

    /// Makes the last rows of `G` second-order cones of these `sizes`, in every problem. In a cone the slacks
    /// `s = h - Gx` keep `s[0] >= |s[1..]|`, and so do the multipliers. Its first row speaks for it: `+inf` in `h`
    /// there switches it off, and a finite `rho` there makes it elastic. Default: none.
    pub fn cones(self, sizes: &'a [usize]) -> Self {
        Self { cones: sizes, ..self }
    }

    /// Starts the solver from an earlier [`Solution`](crate::Solution) or any other [`Point`].
    /// A poor start costs iterations, never the answer. Default: a cold start.
    pub fn warm_start(mut self, start: impl Into<Point<'a, T>>) -> Self {
        self.start = Some(start.into());
        self
    }

    /// Sets any array by its name, as the methods above do.
    pub fn with(mut self, array: Array, values: &'a [T]) -> Self {
        self.arrays[array as usize] = Some(values);
        self
    }

    /// Checks every length against the shape.
    ///
    /// # Errors
    /// [`Error::Length`] names the first array that does not fit; [`Error::Invalid`] is a shape
    /// without variables, or cones that do not fit `G`.
    pub fn build(self) -> Result<Batch<'a, T>, Error> {
        let Self { shape, count, cones, start, .. } = self;
        if shape.variables == 0 {
            return Err(Error::invalid("shape", "a problem needs at least one variable"));
        }
        let mut arrays = Array::map(|_| View::ABSENT);
        for &array in Array::ALL {
            let values = self.arrays[array as usize];
            if values.is_some() || !array.is_optional() {
                arrays[array as usize] =
                    View::new(array.name(), values.unwrap_or_default(), shape.len(array), count)?;
            }
        }
        let (cone_rows, any_empty) = count_cones(cones);
        check_cones(cone_rows, any_empty, shape.inequalities)?;
        let batch = Batch {
            shape,
            count,
            arrays,
            cones,
            start,
            originals: None,
            one_try: false,
            cpu_only: false,
            geometric: false,
        };
        batch.warm_start().map(|_| batch)
    }
}
