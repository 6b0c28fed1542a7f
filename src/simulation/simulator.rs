//! The entry point: steps from host arrays to host arrays.

use super::{
    Outcome, RigidBody, RigidGradient, Scene,
    broad::Slot,
    host::{Host, Kept},
    setup::Setup,
    stages::{Call, Memory},
};
use crate::{
    Error, Report, Solver,
    blocking::block_on,
    stages::{self, Engine, run},
};

/// Steps the worlds of a [`Scene`] on a [`Solver`]. Each step starts from the one before, so keep it.
///
/// Every call takes the bodies of all the worlds, with one world after another.
///
/// # Errors
/// Every call returns [`Error::Invalid`] where the bodies do not make whole worlds, or name a shape that the scene
/// lacks, and whatever the solver returns.
#[derive(Debug)]
pub struct Simulator<'a> {
    solver: &'a Solver,
    state: State,
}

/// All of a simulator that its calls use.
#[derive(Debug)]
pub(super) struct State {
    pub setup: Setup,
    pub call: Call,
    /// What the host starts from, and what the GPU does.
    slots: Vec<Slot>,
    kept: Kept,
    #[cfg(feature = "_gpu")]
    pub resident: super::gpu::Resident,
}

impl<'a> Simulator<'a> {
    /// # Errors
    /// [`Error::Invalid`] names a value of the scene that is out of range.
    pub fn new(solver: &'a Solver, scene: &Scene) -> Result<Self, Error> {
        Ok(Self { solver, state: State::new(scene)? })
    }

    /// Moves every world on by one step, and says what happened to each.
    pub fn step(&mut self, bodies: &mut [RigidBody]) -> Result<Vec<Outcome>, Error> {
        block_on(self.step_async(bodies))
    }

    /// [`step`](Self::step), without blocking on the GPU.
    pub async fn step_async(&mut self, bodies: &mut [RigidBody]) -> Result<Vec<Outcome>, Error> {
        self.advance(bodies, Call::Step).await
    }

    /// The step that [`backward`](Self::backward) differentiates: [`step`](Self::step), relaxed to the scene's
    /// [`collision_kappa`](Scene::collision_kappa) and [`contact_kappa`](Scene::contact_kappa).
    pub fn relax(&mut self, bodies: &mut [RigidBody]) -> Result<Vec<Outcome>, Error> {
        block_on(self.relax_async(bodies))
    }

    /// [`relax`](Self::relax), without blocking on the GPU.
    pub async fn relax_async(&mut self, bodies: &mut [RigidBody]) -> Result<Vec<Outcome>, Error> {
        self.advance(bodies, Call::Relax).await
    }

    /// Takes a loss's `gradients` back through the step that started from `bodies`. An outcome has the statuses of
    /// the derivatives.
    pub fn backward(
        &mut self,
        bodies: &[RigidBody],
        gradients: &mut [RigidGradient],
    ) -> Result<Vec<Outcome>, Error> {
        block_on(self.backward_async(bodies, gradients))
    }

    /// [`backward`](Self::backward), without blocking on the GPU.
    pub async fn backward_async(
        &mut self,
        bodies: &[RigidBody],
        gradients: &mut [RigidGradient],
    ) -> Result<Vec<Outcome>, Error> {
        if gradients.len() != bodies.len() {
            return Err(Error::invalid(
                "gradients",
                format!("there are {} for {} bodies", gradients.len(), bodies.len()),
            ));
        }
        let found = self.run(Call::Backward, bodies, gradients).await?;
        gradients.copy_from_slice(&found.rigid_gradients);
        Ok(found.world_outcomes)
    }

    async fn advance(&mut self, bodies: &mut [RigidBody], call: Call) -> Result<Vec<Outcome>, Error> {
        let found = self.run(call, bodies, &[]).await?;
        bodies.copy_from_slice(&found.rigid_bodies);
        Ok(found.world_outcomes)
    }

    async fn run(
        &mut self,
        call: Call,
        bodies: &[RigidBody],
        gradients: &[RigidGradient],
    ) -> Result<Memory, Error> {
        let (each, shapes) = (self.state.setup.sizes.all_bodies(), self.state.setup.shapes());
        if !bodies.len().is_multiple_of(each) {
            return Err(Error::invalid("bodies", format!("{} do not make worlds of {each}", bodies.len())));
        }
        if let Some((index, body)) =
            bodies.iter().enumerate().find(|(_, body)| body.pose.shape as usize >= shapes)
        {
            return Err(Error::invalid(
                "bodies",
                format!("body {index} names shape {} of {shapes}", body.pose.shape),
            ));
        }
        self.state.call = call;
        let given = Memory {
            rigid_bodies: bodies.to_vec(),
            rigid_gradients: gradients.to_vec(),
            ..Memory::default()
        };
        Ok(run(&mut self.state, self.solver, given, bodies.len() / each).await?.0)
    }
}

impl State {
    pub fn new(scene: &Scene) -> Result<Self, Error> {
        let (setup, slots, kept) = (Setup::new(scene)?, Vec::new(), Kept::default());
        Ok(Self {
            setup,
            call: Call::Step,
            slots,
            kept,
            #[cfg(feature = "_gpu")]
            resident: Default::default(),
        })
    }
}

impl stages::Call for State {
    type Memory = Memory;

    async fn on_host(
        &mut self,
        engine: Engine<'_>,
        memory: &mut Memory,
        worlds: usize,
    ) -> Result<Report, Error> {
        // A second try is of only some of the worlds, and so has nothing to start from.
        let (mut no_slots, mut nothing) = Default::default();
        let (slots, kept) =
            if engine.is_second { (&mut no_slots, &mut nothing) } else { (&mut self.slots, &mut self.kept) };
        let mut host = Host::new(&self.setup, worlds, kept);
        memory.slots = std::mem::take(slots);
        for command in self.call.commands(&self.setup) {
            host.run(engine, command, memory).await?;
        }
        *slots = std::mem::take(&mut memory.slots);
        Ok(std::mem::take(&mut host.contact.problems.report))
    }
}
