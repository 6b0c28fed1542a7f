//! What all the worlds of a simulation have in common.

use glam::Vec3;

use crate::{
    Error, Kappa,
    collision::{ConvexShape, Query},
    contact::Step,
};

/// The contacts that a pair of bodies has room for: those of a manifold.
pub(super) const PLACES: usize = 4;
/// Every two bodies are a pair, so the room for contacts grows with the square of this.
const MOST_BODIES: usize = 64;

/// What all the worlds have in common. Values are checked by the call that uses them.
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Scene {
    pub(super) shapes: Vec<ConvexShape>,
    pub(super) step: Step,
    pub(super) moving: usize,
    pub(super) kinematic: usize,
    pub(super) gravity: Vec3,
    pub(super) reach: f32,
    collision_kappa: f64,
    pub(super) contact_kappa: Kappa,
}

impl Scene {
    /// Worlds of so many `bodies` each, which take their shapes from `shapes`, and move by `step`.
    pub fn new(shapes: &[ConvexShape], bodies: usize, step: Step) -> Self {
        let radii = shapes.iter().map(ConvexShape::radius).filter(|radius| radius.is_finite());
        Self {
            shapes: shapes.to_vec(),
            step,
            moving: bodies,
            kinematic: 0,
            gravity: Vec3::ZERO,
            reach: radii.fold(0.0, f32::max),
            collision_kappa: 0.0,
            contact_kappa: Kappa::NONE,
        }
    }

    /// Gives each world so many more bodies, after the others, that keep their velocities whatever touches them:
    /// the ground, a wall or a moving platform. Default: 0.
    pub fn kinematic_bodies(self, kinematic: usize) -> Self {
        Self { kinematic, ..self }
    }

    /// The acceleration of a body in free fall. Default: zero.
    pub fn gravity(self, gravity: Vec3) -> Self {
        Self { gravity, ..self }
    }

    /// A contact with a wider gap is left out. A smaller reach is faster, but it must be more than any gap closes
    /// in one step. Default: the largest radius of a shape that is not a half-space.
    pub fn reach(self, reach: f32) -> Self {
        Self { reach, ..self }
    }

    /// How far a relaxed step rounds the shapes' corners, as [`Query::kappa`] does. It has no units. Default: 0.
    pub fn collision_kappa(self, collision_kappa: f64) -> Self {
        Self { collision_kappa, ..self }
    }

    /// How far it smooths the contacts, as the `kappa` of [`Step::relax`] does. It is an energy. Default: 0.
    pub fn contact_kappa(self, contact_kappa: impl Into<Kappa>) -> Self {
        Self { contact_kappa: contact_kappa.into(), ..self }
    }

    pub(super) fn check(&self) -> Result<(), Error> {
        self.step.check()?;
        Kappa::checked(self.collision_kappa).and(Kappa::checked(self.contact_kappa))?;
        Error::at_most("bodies in a world", self.moving.saturating_add(self.kinematic), MOST_BODIES)?;
        if self.moving == 0 || self.bodies() < 2 {
            return Err(Error::invalid("bodies", "a world needs one that moves, and another for it to meet"));
        }
        if !self.gravity.is_finite() {
            return Err(Error::invalid("gravity", "a value is not finite"));
        }
        if self.reach.is_nan() || self.reach < 0.0 {
            return Err(Error::invalid("reach", format!("{} is not at least 0", self.reach)));
        }
        Ok(())
    }

    /// All the bodies of a world.
    pub(super) fn bodies(&self) -> usize {
        self.moving + self.kinematic
    }

    /// Every two bodies of a world of which one moves. That one is second, so the normal points into it.
    pub(super) fn pairs(&self) -> Vec<[u32; 2]> {
        let (moving, all) = (self.moving as u32, self.bodies() as u32);
        (0..moving).flat_map(|body| (body + 1..all).map(move |other| [other, body])).collect()
    }

    pub(super) fn query(&self, relaxed: bool) -> Query {
        Query::signed_distance().kappa(if relaxed { self.collision_kappa } else { 0.0 })
    }
}
