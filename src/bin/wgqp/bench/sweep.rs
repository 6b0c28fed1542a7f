//! Every workload on every target, over batch sizes from 1 to 100,000.

use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use wgqp::{Backend, Error, Real};

use super::{
    Target,
    drift::drift,
    measure::{Effort, Run, measure},
    schedule::{Progress, Schedule},
};
use crate::{
    options::{SolverOptions, WORKLOAD_SEED},
    words,
    workloads::{Problems, Workload},
};

pub const SIZES: [usize; 6] = [1, 10, 100, 1_000, 10_000, 100_000];

/// One workload on one target.
#[derive(Debug)]
pub struct Series {
    /// The backend and layout.
    pub name: String,
    /// A run for each of the first [`SIZES`].
    pub runs: Vec<Run>,
    /// Why the other sizes were left out.
    pub skipped: Option<String>,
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

/// Measures what fits in `budget` seconds.
pub fn sweep<T: Real>(
    workloads: &[Workload],
    targets: &[Target],
    options: &SolverOptions,
    budget: f64,
    warm: bool,
) -> Result<Vec<Panel>, Error> {
    let new_panel = |&workload: &Workload| {
        let sample = workload.generate::<T>(1, WORKLOAD_SEED)?;
        let sample = sample.batch()?;
        let new_series = |target: &Target| Series {
            name: target.name(),
            runs: Vec::new(),
            skipped: target.excuse(&sample, options),
        };
        Ok(Panel { workload, series: targets.iter().map(new_series).collect() })
    };
    let mut panels = workloads.iter().map(new_panel).collect::<Result<Vec<_>, Error>>()?;
    let unstarted = |(target, series): (usize, &Series)| Progress {
        target,
        spent: 0.0,
        next: series.skipped.is_none().then_some(0.0),
    };
    let mut progress: Vec<_> =
        panels.iter().flat_map(|panel| panel.series.iter().enumerate().map(unstarted)).collect();

    // Repetition gets a quarter of the budget; the rest is for batches where one call is long.
    let cells = progress.iter().filter(|each| each.next.is_some()).count() * SIZES.len();
    let repetition = (budget / 4.0 / cells as f64).min(2.0);
    let effort = Effort { time: Duration::from_secs_f64(repetition / 2.0), least_calls: 1 };
    let (bar, start, mut schedule) = (bar(cells), Instant::now(), Schedule::new(budget, targets.len()));

    while let Some(index) = schedule.pick(&progress, start.elapsed().as_secs_f64()) {
        let (panel, target) = (&mut panels[index / targets.len()], progress[index].target);
        let (workload, series) = (panel.workload, &mut panel.series[target]);
        let count = SIZES[series.runs.len()];
        let compiling = series.runs.is_empty() && targets[target].backend == Backend::Gpu;
        let doing = if compiling { "compiling".to_owned() } else { format!("{} ×", words::count(count)) };
        bar.set_message(format!("{doing} {} on {}", workload.name(), series.name));

        let cell = Instant::now();
        let outcome = workload.generate::<T>(count, WORKLOAD_SEED).and_then(|problems| {
            let drifted = warm.then(|| problems.changed(drift));
            let (generation, drifted) =
                (cell.elapsed().as_secs_f64(), drifted.as_ref().map(Problems::batch).transpose()?);
            let batches = (&problems.batch()?, drifted.as_ref());
            Ok((generation, measure(&targets[target].solver, batches, None, options, effort)?))
        });
        progress[index].spent += cell.elapsed().as_secs_f64();
        progress[index].next = match outcome {
            Ok((generation, run)) => {
                // Generation, and a warm-up and one call for each figure, all in proportion to the size.
                let steps = if warm { 4.0 } else { 2.0 };
                let least = generation + steps * (run.timings[0].total + run.timings[1].total);
                series.runs.push(run);
                SIZES.get(series.runs.len()).map(|&next| least * (next / count) as f64 + repetition)
            }
            Err(error @ (Error::Limit { .. } | Error::OutOfMemory(_))) => {
                series.skipped = Some(error.to_string());
                bar.inc((SIZES.len() - series.runs.len() - 1) as u64);
                None
            }
            Err(error) => return Err(error),
        };
        bar.inc(1);
    }

    for (series, progress) in panels.iter_mut().flat_map(|panel| &mut panel.series).zip(progress) {
        match progress.next {
            Some(_) if series.runs.is_empty() => series.skipped = Some("--budget ran out".to_owned()),
            Some(next) => {
                series.skipped = Some(format!("about {} more would overrun --budget", words::time(next)))
            }
            None => {}
        }
    }
    Ok(panels)
}

/// A progress bar on standard error, if that is a terminal.
fn bar(cells: usize) -> ProgressBar {
    let style = ProgressStyle::with_template("{elapsed:>4} {bar:30} {pos}/{len} {msg}");
    let style = style.unwrap_or_else(|_| ProgressStyle::default_bar());
    let bar = ProgressBar::new(cells as u64).with_style(style).with_finish(ProgressFinish::AndClear);
    bar.enable_steady_tick(Duration::from_secs(1));
    bar
}

#[cfg(test)]
pub mod tests {
    use wgqp::Layout;

    use super::*;
    use crate::bench::measure::Timing;

    /// A CPU at 1 s a problem, and a software GPU whose forward calls take these times.
    pub fn panel(gpu_times: &[f64]) -> Panel {
        let series = |backend, times: &[f64]| {
            let on_gpu = backend == Backend::Gpu;
            let run = |(&total, count): (&f64, usize)| {
                let timing = |total: f64| Timing { total, device: on_gpu.then_some(0.75 * total) };
                let timings = [timing(total), timing(2.0 * total)];
                let mut run = Run { count, timings, solved: 0.99999, ..Run::default() };
                run.report.backend = backend;
                run.report.layout = on_gpu.then_some(Layout::Thread);
                run.report.software_adapter = on_gpu;
                run
            };
            let runs = times.iter().zip(SIZES).map(run).collect();
            let name = words::backend(backend, on_gpu.then_some(Layout::Thread));
            Series { name, runs, skipped: on_gpu.then(|| "no time".to_owned()) }
        };
        let series =
            vec![series(Backend::Cpu, &SIZES.map(|size| size as f64)), series(Backend::Gpu, gpu_times)];
        Panel { workload: Workload::Contact, series }
    }

    #[test]
    fn the_gpu_overtakes_where_it_stays_ahead() {
        let crossover = |times: &[f64]| {
            let panel = panel(times);
            assert_eq!(panel.crossover(&panel.series[0], 0), None);
            panel.crossover(&panel.series[1], 0).map(|found| (found.from, found.compared_to))
        };
        assert_eq!(crossover(&[0.5, 20.0, 50.0, 60.0]), Some((Some(100), 1_000)));
        assert_eq!(crossover(&[0.5, 5.0, 200.0]), Some((None, 100)));
        assert_eq!(crossover(&[]), None);
    }
}
