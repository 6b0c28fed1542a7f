//! Splits a batch into parts that suit the device, keeps two of them in flight, and keeps their
//! buffers for later calls.

use std::{
    collections::VecDeque,
    ops::Range,
    sync::{Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use crate::{
    Backend, Error, Report, Settings,
    gpu::{
        Binding, Gpu,
        device::{Ferry, Slots, Trip},
        plan::{MAX_CAPACITY, Recipe},
        table::Table,
        variant::Variant,
    },
};

/// The device memory for one part of a batch: enough to fill a large GPU with tiny problems.
const PART_BYTES: u64 = 48 << 20;
/// While the GPU works on one part, the host unpacks the one before and packs the next.
const IN_FLIGHT: usize = 2;
/// What is kept between calls: enough for a large batch's forward and backward passes, or for small
/// batches of many shapes.
const KEPT_BYTES: u64 = 2 * IN_FLIGHT as u64 * PART_BYTES;
const KEPT_RIGS: usize = 32;

/// One call's work: the recipe's operations, in order.
pub(crate) struct Job {
    pub recipe: Recipe,
    pub count: usize,
    pub settings: Settings,
    pub kappa: f64,
    /// The name and layout of each buffer that the host fills, and of each that it reads.
    pub inputs: Vec<(&'static str, Table)>,
    pub outputs: Vec<(&'static str, Table)>,
}

/// The host's side of a job's buffers, which are known by their index in the job.
pub(crate) trait Cargo {
    /// Writes the records of `problems`.
    fn pack(&self, input: usize, table: &Table, problems: Range<usize>, out: wgpu::WriteOnly<'_, [u8]>);

    /// Reads the records of `problems`. Parts come back in order.
    fn unpack(
        &mut self,
        output: usize,
        table: &Table,
        problems: Range<usize>,
        bytes: &[u8],
    ) -> Result<(), Error>;

    /// The name and layout of each buffer that only the job's stages use. They follow from its recipe.
    fn scratch(&self) -> Vec<(&'static str, Table)> {
        Vec::new()
    }

    /// As [`Binding::set_parameters`].
    fn parameters(&self) -> Option<[f32; 4]> {
        None
    }
}

/// All that one part needs on the device.
#[derive(Debug)]
struct Rig {
    binding: Binding,
    ferry: Ferry,
    bytes: u64,
}

/// The rigs of recent calls, oldest first.
#[derive(Debug, Default)]
pub(crate) struct Fleet {
    idle: Mutex<Vec<Rig>>,
}

/// The report of a call that has yet to spend any time.
pub(super) fn describe(gpu: &Gpu, variant: Variant) -> Report {
    let timed = gpu.device().features().contains(wgpu::Features::TIMESTAMP_QUERY);
    Report {
        backend: Backend::Gpu,
        layout: Some(variant.layout()),
        layout_reason: Some(variant.reason),
        lanes: Some(variant.lanes),
        adapter: gpu.device().adapter_info().name,
        software_adapter: gpu.target.software,
        device_time: timed.then_some(Duration::ZERO),
        ..Report::default()
    }
}

impl Fleet {
    pub async fn run(&self, gpu: &Gpu, job: &Job, cargo: &mut impl Cargo) -> Result<Report, Error> {
        let variant = job.recipe.variant(gpu)?;
        let mut report = describe(gpu, variant);
        let scratch = cargo.scratch();
        let bytes_each = job.bytes_each(&scratch);
        let part = job.part(gpu, variant, bytes_each);
        let capacity = job.count.next_power_of_two().min(part);

        let (mut flights, mut next) = (VecDeque::new(), 0);
        loop {
            while next < job.count && flights.len() < IN_FLIGHT {
                let Rig { mut binding, ferry, bytes } = match self.take(gpu, job, capacity) {
                    Some(rig) => rig,
                    None => job.rig(gpu, capacity, &scratch, &mut report.compile_time).await?,
                };
                let problems = next..job.count.min(next + part);
                next = problems.end;
                let trip = job.launch(&mut binding, ferry, problems.clone(), cargo)?;
                flights.push_back((binding, trip, bytes, problems));
            }
            let Some((binding, trip, bytes, problems)) = flights.pop_front() else { return Ok(report) };
            let unpack =
                |index, bytes: &[u8]| cargo.unpack(index, &job.outputs[index].1, problems.clone(), bytes);
            let (ferry, spent) = trip.land(unpack).await?;
            report.device_time = report.device_time.zip(spent).map(|(total, spent)| total + spent);
            self.keep(Rig { binding, ferry, bytes });
        }
    }

    /// An idle rig that suits the job. Those that it has outgrown go, as do those of an earlier device.
    fn take(&self, gpu: &Gpu, job: &Job, capacity: usize) -> Option<Rig> {
        let mut idle = self.idle();
        idle.retain(|Rig { binding: Binding { plan, .. }, .. }| {
            plan.gpu.is(gpu) && (plan.capacity >= capacity || plan.recipe != job.recipe)
        });
        let found = idle.iter().position(|rig| rig.binding.plan.recipe == job.recipe)?;
        Some(idle.remove(found))
    }

    fn keep(&self, rig: Rig) {
        let mut idle = self.idle();
        idle.push(rig);
        while idle.len() > KEPT_RIGS || idle.iter().map(|rig| rig.bytes).sum::<u64>() > KEPT_BYTES {
            idle.remove(0);
        }
    }

    fn idle(&self) -> MutexGuard<'_, Vec<Rig>> {
        self.idle.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Job {
    /// The device memory that one problem takes.
    fn bytes_each(&self, scratch: &[(&'static str, Table)]) -> u64 {
        let mut tables = [&self.recipe.tables(), &self.inputs, &self.outputs, scratch].concat();
        tables.sort_by_key(|(name, _)| *name);
        tables.dedup_by_key(|(name, _)| *name);
        tables.iter().map(|(_, table)| table.bytes_each()).sum()
    }

    /// The most problems in a part: its memory is bounded, and its longest dispatch fits a submission.
    fn part(&self, gpu: &Gpu, variant: Variant, bytes_each: u64) -> usize {
        let kernels = self.recipe.kernels().into_iter();
        let runs =
            kernels.map(|(_, kernel)| kernel.run(&self.recipe.schema, variant, self.settings.max_iterations));
        let by_work = gpu.target.submission_work / runs.fold(1, |most, run| most.max(run.work));
        let by_memory = PART_BYTES.min(gpu.binding_limit() / 2) / bytes_each;
        by_work.min(by_memory).clamp(1, MAX_CAPACITY as u64) as usize
    }

    async fn rig(
        &self,
        gpu: &Gpu,
        capacity: usize,
        scratch: &[(&'static str, Table)],
        compiling: &mut Duration,
    ) -> Result<Rig, Error> {
        let plan = self.recipe.clone().build(gpu, capacity, compiling).await?;
        let mut slots = Slots::default();
        let mut buffer = |(name, table): &(&'static str, Table)| {
            if !slots.has(name) {
                slots.add(name, &gpu.storage(name, table.bytes(capacity))?);
            }
            Ok(slots.get(name)?.buffer.clone())
        };
        let inputs = self.inputs.iter().map(&mut buffer).collect::<Result<_, Error>>()?;
        let outputs = self.outputs.iter().map(&mut buffer).collect::<Result<_, Error>>()?;
        scratch.iter().try_for_each(|table| buffer(table).map(drop))?;
        let binding = plan.furnish(slots)?;
        let ferry = Ferry::new(gpu, inputs, outputs, compiling).await?;
        Ok(Rig { binding, ferry, bytes: self.bytes_each(scratch) * capacity as u64 })
    }

    fn launch(
        &self,
        binding: &mut Binding,
        ferry: Ferry,
        problems: Range<usize>,
        cargo: &impl Cargo,
    ) -> Result<Trip, Error> {
        binding.set_settings(&self.settings)?;
        binding.set_kappa(self.kappa)?;
        cargo.parameters().map_or(Ok(()), |parameters| binding.set_parameters(parameters))?;
        binding.set_count(problems.len())?;
        let sizes = [&self.inputs, &self.outputs]
            .map(|tables| tables.iter().map(|(_, table)| table.bytes(problems.len())).collect());
        let dispatches = binding.dispatches(&self.recipe.operations)?;
        ferry.launch(
            sizes,
            |index, out| cargo.pack(index, &self.inputs[index].1, problems.clone(), out),
            &dispatches,
        )
    }
}
