//! Every workload on every target, over batch sizes from 1 to 100,000.

use std::time::Duration;

use web_time::Instant;

use super::{
    drift::drift,
    measure::{Effort, Measured, Run, Task, measure},
    schedule::{Progress, Schedule, charge},
    target::{Skip, Target},
    workloads::{Problems, SEED, Workload},
};
use crate::{Backend, Error, Layout, Real};

pub const SIZES: [usize; 6] = [1, 10, 100, 1_000, 10_000, 100_000];

/// One workload on one target.
#[derive(Debug)]
pub struct Series {
    pub backend: Backend,
    /// The layout that was asked for.
    pub layout: Layout,
    /// A run for each of the first [`SIZES`].
    pub runs: Vec<Run>,
    /// Why the other sizes were left out.
    pub skipped: Option<Skip>,
}

/// One workload on every target.
#[derive(Debug)]
pub struct Panel {
    pub workload: Workload,
    pub series: Vec<Series>,
}

impl Panel {
    pub fn runs(&self) -> impl Iterator<Item = &Run> {
        self.series.iter().flat_map(|series| &series.runs)
    }

    /// How a GPU series compares with the CPU's in one pass, if both ran.
    pub fn crossover(&self, gpu: &Series, pass: usize) -> Option<Crossover> {
        let on =
            |series: &Series, backend| series.runs.first().is_some_and(|run| run.report.backend == backend);
        let cpu = self.series.iter().find(|series| on(series, Backend::Cpu) && on(gpu, Backend::Gpu))?;
        let pairs = || gpu.runs.iter().zip(&cpu.runs).rev();
        let ahead = pairs().take_while(|(gpu, cpu)| gpu.rate(pass) > cpu.rate(pass));
        Some(Crossover { from: ahead.last().map(|(run, _)| run.count), compared_to: pairs().next()?.0.count })
    }
}

#[derive(Debug, PartialEq, Eq)]
pub struct Crossover {
    /// The batch size from which the GPU stays ahead, if there is one.
    pub from: Option<usize>,
    /// The largest batch size that both ran.
    pub compared_to: usize,
}

/// How far a sweep goes.
#[derive(Clone, Copy, Debug)]
pub struct Scope {
    /// About how many seconds it may take.
    pub budget: f64,
    /// The most seconds for which one batch's calls are repeated.
    pub repetition: f64,
    /// The largest batch.
    pub largest: usize,
    /// The most values in all of a batch's arrays.
    pub most_values: usize,
    /// Whether each solve starts from the answers to slightly different problems, with no transfer.
    pub warm: bool,
}

impl Scope {
    /// The batches of one workload. There is always one.
    pub fn sizes(&self, workload: Workload) -> &'static [usize] {
        let largest = self.largest.min(self.most_values / workload.values());
        &SIZES[..SIZES.partition_point(|&size| size <= largest).max(1)]
    }
}

/// One batch to measure.
#[derive(Clone, Copy, Debug)]
pub struct Cell<'a> {
    pub workload: Workload,
    pub target: &'a Target,
    pub count: usize,
    /// Its series, counting through all the panels.
    index: usize,
}

impl Cell<'_> {
    /// Whether most of its time will go on compiling shaders.
    pub fn compiles(&self) -> bool {
        self.count == SIZES[0] && self.target.backend == Backend::Gpu
    }
}

/// Measures what fits in a budget, a cell at a time, so that its caller can show the progress.
#[derive(Debug)]
pub struct Sweep<'a> {
    pub panels: Vec<Panel>,
    targets: &'a [Target],
    task: Task,
    scope: Scope,
    /// For each series of each panel.
    progress: Vec<Progress>,
    schedule: Schedule,
    start: Instant,
    /// How many cells there were to measure at the start.
    pub cells: usize,
}

