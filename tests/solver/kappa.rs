//! The relative kappa, against closed forms.
#![allow(non_snake_case)]

use wgqp::{Batch, Cotangents, Kappa, Settings, Shape, Solver, Status};

use crate::{
    backends::SOLVERS,
    planted::{narrow, wide},
};

const INF: f64 = f64::INFINITY;

/// The gradient of `x[0]` for `q`, where the cost is least at `centre`, with bounds and the row `x[0] <= wall`.
fn gradient(solver: &Solver, Q: [f64; 4], centre: [f64; 2], [lb, ub, wall]: [f64; 3]) -> Vec<f64> {
    let q = [0, 2].map(|row| -Q[row] * centre[0] - Q[row + 1] * centre[1]);
    let [Q, q, lb, ub, h] = [&Q[..], &q, &[lb; 2], &[ub; 2], &[wall]].map(narrow::<f32>);
    let batch = Batch::builder(Shape::new(2, 0, 1), 1).cost(&Q, &q).inequalities(&[1.0, 0.0], &h);
    let batch = batch.lb(&lb).ub(&ub).build().unwrap();
    let solution = solver.solve(&batch, &Settings::new()).unwrap();
    let found =
        solver.backward(&batch, &solution, &Cotangents::new().x(&[1.0, 0.0]), Kappa::Relative).unwrap();
    assert_eq!(found.status, [Status::Solved]);
    wide(&found[wgqp::Array::q])
}

#[test]
fn far_from_every_row_the_gradient_is_nearly_exact() {
    let cases = [
        ([1e-4, 0.0, 0.0, 1e-4], [0.5, 0.5], [0.0, 1.0, INF]),
        ([1e-4, 0.0, 0.0, 1e4], [0.5, 0.5], [0.0, 1.0, 2.0]),
        ([1.0, 0.999, 0.999, 1.0], [0.5, 0.5], [0.0, 1.0, INF]),
        ([3.0, 1.0, 1.0, 2.0], [1000.5, 1000.5], [1000.0, 1001.0, INF]),
        ([3.0, 1.0, 1.0, 2.0], [1e-4, 2e-4], [0.0, 1e6, INF]),
        ([3.0, 1.0, 1.0, 2.0], [0.0, 0.0], [-1e-3, 1e-3, 1.0]),
        ([3.0, 1.0, 1.0, 2.0], [1.0, 1.0], [-INF, INF, 1e9]),
    ];
    for ((Q, centre, limits), (backend, solver)) in itertools::iproduct!(cases, SOLVERS.iter()) {
        let (found, determinant) = (gradient(solver, Q, centre, limits), Q[0] * Q[3] - Q[1] * Q[2]);
        let error = (found[0] + Q[3] / determinant).abs().max((found[1] - Q[1] / determinant).abs());
        assert!(error < 0.02 * Q[3] / determinant, "{Q:?} at {centre:?} on {backend}: {found:?}");
    }
}

#[test]
fn a_near_row_is_felt_alike_in_any_units() {
    for (backend, solver) in SOLVERS.iter() {
        let felt = |cost: f64, length: f64, centre: f64| {
            let found =
                gradient(solver, [cost, 0.0, 0.0, cost], [centre * length, length], [-INF, INF, length]);
            -found[0] * cost
        };
        for (centre, range) in [(0.99, 0.6..0.9), (1.0, 0.49..0.51), (1.01, 0.1..0.4)] {
            let plain = felt(1.0, 1.0, centre);
            assert!(range.contains(&plain), "{centre} on {backend}: {plain}");
            for (cost, length) in [(1e6, 1.0), (3e-7, 1.0), (1.0, 700.0), (5.0, 1e-3)] {
                assert!((felt(cost, length, centre) - plain).abs() < 1e-3, "{cost}, {length} on {backend}");
            }
        }
    }
}

/// Least squares as compliant rows, with `Q = 0`: the gradient of `x` for `b` is the inverse of `A`.
#[test]
fn curvature_that_comes_from_compliance_counts() {
    let (A, b) = ([1.0_f32, 1.0, 1.0, 1.125], [1.0, 1.0625]);
    let batch = Batch::builder(Shape::new(2, 2, 0), 1).cost(&[0.0; 4], &[0.0; 2]).equalities(&A, &b);
    let batch = batch.compliance_A(&[1e3; 2]).lb(&[0.0; 2]).build().unwrap();
    for (backend, solver) in SOLVERS.iter() {
        let solution = solver.solve(&batch, &Settings::new()).unwrap();
        let found = solver.jacobian(&batch, &solution, Kappa::Relative).unwrap();
        let near =
            found.b.iter().zip([9.0, -8.0, -8.0, 8.0]).all(|(found, exact)| (found - exact).abs() < 0.16);
        assert!(near && found.status == [Status::Solved], "{found:?} on {backend}");
    }
}
