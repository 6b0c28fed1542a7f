//! The caller's buffers.

use crate::collision::{Pose, Proximity};

/// What a buffer is for. [`Plan::declarations`](super::Plan::declarations) has the WGSL structs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Role {
    /// Any number of [`Pose`]s, as many as the slice holds. Never written.
    Poses,
    /// A `vec2u` for each pair: two indices into the poses. Never written.
    Pairs,
    /// The output: a [`Proximity`] for each pair.
    Proximities,
    /// One `u32`: the number of pairs, where the GPU decides it. It is clamped to the capacity.
    Count,
}

impl Role {
    pub(super) const ALL: [Self; 4] = [Self::Poses, Self::Pairs, Self::Proximities, Self::Count];

    /// The buffer's name in messages.
    pub const fn name(self) -> &'static str {
        ["poses", "pairs", "proximities", "count"][self as usize]
    }

    /// The bytes for `capacity` pairs, each with poses of its own.
    pub(super) fn size(self, capacity: usize) -> u64 {
        let each = match self {
            Self::Poses => 2 * size_of::<Pose>(),
            Self::Pairs => size_of::<[u32; 2]>(),
            Self::Proximities => Proximity::BYTES,
            Self::Count => return size_of::<u32>() as u64,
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

    /// Uses `slice` for `role`.
    pub fn with(mut self, role: Role, slice: wgpu::BufferSlice<'a>) -> Self {
        self.slices[role as usize] = Some(slice);
        self
    }
}
