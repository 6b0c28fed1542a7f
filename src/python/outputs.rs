//! From the solver's results to dictionaries of flat arrays. NumPy takes the floats without a copy.

use numpy::{Element, IntoPyArray, PyArray1};
use pyo3::{prelude::*, types::PyDict};

use crate::{Array, Gradients, Real, Report, Sensitivities, Solution, Status, shape::PARTS};

/// The solution's arrays, with `from_second_try` among them, and its report under `report`.
pub(super) fn solution<T: Element>(py: Python<'_>, solution: Solution<T>) -> PyResult<Bound<'_, PyDict>> {
    let named = PyDict::new(py);
    for (name, values) in [
        ("x", solution.x),
        ("y", solution.y),
        ("z", solution.z),
        ("z_lb", solution.z_lb),
        ("z_ub", solution.z_ub),
        ("s", solution.s),
        ("t", solution.t),
        ("objective", solution.objective),
        ("primal_residual", solution.primal_residual),
        ("dual_residual", solution.dual_residual),
        ("complementarity", solution.complementarity),
    ] {
        named.set_item(name, values.into_pyarray(py))?;
    }
    let iterations = solution.iterations.into_iter().map(u32::cast_signed);
    named.set_item("iterations", PyArray1::from_iter(py, iterations))?;
    named.set_item("status", codes(py, &solution.status))?;
    let mut from_second_try = solution.from_second_try;
    from_second_try.resize(solution.status.len(), false);
    named.set_item("from_second_try", from_second_try.into_pyarray(py))?;
    named.set_item("report", report(py, &solution.report)?)?;
    Ok(named)
}

/// The wanted gradients under their arrays' names, and `status`.
pub(super) fn gradients<'py, T: Real + Element>(
    py: Python<'py>,
    mut gradients: Gradients<T>,
    wanted: &[Array],
) -> PyResult<Bound<'py, PyDict>> {
    let named = PyDict::new(py);
    for &array in wanted {
        named.set_item(array.name(), gradients.take(array).into_pyarray(py))?;
    }
    named.set_item("status", codes(py, &gradients.status))?;
    Ok(named)
}

/// The change in each part of the point under that part's name, and `status`.
pub(super) fn sensitivities<T: Real + Element>(
    py: Python<'_>,
    mut changes: Sensitivities<T>,
) -> PyResult<Bound<'_, PyDict>> {
    let named = PyDict::new(py);
    let (parts, status) = changes.parts();
    for (name, values) in PARTS.into_iter().zip(parts) {
        named.set_item(name, std::mem::take(values).into_pyarray(py))?;
    }
    named.set_item("status", codes(py, status))?;
    Ok(named)
}

pub(super) fn code(status: Status) -> i32 {
    status.code().into()
}

fn codes<'py>(py: Python<'py>, status: &[Status]) -> Bound<'py, PyArray1<i32>> {
    PyArray1::from_iter(py, status.iter().copied().map(code))
}

fn report<'py>(py: Python<'py>, report: &Report) -> PyResult<Bound<'py, PyDict>> {
    let named = PyDict::new(py);
    named.set_item("backend", report.backend.to_string())?;
    named.set_item("layout", report.layout.map(|layout| layout.to_string()))?;
    named.set_item("layout_reason", report.layout_reason.map(|reason| reason.to_string()))?;
    named.set_item("lanes", report.lanes)?;
    named.set_item("adapter", &report.adapter)?;
    named.set_item("software_adapter", report.software_adapter)?;
    named.set_item("compile_time", report.compile_time.as_secs_f64())?;
    named.set_item("device_time", report.device_time.map(|time| time.as_secs_f64()))?;
    named.set_item("second_tries", report.second_tries)?;
    named.set_item("fallback", report.fallback.as_ref().map(ToString::to_string))?;
    Ok(named)
}
