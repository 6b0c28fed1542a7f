//! Whole steps of rigid bodies, for many worlds a call, and their smooth gradients: [`collision`](crate::collision)
//! finds the contacts, [`contact`](crate::contact) the velocities, and the bodies move.
//!
#![doc = include_str!("../../docs/simulation.md")]

mod body;
#[cfg(feature = "_gpu")]
pub mod gpu;
mod motion;
mod scene;
mod simulator;

pub use body::{Outcome, RigidBody, RigidGradient};
pub use scene::Scene;
pub use simulator::Simulator;
