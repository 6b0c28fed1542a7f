//! The caller's buffers.

use crate::{
    gpu::{Table, device::roles},
    simulation::{Outcome, RigidBody, RigidGradient},
};

roles! {
    /// What a buffer is for. [`Plan::declarations`](super::Plan::declarations) has the WGSL structs.
    ///
    /// Body `i` of world `w` is at `w * BODIES + i`.
    pub enum Role {
        /// A [`RigidBody`] for each body, which `step` and `relax` move.
        Bodies = "bodies",
        /// What every call writes: an [`Outcome`] for each world.
        Outcomes = "outcomes",
        /// A [`RigidGradient`] for each body, which `backward` takes back by a step.
        BodyGradients = "body_gradients",
    }

    /// The caller's buffers, each for a [`Role`], under the rules of [`crate::gpu::Buffers`].
    pub struct Buffers;
}

impl Role {
    /// Its layout, with a record for each world of so many bodies.
    pub(super) fn table(self, bodies: usize) -> Table {
        Table::each(match self {
            Self::Bodies => bodies * RigidBody::BYTES,
            Self::Outcomes => Outcome::BYTES,
            Self::BodyGradients => bodies * RigidGradient::BYTES,
        })
    }
}
