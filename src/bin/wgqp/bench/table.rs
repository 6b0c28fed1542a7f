//! The benchmark's figures as text and as JSON.

use serde_json::{Value, json};

use super::{
    measure::{PASSES, Run},
    sweep::{Crossover, Panel, SIZES},
};
use crate::words;

/// What the JSON keys of each of the [`PASSES`] start with.
const PREFIXES: [&str; 2] = ["forward", "forward_backward"];

/// A line for each adapter that ran.
pub fn adapters<'a>(runs: impl IntoIterator<Item = &'a Run>) -> String {
    let mut text = String::new();
    for Run { report, precision, warm, .. } in runs {
        let mode = if *warm { ", warm" } else { "" };
        let line = format!("{}, {precision}{mode}: {}\n", report.backend, words::adapter(report));
        if !text.contains(&line) {
            text += &line;
        }
    }
    text
}

/// A row for each run. The times are those of a call on the whole batch.
pub fn table<'a>(runs: impl IntoIterator<Item = &'a Run>) -> String {
    let header = [
        "backend",
        "batch",
        "solved",
        "forward QP/s",
        "device",
        "transfer",
        "+backward QP/s",
        "device",
        "transfer",
        "compile",
    ];
    let time = |seconds: Option<f64>| seconds.map_or("-".to_owned(), words::time);
    let mut rows = vec![header.map(str::to_owned).to_vec()];
    for run in runs {
        let name = words::backend(run.report.backend, run.report.layout);
        // Rounded down, so that 100% means all.
        let solved = format!("{:.2}%", (run.solved * 1e4 + 1e-7).floor() / 1e2);
        let mut row = vec![labelled(&name, Some(run)), words::count(run.count), solved];
        for (pass, timing) in run.timings.iter().enumerate() {
            row.extend([words::figures(run.rate(pass)), time(timing.device), time(timing.transfer())]);
        }
        row.push(time((run.compile > 0.0).then_some(run.compile)));
        rows.push(row);
    }
    let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
    let line = |row: &Vec<String>| {
        let cell = |(column, text): (usize, &String)| match column {
            0 => format!("{text:<0$}", width(column)),
            _ => format!("  {text:>0$}", width(column)),
        };
        row.iter().enumerate().map(cell).collect::<String>()
    };
    rows.iter().map(line).collect::<Vec<_>>().join("\n")
}

/// A target's name, marked if `run` was on a software adapter.
pub fn labelled(name: &str, run: Option<&Run>) -> String {
    let software = run.is_some_and(|run| run.report.software_adapter);
    format!("{name}{}", if software { " (software)" } else { "" })
}

/// A workload's table, where the GPU overtakes the CPU, and what was skipped.
pub fn panel(panel: &Panel) -> String {
    let mut lines =
        vec![format!("{}: {}", panel.workload.name(), panel.workload.shape()), table(panel.runs())];
    for series in &panel.series {
        let verdict = |(pass, name): (usize, &&str)| match panel.crossover(series, pass)? {
            Crossover { from: Some(size), .. } => {
                Some(format!("{name} from a batch of {}", words::count(size)))
            }
            Crossover { compared_to, .. } => Some(format!("{name} not by {}", words::count(compared_to))),
        };
        if let Some(verdicts) = PASSES.iter().enumerate().map(verdict).collect::<Option<Vec<_>>>() {
            let name = labelled(&series.name, series.runs.first());
            lines.push(format!("{name} overtakes the CPU: {}", verdicts.join("; ")));
        }
    }
    lines.extend(skips(panel));
    lines.join("\n") + "\n"
}

/// A line for each series that stopped short.
pub fn skips(panel: &Panel) -> impl Iterator<Item = String> {
    panel.series.iter().filter_map(|series| {
        let (reason, size) = (series.skipped.as_ref()?, SIZES.get(series.runs.len())?);
        Some(format!("skipped {} from a batch of {}: {reason}", series.name, words::count(*size)))
    })
}

/// One run. Keys that end in `_us` are microseconds a problem.
pub fn json(run: &Run) -> Value {
    let mut object = json!({
        "backend": run.report.backend.to_string(),
        "layout": run.report.layout.map(|layout| layout.to_string()),
        "adapter": run.report.adapter,
        "software_adapter": run.report.software_adapter,
        "precision": run.precision,
        "count": run.count,
        "solved": run.solved,
        "iterations": run.iterations,
        "warm": run.warm,
        "lanes": run.report.lanes,
        "compile_seconds": run.compile,
    });
    let each = |seconds: f64| seconds * 1e6 / run.count as f64;
    for (pass, (prefix, timing)) in PREFIXES.iter().zip(run.timings).enumerate() {
        object[format!("{prefix}_us")] = json!(each(timing.total));
        object[format!("{prefix}_device_us")] = json!(timing.device.map(each));
        object[format!("{prefix}_transfer_us")] = json!(timing.transfer().map(each));
        object[format!("{prefix}_per_second")] = json!(run.rate(pass));
    }
    object
}

/// Each run of a workload, with the crossover of its series.
pub fn panel_json(panel: &Panel) -> impl Iterator<Item = Value> {
    panel.series.iter().flat_map(move |series| {
        series.runs.iter().map(move |run| {
            let mut object = json(run);
            object["workload"] = json!(panel.workload.name());
            for (pass, prefix) in PREFIXES.iter().enumerate() {
                let from = panel.crossover(series, pass).and_then(|crossover| crossover.from);
                object[format!("{prefix}_overtakes_cpu_at")] = json!(from);
            }
            object
        })
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::bench::sweep::tests;

    #[test]
    fn the_table_tells_of_software_crossovers_and_skips() {
        let panel = tests::panel(&[4.0, 8.0]);
        let text =
            super::panel(&panel).split(' ').filter(|word| !word.is_empty()).collect::<Vec<_>>().join(" ");
        for part in [
            "gpu/thread (software) 10 99.99% 1.25 6.00 s 2.00 s",
            "gpu/thread (software) overtakes the CPU: forward from a batch of 10;",
            "skipped gpu/thread from a batch of 100: no time",
        ] {
            assert!(text.contains(part), "{part} is not in {text}");
        }
        assert_eq!(adapters(panel.runs()).matches("software adapter").count(), 1);
    }

    #[test]
    fn json_times_are_microseconds_a_problem() {
        let last = panel_json(&tests::panel(&[4.0, 8.0])).last().unwrap();
        assert_eq!((&last["forward_us"], &last["forward_backward_us"]), (&json!(8e5), &json!(16e5)));
        assert_eq!((&last["forward_device_us"], &last["forward_transfer_us"]), (&json!(6e5), &json!(2e5)));
        assert_eq!(
            (&last["software_adapter"], &last["forward_overtakes_cpu_at"]),
            (&json!(true), &json!(10))
        );
    }
}
