//! Tests of what the public API cannot choose: single steps, and the variants meant for hardware.

mod steps;
mod translate;
mod variants;

use std::{cell::RefCell, sync::LazyLock};

use super::{Gpu, variant::Target};

static GPU: LazyLock<Gpu> =
    LazyLock::new(|| Gpu::request().expect("the GPU tests need an adapter: run scripts/test"));

thread_local! {
    /// The sources that the collision and contact plans have compiled.
    pub(crate) static STAGES: RefCell<Vec<String>> = RefCell::default();
}

/// The test device, tuned as for hardware.
fn tuned(width: Option<usize>, steps: Option<usize>) -> Gpu {
    let mut gpu = GPU.clone();
    gpu.target = Target { hardware: true, width, steps, ..gpu.target };
    gpu
}

/// scripts/test runs this to learn whether it must install one.
#[test]
fn an_adapter_exists() {
    assert!(!GPU.device().adapter_info().name.is_empty());
}
