//! Problems with no answer, and bad input.

use wgqp::{Array, Batch, Error, Settings, Shape, Status};

use super::{Conic, Flavour, everywhere, solve};
use crate::peer::blocks;
use crate::{
    CPU,
    planted::{dot, norm, wide},
};

/// Checks that the multipliers prove each problem infeasible.
fn assert_certified(problems: &Conic, solution: &wgqp::Solution<f32>) {
    assert_eq!(solution.status, vec![Status::Infeasible; problems.count], "{:?}", solution.report);
    let all = [&solution.y, &solution.z, &solution.z_lb, &solution.z_ub].map(|values| wide(values));
    for k in 0..problems.count {
        let [y, z, z_lb, z_ub] =
            all.each_ref().map(|all| &all[k * all.len() / problems.count..][..all.len() / problems.count]);
        let [_, _, _, b, _, h, _, lb, ub, ..] = problems.problem(k);
        let used = |bounds: &[f64], z: &[f64]| -> f64 {
            bounds.iter().zip(z).filter(|(_, z)| **z != 0.0).map(|(a, b)| a * b).sum()
        };
        let size = [y, z, z_lb, z_ub].map(norm).into_iter().fold(0.0, f64::max);
        assert!(norm(&problems.force(k, [y, z, z_lb, z_ub])) < 1e-4 * size, "problem {k}");
        assert!((dot(b, y) + used(h, z) - used(lb, z_lb) + used(ub, z_ub) + 1.0).abs() < 1e-3, "problem {k}");
        assert!(z_lb.iter().chain(z_ub).all(|&z| z >= 0.0));
        for rows in blocks(z.len(), problems.cones) {
            let tail = &z[rows.start + 1..rows.end];
            assert!(z[rows.start] * (1.0 + 1e-6) >= dot(tail, tail).sqrt(), "problem {k}");
        }
    }
}

#[test]
fn bounds_that_cross_are_infeasible_however_slightly() {
    everywhere(|solver, shape, cones| {
        let mut problems = Conic::draw(shape, cones, &Flavour::ALL, 2);
        for k in 0..problems.count {
            problems.array_mut(Array::lb, k)[k % 3] = 1.0 + [f32::EPSILON.into(), 3.0][k % 2];
            problems.array_mut(Array::ub, k)[k % 3] = 1.0;
        }
        assert_certified(&problems, &solve(solver, &problems));
    });
}

#[test]
fn a_ball_outside_a_half_space_is_infeasible() {
    everywhere(|solver, shape, cones| {
        let (mut problems, n) = (Conic::draw(shape, cones, &[Flavour::Rigid], 30), shape.variables);
        let ball = blocks(shape.inequalities, cones).into_iter().find(|rows| rows.len() == 3).unwrap().start;
        for k in 0..problems.count {
            // The first row asks the tail to be longer, along (0.6, 0.8), than the head allows.
            let rows = problems.array_mut(Array::G, k);
            rows[ball * n..][..n].fill(0.0);
            for j in 0..n {
                rows[j] = 0.6 * rows[(ball + 1) * n + j] + 0.8 * rows[(ball + 2) * n + j];
            }
            let h = problems.array_mut(Array::h, k);
            (h[ball], h[0]) = (1.0, 0.6 * h[ball + 1] + 0.8 * h[ball + 2] - 1.5);
        }
        assert_certified(&problems, &solve(solver, &problems));
    });
}

#[test]
fn a_cone_that_opens_downhill_is_unbounded() {
    everywhere(|solver, shape, cones| {
        let (mut problems, n) = (Conic::draw(shape, cones, &[Flavour::Linear], 100), shape.variables);
        for k in 0..problems.count {
            problems.array_mut(Array::ub, k)[0] = f64::INFINITY;
            problems.array_mut(Array::q, k)[0] = -1.0;
            problems.array_mut(Array::A, k).iter_mut().step_by(n).for_each(|entry| *entry = 0.0);
            problems.array_mut(Array::b, k).fill(0.0);
            problems.array_mut(Array::lb, k)[1..].fill(-1.0);
            problems.array_mut(Array::ub, k)[1..].fill(1.0);
            for rows in blocks(shape.inequalities, cones) {
                problems.array_mut(Array::G, k)[rows.start * n] = -10.0;
            }
        }
        let solution = solve(solver, &problems);
        let mut proven = 0;
        for (ray, &status) in
            solution.x.chunks(n).zip(&solution.status).filter(|(_, status)| **status != Status::Inaccurate)
        {
            assert!(
                status == Status::Unbounded && (ray[0] - 1.0).abs() < 1e-3 && norm(&wide(&ray[1..])) < 1e-3,
                "{status}"
            );
            proven += 1;
        }
        assert!(proven >= 95, "{proven} on {:?}", solution.report);
    });
}

