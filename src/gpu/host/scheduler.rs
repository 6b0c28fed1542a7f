//! Splits a batch into chunks that suit the device, keeps two of them in flight, and keeps their
//! buffers for later calls.

use std::{
    collections::VecDeque,
    ops::Range,
    sync::{Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use wgpu::WriteOnly;

use crate::{
    Backend, Error, Report,
    gpu::{
        Blueprint, Command, Gpu, Part,
        device::{Budget, BufferRanges, Instant, Submission, Transfer},
        generic::{Binding, Plan},
        table::Table,
        variant::Variant,
    },
    threads::Threads,
};

/// While the GPU works on one chunk, the host unpacks the one before and packs the next.
const IN_FLIGHT: usize = 2;
/// What is kept between calls: enough for a large batch's forward and backward passes, or for small
/// batches of many shapes.
const KEPT_CHUNKS: u64 = 2 * IN_FLIGHT as u64;
const KEPT_SETS: usize = 32;
/// The bytes that a thread packs or unpacks at a time. Fewer would not repay waking it.
const PIECE_BYTES: usize = 256 << 10;

/// One call's work.
pub(crate) struct Job {
    pub blueprint: Blueprint,
    pub commands: Vec<Command>,
    pub count: usize,
    /// The name and layout of each buffer that the host fills, and of each that it reads.
    pub inputs: Vec<(&'static str, Table)>,
    pub outputs: Vec<(&'static str, Table)>,
}

/// The host's side of a job's buffers, which are known by their index in the job.
pub(crate) trait Packer: Send + Sync {
    /// Writes what all problems share.
    fn pack_shared(&self, _input: usize, _table: &Table, _out: WriteOnly<'_, [u8]>) {}

    /// Writes the records of `problems`.
    fn pack(&self, input: usize, table: &Table, problems: Range<usize>, out: WriteOnly<'_, [u8]>);

    /// Reads the records of `problems`. Chunks come back in order.
    fn unpack(
        &mut self,
        output: usize,
        table: &Table,
        problems: Range<usize>,
        bytes: &[u8],
        threads: &Threads,
    ) -> Result<(), Error>;
}

/// The problems in a piece of a buffer that one thread packs or unpacks.
pub(crate) fn piece(table: &Table) -> usize {
    PIECE_BYTES.div_ceil(table.bytes_each().max(1) as usize)
}

/// Bytes that another thread may write. wgpu 30 leaves `Send` off its slices.
struct Output<'a>(WriteOnly<'a, [u8]>);

// SAFETY: a `WriteOnly` is the one reference to its bytes, as a `&mut [u8]` is. wgpu 31 declares the same.
unsafe impl Send for Output<'_> {}

impl Output<'_> {
    fn split_off(&mut self, len: usize) -> Option<Self> {
        self.0.split_off(..len).map(Self)
    }
}

/// Fills one input with a chunk's `problems`.
pub(super) fn pack(
    (packer, threads): (&dyn Packer, &Threads),
    input: usize,
    table: &Table,
    problems: Range<usize>,
    out: WriteOnly<'_, [u8]>,
) -> Result<(), Error> {
    let (head, rest) = out.split_at(4 * table.words(0));
    let mut rest = Output(rest);
    packer.pack_shared(input, table, head);
    let (len, each) = (piece(table), table.bytes_each() as usize);
    let pieces = problems.clone().step_by(len).map_while(|start| {
        let own = start..problems.end.min(start + len);
        Some((rest.split_off(own.len() * each)?, own))
    });
    threads.share(problems.len().div_ceil(len), pieces, |pieces| {
        pieces.for_each(|(out, own)| packer.pack(input, table, own, out.0));
        Ok(())
    })
}

/// All that one chunk needs on the device.
#[derive(Debug)]
struct ChunkBuffers {
    binding: Binding<()>,
    transfer: Transfer,
    bytes: u64,
    /// The count that the binding holds, with its blueprint's uniforms. A call like the last one need not write them.
    count: Option<usize>,
}

/// The buffers of recent calls, oldest first, and the threads that pack them.
#[derive(Debug)]
pub(crate) struct ChunkScheduler {
    idle: Mutex<Vec<ChunkBuffers>>,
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

impl ChunkScheduler {
    pub fn new(threads: Threads) -> Self {
        Self { idle: Mutex::default(), threads }
    }

    pub async fn run(&self, gpu: &Gpu, job: &Job, packer: &mut dyn Packer) -> Result<Report, Error> {
        let variants =
            job.blueprint.parts.iter().map(|part| part.recipe.variant(gpu)).collect::<Result<Vec<_>, _>>()?;
        let mut report = variants.last().map(|&variant| describe(gpu, variant)).unwrap_or_default();
        let mut chunk = job.chunk_len(gpu.target.budget, gpu.binding_limit(), &variants);

        let (mut in_flight, mut next) = (VecDeque::new(), 0);
        loop {
            while next < job.count && in_flight.len() < IN_FLIGHT {
                let capacity = job.count.next_power_of_two().min(chunk);
                let buffers = match self.take(gpu, job, capacity) {
                    Some(buffers) => Ok(buffers),
                    None => job.buffers(gpu, capacity, &variants, &mut report.compile_time).await,
                };
                let ChunkBuffers { mut binding, mut transfer, bytes, count } = match buffers {
                    // A small card, or one that others have filled, may still have room for less.
                    Err(Error::OutOfMemory(_)) if capacity > 1 => {
                        self.idle().clear();
                        chunk = capacity / 2;
                        continue;
                    }
                    buffers => buffers?,
                };
                let problems = next..job.count.min(next + chunk);
                next = problems.end;
                if count != Some(problems.len()) || binding.plan.blueprint != job.blueprint {
                    binding.plan.blueprint.clone_from(&job.blueprint);
                    binding.write_uniforms()?;
                    binding.set_count(problems.len())?;
                    transfer.follow_queue()?;
                }
                let submission =
                    job.submit(&binding, transfer, problems.clone(), (&*packer, &self.threads))?;
                in_flight.push_back((binding, submission, bytes, problems));
            }
            let Some((binding, submission, bytes, problems)) = in_flight.pop_front() else {
                return Ok(report);
            };
            let unpack = |index, bytes: &[u8]| {
                packer.unpack(index, &job.outputs[index].1, problems.clone(), bytes, &self.threads)
            };
            let (transfer, spent) = submission.finish(unpack).await?;
            report.device_time = report.device_time.zip(spent).map(|(total, spent)| total + spent);
            self.keep(gpu, ChunkBuffers { binding, transfer, bytes, count: Some(problems.len()) });
        }
    }

    /// Idle buffers that suit the job. Those that it has outgrown go, as do those of an earlier device.
    fn take(&self, gpu: &Gpu, job: &Job, capacity: usize) -> Option<ChunkBuffers> {
        let mut idle = self.idle();
        idle.retain(|ChunkBuffers { binding: Binding { plan, .. }, .. }| {
            plan.gpu.is(gpu) && (plan.capacity >= capacity || !plan.blueprint.serves(&job.blueprint))
        });
        let found = idle.iter().position(|buffers| buffers.binding.plan.blueprint.serves(&job.blueprint))?;
        Some(idle.remove(found))
    }

    fn keep(&self, gpu: &Gpu, buffers: ChunkBuffers) {
        let (mut idle, most) = (self.idle(), KEPT_CHUNKS * gpu.target.budget.chunk_bytes);
        idle.push(buffers);
        while idle.len() > KEPT_SETS || idle.iter().map(|buffers| buffers.bytes).sum::<u64>() > most {
            idle.remove(0);
        }
    }

    fn idle(&self) -> MutexGuard<'_, Vec<ChunkBuffers>> {
        self.idle.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Job {
    /// All the operations of a `part` that has no stages, in order.
    pub fn of_solver(
        part: Part,
        count: usize,
        inputs: Vec<(&'static str, Table)>,
        outputs: Vec<(&'static str, Table)>,
    ) -> Self {
        let (blueprint, commands) = Blueprint::in_order(part);
        Self { blueprint, commands, count, inputs, outputs }
    }

    /// The device memory that one problem, pair or world takes, given each part's variant.
    fn bytes_each(&self, variants: &[Variant]) -> u64 {
        let of_part = |(part, variant): (&Part, &Variant)| {
            let tables = part.recipe.tables().into_iter().map(|(_, table)| table.bytes_each());
            (tables.sum::<u64>() + variant.scratch_bytes(&part.recipe.schema)) * part.each as u64
        };
        let of_stages = self.blueprint.used().map(|(_, table)| table.bytes_each());
        self.blueprint.parts.iter().zip(variants).map(of_part).chain(of_stages).sum()
    }

    /// The problems in a chunk: enough to fill the device, if its memory allows that and its longest dispatch fits a
    /// submission. More would only delay the first submission.
    pub(in crate::gpu) fn chunk_len(
        &self,
        budget: Budget,
        binding_limit: u64,
        variants: &[Variant],
    ) -> usize {
        let (mut most, mut filling) =
            (budget.chunk_bytes.min(binding_limit / 2) / self.bytes_each(variants), 1);
        for (Part { recipe, each, settings, .. }, &variant) in self.blueprint.parts.iter().zip(variants) {
            for (_, kernel) in recipe.kernels() {
                let work = kernel.run(&recipe.schema, variant, settings.max_iterations).work;
                most = most.min(budget.submission_work / (work * *each as u64).max(1));
                filling = filling.max(if kernel.solves() {
                    budget.chunk_threads / (variant.lanes * each)
                } else {
                    1
                });
            }
        }
        most.clamp(1, filling as u64) as usize
    }

    async fn buffers(
        &self,
        gpu: &Gpu,
        capacity: usize,
        variants: &[Variant],
        compiling: &mut Duration,
    ) -> Result<ChunkBuffers, Error> {
        let before = *compiling;
        let plan = Plan::compile((), self.blueprint.clone(), gpu, capacity, compiling).await?;
        let mut ranges = BufferRanges::default();
        let mut buffer = |(name, table): &(&'static str, Table)| {
            if !ranges.has(name) {
                ranges.add(name, &gpu.storage(name, table.bytes(capacity))?);
            }
            Ok(ranges.get(name)?.buffer.clone())
        };
        let inputs = self.inputs.iter().map(&mut buffer).collect::<Result<_, Error>>()?;
        let outputs = self.outputs.iter().map(&mut buffer).collect::<Result<_, Error>>()?;
        let mut binding = plan.bind_ranges(ranges, &[])?;
        let mut transfer = Transfer::new(gpu, inputs, outputs, compiling).await?;
        if *compiling > before {
            transfer = finish_compiling(&mut binding, transfer, compiling).await?;
        }
        Ok(ChunkBuffers {
            binding,
            transfer,
            bytes: self.bytes_each(variants) * capacity as u64,
            count: None,
        })
    }

    fn submit(
        &self,
        binding: &Binding<()>,
        transfer: Transfer,
        problems: Range<usize>,
        packers: (&dyn Packer, &Threads),
    ) -> Result<Submission, Error> {
        let sizes = [&self.inputs, &self.outputs]
            .map(|tables| tables.iter().map(|(_, table)| table.bytes(problems.len())).collect());
        let dispatches = binding.dispatches(&self.commands)?;
        transfer.submit(
            sizes,
            |index, out| pack(packers, index, &self.inputs[index].1, problems.clone(), out),
            &dispatches,
        )
    }
}

/// Runs each kernel on no problems, and counts that as `compiling`.
async fn finish_compiling(
    binding: &mut Binding<()>,
    mut transfer: Transfer,
    compiling: &mut Duration,
) -> Result<Transfer, Error> {
    let start = Instant::now();
    binding.set_count(0)?;
    transfer.follow_queue()?;
    let kernels: Vec<_> = binding.batches.iter().flat_map(|batch| batch.each_kernel()).collect();
    let submission = transfer.submit(Default::default(), |_, _| Ok(()), &kernels)?;
    let (transfer, _) = submission.finish(|_, _| Ok(())).await?;
    *compiling += start.elapsed();
    Ok(transfer)
}
