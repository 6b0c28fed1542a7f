//! Splits a batch into chunks, and hands them to threads.

mod derivatives;
mod kernels;
mod parts;
mod schedule;
mod workspace;

use std::{fmt::Write, ops::Range};

use self::{
    derivatives::DerivativeChunk,
    kernels::{Kernels, Outcome},
    workspace::{Workspace, Workspaces},
};
use super::{
    method::{Limits, SolutionChunk},
    simd::{InstructionSet, MAX_WIDTH},
};
use crate::{
    Array, Backend, Batch, Error, Gradients, Kappa, Real, Report, Sensitivities, Settings, Shape, Solution,
    derivative::{CotangentViews, Relaxation, TangentViews},
    memory::refill,
    range::{MOST_ROWS, MOST_VARIABLES},
    threads::Threads,
};

/// A lane keeps its problem's place in the chunk as a float, which must be exact.
const MAX_CHUNK: usize = 1 << 20;
/// The problems of a chunk are sorted by their shapes, and a shorter one has few of each.
const SHORT_CHUNK: usize = 256;
/// The gradient of a shared array is summed in this many chunks whatever the thread count, so that
/// the order is always the same.
const SUMMED_CHUNKS: usize = 32;

#[derive(Debug)]
pub(crate) struct Cpu {
    instructions: InstructionSet,
    pub threads: Threads,
    workspaces: Workspaces,
}

impl Cpu {
    pub fn new(threads: Threads) -> Result<Self, Error> {
        Ok(Self { instructions: InstructionSet::choose()?, threads, workspaces: Workspaces::default() })
    }

    pub fn check(shape: Shape) -> Outcome {
        Error::at_most("variables for the CPU", shape.variables, MOST_VARIABLES)?;
        Error::at_most("rows for the CPU", shape.rows(), MOST_ROWS)
    }

    pub fn solve<T: Real>(
        &self,
        batch: &Batch<'_, T>,
        settings: &Settings,
        out: &mut Solution<T>,
    ) -> Outcome {
        let limits = Limits::new::<T>(settings);
        let kernel = Kernels::<T>::get()?.solve;
        self.fill_solution(batch, out, |chunk, out, workspace| {
            kernel(self.instructions.level, batch, limits, chunk, (out, workspace))
        })?;
        // The lanes find a lone triangle as they load it, which spares a pass over the batch.
        batch.refuse_lone_triangle_among(&out.status)
    }

    pub fn relax<T: Real>(&self, job: &Relaxation<'_, T>, out: &mut Solution<T>) -> Outcome {
        let kernel = Kernels::<T>::get()?.relax;
        self.fill_solution(&job.batch, out, |chunk, out, workspace| {
            kernel(self.instructions.level, job, chunk, (out, workspace))
        })
    }

