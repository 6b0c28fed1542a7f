//! The sizes that the worlds of one call are all padded to.

use super::{Step, World, mover::Mover};
use crate::{
    Error, Shape,
    range::{MOST_ROWS, MOST_VARIABLES},
};

/// What every problem of a batch has room for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Sizes {
    /// The bodies that have variables. The kinematic ones have their places after these.
    pub bodies: usize,
    pub kinematic: usize,
    pub contacts: usize,
    pub rows_each: usize,
    pub round: bool,
    pub compliant: bool,
}

impl Sizes {
    /// Room for one body and one rigid contact.
    pub fn least(step: &Step) -> Self {
        let (rows_each, round) = (step.rows_each(), step.round);
        Self { bodies: 1, kinematic: 0, contacts: 1, rows_each, round, compliant: false }
    }

    /// Whether each contact has a variable for how far it gives way. The edges of a pyramid share it: with a
    /// compliance each, they would let a body creep sideways.
    pub fn has_springs(self) -> bool {
        self.compliant && !self.round
    }

    pub fn all_bodies(self) -> usize {
        self.bodies.saturating_add(self.kinematic)
    }

    /// The bodies' variables, which come first.
    pub fn freedoms(self) -> usize {
        self.bodies.saturating_mul(Mover::VARIABLES)
    }

    pub fn variables(self) -> usize {
        self.freedoms().saturating_add(if self.has_springs() { self.contacts } else { 0 })
    }

    pub fn rows(self) -> usize {
        self.contacts.saturating_mul(self.rows_each)
    }

    #[cfg_attr(not(feature = "_gpu"), allow(dead_code))]
    pub fn shape(self) -> Shape {
        Shape::new(self.variables(), 0, self.rows())
    }

    pub fn cones(self) -> Vec<usize> {
        vec![self.rows_each; if self.round { self.contacts } else { 0 }]
    }

    /// `Q`, which all worlds share.
    pub fn identity(self) -> Vec<f32> {
        let n = self.variables();
        (0..n * n).map(|index| f32::from(index % (n + 1) == 0)).collect()
    }

    /// The place of each of a world's bodies.
    pub fn places(self, world: &World<'_>) -> impl Iterator<Item = usize> {
        world.bodies.iter().scan([0, self.bodies], |next, body| {
            let place = &mut next[usize::from(body.kinematic)];
            Some(std::mem::replace(place, *place + 1))
        })
    }

    pub fn check(self) -> Result<(), Error> {
        Error::at_most("bodies in a world", self.bodies, MOST_VARIABLES / Mover::VARIABLES)?;
        Error::at_most("contacts in a world", self.contacts, MOST_ROWS / self.rows_each)?;
        Error::at_most(
            "variables for a world's bodies and compliant pyramids",
            self.variables(),
            MOST_VARIABLES,
        )
    }
}
