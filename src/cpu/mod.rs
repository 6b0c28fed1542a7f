//! The CPU backend: one problem to a SIMD lane, one chunk of the batch to a thread.

mod ahead;
mod certificate;
mod cholesky;
mod gradient;
mod gram;
mod group;
mod iterate;
mod kkt;
mod lanes;
mod matrix;
mod measure;
mod output;
mod relax;
mod scaling;
mod schedule;
mod sensitivity;
mod start;
mod tangent;
mod transpose;

use std::ops::Range;

use fearless_simd::Level;
use rayon::prelude::*;

use self::{
    gradient::GradientChunk,
    iterate::Limits,
    lanes::{MAX_WIDTH, On},
    output::{SolutionChunk, cut},
    tangent::SensitivityChunk,
};
use crate::{
    Array, Backend, Batch, Error, Gradients, Real, Report, Sensitivities, Settings, Shape, Solution,
    derivative::{CotangentViews, Relaxation, TangentViews},
    memory::zeros,
};

const MAX_VARIABLES: usize = 256;
const MAX_ROWS: usize = 4096;
/// A lane keeps its problem's place in the chunk as a float, which must be exact.
const MAX_CHUNK: usize = 1 << 20;
/// The gradient of a shared array is summed in this many chunks whatever the thread count, so that
/// the order is always the same.
const SUMMED_CHUNKS: usize = 32;

type Outcome = Result<(), Error>;

