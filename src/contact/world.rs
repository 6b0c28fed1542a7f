//! What goes into a step: bodies and their contacts. Every vector is in the world's frame.

use glam::{Mat3, Vec3};

use crate::{stages::record, tuning::Tuning};

/// A gap from here up switches its contact off, as a bound does its row.
pub(super) const OFF: f32 = Tuning::F32.no_bound as f32;

record! {
    /// A linear and an angular part: a velocity, a force with its torque, or a gradient of either.
    #[derive(Clone, Copy, Debug, Default, PartialEq)]
    pub struct Spatial {
        /// The velocity of the centre of mass, or the force on it.
        pub linear: Vec3,
        /// The angular velocity, or the torque about the centre of mass.
        pub angular: Vec3,
    }
}

impl Spatial {
    /// Both parts zero.
    pub const ZERO: Self = Self::new(Vec3::ZERO, Vec3::ZERO);

    /// Both parts.
    pub const fn new(linear: Vec3, angular: Vec3) -> Self {
        Self { linear, angular }
    }

    pub(crate) fn plus(self, other: Self) -> Self {
        Self::new(self.linear + other.linear, self.angular + other.angular)
    }

    pub(crate) fn times(self, factor: f32) -> Self {
        Self::new(self.linear * factor, self.angular * factor)
    }
}

record! {
    /// A rigid body at the start of a step.
    #[derive(Clone, Copy, Debug, PartialEq)]
    #[non_exhaustive]
    #[must_use]
    pub struct Body {
        /// The centre of mass.
        pub position: Vec3,
        /// From 1e-12 to 1e12.
        pub mass: f32,
        /// About the centre of mass, along the world's axes: `R I R'` for a body turned by `R`. Its
        /// symmetric part is used, which must be positive definite.
        pub inertia: Mat3,
        /// The velocity.
        pub velocity: Spatial,
        /// Everything but the contacts. Nothing is added to it: neither gravity, nor the gyroscopic
        /// torque `-w × inertia w`.
        pub force: Spatial,
        /// Whether it keeps its velocity whatever touches it. Its mass, inertia and force are then ignored. On the device,
        /// its place says so instead.
        pub kinematic: bool => host,
    }
}

impl Body {
    /// A body at rest, with no force on it.
    pub const fn new(mass: f32, inertia: Mat3, position: Vec3) -> Self {
        Self { mass, inertia, position, velocity: Spatial::ZERO, force: Spatial::ZERO, kinematic: false }
    }

    /// A body that keeps its [velocity](Self::velocity) whatever touches it, such as a moving platform or
    /// a gripper's finger. It turns about `position`.
    pub const fn kinematic(position: Vec3) -> Self {
        Self { kinematic: true, ..Self::new(0.0, Mat3::ZERO, position) }
    }

    /// Default: zero.
    pub const fn velocity(self, linear: Vec3, angular: Vec3) -> Self {
        Self { velocity: Spatial::new(linear, angular), ..self }
    }

    /// Default: zero.
    pub const fn force(self, force: Vec3, torque: Vec3) -> Self {
        Self { force: Spatial::new(force, torque), ..self }
    }
}

record! {
    /// A point at which a body touches, or may come to touch, another body or the fixed surroundings.
    #[derive(Clone, Copy, Debug, PartialEq)]
    #[non_exhaustive]
    #[must_use]
    pub struct Contact {
        /// Where the impulse acts.
        pub point: Vec3,
        /// The distance left along the normal: negative for penetration, which the step undoes. A gap
        /// of 1e20 or more, or `+inf`, switches the contact off.
        pub gap: f32,
        /// The direction in which the contact pushes `body`. It is normalised before use.
        pub normal: Vec3,
        /// Coulomb's coefficient, from 0 to 1e6. One above 500 acts as 500, and has a gradient of zero. In a
        /// round cone, that cap is 100.
        pub friction: f32,
        /// The direction of the pyramid's first edge, less its part along the normal. Where that leaves
        /// nothing, it is the x axis, or the y axis for a normal near x.
        pub tangent: Vec3,
        /// The index in its world of the body that the normal points into.
        pub body: u32,
        /// From `point` to where `other` takes the impulse, if that is elsewhere. It is for a contact that was found at a
        /// predicted pose, where the two bodies' points had met.
        pub offset: Vec3,
        /// The body on the other side, or `None` for something fixed.
        pub other: Option<u32>,
        /// How far the contact gives way along its normal for each unit of force, such as metres per newton:
        /// one over its stiffness. From 0, which is rigid, to 1e12.
        pub compliance: f32,
    }
}

impl Contact {
    /// `body` touches something fixed, without friction.
    pub const fn new(body: u32, point: Vec3, normal: Vec3) -> Self {
        Self {
            body,
            other: None,
            point,
            normal,
            gap: 0.0,
            friction: 0.0,
            tangent: Vec3::ZERO,
            compliance: 0.0,
            offset: Vec3::ZERO,
        }
    }

    /// Default: something fixed.
    pub const fn other(self, other: u32) -> Self {
        Self { other: Some(other), ..self }
    }

    /// Default: 0.
    pub const fn gap(self, gap: f32) -> Self {
        Self { gap, ..self }
    }

    /// Default: 0.
    pub const fn friction(self, friction: f32) -> Self {
        Self { friction, ..self }
    }

    /// Default: zero, which leaves the choice to the step.
    pub const fn tangent(self, tangent: Vec3) -> Self {
        Self { tangent, ..self }
    }

    /// Default: 0.
    pub const fn compliance(self, compliance: f32) -> Self {
        Self { compliance, ..self }
    }

    /// Default: zero.
    pub const fn offset(self, offset: Vec3) -> Self {
        Self { offset, ..self }
    }

    /// What fills a place that is not in use.
    pub(crate) const OFF: Self = Self::new(0, Vec3::ZERO, Vec3::Z).gap(crate::range::INFINITE);

    pub(crate) fn is_off(&self) -> bool {
        self.gap >= OFF
    }
}

/// Bodies that may touch each other: one problem of a batch. Worlds may differ in both counts.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct World<'a> {
    /// The bodies, which take six variables each unless they are kinematic.
    pub bodies: &'a [Body],
    /// The contacts, which take a row for each side of a pyramid, or three for a round cone.
    pub contacts: &'a [Contact],
}

impl<'a> World<'a> {
    /// A contact names a body by its index in `bodies`.
    pub const fn new(bodies: &'a [Body], contacts: &'a [Contact]) -> Self {
        Self { bodies, contacts }
    }
}
