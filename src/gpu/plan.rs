//! Pipelines and scratch memory for a schema and a capacity.

use std::time::Duration;

use wgpu::BufferUsages;

use super::{
    Gpu, Role, Schema,
    device::{BufferRanges, GRID_ROW, Pipeline},
    kernel::{Kernel, Storage},
    operation::Operation,
    records, shader,
    stages::Stages,
    table::Table,
    variant::Variant,
};
use crate::{Error, Layout, LayoutReason, blocking::block_on, memory::zeros, settings::MOST_ITERATIONS};

/// Reductions over the batch are one loop, whose trips must stay bounded.
const MAX_CAPACITY: usize = 1 << 23;

/// All that decides a plan's pipelines.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Recipe {
    pub schema: Schema,
    pub layout: Layout,
    /// What its bindings can record.
    pub operations: Vec<Operation>,
    pub stages: Option<Stages>,
}

/// The pipelines and scratch memory for up to `capacity` problems of one [`Schema`].
///
/// Scratch holds nothing between recorded calls, so one plan can be bound many times.
#[derive(Clone, Debug)]
pub struct Plan {
    pub(crate) gpu: Gpu,
    pub(super) recipe: Recipe,
    pub(super) capacity: usize,
    pub(super) variant: Variant,
    pub(super) pipelines: Vec<(Operation, Kernel, Pipeline)>,
    /// The most problems that the solver's kernels take in one dispatch, for which `scratch` has room.
    pub(super) wave: usize,
    /// `scratch`, where the workgroup layout works; `steps`, which gradients are made from or tangents come to; `sums`, of
    /// slices of the batch; and `indices`, which tell a dispatch its place in a call. They are `spacing` bytes apart, and each
    /// wave has so many `windows` of them.
    pub(super) memory: BufferRanges,
    pub(super) spacing: u32,
    pub(super) windows: usize,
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
        block_on(self.build_async())
    }

    /// [`build`](Self::build), without blocking on the device.
    pub async fn build_async(self) -> Result<Plan, Error> {
        use Operation::{Backward, Count, Jvp, Relax, Solve, SolveWarm, Tally};
        let Self { gpu, schema, capacity, layout } = self;
        let mut operations = vec![Count, Solve, SolveWarm, Relax, Tally];
        operations.extend(schema.gradients.contains(&true).then_some(Backward));
        operations.extend(schema.tangents.contains(&true).then_some(Jvp));
        Recipe { schema, layout, operations, stages: None }
            .build(&gpu, capacity, &mut Duration::default())
            .await
    }
}

impl Recipe {
    /// Each kernel of each operation, once.
    pub(super) fn kernels(&self) -> Vec<(Operation, Kernel)> {
        let mut kernels = Vec::new();
        for (index, &operation) in self.operations.iter().enumerate() {
            if !self.operations[..index].contains(&operation) {
                kernels.extend(operation.kernels(&self.schema).iter().map(|&kernel| (operation, kernel)));
            }
        }
        kernels
    }

    /// The layout of one of the solver's buffers.
    pub(crate) fn table(&self, role: Role) -> Table {
        records::table(role, &self.schema)
    }

    /// The name and layout of each of the solver's buffers that the operations touch.
    pub(super) fn tables(&self) -> Vec<(&'static str, Table)> {
        let mut tables: Vec<(&str, Table)> = Vec::new();
        for (operation, kernel) in self.kernels() {
            for &storage in kernel.storage() {
                if tables.iter().all(|(name, _)| *name != operation.buffer(storage)) {
                    tables.push((operation.buffer(storage), storage.table(&self.schema)));
                }
            }
        }
        tables
    }

    pub(crate) fn variant(&self, gpu: &Gpu) -> Result<Variant, Error> {
        self.schema.check()?;
        Variant::choose(&self.schema, self.layout, gpu.target)
    }

