//! The solver on the caller's device, buffers and shaders.
//!
//! A [`Schema`] says what a problem looks like, and so how its buffers are laid out. A [`Plan`]
//! owns the pipelines and scratch memory for a schema and a capacity. Bound once to [`Buffers`], it
//! gives a [`Binding`], which records into an encoder or a compute pass and does nothing else.
//! For tiny shapes, [`Schema::functions`] hands out the solver as WGSL instead.
//!
#![doc = include_str!("../../docs/embedding.md")]

mod arrays;
mod batch_binding;
mod blueprint;
#[cfg(all(target_os = "linux", feature = "_cuda"))]
pub(crate) mod card;
pub(crate) mod device;
mod embedded;
pub mod generic;
pub(crate) mod host;
mod inline;
mod kernel;
mod operation;
mod partition;
mod recipe;
mod records;
mod role;
mod schema;
mod shader;
pub(crate) mod stages;
mod table;
mod tally;
#[cfg(test)]
pub(crate) mod tests;
mod trips;
mod variant;
mod vectors;

pub use arrays::Arrays;
pub(crate) use blueprint::{Blueprint, Command, Part, Program};
pub use device::{Gpu, Recorder};
pub use embedded::{Binding, Buffers, Plan, PlanBuilder};
pub(crate) use operation::{Operation, Stage};
pub(crate) use recipe::Recipe;
pub use role::Role;
pub(crate) use role::{Roles, roles};
pub use schema::Schema;
pub(crate) use table::Table;
pub use tally::Tally;
/// The version of wgpu that this crate uses.
#[cfg(feature = "gpu")]
pub use wgpu;
/// The version of wgpu that this crate uses.
#[cfg(not(feature = "gpu"))]
pub use wgpu30 as wgpu;
