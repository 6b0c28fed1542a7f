//! Tells a person who is waiting what for.

use std::time::Duration;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use wgqp::Solver;

/// If the solver has a GPU, and standard error is a terminal, shows a spinner there until it is dropped.
/// Some drivers finish compiling only as they run, so the two cannot be told apart.
pub fn while_compiling(solver: &Solver) -> Option<ProgressBar> {
    wgqp::bench::gpu(solver).map(|_| {
        let style = ProgressStyle::with_template(
            "{spinner} {elapsed} compiling shaders for this shape, then solving",
        );
        let bar =
            ProgressBar::new_spinner().with_style(style.unwrap_or_else(|_| ProgressStyle::default_spinner()));
        bar.enable_steady_tick(Duration::from_millis(200));
        bar.with_finish(ProgressFinish::AndClear)
    })
}
