//! Exact gradients where active rows depend on each other, or nearly do: right, or marked as inaccurate.
#![allow(non_snake_case)]

use wgqp::{Array, Batch, Cotangents, Settings, Shape, Status};

use crate::everywhere;

/// With `x0 = b0` and `x0 + lever x1 = b1`, the gradient of `x0` for `b` is (1, 0).
#[test]
fn nearly_dependent_equalities_do_not_share_a_gradient() {
    let levers = [1.0_f32, 1e-1, 1e-2, 1e-3, 1.0 / 4096.0, 2e-4, 1e-4];
    let A = levers.map(|lever| [1.0, 0.0, 1.0, lever]).concat();
    let batch = Batch::builder(Shape::new(2, 2, 0), levers.len()).cost(&[1.0, 0.0, 0.0, 1.0], &[0.0; 2]);
    let batch = batch.equalities(&A, &[1.0; 2]).build().unwrap();
    everywhere(|solver, _| {
        let solution = solver.solve(&batch, &Settings::new()).unwrap();
        assert!(solution.all_solved());
        for kappa in [0.0, 1e-3] {
            let seeds = Cotangents::new().x(&[1.0, 0.0]).sum_shared(false);
            let gradients = solver.backward(&batch, &solution, &seeds, kappa).unwrap();
            for ((lever, &status), b) in
                levers.iter().zip(&gradients.status).zip(gradients[Array::b].chunks(2))
            {
                let right = status == Status::Solved && (b[0] - 1.0).abs() < 1e-2 && b[1].abs() < 1e-2;
                let owns_up = status == Status::Inaccurate && *lever < 1e-1;
                assert!(right || owns_up, "lever {lever}, kappa {kappa}: {b:?}, {status}");
            }
        }
    });
}

/// `x = b` and `x <= h`, with `b = h`. Only lowering `b` or raising `h` leaves a solution, and on that side
/// `x` follows `b` alone, whichever way the cost pushes.
#[test]
fn a_variable_held_on_its_bound_by_an_equality_gets_one_sides_gradient() {
    let q = [0.0_f32, -0.5, -1.0, -3.0, -100.0, 2.0];
    let batch = Batch::builder(Shape::new(1, 1, 1), q.len()).cost(&[1.0], &q);
    let batch = batch.equalities(&[1.0], &[1.0]).inequalities(&[1.0], &[1.0]).build().unwrap();
    everywhere(|solver, _| {
        let solution = solver.solve(&batch, &Settings::new()).unwrap();
        assert!(solution.all_solved());
        let seeds = Cotangents::new().x(&[1.0]).sum_shared(false);
        let gradients = solver.backward(&batch, &solution, &seeds, 0.0).unwrap();
        for (k, &status) in gradients.status.iter().enumerate() {
            let (b, h) = (gradients[Array::b][k], gradients[Array::h][k]);
            let right = status == Status::Solved && (b - 1.0).abs() < 1e-2 && h.abs() < 1e-2;
            assert!(right || status == Status::Inaccurate, "q {}: ({b}, {h}), {status}", q[k]);
        }
    });
}
