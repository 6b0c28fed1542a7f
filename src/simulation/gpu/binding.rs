//! A plan bound to buffers, which records steps.

use super::{
    Buffers, Plan,
    stages::{ADVANCE, JOIN, JUDGE, OF_COLLISION, OF_CONTACT, POSE, PULL_BACK, SEED, SEED_PAIRS},
};
use crate::{
    Error, collision, contact,
    gpu::{self, Recorder},
};

impl Plan {
    /// Checks the buffers, allocates all that lies between them, and makes the bind groups.
    ///
    /// # Errors
    /// [`Error::Buffer`] names a buffer that is too small, misaligned, overlapping or of the wrong
    /// usage, or one that a step needs and lacks.
    pub fn bind(&self, buffers: &Buffers<'_>) -> Result<Binding, Error> {
        let mut ranges = buffers.check(&self.stages.gpu, |role, _| self.size(role))?;
        let (of_collision, of_contact) = match self.gradients {
            true => (&OF_COLLISION[..], &OF_CONTACT[..]),
            false => (&OF_COLLISION[..3], &OF_CONTACT[..5]),
        };
        for &(name, role) in of_collision {
            ranges.add(name, &self.collision.create_buffer(role)?);
        }
        for &(name, role) in of_contact {
            ranges.add(name, &self.contact.create_buffer(role)?);
        }
        let whole = |name| ranges.get(name).map(|found| found.buffer.slice(..));
        let of_collision =
            of_collision.iter().try_fold(collision::gpu::Buffers::new(), |all, &(name, role)| {
                whole(name).map(|slice| all.with(role, slice))
            })?;
        let of_contact = of_contact.iter().try_fold(contact::gpu::Buffers::new(), |all, &(name, role)| {
            whole(name).map(|slice| all.with(role, slice))
        })?;

        let mut exact = self.collision.bind(&of_collision)?;
        exact.set_query(&self.scene.query(false))?;
        let relaxed = self.gradients.then(|| self.collision.bind(&of_collision)).transpose()?;
        let mut contact = self.contact.bind(&of_contact)?;
        contact.set_kappa(self.scene.contact_kappa)?;
        let stages = self.stages.bind_with_own_buffers(ranges)?;
        stages.dispatches(&[POSE, ADVANCE])?;
        Ok(Binding { exact, relaxed, contact, stages, pairs: self.scene.pairs().len() })
    }
}

/// A [`Plan`] bound to the caller's [`Buffers`]. It records and sets as [`crate::gpu::Binding`] does:
/// recording creates no GPU resources, and never submits, polls or maps. Each step starts from the one before.
///
/// A world with a body that names no shape is `InvalidInput`.
#[derive(Debug)]
pub struct Binding {
    /// The manifolds at a kappa of zero, and at the scene's.
    exact: collision::gpu::Binding,
    relaxed: Option<collision::gpu::Binding>,
    contact: contact::gpu::Binding,
    stages: gpu::Binding,
    pairs: usize,
}

impl Binding {
    /// The number of worlds. Default: the capacity.
    ///
    /// # Errors
    /// [`Error::Limit`] if it is over the capacity.
    pub fn set_count(&mut self, count: usize) -> Result<(), Error> {
        self.stages.set_count(count)?;
        self.contact.set_count(count)?;
        self.relaxed
            .iter_mut()
            .chain([&mut self.exact])
            .try_for_each(|pairs| pairs.set_count(count * self.pairs))
    }

    /// Records [`Simulator::step`](crate::simulation::Simulator::step).
    pub fn step(&self, recorder: &mut impl Recorder) -> Result<(), Error> {
        self.solve(&self.exact, recorder)?;
        self.stages.record(&[ADVANCE], recorder)
    }

    /// Records [`Simulator::relax`](crate::simulation::Simulator::relax).
    ///
    /// # Errors
    /// A plan without gradients.
    pub fn relax(&self, recorder: &mut impl Recorder) -> Result<(), Error> {
        self.solve(self.relaxed()?, recorder)?;
        self.contact.relax(recorder)?;
        self.stages.record(&[ADVANCE], recorder)
    }

    /// Records [`Simulator::backward`](crate::simulation::Simulator::backward). The bodies must be those that the
    /// step started from, so keep a copy of each step's. They stay as they are.
    ///
    /// # Errors
    /// A plan without gradients, or a buffer of gradients that was not bound.
    pub fn backward(&self, recorder: &mut impl Recorder) -> Result<(), Error> {
        let collision = self.relaxed()?;
        self.stages.dispatches(&[SEED])?;
        self.solve(collision, recorder)?;
        self.contact.relax(recorder)?;
        self.stages.record(&[SEED], recorder)?;
        self.contact.backward(recorder)?;
        self.stages.record(&[SEED_PAIRS], recorder)?;
        collision.backward(recorder)?;
        self.stages.record(&[JUDGE, PULL_BACK], recorder)
    }

    /// From the bodies to their next velocities.
    fn solve(&self, collision: &collision::gpu::Binding, recorder: &mut impl Recorder) -> Result<(), Error> {
        self.stages.record(&[POSE], recorder)?;
        collision.manifolds_warm(recorder)?;
        self.stages.record(&[JOIN], recorder)?;
        self.contact.solve_warm(recorder)
    }

    fn relaxed(&self) -> Result<&collision::gpu::Binding, Error> {
        self.relaxed.as_ref().ok_or_else(|| Error::invalid("plan", "it has no gradients"))
    }
}
