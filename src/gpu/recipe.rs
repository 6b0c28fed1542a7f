//! The pipelines and scratch memory for one batch of QPs, and for the stages round it.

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
use crate::{Error, Layout, memory::zeros, settings::MOST_ITERATIONS};

/// Reductions over the batch are one loop, whose trips must stay bounded.
const MAX_CAPACITY: usize = 1 << 23;

/// All that decides a batch's pipelines.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Recipe {
    pub schema: Schema,
    pub layout: Layout,
    /// What its bindings can record.
    pub operations: Vec<Operation>,
    pub stages: Option<Stages>,
}

/// A recipe, compiled for up to `capacity` problems. Scratch holds nothing between recorded calls, so it can be bound
/// many times.
#[derive(Clone, Debug)]
pub(crate) struct BatchPlan {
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
    pub async fn build(
        self,
        gpu: &Gpu,
        capacity: usize,
        compiling: &mut Duration,
    ) -> Result<BatchPlan, Error> {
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
        let fitting = variant.wave(&schema, gpu.target.budget).min(gpu.binding_limit() / each.max(1));
        let wave =
            if each == 0 { MAX_CAPACITY } else { (fitting as usize).clamp(1, GRID_ROW) }.min(capacity.max(1));
        if let Some((name, bytes)) = self.stages.as_ref().and_then(|stages| stages.constant.as_ref()) {
            Error::at_most("bytes of shapes for the device", bytes.len(), gpu.binding_limit() as usize)?;
            memory.add(name, &gpu.filled(name, bytes, BufferUsages::STORAGE)?);
        }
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
        // A stage that is smoothed takes the second window.
        let windows = runs.fold(2, |most, run| most.max(run.dispatches));
        let mut indices: Vec<u32> = zeros(capacity.max(1).div_ceil(wave) * windows, spacing as usize / 4)?;
        for (at, window) in indices.chunks_exact_mut(spacing as usize / 4).enumerate() {
            (window[0], window[1]) = ((at % windows) as u32, (at / windows * wave) as u32);
        }
        memory.add("indices", &gpu.filled("indices", &indices, BufferUsages::UNIFORM)?);
        gpu.check_alive()?;
        Ok(BatchPlan {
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
