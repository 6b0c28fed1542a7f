//! Pipelines and scratch memory for a schema and a capacity.

use wgpu::BufferUsages;

use super::{
    Binding, Buffers, Gpu, Role, Schema,
    binding::Operation,
    kernel::{Kernel, Pipeline},
    table::Table,
    variant::Variant,
};
use crate::{Error, Layout, settings::MOST_ITERATIONS};

/// Reductions over the batch are one loop, whose trips must stay bounded.
pub(super) const MAX_CAPACITY: usize = 1 << 23;

/// The pipelines and scratch memory for up to `capacity` problems of one [`Schema`].
///
/// Scratch holds nothing between recorded calls, so one plan can be bound many times.
#[derive(Clone, Debug)]
pub struct Plan {
    pub(super) gpu: Gpu,
    pub(super) schema: Schema,
    pub(super) capacity: usize,
    pub(super) variant: Variant,
    pub(super) pipelines: Vec<(Kernel, Pipeline)>,
    /// Unfinished problems, between the dispatches of one call.
    pub(super) scratch: wgpu::Buffer,
    /// The steps that gradients are made from, or the seeds that tangents come to.
    pub(super) steps: wgpu::Buffer,
    /// The numbers from 0 up, `spacing` bytes apart, which tell a dispatch its place in a call.
    pub(super) indices: wgpu::Buffer,
    pub(super) spacing: u32,
}

/// Collects the choices for a [`Plan`].
#[derive(Clone, Debug)]
#[must_use]
pub struct PlanBuilder {
    gpu: Gpu,
    schema: Schema,
    capacity: usize,
    layout: Layout,
}

impl PlanBuilder {
    /// Default: [`Layout::Auto`].
    pub fn layout(self, layout: Layout) -> Self {
        Self { layout, ..self }
    }

    /// Compiles the pipelines that the device has not seen, and allocates scratch memory.
    ///
    /// # Errors
    /// A shape or a capacity past the limits, a lost device, or a lack of memory.
    pub fn build(self) -> Result<Plan, Error> {
        let mut operations = vec![Operation::Solve, Operation::SolveWarm, Operation::Relax, Operation::Tally];
        operations.extend(self.schema.gradients.contains(&true).then_some(Operation::Backward));
        operations.extend(self.schema.tangents.contains(&true).then_some(Operation::Jvp));
        let mut kernels = vec![Kernel::Count];
        kernels.extend(operations.iter().flat_map(|operation| operation.kernels(&self.schema)));
        self.build_only(&kernels)
    }

    pub(super) fn build_only(self, kernels: &[Kernel]) -> Result<Plan, Error> {
        let Self { gpu, schema, capacity, layout } = self;
        schema.check()?;
        let variant = Variant::choose(&schema, layout, gpu.target)?;
        let bound = kernels.iter().flat_map(|kernel| kernel.slots()).filter_map(|slot| slot.table(&schema));
        let room = |(_, table): (_, Table)| {
            let records = (gpu.binding_limit() as usize / 4 / table.directions).saturating_sub(table.head);
            records.checked_div(table.stride).unwrap_or(MAX_CAPACITY)
        };
        Error::at_most(
            "problems for the device's buffers",
            capacity.max(1),
            bound.map(room).fold(MAX_CAPACITY, usize::min),
        )?;

        let compile = |&kernel| Ok((kernel, gpu.pipeline(kernel, schema, variant)?));
        let pipelines = kernels.iter().map(compile).collect::<Result<_, Error>>()?;
        let spacing = gpu.device().limits().min_uniform_buffer_offset_alignment.max(16);
        let dispatches = (MOST_ITERATIONS as usize)
            .div_ceil(variant.iterations)
            .max(schema.directions.div_ceil(variant.directions));
        let indices: Vec<u32> =
            (0..dispatches as u32 * spacing / 4).map(|word| word / (spacing / 4)).collect();
        let scratch = Table::scratch(&schema).bytes(if variant.thread { 0 } else { capacity.max(1) });
        let steps = schema.size(
            Role::Sensitivities,
            if kernels.contains(&Kernel::Sensitivity) { capacity.max(1) } else { 0 },
        )?;
        gpu.guarded(|| {
            Ok(Plan {
                scratch: gpu.buffer("scratch", scratch, BufferUsages::STORAGE),
                steps: gpu.buffer("steps", steps, BufferUsages::STORAGE),
                indices: gpu.filled_buffer("indices", &indices, BufferUsages::UNIFORM),
                gpu: gpu.clone(),
                schema,
                capacity,
                variant,
                pipelines,
                spacing,
            })
        })
    }
}

impl Plan {
    /// Starts a plan for up to `capacity` problems.
    pub fn builder(gpu: &Gpu, schema: Schema, capacity: usize) -> PlanBuilder {
        PlanBuilder { gpu: gpu.clone(), schema, capacity, layout: Layout::Auto }
    }

    /// What its problems look like.
    pub fn schema(&self) -> Schema {
        self.schema
    }

    /// The most problems that it takes.
    pub fn capacity(&self) -> usize {
        self.capacity
    }

    /// The layout that it runs: never `Auto`.
    pub fn layout(&self) -> Layout {
        self.variant.layout()
    }

    /// A zeroed buffer of the right size for `role`, which can also be copied from and to.
    ///
    /// # Errors
    /// A size past the device's limits, or a lack of memory.
    pub fn create_buffer(&self, role: Role) -> Result<wgpu::Buffer, Error> {
        let usage = BufferUsages::STORAGE | BufferUsages::COPY_SRC | BufferUsages::COPY_DST;
        self.gpu.guarded(|| Ok(self.gpu.buffer(role.name(), self.size(role)?, usage)))
    }

    /// Checks the buffers and makes the bind groups for every call that they allow.
    ///
    /// # Errors
    /// [`Error::Buffer`] names a buffer that is too small, misaligned, overlapping or of the wrong
    /// usage. One that is missing is reported by the call that needs it.
    pub fn bind(&self, buffers: &Buffers<'_>) -> Result<Binding, Error> {
        let checked = buffers.check(self)?;
        self.gpu.guarded(|| Binding::new(self, &checked))
    }

    pub(super) fn size(&self, role: Role) -> Result<u64, Error> {
        self.schema.size(role, self.capacity)
    }

    pub(super) fn pipeline(&self, kernel: Kernel) -> Option<&Pipeline> {
        self.pipelines.iter().find(|(each, _)| *each == kernel).map(|(_, pipeline)| pipeline)
    }
}
