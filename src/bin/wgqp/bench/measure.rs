//! Times one batch on one solver, cold from host arrays to host arrays, or warm with no transfer.

use std::time::{Duration, Instant};

use pollster::block_on;
use wgqp::{Batch, Cotangents, Error, Gradients, Real, Report, Solution, Solver, Status, bench::Drifting};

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

/// Warms up, then times solves without and with the gradients of every array. They are cold, unless there
/// is a `drifted` batch to take turns with. `grad_x` defaults to ones.
pub fn measure<T: Real>(
    solver: &Solver,
    (batch, drifted): (&Batch<'_, T>, Option<&Batch<'_, T>>),
    grad_x: Option<&[T]>,
    options: &SolverOptions,
    effort: Effort,
) -> Result<Run, Error> {
    let ones = vec![T::from_f64(1.0); batch.shape().variables];
    let cotangents = Cotangents::new().x(grad_x.unwrap_or(&ones));
    let (settings, kappa) = (options.settings(), options.kappa);
    if let Some(&drifted) = drifted {
        let mut steps = block_on(Drifting::new(solver, [*batch, drifted], cotangents, settings, kappa))?;
        let timings = effort.time(2.0, |backward| block_on(steps.two_steps(backward)))?;
        let solution = block_on(steps.solution())?;
        return Ok(Run { warm: true, ..Run::new(solution, timings, solution.report.compile_time) });
    }

    let (mut solution, mut gradients, mut compile) =
        (Solution::default(), Gradients::default(), Duration::ZERO);
    let timings = effort.time(1.0, |backward| {
        if backward {
            solver.solve_and_backward_into(
                batch,
                &settings,
                &cotangents,
                kappa,
                &mut solution,
                &mut gradients,
            )?;
        } else {
            solver.solve_into(batch, &settings, &mut solution)?;
        }
        compile += solution.report.compile_time;
        // The CPU's times must not pass for those of a GPU that has failed.
        solution.report.fallback.clone().map_or(Ok(solution.report.device_time), Err)
    })?;
    Ok(Run::new(&solution, timings, compile))
}

impl Effort {
    /// The median time of one of the `steps` that a `call` takes, for each of the [`PASSES`], after a warm-up.
    fn time(
        self,
        steps: f64,
        mut call: impl FnMut(bool) -> Result<Option<Duration>, Error>,
    ) -> Result<[Timing; 2], Error> {
        let mut repeat = |backward| {
            call(backward)?;
            let (start, mut timings) = (Instant::now(), Vec::new());
            while timings.len() < self.least_calls.max(1) || start.elapsed() < self.time {
                let start = Instant::now();
                let device = call(backward)?.map(|time| time.as_secs_f64() / steps);
                // A clock too coarse to see the call must not give an infinite rate.
                timings.push(Timing { total: (start.elapsed().as_secs_f64() / steps).max(1e-9), device });
            }
            Ok::<_, Error>(median(timings))
        };
        Ok([repeat(false)?, repeat(true)?])
    }
}

/// The call with the median total, so that its parts add up.
fn median(mut timings: Vec<Timing>) -> Timing {
    timings.sort_by(|a, b| a.total.total_cmp(&b.total));
    timings[timings.len() / 2]
}
