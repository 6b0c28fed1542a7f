//! `wgqp bench`: times the backends on a file, or on a sweep of the built-in workloads.

mod plot;
mod sweep;
mod table;
#[cfg(test)]
mod tests;

use std::{
    io::Write,
    path::{Path, PathBuf},
    process::ExitCode,
    time::Duration,
};

use pollster::block_on;
use wgqp::{
    Backend, Error, Layout, Real, Solver,
    bench::{
        drift::drift,
        json,
        measure::{Effort, measure},
        sweep::{Panel, Scope, Sweep},
        target::{LAYOUTS, Target},
        workloads::Workload,
    },
};

use crate::{
    failure::{Failure, note, say},
    file::{self, Source},
    options::{self, Precision, SolverOptions},
    spinner, words,
};

/// How long each figure for a file is measured.
const FILE_EFFORT: Effort = Effort { time: Duration::from_secs(1), least_calls: 3 };

/// The most seconds for which the sweep repeats one batch's calls.
const REPETITION: f64 = 2.0;

#[derive(Debug, clap::Args)]
pub struct Args {
    /// The problems to time, as .npz or .json [default: sweep the built-in workloads]
    #[arg(value_name = "IN")]
    input: Option<PathBuf>,
    /// Print a JSON object a line in place of the table
    #[arg(long)]
    json: bool,
    /// Time a simulator's steady state: problems that drift by 1% a step, warm-started, with no transfer
    #[arg(long)]
    warm: bool,
    /// Sweep only these workloads, separated by commas
    #[arg(long, value_name = "NAME", value_delimiter = ',', value_parser = options::workload())]
    #[arg(conflicts_with = "input")]
    workload: Vec<Workload>,
    /// About how long the sweep may take; what would overrun is skipped
    #[arg(long, value_name = "SECONDS", default_value_t = 60.0, value_parser = budget)]
    #[arg(conflicts_with = "input")]
    budget: f64,
    /// Draw the sweep's throughput against batch size
    #[arg(long, value_name = "FILE.svg", conflicts_with = "input")]
    plot: Option<PathBuf>,
    #[command(flatten)]
    options: SolverOptions,
}

fn budget(word: &str) -> Result<f64, &'static str> {
    word.parse().ok().filter(|&time| time > 0.0 && time <= 86_400.0).ok_or("not above 0 and at most 86400")
}

pub fn run(args: &Args) -> Result<ExitCode, Failure> {
    args.options.check()?;
    if let Some(path) = &args.plot {
        if !path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("svg")) {
            return Err(Failure::Usage(format!("{}: the name must end in .svg", path.display())));
        }
        options::check_destination(path)?;
    }
    match (args.input.as_deref(), args.options.precision()) {
        (Some(path), Precision::F32) => run_file::<f32>(args, path),
        (Some(path), Precision::F64) => run_file::<f64>(args, path),
        (None, Precision::F32) => run_sweep::<f32>(args),
        (None, Precision::F64) => run_sweep::<f64>(args),
    }?;
    Ok(ExitCode::SUCCESS)
}

/// Every backend and layout that the flags allow and the machine has, the CPU first.
fn targets(options: &SolverOptions) -> Result<Vec<Target>, Error> {
    let on_gpu = LAYOUTS.map(|layout| (Backend::Gpu, layout));
    let all = [(Backend::Cpu, Layout::Auto)].into_iter().chain(on_gpu);
    let allowed = |&(backend, layout): &(Backend, Layout)| {
        let runs = options.precision() == Precision::F32 && [Layout::Auto, layout].contains(&options.layout);
        [Backend::Auto, backend].contains(&options.backend) && (backend == Backend::Cpu || runs)
    };
    let mut targets = Vec::new();
    for (backend, layout) in all.filter(allowed) {
        match options.solver_to_time(backend, layout) {
            Err(error @ Error::NoAdapter(_)) if options.backend == Backend::Auto => {
                note(&format!("skipped gpu: {error}"));
                break;
            }
            solver => {
                targets.push(Target { backend, layout, named: layout == options.layout, solver: solver? })
            }
        }
    }
    Ok(targets)
}

fn run_file<T: Real>(args: &Args, path: &Path) -> Result<(), Failure> {
    let (options, source) = (&args.options, path.display().to_string());
    let failed = |error| Failure::solving(&source, error);
    let problem = Source::<T>::open(path).map_err(|fault| Failure::file(path, fault))?.problem;
    let batch = problem.batch().map_err(failed)?;
    if batch.count() == 0 {
        return Err(Failure::Usage(format!("{source}: has no problems to time")));
    }
    let drifted = args.warm.then(|| problem.changed(drift));
    let drifted = drifted.as_ref().map(file::Problem::batch).transpose().map_err(failed)?;
    let time = |solver: &Solver| {
        let _waiting = spinner::while_compiling(solver);
        let (batches, grad_x) = ((&batch, drifted.as_ref()), problem.grad_x.as_deref());
        block_on(measure(solver, batches, grad_x, options.task(), FILE_EFFORT)).map(|measured| measured.run)
    };

    let mut runs = vec![time(&options.solver_to_time(options.backend, options.layout)?).map_err(failed)?];
    let chosen = (runs[0].report.backend, runs[0].report.layout.unwrap_or_default());
    let others = if options.backend == Backend::Auto { targets(options)? } else { Vec::new() };
    for target in others.iter().filter(|target| (target.backend, target.layout) != chosen) {
        let name = words::target(target.backend, target.layout);
        if let Some(excuse) = target.excuse(&batch) {
            note(&format!("skipped {name}: {}", table::why(&excuse)));
            continue;
        }
        match time(&target.solver) {
            Err(error @ Error::Limit { .. }) => note(&format!("skipped {name}: {error}")),
            run => runs.push(run.map_err(failed)?),
        }
    }

    if args.json {
        return runs.iter().try_for_each(|run| say(&json::run(run).to_string()));
    }
    say(&table::adapters(&runs))?;
    say(&format!("{source}: {}", batch.shape()))?;
    say(&table::table(&runs))
}

fn run_sweep<T: Real>(args: &Args) -> Result<(), Failure> {
    let wanted = |workload: &Workload| args.workload.is_empty() || args.workload.contains(workload);
    let workloads: Vec<_> = Workload::ALL.into_iter().filter(wanted).collect();
    let scope = Scope {
        budget: args.budget,
        repetition: REPETITION,
        largest: usize::MAX,
        most_values: usize::MAX,
        warm: args.warm,
    };
    let targets = targets(&args.options)?;
    let panels = sweep::run::<T>(Sweep::new::<T>(&workloads, &targets, args.options.task(), scope)?)?;
    if !args.json {
        say(&table::adapters(panels.iter().flat_map(Panel::runs)))?;
    }
    for panel in &panels {
        if args.json {
            json::panel(panel).try_for_each(|line| say(&line.to_string()))?;
            table::skips(panel).for_each(|line| note(&format!("{}: {line}", panel.workload.name())));
        } else {
            say(&table::panel(panel))?;
        }
    }
    if panels.iter().flat_map(Panel::runs).next().is_none() {
        return Err(Failure::Usage("everything was skipped, so there are no figures".into()));
    }
    if let Some(path) = &args.plot {
        let svg =
            plot::draw(&panels).map_err(|error| Failure::Other(format!("{}: {error}", path.display())))?;
        file::replace(path, |file| file.write_all(svg.as_bytes()))
            .map_err(|error| Failure::writing(path, error))?;
    }
    Ok(())
}
