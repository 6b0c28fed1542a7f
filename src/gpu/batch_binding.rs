//! One batch's pipelines with their buffers, which turn operations into dispatches.

use wgpu::BufferUsages;

use super::{
    Role,
    device::{Bound, BufferRanges, Dispatch, Grid},
    kernel::{Kernel, Spread, Storage, grids},
    operation::Operation,
    recipe::BatchPlan,
    variant::WIDTH,
};
use crate::{Error, Kappa, Settings, settings::Attempt};

/// The words of the shaders' `Extent`, the bytes of each of its grids, and where its count is.
const EXTENT_WORDS: usize = 16;
const GRID_BYTES: u64 = 16;
const COUNT_AT: u64 = 3 * GRID_BYTES;

impl BatchPlan {
    /// Binds `ranges`, after making those of the solver's buffers that are not among them.
    pub(crate) fn bind_with_own_buffers(&self, mut ranges: BufferRanges) -> Result<BatchBinding, Error> {
        for (name, table) in self.recipe.tables() {
            if !ranges.has(name) && !self.memory.has(name) {
                ranges.add(name, &self.gpu.storage(name, table.bytes(self.capacity))?);
            }
        }
        if let Some(stages) = &self.recipe.stages {
            for (array, values) in &stages.shared {
                let start = 4 * self.recipe.schema.range(Role::Problems, array.name(), 0, 0)?.start as u64;
                self.gpu.write(ranges.get(Role::Problems.name())?.buffer, start, values)?;
            }
        }
        BatchBinding::new(self, ranges)
    }
}

#[derive(Debug)]
pub(crate) struct BatchBinding {
    pub plan: BatchPlan,
    /// Each of the plan's pipelines with its buffers, or the buffer that it lacks.
    kernels: Vec<Result<Bound, Error>>,
    settings_buffer: wgpu::Buffer,
    parameters: wgpu::Buffer,
    pub extent: wgpu::Buffer,
    /// Whether the GPU decides the count.
    counted: bool,
    count: usize,
    max_iterations: u32,
}

impl BatchBinding {
    pub fn new(plan: &BatchPlan, mut ranges: BufferRanges) -> Result<Self, Error> {
        let (gpu, capacity) = (&plan.gpu, plan.capacity);
        let settings_buffer =
            gpu.filled("settings", &[0, 0, 0, capacity as u32, 0], BufferUsages::UNIFORM)?;
        let parameters = gpu.filled("parameters", &[0.0_f32; 4], BufferUsages::UNIFORM)?;
        let usage = BufferUsages::UNIFORM | BufferUsages::STORAGE | BufferUsages::INDIRECT;
        let extent = gpu.filled("extent", &[0_u32; EXTENT_WORDS], usage)?;
        ranges.add("settings", &settings_buffer);
        ranges.add("parameters", &parameters);
        ranges.add("extent", &extent);
        ranges.extend(&plan.memory);

        let kernels = plan.pipelines.iter().map(|(.., pipeline)| pipeline.bind(gpu.device(), &ranges));
        let mut binding = Self {
            plan: plan.clone(),
            kernels: gpu.guarded(|| Ok(kernels.collect()))?,
            settings_buffer,
            parameters,
            extent,
            counted: ranges.has(Role::Count.name()),
            count: 0,
            max_iterations: 0,
        };
        binding.set_settings(&Settings::new())?;
        binding.set_count(capacity)?;
        Ok(binding)
    }

    pub fn set_settings(&mut self, settings: &Settings) -> Result<(), Error> {
        settings.check()?;
        self.max_iterations = settings.max_iterations;
        let words = [settings.tolerance_for::<f32>() as f32, settings.max_iterations as f32];
        self.plan.gpu.write(&self.settings_buffer, 0, &words)?;
        self.plan.gpu.write(&self.settings_buffer, 16, &[f32::from(settings.attempt == Attempt::First)])
    }

    pub fn set_kappa(&mut self, kappa: impl Into<Kappa>) -> Result<(), Error> {
        self.plan.gpu.write(&self.settings_buffer, 8, &[Kappa::checked(kappa)?.word()])
    }

