//! A true status, and its certificate, for problems that have no answer.

use fastrand::Rng;
use itertools::iproduct;
use wgqp::{Array, Cotangents, Settings, Solution, Solver, Status};

use crate::{
    everywhere,
    planted::{Kind, Problems, dot, norm, normals, symmetric_times, transposed_times, wide},
};

/// Solves, and checks what holds whatever the status: finite outputs, and zero gradients on failure.
fn solve(solver: &Solver, problems: &Problems, settings: Settings) -> Solution<f32> {
    let single = problems.to::<f32>();
    let solution = solver.solve(&single.batch(), &settings).unwrap();
    let Solution { x, y, z, s, t, objective, primal_residual, dual_residual, complementarity, .. } =
        &solution;
    for values in [x, y, z, s, t, objective, primal_residual, dual_residual, complementarity] {
        assert!(values.iter().all(|value| value.is_finite()), "{:?}", solution.report);
    }
    let ones = vec![1.0; problems.shape.variables];
    let gradients = solver.backward(&single.batch(), &solution, &Cotangents::new().x(&ones), 1e-3).unwrap();
    for &array in crate::planted::ARRAYS {
        assert!(gradients[array].iter().all(|value| value.is_finite()));
        for (k, gradient) in gradients[array].chunks(problems.shape.len(array)).enumerate() {
            if solution.status[k] != Status::Solved {
                assert_eq!((gradients.status[k], norm(&wide(gradient))), (solution.status[k], 0.0));
            }
        }
    }
    solution
}

fn share(solution: &Solution<f32>, status: Status) -> f64 {
    solution.status.iter().filter(|&&each| each == status).count() as f64 / solution.status.len() as f64
}

/// The last row is minus a positive mix of some others, and leaves them `margin` of room.
pub fn pinched(shape: wgqp::Shape, kind: Kind, margin: f64) -> Problems {
    let (mut problems, mut rng) = (Problems::plant(shape, 500, kind, 1), Rng::with_seed(2));
    let (n, last) = (shape.variables, shape.inequalities - 1);
    for k in 0..problems.count {
        // Odd rows are hard in every kind, and the last one is odd.
        let used = rng.usize(1..=n.min(last / 2));
        let weights: Vec<f64> =
            (0..last).map(|i| if i % 2 == 1 && i / 2 < used { 0.2 + rng.f64() } else { 0.0 }).collect();
        let x = problems.planted[k * n..][..n].to_vec();
        let rows = problems.problem(k)[Array::G as usize].to_vec();
        let row: Vec<f64> = transposed_times(&rows, &weights, n).iter().map(|entry| -entry).collect();
        problems.array_mut(Array::G, k)[last * n..].copy_from_slice(&row);
        let bounds = problems.array_mut(Array::h, k);
        for i in (0..last).filter(|&i| weights[i] > 0.0) {
            bounds[i] = dot(&rows[i * n..][..n], &x);
        }
        bounds[last] = dot(&row, &x) + margin * norm(&row) * norm(&x).max(1.0);
    }
    problems
}

/// The first variable leaves `Q` and `A`, loosens every row, and lowers the cost.
pub fn unbounded(shape: wgqp::Shape) -> Problems {
    let (mut problems, mut rng, n) =
        (Problems::plant(shape, 200, Kind::Plain, 3), Rng::with_seed(4), shape.variables);
    for k in 0..problems.count {
        let x = problems.planted[k * n..][..n].to_vec();
        for j in 0..n {
            (problems.array_mut(Array::Q, k)[j], problems.array_mut(Array::Q, k)[j * n]) = (0.0, 0.0);
        }
        for i in 0..shape.equalities {
            problems.array_mut(Array::b, k)[i] -=
                std::mem::take(&mut problems.array_mut(Array::A, k)[i * n]) * x[0];
        }
        for row in problems.array_mut(Array::G, k).chunks_mut(n) {
            row[0] = -row[0].abs();
        }
        problems.array_mut(Array::q, k)[0] = -0.2 - rng.f64();
    }
    problems
}

