//! The device layer: the only code that submits, maps, polls or catches wgpu's errors. It knows
//! nothing of quadratic programs.

mod disk_cache;
mod dispatch;
mod gpu;
mod guard;
mod mapping;
mod open;
mod pipeline;
#[cfg_attr(not(target_family = "wasm"), path = "native/mod.rs")]
#[cfg_attr(target_family = "wasm", path = "browser/mod.rs")]
mod platform;
mod ranges;
mod target;
pub(super) mod templates;
mod timestamps;
mod transfer;

#[cfg(test)]
pub(crate) use disk_cache::DiskCache;
pub use dispatch::Recorder;
pub(crate) use dispatch::{Dispatch, GRID_ROW, Grid, record};
pub use gpu::Gpu;
pub(crate) use guard::device_error;
pub(crate) use open::Request;
pub(crate) use pipeline::{Access, Bound, Pipeline, Port};
#[cfg(all(target_os = "linux", feature = "_cuda"))]
pub(crate) use platform::Export;
pub(crate) use platform::Instant;
pub(crate) use ranges::BufferRanges;
pub(crate) use target::{Budget, Target};
pub(crate) use templates::Shader;
#[cfg(test)]
pub(crate) use transfer::faults;
pub(crate) use transfer::{Submission, Transfer};
