//! A plan bound to buffers, which records steps.

use super::{
    Buffers, Plan, Role,
    stages::{self, Calls},
};
use crate::{
    Error, Kappa,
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
        let gpu = &self.solver.gpu;
        let mut ranges = buffers.check(gpu, |role, _| self.size(role))?;
        if ranges.has(Role::Compliances.name()) && !self.sizes.compliant {
            let reason = "was bound to a plan without compliance".into();
            return Err(Error::Buffer { name: Role::Compliances.name(), reason });
        }
        for (name, table) in &self.scratch {
            if !ranges.has(name) {
                ranges.add(name, &gpu.storage(name, table.bytes(self.capacity()))?);
            }
        }
        let mut solver = self.solver.bind_with_own_buffers(ranges)?;
        solver.dispatches(&self.calls.solve)?;
        solver.set_parameters(stages::parameters(&self.step))?;
        solver.set_settings(&self.step.settings)?;
        Ok(Binding { solver, calls: self.calls.clone() })
    }
}

/// A [`Plan`] bound to the caller's [`Buffers`]. It records and sets as [`crate::gpu::Binding`] does:
/// recording creates no GPU resources, and never submits, polls or maps.
///
/// A world with a contact that names no body, or one body twice, is `InvalidInput`.
#[derive(Debug)]
pub struct Binding {
    solver: gpu::Binding,
    calls: Calls,
}

impl Binding {
    /// The barrier parameter that [`relax`](Self::relax) and [`backward`](Self::backward) relax to. Default: 0,
    /// for unsmoothed gradients.
    ///
    /// # Errors
    /// [`Error::Invalid`] if it is negative or not finite.
    pub fn set_kappa(&mut self, kappa: impl Into<Kappa>) -> Result<(), Error> {
        self.solver.set_kappa(kappa)
    }

    /// The number of worlds, unless a [`Role::Count`] buffer gives it. Default: the capacity.
    ///
    /// # Errors
    /// [`Error::Limit`] if it is over the capacity.
    pub fn set_count(&mut self, count: usize) -> Result<(), Error> {
        self.solver.set_count(count)
    }

    /// Records a step from a cold start: bodies and contacts to velocities, impulses and outcomes.
    pub fn solve(&self, recorder: &mut impl Recorder) -> Result<(), Error> {
        self.solver.record(&self.calls.solve, recorder)
    }

    /// [`solve`](Self::solve), starting from this binding's last step, or cold if it has taken none.
    pub fn solve_warm(&self, recorder: &mut impl Recorder) -> Result<(), Error> {
        self.solver.record(&self.calls.solve_warm, recorder)
    }

    /// Records the last step relaxed to kappa, as [`Step::relax`](crate::contact::Step::relax) gives it. Its
    /// velocities and impulses replace the step's, and its status is each outcome's `gradient_status`. The step's
    /// bodies, contacts and outcomes must still be in their buffers.
    ///
    /// # Errors
    /// A plan without gradients.
    pub fn relax(&self, recorder: &mut impl Recorder) -> Result<(), Error> {
        self.solver.record(&self.calls.relax, recorder)
    }

    /// Records the backward pass of the last step, whose bodies, contacts and outcomes must still be
    /// in their buffers: cotangents to gradients. It needs no [`relax`](Self::relax) before it, and leaves the
    /// velocities and impulses alone.
    ///
    /// # Errors
    /// A plan without gradients, or a buffer of cotangents or gradients that was not bound.
    pub fn backward(&self, recorder: &mut impl Recorder) -> Result<(), Error> {
        self.solver.record(&self.calls.backward, recorder)
    }
}