#[test]
fn infeasible_by_a_hundredth_is_reported_with_a_certificate() {
    let test = |solver: &Solver, shape: wgqp::Shape| {
        let (n, m, p) = (shape.variables, shape.equalities, shape.inequalities);
        for kind in [Kind::Plain, Kind::Linear, Kind::Elastic] {
            let problems = pinched(shape, kind, -0.01);
            let solution = solve(solver, &problems, Settings::new());
            let found = share(&solution, Status::Infeasible);
            println!(
                "{kind:?} on {} {:?}: {found} reported infeasible",
                solution.report.backend, solution.report.layout
            );
            assert!(found >= 0.99 && share(&solution, Status::Solved) == 0.0, "{kind:?}, {shape}: {found}");
            for k in (0..problems.count).filter(|&k| solution.status[k] == Status::Infeasible) {
                let [_, _, equal, b, unequal, h, _] = problems.problem(k);
                let (y, z) = (wide(&solution.y[k * m..][..m]), wide(&solution.z[k * p..][..p]));
                let left = transposed_times(&[equal, unequal].concat(), &[&y[..], &z].concat(), n);
                assert!(z.iter().all(|&z| z >= 0.0) && (dot(b, &y) + dot(h, &z) + 1.0).abs() < 1e-2);
                assert!(norm(&left) < 1e-4 * norm(&z), "{left:?}");
            }
            assert!(solution.iterations.iter().sum::<u32>() < 15 * 500);
        }
    };
    everywhere(test);
    test(&crate::CPU, wgqp::Shape::new(32, 8, 64));
}

#[test]
fn feasible_by_a_hundredth_is_never_reported_infeasible() {
    everywhere(|solver, shape| {
        for kind in [Kind::Plain, Kind::Elastic] {
            let problems = pinched(shape, kind, 0.01);
            let solution = solve(solver, &problems, Settings::new());
            assert!(share(&solution, Status::Infeasible) == 0.0 && share(&solution, Status::Solved) >= 0.99);
        }
    });
}

/// Rows that leave no room allow multipliers of any size, whose rounding could hide any error in `x`.
#[test]
fn runaway_multipliers_do_not_excuse_a_wrong_answer() {
    everywhere(|solver, shape| {
        for (kind, margin) in iproduct!([Kind::Plain, Kind::Linear], [0.0, -1e-7, -1e-6, -3e-6, -1e-5]) {
            let (problems, n) = (pinched(shape, kind, margin), shape.variables);
            let solution = solve(solver, &problems, Settings::new());
            for k in (0..problems.count).filter(|&k| solution.status[k] == Status::Solved) {
                let (x, planted) = (wide(&solution.x[k * n..][..n]), &problems.planted[k * n..][..n]);
                let apart: Vec<f64> = x.iter().zip(planted).map(|(x, planted)| x - planted).collect();
                assert!(norm(&apart) < 1e-2 * norm(planted), "{kind:?}, {shape}, {margin}: problem {k}");
            }
            assert!(margin < -1e-7 || share(&solution, Status::Solved) >= 0.99, "{kind:?}, {shape}");
        }
    });
}

#[test]
fn unbounded_is_reported_with_a_ray() {
    everywhere(|solver, shape| {
        let (problems, n) = (unbounded(shape), shape.variables);
        let solution = solve(solver, &problems, Settings::new());
        assert!(share(&solution, Status::Unbounded) >= 0.99 && share(&solution, Status::Solved) == 0.0);
        for (k, ray) in
            wide(&solution.x).chunks(n).enumerate().filter(|(k, _)| solution.status[*k] == Status::Unbounded)
        {
            let ([cost, q, equal, _, unequal, ..], allowed) = (problems.problem(k), 1e-4 * norm(ray));
            assert!((dot(q, ray) + 1.0).abs() < 1e-3 && norm(&symmetric_times(cost, ray)) < allowed);
            assert!(equal.chunks(n).all(|row| dot(row, ray).abs() < allowed));
            assert!(unequal.chunks(n).all(|row| dot(row, ray) < allowed));
        }
    });
}

#[test]
fn an_indefinite_cost_is_non_convex() {
    everywhere(|solver, shape| {
        let (mut problems, n) = (Problems::plant(shape, 100, Kind::Semidefinite, 5), shape.variables);
        for k in 0..problems.count {
            let bend = normals(&mut Rng::with_seed(k as u64), n);
            for (at, entry) in problems.array_mut(Array::Q, k).iter_mut().enumerate() {
                *entry -= 0.1 * bend[at / n] * bend[at % n];
            }
        }
        assert_eq!(share(&solve(solver, &problems, Settings::new()), Status::NonConvex), 1.0);
    });
}

