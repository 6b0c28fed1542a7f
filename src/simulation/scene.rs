//! What all the worlds of a simulation have in common.

use glam::Vec3;

use crate::{
    Error, Kappa,
    collision::{ConvexShape, Pose, Query},
    contact::Step,
};

/// The contacts that a pair of bodies has room for: those of a manifold.
pub(super) const PLACES: usize = 4;

/// What all the worlds have in common. Values are checked by the call that uses them.
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Scene {
    pub(super) shapes: Vec<ConvexShape>,
    pub(super) compounds: Vec<Vec<Pose>>,
    pub(super) step: Step,
    pub(super) moving: usize,
    pub(super) kinematic: usize,
    pub(super) gravity: Vec3,
    pub(super) reach: Option<f32>,
    pub(super) room: Option<[usize; 2]>,
    collision_kappa: f64,
    pub(super) contact_kappa: Kappa,
}

impl Scene {
    /// Worlds of so many `bodies` each, which take their shapes from `shapes`, and move by `step`.
    pub fn new(shapes: &[ConvexShape], bodies: usize, step: Step) -> Self {
        Self {
            shapes: shapes.to_vec(),
            compounds: Vec::new(),
            step,
            moving: bodies,
            kinematic: 0,
            gravity: Vec3::ZERO,
            reach: None,
            room: None,
            collision_kappa: 0.0,
            contact_kappa: Kappa::NONE,
        }
    }

    /// Adds a shape that is made of several convex `parts`, such as a mug or a bin. Each names one of the scene's
    /// `shapes`, and places it in the body's frame. Compounds take the next indices after those shapes, in the order that
    /// they are added.
    pub fn compound(mut self, parts: &[Pose]) -> Self {
        self.compounds.push(parts.to_vec());
        self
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

    /// How much wider a gap may be than its bodies can close in a step, and still have a contact. Smoothed gradients feel
    /// nothing beyond that. Default: 5% of the smaller shape's radius, and all of it in a step that has a `contact_kappa`
    /// and is relaxed.
    pub fn reach(self, reach: f32) -> Self {
        Self { reach: Some(reach), ..self }
    }

    /// How many pairs of convex shapes that are near each other, and how many contacts, a world has room for. An
    /// [`Outcome`](super::Outcome) says how many more it had. Default: all that there could be, or else enough for a pile.
    pub fn room(self, pairs: usize, contacts: usize) -> Self {
        Self { room: Some([pairs, contacts]), ..self }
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
        if self.moving == 0 || self.moving.saturating_add(self.kinematic) < 2 {
            return Err(Error::invalid("bodies", "a world needs one that moves, and another for it to meet"));
        }
        if !self.gravity.is_finite() {
            return Err(Error::invalid("gravity", "a value is not finite"));
        }
        if let Some(reach) = self.reach.filter(|reach| reach.is_nan() || *reach < 0.0) {
            return Err(Error::invalid("reach", format!("{reach} is not at least 0")));
        }
        if self.room.is_some_and(|room| room.contains(&0)) {
            return Err(Error::invalid("room", "a world needs room for a pair and a contact"));
        }
        for (index, parts) in self.compounds.iter().enumerate() {
            let fault = match parts.iter().find(|part| part.shape as usize >= self.shapes.len()) {
                Some(part) => format!("names shape {} of {}", part.shape, self.shapes.len()),
                None if parts.is_empty() => "has no parts".into(),
                None if !parts.iter().all(Pose::is_usable) => {
                    "has a pose that is not finite, or a rotation of zero".into()
                }
                None => continue,
            };
            return Err(Error::invalid("compound", format!("compound {index} {fault}")));
        }
        Ok(())
    }

    /// That of a relaxed step.
    pub(super) fn query(&self) -> Query {
        Query::signed_distance().kappa(self.collision_kappa)
    }
}
