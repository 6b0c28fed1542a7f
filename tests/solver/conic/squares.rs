//! Sums of squares as CVXPY poses them: the squares are compliant equalities, and no variable has a cost.

use fastrand::Rng;
use wgqp::{Batch, Settings, Shape};

use crate::backends::SOLVERS;

const COUNT: usize = 200;

/// Minimise `|x - target|²` with `t <= 1` and `|x| <= t`.
#[test]
fn a_target_that_is_nearly_zero_does_not_size_its_variable() {
    let rng = &mut Rng::with_seed(8);
    let mut target = |at| (1.0 + rng.f32()) * if at % 4 > 0 { 1.0 } else { 0.1_f32.powf(10.0 * rng.f32()) };
    let targets: Vec<f32> = (0..4 * COUNT).map(&mut target).collect();
    let squares: Vec<f32> = (0..20).map(|at| f32::from(at % 6 == 0)).collect();
    // The ball is mirrored, so that each of its rows has all of `x`.
    let mirror = squares.iter().enumerate().map(|(at, own)| own - 0.5 * f32::from(at % 5 < 4));
    let rows: Vec<f32> =
        [0.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 0.0, -1.0].into_iter().chain(mirror).collect();
    let batch = Batch::builder(Shape::new(5, 4, 6), COUNT).cost(&[0.0; 25], &[0.0; 5]);
    let batch = batch.equalities(&squares, &targets).compliance_A(&[0.5; 4]);
    let batch = batch.inequalities(&rows, &[1.0, 0.0, 0.0, 0.0, 0.0, 0.0]).cones(&[5]).build().unwrap();
    for (backend, solver) in SOLVERS.iter() {
        let found = solver.solve(&batch, &Settings::new()).unwrap();
        let is_quick = found.iterations.iter().all(|&steps| steps < 10);
        assert!(found.all_solved() && is_quick, "{backend}: {:?}", found.iterations);
        for (x, target) in found.x.chunks(5).zip(targets.chunks(4)) {
            let length = target.iter().fold(0.0, |sum: f32, &entry| sum.hypot(entry));
            assert!((0..4).all(|j| (x[j] - target[j] / length).abs() < 1e-4), "{backend}: {x:?}");
        }
    }
}

/// The residual is at right angles to both columns, so the answer is `(1, 2)`. Every entry is exact in `f32`.
#[test]
fn an_ill_conditioned_sum_of_squares_gets_a_second_try() {
    for (apart, second_tries) in [(0.5, 0), (1.0 / 4096.0, 1)] {
        let rows: [f32; 6] = [1.0, 1.0 + apart, 1.0, 1.0, 1.0, 1.0 - apart];
        let targets = [4.0 + 2.0 * apart, 1.0, 4.0 - 2.0 * apart];
        let batch = Batch::builder(Shape::new(2, 3, 0), 1).cost(&[0.0; 4], &[0.0; 2]);
        let batch = batch.equalities(&rows, &targets).compliance_A(&[1.0; 3]).build().unwrap();
        let found = crate::BY_DEFAULT.solve(&batch, &Settings::new()).unwrap();
        assert!(found.all_solved() && found.report.second_tries == second_tries, "{found:?}");
        assert!((found.x[0] - 1.0).abs() < 1e-5 && (found.x[1] - 2.0).abs() < 1e-5, "{found:?}");
    }
}