#[test]
fn bad_values_are_invalid_input() {
    everywhere(|solver, shape| {
        let mut faults = vec![(Array::rho, 0.0), (Array::rho, -1.0)];
        for &array in crate::planted::ARRAYS {
            faults.extend([(array, f64::NAN), (array, -f64::NAN), (array, f64::NEG_INFINITY)]);
            faults.extend((array < Array::h).then_some((array, f64::INFINITY)));
        }
        let mut problems = Problems::plant(shape, faults.len() + 1, Kind::Elastic, 6);
        for (k, &(array, value)) in faults.iter().enumerate() {
            problems.array_mut(array, k)[7 * k % shape.len(array)] = value;
        }
        let mut expected = vec![Status::InvalidInput; faults.len()];
        expected.push(Status::Solved);
        assert_eq!(solve(solver, &problems, Settings::new()).status, expected);
    });
}

#[test]
fn a_zero_row_with_a_negative_bound_is_infeasible() {
    everywhere(|solver, shape| {
        let mut problems = Problems::plant(shape, 20, Kind::Plain, 7);
        for k in 0..problems.count {
            problems.array_mut(Array::G, k)[..shape.variables].fill(0.0);
            problems.array_mut(Array::h, k)[0] = -0.27;
        }
        assert_eq!(share(&solve(solver, &problems, Settings::new()), Status::Infeasible), 1.0);
    });
}

#[test]
fn extreme_values_leave_finite_outputs() {
    everywhere(|solver, shape| {
        let (mut problems, mut rng) = (Problems::plant(shape, 600, Kind::Elastic, 8), Rng::with_seed(9));
        for k in 0..problems.count {
            for _ in 0..rng.usize(1..4) {
                let (values, size) = (
                    problems.array_mut(crate::planted::ARRAYS[rng.usize(..7)], k),
                    10_f64.powi(rng.i32(-44..38)),
                );
                let len = if rng.bool() { values.len() } else { 1 };
                values[..len].iter_mut().for_each(|value| *value = (*value * size).clamp(-3e38, 3e38));
            }
        }
        assert_eq!(share(&solve(solver, &problems, Settings::new()), Status::Unsolved), 0.0);
    });
}

#[test]
fn a_small_budget_gives_the_best_iterate_and_says_so() {
    everywhere(|solver, shape| {
        let problems = Problems::plant(shape, 50, Kind::Plain, 10);
        let [two, four] = [2, 4].map(|most| solve(solver, &problems, Settings::new().max_iterations(most)));
        assert!(share(&two, Status::MaxIterations) > 0.9 && two.iterations.iter().all(|&taken| taken <= 2));
        let worst = |solution: &Solution<f32>, k: usize| {
            solution.primal_residual[k].max(solution.dual_residual[k]).max(solution.complementarity[k])
        };
        assert!((0..50).all(|k| worst(&four, k) <= worst(&two, k)
            && (worst(&two, k) > 1e-5) != (two.status[k] == Status::Solved)));
        assert!(problems.errors(&four).iter().sum::<f64>() < 0.5 * problems.errors(&two).iter().sum::<f64>());
    });
}

#[test]
fn a_tolerance_out_of_reach_is_inaccurate() {
    everywhere(|solver, shape| {
        let problems = Problems::plant(shape, 50, Kind::Plain, 11);
        let solution = solve(solver, &problems, Settings::new().tolerance(1e-12).max_iterations(200));
        // Some residuals round to zero.
        assert!(share(&solution, Status::Inaccurate) > 0.2 && share(&solution, Status::MaxIterations) == 0.0);
        assert!(norm(&problems.errors(&solution)) < 1e-4);
    });
}

#[test]
fn a_row_that_overflows_when_scaled_is_not_taken_for_a_zero_row() {
    everywhere(|solver, shape| {
        let (n, mut problems) = (shape.variables, Problems::plant(shape, 1, Kind::Plain, 1).to::<f32>());
        problems.array_mut(Array::Q, 0).iter_mut().for_each(|entry| *entry *= 1e-20);
        problems.array_mut(Array::G, 0)[..n].iter_mut().for_each(|entry| *entry *= 1e37);
        problems.array_mut(Array::h, 0)[0] = 0.0;
        let solution = solver.solve(&problems.batch(), &Settings::new()).unwrap();
        assert_eq!(solution.status, [Status::NumericalError]);
    });
}
