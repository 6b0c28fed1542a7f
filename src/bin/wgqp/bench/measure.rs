//! Times one batch on one solver, from host arrays to host arrays.

use std::{
    hint::black_box,
    time::{Duration, Instant},
};

use wgqp::{Batch, Cotangents, Error, Real, Report, Solver, Status};

use crate::options::SolverOptions;

/// How long to keep repeating a call.
#[derive(Clone, Copy, Debug)]
pub struct Effort {
    pub time: Duration,
    pub least_calls: usize,
}

/// The seconds that a call takes for the whole batch, compilation excluded.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Timing {
    pub total: f64,
    /// The part spent in kernels, where the GPU can tell.
    pub device: Option<f64>,
}

impl Timing {
    /// The part spent outside kernels: upload, submission and read-back.
    pub fn transfer(self) -> Option<f64> {
        self.device.map(|device| (self.total - device).max(0.0))
    }
}

/// The names of the two passes, in the order of [`Run::timings`].
pub const PASSES: [&str; 2] = ["forward", "forward+backward"];

/// The figures for one batch on one backend and layout.
#[derive(Clone, Debug, Default)]
pub struct Run {
    pub report: Report,
    pub precision: &'static str,
    pub count: usize,
    /// The share of the problems that were solved.
    pub solved: f64,
    /// The median for each of the [`PASSES`].
    pub timings: [Timing; 2],
    /// The seconds that the warm-up spent building pipelines.
    pub compile: f64,
}

impl Run {
    /// Problems a second in one of the [`PASSES`].
    pub fn rate(&self, pass: usize) -> f64 {
        self.count as f64 / self.timings[pass].total
    }
}

/// Warms up, then times cold-started solves without and with the gradients of every array.
/// `grad_x` defaults to ones.
pub fn measure<T: Real>(
    solver: &Solver,
    batch: &Batch<'_, T>,
    grad_x: Option<&[T]>,
    options: &SolverOptions,
    effort: Effort,
) -> Result<Run, Error> {
    let ones = vec![T::from_f64(1.0); batch.shape().variables];
    let cotangents = Cotangents::new().x(grad_x.unwrap_or(&ones));
    let settings = options.settings();
    let call = |backward: bool| {
        let start = Instant::now();
        let solution = black_box(solver.solve(batch, &settings)?);
        let gradients = backward.then(|| solver.backward(batch, &solution, &cotangents, options.kappa));
        let gradients = black_box(gradients.transpose()?);
        let elapsed = start.elapsed();
        let reports = || std::iter::once(&solution.report).chain(gradients.iter().map(|all| &all.report));
        // The CPU's times must not pass for those of a GPU that has failed.
        if let Some(cause) = reports().find_map(|report| report.fallback.clone()) {
            return Err(cause);
        }
        let compile: Duration = reports().map(|report| report.compile_time).sum();
        let timing = Timing {
            // A clock too coarse to see the call must not give an infinite rate.
            total: elapsed.saturating_sub(compile).as_secs_f64().max(1e-9),
            device: reports().map(|report| report.device_time.map(|time| time.as_secs_f64())).sum(),
        };
        Ok::<_, Error>((timing, compile, solution))
    };

    let (_, compile, solution) = call(true)?;
    let solved = solution.status.iter().filter(|&&status| status == Status::Solved).count();
    let report = solution.report.clone();
    drop(solution);
    let repeat = |backward| {
        let (start, mut timings) = (Instant::now(), Vec::new());
        while timings.len() < effort.least_calls.max(1) || start.elapsed() < effort.time {
            timings.push(call(backward)?.0);
        }
        Ok::<_, Error>(median(timings))
    };
    Ok(Run {
        report,
        precision: std::any::type_name::<T>(),
        count: batch.count(),
        solved: solved as f64 / batch.count() as f64,
        timings: [repeat(false)?, repeat(true)?],
        compile: compile.as_secs_f64(),
    })
}

/// The call with the median total, so that its parts add up.
fn median(mut timings: Vec<Timing>) -> Timing {
    timings.sort_by(|a, b| a.total.total_cmp(&b.total));
    timings[timings.len() / 2]
}
