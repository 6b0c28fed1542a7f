//! Collision queries on the caller's device and buffers, in the manner of [`crate::gpu`].
//!
//! A [`Plan`] uploads the shapes and compiles one query. Bound once to [`Buffers`], it gives a
//! [`Binding`], which records the whole query, from poses and pairs to proximities.
//!
//! ```
//! use wgqp::collision::gpu::{Buffers, Plan, Role};
//! use wgqp::collision::{ConvexShape, Pose, Query};
//! use wgqp::glam::{Quat, Vec3};
//!
//! let gpu = wgqp::gpu::Gpu::request()?;
//! let cube = ConvexShape::cuboid(Vec3::splat(0.5))?;
//! let plan = Plan::builder(&gpu, &[cube], Query::closest_points(), 1).build()?;
//! let (poses, pairs) = (plan.create_buffer(Role::Poses)?, plan.create_buffer(Role::Pairs)?);
//! let proximities = plan.create_buffer(Role::Proximities)?;
//! let buffers = Buffers::new().with(Role::Poses, poses.slice(..)).with(Role::Pairs, pairs.slice(..));
//! let binding = plan.bind(&buffers.with(Role::Proximities, proximities.slice(..)))?;
//!
//! // A shader that starts with `plan.declarations("collision")?` could write these instead.
//! let placed = [Vec3::ZERO, Vec3::X * 3.0].map(|at| Pose::new(0, at, Quat::IDENTITY));
//! gpu.queue().write_buffer(&poses, 0, bytemuck::cast_slice(&placed));
//! gpu.queue().write_buffer(&pairs, 0, bytemuck::cast_slice(&[0_u32, 1]));
//!
//! let mut encoder = gpu.device().create_command_encoder(&Default::default());
//! binding.query(&mut encoder)?;
//! gpu.queue().submit([encoder.finish()]);
//! # Ok::<(), wgqp::Error>(())
//! ```

mod binding;
mod buffers;
mod host;
mod plan;
mod records;
mod stages;

pub use binding::Binding;
pub use buffers::{Buffers, Role};
pub(super) use host::{Answer, Resident};
pub use plan::{Plan, PlanBuilder};
