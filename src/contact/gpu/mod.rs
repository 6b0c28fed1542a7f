//! The contact step on the caller's device and buffers, in the manner of [`crate::gpu`].
//!
//! A [`Plan`] compiles one [`Step`](super::Step) for worlds with room for so many bodies and
//! contacts. Bound once to [`Buffers`], it gives a [`Binding`], which records the step and its
//! backward pass. `examples/simulator` finds contacts and moves bodies in its own shader around it.
//!
//! ```
//! use wgqp::contact::gpu::{Buffers, Plan, Role};
//! use wgqp::contact::{Body, Contact, Step};
//! use wgqp::glam::{Mat3, Vec3};
//!
//! let gpu = wgqp::gpu::Gpu::request()?;
//! let plan = Plan::builder(&gpu, Step::new(0.01), 1).bodies(1).contacts(1).build()?;
//! let roles = [Role::Bodies, Role::Contacts, Role::Velocities, Role::Impulses, Role::Outcomes];
//! let created = roles.iter().map(|&role| plan.create_buffer(role)).collect::<Result<Vec<_>, _>>()?;
//! let slices = roles.into_iter().zip(created.iter().map(|buffer| buffer.slice(..)));
//! let binding = plan.bind(&slices.fold(Buffers::new(), |all, (role, slice)| all.with(role, slice)))?;
//!
//! // A shader that starts with `plan.declarations("contact")?` could write these instead.
//! let body = Body::new(1.0, Mat3::IDENTITY, Vec3::ZERO).velocity(-Vec3::Z, Vec3::ZERO);
//! gpu.queue().write_buffer(&created[0], 0, &body.to_bytes());
//! gpu.queue().write_buffer(&created[1], 0, &Contact::new(0, Vec3::ZERO, Vec3::Z).to_bytes());
//!
//! let mut encoder = gpu.device().create_command_encoder(&Default::default());
//! binding.solve_warm(&mut encoder)?;
//! gpu.queue().submit([encoder.finish()]);
//! # Ok::<(), wgqp::Error>(())
//! ```

mod binding;
mod buffers;
pub(super) mod host;
mod pack;
mod plan;
pub(crate) mod records;
mod stages;

pub use binding::Binding;
pub use buffers::{Buffers, Role};
pub use plan::{Plan, PlanBuilder};
