//! Each step of the WGSL solver by itself, against its defining equations in `f64`.
#![allow(non_snake_case)]

use std::sync::LazyLock;

use wgpu::BufferUsages;

use super::tuned;
use crate::{
    Layout, Shape,
    gpu::{
        Schema,
        device::templates::TEMPLATES,
        kernel::{Kernel, Storage},
        shader,
        variant::Variant,
    },
    planted::{Kind, Problems, dot, norm, symmetric_times, transposed_times, wide},
    tuning::Tuning,
};

const SHAPE: Shape = Shape::new(5, 2, 9);
const N: usize = SHAPE.variables;
const M: usize = SHAPE.equalities;
const R: usize = SHAPE.rows();
/// The regularisation and the goal that steps.wgsl uses.
const DELTA: f64 = 1e-3;
const GOAL: f64 = 1e-4;

/// What steps.wgsl wrote, and the problem as its scales leave it.
struct Run {
    lines: Vec<f64>,
    Q: Vec<f64>,
    q: Vec<f64>,
    C: Vec<f64>,
    d: Vec<f64>,
    rho: Vec<f64>,
}

impl Run {
    fn line(&self, line: usize, len: usize) -> &[f64] {
        &self.lines[64 * line..][..len]
    }
}

static RUNS: LazyLock<[Run; 3]> =
    LazyLock::new(|| [Layout::Thread, Layout::Team, Layout::Workgroup].map(run));

fn run(layout: Layout) -> Run {
    let mut problem = Problems::plant(SHAPE, 1, Kind::Elastic, 1);
    // Units for the scaling to undo: one variable in thousands, and the cost in millionths.
    for (array, factor) in [(0, 1e-6), (1, 1e-6), (6, 1e-6)] {
        problem.arrays[array].iter_mut().for_each(|value| *value *= factor);
    }
    for array in [0, 1, 2, 4] {
        problem.arrays[array].iter_mut().step_by(N).for_each(|value| *value *= 1e3);
    }
    problem.arrays[0][..N].iter_mut().for_each(|value| *value *= 1e3);
    let lines = dispatch(layout, &problem.to::<f32>().arrays.concat());

    let (columns, rows, cost) = (&lines[..N], &lines[64..][..R], lines[13 * 64]);
    let [Q, q, A, b, G, h, rho] = problem.problem(0);
    let each = |values: &[f64], scale: &dyn Fn(usize) -> f64| {
        values.iter().enumerate().map(|(at, value)| value * scale(at)).collect()
    };
    Run {
        Q: each(Q, &|at| cost * columns[at / N] * columns[at % N]),
        q: each(q, &|at| cost * columns[at]),
        C: each(&[A, G].concat(), &|at| rows[at / N] * columns[at % N]),
        d: each(&[b, h].concat(), &|at| rows[at]),
        rho: each(&[&[f64::INFINITY; M], rho].concat(), &|at| cost / rows[at]),
        lines,
    }
}

fn dispatch(layout: Layout, problem: &[f32]) -> Vec<f64> {
    let (gpu, schema) =
        (tuned((layout == Layout::Team).then_some(4), None), Schema::new(SHAPE).with(&[crate::Array::rho]));
    let variant = Variant::choose(&schema, layout, gpu.target).unwrap();
    let values = shader::kernel(Kernel::Solve, schema, variant).values;
    let source = TEMPLATES.as_ref().unwrap().render_str(include_str!("steps.wgsl"), values).unwrap();
    let module =
        wgpu::ShaderModuleDescriptor { label: None, source: wgpu::ShaderSource::Wgsl(source.into()) };
    let pipeline = gpu.device().create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
        label: None,
        layout: None,
        module: &gpu.device().create_shader_module(module),
        entry_point: None,
        compilation_options: Default::default(),
        cache: None,
    });
    let input = gpu.filled("problem", &[problem, &[0.0; 3]].concat(), BufferUsages::STORAGE).unwrap();
    let output = gpu.storage("lines", 14 * 256).unwrap();
    // An `Extent` whose count is one.
    let extent = gpu.filled("extent", &[1u32; 16], BufferUsages::UNIFORM).unwrap();
    let dispatch = gpu.filled("dispatch", &[0u32; 4], BufferUsages::UNIFORM).unwrap();
    let scratch = gpu.storage("scratch", variant.scratch_bytes(&schema).max(16)).unwrap();
    let entries =
        [(1, &extent), (2, &dispatch), (3, &input), (15, &output), (Storage::Scratch as u32, &scratch)]
            .map(|(binding, buffer)| wgpu::BindGroupEntry { binding, resource: buffer.as_entire_binding() });
    let layout = pipeline.get_bind_group_layout(0);
    let group = gpu.device().create_bind_group(&wgpu::BindGroupDescriptor {
        label: None,
        layout: &layout,
        entries: &entries[..if variant.team { 4 } else { 5 }],
    });
    let mut encoder = gpu.device().create_command_encoder(&Default::default());
    let mut pass = encoder.begin_compute_pass(&Default::default());
    pass.set_pipeline(&pipeline);
    pass.set_bind_group(0, &group, &[]);
    pass.dispatch_workgroups(1, 1, 1);
    drop(pass);
    gpu.queue().submit([encoder.finish()]);
    wide(&super::read(&gpu, &output))
}

