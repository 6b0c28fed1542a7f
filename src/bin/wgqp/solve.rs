//! `wgqp solve`: problems in, answers out, and a summary.

use std::{
    fs,
    panic::RefUnwindSafe,
    path::{Path, PathBuf},
    process::ExitCode,
    time::{Duration, Instant},
};

use wgqp::{
    Array, Backend, Batch, Cotangents, Gradients, Kappa, LayoutReason, Real, Report, Solution, Status,
    bench::{
        self,
        workloads::{self, Workload},
    },
};

use crate::{
    failure::{Failure, NOT_ALL_SOLVED, note, say},
    file::{self, Format, MAX_VALUES, Problem, Source},
    options::{self, Precision, SolverOptions},
    spinner, words,
};

#[derive(Debug, clap::Args)]
pub struct Args {
    /// The problems, as .npz or .json
    #[arg(value_name = "IN", required_unless_present = "workload", requires = "output")]
    input: Option<PathBuf>,
    /// Where to write the answers, as .npz or .json
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,
    /// Solve built-in problems in place of a file
    #[arg(long, value_name = "NAME", conflicts_with = "input", value_parser = options::workload())]
    workload: Option<Workload>,
    /// How many built-in problems
    #[arg(long, value_name = "N", default_value_t = 10_000, conflicts_with = "input")]
    count: usize,
    #[command(flatten)]
    options: SolverOptions,
}

pub fn run(args: &Args) -> Result<ExitCode, Failure> {
    args.options.check()?;
    let output = args.output.as_deref().map(|path| destination(path, args.input.as_deref())).transpose()?;
    let has_double = args.options.follows_the_data() && args.input.as_deref().is_some_and(file::is_double);
    if has_double || args.options.precision() == Precision::F64 {
        run_in::<f64>(args, output)
    } else {
        run_in::<f32>(args, output)
    }
}

fn destination<'a>(path: &'a Path, input: Option<&Path>) -> Result<(&'a Path, Format), Failure> {
    let format = Format::of(path).map_err(|fault| Failure::file(path, fault))?;
    options::check_destination(path)?;
    let real = |path: &Path| fs::canonicalize(path).ok();
    if input.and_then(real).is_some_and(|input| Some(input) == real(path)) {
        return Err(Failure::Usage(format!("{}: the answers would replace the problems", path.display())));
    }
    Ok((path, format))
}

fn run_in<T: Real + RefUnwindSafe>(
    args: &Args,
    output: Option<(&Path, Format)>,
) -> Result<ExitCode, Failure> {
    match (&args.input, args.workload) {
        (Some(path), _) => {
            let (source, name) = (
                Source::<T>::open(path).map_err(|fault| Failure::file(path, fault))?,
                path.display().to_string(),
            );
            let batch = source.problem.batch().map_err(|error| Failure::solving(&name, error))?;
            let code = solve(&args.options, &name, &batch.originals(&source), Some(&source.problem), output)?;
            if let Some(fault) = source.fault() {
                note(&format!("warning: the second try used values rounded to f32, because {name}: {fault}"));
            }
            Ok(code)
        }
        (None, Some(workload)) => {
            let each = workload.values();
            if args.count > MAX_VALUES / each {
                let (name, most) = (workload.name(), MAX_VALUES / each);
                return Err(Failure::Usage(format!("--count is at most {most} for {name}")));
            }
            let problems = workload.generate::<T>(args.count, workloads::SEED)?;
            solve(&args.options, workload.name(), &problems.batch()?, None, output)
        }
        (None, None) => Err(Failure::Usage("give a file or --workload".into())),
    }
}

