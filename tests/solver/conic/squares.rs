//! Projections onto a ball as CVXPY poses them: the squares are compliant equalities, and no variable has a cost.

use fastrand::Rng;
use wgqp::{Batch, Settings, Shape};

use crate::backends::SOLVERS;

const COUNT: usize = 200;

/// Minimise `|x - target|²` with `t <= 1` and `|x| <= t`.
#[test]
fn a_target_that_is_nearly_zero_does_not_size_its_variable() {
    let rng = &mut Rng::with_seed(8);
    let mut target = |at| (1.0 + rng.f32()) * if at % 2 == 0 { 1.0 } else { 0.1_f32.powf(10.0 * rng.f32()) };
    let targets: Vec<f32> = (0..2 * COUNT).map(&mut target).collect();
    // The ball is turned, so that each of its rows has both variables.
    let rows = [[0.0, 0.0, 1.0], [0.0, 0.0, -1.0], [0.6, 0.8, 0.0], [-0.8, 0.6, 0.0]];
    let batch = Batch::builder(Shape::new(3, 2, 4), COUNT).cost(&[0.0; 9], &[0.0; 3]);
    let batch = batch.equalities(&[1.0, 0.0, 0.0, 0.0, 1.0, 0.0], &targets).compliance_A(&[0.5; 2]);
    let batch = batch.inequalities(rows.as_flattened(), &[1.0, 0.0, 0.0, 0.0]).cones(&[3]).build().unwrap();
    for (backend, solver) in SOLVERS.iter() {
        let found = solver.solve(&batch, &Settings::new()).unwrap();
        let is_quick = found.iterations.iter().all(|&steps| steps < 15);
        assert!(found.all_solved() && is_quick, "{backend}: {:?}", found.iterations);
        for (x, target) in found.x.chunks(3).zip(targets.chunks(2)) {
            let length = target[0].hypot(target[1]);
            assert!((0..2).all(|j| (x[j] - target[j] / length).abs() < 1e-4), "{backend}: {x:?}");
        }
    }
}