#[test]
fn bad_values_spoil_their_own_problem_alone() {
    everywhere(|solver, shape, cones| {
        let tail =
            blocks(shape.inequalities, cones).into_iter().find(|rows| rows.len() == 3).unwrap().start + 1;
        let faults = [
            (Array::compliance_A, 0, -1e-3),
            (Array::compliance_G, tail, -1.0),
            (Array::compliance_G, 0, f64::INFINITY),
            (Array::compliance_G, 0, f64::NAN),
            (Array::lb, 1, f64::INFINITY),
            (Array::ub, 1, f64::NEG_INFINITY),
            (Array::lb, 0, f64::NAN),
            (Array::h, tail, f64::INFINITY),
        ];
        let mut problems = Conic::draw(shape, cones, &[Flavour::Rigid], 2 * faults.len());
        for (k, (array, at, value)) in faults.into_iter().enumerate() {
            problems.array_mut(array, 2 * k)[at] = value;
            // Only a cone's first row has a penalty.
            problems.array_mut(Array::rho, 2 * k + 1)[tail] = 0.0;
            problems.array_mut(Array::compliance_G, 2 * k + 1)[0] = -0.0;
        }
        assert_eq!(
            solve(solver, &problems).status,
            [Status::InvalidInput, Status::Solved].repeat(faults.len())
        );
    });
}

#[test]
fn errors_name_cones_and_bounds_that_do_not_fit() {
    let builder =
        Batch::builder(Shape::new(1, 0, 3), 1).cost(&[1.0_f32], &[0.0]).inequalities(&[1.0; 3], &[1.0; 3]);
    for (builder, part) in [
        (builder.cones(&[2, 2]), "add up to 4, but `G` has 3 rows"),
        (builder.cones(&[usize::MAX, 2]), "but `G` has 3 rows"),
        (builder.cones(&[0, 3]), "at least one row"),
        (builder.lb(&[0.0; 2]), "`lb` has 2 values"),
        (builder.compliance_G(&[0.0; 2]), "`compliance_G` has 2 values"),
    ] {
        let message = builder.build().unwrap_err().to_string();
        assert!(message.contains(part), "{message}");
    }
}

#[test]
fn bounds_do_not_count_towards_the_limit_on_rows() {
    let rows = vec![1.0_f32; 4097];
    let solve = |p: usize| {
        let builder =
            Batch::builder(Shape::new(1, 0, p), 1).cost(&[1.0], &[-3.0]).inequalities(&rows[..p], &rows[..p]);
        CPU.solve(&builder.lb(&[-1.0]).ub(&[0.5]).build()?, &Settings::new())
    };
    let solution = solve(4096).unwrap();
    assert!(
        solution.all_solved() && (solution.x[0] - 0.5).abs() < 1e-4 && (solution.z_ub[0] - 2.5).abs() < 1e-3
    );
    assert!(matches!(solve(4097), Err(Error::Limit { found: 4097, .. })));
}

/// Minimises `½ x² + (x - 1)² / 2R`, and the same with no cost of its own.
#[test]
fn a_spring_is_right_however_soft_or_stiff() {
    let springs: Vec<f32> = (-8..=8).map(|decade| 10_f32.powi(decade)).collect();
    for (_, solver) in &*crate::backends::SOLVERS {
        for curvature in [1.0, 0.0] {
            let cost = [curvature];
            let builder = Batch::builder(Shape::new(1, 1, 0), springs.len())
                .cost(&cost, &[0.0])
                .equalities(&[1.0], &[1.0]);
            let solution =
                solver.solve(&builder.compliance_A(&springs).build().unwrap(), &Settings::new()).unwrap();
            assert!(solution.all_solved(), "{:?}", solution.status);
            for (x, spring) in solution.x.iter().zip(&springs) {
                assert!(
                    (x * (1.0 + curvature * spring) - 1.0).abs() < 1e-4,
                    "{x} with {spring} and {curvature}"
                );
            }
        }
    }
}