/// Solves `batch`, which is that of `problem` if it came from a file.
fn solve<T: Real>(
    options: &SolverOptions,
    source: &str,
    batch: &Batch<'_, T>,
    problem: Option<&Problem<T>>,
    output: Option<(&Path, Format)>,
) -> Result<ExitCode, Failure> {
    let failed = |error| Failure::solving(source, error);
    let solver = options.solver()?;
    let (start, waiting) = (Instant::now(), spinner::while_compiling(&solver));
    let (settings, mut solution, mut gradients) = (options.settings(), Solution::default(), None);
    let outcome = match problem.and_then(|problem| problem.grad_x.as_deref()) {
        Some(grad_x) => {
            let (seeds, gradients) = (Cotangents::new().x(grad_x), gradients.insert(Gradients::default()));
            let kappa = options.kappa.map_or(Kappa::Relative, Kappa::Absolute);
            solver.solve_and_backward_into(batch, &settings, &seeds, kappa, &mut solution, gradients)
        }
        None => solver.solve_into(batch, &settings, &mut solution),
    };
    drop(waiting);
    outcome.map_err(failed)?;
    let mut summary = summary(source, batch, &solution, start.elapsed());
    if let (Some((name, _)), Backend::Cpu, None) =
        (bench::gpu(&solver), solution.report.backend, &solution.report.fallback)
    {
        let cause = if size_of::<T>() > size_of::<f32>() {
            "is in f64, which --precision f32 would round for it"
        } else if bench::layout(&solver, batch).is_some() {
            "is too small to pay for the trip"
        } else {
            "does not fit it"
        };
        summary.insert(2, ("gpu", format!("{name} was not used: the batch {cause}")));
    }
    if let Some(gradients) = &gradients {
        summary.push(("gradients", tally(&gradients.status)));
        summary.extend(second_try(&gradients.report, "gradient"));
    }

    if let Some((path, format)) = output {
        let batch_axis = problem.map_or(Some(batch.count()), |problem| problem.batch_axis);
        let bounds = [Array::lb, Array::ub].map(|array| problem?.optional(array));
        let mut outputs = file::answers(&solution, batch.shape(), bounds, batch_axis);
        if let Some((problem, gradients)) = problem.zip(gradients.as_ref()) {
            outputs.extend(problem.gradients(gradients));
        }
        file::save(path, format, &outputs).map_err(|error| Failure::writing(path, error))?;
        summary.push(("wrote", path.display().to_string()));
    }
    for (label, text) in summary {
        say(&format!("{label:12}{text}"))?;
    }
    let doubtful = gradients.iter().flat_map(|found| &found.status).any(|&status| status != Status::Solved);
    Ok(if solution.all_solved() && !doubtful { ExitCode::SUCCESS } else { ExitCode::from(NOT_ALL_SOLVED) })
}

fn summary<T: Real>(
    source: &str,
    batch: &Batch<'_, T>,
    solution: &Solution<T>,
    elapsed: Duration,
) -> Vec<(&'static str, String)> {
    let (report, count) = (&solution.report, batch.count());
    let precision = std::any::type_name::<T>();
    let mut lines = vec![
        ("problems", format!("{} from {source}: {}, in {precision}", words::count(count), batch.shape())),
        ("adapter", format!("{}: {}", words::backend(report.backend, report.layout), words::adapter(report))),
        ("status", tally(&solution.status)),
    ];
    let ordinary = |reason: &LayoutReason| matches!(reason, LayoutReason::Asked | LayoutReason::Fastest);
    let reason = report.layout_reason.filter(|reason| !ordinary(reason));
    lines.extend(reason.map(|reason| ("layout", format!("not a team, because {reason}"))));
    lines.extend(fallback(report));
    lines.extend(second_try(report, "problem"));
    if let Some(most) = solution.iterations.iter().max() {
        let mean = solution.iterations.iter().copied().map(f64::from).sum::<f64>() / count as f64;
        lines.push(("iterations", format!("{mean:.1} on average, {most} at most")));
        let each = elapsed.saturating_sub(report.compile_time).as_secs_f64() / count as f64;
        lines.push(("time", format!("{}; {} a problem", timing(elapsed, report), words::time(each))));
    }
    lines
}

/// The line that says why the CPU took over from the GPU, if it did.
fn fallback(report: &Report) -> Option<(&'static str, String)> {
    report.fallback.as_ref().map(|cause| ("fallback", format!("to the CPU, because {cause}")))
}

/// The line that says how many problems or gradients got a second try, if any did.
fn second_try(report: &Report, noun: &str) -> Option<(&'static str, String)> {
    let count = report.second_tries;
    let plural = if count == 1 { "" } else { "s" };
    (count > 0).then(|| ("second try", format!("{} {noun}{plural}, on the CPU in f64", words::count(count))))
}

fn timing(elapsed: Duration, report: &Report) -> String {
    let time = words::time(elapsed.saturating_sub(report.compile_time).as_secs_f64());
    match report.compile_time {
        Duration::ZERO => time,
        compile => format!("{time}, after {} to compile", words::time(compile.as_secs_f64())),
    }
}

/// How many problems have each status.
fn tally(statuses: &[Status]) -> String {
    let part = |status: &Status| {
        let count = statuses.iter().filter(|&found| found == status).count();
        (count > 0 || *status == Status::Solved).then(|| format!("{} {status}", words::count(count)))
    };
    Status::ALL.iter().filter_map(part).collect::<Vec<_>>().join(", ")
}
