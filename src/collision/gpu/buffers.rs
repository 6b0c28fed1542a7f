//! The caller's buffers.

use crate::{
    collision::{Pose, Proximity},
    gpu::{Table, device::roles},
};

roles! {
    /// What a buffer is for. [`Plan::declarations`](super::Plan::declarations) has the WGSL structs.
    pub enum Role {
        /// Any number of [`Pose`]s, as many as the slice holds. Never written.
        Poses = "poses",
        /// A `vec2u` for each pair: two indices into the poses. Never written.
        Pairs = "pairs",
        /// The output: a [`Proximity`] for each pair.
        Proximities = "proximities",
        /// One `u32`: the number of pairs, where the GPU decides it. It is clamped to the capacity.
        Count = "count",
    }

    /// The caller's buffers, each for a [`Role`], under the rules of [`crate::gpu::Buffers`].
    pub struct Buffers;
}

impl Role {
    /// Its layout, where each pair has poses of its own.
    pub(super) fn table(self) -> Table {
        match self {
            Self::Poses => Table::each(2 * size_of::<Pose>()),
            Self::Pairs => Table::each(size_of::<[u32; 2]>()),
            Self::Proximities => Table::each(Proximity::BYTES),
            Self::Count => Table::once(size_of::<u32>()),
        }
    }
}
