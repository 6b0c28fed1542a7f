//! Times one batch on one solver, cold from host arrays to host arrays, or warm with no transfer.

use std::time::Duration;

use web_time::Instant;

use super::drifting::Drifting;
use crate::{Batch, Cotangents, Error, Gradients, Real, Report, Settings, Solution, Solver, Status};

/// How much gradients are smoothed, unless the user says otherwise.
pub const KAPPA: f64 = 1e-3;

/// Calls are timed in groups that last at least this long. A browser's clock ticks every 0.1 to 1 ms.
const SHORTEST_SAMPLE: Duration = Duration::from_millis(if cfg!(target_family = "wasm") { 20 } else { 0 });

/// What each call is asked for.
#[derive(Clone, Copy, Debug)]
pub struct Task {
    pub settings: Settings,
    pub kappa: f64,
}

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
    /// Whether each solve started from the last one's answers.
    pub warm: bool,
    /// The mean for a problem.
    pub iterations: f64,
    /// The median for each of the [`PASSES`].
    pub timings: [Timing; 2],
    /// The seconds that the warm-up spent building pipelines.
    pub compile: f64,
}

impl Run {
    fn new<T>(solution: &Solution<T>, timings: [Timing; 2], compile: Duration) -> Self {
        let count = solution.status.len();
        let solved = solution.status.iter().filter(|&&status| status == Status::Solved).count();
        Self {
            report: solution.report.clone(),
            precision: std::any::type_name::<T>(),
            count,
            solved: solved as f64 / count as f64,
            warm: false,
            iterations: solution.iterations.iter().copied().map(f64::from).sum::<f64>() / count as f64,
            timings,
            compile: compile.as_secs_f64(),
        }
    }

    /// Problems a second in one of the [`PASSES`].
    pub fn rate(&self, pass: usize) -> f64 {
        self.count as f64 / self.timings[pass].total
    }
}

/// A run, and the answers of its last call. A warm one has no gradients to show.
#[derive(Debug)]
pub struct Measured<T> {
    pub run: Run,
    pub solution: Solution<T>,
    pub gradients: Gradients<T>,
}

/// Warms up, then times solves without and with the gradients of every array. They are cold, unless there
/// is a `drifted` batch to take turns with. `grad_x` defaults to ones.
pub async fn measure<T: Real>(
    solver: &Solver,
    (batch, drifted): (&Batch<'_, T>, Option<&Batch<'_, T>>),
    grad_x: Option<&[T]>,
    Task { settings, kappa }: Task,
    effort: Effort,
) -> Result<Measured<T>, Error> {
    let ones = vec![T::from_f64(1.0); batch.shape().variables];
    let cotangents = Cotangents::new().x(grad_x.unwrap_or(&ones));
    let (mut solution, mut gradients) = (Solution::default(), Gradients::default());
    if let Some(&drifted) = drifted {
        let mut steps = Drifting::new(solver, [*batch, drifted], cotangents, settings, kappa).await?;
        let timings = effort.time(2.0, async |backward| steps.two_steps(backward).await).await?;
        solution.clone_from(steps.solution().await?);
        let run = Run { warm: true, ..Run::new(&solution, timings, solution.report.compile_time) };
        return Ok(Measured { run, solution, gradients });
    }

    let mut compile = Duration::ZERO;
    let call = async |backward| {
        if backward {
            solver
                .solve_and_backward_into_async(
                    batch,
                    &settings,
                    &cotangents,
                    kappa,
                    &mut solution,
                    &mut gradients,
                )
                .await?;
        } else {
            solver.solve_into_async(batch, &settings, &mut solution).await?;
        }
        compile += solution.report.compile_time;
        // The CPU's times must not pass for those of a GPU that has failed.
        solution.report.fallback.clone().map_or(Ok(solution.report.device_time), Err)
    };
    let timings = effort.time(1.0, call).await?;
    Ok(Measured { run: Run::new(&solution, timings, compile), solution, gradients })
}

/// What a call returns: the time in a GPU's kernels, if that is known.
type Called = Result<Option<Duration>, Error>;

impl Effort {
    /// The median time of one of the `steps` that a `call` takes, for each of the [`PASSES`], after a warm-up.
    async fn time(self, steps: f64, mut call: impl AsyncFnMut(bool) -> Called) -> Result<[Timing; 2], Error> {
        let mut medians = [Timing::default(); 2];
        for (found, backward) in medians.iter_mut().zip([false, true]) {
            call(backward).await?;
            let (start, mut timings) = (Instant::now(), Vec::new());
            while timings.len() < self.least_calls.max(1) || start.elapsed() < self.time {
                timings.push(sample(steps, async || call(backward).await).await?);
            }
            *found = median(timings);
        }
        Ok(medians)
    }
}

/// The mean time of one of a call's `steps`, over as few calls as the clock allows.
async fn sample(steps: f64, mut call: impl AsyncFnMut() -> Called) -> Result<Timing, Error> {
    let (start, mut taken, mut device) = (Instant::now(), 0.0, Some(Duration::ZERO));
    loop {
        device = device.zip(call().await?).map(|(sum, time)| sum + time);
        taken += steps;
        let elapsed = start.elapsed();
        if elapsed >= SHORTEST_SAMPLE {
            // A clock too coarse to see the call must not give an infinite rate.
            let total = (elapsed.as_secs_f64() / taken).max(1e-9);
            return Ok(Timing { total, device: device.map(|time| time.as_secs_f64() / taken) });
        }
    }
}

/// The call with the median total, so that its parts add up.
fn median(mut timings: Vec<Timing>) -> Timing {
    timings.sort_by(|a, b| a.total.total_cmp(&b.total));
    timings[timings.len() / 2]
}
