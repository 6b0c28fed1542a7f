//! The pipelines for one step, the sizes of a world, and a capacity.

use std::time::Duration;

use minijinja::context;

use super::{
    Role,
    stages::{self, Calls},
};
use crate::{
    Error, Layout,
    blocking::block_on,
    contact::{Step, sizes::Sizes},
    gpu::{self, Gpu, Operation, Table, stages::declarations},
};

/// The pipelines for one [`Step`] of up to `capacity` worlds.
#[derive(Clone, Debug)]
pub struct Plan {
    pub(super) step: Step,
    pub(super) sizes: Sizes,
    pub(super) calls: Calls,
    /// The buffers that each binding makes for itself, unless the caller gives them.
    pub(super) scratch: Vec<(&'static str, Table)>,
    pub(super) solver: gpu::Plan,
}

/// Collects the choices for a [`Plan`].
#[derive(Clone, Debug)]
#[must_use]
pub struct PlanBuilder {
    gpu: Gpu,
    step: Step,
    capacity: usize,
    sizes: Sizes,
    gradients: bool,
    layout: Layout,
}

impl PlanBuilder {
    /// The bodies in every world, from 1 to 10. Default: 1.
    pub fn bodies(self, bodies: usize) -> Self {
        Self { sizes: Sizes { bodies, ..self.sizes }, ..self }
    }

    /// The kinematic bodies in every world, up to 512. They come after its other [`bodies`](Self::bodies), in
    /// every buffer and in the contacts' indices, and `PREFIX_BODIES` counts both. Default: 0.
    pub fn kinematic_bodies(self, kinematic: usize) -> Self {
        Self { sizes: Sizes { kinematic, ..self.sizes }, ..self }
    }

    /// The most contacts in a world: at least 1, and at most 512 with all their rows. Default: 4.
    pub fn contacts(self, contacts: usize) -> Self {
        Self { sizes: Sizes { contacts, ..self.sizes }, ..self }
    }

    /// Whether contacts have compliances, in [`Role::Compliances`]. With pyramids each contact then takes a
    /// variable, of the 64 that a world may have, and each body takes six. Default: no, they are rigid.
    pub fn compliance(self, compliant: bool) -> Self {
        Self { sizes: Sizes { compliant, ..self.sizes }, ..self }
    }

    /// Whether [`Binding::relax`](super::Binding::relax) and [`Binding::backward`](super::Binding::backward) can
    /// be recorded. Default: no.
    pub fn gradients(self, gradients: bool) -> Self {
        Self { gradients, ..self }
    }

    /// Default: [`Layout::Auto`].
    pub fn layout(self, layout: Layout) -> Self {
        Self { layout, ..self }
    }

    /// Compiles the pipelines.
    ///
    /// # Errors
    /// An invalid step, a size past the limits, a lost device, or a lack of memory.
    pub fn build(self) -> Result<Plan, Error> {
        block_on(self.build_async())
    }

    /// [`build`](Self::build), without blocking on the device.
    pub async fn build_async(self) -> Result<Plan, Error> {
        let Self { gpu, step, capacity, sizes, gradients, layout } = self;
        step.check()?;
        let calls = Calls::new(step.passes);
        let mut operations = [&[Operation::Count][..], &calls.solve, &calls.solve_warm].concat();
        if gradients {
            operations.extend(calls.relax.iter().chain(&calls.backward));
        }
        let recipe = stages::recipe(&step, sizes, layout, operations)?;
        let scratch = stages::scratch(&step, sizes, &recipe);
        for (_, table) in &scratch {
            Error::at_most("problems for the device's buffers", capacity, table.room(gpu.binding_limit()))?;
        }
        let solver = recipe.build(&gpu, capacity, &mut Duration::default()).await?;
        Ok(Plan { step, sizes, calls, scratch, solver })
    }
}

impl Plan {
    /// Starts a plan for up to `capacity` worlds.
    pub fn builder(gpu: &Gpu, step: Step, capacity: usize) -> PlanBuilder {
        let sizes = Sizes { contacts: 4, ..Sizes::least(&step) };
        PlanBuilder { gpu: gpu.clone(), step, capacity, sizes, gradients: false, layout: Layout::Auto }
    }

    /// The most worlds that it takes.
    pub fn capacity(&self) -> usize {
        self.solver.capacity()
    }

    /// The WGSL structs such as `PREFIX_Body` and `PREFIX_Contact`, and constants such as `PREFIX_DT`,
    /// `PREFIX_OFF` and `PREFIX_SOLVED`, to put in front of the caller's own shader.
    ///
    /// # Errors
    /// A `prefix` that is not a WGSL name.
    pub fn declarations(&self, prefix: &str) -> Result<String, Error> {
        let values = context! { dt => format!("{:e}", self.step.dt), ..stages::declared(self.sizes) };
        declarations("contact/declarations.wgsl", prefix, values)
    }

    /// A zeroed buffer of the right size for `role`, which can also be copied from and to.
    ///
    /// # Errors
    /// A size past the device's limits, or a lack of memory.
    pub fn create_buffer(&self, role: Role) -> Result<wgpu::Buffer, Error> {
        self.solver.gpu.storage(role.name(), self.size(role))
    }

    pub(super) fn size(&self, role: Role) -> u64 {
        role.table(self.sizes).bytes(self.capacity())
    }
}
