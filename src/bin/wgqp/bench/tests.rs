//! Made-up figures for the tests of the table and the plot.

use wgqp::{
    Backend, Layout,
    bench::{
        measure::{Run, Timing},
        sweep::{Panel, SIZES, Series},
        target::Skip,
        workloads::Workload,
    },
};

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
        let layout = if on_gpu { Layout::Thread } else { Layout::Auto };
        Series { backend, layout, runs, skipped: on_gpu.then_some(Skip::NoTime { needed: None }) }
    };
    let series = vec![series(Backend::Cpu, &SIZES.map(|size| size as f64)), series(Backend::Gpu, gpu_times)];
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
