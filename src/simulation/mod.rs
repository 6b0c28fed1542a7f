//! Whole steps of rigid bodies, for many worlds a call, and their smooth gradients: [`collision`](crate::collision)
//! finds the contacts, [`contact`](crate::contact) the velocities, and the bodies move.
//!
#![doc = include_str!("../../docs/simulation.md")]

mod body;
mod broad;
#[cfg(feature = "_gpu")]
pub mod gpu;
mod host;
mod motion;
mod pair;
mod scene;
mod setup;
mod simulator;
mod stages;
#[cfg(test)]
mod tests;

pub use body::{Outcome, RigidBody, RigidGradient};
pub use scene::Scene;
pub use simulator::Simulator;
