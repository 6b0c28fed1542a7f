//! The solver as a Python class. It releases the GIL while it works.

use std::{mem, process, sync::Arc};

use numpy::{Element, PyArray1};
use pyo3::{
    prelude::*,
    types::{PyDict, PyList, PyTuple},
};

use super::{
    collision::{self, Pairs},
    contact::{self, Worlds},
    engine::{Engine, pool},
    exception,
    inputs::{Inputs, NamedOriginals, Sizes, choice, kappa, settings, unsigned},
    outputs,
};
use crate::{
    Array, Backend, Batch, Error, Point, Real, Settings, Shape, Solver, SolverBuilder,
    gpu::{Schema, device::Budget},
};

#[pyclass(frozen, name = "Solver", module = "wgqp._native")]
pub(super) struct NativeSolver {
    engine: Arc<Engine>,
    /// The process that has the solver's threads and device. A forked child needs a new solver.
    #[pyo3(get)]
    pid: u32,
}

/// What a derivative computes. Forward mode has no use for `wanted` and `sum_shared`.
#[derive(FromPyObject)]
struct Request {
    wanted: Vec<String>,
    directions: usize,
    sum_shared: bool,
    kappa: Option<f64>,
    second_try: bool,
    cones: Vec<usize>,
}

#[pymethods]
impl NativeSolver {
    #[new]
    fn new(
        py: Python<'_>,
        backend: &str,
        layout: &str,
        threads: Option<i64>,
        device: Option<String>,
    ) -> PyResult<Self> {
        let threads = threads.map_or_else(default_threads, |threads| unsigned("threads", threads))?;
        let builder = Solver::builder()
            .backend(choice("backend", backend, &[Backend::Auto, Backend::Gpu, Backend::Cpu])?)
            .layout(super::inputs::layout(layout)?)
            .threads(threads);
        let builder = device.into_iter().fold(builder, SolverBuilder::device);
        let solver = py.detach(|| builder.build()).map_err(exception)?;
        Ok(Self { engine: Arc::new(Engine::new(solver, threads)), pid: process::id() })
    }

    /// The kind of GPU that `f32` problems of these sizes run on, if any: "software", "small" or "large".
    fn gpu_for(&self, sizes: Sizes) -> Option<&'static str> {
        let (count, n, m, p) = sizes;
        let shape = Shape::new(n, m, p);
        let host =
            self.engine.solver.host_for(shape, count).filter(|_| Schema::new(shape).check().is_ok())?;
        Some(match host.fallback.gpu().target {
            target if target.software => "software",
            target if target.budget == Budget::LARGE => "large",
            _ => "small",
        })
    }

    #[pyo3(signature = (sizes, arrays, tolerance, max_iterations, second_try = false, cones = Vec::new()))]
    fn solve<'py>(
        &self,
        sizes: Sizes,
        arrays: &Bound<'py, PyDict>,
        tolerance: Option<f64>,
        max_iterations: Option<i64>,
        second_try: bool,
        cones: Vec<usize>,
    ) -> PyResult<Bound<'py, PyDict>> {
        let solve = if is_f64(arrays)? { solve::<f64> } else { solve::<f32> };
        solve(&self.engine.solver, sizes, arrays, &settings(tolerance, max_iterations)?, second_try, &cones)
    }

    fn solve_lone<'py>(
        &self,
        cost: &Bound<'py, PyTuple>,
        named: &Bound<'py, PyDict>,
    ) -> PyResult<Option<Bound<'py, PyDict>>> {
        super::lone::solve(&self.engine.solver, cost, named)
    }

    fn backward<'py>(
        &self,
        sizes: Sizes,
        arrays: &Bound<'py, PyDict>,
        request: Request,
    ) -> PyResult<Bound<'py, PyDict>> {
        let backward = if is_f64(arrays)? { backward::<f64> } else { backward::<f32> };
        backward(&self.engine.solver, sizes, arrays, &request)
    }

    fn jvp<'py>(
        &self,
        sizes: Sizes,
        arrays: &Bound<'py, PyDict>,
        request: Request,
    ) -> PyResult<Bound<'py, PyDict>> {
        let jvp = if is_f64(arrays)? { jvp::<f64> } else { jvp::<f32> };
        jvp(&self.engine.solver, sizes, arrays, &request)
    }

    /// `method` is one of a collider's.
    fn collision<'py>(
        &self,
        sizes: Sizes,
        arrays: &Bound<'py, PyDict>,
        method: &str,
        kappa: f64,
        request: collision::Request,
        shapes: &Bound<'py, PyList>,
    ) -> PyResult<Bound<'py, PyDict>> {
        let pairs = Pairs::new(sizes.0, arrays, kappa, &request, shapes)?;
        match choice("method", method, &["query", "manifolds", "backward"])? {
            "query" => pairs.query(arrays.py(), &self.engine),
            "manifolds" => pairs.manifolds(arrays.py(), &self.engine),
            _ => pairs.backward(arrays, &self.engine),
        }
    }

    /// `method` is one of a step's.
    fn contact<'py>(
        &self,
        sizes: Sizes,
        arrays: &Bound<'py, PyDict>,
        method: &str,
        kappa: Option<f64>,
        request: contact::Request,
    ) -> PyResult<Bound<'py, PyDict>> {
        let (worlds, kappa) = (Worlds::new(sizes.0, arrays, request)?, self::kappa(kappa));
        match choice("method", method, &["solve", "backward"])? {
            "solve" => worlds.solve(arrays.py(), &self.engine, kappa),
            _ => worlds.backward(arrays, &self.engine, kappa),
        }
    }

    /// `method` is one of a simulator's.
    fn simulation<'py>(
        &self,
        sizes: Sizes,
        arrays: &Bound<'py, PyDict>,
        method: &str,
        kappa: Option<f64>,
        request: &Bound<'py, PyAny>,
        shapes: &Bound<'py, PyList>,
    ) -> PyResult<Bound<'py, PyDict>> {
        let worlds = super::simulation::Worlds::new(sizes.0, arrays, self::kappa(kappa), request, shapes)?;
        match choice("method", method, &["step", "backward"])? {
            "step" => worlds.step(arrays.py(), &self.engine),
            _ => worlds.backward(arrays, &self.engine),
        }
    }
}