    fn fill_solution<T: Real>(
        &self,
        batch: &Batch<'_, T>,
        solution: &mut Solution<T>,
        work: impl Fn(Range<usize>, &mut SolutionChunk<'_, T>, &mut Workspace) -> Outcome + Sync,
    ) -> Outcome {
        solution.resize(batch)?;
        let len = chunk_len(batch, self.chunks(batch));
        self.run(batch.count, len, SolutionChunk::split(solution, batch.parts(), len), work)?;
        self.describe(&mut solution.report);
        Ok(())
    }

    pub fn solve_and_backward<T: Real>(
        &self,
        batch: &Batch<'_, T>,
        (settings, kappa): (&Settings, Kappa),
        seeds: &CotangentViews<'_, T>,
        solution: &mut Solution<T>,
        gradients: &mut Gradients<T>,
    ) -> Outcome {
        self.solve(batch, settings, solution)?;
        self.backward(&Relaxation::new(batch, (&*solution).into(), kappa)?, seeds, gradients)
    }

    pub fn backward<T: Real>(
        &self,
        job: &Relaxation<'_, T>,
        seeds: &CotangentViews<'_, T>,
        gradients: &mut Gradients<T>,
    ) -> Outcome {
        let batch = &job.batch;
        gradients.resize(batch, seeds)?;
        let len =
            chunk_len(batch, if seeds.summed.contains(&true) { SUMMED_CHUNKS } else { self.chunks(batch) });
        let mut partial_sums = std::mem::take(&mut gradients.partial_sums.0);
        let mut rest = Array::map(|_| (&mut [][..], 0));
        for (index, (gradient, sums)) in gradients.arrays.iter_mut().zip(&mut partial_sums).enumerate() {
            let each = seeds.directions * batch.shape.len(Array::ALL[index]);
            rest[index] = if seeds.summed[index] {
                refill(sums, T::default(), batch.count.div_ceil(len) * gradient.len())?;
                (sums, each)
            } else {
                sums.clear();
                (gradient, len * each)
            };
        }
        let chunks = DerivativeChunk::split(rest, gradients.status.chunks_mut(len));
        let kernel = Kernels::<T>::get()?.backward;
        self.run(batch.count, len, chunks, |chunk, out, workspace| {
            kernel(self.instructions.level, job, seeds, chunk, (out, workspace))
        })?;
        for (gradient, sums) in gradients.arrays.iter_mut().zip(&partial_sums) {
            for (index, &part) in sums.iter().enumerate() {
                let len = gradient.len();
                gradient[index % len] += part;
            }
        }
        gradients.partial_sums.0 = partial_sums;
        self.describe(&mut gradients.report);
        Ok(())
    }

    pub fn jvp<T: Real>(
        &self,
        job: &Relaxation<'_, T>,
        tangents: &TangentViews<'_, T>,
        result: &mut Sensitivities<T>,
    ) -> Outcome {
        *result = Sensitivities::unsolved(&job.batch, tangents.directions)?;
        let (count, len, widths) =
            (job.batch.count, chunk_len(&job.batch, self.chunks(&job.batch)), job.batch.parts());
        let (parts, status) = result.parts();
        let mut rest = Array::map(|_| (&mut [][..], 0));
        for (array, values, width) in itertools::izip!(Array::BESIDE_PARTS, parts, widths) {
            rest[array as usize] = (values, len * tangents.directions * width);
        }
        let chunks = DerivativeChunk::split(rest, status.chunks_mut(len));
        let kernel = Kernels::<T>::get()?.jvp;
        self.run(count, len, chunks, |chunk, out, workspace| {
            kernel(self.instructions.level, job, tangents, chunk, (out, workspace))
        })?;
        self.describe(&mut result.report);
        Ok(())
    }

    /// Calls `work` on each chunk of `len` problems with its part of the output.
    fn run<C>(
        &self,
        count: usize,
        len: usize,
        chunks: impl Iterator<Item = C> + Send,
        work: impl Fn(Range<usize>, &mut C, &mut Workspace) -> Outcome + Sync,
    ) -> Outcome {
        self.threads.share(count.div_ceil(len), chunks.enumerate(), |mut chunks| {
            self.workspaces.lend(|workspace| {
                (&mut chunks).try_for_each(|(index, mut out)| {
                    work(index * len..count.min((index + 1) * len), &mut out, workspace)
                })
            })
        })
    }

    /// Enough chunks to keep every thread busy to the end, unless they would be too short to fill the lanes.
    fn chunks<T>(&self, batch: &Batch<'_, T>) -> usize {
        match self.threads.count() {
            1 => 1,
            threads => threads * (batch.count / (threads * SHORT_CHUNK)).clamp(1, 8),
        }
    }

    /// Rewrites a report, in its own memory.
    fn describe(&self, report: &mut Report) {
        let (threads, mut adapter) = (self.threads.count(), std::mem::take(&mut report.adapter));
        adapter.clear();
        _ = write!(
            adapter,
            "CPU ({}, {threads} thread{})",
            self.instructions.name,
            if threads == 1 { "" } else { "s" }
        );
        *report = Report { backend: Backend::Cpu, adapter, ..Report::default() };
    }
}

/// The problems in each of about `chunks` chunks: whole groups, and enough work to repay a thread.
fn chunk_len<T>(batch: &Batch<'_, T>, chunks: usize) -> usize {
    let entries = batch.shape.variables * (batch.shape.variables + batch.shape.rows());
    batch.count.div_ceil(chunks).max(32_768 / entries).clamp(1, MAX_CHUNK).next_multiple_of(MAX_WIDTH)
}
