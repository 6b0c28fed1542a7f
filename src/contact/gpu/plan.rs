//! The pipelines for one step, the sizes of a world, and a capacity.

use std::time::Duration;

use super::{
    Role,
    stages::{self, BACKWARD, SOLVE, SOLVE_WARM},
};
use crate::{
    Error, Layout,
    blocking::block_on,
    contact::{Step, problems::Sizes},
    gpu::{self, Gpu, Operation, stages::declarations},
};

/// The pipelines for one [`Step`] of up to `capacity` worlds.
#[derive(Clone, Debug)]
pub struct Plan {
    pub(super) step: Step,
    pub(super) sizes: Sizes,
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

    /// The most contacts in a world: at least 1, and at most 512 with all their sides. Default: 4.
    pub fn contacts(self, contacts: usize) -> Self {
        Self { sizes: Sizes { contacts, ..self.sizes }, ..self }
    }

    /// Whether [`Binding::backward`](super::Binding::backward) can be recorded. Default: no.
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
        let operations = [&[Operation::Count][..], SOLVE, SOLVE_WARM, if gradients { BACKWARD } else { &[] }];
        let recipe = stages::recipe(&step, sizes, layout, operations.concat())?;
        Ok(Plan { step, sizes, solver: recipe.build(&gpu, capacity, &mut Duration::default()).await? })
    }
}

impl Plan {
    /// Starts a plan for up to `capacity` worlds.
    pub fn builder(gpu: &Gpu, step: Step, capacity: usize) -> PlanBuilder {
        let sizes = Sizes { bodies: 1, contacts: 4, sides: step.sides };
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
        declarations("contact/declarations.wgsl", prefix, stages::declared(&self.step, self.sizes))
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