#[test]
fn equilibration_uses_powers_of_two_and_evens_out_the_sizes() {
    for run in &*RUNS {
        let scales = [run.line(0, N), run.line(1, R), run.line(13, 1)].concat();
        assert!(scales.iter().all(|scale| scale.log2().fract() == 0.0), "{scales:?}");
        assert!(run.C.chunks(N).all(|row| (0.7..1.42).contains(&norm(row))));
        assert!((0..N).all(|j| run.C[j..].iter().step_by(N).any(|entry| entry.abs() > 0.25)));
        assert!((0.7..1.42).contains(&norm(&run.Q).max(norm(&run.q))));
    }
}

#[test]
fn the_cold_start_is_on_the_central_path() {
    for run in &*RUNS {
        let [z, s, t, u] = [3, 4, 5, 6].map(|line| run.line(line, R));
        let mu = s[M] * z[M];
        for i in M..R {
            assert!(s[i] > 0.0 && (s[i] * z[i] / mu - 1.0).abs() < 1e-5);
            if run.rho[i].is_finite() {
                assert!(
                    (t[i] * u[i] / mu - 1.0).abs() < 1e-5 && ((z[i] + u[i]) / run.rho[i] - 1.0).abs() < 1e-5
                );
            }
        }
    }
}

#[test]
fn the_cholesky_factor_solves_the_newton_matrix() {
    for run in &*RUNS {
        let (weights, v) = (run.line(7, R), run.line(8, N));
        let weighted: Vec<f64> =
            run.C.chunks(N).zip(weights).map(|(row, weight)| weight * dot(row, v)).collect();
        let (cost, rows) = (symmetric_times(&run.Q, v), transposed_times(&run.C, &weighted, N));
        let off: Vec<f64> = (0..N).map(|j| cost[j] + rows[j] - run.q[j]).collect();
        assert!(norm(&off) < 1e-3 * norm(&run.q), "{off:?}");
    }
}

#[test]
fn the_elimination_solves_the_whole_elastic_system() {
    for run in &*RUNS {
        let [z, s, t, u, dz, ds, dt] = [3, 4, 5, 6, 10, 11, 12].map(|line| run.line(line, R));
        let x: Vec<f64> = run.line(2, N).iter().zip(run.line(9, N)).map(|(x, dx)| x + dx).collect();
        let duals: Vec<f64> = z.iter().zip(dz).map(|(z, dz)| z + dz).collect();
        let (cost, force) = (symmetric_times(&run.Q, &x), transposed_times(&run.C, &duals, N));
        let mut off: Vec<f64> = (0..N).map(|j| cost[j] + run.q[j] + force[j]).collect();
        for (i, row) in run.C.chunks(N).enumerate() {
            off.push(dot(row, &x) + s[i] + ds[i] - t[i] - dt[i] - run.d[i] - DELTA * dz[i]);
            off.extend((i >= M).then(|| s[i] * z[i] + s[i] * dz[i] + z[i] * ds[i] - GOAL));
            off.extend(run.rho[i].is_finite().then(|| t[i] * u[i] - t[i] * dz[i] + u[i] * dt[i] - GOAL));
        }
        assert!(norm(&off) < 2e-4, "{off:?}");
    }
}

#[test]
fn the_linesearch_stops_at_the_first_boundary() {
    for run in &*RUNS {
        let [z, s, t, u, dz, ds, dt] = [3, 4, 5, 6, 10, 11, 12].map(|line| run.line(line, R));
        let alpha = run.line(13, 2)[1] / Tuning::F32.fraction;
        let hard = (M..R).flat_map(|i| [dz[i] / z[i], ds[i] / s[i]]);
        let soft = (M..R).filter(|&i| run.rho[i].is_finite()).flat_map(|i| [-dz[i] / u[i], dt[i] / t[i]]);
        let least = hard.chain(soft).map(|rate| 1.0 + alpha * rate).fold(f64::INFINITY, f64::min);
        assert!(least.abs() < 1e-5, "{least}");
    }
}
