//! One body before and after the contact step, and the way back through each. shaders/simulation/motion.wgsl does
//! the same.

use glam::{Mat3, Quat, Vec3};

use super::{
    RigidBody, RigidGradient,
    setup::{Part, Setup},
};
use crate::{
    collision::Pose,
    contact::{Body, ROUGHEST, Spatial, stages::BodyGradient},
    range::{INFINITE, in_range},
};

/// A free body's spin over one step, along its own axes. Euler's equations are taken at the mean of the spins before
/// and after, which keeps the energy whatever the step.
struct Tumble {
    before: Vec3,
    mean: Vec3,
    /// Takes the angular momentum to `mean`.
    inverse: Mat3,
}

impl Tumble {
    fn new(moments: Vec3, before: Vec3, dt: f32) -> Self {
        // The moments are taken as shares of the largest, lest their determinant underflow.
        let (shares, per_largest) = (moments / moments.max_element(), moments.max_element().recip());
        let turning = Vec3::AXES.map(|axis| axis * shares - (shares * before).cross(axis) * (0.5 * dt));
        let matrix = Mat3::from_cols(turning[0], turning[1], turning[2]);
        let inverse = matrix.try_inverse().unwrap_or(Mat3::NAN) * per_largest;
        Self { before, mean: inverse * (moments * before), inverse }
    }

    fn after(&self) -> Vec3 {
        2.0 * self.mean - self.before
    }
}

impl RigidBody {
    fn rotation(&self) -> Quat {
        glam::Vec4::from(self.pose.rotation).try_normalize().map_or(Quat::IDENTITY, Quat::from_vec4)
    }

    fn axes(&self) -> Mat3 {
        Mat3::from_quat(self.rotation())
    }

    /// Its shape, if the values that the contact step does not check can be used.
    pub(super) fn shape<'a>(&self, setup: &'a Setup) -> Option<&'a Part> {
        let is_moved =
            [self.pose.position, self.velocity.linear, self.velocity.angular].into_iter().all(in_range);
        let is_usable = is_moved && self.pose.is_usable() && (0.0..=ROUGHEST).contains(&self.friction);
        setup.parts[..setup.shapes()].get(self.pose.shape as usize).filter(|_| is_usable)
    }

    /// The body as the contact step takes it. One that cannot be used is put out of range.
    pub(super) fn for_contact(&self, moves: bool, setup: &Setup) -> Body {
        let (Self { mut pose, velocity, force, mass, moments, .. }, axes) = (*self, self.axes());
        let (gravity, dt) = (setup.scene.gravity, setup.scene.step.dt);
        pose.position = self.shape(setup).map_or(Vec3::splat(INFINITE), |_| pose.position);
        if !moves {
            return Body::kinematic(pose.position).velocity(velocity.linear, velocity.angular);
        }
        let spin = axes * Tumble::new(moments, axes.transpose() * velocity.angular, dt).after();
        let body = Body::new(mass, axes * Mat3::from_diagonal(moments) * axes.transpose(), pose.position);
        body.velocity(velocity.linear, spin).force(force.linear + gravity * mass, force.angular)
    }

    /// Adds what goes back through [`for_contact`](Self::for_contact) to `gradient`, and sets its velocity.
    pub(super) fn pull_back_contact(
        &self,
        (moves, gravity, dt): (bool, Vec3, f32),
        given: &BodyGradient,
        gradient: &mut RigidGradient,
    ) {
        gradient.pose.position += given.position;
        gradient.velocity = given.velocity;
        if !moves {
            return;
        }
        let (axes, moments) = (self.axes(), self.moments);
        let tumble = Tumble::new(moments, axes.transpose() * self.velocity.angular, dt);
        let grad_after = axes.transpose() * given.velocity.angular;
        let adjoint = tumble.inverse.transpose() * (2.0 * grad_after);
        let grad_momentum = adjoint + tumble.mean.cross(adjoint) * (0.5 * dt);
        let grad_before = moments * grad_momentum - grad_after;
        let Mat3 { x_axis: x, y_axis: y, z_axis: z } = axes.transpose() * given.inertia * axes;
        let unequal = Vec3::new(moments.y - moments.z, moments.z - moments.x, moments.x - moments.y);
        let turning = tumble.after().cross(grad_after) - tumble.before.cross(grad_before);

        gradient.velocity.angular = axes * grad_before;
        gradient.pose.rotation += axes * (turning + 2.0 * unequal * Vec3::new(y.z, z.x, x.y));
        gradient.moments += Vec3::new(x.x, y.y, z.z) + grad_momentum * tumble.before - adjoint * tumble.mean;
        gradient.mass += given.mass + gravity.dot(given.force.linear);
        gradient.force = gradient.force.plus(given.force);
    }

    /// Moves the body for `dt` at its new velocity.
    pub(super) fn advance(&mut self, velocity: Spatial, dt: f32) {
        self.velocity = velocity;
        self.pose.position += velocity.linear * dt;
        self.pose.rotation = (turn(velocity.angular, dt) * self.pose.rotation).normalize();
    }

    /// From its origin to that of one of its parts, once it has kept its velocity for so long.
    pub(super) fn arm_after(&self, part: &Part, time: f32) -> Vec3 {
        (turn(self.velocity.angular, time) * self.pose.rotation).normalize() * part.pose.position
    }

    /// That part's pose. Its rotation is unnormalised, and so changes linearly with the time.
    pub(super) fn part_after(&self, part: &Part, time: f32) -> Pose {
        let position = self.pose.position + self.velocity.linear * time + self.arm_after(part, time);
        Pose::new(
            part.pose.shape,
            position,
            turn(self.velocity.angular, time) * self.rotation() * part.pose.rotation,
        )
    }
}

impl RigidGradient {
    /// The gradient for the `velocity` of [`RigidBody::advance`].
    pub(super) fn pull_back_advance(&self, velocity: Spatial, dt: f32) -> Spatial {
        let (half, after) = (velocity.angular * (0.5 * dt), self.pose.rotation);
        let through_turn = (after - half.cross(after)) / (1.0 + half.length_squared());
        self.velocity.plus(Spatial::new(self.pose.position, through_turn).times(dt))
    }

    /// The gradient for the rotation before it advances.
    pub(super) fn pull_back_turn(&self, velocity: Spatial, dt: f32) -> Vec3 {
        turn(velocity.angular, dt).normalize().conjugate() * self.pose.rotation
    }
}

/// Cayley's form of the turn, unnormalised. It needs no sine, which a GPU gives to only 11 bits.
fn turn(spin: Vec3, dt: f32) -> Quat {
    Quat::from_vec4((spin * (0.5 * dt)).extend(1.0))
}
