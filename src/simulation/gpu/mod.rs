//! Whole steps on the caller's device and buffers, in the manner of [`crate::gpu`].
//!
//! A [`Plan`] compiles one [`Scene`](super::Scene). Bound once to [`Buffers`], it gives a [`Binding`], which
//! records steps that move the bodies in their buffer, and the backward pass of each.
//!
//! ```no_run
//! use wgqp::collision::{ConvexShape, Pose};
//! use wgqp::glam::{Quat, Vec3};
//! use wgqp::simulation::gpu::{Buffers, Plan, Role};
//! use wgqp::simulation::{RigidBody, Scene};
//!
//! let gpu = wgqp::gpu::Gpu::request()?;
//! let shapes = [ConvexShape::sphere(0.1)?, ConvexShape::half_space(Vec3::Z, 0.0)?];
//! let scene = Scene::new(&shapes, 1, wgqp::contact::Step::new(0.01)).kinematic_bodies(1).gravity(Vec3::Z * -9.81);
//! let plan = Plan::builder(&gpu, &scene, 1).build()?;
//! let (bodies, outcomes) = (plan.create_buffer(Role::Bodies)?, plan.create_buffer(Role::Outcomes)?);
//! let binding = plan.bind(&Buffers::new().with(Role::Bodies, bodies.slice(..)).with(Role::Outcomes, outcomes.slice(..)))?;
//!
//! let ball = RigidBody::new(Pose::new(0, Vec3::Z, Quat::IDENTITY), 1.0, Vec3::splat(0.004));
//! let ground = RigidBody::kinematic(Pose::new(1, Vec3::ZERO, Quat::IDENTITY));
//! gpu.queue().write_buffer(&bodies, 0, &[ball.to_bytes(), ground.to_bytes()].concat());
//!
//! let mut encoder = gpu.device().create_command_encoder(&Default::default());
//! (0..100).try_for_each(|_| binding.step(&mut encoder))?;
//! gpu.queue().submit([encoder.finish()]);
//! # Ok::<(), wgqp::Error>(())
//! ```

mod binding;
mod buffers;
mod plan;
mod records;
mod stages;

pub use binding::Binding;
pub use buffers::{Buffers, Role};
pub use plan::{Plan, PlanBuilder};
