//! Bounds, compliance and second-order cones.

mod derivatives;
mod noise;
mod padding;
mod problems;
mod resting;
mod sparse;
mod squares;
mod statuses;
mod two_sided;

use wgqp::{Array, Backend, Cotangents, Settings, Shape, Solution, Solver, Status};

use self::problems::{Conic, Flavour};
use crate::CPU;

/// Runs `test` on the CPU and on each GPU layout, with a shape and its cones.
fn everywhere(test: impl Fn(&Solver, Shape, &'static [usize])) {
    let small = Shape::new(4, 1, 8);
    test(&CPU, small, &[3, 1, 2]);
    test(&CPU, Shape::new(13, 3, 26), &[3, 3, 4, 1, 6, 2]);
    #[cfg(feature = "_gpu")]
    if crate::backends::with_gpu() {
        test(&crate::on_gpu(wgqp::Layout::Thread), Shape::new(3, 1, 4), &[3]);
        test(&crate::on_gpu(wgqp::Layout::Team), small, &[3, 1, 2]);
    }
    #[cfg(feature = "_gpu")]
    if crate::backends::with_every_layout() {
        test(&crate::on_gpu(wgqp::Layout::Workgroup), small, &[3, 1, 2]);
    }
}

fn solve(solver: &Solver, problems: &Conic) -> Solution<f32> {
    solver.solve(&problems.to::<f32>().batch(), &Settings::new()).unwrap()
}

#[test]
fn every_flavour_agrees_with_clarabel() {
    everywhere(|solver, shape, cones| {
        let problems = Conic::draw(shape, cones, &Flavour::ALL, 25);
        let solution = solve(solver, &problems);
        problems.assert_solved(&solution);
        if solution.report.backend == Backend::Cpu {
            problems.assert_solved(&solver.solve(&problems.batch(), &Settings::new()).unwrap());
        }
    });
}

#[test]
fn warm_starts_save_iterations_and_keep_a_solution() {
    everywhere(|solver, shape, cones| {
        let mut problems = Conic::draw(shape, cones, &Flavour::ALL, 25);
        let before = solve(solver, &problems);
        let from = |problems: &Conic| {
            solver
                .solve(&problems.to::<f32>().builder().warm_start(&before).build().unwrap(), &Settings::new())
                .unwrap()
        };
        let again = from(&problems);
        assert!(
            again.all_solved() && again.iterations.iter().filter(|&&taken| taken > 0).count() <= 10,
            "{:?}",
            again.iterations
        );

        for (at, q) in problems.arrays[Array::q as usize].iter_mut().enumerate() {
            *q = (*q as f32 * (1.0 + 0.01 * (at as f32).sin())).into();
        }
        let (warm, cold) = (from(&problems), solve(solver, &problems));
        problems.assert_solved(&warm);
        let [warm, cold] = [warm, cold].map(|solution| solution.iterations.iter().sum::<u32>());
        assert!(10 * warm < 7 * cold, "{warm} against {cold}");
    });
}

#[test]
fn neighbours_and_units_change_no_bit() {
    everywhere(|solver, shape, cones| {
        let (problems, n) = (Conic::draw(shape, cones, &Flavour::ALL, 9), shape.variables);
        let results = |problems: &Conic, seed: f32, kappa: f64| {
            let (single, seeds) = (problems.to::<f32>(), vec![seed; n]);
            let solution = solve(solver, problems);
            let mut gradients =
                solver.backward(&single.batch(), &solution, &Cotangents::new().x(&seeds), kappa).unwrap();
            (solution.x, solution.iterations, gradients.take(Array::q), gradients.status)
        };
        let first = results(&problems, 1.0, 1.0 / 128.0);

        let mut reversed = problems.clone();
        for (index, values) in reversed.arrays.iter_mut().enumerate() {
            *values = (0..problems.count).rev().flat_map(|k| problems.problem(k)[index]).copied().collect();
        }
        let second = results(&reversed, 1.0, 1.0 / 128.0);
        assert!(
            first.0.chunks(n).eq(second.0.chunks(n).rev()) && first.2.chunks(n).eq(second.2.chunks(n).rev())
        );

        // Lengths are 4 times as large, rows 32 times and the cost 1,024 times.
        let (mut scaled, [length, row, cost]) = (problems.clone(), [4.0, 32.0, 1024.0]);
        let (entry, give) = (row / length, row * row / cost);
        let factors = [
            cost / length / length,
            cost / length,
            entry,
            row,
            entry,
            row,
            cost / row,
            length,
            length,
            give,
            give,
        ];
        for (values, factor) in scaled.arrays.iter_mut().zip(factors) {
            values.iter_mut().for_each(|value| *value *= factor);
        }
        let third = results(&scaled, 1.0, 8.0);
        assert!(first.0.iter().zip(&third.0).all(|(x, scaled)| 4.0 * x == *scaled));
        assert_eq!((first.1, first.3), (third.1, third.3));
    });
}

#[test]
fn shared_arrays_get_the_sum_of_their_gradients() {
    let (shape, optional) = (Shape::new(4, 1, 8), &Array::ALL[7..11]);
    let mut shared = Conic::draw(shape, &[3, 1, 2], &[Flavour::Mixed], 20);
    let mut apart = shared.clone();
    for &array in Array::ALL[..11].iter().filter(|&&array| array != Array::q) {
        shared.arrays[array as usize].truncate(shape.len(array));
        apart.arrays[array as usize] = shared.arrays[array as usize].repeat(20);
    }
    for (_, solver) in &*crate::backends::SOLVERS {
        let [shared, apart] = [(solver, &shared), (&*CPU, &apart)].map(|(solver, problems)| {
            let (solution, seeds) =
                (solve(solver, problems), Cotangents::new().x(&[1.0; 4]).gradients(optional));
            problems.assert_solved(&solution);
            solver.backward(&problems.to::<f32>().batch(), &solution, &seeds, 0.1).unwrap()
        });
        assert_eq!(shared.status, [Status::Solved; 20]);
        for &array in optional {
            for (at, sum) in shared[array].iter().enumerate() {
                let terms = apart[array].iter().skip(at).step_by(shape.len(array));
                assert!(
                    (sum - terms.clone().sum::<f32>()).abs()
                        <= 1e-3 * terms.map(|term| term.abs()).sum::<f32>() + 1e-6,
                    "{array}"
                );
            }
        }
    }
}