    /// Values for the stages that can change without compiling them again.
    pub(crate) fn set_parameters(&mut self, parameters: [f32; 4]) -> Result<(), Error> {
        self.plan.gpu.write(&self.parameters, 0, &parameters)
    }

    pub fn set_count(&mut self, count: usize) -> Result<(), Error> {
        self.count = count;
        self.plan.gpu.write(&self.extent, COUNT_AT, &[count as u32; 2])
    }

    #[cfg(test)]
    pub fn record(&self, operations: &[Operation], recorder: &mut impl super::Recorder) -> Result<(), Error> {
        self.dispatches(operations).map(|dispatches| super::device::record(recorder, &dispatches))
    }

    /// What the operations come to, or why they cannot be recorded.
    pub(crate) fn dispatches(&self, operations: &[Operation]) -> Result<Vec<Dispatch<'_>>, Error> {
        let BatchPlan { recipe, variant, pipelines, spacing, windows, wave, .. } = &self.plan;
        let pending =
            pipelines.iter().zip(&self.kernels).find(|((owner, ..), _)| *owner == Operation::Pending);
        let (mut dispatches, pending) = (Vec::new(), pending.and_then(|(_, bound)| bound.as_ref().ok()));
        for &operation in self.counted.then_some(&Operation::Count).into_iter().chain(operations) {
            if !recipe.operations.contains(&operation) {
                let missing = if operation == Operation::Jvp { "tangents" } else { "gradients" };
                let owner = if recipe.stages.is_some() { "plan" } else { "schema" };
                return Err(Error::invalid(owner, format!("it has no {missing}")));
            }
            let own = pipelines.iter().zip(&self.kernels).filter(|((owner, ..), _)| *owner == operation);
            for ((_, kernel, _), bound) in own {
                let run = kernel.run(&recipe.schema, *variant, self.max_iterations);
                let (bound, most) = (bound.as_ref().map_err(Error::clone)?, self.most());
                let wave = if kernel.solves() { *wave } else { usize::MAX };
                for (at, first) in (0..most.max(1)).step_by(wave).enumerate() {
                    let len = wave.min(most - first);
                    let (grid, offset) = match operation {
                        Operation::Stage(stage) if stage.each > 1 => {
                            (Grid::Of((len * stage.each).div_ceil(WIDTH)), stage.smoothed)
                        }
                        Operation::Stage(stage) => (self.grid(*kernel), stage.smoothed),
                        _ => (if wave < most { Grid::Of(len) } else { self.grid(*kernel) }, false),
                    };
                    let work = run.work * len.min(self.count) as u64;
                    for index in 0..run.dispatches {
                        let window = (at * windows + index + usize::from(offset)) as u32 * spacing;
                        let mut dispatch = Dispatch { kernel: bound, grid, window, work };
                        if let Some(pending) = pending.filter(|_| index > 0 && *kernel != Kernel::Sensitivity)
                        {
                            dispatches.push(Dispatch { window, ..Dispatch::single(pending) });
                            dispatch.grid =
                                Grid::At(self.plan.memory.get(Storage::Pending.name())?.buffer, 0);
                        }
                        dispatches.push(dispatch);
                    }
                }
            }
        }
        Ok(dispatches)
    }

    /// One workgroup of each kernel. With a count of 0 they do nothing, but some drivers finish compiling a kernel
    /// only when it first runs.
    pub(crate) fn each_kernel(&self) -> Vec<Dispatch<'_>> {
        self.kernels.iter().flatten().map(Dispatch::single).collect()
    }

    /// The most problems that there can be.
    pub(super) fn most(&self) -> usize {
        if self.counted { self.plan.capacity } else { self.count }
    }

    fn grid(&self, kernel: Kernel) -> Grid<'_> {
        let schema = &self.plan.recipe.schema;
        match kernel.spread(schema, self.most()) {
            Spread::Fixed(groups) => Grid::Of(groups),
            Spread::Grid(index) if self.counted => Grid::At(&self.extent, GRID_BYTES * index as u64),
            Spread::Grid(index) => {
                let (each, per_group) = grids(schema, self.plan.variant)[index];
                Grid::Of((self.count * each).div_ceil(per_group))
            }
        }
    }
}
