//! What a step reads and writes. Every vector is in the world's frame unless it says otherwise.

use glam::Vec3;

use crate::{
    Status,
    collision::{Pose, PoseGradient, SizeGradient},
    contact::Spatial,
    stages::record,
};

record! {
    /// One body of one world.
    #[derive(Clone, Copy, Debug, PartialEq)]
    #[non_exhaustive]
    #[must_use]
    pub struct RigidBody {
        /// Its shape, and where that stands. The shape's origin is the centre of mass.
        pub pose: Pose => flat,
        /// The velocity.
        pub velocity: Spatial,
        /// What acts on it besides gravity and the contacts.
        pub force: Spatial,
        /// The moments of inertia about the shape's own axes, which must be its principal ones.
        pub moments: Vec3,
        /// From 1e-12 to 1e12.
        pub mass: f32,
        /// Coulomb's coefficient. A contact has the mean of its two bodies'.
        pub friction: f32,
        /// A bit for each group that it is in. Two bodies that share a group pass through each other.
        pub groups: u32,
    }
}

impl RigidBody {
    /// A body at rest, with no force on it and no friction.
    pub const fn new(pose: Pose, mass: f32, moments: Vec3) -> Self {
        Self { pose, velocity: Spatial::ZERO, force: Spatial::ZERO, mass, moments, friction: 0.0, groups: 0 }
    }

    /// The same with no mass, for one of a scene's [kinematic bodies](super::Scene::kinematic_bodies).
    pub const fn kinematic(pose: Pose) -> Self {
        Self::new(pose, 0.0, Vec3::ZERO)
    }

    /// Default: zero.
    pub const fn velocity(self, linear: Vec3, angular: Vec3) -> Self {
        Self { velocity: Spatial::new(linear, angular), ..self }
    }

    /// Default: zero.
    pub const fn force(self, force: Vec3, torque: Vec3) -> Self {
        Self { force: Spatial::new(force, torque), ..self }
    }

    /// Default: 0.
    pub const fn friction(self, friction: f32) -> Self {
        Self { friction, ..self }
    }

    /// Default: 0, so it meets every other body.
    pub const fn groups(self, groups: u32) -> Self {
        Self { groups, ..self }
    }
}

record! {
    /// The gradient of a loss with respect to a [`RigidBody`]. The default is zero.
    ///
    /// A backward pass takes `pose` and `velocity` back by one step, and adds that step's share to the rest.
    #[derive(Clone, Copy, Debug, Default, PartialEq)]
    #[non_exhaustive]
    pub struct RigidGradient {
        /// With respect to its pose.
        pub pose: PoseGradient => flat,
        /// With respect to its velocity.
        pub velocity: Spatial,
        /// With respect to its force.
        pub force: Spatial,
        /// With respect to its moments.
        pub moments: Vec3,
        /// With respect to its mass, with the moments held as they are.
        pub mass: f32,
        /// With respect to its friction.
        pub friction: f32,
        /// With respect to its shape's size, with the mass and the moments held as they are. A compound's is zero.
        pub size: SizeGradient => flat,
    }
}

record! {
    /// What happened to one world in one step.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
    #[non_exhaustive]
    pub struct Outcome {
        /// The worst status among its problems: one for each pair of shapes that are near, and one for the velocities. It is
        /// at best `Inaccurate` if anything was dropped. A world with a value that cannot be used is `InvalidInput`, and does not move.
        pub status: Status,
        /// How many of those problems are not `Solved`.
        pub unsolved: u32,
        /// How many pairs were left out for want of [room](super::Scene::room).
        pub dropped_pairs: u32,
        /// The same for contacts.
        pub dropped_contacts: u32,
    }
}

impl Outcome {
    /// Counts in one more problem.
    pub(crate) fn count(&mut self, status: Status) {
        let is_invalid = [self.status, status].contains(&Status::InvalidInput);
        self.status = if is_invalid { Status::InvalidInput } else { self.status.max(status) };
        self.unsolved += u32::from(status != Status::Solved);
    }
}
