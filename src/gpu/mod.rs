//! The solver on the caller's device, buffers and shaders.
//!
//! A [`Schema`] says what a problem looks like, and so how its buffers are laid out. A [`Plan`]
//! owns the pipelines and scratch memory for a schema and a capacity. Bound once to [`Buffers`], it
//! gives a [`Binding`], which records into an encoder or a compute pass and does nothing else.
//! For tiny shapes, [`Schema::functions`] hands out the solver as WGSL instead.
//!
#![doc = include_str!("../../docs/embedding.md")]

mod binding;
mod buffers;
mod device;
mod host;
mod inline;
mod kernel;
mod plan;
mod schema;
mod shader;
mod table;
mod tally;
#[cfg(test)]
pub(crate) mod tests;
mod variant;

pub use binding::{Binding, Recorder};
pub use buffers::Buffers;
pub use device::Gpu;
pub(crate) use host::{Host, Waiting};
pub use plan::{Plan, PlanBuilder};
pub use schema::{Role, Schema};
pub use tally::Tally;
/// The version of wgpu that this crate uses.
pub use wgpu;
