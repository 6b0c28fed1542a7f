//! `wgqp._native`, the private extension module under the Python package.
//!
//! It takes and returns flat arrays by name. Shapes, broadcasting and types are the package's job.

#[cfg(target_os = "linux")]
mod card;
mod collision;
mod contact;
mod engine;
mod inputs;
mod lone;
mod outputs;
mod records;
mod shape;
mod simulation;
mod solver;

use pyo3::{
    exceptions::{PyMemoryError, PyRuntimeError, PyValueError},
    prelude::*,
};

use crate::{
    Error, Kappa, Shape, Status,
    cpu::Cpu,
    derivative::check_directions,
    range::{INFINITE, LARGEST},
    tuning::Tuning,
};

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("VERSION", env!("CARGO_PKG_VERSION"))?;
    module.add("STATUSES", Status::ALL.iter().map(|status| status.name()).collect::<Vec<_>>())?;
    module.add("NO_BOUND", Tuning::F64.no_bound)?;
    module.add("INFINITE", INFINITE)?;
    module.add("LARGEST", LARGEST)?;
    module.add_class::<solver::NativeSolver>()?;
    #[cfg(target_os = "linux")]
    module.add_class::<card::Card>()?;
    module.add_function(wrap_pyfunction!(cuda_fault, module)?)?;
    module.add_class::<shape::NativeShape>()?;
    module.add_function(wrap_pyfunction!(contact::check_step, module)?)?;
    module.add_function(wrap_pyfunction!(shape::simplify, module)?)?;
    module.add_function(wrap_pyfunction!(check_size, module)?)?;
    module.add_function(wrap_pyfunction!(takes_directions, module)?)?;
    module.add_function(wrap_pyfunction!(check, module)?)
}

/// Whether one backward pass can take this many cotangents for each problem.
#[pyfunction]
fn takes_directions(directions: usize) -> bool {
    check_directions(directions).is_ok()
}

/// Refuses bad settings at once, for a layer that would otherwise meet them in a callback or in its
/// backward pass.
#[pyfunction]
fn check(tolerance: Option<f64>, max_iterations: Option<i64>, kappa: Option<f64>) -> PyResult<()> {
    Kappa::checked(inputs::kappa(kappa)).map_err(exception)?;
    inputs::settings(tolerance, max_iterations)?.check().map_err(exception)
}

/// Refuses a problem that no backend takes, before its matrices are made.
#[pyfunction]
fn check_size(variables: usize, equalities: usize, inequalities: usize) -> PyResult<()> {
    Cpu::check(Shape::new(variables, equalities, inequalities)).map_err(exception)
}

/// Why there is no `Card`, if there is none.
#[pyfunction]
fn cuda_fault() -> Option<String> {
    #[cfg(target_os = "linux")]
    return crate::gpu::card::cuda::count().err().map(|error| error.to_string());
    #[cfg(not(target_os = "linux"))]
    Some("memory is shared with CUDA only on Linux".into())
}

fn exception(error: Error) -> PyErr {
    let message = error.to_string();
    match error {
        Error::Length { .. } | Error::Limit { .. } | Error::Invalid { .. } => PyValueError::new_err(message),
        Error::OutOfMemory(_) => PyMemoryError::new_err(message),
        _ => PyRuntimeError::new_err(message),
    }
}
