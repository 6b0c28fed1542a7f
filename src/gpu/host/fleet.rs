//! Splits a batch into parts that suit the device, keeps two of them in flight, and keeps their
//! buffers for later calls.

use std::{
    collections::VecDeque,
    ops::Range,
    sync::{Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use wgpu::WriteOnly;

use crate::{
    Backend, Error, Report, Settings,
    gpu::{
        Binding, Gpu,
        device::{Budget, Ferry, Instant, Slots, Trip},
        plan::Recipe,
        table::Table,
        variant::Variant,
    },
    threads::Threads,
};

/// While the GPU works on one part, the host unpacks the one before and packs the next.
const IN_FLIGHT: usize = 2;
/// What is kept between calls: enough for a large batch's forward and backward passes, or for small
/// batches of many shapes.
const KEPT_PARTS: u64 = 2 * IN_FLIGHT as u64;
const KEPT_RIGS: usize = 32;
/// The bytes that a thread packs or unpacks at a time. Fewer would not repay waking it.
const PIECE_BYTES: usize = 256 << 10;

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
pub(crate) trait Cargo: Sync {
    /// Writes what all problems share.
    fn pack_shared(&self, _input: usize, _table: &Table, _out: WriteOnly<'_, [u8]>) {}

    /// Writes the records of `problems`, which are some of the part that starts at `first`.
    fn pack(
        &self,
        input: usize,
        table: &Table,
        problems: Range<usize>,
        first: usize,
        out: WriteOnly<'_, [u8]>,
    );

    /// Reads the records of `problems`. Parts come back in order.
    fn unpack(
        &mut self,
        output: usize,
        table: &Table,
        problems: Range<usize>,
        bytes: &[u8],
        threads: &Threads,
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

/// The problems in a piece of a buffer that one thread packs or unpacks.
pub(crate) fn piece(table: &Table) -> usize {
    PIECE_BYTES.div_ceil(table.bytes_each().max(1) as usize)
}

/// Fills one input with a part's `problems`.
pub(super) fn pack(
    (cargo, threads): (&impl Cargo, &Threads),
    input: usize,
    table: &Table,
    problems: Range<usize>,
    out: WriteOnly<'_, [u8]>,
) -> Result<(), Error> {
    let (head, mut rest) = out.split_at(4 * table.words(0));
    cargo.pack_shared(input, table, head);
    let (len, each) = (piece(table), table.bytes_each() as usize);
    let pieces = problems.clone().step_by(len).map_while(|start| {
        let own = start..problems.end.min(start + len);
        Some((rest.split_off(..own.len() * each)?, own))
    });
    threads.share(problems.len().div_ceil(len), pieces, |pieces| {
        pieces.for_each(|(out, own)| cargo.pack(input, table, own, problems.start, out));
        Ok(())
    })
}

/// A binding's settings, kappa, parameters and count.
type Uniforms = (Settings, f64, Option<[f32; 4]>, usize);

/// All that one part needs on the device.
#[derive(Debug)]
struct Rig {
    binding: Binding,
    ferry: Ferry,
    bytes: u64,
    /// What the binding holds already, so that a call like the last one need not write it.
    uniforms: Option<Uniforms>,
}

/// The rigs of recent calls, oldest first, and the threads that pack them.
#[derive(Debug)]
pub(crate) struct Fleet {
    idle: Mutex<Vec<Rig>>,
    pub threads: Threads,
}

/// The report of a call that has yet to spend any time.
pub(super) fn describe(gpu: &Gpu, variant: Variant) -> Report {
    let timed = gpu.device().features().contains(wgpu::Features::TIMESTAMP_QUERY);
    Report {
        backend: Backend::Gpu,
        layout: Some(variant.layout()),
        layout_reason: Some(variant.reason),
        lanes: Some(variant.lanes),
        adapter: gpu.name(),
        software_adapter: gpu.target.software,
        device_time: timed.then_some(Duration::ZERO),
        ..Report::default()
    }
}

impl Fleet {
    pub fn new(threads: Threads) -> Self {
        Self { idle: Mutex::default(), threads }
    }

    pub async fn run(&self, gpu: &Gpu, job: &Job, cargo: &mut impl Cargo) -> Result<Report, Error> {
        let variant = job.recipe.variant(gpu)?;
        let mut report = describe(gpu, variant);
        let scratch = cargo.scratch();
        let mut part = job.part(gpu.target.budget, gpu.binding_limit(), variant, &scratch);

        let (mut flights, mut next) = (VecDeque::new(), 0);
        loop {
            while next < job.count && flights.len() < IN_FLIGHT {
                let capacity = job.count.next_power_of_two().min(part);
                let rig = match self.take(gpu, job, capacity) {
                    Some(rig) => Ok(rig),
                    None => job.rig(gpu, capacity, &scratch, &mut report.compile_time).await,
                };
                let Rig { mut binding, mut ferry, bytes, uniforms } = match rig {
                    // A small card, or one that others have filled, may still have room for less.
                    Err(Error::OutOfMemory(_)) if capacity > 1 => {
                        self.idle().clear();
                        part = capacity / 2;
                        continue;
                    }
                    rig => rig?,
                };
                let problems = next..job.count.min(next + part);
                next = problems.end;
                let wanted = (job.settings, job.kappa, cargo.parameters(), problems.len());
                if uniforms != Some(wanted) {
                    set_uniforms(&mut binding, wanted)?;
                    ferry.follow_queue()?;
                }
                let trip = job.launch(&binding, ferry, problems.clone(), (cargo, &self.threads))?;
                flights.push_back((binding, trip, bytes, wanted, problems));
            }
            let Some((binding, trip, bytes, uniforms, problems)) = flights.pop_front() else {
                return Ok(report);
            };
            let unpack = |index, bytes: &[u8]| {
                cargo.unpack(index, &job.outputs[index].1, problems.clone(), bytes, &self.threads)
            };
            let (ferry, spent) = trip.land(unpack).await?;
            report.device_time = report.device_time.zip(spent).map(|(total, spent)| total + spent);
            self.keep(gpu, Rig { binding, ferry, bytes, uniforms: Some(uniforms) });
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

    fn keep(&self, gpu: &Gpu, rig: Rig) {
        let (mut idle, most) = (self.idle(), KEPT_PARTS * gpu.target.budget.part_bytes);
        idle.push(rig);
        while idle.len() > KEPT_RIGS || idle.iter().map(|rig| rig.bytes).sum::<u64>() > most {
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

    /// The problems in a part: enough to fill the device, if its memory allows that and its longest dispatch fits a
    /// submission. More would only delay the first submission.
    pub(in crate::gpu) fn part(
        &self,
        budget: Budget,
        binding_limit: u64,
        variant: Variant,
        scratch: &[(&'static str, Table)],
    ) -> usize {
        let kernels = self.recipe.kernels().into_iter();
        let runs =
            kernels.map(|(_, kernel)| kernel.run(&self.recipe.schema, variant, self.settings.max_iterations));
        let by_work = budget.submission_work / runs.fold(1, |most, run| most.max(run.work));
        let by_memory = budget.part_bytes.min(binding_limit / 2) / self.bytes_each(scratch);
        by_work.min(by_memory).clamp(1, (budget.part_threads / variant.lanes) as u64) as usize
    }

    async fn rig(
        &self,
        gpu: &Gpu,
        capacity: usize,
        scratch: &[(&'static str, Table)],
        compiling: &mut Duration,
    ) -> Result<Rig, Error> {
        let before = *compiling;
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
        let mut binding = plan.furnish(slots)?;
        let mut ferry = Ferry::new(gpu, inputs, outputs, compiling).await?;
        if *compiling > before {
            ferry = finish_compiling(&mut binding, ferry, compiling).await?;
        }
        Ok(Rig { binding, ferry, bytes: self.bytes_each(scratch) * capacity as u64, uniforms: None })
    }

    fn launch(
        &self,
        binding: &Binding,
        ferry: Ferry,
        problems: Range<usize>,
        packers: (&impl Cargo, &Threads),
    ) -> Result<Trip, Error> {
        let sizes = [&self.inputs, &self.outputs]
            .map(|tables| tables.iter().map(|(_, table)| table.bytes(problems.len())).collect());
        let dispatches = binding.dispatches(&self.recipe.operations)?;
        ferry.launch(
            sizes,
            |index, out| pack(packers, index, &self.inputs[index].1, problems.clone(), out),
            &dispatches,
        )
    }
}

fn set_uniforms(binding: &mut Binding, (settings, kappa, parameters, count): Uniforms) -> Result<(), Error> {
    binding.set_settings(&settings)?;
    binding.set_kappa(kappa)?;
    parameters.map_or(Ok(()), |parameters| binding.set_parameters(parameters))?;
    binding.set_count(count)
}

/// Runs each kernel on no problems, and counts that as `compiling`.
async fn finish_compiling(
    binding: &mut Binding,
    mut ferry: Ferry,
    compiling: &mut Duration,
) -> Result<Ferry, Error> {
    let start = Instant::now();
    binding.set_count(0)?;
    ferry.follow_queue()?;
    let trip = ferry.launch(Default::default(), |_, _| Ok(()), &binding.each_kernel())?;
    let (ferry, _) = trip.land(|_, _| Ok(())).await?;
    *compiling += start.elapsed();
    Ok(ferry)
}
