//! A plan bound to buffers, which records dispatches.

use std::num::NonZeroU64;

use wgpu::BufferUsages;

use super::{
    Plan, Role, Schema,
    buffers::Checked,
    kernel::{GRID_ROW, Kernel, Pipeline, Slot, grids},
    table::Table,
};
use crate::{Error, Settings, settings::check_kappa, tuning::Tuning};

/// The words of the shaders' `Extent`, and where its count is.
const EXTENT_WORDS: usize = 12;
const COUNT_AT: u64 = 32;

/// Something to record into: a [`wgpu::CommandEncoder`], which gets a compute pass for each call,
/// or a [`wgpu::ComputePass`], whose pipeline and bind group 0 are then changed.
pub trait Recorder: sealed::Sealed {}

impl Recorder for wgpu::CommandEncoder {}
impl Recorder for wgpu::ComputePass<'_> {}

mod sealed {
    pub trait Sealed {
        fn in_pass(&mut self, record: &dyn Fn(&mut wgpu::ComputePass<'_>));
    }

    impl Sealed for wgpu::CommandEncoder {
        fn in_pass(&mut self, record: &dyn Fn(&mut wgpu::ComputePass<'_>)) {
            record(&mut self.begin_compute_pass(&wgpu::ComputePassDescriptor {
                label: Some("wgqp"),
                timestamp_writes: None,
            }));
        }
    }

    impl Sealed for wgpu::ComputePass<'_> {
        fn in_pass(&mut self, record: &dyn Fn(&mut wgpu::ComputePass<'_>)) {
            record(self);
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Operation {
    Solve,
    SolveWarm,
    Relax,
    Backward,
    Jvp,
    Tally,
}

impl Operation {
    const ALL: [Self; 6] =
        [Self::Solve, Self::SolveWarm, Self::Relax, Self::Backward, Self::Jvp, Self::Tally];

    /// Its kernels, in the order in which they run.
    pub fn kernels(self, schema: &Schema) -> &'static [Kernel] {
        match self {
            Self::Solve => &[Kernel::Solve],
            Self::SolveWarm => &[Kernel::SolveWarm],
            Self::Relax => &[Kernel::Relax],
            Self::Backward if summed_words(schema) == 0 => &[Kernel::Sensitivity, Kernel::Gradient],
            Self::Backward => &[Kernel::Sensitivity, Kernel::Gradient, Kernel::Sum],
            Self::Jvp => &[Kernel::Tangent, Kernel::Sensitivity],
            Self::Tally => &[Kernel::Tally],
        }
    }

    /// The caller's buffer that fills a slot, unless the plan's scratch memory does.
    pub fn role(self, slot: Slot) -> Option<Role> {
        match slot {
            Slot::Problems => Some(Role::Problems),
            Slot::Solutions => Some(Role::Solutions),
            Slot::Relaxed => Some(Role::Relaxed),
            Slot::Seeds => (self == Self::Backward).then_some(Role::Cotangents),
            Slot::Steps => (self == Self::Jvp).then_some(Role::Sensitivities),
            Slot::Gradients => Some(Role::Gradients),
            Slot::Tangents => Some(Role::Tangents),
            Slot::Scratch => None,
            Slot::Tally => Some(Role::Tally),
        }
    }
}

fn summed_words(schema: &Schema) -> usize {
    Table::of(Role::Gradients, schema).map_or(0, |table| table.words(0))
}

#[derive(Debug)]
struct Stage {
    kernel: Kernel,
    pipeline: wgpu::ComputePipeline,
    group: wgpu::BindGroup,
}

/// A [`Plan`] bound to the caller's [`Buffers`](super::Buffers).
///
/// The recording calls create no GPU resources, and never submit, poll or map. Their only error is
/// a buffer, or a derivative of the schema, that they need and do not have.
///
/// The setters write to the device's queue, so they hold for all that is submitted after them,
/// whenever it was recorded. Set them before recording: they also decide how much is recorded.
#[derive(Debug)]
pub struct Binding {
    plan: Plan,
    /// The stages of each [`Operation`], or why it cannot be recorded.
    operations: Vec<Result<Vec<Stage>, Error>>,
    /// Present where the GPU decides the count.
    counter: Option<Stage>,
    settings_buffer: wgpu::Buffer,
    extent: wgpu::Buffer,
    grids: [(usize, usize); 2],
    summed_words: usize,
    count: usize,
    max_iterations: u32,
}

impl Binding {
    pub(super) fn new(plan: &Plan, buffers: &Checked<'_>) -> Result<Self, Error> {
        let (gpu, capacity) = (&plan.gpu, plan.capacity);
        let settings_buffer =
            gpu.filled_buffer("settings", &[0, 0, 0, capacity as u32], BufferUsages::UNIFORM);
        let usage = BufferUsages::UNIFORM | BufferUsages::STORAGE | BufferUsages::INDIRECT;
        let extent = gpu.filled_buffer("extent", &[0; EXTENT_WORDS], usage);

        let stage =
            |kernel, Pipeline { pipeline, layout }: &Pipeline, rest: Vec<(u32, wgpu::BufferBinding<'_>)>| {
                let common =
                    [(0, settings_buffer.as_entire_buffer_binding()), (1, extent.as_entire_buffer_binding())];
                let entry = |(binding, buffer)| wgpu::BindGroupEntry {
                    binding,
                    resource: wgpu::BindingResource::Buffer(buffer),
                };
                let entries: Vec<_> = common.into_iter().chain(rest).map(entry).collect();
                let group = gpu.device().create_bind_group(&wgpu::BindGroupDescriptor {
                    label: Some("wgqp"),
                    layout,
                    entries: &entries,
                });
                Stage { kernel, pipeline: pipeline.clone(), group }
            };
        let bind = |operation: Operation, kernel: Kernel| {
            let missing =
                if operation == Operation::Jvp { "it has no tangents" } else { "it has no gradients" };
            let pipeline = plan.pipeline(kernel).ok_or_else(|| Error::invalid("schema", missing))?;
            let mut rest = vec![(
                2,
                wgpu::BufferBinding { buffer: &plan.indices, offset: 0, size: NonZeroU64::new(16) },
            )];
            for &slot in kernel.slots() {
                let buffer = match operation.role(slot) {
                    Some(role) => buffers[role as usize]
                        .clone()
                        .ok_or_else(|| Error::Buffer { name: role.name(), reason: "was not bound".into() })?,
                    None if slot == Slot::Scratch => plan.scratch.as_entire_buffer_binding(),
                    None => plan.steps.as_entire_buffer_binding(),
                };
                rest.push((slot as u32, buffer));
            }
            Ok(stage(kernel, pipeline, rest))
        };
        let stages = |operation: Operation| {
            operation.kernels(&plan.schema).iter().map(|&kernel| bind(operation, kernel)).collect()
        };
        let counted = buffers[Role::Count as usize].clone().zip(plan.pipeline(Kernel::Count));

        let mut binding = Self {
            operations: Operation::ALL.into_iter().map(stages).collect(),
            counter: counted.map(|(count, pipeline)| stage(Kernel::Count, pipeline, vec![(2, count)])),
            plan: plan.clone(),
            grids: grids(&plan.schema, plan.variant),
            summed_words: summed_words(&plan.schema),
            settings_buffer,
            extent,
            count: 0,
            max_iterations: 0,
        };
        binding.set_settings(&Settings::new())?;
        binding.set_count(capacity)?;
        Ok(binding)
    }

    /// When `solve` and `solve_warm` stop. Default: [`Settings::new`].
    ///
    /// # Errors
    /// [`Error::Invalid`] names a setting that is out of range.
    pub fn set_settings(&mut self, settings: &Settings) -> Result<(), Error> {
        settings.check()?;
        self.max_iterations = settings.max_iterations;
        let words = [settings.tolerance_for::<f32>() as f32, settings.max_iterations as f32];
        self.write(&self.settings_buffer, 0, &words.map(f32::to_bits))
    }

    /// The barrier parameter that `relax` moves to. Default: 0, for unsmoothed derivatives.
    ///
    /// # Errors
    /// [`Error::Invalid`] if it is negative or not finite.
    pub fn set_kappa(&mut self, kappa: f64) -> Result<(), Error> {
        check_kappa(kappa)?;
        let kappa = if kappa > 0.0 { (kappa as f32).max(f32::MIN_POSITIVE) } else { 0.0 };
        self.write(&self.settings_buffer, 8, &[kappa.to_bits()])
    }

    /// The number of problems, unless a [`Role::Count`] buffer gives it. Default: the capacity.
    ///
    /// # Errors
    /// [`Error::Limit`] if it is over the capacity.
    pub fn set_count(&mut self, count: usize) -> Result<(), Error> {
        Error::at_most("problems for the plan", count, self.plan.capacity)?;
        self.count = count;
        self.write(&self.extent, COUNT_AT, &[count as u32; 2])
    }

    fn write(&self, buffer: &wgpu::Buffer, offset: u64, words: &[u32]) -> Result<(), Error> {
        let gpu = &self.plan.gpu;
        gpu.guarded(|| {
            gpu.queue().write_buffer(buffer, offset, bytemuck::cast_slice(words));
            Ok(())
        })
    }

    /// Records a solve from a cold start: problems to solutions.
    pub fn solve(&self, recorder: &mut impl Recorder) -> Result<(), Error> {
        self.record(Operation::Solve, recorder)
    }

    /// Records a solve that starts from the `x`, `y` and `z` already in the solutions. A problem
    /// whose status there is `Unsolved`, as in a zeroed buffer, starts cold.
    pub fn solve_warm(&self, recorder: &mut impl Recorder) -> Result<(), Error> {
        self.record(Operation::SolveWarm, recorder)
    }

    /// Records the relaxation to kappa: problems and solutions to relaxed points.
    pub fn relax(&self, recorder: &mut impl Recorder) -> Result<(), Error> {
        self.record(Operation::Relax, recorder)
    }

    /// Records reverse mode, after [`relax`](Self::relax): cotangents to gradients.
    pub fn backward(&self, recorder: &mut impl Recorder) -> Result<(), Error> {
        self.record(Operation::Backward, recorder)
    }

    /// Records forward mode, after [`relax`](Self::relax): tangents to sensitivities.
    pub fn jvp(&self, recorder: &mut impl Recorder) -> Result<(), Error> {
        self.record(Operation::Jvp, recorder)
    }

    /// Records a count of the solutions' statuses, into a [`Tally`](super::Tally).
    pub fn tally(&self, recorder: &mut impl Recorder) -> Result<(), Error> {
        self.record(Operation::Tally, recorder)
    }

    pub(super) fn record(&self, operation: Operation, recorder: &mut impl Recorder) -> Result<(), Error> {
        let stages = self.operations[operation as usize].as_ref().map_err(Error::clone)?;
        recorder.in_pass(&|pass| {
            if let Some(counter) = &self.counter {
                pass.set_pipeline(&counter.pipeline);
                pass.set_bind_group(0, &counter.group, &[]);
                pass.dispatch_workgroups(1, 1, 1);
            }
            for stage in stages {
                pass.set_pipeline(&stage.pipeline);
                for index in 0..self.dispatches(stage.kernel) {
                    pass.set_bind_group(0, &stage.group, &[index as u32 * self.plan.spacing]);
                    self.dispatch(stage.kernel, pass);
                }
            }
        });
        Ok(())
    }

    /// How many bounded dispatches the longest run of a kernel takes.
    fn dispatches(&self, kernel: Kernel) -> usize {
        let Plan { variant, schema, .. } = &self.plan;
        match kernel {
            Kernel::Solve | Kernel::SolveWarm => (self.max_iterations as usize).div_ceil(variant.iterations),
            Kernel::Relax => (Tuning::F32.relax_iterations as usize).div_ceil(variant.iterations),
            Kernel::Sensitivity => schema.directions.div_ceil(variant.directions),
            _ => 1,
        }
    }

    fn dispatch(&self, kernel: Kernel, pass: &mut wgpu::ComputePass<'_>) {
        let mut direct = |groups: usize| {
            pass.dispatch_workgroups(groups.min(GRID_ROW) as u32, groups.div_ceil(GRID_ROW) as u32, 1);
        };
        let grid = match kernel {
            Kernel::Tally => return direct(1),
            Kernel::Sum => return direct(self.summed_words),
            Kernel::Gradient | Kernel::Tangent => 1,
            _ => 0,
        };
        if self.counter.is_some() {
            pass.dispatch_workgroups_indirect(&self.extent, 16 * grid as u64);
        } else {
            let (each, per_group) = self.grids[grid];
            direct((self.count * each).div_ceil(per_group));
        }
    }
}
