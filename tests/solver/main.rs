//! The solver through its public API, on every backend and layout.

mod accuracy;
mod awkward;
#[path = "../support/backends.rs"]
mod backends;
mod conic;
mod degenerate;
mod derivatives;
#[cfg(feature = "_gpu")]
mod device;
mod differential;
#[cfg(feature = "_gpu")]
mod embedding;
mod errors;
mod exact;
mod isolation;
mod kappa;
mod kept;
#[cfg(feature = "_gpu")]
mod limited;
mod peer;
mod planted;
mod second_try;
mod statuses;
#[cfg(feature = "_gpu")]
mod twins;
mod uneven;
mod units;
mod warm_start;

use std::sync::LazyLock;

use wgqp::{Backend, Shape, Solver};

/// Shapes that GPU tests share, since each new one must be compiled.
const TINY: Shape = Shape::new(4, 1, 8);
const MEDIUM: Shape = Shape::new(12, 3, 26);

/// With no second try, which would hide what `f32` does.
static CPU: LazyLock<Solver> =
    LazyLock::new(|| Solver::builder().backend(Backend::Cpu).second_try(false).build().unwrap());

static BY_DEFAULT: LazyLock<Solver> =
    LazyLock::new(|| Solver::builder().backend(Backend::Cpu).build().unwrap());

#[cfg(feature = "_gpu")]
static GPU: LazyLock<wgqp::gpu::Gpu> =
    LazyLock::new(|| wgqp::gpu::Gpu::request().expect("the GPU tests need an adapter: run scripts/test"));

#[cfg(feature = "_gpu")]
fn on_gpu(layout: wgqp::Layout) -> Solver {
    Solver::builder().backend(Backend::Gpu).gpu(GPU.clone()).layout(layout).second_try(false).build().unwrap()
}

/// Runs `test` on the CPU and on each GPU layout, each with a shape that suits it.
fn everywhere(test: impl Fn(&Solver, Shape)) {
    test(&CPU, TINY);
    test(&CPU, MEDIUM);
    #[cfg(feature = "_gpu")]
    if backends::with_gpu() {
        test(&on_gpu(wgqp::Layout::Thread), TINY);
        test(&on_gpu(wgqp::Layout::Team), TINY);
    }
    #[cfg(feature = "_gpu")]
    if backends::with_every_layout() {
        test(&on_gpu(wgqp::Layout::Workgroup), MEDIUM);
    }
}
