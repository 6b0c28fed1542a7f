//! The workloads and the benchmark, which the command and the web page share. It is not for use, and may change
//! in any release.

#[cfg(all(feature = "cli", feature = "_gpu"))]
pub mod check;
#[cfg(feature = "_bench")]
pub mod drift;
#[cfg(feature = "_bench")]
mod drifting;
#[cfg(feature = "_bench")]
pub mod json;
#[cfg(feature = "_bench")]
pub mod measure;
#[cfg(feature = "_bench")]
mod schedule;
#[cfg(feature = "_bench")]
pub mod sweep;
#[cfg(feature = "_bench")]
pub mod target;
#[cfg(feature = "_bench")]
pub mod workloads;

use crate::{Batch, Layout, LayoutReason, Real, Solver};

/// The name of the solver's GPU, if it has one, and whether that is a software adapter.
pub fn gpu(_solver: &Solver) -> Option<(String, bool)> {
    #[cfg(feature = "_gpu")]
    return _solver.gpu().map(|gpu| (gpu.name(), gpu.target.software));
    #[cfg(not(feature = "_gpu"))]
    None
}

/// The layout that the solver's GPU would give this batch, if it would take it, and why.
pub fn layout<T: Real>(_solver: &Solver, _batch: &Batch<'_, T>) -> Option<(Layout, LayoutReason)> {
    #[cfg(feature = "_gpu")]
    return _solver.host()?.layout_for(_batch);
    #[cfg(not(feature = "_gpu"))]
    None
}

/// Whether `auto` would give this batch to a hardware GPU.
#[cfg(feature = "_gpu")]
pub fn pays_for_the_trip<T: Real>(batch: &Batch<'_, T>) -> bool {
    crate::gpu::host::pays(batch.shape, batch.count)
}
