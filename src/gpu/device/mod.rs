//! The device layer: the only code that submits, maps, polls or catches wgpu's errors. It knows
//! nothing of quadratic programs.

mod clock;
mod dispatch;
mod ferry;
mod gpu;
mod guard;
mod mapping;
mod open;
mod pipeline;
#[cfg_attr(not(target_family = "wasm"), path = "native/mod.rs")]
#[cfg_attr(target_family = "wasm", path = "browser/mod.rs")]
mod platform;
mod slots;
mod store;
mod target;
pub(super) mod templates;

pub use dispatch::Recorder;
pub(crate) use dispatch::{Dispatch, GRID_ROW, Grid, record};
#[cfg(test)]
pub(crate) use ferry::faults;
pub(crate) use ferry::{Ferry, Trip};
pub use gpu::Gpu;
pub(crate) use guard::device_error;
pub(crate) use open::Request;
pub(crate) use pipeline::{Access, Bound, Pipeline, Port};
pub(crate) use platform::Instant;
pub(crate) use slots::{Slots, roles};
#[cfg(test)]
pub(crate) use store::Store;
pub(crate) use target::{Budget, Target};
pub(crate) use templates::Shader;
