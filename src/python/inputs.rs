//! From Python's arguments to the solver's.

use std::{collections::HashMap, fmt::Display};

use numpy::{Element, PyReadonlyArray1};
use pyo3::{prelude::*, types::PyDict};

use super::exception;
use crate::{
    Array, Batch, Cotangents, Error, Kappa, Layout, Originals, Point, Real, Settings, Shape, Status,
    Tangents, shape::PARTS,
};

/// The problems, variables, equalities and inequalities of a batch.
pub(super) type Sizes = (usize, usize, usize, usize);

/// A call's arrays by name, borrowed from NumPy.
pub(super) struct Inputs<'py, T: Element> {
    arrays: HashMap<String, PyReadonlyArray1<'py, T>>,
    status: Option<Vec<Status>>,
    from_second_try: Option<PyReadonlyArray1<'py, bool>>,
    /// The float64 arrays that some of `arrays` were rounded from.
    originals: HashMap<String, PyReadonlyArray1<'py, f64>>,
}

/// The caller's float64 arrays by name, in a form that can be used without the GIL.
#[derive(Debug)]
pub(super) struct NamedOriginals<'a>(HashMap<&'a str, &'a [f64]>);

impl Originals for NamedOriginals<'_> {
    fn original(&self, array: Array) -> Option<&[f64]> {
        self.0.get(array.name()).copied()
    }
}

impl<'py, T: Real + Element> Inputs<'py, T> {
    pub fn borrow(named: &Bound<'py, PyDict>) -> PyResult<Self> {
        let mut inputs =
            Self { arrays: HashMap::new(), status: None, from_second_try: None, originals: HashMap::new() };
        for (name, values) in named {
            let name: String = name.extract()?;
            if name == "status" {
                inputs.status = Some(statuses(values.extract::<PyReadonlyArray1<'_, i32>>()?.as_slice()?)?);
            } else if name == "from_second_try" {
                inputs.from_second_try = Some(values.extract()?);
            } else if let Some(name) = name.strip_prefix("original_") {
                inputs.originals.insert(name.to_owned(), values.extract()?);
            } else {
                inputs.arrays.insert(name, values.extract()?);
            }
        }
        Ok(inputs)
    }

    fn get(&self, name: &str) -> PyResult<Option<&[T]>> {
        Ok(self.arrays.get(name).map(|array| array.as_slice()).transpose()?)
    }

    pub fn batch<'a>(
        &'a self,
        sizes: Sizes,
        cones: &'a [usize],
        start: Option<Point<'a, T>>,
    ) -> PyResult<Batch<'a, T>> {
        let (count, n, m, p) = sizes;
        let mut builder = Batch::builder(Shape::new(n, m, p), count).cones(cones);
        for &array in Array::ALL {
            builder = self.get(array.name())?.map_or(builder, |values| builder.with(array, values));
        }
        start.map_or(builder, |start| builder.warm_start(start)).build().map_err(exception)
    }

    pub fn originals(&self) -> PyResult<NamedOriginals<'_>> {
        let slices = self.originals.iter().map(|(name, array)| Ok((name.as_str(), array.as_slice()?)));
        slices.collect::<PyResult<_>>().map(NamedOriginals)
    }

    /// The point in `x`, the multipliers and `status`, if there is an `x`.
    pub fn point(&self) -> PyResult<Option<Point<'_, T>>> {
        let Some(mut point) = self.get("x")?.map(Point::new) else { return Ok(None) };
        for (part, name) in PARTS.into_iter().enumerate() {
            point = self.get(name)?.map_or(point, |values| point.with(part, values));
        }
        if let Some(marks) = &self.from_second_try {
            point.from_second_try = marks.as_slice()?;
        }
        Ok(Some(self.status.as_ref().map_or(point, |status| point.status(status))))
    }

    /// The arrays named `grad_x`, `grad_y` and so on.
    pub fn cotangents(&self) -> PyResult<Cotangents<'_, T>> {
        PARTS.into_iter().enumerate().try_fold(Cotangents::new(), |seeds, (part, name)| {
            Ok(self.get(&format!("grad_{name}"))?.map_or(seeds, |values| seeds.with(part, values)))
        })
    }

    /// The arrays named `tangent_Q`, `tangent_q` and so on.
    pub fn tangents(&self) -> PyResult<Tangents<'_, T>> {
        Array::ALL.iter().try_fold(Tangents::new(), |seeds, &array| {
            Ok(self.get(&format!("tangent_{array}"))?.map_or(seeds, |values| seeds.with(array, values)))
        })
    }
}

fn statuses(codes: &[i32]) -> PyResult<Vec<Status>> {
    let status = |&code: &i32| {
        let found = u8::try_from(code).ok().and_then(Status::from_code);
        found.ok_or_else(|| exception(Error::invalid("status", format!("{code} is no status's code"))))
    };
    codes.iter().map(status).collect()
}

pub(super) fn settings(tolerance: Option<f64>, max_iterations: Option<i64>) -> PyResult<Settings> {
    let settings = Settings::new();
    let settings = tolerance.map_or(settings, |tolerance| settings.tolerance(tolerance));
    max_iterations.map_or(Ok(settings), |most| Ok(settings.max_iterations(unsigned("max_iterations", most)?)))
}

pub(super) fn layout(word: &str) -> PyResult<Layout> {
    choice("layout", word, &[Layout::Auto, Layout::Workgroup, Layout::Thread, Layout::Team])
}

/// Python's `None` is the relative one.
pub(super) fn kappa(given: Option<f64>) -> Kappa {
    given.map_or(Kappa::Relative, Kappa::Absolute)
}

/// Converts with a `ValueError` that names the argument, where PyO3 would raise `OverflowError`.
pub(super) fn unsigned<T: TryFrom<i64>>(name: &'static str, value: i64) -> PyResult<T> {
    T::try_from(value).map_err(|_| exception(Error::invalid(name, format!("{value} is out of range"))))
}

/// The choice that is spelt `word`.
pub(super) fn choice<T: Copy + Display>(name: &'static str, word: &str, choices: &[T]) -> PyResult<T> {
    choices.iter().copied().find(|choice| choice.to_string() == word).ok_or_else(|| {
        let words: Vec<_> = choices.iter().map(|choice| format!("'{choice}'")).collect();
        exception(Error::invalid(name, format!("'{word}' is not one of {}", words.join(", "))))
    })
}
