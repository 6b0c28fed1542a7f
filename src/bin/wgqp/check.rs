//! `wgqp check`: whether this machine's GPU gives right answers, and how fast, as a report to paste into an issue.

use std::{
    process::ExitCode,
    sync::{
        atomic::{AtomicUsize, Ordering},
        mpsc,
    },
    thread,
    time::{Duration, Instant},
};

use pollster::block_on;
use wgqp::{
    Backend, Error, Settings, Solver,
    bench::{
        self,
        check::{Check, Findings, exchanges},
        drift::drift,
        measure::{Effort, KAPPA, Measured, Task, measure},
        workloads::{SEED, Workload},
    },
    gpu::{Gpu, wgpu},
};

use crate::{
    failure::{Failure, say},
    options, words,
};

/// The most checks that compile at once. Each may take a gigabyte.
const AT_ONCE: usize = 8;
/// Their answers are unique, so that the CPU's can judge the GPU's.
const WORKLOADS: [Workload; 4] = [Workload::Contact, Workload::Robot, Workload::Dense16, Workload::Dense32];
const COUNTS: [usize; 5] = [1, 100, 1_000, 10_000, 100_000];
/// A workload stops short of the batch whose call would take longer than this many seconds, or hold more values.
const LONGEST_CALL: f64 = 2.0;
const MOST_VALUES: usize = 1 << 27;
const EFFORT: Effort = Effort { time: Duration::from_millis(100), least_calls: 3 };

#[derive(Debug, clap::Args)]
pub struct Args {
    #[arg(long, value_name = "NAME", help = options::DEVICE)]
    device: Option<String>,
    /// Run only the checks, and time only the workloads, whose names have this text
    #[arg(long, value_name = "TEXT", default_value = "", hide_default_value = true)]
    only: String,
}