impl Drop for NativeSolver {
    /// A forked child leaks its copy, since stopping threads that it does not have could block.
    fn drop(&mut self) {
        if self.pid != process::id() {
            mem::forget(Arc::clone(&self.engine));
        }
    }
}

/// As many threads as rayon's global pool would have. That pool itself is never used, because a
/// forked child cannot restart it.
fn default_threads() -> PyResult<usize> {
    Ok(pool(0)?.current_num_threads())
}

fn is_f64(arrays: &Bound<'_, PyDict>) -> PyResult<bool> {
    Ok(arrays.get_item(Array::q.name())?.is_some_and(|q| q.is_instance_of::<PyArray1<f64>>()))
}

fn solve<'py, T: Real + Element>(
    solver: &Solver,
    sizes: Sizes,
    arrays: &Bound<'py, PyDict>,
    settings: &Settings,
    second_try: bool,
    cones: &[usize],
) -> PyResult<Bound<'py, PyDict>> {
    let inputs = Inputs::<T>::borrow(arrays)?;
    let originals = inputs.originals()?;
    let batch =
        Batch { one_try: !second_try, ..inputs.batch(sizes, cones, inputs.point()?)?.originals(&originals) };
    let solution = arrays.py().detach(|| solver.solve(&batch, settings));
    outputs::solution(arrays.py(), solution.map_err(exception)?)
}

fn backward<'py, T: Real + Element>(
    solver: &Solver,
    sizes: Sizes,
    arrays: &Bound<'py, PyDict>,
    request: &Request,
) -> PyResult<Bound<'py, PyDict>> {
    let inputs = Inputs::<T>::borrow(arrays)?;
    let originals = inputs.originals()?;
    let (batch, point) = solved(&inputs, &originals, sizes, request)?;
    let wanted: Vec<Array> =
        request.wanted.iter().map(|name| choice("wanted", name, Array::ALL)).collect::<PyResult<_>>()?;
    let seeds =
        inputs.cotangents()?.gradients(&wanted).directions(request.directions).sum_shared(request.sum_shared);
    let gradients = arrays.py().detach(|| solver.backward(&batch, point, &seeds, kappa(request.kappa)));
    outputs::gradients(arrays.py(), gradients.map_err(exception)?, &wanted)
}

fn jvp<'py, T: Real + Element>(
    solver: &Solver,
    sizes: Sizes,
    arrays: &Bound<'py, PyDict>,
    request: &Request,
) -> PyResult<Bound<'py, PyDict>> {
    let inputs = Inputs::<T>::borrow(arrays)?;
    let originals = inputs.originals()?;
    let (batch, point) = solved(&inputs, &originals, sizes, request)?;
    let seeds = inputs.tangents()?.directions(request.directions);
    let changes = arrays.py().detach(|| solver.jvp(&batch, point, &seeds, kappa(request.kappa)));
    outputs::sensitivities(arrays.py(), changes.map_err(exception)?)
}

/// The problems to differentiate, and their solution.
fn solved<'a, T: Real + Element>(
    inputs: &'a Inputs<'_, T>,
    originals: &'a NamedOriginals<'_>,
    sizes: Sizes,
    request: &'a Request,
) -> PyResult<(Batch<'a, T>, Point<'a, T>)> {
    let batch = inputs.batch(sizes, &request.cones, None)?.originals(originals);
    let point = inputs.point()?.ok_or_else(|| exception(Error::invalid("x", "it is missing")))?;
    Ok((Batch { one_try: !request.second_try, ..batch }, point))
}
