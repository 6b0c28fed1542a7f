//! The backends that the tests run on.

#![allow(dead_code, reason = "each test target uses its own part")]

use std::sync::LazyLock;

use wgqp::{Backend, Solver};

/// Whether the GPU is tested. `scripts/matrix` sets `WGQP_TEST_CPU_ONLY` when it repeats the tests on another
/// instruction set.
pub fn with_gpu() -> bool {
    cfg!(feature = "_gpu") && std::env::var_os("WGQP_TEST_CPU_ONLY").is_none()
}

/// Whether tests are repeated on the workgroup layout, as `scripts/matrix` has them. Lavapipe takes five times as
/// long to compile it as the others.
pub fn with_every_layout() -> bool {
    with_gpu() && std::env::var_os("WGQP_TEST_EVERY_LAYOUT").is_some()
}

/// A solver for each backend that is tested, the CPU's first. Without an adapter, the GPU's fails.
pub static SOLVERS: LazyLock<Vec<(Backend, Solver)>> = LazyLock::new(|| {
    let backends = [Backend::Cpu, Backend::Gpu].into_iter().take(1 + usize::from(with_gpu()));
    backends
        .map(|backend| (backend, Solver::builder().second_try(false).backend(backend).build().unwrap()))
        .collect()
});
