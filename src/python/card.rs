//! A CUDA card as a Python class. The package gives it the addresses of a framework's tensors, which it keeps alive.

use std::{
    collections::{BTreeMap, HashMap},
    sync::{Arc, Mutex, OnceLock, PoisonError},
};

use numpy::{PyReadonlyArray1, PyReadwriteArray1};
use pyo3::prelude::*;

use super::{
    exception,
    inputs::{Sizes, choice, kappa, layout, settings},
};
use crate::{
    Array, Error, Shape,
    gpu::{
        Role, Schema,
        card::{
            cuda::{self, Context, Copy},
            run::{Call, Runner, Tensor},
        },
    },
    shape::PARTS,
};

/// Each array's address and number of values, by name.
type Addresses = BTreeMap<String, (u64, usize)>;

#[pyclass(frozen, module = "wgqp._native")]
pub(super) struct Card(Arc<Opened>);

struct Opened {
    context: Context,
    /// Made by the first call. If the card then fails the exchange, it is not tried again.
    runner: OnceLock<Result<Mutex<Runner>, Error>>,
}

#[derive(FromPyObject)]
struct Request {
    kind: String,
    sizes: Sizes,
    cones: Vec<usize>,
    layout: String,
    tolerance: Option<f64>,
    max_iterations: Option<i64>,
    second_try: bool,
    kappa: Option<f64>,
}

#[pymethods]
impl Card {
    /// The card that holds this address.
    #[new]
    fn new(py: Python<'_>, address: u64) -> PyResult<Self> {
        static CARDS: Mutex<Option<HashMap<usize, Arc<Opened>>>> = Mutex::new(None);
        let open = || {
            let (ordinal, mut cards) =
                (cuda::holder(address)?, CARDS.lock().unwrap_or_else(PoisonError::into_inner));
            let cards = cards.get_or_insert_default();
            if let Some(known) = cards.get(&ordinal) {
                return Ok(known.clone());
            }
            let opened = Arc::new(Opened { context: Context::of(ordinal)?, runner: OnceLock::new() });
            Ok(cards.entry(ordinal).or_insert(opened).clone())
        };
        py.detach(open).map(Self).map_err(exception)
    }

    /// Fills `out` from spans of the card's memory, each an address and a number of bytes.
    fn read(
        &self,
        stream: usize,
        spans: Vec<(u64, usize)>,
        mut out: PyReadwriteArray1<'_, u8>,
    ) -> PyResult<()> {
        let (py, mut rest) = (out.py(), out.as_slice_mut()?);
        let copies =
            spans.iter().map_while(|&(from, len)| Some(Copy::Down { from, to: rest.split_off_mut(..len)? }));
        self.copy(py, stream, copies.collect())
    }

    fn write(
        &self,
        stream: usize,
        spans: Vec<(u64, usize)>,
        values: PyReadonlyArray1<'_, u8>,
    ) -> PyResult<()> {
        let mut rest = values.as_slice()?;
        let copies = spans.iter().map_while(|&(to, len)| Some(Copy::Up { from: rest.split_off(..len)?, to }));
        self.copy(values.py(), stream, copies.collect())
    }

    /// Returns the problems that the host must do again, and how many of the others have each status.
    fn run(
        &self,
        py: Python<'_>,
        stream: usize,
        request: Request,
        mut inputs: Addresses,
        outputs: Addresses,
    ) -> PyResult<(Vec<usize>, Vec<usize>)> {
        let (count, n, m, p) = request.sizes;
        let result = match choice("kind", &request.kind, &["forward", "backward", "jvp"])? {
            "forward" => Role::Solutions,
            "backward" => Role::Gradients,
            _ => Role::Sensitivities,
        };
        let marks = match inputs.remove("from_second_try") {
            Some((_, found)) if found != count => {
                return Err(exception(Error::Length { array: "from_second_try", found, each: 1, count }));
            }
            marks => marks.map(|(address, _)| address),
        };
        let call = Call {
            schema: Schema::new(Shape::new(n, m, p)).cones(&request.cones),
            count,
            result,
            marks,
            inputs: inputs.iter().map(|entry| tensor(entry, None)).collect::<PyResult<_>>()?,
            outputs: outputs.iter().map(|entry| tensor(entry, Some(result))).collect::<PyResult<_>>()?,
            layout: layout(&request.layout)?,
            settings: settings(request.tolerance, request.max_iterations)?,
            second_try: request.second_try,
            kappa: kappa(request.kappa),
            stream,
        };
        let outcome = py.detach(|| {
            let runner = self.0.runner.get_or_init(|| Runner::new(self.0.context).map(Mutex::new));
            let mut runner =
                runner.as_ref().map_err(Error::clone)?.lock().unwrap_or_else(PoisonError::into_inner);
            // SAFETY: the package passes the framework's own stream, and tensors of this card that outlive the call.
            unsafe { runner.run(&call) }
        });
        outcome.map(|outcome| (outcome.picked, outcome.by_status.into())).map_err(exception)
    }
}

impl Card {
    fn copy(&self, py: Python<'_>, stream: usize, copies: Vec<Copy<'_>>) -> PyResult<()> {
        // SAFETY: as in `run`.
        py.detach(|| unsafe { self.0.context.copy(stream, copies) }).map_err(exception)
    }
}

/// An output has the `result`'s role, and an input's name says which it has.
fn tensor((name, &(address, values)): (&String, &(u64, usize)), result: Option<Role>) -> PyResult<Tensor> {
    let arrays = Array::map(Array::name);
    let (role, field) = match (name.strip_prefix("grad_"), name.strip_prefix("tangent_")) {
        (Some(field), _) => (Role::Cotangents, field),
        (_, Some(field)) => (Role::Tangents, field),
        _ if arrays.contains(&name.as_str()) => (Role::Problems, name.as_str()),
        _ => (Role::Solutions, name.as_str()),
    };
    let fields = [&arrays[..], &PARTS, &["s", "t", "objective", "status"]].concat();
    Ok(Tensor { role: result.unwrap_or(role), field: choice("array", field, &fields)?, address, values })
}