impl<'a> Sweep<'a> {
    pub fn new<T: Real>(
        workloads: &[Workload],
        targets: &'a [Target],
        task: Task,
        scope: Scope,
    ) -> Result<Self, Error> {
        let new_panel = |&workload: &Workload| {
            let sample = workload.generate::<T>(1, SEED)?;
            let sample = sample.batch()?;
            let new_series = |target: &Target| Series {
                backend: target.backend,
                layout: target.layout,
                runs: Vec::new(),
                skipped: target.excuse(&sample),
            };
            Ok(Panel { workload, series: targets.iter().map(new_series).collect() })
        };
        let panels = workloads.iter().map(new_panel).collect::<Result<Vec<_>, Error>>()?;
        let unstarted = |(target, series): (usize, &Series)| Progress {
            target,
            spent: None,
            next: series.skipped.is_none().then_some(0.0),
        };
        let progress: Vec<_> =
            panels.iter().flat_map(|panel| panel.series.iter().enumerate().map(unstarted)).collect();
        let cells = cells_left(&panels, &progress, scope);
        // Repetition gets a quarter of the budget; the rest is for batches where one call is long.
        let scope = Scope { repetition: (scope.budget / 4.0 / cells as f64).min(scope.repetition), ..scope };
        let (schedule, start) = (Schedule::new(scope.budget, targets.len()), Instant::now());
        Ok(Self { panels, targets, task, scope, progress, schedule, start, cells })
    }

    /// The cells that have been measured, or ruled out since the start.
    pub fn done(&self) -> usize {
        self.cells - cells_left(&self.panels, &self.progress, self.scope)
    }

    /// The next cell. Once none fits the budget, each series that is unfinished gets that as its reason.
    pub fn pick(&mut self) -> Option<Cell<'a>> {
        let Some(index) = self.schedule.pick(&self.progress, self.start.elapsed().as_secs_f64()) else {
            let series = self.panels.iter_mut().flat_map(|panel| &mut panel.series);
            for (series, progress) in series.zip(&mut self.progress) {
                if let Some(next) = progress.next.take() {
                    series.skipped = Some(Skip::NoTime { needed: (!series.runs.is_empty()).then_some(next) });
                }
            }
            return None;
        };
        let (panel, target) = (&self.panels[index / self.targets.len()], self.progress[index].target);
        let count = SIZES[panel.series[target].runs.len()];
        Some(Cell { workload: panel.workload, target: &self.targets[target], count, index })
    }

    /// Measures the cell, and adds its run to its panel. Gives nothing if the batch was too large.
    pub async fn measure<T: Real>(&mut self, cell: Cell<'_>) -> Result<Option<Measured<T>>, Error> {
        let (Scope { repetition, warm, .. }, start) = (self.scope, Instant::now());
        let outcome = async {
            let problems = cell.workload.generate::<T>(cell.count, SEED)?;
            let drifted = warm.then(|| problems.changed(drift));
            let generation = start.elapsed().as_secs_f64();
            let drifted = drifted.as_ref().map(Problems::batch).transpose()?;
            let batches = (&problems.batch()?, drifted.as_ref());
            let effort = Effort { time: Duration::from_secs_f64(repetition / 2.0), least_calls: 1 };
            Ok((generation, measure(&cell.target.solver, batches, None, self.task, effort).await?))
        };
        let outcome = outcome.await;
        charge(&mut self.progress, cell.index, start.elapsed().as_secs_f64());
        let progress = &mut self.progress[cell.index];
        let series = &mut self.panels[cell.index / self.targets.len()].series[progress.target];
        progress.next = None;
        match outcome {
            Ok((generation, measured)) => {
                // Generation, and a warm-up and one call for each figure, all in proportion to the size.
                let (steps, [forward, both]) = (if warm { 4.0 } else { 2.0 }, measured.run.timings);
                let least = generation + steps * (forward.total + both.total);
                series.runs.push(measured.run.clone());
                let next = self.scope.sizes(cell.workload).get(series.runs.len());
                progress.next = next.map(|&next| least * (next / cell.count) as f64 + repetition);
                Ok(Some(measured))
            }
            Err(error @ (Error::Limit { .. } | Error::OutOfMemory(_))) => {
                series.skipped = Some(Skip::Refused(error));
                Ok(None)
            }
            Err(error) => Err(error),
        }
    }
}

fn cells_left(panels: &[Panel], progress: &[Progress], scope: Scope) -> usize {
    let left = panels.iter().flat_map(|panel| {
        panel.series.iter().map(move |series| scope.sizes(panel.workload).len() - series.runs.len())
    });
    left.zip(progress).filter(|(_, progress)| progress.next.is_some()).map(|(left, _)| left).sum()
}