/// `fearless_simd::dispatch`, less SSE4.2, which would gain little over SSE2 for its compile time.
#[cfg(target_arch = "x86_64")]
macro_rules! dispatch {
    ($level:expr, $simd:ident => $work:expr) => {
        dispatch!(@try $level, $simd, $work, as_avx512 as_avx2 as_sse2)
    };
    (@try $level:expr, $simd:ident, $work:expr, $($set:ident)*) => {
        $(if let Some($simd) = $level.$set() {
            fearless_simd::Simd::vectorize($simd, #[inline(always)] || $work)
        } else)* {
            Err(Error::invalid("backend", "this processor has no SSE2"))
        }
    };
}
#[cfg(not(target_arch = "x86_64"))]
use fearless_simd::dispatch;

/// The work on one chunk, for one precision and every instruction set.
#[derive(Debug)]
#[allow(clippy::type_complexity, reason = "each signature is written once")]
pub struct Kernels<T> {
    solve: fn(Level, &Batch<'_, T>, Range<usize>, Limits, &mut SolutionChunk<'_, T>) -> Outcome,
    relax: fn(Level, &Relaxation<'_, T>, Range<usize>, &mut SolutionChunk<'_, T>) -> Outcome,
    backward: fn(
        Level,
        &Relaxation<'_, T>,
        &CotangentViews<'_, T>,
        Range<usize>,
        &mut GradientChunk<'_, T>,
    ) -> Outcome,
    jvp: fn(
        Level,
        &Relaxation<'_, T>,
        &TangentViews<'_, T>,
        Range<usize>,
        &mut SensitivityChunk<'_, T>,
    ) -> Outcome,
}

impl<T: Real> Kernels<T> {
    pub(crate) fn new() -> Self {
        Self {
            solve: |level, batch, chunk, limits, out| dispatch!(level, simd => schedule::solve::<On<_, T>>(simd, batch, chunk, limits, out)),
            relax: |level, job, chunk, out| dispatch!(level, simd => relax::relax::<On<_, T>>(simd, job, chunk, out)),
            backward: |level, job, seeds, chunk, out| dispatch!(level, simd => gradient::backward::<On<_, T>>(simd, job, seeds, chunk, out)),
            jvp: |level, job, tangents, chunk, out| dispatch!(level, simd => tangent::jvp::<On<_, T>>(simd, job, tangents, chunk, out)),
        }
    }
}

#[derive(Debug)]
pub(crate) struct Cpu {
    level: Level,
    threads: Threads,
}

#[derive(Debug)]
enum Threads {
    Caller,
    /// The pool that the caller is in, or else rayon's global one.
    Ambient,
    Own(rayon::ThreadPool),
}

impl Cpu {
    pub fn new(threads: Option<usize>) -> Result<Self, Error> {
        let threads = match threads {
            None => Threads::Ambient,
            Some(1) => Threads::Caller,
            Some(count @ 2..=1024) => {
                let pool = rayon::ThreadPoolBuilder::new().num_threads(count).build();
                Threads::Own(pool.map_err(|error| Error::invalid("threads", error.to_string()))?)
            }
            Some(count) => return Err(Error::invalid("threads", format!("{count} is not from 1 to 1024"))),
        };
        Ok(Self { level: Level::new(), threads })
    }

    pub fn check(shape: Shape) -> Outcome {
        Error::at_most("variables for the CPU", shape.variables, MAX_VARIABLES)?;
        Error::at_most("rows for the CPU", shape.rows(), MAX_ROWS)
    }

    pub fn solve<T: Real>(&self, batch: &Batch<'_, T>, settings: &Settings) -> Result<Solution<T>, Error> {
        let limits = Limits {
            tolerance: settings.tolerance_for::<T>(),
            max_iterations: settings.max_iterations.into(),
        };
        let kernel = T::cpu_kernels().solve;
        self.fill_solution(batch, |chunk, out| kernel(self.level, batch, chunk, limits, out))
    }

    pub fn relax<T: Real>(&self, job: &Relaxation<'_, T>) -> Result<Solution<T>, Error> {
        let kernel = T::cpu_kernels().relax;
        self.fill_solution(&job.batch, |chunk, out| kernel(self.level, job, chunk, out))
    }

    fn fill_solution<T: Real>(
        &self,
        batch: &Batch<'_, T>,
        work: impl Fn(Range<usize>, &mut SolutionChunk<'_, T>) -> Outcome + Sync,
    ) -> Result<Solution<T>, Error> {
        let mut solution = Solution::unsolved(batch.shape, batch.count)?;
        let len = chunk_len(batch, self.chunks());
        self.run(batch.count, len, SolutionChunk::split(&mut solution, batch.shape, len).collect(), work)?;
        solution.report = self.report();
        Ok(solution)
    }

    pub fn backward<T: Real>(
        &self,
        job: &Relaxation<'_, T>,
        seeds: &CotangentViews<'_, T>,
    ) -> Result<Gradients<T>, Error> {
        let batch = &job.batch;
        let mut gradients = Gradients::unsolved(batch.shape, batch.count, seeds)?;
        let len = chunk_len(batch, if seeds.summed.contains(&true) { SUMMED_CHUNKS } else { self.chunks() });
        let mut partial_sums = Array::map(|_| Vec::new());
        let mut rest = Array::map(|_| (&mut [][..], 0));
        for (index, (gradient, sums)) in gradients.arrays.iter_mut().zip(&mut partial_sums).enumerate() {
            let each = seeds.directions * batch.shape.len(Array::ALL[index]);
            rest[index] = if seeds.summed[index] {
                *sums = zeros(batch.count.div_ceil(len), gradient.len())?;
                (sums, each)
            } else {
                (gradient, len * each)
            };
        }
        let chunks = gradients.status.chunks_mut(len).map(|status| GradientChunk {
            arrays: rest.each_mut().map(|(rest, each)| cut(rest, *each)),
            status,
        });
        let kernel = T::cpu_kernels().backward;
        self.run(batch.count, len, chunks.collect(), |chunk, out| {
            kernel(self.level, job, seeds, chunk, out)
        })?;
        for (gradient, sums) in gradients.arrays.iter_mut().zip(&partial_sums) {
            for (index, &part) in sums.iter().enumerate() {
                let len = gradient.len();
                gradient[index % len] += part;
            }
        }
        gradients.report = self.report();
        Ok(gradients)
    }

    pub fn jvp<T: Real>(
        &self,
        job: &Relaxation<'_, T>,
        tangents: &TangentViews<'_, T>,
    ) -> Result<Sensitivities<T>, Error> {
        let Batch { shape, count, .. } = job.batch;
        let mut result = Sensitivities::unsolved(shape, count, tangents.directions)?;
        let len = chunk_len(&job.batch, self.chunks());
        let mut rest = [
            (&mut result.x[..], shape.variables),
            (&mut result.y[..], shape.equalities),
            (&mut result.z[..], shape.inequalities),
        ];
        let chunks = result.status.chunks_mut(len).map(|status| SensitivityChunk {
            arrays: rest.each_mut().map(|(rest, each)| cut(rest, len * tangents.directions * *each)),
            status,
        });
        let kernel = T::cpu_kernels().jvp;
        self.run(count, len, chunks.collect(), |chunk, out| kernel(self.level, job, tangents, chunk, out))?;
        result.report = self.report();
        Ok(result)
    }

    /// Calls `work` on each chunk of `len` problems with its part of the output.
    fn run<C: Send>(
        &self,
        count: usize,
        len: usize,
        mut chunks: Vec<C>,
        work: impl Fn(Range<usize>, &mut C) -> Outcome + Sync,
    ) -> Outcome {
        let work = |(index, out): (usize, &mut C)| work(index * len..count.min((index + 1) * len), out);
        if chunks.len() <= 1 || matches!(self.threads, Threads::Caller) {
            return chunks.iter_mut().enumerate().try_for_each(work);
        }
        let mut parallel = || chunks.par_iter_mut().enumerate().with_max_len(1).try_for_each(work);
        match &self.threads {
            Threads::Own(pool) => pool.install(parallel),
            _ => parallel(),
        }
    }

    /// Enough chunks to keep every thread busy to the end.
    fn chunks(&self) -> usize {
        match self.thread_count() {
            1 => 1,
            threads => 8 * threads,
        }
    }

    fn thread_count(&self) -> usize {
        match &self.threads {
            Threads::Caller => 1,
            Threads::Ambient => rayon::current_num_threads(),
            Threads::Own(pool) => pool.current_num_threads(),
        }
    }

    fn report(&self) -> Report {
        let threads = self.thread_count();
        let adapter = format!(
            "CPU ({}, {threads} thread{})",
            instruction_set(self.level),
            if threads == 1 { "" } else { "s" }
        );
        Report { backend: Backend::Cpu, adapter, ..Report::default() }
    }
}

fn instruction_set(level: Level) -> &'static str {
    match level {
        #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
        _ if level.as_avx512().is_some() => "AVX-512",
        #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
        _ if level.as_avx2().is_some() => "AVX2",
        #[cfg(target_arch = "aarch64")]
        _ if level.as_neon().is_some() => "NEON",
        _ => "baseline SIMD",
    }
}

/// The problems in each of about `chunks` chunks: whole groups, and enough work to repay a thread.
fn chunk_len<T>(batch: &Batch<'_, T>, chunks: usize) -> usize {
    let entries = batch.shape.variables * (batch.shape.variables + batch.shape.rows());
    batch.count.div_ceil(chunks).max(32_768 / entries).clamp(1, MAX_CHUNK).next_multiple_of(MAX_WIDTH)
}

#[cfg(test)]
mod tests {
    use fearless_simd::Simd;

    use super::*;
    use crate::planted::{Kind, Problems};

    /// The instruction sets below the best one, which nothing else runs on this processor.
    #[test]
    fn every_instruction_set_solves() {
        let best = Level::new();
        let mut levels = vec![best, Level::baseline()];
        #[cfg(target_arch = "x86_64")]
        levels.extend(best.as_avx2().map(|avx2| avx2.level()));
        for level in levels {
            let cpu = Cpu { level, threads: Threads::Caller };
            for n in 1..=19 {
                let problems = Problems::plant(Shape::new(n, n / 4, 2 * n), 37, Kind::ALL[n % 2], n as u64);
                problems.assert_solved(&cpu.solve(&problems.to::<f32>().batch(), &Settings::new()).unwrap());
                problems.assert_solved(&cpu.solve(&problems.to::<f64>().batch(), &Settings::new()).unwrap());
            }
        }
    }
}
