//! Warm starts save iterations and never cost the answer.

use fastrand::Rng;
use wgqp::{Array, Point, Settings, Status};

use crate::{
    everywhere,
    planted::{Kind, Problems, narrow, normal, normals},
};

#[test]
fn a_drifting_problem_needs_fewer_iterations() {
    everywhere(|solver, shape| {
        for kind in [Kind::Plain, Kind::Elastic] {
            let (mut problems, mut rng) = (Problems::plant(shape, 100, kind, 1), Rng::with_seed(2));
            let mut last = solver.solve(&problems.to::<f32>().batch(), &Settings::new()).unwrap();
            let mut totals = [0, 0];
            for _ in 0..5 {
                for array in [Array::q, Array::h] {
                    problems.arrays[array as usize]
                        .iter_mut()
                        .for_each(|value| *value *= 1.0 + 0.01 * normal(&mut rng));
                }
                let single = problems.to::<f32>();
                let cold = solver.solve(&single.batch(), &Settings::new()).unwrap();
                last = solver
                    .solve(&single.builder().warm_start(&last).build().unwrap(), &Settings::new())
                    .unwrap();
                problems.assert_solved(&last);
                totals[0] += cold.iterations.iter().sum::<u32>();
                totals[1] += last.iterations.iter().sum::<u32>();
            }
            assert!(totals[1] * 10 <= totals[0] * 7, "{kind:?}, {shape}: cold and warm took {totals:?}");
        }
    });
}

#[test]
fn the_solution_itself_needs_none_and_unsolved_starts_cold() {
    everywhere(|solver, shape| {
        let problems = Problems::plant(shape, 40, Kind::Plain, 3).to::<f32>();
        let cold = solver.solve(&problems.batch(), &Settings::new()).unwrap();
        let status: Vec<Status> =
            (0..40).map(|k| if k % 2 == 0 { Status::Solved } else { Status::Unsolved }).collect();
        let batch = problems.builder().warm_start(Point::from(&cold).status(&status)).build().unwrap();
        let warm = solver.solve(&batch, &Settings::new()).unwrap();
        let expected: Vec<u32> = (0..40).map(|k| if k % 2 == 0 { 0 } else { cold.iterations[k] }).collect();
        assert_eq!((warm.iterations, warm.x), (expected, cold.x));
    });
}

#[test]
fn a_stale_or_garbage_start_ends_in_the_right_answer() {
    everywhere(|solver, shape| {
        let (problems, mut rng) = (Problems::plant(shape, 60, Kind::Elastic, 4), Rng::with_seed(5));
        let single = problems.to::<f32>();
        let other = solver
            .solve(&Problems::plant(shape, 60, Kind::Elastic, 6).to::<f32>().batch(), &Settings::new())
            .unwrap();
        let mut starts = vec![[other.x, other.y, other.z]];
        for size in [0.0, 1e-3, 1.0, 1e3, 1e30, f64::INFINITY, f64::NAN] {
            let lens = [shape.variables, shape.equalities, shape.inequalities];
            starts.push(lens.map(|len| {
                narrow(&normals(&mut rng, 60 * len).iter().map(|value| value * size).collect::<Vec<_>>())
            }));
        }
        for [x, y, z] in &starts {
            let batch = single.builder().warm_start(Point::new(x).y(y).z(z)).build().unwrap();
            problems.assert_solved(&solver.solve(&batch, &Settings::new()).unwrap());
        }
    });
}
