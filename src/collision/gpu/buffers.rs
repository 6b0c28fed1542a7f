//! The caller's buffers.

use crate::{
    collision::{Manifold, PairGradient, Pose, Proximity},
    gpu::{Table, device::roles},
};

roles! {
    /// What a buffer is for. [`Plan::declarations`](super::Plan::declarations) has the WGSL structs.
    pub enum Role {
        /// Any number of [`Pose`]s, as many as the slice holds. Never written.
        Poses = "poses",
        /// A `vec2u` for each pair: two indices into the poses. Never written.
        Pairs = "pairs",
        /// What `query` writes: a [`Proximity`] for each pair.
        Proximities = "proximities",
        /// One `u32`: the number of pairs, where the GPU decides it. It is clamped to the capacity.
        Count = "count",
        /// What `manifolds` writes: a [`Manifold`] for each pair.
        Manifolds = "manifolds",
        /// The input of `backward`: a [`Manifold`] for each pair. Never written.
        ManifoldCotangents = "manifold_cotangents",
        /// What `backward` writes: a [`PairGradient`] for each pair.
        PairGradients = "pair_gradients",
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
            Self::Manifolds | Self::ManifoldCotangents => Table::each(Manifold::BYTES),
            Self::PairGradients => Table::each(PairGradient::BYTES),
            Self::Count => Table::once(size_of::<u32>()),
        }
    }
}
