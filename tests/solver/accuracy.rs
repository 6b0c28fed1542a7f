//! Right answers on planted problems, awkward ones included.

use fastrand::Rng;
use wgqp::{Array, Real, Settings, Shape, Solution, Solver, Status};

use crate::{
    CPU, everywhere,
    planted::{Kind, Problems, dot, norm, symmetric_times, wide},
};

/// Nothing wrong is marked solved. Returns how many problems were not solved.
#[track_caller]
fn unsolved<T: Real>(problems: &Problems, solution: &Solution<T>, kind: Kind) -> usize {
    for (error, &status) in problems.errors(solution).into_iter().zip(&solution.status) {
        let honest = if status == Status::Solved {
            error < 10.0 * T::DEFAULT_TOLERANCE
        } else {
            status <= Status::MaxIterations
        };
        assert!(
            honest,
            "{kind:?}, {}: {status} with error {error:e} on {:?}",
            problems.shape, solution.report
        );
    }
    solution.status.iter().filter(|&&status| status != Status::Solved).count()
}

fn solve<T: Real>(solver: &Solver, problems: &Problems) -> Solution<T> {
    solver.solve(&problems.to::<T>().batch(), &Settings::new()).unwrap()
}

#[test]
fn every_width_of_the_cpus_panels() {
    for n in 1..=19 {
        let problems = Problems::plant(Shape::new(n, n / 4, 2 * n), 37, Kind::ALL[n % 2], n as u64);
        problems.assert_solved(&solve::<f32>(&CPU, &problems));
        problems.assert_solved(&solve::<f64>(&CPU, &problems));
    }
}

#[test]
fn finds_the_planted_solution_and_reports_it_whole() {
    everywhere(|solver, shape| {
        for kind in [Kind::Plain, Kind::Elastic] {
            let problems = Problems::plant(shape, 100, kind, 1);
            let solution = solve::<f32>(solver, &problems);
            problems.assert_solved(&solution);
            let (n, p) = (shape.variables, shape.inequalities);
            for (k, x) in wide(&solution.x).chunks(n).enumerate() {
                let off: Vec<f64> = x.iter().zip(&problems.planted[k * n..]).map(|(a, b)| a - b).collect();
                assert!(norm(&off) < 2e-3, "x is {} from the planted one", norm(&off));
                let [cost, q, _, _, rows, h, rho] = problems.problem(k);
                let mut objective = 0.5 * dot(&symmetric_times(cost, x), x) + dot(q, x);
                for (i, row) in rows.chunks(n).enumerate() {
                    let (s, t) = (f64::from(solution.s[k * p + i]), f64::from(solution.t[k * p + i]));
                    assert!(s >= 0.0 && t >= 0.0 && (dot(row, x) + s - t - h[i]).abs() < 2e-4);
                    objective += if t > 0.0 { rho[i] * t } else { 0.0 };
                }
                assert!(
                    (objective - f64::from(solution.objective[k])).abs() < 1e-4 * (1.0 + objective.abs())
                );
            }
            let residuals = [&solution.primal_residual, &solution.dual_residual, &solution.complementarity];
            assert!(
                residuals.iter().all(|values| values.iter().all(|value| (0.0..=1.0001e-5).contains(value)))
            );
            let iterations = solution.iterations.iter().sum::<u32>();
            assert!((300..750).contains(&iterations), "{iterations} iterations for 100 problems");
        }
    });
}

#[test]
fn awkward_kinds_on_every_backend() {
    everywhere(|solver, shape| {
        for kind in Kind::ALL {
            let problems = Problems::plant(shape, 200, kind, 2);
            let missed = unsolved(&problems, &solve::<f32>(solver, &problems), kind);
            assert!(missed <= 2, "{kind:?}, {shape}: {missed} of 200 unsolved");
        }
    });
}

#[test]
fn awkward_kinds_in_many_shapes() {
    let mut rng = Rng::with_seed(3);
    for kind in Kind::ALL {
        let mut missed = [0, 0];
        for _ in 0..40 {
            let n = rng.usize(1..=24);
            let shape = Shape::new(n, rng.usize(..=n / 2), rng.usize(n..=3 * n + 4));
            let problems = Problems::plant(shape, 25, kind, rng.u64(..));
            missed[0] += unsolved(&problems, &solve::<f32>(&CPU, &problems), kind);
            missed[1] += unsolved(&problems, &solve::<f64>(&CPU, &problems), kind);
        }
        assert!(missed[0] <= 5 && missed[1] <= 5, "{kind:?}: {missed:?} of 1,000 unsolved in f32 and f64");
    }
}

