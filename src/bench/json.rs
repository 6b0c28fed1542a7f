//! The benchmark's figures as JSON.

use serde_json::{Value, json};

use super::{measure::Run, sweep::Panel};

/// What the JSON keys of each of the two passes start with.
const PREFIXES: [&str; 2] = ["forward", "forward_backward"];

/// One run. Keys that end in `_us` are microseconds a problem.
pub fn run(run: &Run) -> Value {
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
pub fn panel(panel: &Panel) -> impl Iterator<Item = Value> {
    panel.series.iter().flat_map(move |series| {
        series.runs.iter().map(move |run| {
            let mut object = self::run(run);
            object["workload"] = json!(panel.workload.name());
            for (pass, prefix) in PREFIXES.iter().enumerate() {
                let from = panel.crossover(series, pass).and_then(|crossover| crossover.from);
                object[format!("{prefix}_overtakes_cpu_at")] = json!(from);
            }
            object
        })
    })
}
