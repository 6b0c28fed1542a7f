//! A plan bound to buffers, which records steps.

use super::{
    Buffers, Plan,
    stages::{BACKWARD, SOLVE, SOLVE_WARM},
};
use crate::{
    Error,
    gpu::{self, Recorder},
};

impl Plan {
    /// Checks the buffers, allocates the problems and their solutions, and makes the bind groups.
    ///
    /// # Errors
    /// [`Error::Buffer`] names a buffer that is too small, misaligned, overlapping or of the wrong
    /// usage, or one that the step needs and lacks. One that only the backward pass needs is
    /// reported by that.
    pub fn bind(&self, buffers: &Buffers<'_>) -> Result<Binding, Error> {
        let mut solver = self.solver.furnish(buffers.check(&self.solver.gpu, |role, _| self.size(role))?)?;
        solver.dispatches(SOLVE)?;
        solver.set_settings(&self.step.settings)?;
        Ok(Binding { solver })
    }
}

/// A [`Plan`] bound to the caller's [`Buffers`]. It records and sets as [`crate::gpu::Binding`] does:
/// recording creates no GPU resources, and never submits, polls or maps.
///
/// A world with a contact that names no body, or one body twice, is `InvalidInput`.
#[derive(Debug)]
pub struct Binding {
    solver: gpu::Binding,
}

impl Binding {
    /// The barrier parameter that [`backward`](Self::backward) relaxes to. Default: 0, for unsmoothed
    /// gradients.
    ///
    /// # Errors
    /// [`Error::Invalid`] if it is negative or not finite.
    pub fn set_kappa(&mut self, kappa: f64) -> Result<(), Error> {
        self.solver.set_kappa(kappa)
    }

    /// The number of worlds, unless a [`Role::Count`](super::Role::Count) buffer gives it. Default: the capacity.
    ///
    /// # Errors
    /// [`Error::Limit`] if it is over the capacity.
    pub fn set_count(&mut self, count: usize) -> Result<(), Error> {
        self.solver.set_count(count)
    }

    /// Records a step from a cold start: bodies and contacts to velocities, impulses and outcomes.
    pub fn solve(&self, recorder: &mut impl Recorder) -> Result<(), Error> {
        self.solver.record(SOLVE, recorder)
    }

    /// [`solve`](Self::solve), starting from this binding's last step, or cold if it has taken none.
    pub fn solve_warm(&self, recorder: &mut impl Recorder) -> Result<(), Error> {
        self.solver.record(SOLVE_WARM, recorder)
    }

    /// Records the backward pass of the last step, whose bodies, contacts and outcomes must still be
    /// in their buffers: cotangents to gradients.
    ///
    /// # Errors
    /// A plan without gradients, or a buffer of cotangents or gradients that was not bound.
    pub fn backward(&self, recorder: &mut impl Recorder) -> Result<(), Error> {
        self.solver.record(BACKWARD, recorder)
    }
}