#[test]
fn other_units_give_the_same_answer() {
    everywhere(|solver, shape| {
        let (n, mut rng) = (shape.variables, Rng::with_seed(4));
        for kind in [Kind::Plain, Kind::Elastic, Kind::Linear] {
            let original = Problems::plant(shape, 100, kind, 5);
            let (mut changed, mut units) = (original.clone(), Vec::new());
            for k in 0..original.count {
                let mut unit = |decades: f64| 10_f64.powf(decades * (2.0 * rng.f64() - 1.0));
                let (cost, length) = (unit(6.0), unit(4.0));
                let columns: Vec<f64> = (0..n).map(|_| length * unit(1.5)).collect();
                let rows: Vec<f64> = (0..shape.equalities + shape.inequalities).map(|_| unit(3.0)).collect();
                let (equal, unequal) = rows.split_at(shape.equalities);
                for &array in &crate::planted::ARRAYS[..if kind == Kind::Elastic { 7 } else { 6 }] {
                    for (at, value) in changed.array_mut(array, k).iter_mut().enumerate() {
                        *value *= match array {
                            Array::Q => cost * columns[at / n] * columns[at % n],
                            Array::q => cost * columns[at],
                            Array::A => equal[at / n] * columns[at % n],
                            Array::b => equal[at],
                            Array::G => unequal[at / n] * columns[at % n],
                            Array::h => unequal[at],
                            _ => cost / unequal[at],
                        };
                    }
                }
                units.push((cost, columns, rows));
            }
            let mut solution = solve::<f32>(solver, &changed);
            for (k, (cost, columns, rows)) in units.iter().enumerate() {
                let duals = solution.y[k * shape.equalities..][..shape.equalities].iter_mut();
                for (dual, row) in duals.chain(&mut solution.z[k * shape.inequalities..]).zip(rows) {
                    *dual *= (row / cost) as f32;
                }
                for (x, column) in solution.x[k * n..].iter_mut().zip(columns) {
                    *x *= *column as f32;
                }
            }
            assert!(unsolved(&original, &solution, kind) <= 1);
        }
    });
}

#[test]
fn any_block_may_be_empty() {
    for shape in [Shape::new(1, 0, 0), Shape::new(3, 2, 0), Shape::new(1, 0, 1)] {
        let problems = Problems::plant(shape, 20, Kind::Plain, 6);
        everywhere(|solver, _| problems.assert_solved(&solve::<f32>(solver, &problems)));
    }
    everywhere(|solver, shape| {
        assert!(solve::<f32>(solver, &Problems::plant(shape, 0, Kind::Plain, 0)).x.is_empty())
    });
}

#[test]
fn the_largest_shapes() {
    for shape in [Shape::new(256, 32, 4064), Shape::new(512, 32, 768)] {
        let problems = Problems::plant(shape, 1, Kind::Elastic, 7);
        problems.assert_solved(&solve::<f32>(&CPU, &problems));
    }
}

#[cfg(feature = "_gpu")]
#[test]
fn the_largest_shapes_of_a_device() {
    for (shape, kind) in [(Shape::new(128, 32, 4064), Kind::Elastic), (Shape::new(2, 0, 4096), Kind::Plain)] {
        let (problems, solver) = (Problems::plant(shape, 1, kind, 8), crate::on_gpu(wgqp::Layout::Auto));
        problems.assert_solved(&solve::<f32>(&solver, &problems));
    }
}

#[cfg(feature = "_gpu")]
#[test]
fn a_batch_past_the_device_limits_is_split() {
    // Two parts at least.
    let (few, count) = (Problems::plant(crate::TINY, 100, Kind::Plain, 9), 150_000);
    let many = few.select(&(0..count).map(|k| k % 100).collect::<Vec<_>>()).to::<f32>();
    let solver = crate::on_gpu(wgqp::Layout::Thread);
    let run = |problems: &Problems<f32>| {
        let solution = solver.solve(&problems.batch(), &Settings::new()).unwrap();
        let ones = wgqp::Cotangents::new().x(&[1.0; 4]);
        (solver.backward(&problems.batch(), &solution, &ones, 1e-2).unwrap(), solution)
    };
    let ((gradients, solution), (all_gradients, all)) = (run(&few.to()), run(&many));
    few.assert_solved(&solution);
    assert!(all.x == solution.x.repeat(count / 100) && all.all_solved());
    assert!(all_gradients[Array::G] == gradients[Array::G].repeat(count / 100));
}

#[cfg(feature = "_gpu")]
#[test]
fn more_workgroups_than_one_row_of_a_grid_holds() {
    let (count, directions) = (2000, 100);
    let few = Problems::plant(crate::TINY, 10, Kind::Plain, 10);
    let many = few.select(&(0..count).map(|k| k % 10).collect::<Vec<_>>()).to::<f32>();
    let (solver, ones) = (crate::on_gpu(wgqp::Layout::Thread), vec![1.0; 4 * directions]);
    let solution = solver.solve(&many.batch(), &Settings::new()).unwrap();
    let seeds = wgqp::Cotangents::new().x(&ones).directions(directions).gradients(&[Array::q]);
    let gradients = solver.backward(&many.batch(), &solution, &seeds, 1e-2).unwrap();
    assert!(gradients.status.iter().all(|&status| status == Status::Solved));
    assert!(gradients[Array::q] == gradients[Array::q][..10 * ones.len()].repeat(count / 10));
}
