//! A lone problem, straight from a call's own arguments. Checking and flattening those in Python would take several
//! times as long as the solve.

use numpy::{
    Element, PyArray0, PyArray1, PyArrayDyn, PyArrayMethods, PyReadonlyArrayDyn, PyUntypedArrayMethods,
};
use pyo3::{
    intern,
    prelude::*,
    types::{PyDict, PyTuple},
};

use super::{inputs::settings, outputs};
use crate::{Array, Batch, Point, Shape, Solution, Solver, Status};

/// The multiplications in an iteration below which the GIL is kept, and up to which Ctrl-C can wait.
const BRIEF: usize = 1 << 12;
const MOST_WORK: usize = 1 << 20;

type Given<'py> = Option<PyReadonlyArrayDyn<'py, f64>>;

/// The fields of a `Solution`, if the arguments are one problem in C-contiguous float64 arrays with all their axes, and it is
/// solved. Any other call, a faulty one included, is left to the package.
pub(super) fn solve<'py>(
    solver: &Solver,
    cost: &Bound<'py, PyTuple>,
    named: &Bound<'py, PyDict>,
) -> PyResult<Option<Bound<'py, PyDict>>> {
    let plain = |value: &Bound<'py, PyAny>| value.cast_exact::<PyArrayDyn<f64>>().ok()?.try_readonly().ok();
    let (py, mut arrays) = (cost.py(), Array::map(|_| None));
    let (mut start, mut tolerance, mut max_iterations) = (None, None, None);
    if cost.len() != 2 {
        return Ok(None);
    }
    for (array, value) in [Array::Q, Array::q].into_iter().zip(cost) {
        arrays[array as usize] = plain(&value);
    }
    for (name, value) in named {
        let is_taken = match name.extract()? {
            "on_unsolved" => matches!(value.extract(), Ok("warn" | "raise" | "ignore")),
            "tolerance" => value.extract().map(|value| tolerance = value).is_ok(),
            "max_iterations" => value.extract().map(|value| max_iterations = value).is_ok(),
            "warm_start" => value.is_none() || plain(&value).map(|x| start = Some(x)).is_some(),
            name => Array::ALL[2..].iter().find(|array| array.name() == name).is_some_and(|&array| {
                value.is_none() || plain(&value).map(|values| arrays[array as usize] = Some(values)).is_some()
            }),
        };
        if !is_taken {
            return Ok(None);
        }
    }
    let (Some(batch), Ok(settings)) = (batch(&arrays, &start), settings(tolerance, max_iterations)) else {
        return Ok(None);
    };
    let work = batch.shape.variables.pow(2) * (batch.shape.variables + batch.shape.rows());
    let run = || solver.solve(&batch, &settings).ok().filter(Solution::all_solved);
    let found = match work {
        ..BRIEF => run(),
        BRIEF..MOST_WORK => py.detach(run),
        _ => None,
    };
    found.map(|solution| fields(py, &solution)).transpose()
}

fn batch<'a>(arrays: &'a [Given<'_>], start: &'a Given<'_>) -> Option<Batch<'a, f64>> {
    let len = |array: Array| arrays[array as usize].as_ref().map_or(0, |values| values.len());
    let shape = Shape::new(len(Array::q), len(Array::b), len(Array::h));
    let values = |array: Array, given: &'a PyReadonlyArrayDyn<'_, f64>| {
        let (all, n) = (shape.len(array), shape.variables);
        let fits = match array {
            Array::Q | Array::A | Array::G => given.shape() == [all / n.max(1), n],
            _ => given.shape() == [all],
        };
        given.as_slice().ok().filter(|_| fits && all > 0 && given.is_c_contiguous())
    };
    let mut builder = Batch::builder(shape, 1);
    for (&array, given) in Array::ALL.iter().zip(arrays) {
        if let Some(given) = given {
            builder = builder.with(array, values(array, given)?);
        }
    }
    if let Some(x) = start {
        builder = builder.warm_start(Point::new(values(Array::q, x)?));
    }
    builder.build().ok()
}

fn fields<'py>(py: Python<'py>, found: &Solution<f64>) -> PyResult<Bound<'py, PyDict>> {
    let named = PyDict::new(py);
    macro_rules! set {
        ($make:expr, $($field:ident),*) => {
            $(named.set_item(intern!(py, stringify!($field)), $make(py, &found.$field))?;)*
        };
    }
    set!(PyArray1::from_slice, x, y, z, z_lb, z_ub, s, t);
    set!(|py, own: &[f64]| scalar(py, own[0]), objective, primal_residual, dual_residual, complementarity);
    set!(|py, own: &[u32]| scalar(py, own[0].cast_signed()), iterations);
    set!(|py, own: &[Status]| scalar(py, outputs::code(own[0])), status);
    Ok(named)
}

fn scalar<T: Element>(py: Python<'_>, value: T) -> Bound<'_, PyArray0<T>> {
    let array = PyArray0::<T>::zeros(py, (), false);
    // SAFETY: the array has one entry, and nothing else refers to it yet.
    unsafe { array.data().write(value) };
    array
}
