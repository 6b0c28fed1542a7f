//! What is asked about each pair, and where its shapes stand.

use glam::{Quat, Vec3};

use crate::{Error, Kappa, Settings, stages::record};

record! {
    /// Where one copy of a shape stands: its point `p` is at `position + rotation * p`.
    ///
    /// On the device, its bytes are those of the WGSL struct `PREFIX_Pose`.
    #[derive(Clone, Copy, Debug, PartialEq, bytemuck::Pod, bytemuck::Zeroable)]
    #[non_exhaustive]
    #[repr(C)]
    pub struct Pose {
        /// Where the shape's origin is.
        pub position: Vec3,
        /// The shape's index in the [`Collider`](super::Collider).
        pub shape: u32,
        /// Normalised before use, so any length from 1e-9 to 1e9 will do.
        pub rotation: Quat,
    }
}

impl Pose {
    /// The shape with this index, turned by `rotation` and then moved to `position`.
    pub const fn new(shape: u32, position: Vec3, rotation: Quat) -> Self {
        Self { position, shape, rotation }
    }
}

/// The three questions.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Kind {
    SignedDistance,
    ClosestPoints,
    ScaleFactor,
}

/// What to find out about each pair. Values are checked by the call that uses them.
#[derive(Clone, Copy, Debug, PartialEq)]
#[must_use]
pub struct Query {
    pub(super) kind: Kind,
    pub(crate) kappa: f64,
    pub(crate) settings: Settings,
}

impl Default for Query {
    fn default() -> Self {
        Self::signed_distance()
    }
}

impl Query {
    /// The distance between shapes that are apart. On overlap it is negative: minus the length of the shortest
    /// move that parts them. It always has a normal, so it is the query for contacts, and the default.
    pub const fn signed_distance() -> Self {
        Self { kind: Kind::SignedDistance, kappa: 0.0, settings: Settings::new() }
    }

    /// The distance between the shapes, and the points at which it is taken. On overlap it is zero, and has no normal.
    pub const fn closest_points() -> Self {
        Self { kind: Kind::ClosestPoints, ..Self::signed_distance() }
    }

    /// The least factor by which both shapes, each scaled about its centre, touch. It is
    /// under 1 where they overlap, and is smooth however deeply they do, which suits planning. Its normal
    /// need not be the shortest way out. A half-space stays as it is.
    pub const fn scale_factor() -> Self {
        Self { kind: Kind::ScaleFactor, ..Self::signed_distance() }
    }

    /// Smooths normals and gradients, by relaxing each problem to this barrier parameter. It has no
    /// unit: lengths are counted in the pair's size. Default: 0, which is exact.
    pub const fn kappa(self, kappa: f64) -> Self {
        Self { kappa, ..self }
    }

    /// When the solver stops. Default: [`Settings::new`].
    pub const fn settings(self, settings: Settings) -> Self {
        Self { settings, ..self }
    }

    pub(super) fn is_smoothed(&self) -> bool {
        self.kappa > 0.0
    }

    pub(super) fn check(&self) -> Result<(), Error> {
        Kappa::checked(self.kappa)?;
        self.settings.check()
    }
}
