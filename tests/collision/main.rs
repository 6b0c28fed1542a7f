//! The collision module against parry3d, closed forms and `f64` finite differences, on every backend.

#[cfg(feature = "_gpu")]
mod device;
mod distance;
mod gradients;
mod inputs;
mod polytopes;
mod scale;
mod scenes;
#[cfg(feature = "_gpu")]
mod transfer;

use std::sync::LazyLock;

use wgqp::{Backend, Solver};

/// A solver for each backend that was built. Without an adapter, the GPU's fails.
static SOLVERS: LazyLock<Vec<(Backend, Solver)>> = LazyLock::new(|| {
    let backends = [Backend::Cpu, Backend::Gpu].into_iter().take(if cfg!(feature = "_gpu") { 2 } else { 1 });
    backends.map(|backend| (backend, Solver::builder().backend(backend).build().unwrap())).collect()
});
