//! Small problems of the kinds that real data give, against closed forms.
#![allow(non_snake_case)]

use fastrand::Rng;
use wgqp::{Batch, Point, Settings, Shape, Status};

use crate::{
    BY_DEFAULT, CPU,
    backends::SOLVERS,
    planted::{dot, narrow, normals, wide},
};

#[track_caller]
fn assert_near(found: &[f32], expected: &[f64]) {
    let near = |(found, expected): (&f64, &f64)| (found - expected).abs() <= 1e-5 * expected.abs() + 1e-8;
    assert!(found.len() == expected.len() && wide(found).iter().zip(expected).all(near), "{found:?}");
}

#[test]
fn a_compliant_rows_force_ignores_an_entry_of_noise_and_a_stale_start() {
    for (noise, start) in [(0.0, 0.0), (5e-17, 0.0), (5e-17, 1e5), (-1e-9, -300.0)] {
        let (G, start) = ([noise, 0.0, 0.0, 1.0], [start; 2]);
        let batch = Batch::builder(Shape::new(2, 0, 2), 1).cost(&[1.0_f32, 0.0, 0.0, 1.0], &[-3.0, -1000.0]);
        let batch = batch.inequalities(&G, &[-4.48, 0.0]).compliance_G(&[0.01, 0.25]);
        let batch = batch.warm_start(Point::new(&start)).build().unwrap();
        for (_, solver) in SOLVERS.iter() {
            let found = solver.solve(&batch, &Settings::new()).unwrap();
            assert!(found.all_solved(), "{found:?}");
            assert_near(&found.x, &[3.0, 200.0]);
            assert_near(&found.z, &[448.0, 800.0]);
        }
    }
}

#[test]
fn an_idle_variable_with_noise_for_a_cost_is_solved_in_a_few_steps() {
    let Q = [2.0_f32, -1.0, 0.0, -1.0, 2.0, -1.0, 0.0, -1.0, 2.0];
    let q = [3e-17, 0.0, -3e-17].map(|noise| [noise, 0.23, -0.05]);
    let batch = Batch::builder(Shape::new(3, 0, 0), 3).cost(&Q, q.as_flattened()).lb(&[0.0; 3]);
    let batch = batch.build().unwrap();
    for (_, solver) in SOLVERS.iter() {
        let found = solver.solve(&batch, &Settings::new()).unwrap();
        assert!(found.all_solved() && found.iterations.iter().all(|&taken| taken < 15), "{found:?}");
        assert_near(&found.x, &[0.0, 0.0, 0.025].repeat(3));
        assert_near(&found.z_lb, &[0.0, 0.205, 0.0].repeat(3));
    }
}

#[test]
fn a_slope_along_the_flat_direction_of_a_singular_cost_is_unbounded() {
    let batch = Batch::builder(Shape::new(2, 0, 0), 1).cost(&[1.0_f32; 4], &[1.0, 0.0]).build().unwrap();
    for solver in SOLVERS.iter().map(|(_, solver)| solver).chain([&*BY_DEFAULT]) {
        let found = solver.solve(&batch, &Settings::new()).unwrap();
        assert_eq!(found.status, [Status::Unbounded]);
        assert_near(&found.x, &[-1.0, 1.0]);
    }
    let batch = Batch::builder(Shape::new(2, 0, 0), 1).cost(&[1.0_f64; 4], &[1.0, 0.0]).build().unwrap();
    assert_eq!(CPU.solve(&batch, &Settings::new()).unwrap().status, [Status::Unbounded]);
}

#[test]
fn convexity_is_judged_at_the_precision_of_the_data() {
    let (rng, count) = (&mut Rng::with_seed(1), 200);
    let mut projector = |excess: f64| -> Vec<f64> {
        let one = |_| {
            let axis = normals(rng, 3);
            let share = (1.0 + excess) / dot(&axis, &axis);
            (0..9).map(move |at| f64::from(at % 4 == 0) - share * axis[at / 3] * axis[at % 3])
        };
        (0..count).flat_map(one).collect()
    };
    let (rounded, bent) = (narrow::<f32>(&projector(0.0)), projector(1e-9));
    let single = Batch::builder(Shape::new(3, 0, 0), count).cost(&rounded, &[0.3, 0.2, 0.1]).lb(&[0.0; 3]);
    let single = single.build().unwrap();
    for solver in SOLVERS.iter().map(|(_, solver)| solver).chain([&*BY_DEFAULT]) {
        assert_eq!(solver.solve(&single, &Settings::new()).unwrap().status, vec![Status::Solved; count]);
    }
    for (Q, status) in [(wide(&rounded), Status::Solved), (bent, Status::NonConvex)] {
        let batch = Batch::builder(Shape::new(3, 0, 0), count).cost(&Q, &[0.3, 0.2, 0.1]).lb(&[0.0; 3]);
        assert_eq!(CPU.solve(&batch.build().unwrap(), &Settings::new()).unwrap().status, vec![status; count]);
    }
}

#[test]
fn an_ill_conditioned_cost_gets_a_second_try_and_an_ordinary_one_does_not() {
    for (gap, second_tries) in [(0.5_f32.powi(18), 1), (0.5, 0)] {
        let (Q, q) = ([1.0, 1.0 - gap, 1.0 - gap, 1.0], [-0.7, -0.7 + 3.0 * gap]);
        let batch = Batch::builder(Shape::new(2, 0, 0), 1).cost(&Q, &q).build().unwrap();
        let found = BY_DEFAULT.solve(&batch, &Settings::new()).unwrap();
        assert!(found.all_solved() && found.report.second_tries == second_tries, "{found:?}");
        let ([first, second], gap) = (q.map(f64::from), f64::from(gap));
        let (mean, spread) = (-(first + second) / (4.0 - 2.0 * gap), (second - first) / (2.0 * gap));
        assert_near(&found.x, &[mean + spread, mean - spread]);
    }
}

/// Scaling makes that row 1e-14 of the other, but it is no noise.
#[test]
fn a_row_on_a_variable_of_tiny_units_holds() {
    let batch = Batch::builder(Shape::new(2, 0, 2), 1).cost(&[1.0_f32, 0.0, 0.0, 1e28], &[-1.0, 1e14]);
    let batch = batch.inequalities(&[-1.0, 0.0, 0.0, -1.0], &[0.0; 2]).build().unwrap();
    for (_, solver) in SOLVERS.iter() {
        let found = solver.solve(&batch, &Settings::new()).unwrap();
        assert!(found.all_solved(), "{found:?}");
        assert_near(&[found.x[0], 1.0 + found.x[1] * 1e14, found.z[1] / 1e14], &[1.0; 3]);
    }
}
