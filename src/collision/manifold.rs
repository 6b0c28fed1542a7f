//! Where a pair meets, and the gradients that follow from it.

use glam::Vec3;

use super::PoseGradient;
use crate::{Status, range::INFINITE, stages::record};

record! {
    /// Where two shapes meet, or will: the result of [`Collider::manifolds`](super::Collider::manifolds).
    ///
    /// All of it is from the problem relaxed to the query's `kappa`, and so is exact where that is zero. Everything
    /// is in the world's frame, and finite.
    ///
    /// It is also the input of [`Collider::backward`](super::Collider::backward), where each field holds a loss's
    /// gradient with respect to that field. Start from the default, which is all zero.
    #[derive(Clone, Copy, Debug, Default, PartialEq)]
    #[non_exhaustive]
    pub struct Manifold {
        /// The witness points: as [`Proximity::points`](super::Proximity::points), but relaxed.
        pub points: [Vec3; 2],
        /// Up to four points of the smaller shape's surface: enough for either to rest flat on the other.
        pub contacts: [Vec3; 4],
        /// The distance between the surfaces at each contact, along the normal: negative where they overlap, and
        /// [`OFF`](Self::OFF) for the last contacts, if there are fewer than four.
        pub gaps: [f32; 4],
        /// The unit normal from the first shape towards the second, or zero where there is none.
        pub normal: Vec3,
        /// As [`Proximity::relaxed_separation`](super::Proximity::relaxed_separation).
        pub separation: f32,
        /// As [`Proximity::status`](super::Proximity::status), and `Inaccurate` too where the relaxation stopped
        /// short, which leaves the exact manifold. Two half-spaces have none, and are `InvalidInput`.
        pub status: Status,
    }
}

impl Manifold {
    /// The gap of a contact that is not in use. It switches off a [`Contact`](crate::contact::Contact) too.
    pub const OFF: f32 = INFINITE;

    pub(super) fn failed(status: Status) -> Self {
        Self { status, gaps: [Self::OFF; 4], ..Self::default() }
    }
}

record! {
    /// One pair's result of [`Collider::backward`](super::Collider::backward). Arrays follow the order of the pair.
    #[derive(Clone, Copy, Debug, Default, PartialEq)]
    #[non_exhaustive]
    pub struct PairGradient {
        /// With respect to each pose.
        pub poses: [PoseGradient; 2],
        /// With respect to each shape's size.
        pub sizes: [SizeGradient; 2],
        /// As [`Gradients::status`](crate::Gradients::status). The gradients are zero unless the pair's manifold is
        /// `Solved` and its cotangent is finite.
        pub status: Status,
    }
}

impl PairGradient {
    pub(super) fn failed(status: Status) -> Self {
        Self { status, ..Self::default() }
    }
}

record! {
    /// The gradient of a value with respect to the arguments that a [`ConvexShape`](super::ConvexShape) was made
    /// from. Those that it does not have are zero.
    #[derive(Clone, Copy, Debug, Default, PartialEq)]
    #[non_exhaustive]
    pub struct SizeGradient {
        /// For a cuboid's `half_extents`, an ellipsoid's `radii` or, in `z`, a `half_length`. For any other polytope,
        /// they are those of its bounding box, as it is stretched about its origin.
        pub half_extents: Vec3,
        /// For a constructor's `radius`, or the margin of `rounded`. It is not for
        /// [`ConvexShape::radius`](super::ConvexShape::radius), which bounds the whole shape.
        pub radius: f32,
    }
}
