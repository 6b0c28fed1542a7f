//! Both backends, forward and backward, beside Clarabel on the same problems.

use clarabel::{
    algebra::CscMatrix,
    solver::{DefaultSettings, DefaultSolver, IPSolver, NonnegativeConeT, SolverStatus, ZeroConeT},
};
use criterion::{Criterion, Throughput};
use wgqp::{
    Backend, Cotangents, Settings, Solver,
    bench::workloads::{Problems, Workload},
};

const COUNT: usize = 4096;
/// Clarabel solves one problem at a time, so a few are enough.
const PEER_COUNT: usize = 64;

fn main() {
    let mut criterion = Criterion::default().sample_size(10).configure_from_args();
    let solvers = [("cpu", Backend::Cpu), ("gpu", Backend::Gpu)].map(|(name, backend)| {
        let solver = Solver::builder().second_try(false).backend(backend).threads(1).build();
        solver.inspect_err(|error| eprintln!("leaving out {name}: {error}")).ok().map(|solver| (name, solver))
    });
    for workload in Workload::ALL {
        let mut group = criterion.benchmark_group(workload.name());
        let problems = workload.generate::<f32>(COUNT, 0).unwrap();
        let (batch, settings) = (problems.batch().unwrap(), Settings::new());
        let ones = vec![1.0; problems.shape.variables];
        group.throughput(Throughput::Elements(COUNT as u64));
        for (name, solver) in solvers.iter().flatten() {
            let solution = solver.solve(&batch, &settings).unwrap();
            eprintln!("{name} is {}", solution.report.adapter);
            group.bench_function(format!("{name}/solve"), |timer| {
                timer.iter(|| solver.solve(&batch, &settings))
            });
            group.bench_function(format!("{name}/backward"), |timer| {
                timer.iter(|| solver.backward(&batch, &solution, &Cotangents::new().x(&ones), 1e-3))
            });
        }
        // Clarabel has no elastic or compliant rows.
        if problems.rho.is_empty() && problems.compliance_G.is_empty() {
            let problems = workload.generate::<f64>(PEER_COUNT, 0).unwrap();
            let sparse: Vec<Sparse> =
                (0..PEER_COUNT).map(|problem| Sparse::new(&problems, problem)).collect();
            group.throughput(Throughput::Elements(PEER_COUNT as u64));
            group.bench_function("clarabel/solve", |timer| {
                timer.iter(|| sparse.iter().for_each(Sparse::solve))
            });
        }
    }
    criterion.final_summary();
}

/// One problem as Clarabel takes it.
struct Sparse {
    cost: CscMatrix<f64>,
    q: Vec<f64>,
    rows: CscMatrix<f64>,
    bounds: Vec<f64>,
    equalities: usize,
}

impl Sparse {
    fn new(problems: &Problems<f64>, problem: usize) -> Self {
        let own =
            |all: &[f64]| all[problem * all.len() / problems.count..][..all.len() / problems.count].to_vec();
        let matrix = |dense: Vec<f64>| CscMatrix::from(dense.chunks(problems.shape.variables));
        Self {
            cost: matrix(own(&problems.Q)).to_triu(),
            q: own(&problems.q),
            rows: matrix([own(&problems.A), own(&problems.G)].concat()),
            bounds: [own(&problems.b), own(&problems.h)].concat(),
            equalities: problems.shape.equalities,
        }
    }

    /// Solves to wgqp's default tolerance.
    fn solve(&self) {
        let settings = DefaultSettings {
            verbose: false,
            tol_feas: 1e-5,
            tol_gap_abs: 1e-5,
            tol_gap_rel: 1e-5,
            ..Default::default()
        };
        let cones = [ZeroConeT(self.equalities), NonnegativeConeT(self.bounds.len() - self.equalities)];
        let mut solver =
            DefaultSolver::new(&self.cost, &self.q, &self.rows, &self.bounds, &cones, settings).unwrap();
        solver.solve();
        assert_eq!(solver.solution.status, SolverStatus::Solved);
    }
}
