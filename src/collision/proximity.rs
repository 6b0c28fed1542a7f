//! The answer for one pair.

use glam::Vec3;

use crate::{Status, stages::record};

record! {
    /// The answer for one pair, in the world's frame. Arrays follow the order of the pair.
    ///
    /// Every value is finite. Only [`Status::Solved`] promises an answer.
    #[derive(Clone, Copy, Debug, Default, PartialEq)]
    #[non_exhaustive]
    pub struct Proximity {
        /// A point of each shape: the closest two, or the two that meet once the shapes are scaled. On overlap, those of
        /// the signed distance are the deepest two, and closest points are one point inside both.
        pub points: [Vec3; 2],
        /// The gradient of `relaxed_separation` with respect to each pose.
        pub gradients: [PoseGradient; 2],
        /// The unit direction in which moving the second shape raises `relaxed_separation` fastest,
        /// so from the first towards the second. Zero where there is none: for closest points that
        /// overlap at `kappa = 0`, and for the scale factor of shapes with the same centre.
        pub normal: Vec3,
        /// The signed distance; the distance, which is zero on overlap; or the scale factor. It is never smoothed.
        pub separation: f32,
        /// The separation of the problem relaxed to `kappa`, which is smooth in both poses.
        pub relaxed_separation: f32,
        /// Whether the shapes touch or overlap.
        pub overlap: bool,
        /// What happened to the pair's problem. [`Status::InvalidInput`] is a pose that is not finite,
        /// or a zero rotation. An answer that the shapes' own geometry does not confirm is `Inaccurate`.
        pub status: Status,
        /// As [`Gradients::status`](crate::Gradients::status), for `normal`, `relaxed_separation` and
        /// `gradients`. At `kappa = 0` it equals `status`.
        pub gradient_status: Status,
    }
}

record! {
    /// The gradient of a value with respect to a [`Pose`](super::Pose).
    #[derive(Clone, Copy, Debug, Default, PartialEq)]
    #[non_exhaustive]
    pub struct PoseGradient {
        /// With respect to the position.
        pub position: Vec3,
        /// With respect to `w`, where the rotation becomes `Quat::from_scaled_axis(w) * rotation`: a
        /// small turn about the world's axes, through the position.
        pub rotation: Vec3,
    }
}

impl Proximity {
    /// No answer, for this reason.
    pub(super) fn failed(status: Status) -> Self {
        Self { status, gradient_status: status, ..Self::default() }
    }
}
