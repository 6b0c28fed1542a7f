//! Runs the sweep under a progress bar.

use std::time::Duration;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use pollster::block_on;
use wgqp::{
    Error, Real,
    bench::sweep::{Panel, Sweep},
};

use crate::words;

pub fn run<T: Real>(mut sweep: Sweep<'_>) -> Result<Vec<Panel>, Error> {
    let bar = bar(sweep.cells);
    while let Some(cell) = sweep.pick() {
        let doing =
            if cell.compiles() { "compiling".to_owned() } else { format!("{} ×", words::count(cell.count)) };
        let target = words::target(cell.target.backend, cell.target.layout);
        bar.set_message(format!("{doing} {} on {target}", cell.workload.name()));
        block_on(sweep.measure::<T>(cell))?;
        bar.set_position(sweep.done() as u64);
    }
    Ok(sweep.panels)
}

/// A progress bar on standard error, if that is a terminal.
fn bar(cells: usize) -> ProgressBar {
    let style = ProgressStyle::with_template("{elapsed:>4} {bar:30} {pos}/{len} {msg}");
    let style = style.unwrap_or_else(|_| ProgressStyle::default_bar());
    let bar = ProgressBar::new(cells as u64).with_style(style).with_finish(ProgressFinish::AndClear);
    bar.enable_steady_tick(Duration::from_secs(1));
    bar
}
