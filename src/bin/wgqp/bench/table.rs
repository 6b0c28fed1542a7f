//! The benchmark's figures as text.

use wgqp::bench::{
    measure::{PASSES, Run},
    sweep::{Crossover, Panel, SIZES, Series},
    target::Skip,
};

use crate::words;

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
            let name = labelled(&name(series), series.runs.first());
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
        Some(format!("skipped {} from a batch of {}: {}", name(series), words::count(*size), why(reason)))
    })
}

/// The backend and layout of a series.
pub fn name(series: &Series) -> String {
    words::target(series.backend, series.layout)
}

/// A reason for a skip, with the flag that would overcome it.
pub fn why(skip: &Skip) -> String {
    match skip {
        Skip::SlowToCompile => "the shape is too large to unroll without --layout thread".to_owned(),
        Skip::OtherLayout(reason) => reason.to_string(),
        Skip::Refused(error) => error.to_string(),
        Skip::NoTime { needed: None } => "--budget ran out".to_owned(),
        Skip::NoTime { needed: Some(time) } => {
            format!("about {} more would overrun --budget", words::time(*time))
        }
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::bench::tests;

    #[test]
    fn the_table_tells_of_software_crossovers_and_skips() {
        let panel = tests::panel(&[4.0, 8.0]);
        let text =
            super::panel(&panel).split(' ').filter(|word| !word.is_empty()).collect::<Vec<_>>().join(" ");
        for part in [
            "gpu/thread (software) 10 99.99% 1.25 6.00 s 2.00 s",
            "gpu/thread (software) overtakes the CPU: forward from a batch of 10;",
            "skipped gpu/thread from a batch of 100: --budget ran out",
        ] {
            assert!(text.contains(part), "{part} is not in {text}");
        }
        assert_eq!(adapters(panel.runs()).matches("software adapter").count(), 1);
    }

    #[test]
    fn json_times_are_microseconds_a_problem() {
        let last = wgqp::bench::json::panel(&tests::panel(&[4.0, 8.0])).last().unwrap();
        assert_eq!((&last["forward_us"], &last["forward_backward_us"]), (&json!(8e5), &json!(16e5)));
        assert_eq!((&last["forward_device_us"], &last["forward_transfer_us"]), (&json!(6e5), &json!(2e5)));
        assert_eq!(
            (&last["software_adapter"], &last["forward_overtakes_cpu_at"]),
            (&json!(true), &json!(10))
        );
    }
}