    /// Time spent compiling is added to `compiling`.
    pub async fn build(self, gpu: &Gpu, capacity: usize, compiling: &mut Duration) -> Result<Plan, Error> {
        let (schema, variant, tables) = (self.schema, self.variant(gpu)?, self.tables());
        let rooms = tables.iter().map(|(_, table)| table.room(gpu.binding_limit()));
        let room = rooms.fold(MAX_CAPACITY, usize::min);
        Error::at_most("problems for the device's buffers", capacity.max(1), room)?;

        let mut pipelines = Vec::new();
        let resumes = variant.software && self.kernels().iter().any(|(_, kernel)| kernel.solves());
        for (operation, kernel) in
            self.kernels().into_iter().chain(resumes.then_some((Operation::Pending, Kernel::Pending)))
        {
            let (shader, entry, ports) = match (operation, &self.stages) {
                (Operation::Stage(stage), Some(stages)) => {
                    (stages.shader(&schema)?, stage.entry, stages.ports(&stage))
                }
                _ => (shader::kernel(kernel, schema, variant), "main", operation.ports(kernel, variant.team)),
            };
            pipelines.push((operation, kernel, gpu.pipeline(shader, entry, ports, compiling).await?));
        }

        let (mut memory, each) = (BufferRanges::default(), variant.scratch_bytes(&schema));
        let fitting = gpu.target.budget.chunk_bytes.min(gpu.binding_limit()).checked_div(each);
        let wave = fitting
            .map_or(MAX_CAPACITY, |fitting| (fitting as usize).clamp(1, GRID_ROW as usize))
            .min(capacity.max(1));
        for storage in [Storage::Scratch, Storage::Steps, Storage::Sums] {
            let Some((_, table)) = tables.iter().find(|(name, _)| *name == storage.name()) else { continue };
            let size = table.bytes(capacity.max(1)).max(if storage == Storage::Scratch {
                each * wave as u64
            } else {
                0
            });
            memory.add(storage.name(), &gpu.buffer(storage.name(), size, BufferUsages::STORAGE)?);
        }
        if resumes {
            let (name, usage) = (Storage::Pending.name(), BufferUsages::STORAGE | BufferUsages::INDIRECT);
            memory.add(name, &gpu.buffer(name, 16, usage)?);
        }
        let spacing = gpu.device().limits().min_uniform_buffer_offset_alignment.max(16);
        let runs = pipelines.iter().map(|(_, kernel, _)| kernel.run(&schema, variant, MOST_ITERATIONS));
        let windows = runs.fold(1, |most, run| most.max(run.dispatches));
        let mut indices: Vec<u32> = zeros(capacity.max(1).div_ceil(wave) * windows, spacing as usize / 4)?;
        for (at, window) in indices.chunks_exact_mut(spacing as usize / 4).enumerate() {
            (window[0], window[1]) = ((at % windows) as u32, (at / windows * wave) as u32);
        }
        memory.add("indices", &gpu.filled("indices", &indices, BufferUsages::UNIFORM)?);
        gpu.check_alive()?;
        Ok(Plan {
            gpu: gpu.clone(),
            recipe: self,
            capacity,
            variant,
            pipelines,
            wave,
            memory,
            spacing,
            windows,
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
        self.recipe.schema
    }

    /// The most problems that it takes.
    pub fn capacity(&self) -> usize {
        self.capacity
    }

    /// The layout that it runs: never `Auto`.
    pub fn layout(&self) -> Layout {
        self.variant.layout()
    }

    /// Why it runs that layout.
    pub fn layout_reason(&self) -> LayoutReason {
        self.variant.reason
    }

    /// A zeroed buffer of the right size for `role`, which can also be copied from and to.
    ///
    /// # Errors
    /// A size past the device's limits, or a lack of memory.
    pub fn create_buffer(&self, role: Role) -> Result<wgpu::Buffer, Error> {
        self.gpu.storage(role.name(), self.size(role))
    }

    pub(super) fn size(&self, role: Role) -> u64 {
        self.recipe.table(role).bytes(self.capacity)
    }
}
