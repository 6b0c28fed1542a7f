//! One time step of rigid bodies in frictional contact, and its smooth gradients, for many worlds a
//! call.
//!
//! ```
//! use wgqp::contact::{Body, Contact, Cotangents, Spatial, Step, World};
//! use wgqp::glam::{Mat3, Vec3};
//!
//! // A body of 1 kg on the floor, pushed by 3 N where friction holds 4.9 N.
//! let bodies = [Body::new(1.0, Mat3::IDENTITY, Vec3::ZERO).force(Vec3::new(3.0, 0.0, -9.81), Vec3::ZERO)];
//! let contacts = [Contact::new(0, Vec3::ZERO, Vec3::Z).friction(0.5)];
//! let (solver, step, worlds) = (wgqp::Solver::new()?, Step::new(0.1), [World::new(&bodies, &contacts)]);
//!
//! let motion = step.solve(&solver, &worlds)?;
//! assert!(motion.all_solved() && motion.velocities[0].linear.length() < 1e-4);
//!
//! // It has not moved, yet the smoothed gradient of its speed says to push harder.
//! let speed = [Spatial::new(Vec3::X, Vec3::ZERO)];
//! let gradients = step.backward(&solver, &worlds, &motion, &Cotangents::new().velocities(&speed), 0.01)?;
//! assert!(gradients.forces[0].linear.x > 0.01);
//! # Ok::<(), wgqp::Error>(())
//! ```
//!
//! The model is Anitescu's convex one, in which a contact that slides also parts, at `friction × speed`.
//! That throws a fast body into the air, whatever `dt` is. [`Step::sliding_passes`] keeps it on the floor.

mod calls;
mod cone;
#[cfg(feature = "_gpu")]
pub mod gpu;
mod host;
mod model;
mod motion;
mod mover;
mod scene;
mod sizes;
mod sliding;
pub(crate) mod stages;
#[cfg(feature = "python")]
mod state;
mod step;
mod sums;
#[cfg(all(test, feature = "_gpu"))]
mod tests;
mod world;

pub(crate) use cone::ROUGHEST;
pub(crate) use host::Host;
pub use motion::{Cotangents, Gradients, Motion};
pub(crate) use sizes::Sizes;
pub use step::Step;
pub use world::{Body, Contact, Spatial, World};

#[cfg(doctest)]
#[doc = include_str!("../../docs/contact.md")]
struct Manual;
