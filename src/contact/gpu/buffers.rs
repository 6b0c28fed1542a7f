//! The caller's buffers.

use crate::contact::{Body, Contact, problems::Sizes};

/// What a buffer is for. [`Plan::declarations`](super::Plan::declarations) has the WGSL structs.
///
/// Body `i` of world `w` is at `w * BODIES + i`, and its contact `i` at `w * CONTACTS + i`. A `vec3f`
/// takes 16 bytes, as a [`glam::Vec3A`] does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Role {
    /// A `Body` for each body. Never written.
    Bodies,
    /// A `Contact` for each contact, with a gap of `OFF` in those that a world does not use. Never
    /// written.
    Contacts,
    /// What `solve` writes: a `Spatial` for each body.
    Velocities,
    /// What `solve` writes: a `vec3f` for each contact.
    Impulses,
    /// What `solve` and `backward` write: an `Outcome` of three `u32`s for each world.
    Outcomes,
    /// An input of `backward`: a `Spatial` for each body.
    VelocityCotangents,
    /// An input of `backward`: a `vec3f` for each contact.
    ImpulseCotangents,
    /// What `backward` writes: a `BodyGradient` for each body.
    BodyGradients,
    /// What `backward` writes: a `ContactGradient` for each contact.
    ContactGradients,
    /// One `u32`: the number of worlds, where the GPU decides it. It is clamped to the capacity.
    Count,
}

impl Role {
    pub(super) const ALL: [Self; 10] = [
        Self::Bodies,
        Self::Contacts,
        Self::Velocities,
        Self::Impulses,
        Self::Outcomes,
        Self::VelocityCotangents,
        Self::ImpulseCotangents,
        Self::BodyGradients,
        Self::ContactGradients,
        Self::Count,
    ];

    /// The buffer's name in messages.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Bodies => "bodies",
            Self::Contacts => "contacts",
            Self::Velocities => "velocities",
            Self::Impulses => "impulses",
            Self::Outcomes => "outcomes",
            Self::VelocityCotangents => "velocity_cotangents",
            Self::ImpulseCotangents => "impulse_cotangents",
            Self::BodyGradients => "body_gradients",
            Self::ContactGradients => "contact_gradients",
            Self::Count => "count",
        }
    }

    /// The bytes for `capacity` worlds.
    pub(super) fn size(self, Sizes { bodies, contacts, .. }: Sizes, capacity: usize) -> u64 {
        const WORD: usize = 4;
        const VECTOR: usize = 4 * WORD;
        let each = match self {
            Self::Bodies => bodies * Body::BYTES,
            Self::Contacts => contacts * Contact::BYTES,
            Self::Velocities | Self::VelocityCotangents => bodies * 2 * VECTOR,
            Self::Impulses | Self::ImpulseCotangents => contacts * VECTOR,
            Self::Outcomes => 3 * WORD,
            Self::BodyGradients => bodies * 4 * VECTOR,
            Self::ContactGradients => contacts * 2 * WORD,
            Self::Count => return WORD as u64,
        };
        each as u64 * capacity.max(1) as u64
    }
}

/// The caller's buffers, each for a [`Role`], under the rules of [`crate::gpu::Buffers`].
#[derive(Clone, Copy, Debug, Default)]
#[must_use]
pub struct Buffers<'a> {
    pub(super) slices: [Option<wgpu::BufferSlice<'a>>; Role::ALL.len()],
}

impl<'a> Buffers<'a> {
    /// No buffers yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Uses the start of `slice` for `role`.
    pub fn with(mut self, role: Role, slice: wgpu::BufferSlice<'a>) -> Self {
        self.slices[role as usize] = Some(slice);
        self
    }
}
