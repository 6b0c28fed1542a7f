//! The caller's buffers.

use crate::{
    contact::{Body, Contact, sizes::Sizes},
    gpu::{Table, device::roles},
};

roles! {
    /// What a buffer is for. [`Plan::declarations`](super::Plan::declarations) has the WGSL structs.
    ///
    /// Body `i` of world `w` is at `w * BODIES + i`, and its contact `i` at `w * CONTACTS + i`. A `vec3f`
    /// takes 16 bytes, as a [`glam::Vec3A`] does.
    pub enum Role {
        /// A `Body` for each body. Never written.
        Bodies = "bodies",
        /// A `Contact` for each contact, with a gap of `OFF` in those that a world does not use. Never
        /// written.
        Contacts = "contacts",
        /// What `solve` and `relax` write: a `Spatial` for each body.
        Velocities = "velocities",
        /// What `solve` and `relax` write: a `vec3f` for each contact.
        Impulses = "impulses",
        /// What `solve`, `relax` and `backward` write: an `Outcome` of three `u32`s for each world.
        Outcomes = "outcomes",
        /// An input of `backward`: a `Spatial` for each body.
        VelocityCotangents = "velocity_cotangents",
        /// An input of `backward`: a `vec3f` for each contact.
        ImpulseCotangents = "impulse_cotangents",
        /// What `backward` writes: a `BodyGradient` for each body.
        BodyGradients = "body_gradients",
        /// What `backward` writes: a `ContactGradient` for each contact.
        ContactGradients = "contact_gradients",
        /// One `u32`: the number of worlds, where the GPU decides it. It is clamped to the capacity.
        Count = "count",
        /// An `f32` for each contact, in a plan [with compliance](super::PlanBuilder::compliance). Never written.
        Compliances = "compliances",
        /// What `backward` writes, if it is bound: a `MassGradient` for each body.
        MassGradients = "mass_gradients",
        /// What `backward` writes, if it is bound: a `SurfaceGradient` for each contact.
        SurfaceGradients = "surface_gradients",
    }

    /// The caller's buffers, each for a [`Role`], under the rules of [`crate::gpu::Buffers`].
    pub struct Buffers;
}

impl Role {
    /// Its layout, with a record for each world.
    pub(super) fn table(self, sizes: Sizes) -> Table {
        const WORD: usize = 4;
        const VECTOR: usize = 4 * WORD;
        let (bodies, contacts) = (sizes.bodies + sizes.kinematic, sizes.contacts);
        Table::each(match self {
            Self::Bodies => bodies * Body::BYTES,
            Self::Contacts => contacts * Contact::BYTES,
            Self::Velocities | Self::VelocityCotangents => bodies * 2 * VECTOR,
            Self::Impulses | Self::ImpulseCotangents => contacts * VECTOR,
            Self::Outcomes => 3 * WORD,
            Self::BodyGradients | Self::MassGradients => bodies * 4 * VECTOR,
            Self::ContactGradients => contacts * 2 * WORD,
            Self::Compliances => contacts * WORD,
            Self::SurfaceGradients => contacts * 2 * VECTOR,
            Self::Count => return Table::once(WORD),
        })
    }
}
