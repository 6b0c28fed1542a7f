//! Clarabel's answer to a problem, in `f64`.
#![allow(non_snake_case)]

use std::ops::Range;

use clarabel::{
    algebra::CscMatrix,
    solver::{DefaultSettings, DefaultSolver, IPSolver, SolverStatus, SupportedConeT},
};
use wgqp::Status;

pub struct Answer {
    pub status: Status,
    pub x: Vec<f64>,
    pub objective: f64,
    /// Whether it met the tightest tolerance.
    pub sure: bool,
}

/// The rows of each constraint of `G`, where a single row is a cone of size 1.
pub fn blocks(p: usize, cones: &[usize]) -> Vec<Range<usize>> {
    let sizes = std::iter::repeat_n(&1, p - cones.iter().sum::<usize>()).chain(cones);
    sizes.scan(0, |end, size| Some(std::mem::replace(end, *end + size)..*end)).collect()
}

/// The arrays are indexed by `Array as usize`. Clarabel gets a variable for each row's give, and for each
/// constraint's violation. `None` if it reaches no verdict.
pub fn clarabel(problem: [&[f64]; 11], sizes: &[usize]) -> Option<Answer> {
    let [Q, q, A, b, G, h, rho, lb, ub, of_A, of_G] = problem;
    let (n, mut cones) = (q.len(), vec![SupportedConeT::ZeroConeT(b.len())]);
    // The curvature and the cost of each further variable.
    let (mut extras, mut rows, mut bounds) = (Vec::new(), Vec::new(), Vec::new());
    let mut add = |dense: &[f64], bound: f64, compliance: f64, penalty: f64| {
        let mut row = [dense, &vec![0.0; extras.len()]].concat();
        if compliance > 0.0 {
            row.push(-compliance.sqrt());
            extras.push([1.0, 0.0]);
        }
        if penalty.is_finite() {
            row.push(-1.0);
            extras.push([0.0, penalty]);
        }
        rows.push(row);
        bounds.push(bound);
    };
    (0..b.len()).for_each(|i| add(&A[i * n..][..n], b[i], of_A[i], f64::INFINITY));
    for block in blocks(h.len(), sizes).into_iter().filter(|block| h[block.start].is_finite()) {
        for i in block.clone() {
            add(&G[i * n..][..n], h[i], of_G[i], if i == block.start { rho[i] } else { f64::INFINITY });
        }
        cones.push(SupportedConeT::SecondOrderConeT(block.len()));
    }
    let width = n + extras.len();
    let violations = (n..width).filter(|j| extras[j - n][0] == 0.0).map(|j| (j, -1.0, 0.0));
    let sides = (0..n).flat_map(|j| [(j, -1.0, -lb[j]), (j, 1.0, ub[j])]).chain(violations);
    for (j, entry, bound) in sides.filter(|side| side.2.is_finite()) {
        rows.push([vec![0.0; j], vec![entry]].concat());
        bounds.push(bound);
        let fixed = j < n && lb[j] == ub[j];
        cones.push(if fixed { SupportedConeT::ZeroConeT(1) } else { SupportedConeT::NonnegativeConeT(1) });
    }
    rows.iter_mut().for_each(|row| row.resize(width, 0.0));

    let curvature = |i: usize, j: usize| {
        if i.max(j) < n {
            Q[i * n + j]
        } else if i == j {
            extras[i - n][0]
        } else {
            0.0
        }
    };
    let cost: Vec<Vec<f64>> = (0..width).map(|i| (0..width).map(|j| curvature(i, j)).collect()).collect();
    let costs: Vec<f64> = q.iter().copied().chain(extras.iter().map(|extra| extra[1])).collect();
    let cost = CscMatrix::from(&cost).to_triu();
    let rows = if rows.is_empty() { CscMatrix::zeros((0, width)) } else { CscMatrix::from(&rows) };
    // On a few degenerate problems, Clarabel breaks down before it reaches the tightest of these.
    [1e-12, 1e-10, 1e-8].into_iter().find_map(|tolerance| {
        let settings = DefaultSettings {
            verbose: false,
            tol_gap_abs: tolerance,
            tol_gap_rel: tolerance,
            tol_feas: 10.0 * tolerance,
            ..Default::default()
        };
        let mut solver = DefaultSolver::new(&cost, &costs, &rows, &bounds, &cones, settings).unwrap();
        solver.solve();
        let status = match solver.solution.status {
            SolverStatus::Solved | SolverStatus::AlmostSolved => Status::Solved,
            SolverStatus::PrimalInfeasible => Status::Infeasible,
            SolverStatus::DualInfeasible => Status::Unbounded,
            _ => return None,
        };
        let sure = tolerance == 1e-12 && solver.solution.status != SolverStatus::AlmostSolved;
        Some(Answer { status, x: solver.solution.x[..n].to_vec(), objective: solver.solution.obj_val, sure })
    })
}

/// The same problem with a row in front of the others for each of the lower limits `l`, as people stack them.
pub fn stacked(problem: [&[f64]; 11], l: &[f64]) -> [Vec<f64>; 11] {
    let [Q, q, A, b, G, h, rho, lb, ub, of_A, of_G] = problem;
    let negated = |values: &[f64]| values.iter().map(|value| -value).collect::<Vec<_>>();
    let (G, h) = ([&negated(&G[..l.len() * q.len()]), G].concat(), [&negated(l), h].concat());
    let [rho, of_G] = [rho, of_G].map(|values| [&values[..l.len()], values].concat());
    [Q, q, A, b, &G, &h, &rho, lb, ub, of_A, &of_G].map(<[f64]>::to_vec)
}