pub fn run(args: &Args) -> Result<ExitCode, Failure> {
    let (start, gpu) =
        (Instant::now(), args.device.as_deref().map_or_else(Gpu::request, Gpu::request_named)?);
    let checks = Vec::from_iter(Check::all(&gpu).into_iter().filter(|check| check.name.contains(&args.only)));
    let workloads =
        Vec::from_iter(WORKLOADS.into_iter().filter(|workload| workload.name().contains(&args.only)));
    let with_cuda = "cuda".contains(&args.only);
    if checks.is_empty() && workloads.is_empty() && !with_cuda {
        return Err(Failure::Usage(format!("no check or workload has {:?} in its name", args.only)));
    }
    let on = |backend| Solver::builder().backend(backend).gpu(gpu.clone()).second_try(false).build();
    let solvers = [on(Backend::Cpu)?, on(Backend::Gpu)?];
    say(&heading(&gpu, &solvers)?)?;

    say(
        "\n### Answers\n\n| check | result | answers | not solved | worst error, of that allowed | time |\n|---|---|---|---|---|---|",
    )?;
    let mut failed = run_checks(&checks)?;
    say(&format!("\n**{} of {} checks pass.**", checks.len() - failed, checks.len()))?;
    if with_cuda {
        failed += check_cuda()?;
    }

    say(
        "\n### Speed\n\nProblems a second, as forward / forward and backward. \"Warm\" starts each step from the last, and keeps the data on the GPU.\n",
    )?;
    say(
        "| workload | batch | layout | CPU | GPU, host to host | GPU, kernels alone | CPU, warm | GPU, warm and resident | `auto` takes |",
    )?;
    say("|---|---|---|---|---|---|---|---|---|")?;
    for workload in workloads {
        for count in COUNTS.into_iter().take_while(|count| count * workload.values() <= MOST_VALUES) {
            let (row, findings, longest) = match time(workload, count, &solvers) {
                Err(Error::Limit { .. } | Error::OutOfMemory(_)) if count > 1 => break,
                timed => timed.map_err(|error| Failure::Other(error.to_string()))?,
            };
            say(&row)?;
            for fault in &findings.faults {
                failed += 1;
                say(&format!("| **FAILED**: {fault} |"))?;
            }
            if 10.0 * longest > LONGEST_CALL {
                break;
            }
        }
    }
    let verdict = if failed == 0 { "Passed" } else { "FAILED" };
    say(&format!("\n**{verdict}**, in {}.", words::time(start.elapsed().as_secs_f64())))?;
    Ok(if failed == 0 { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

fn heading(gpu: &Gpu, [cpu, on_gpu]: &[Solver; 2]) -> Result<String, Error> {
    let (info, limits) = (gpu.device().adapter_info(), gpu.device().limits());
    let software = bench::gpu(on_gpu).is_some_and(|(_, software)| software);
    let subgroups = match gpu.device().features().contains(wgpu::Features::SUBGROUP) {
        true => format!("subgroups of {} to {}", info.subgroup_min_size, info.subgroup_max_size),
        false => "no subgroups".to_owned(),
    };
    let processor =
        cpu.solve(&Workload::Contact.generate::<f32>(1, SEED)?.batch()?, &Settings::new())?.report.adapter;
    Ok(format!(
        "## wgqp {} on {}{}\n\n- {:?}, {}, {} {}\n- {subgroups}, {} KiB of workgroup memory, buffers of {} MiB\n- {processor}, {} on {}",
        env!("CARGO_PKG_VERSION"),
        info.name,
        if software { words::SOFTWARE } else { "" },
        info.device_type,
        info.backend,
        info.driver,
        info.driver_info,
        limits.max_compute_workgroup_storage_size >> 10,
        limits.max_storage_buffer_binding_size >> 20,
        std::env::consts::OS,
        std::env::consts::ARCH,
    ))
}

/// Sends a pattern both ways on each of CUDA's cards. Returns how many failed.
fn check_cuda() -> Result<usize, Failure> {
    let found = exchanges();
    say(&format!(
        "\n### Memory shared with CUDA\n{}",
        if found.is_empty() { "\nCUDA has no card here." } else { "" }
    ))?;
    for (card, outcome) in found.iter().enumerate() {
        say(&match outcome {
            Ok(adapter) => format!("- cuda:{card}: right both ways, with {adapter}"),
            Err(error) => format!("- cuda:{card}: **FAILED**: {error}"),
        })?;
    }
    Ok(found.iter().filter(|outcome| outcome.is_err()).count())
}

/// Prints each check's line as it ends. Returns how many failed.
fn run_checks(checks: &[Check]) -> Result<usize, Failure> {
    let (next, (sender, ended)) = (AtomicUsize::new(0), mpsc::channel());
    thread::scope(|scope| {
        // A driver compiles a kernel on one core.
        for sender in vec![sender; thread::available_parallelism().map_or(1, usize::from).min(AT_ONCE)] {
            let mut waiting = std::iter::from_fn(|| checks.get(next.fetch_add(1, Ordering::Relaxed)));
            scope.spawn(move || {
                waiting.try_for_each(|check| {
                    let start = Instant::now();
                    sender.send((&check.name, check.run(), start.elapsed())).ok()
                })
            });
        }
        ended.into_iter().try_fold(
            0,
            |failed, (name, Findings { answers, unsolved, worst, faults }, took)| {
                let result = if faults.is_empty() {
                    "right".into()
                } else {
                    format!("**FAILED**: {}", faults.join("; "))
                };
                let (result, took) = (result.replace('\n', " "), words::time(took.as_secs_f64()));
                say(&format!(
                    "| {name} | {result} | {answers} | {unsolved} | {:.1}% | {took} |",
                    100.0 * worst
                ))?;
                Ok(failed + usize::from(!faults.is_empty()))
            },
        )
    })
}

/// A row of the table, what the GPU's answers were found to be, and the seconds of the longest call.
fn time(
    workload: Workload,
    count: usize,
    [cpu, gpu]: &[Solver; 2],
) -> Result<(String, Findings, f64), Error> {
    let (problems, task) =
        (workload.generate::<f32>(count, SEED)?, Task { settings: Settings::new(), kappa: KAPPA });
    let drifted = problems.changed(drift);
    let (batch, drifted) = (problems.batch()?, drifted.batch()?);
    let run = |solver, drifted| block_on(measure(solver, (&batch, drifted), None, task, EFFORT));
    let all = [run(cpu, None)?, run(gpu, None)?, run(cpu, Some(&drifted))?, run(gpu, Some(&drifted))?];
    let [on_cpu, on_gpu, warm_cpu, resident] = &all;

    let mut findings = Findings::default();
    let truth = cpu.solve(&workload.generate::<f64>(count, SEED)?.batch()?, &Settings::new())?;
    findings.compare(
        "x against the CPU's in f64",
        &on_gpu.solution.status,
        &on_gpu.solution.x,
        &truth.x,
        1e-2,
    );

    let rates = |seconds: [Option<f64>; 2]| {
        seconds
            .map(|seconds| seconds.map_or("-".into(), |seconds| words::figures(count as f64 / seconds)))
            .join(" / ")
    };
    let total = |measured: &Measured<f32>| rates(measured.run.timings.map(|timing| Some(timing.total)));
    let kernels = rates(on_gpu.run.timings.map(|timing| timing.device));
    let (report, times) =
        (&on_gpu.run.report, [on_cpu, on_gpu].map(|measured| measured.run.timings[0].total));
    let chosen = usize::from(!report.software_adapter && bench::pays_for_the_trip(&batch));
    let regret = times[chosen] / times[1 - chosen];
    let regret = if regret > 1.0 { format!(", {regret:.1} times slower") } else { String::new() };
    let row = [
        workload.name().to_owned(),
        words::count(count),
        format!("{} of {}", report.layout.unwrap_or_default(), report.lanes.unwrap_or(1)),
        total(on_cpu),
        total(on_gpu),
        kernels,
        total(warm_cpu),
        total(resident),
        format!("{}{regret}", ["CPU", "GPU"][chosen]),
    ];
    let longest = all.iter().map(|measured| measured.run.timings[1].total).fold(0.0, f64::max);
    Ok((format!("| {} |", row.join(" | ")), findings, longest))
}
