//! What comes out of a step, and what goes into and comes out of its derivative.

use glam::{Mat3, Vec3};

use super::{Spatial, sizes::Sizes};
use crate::{Report, Status};

/// The result of a step. Bodies and contacts keep their order, with one world after another.
///
/// Every value is finite. A world that is `Inaccurate` or `MaxIterations` has its best iterate; an
/// `InvalidInput` one has zeros; any other that is not solved moves as if it had no contacts.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Motion {
    /// Each body's velocity at the end of the step.
    pub velocities: Vec<Spatial>,
    /// Each contact's impulse on its `body`, friction included. `other` gets the opposite.
    pub impulses: Vec<Vec3>,
    /// What happened to each world. [`Status::Infeasible`] is a crushed body: see
    /// [`Step::penalty`](super::Step::penalty).
    pub status: Vec<Status>,
    /// The Newton iterations that each world's solve took, in all its passes.
    pub iterations: Vec<u32>,
    /// Where the call ran.
    pub report: Report,
    /// The problems' sizes and solutions, for a warm start or a derivative.
    pub(super) sizes: Sizes,
    pub(super) x: Vec<f32>,
    pub(super) z: Vec<f32>,
}

impl Motion {
    /// Whether every world is [`Status::Solved`].
    pub fn all_solved(&self) -> bool {
        self.status.iter().all(|&status| status == Status::Solved)
    }
}

/// The gradient of a loss with respect to a [`Motion`]: the input of
/// [`Step::backward`](super::Step::backward). A part left out is zero.
#[derive(Clone, Copy, Debug, Default)]
#[must_use]
pub struct Cotangents<'a> {
    pub(super) velocities: Option<&'a [Spatial]>,
    pub(super) impulses: Option<&'a [Vec3]>,
}

impl<'a> Cotangents<'a> {
    /// All zero.
    pub fn new() -> Self {
        Self::default()
    }

    /// The loss's gradient with respect to [`Motion::velocities`].
    pub fn velocities(self, velocities: &'a [Spatial]) -> Self {
        Self { velocities: Some(velocities), ..self }
    }

    /// The loss's gradient with respect to [`Motion::impulses`].
    pub fn impulses(self, impulses: &'a [Vec3]) -> Self {
        Self { impulses: Some(impulses), ..self }
    }
}

/// The result of [`Step::backward`](super::Step::backward), in the order of a [`Motion`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Gradients {
    /// With respect to each body's force and torque.
    pub forces: Vec<Spatial>,
    /// With respect to each body's velocity at the start of the step.
    pub velocities: Vec<Spatial>,
    /// With respect to each contact's gap.
    pub gaps: Vec<f32>,
    /// With respect to each contact's friction.
    pub frictions: Vec<f32>,
    /// With respect to each body's mass, with its inertia and its force held as they are.
    pub masses: Vec<f32>,
    /// With respect to each entry of each body's inertia. It is symmetric.
    pub inertias: Vec<Mat3>,
    /// With respect to each body's position, with its contacts held where they are.
    pub positions: Vec<Vec3>,
    /// With respect to each contact's point.
    pub points: Vec<Vec3>,
    /// With respect to each contact's normal as it was given, before it is normalised. A pyramid turns with it.
    pub normals: Vec<Vec3>,
    /// With respect to each contact's compliance, even one of zero.
    pub compliances: Vec<f32>,
    /// With respect to each contact's offset.
    pub offsets: Vec<Vec3>,
    /// For each world, as [`crate::Gradients::status`].
    pub status: Vec<Status>,
    /// Where the call ran.
    pub report: Report,
}
