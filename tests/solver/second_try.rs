//! The second try, on problems that are beyond `f32` for a reason that no method can remove.
#![allow(non_snake_case)]

use wgqp::{
    Array, Backend, Batch, Cotangents, Error, Originals, Point, Settings, Shape, Solver, Status, Tangents,
};

use crate::{
    BY_DEFAULT, CPU, MEDIUM,
    planted::{Kind, Problems, narrow, norm, normals, wide},
};

/// Far below the rounding error of `f32`.
const TIGHT: Settings = Settings::new().tolerance(1e-11);

/// Runs `test` with a second try behind each backend.
fn on_both(test: impl Fn(&Solver)) {
    test(&BY_DEFAULT);
    #[cfg(feature = "_gpu")]
    if crate::backends::with_gpu() {
        let builder = Solver::builder().backend(Backend::Gpu).gpu(crate::GPU.clone());
        test(&builder.build().unwrap());
    }
}

#[track_caller]
fn assert_near(found: &[f32], expected: &[f64], share: f64) {
    let errors: Vec<f64> =
        wide(found).iter().zip(expected).map(|(found, expected)| found - expected).collect();
    let near = found.len() == expected.len() && norm(&errors) <= share * norm(expected);
    assert!(near, "{found:?} is not {expected:?}");
}

#[test]
fn a_tolerance_beyond_f32_is_met_only_with_a_second_try() {
    for kind in [Kind::Plain, Kind::Elastic, Kind::FarBounds] {
        let exact = Problems::plant(MEDIUM, 40, kind, 1);
        let (rounded, originals) = (exact.to::<f32>(), exact.batch());
        let batch = rounded.batch().originals(&originals);
        let alone = CPU.solve(&batch, &TIGHT).unwrap();
        assert!(!alone.all_solved() && alone.report.second_tries == 0);
        on_both(|solver| {
            let solution = solver.solve(&batch, &TIGHT).unwrap();
            exact.assert_solved(&solution);
            assert_near(&solution.x, &exact.planted, 1e-6);
            assert!(solution.report.second_tries > 20 && solution.dual_residual.iter().all(|&r| r <= 1e-11));
            assert!(solution.iterations.iter().all(|iterations| (1..=60).contains(iterations)));
            for (&h, &s) in rounded.arrays[Array::h as usize].iter().zip(&solution.s) {
                assert_eq!(h.is_infinite(), s == f32::MAX);
            }
            assert_eq!(solution, pollster::block_on(solver.solve_async(&batch, &TIGHT)).unwrap());
        });
    }
}

#[test]
fn finished_problems_and_f64_batches_get_none() {
    let mut exact = Problems::plant(MEDIUM, 20, Kind::Plain, 2);
    exact.array_mut(Array::q, 3)[0] = f64::NAN;
    let rounded = exact.to::<f32>();
    let batch = rounded.batch().originals(&Untouchable);
    let solution = BY_DEFAULT.solve(&batch, &Settings::new()).unwrap();
    assert_eq!(solution, CPU.solve(&batch, &Settings::new()).unwrap());
    let seeds = Cotangents::new().x(&[1.0; 12]);
    assert_eq!(
        BY_DEFAULT.backward(&batch, &solution, &seeds, 0.1),
        CPU.backward(&batch, &solution, &seeds, 0.1)
    );

    let hopeless = Settings::new().tolerance(1e-30);
    assert_eq!(BY_DEFAULT.solve(&exact.batch(), &hopeless), CPU.solve(&exact.batch(), &hopeless));
}

#[derive(Debug)]
struct Untouchable;

impl Originals for Untouchable {
    fn original(&self, _: Array) -> Option<&[f64]> {
        panic!("no problem needs the originals")
    }
}

#[test]
fn a_second_try_that_fails_changes_nothing() {
    let problems = Problems::plant(MEDIUM, 20, Kind::Plain, 3).to::<f32>();
    let hopeless = Settings::new().tolerance(1e-30);
    let mut solution = BY_DEFAULT.solve(&problems.batch(), &hopeless).unwrap();
    let alone = CPU.solve(&problems.batch(), &hopeless).unwrap();
    assert_eq!(std::mem::take(&mut solution.report.second_tries), 20);
    assert_eq!((solution.x, solution.z, solution.status), (alone.x, alone.z, alone.status));
    assert_eq!((solution.iterations, solution.report), (alone.iterations, alone.report));
}

#[test]
fn a_small_budget_is_a_deadline() {
    let problems = Problems::plant(MEDIUM, 20, Kind::Plain, 4).to::<f32>();
    let solution = BY_DEFAULT.solve(&problems.batch(), &Settings::new().max_iterations(1)).unwrap();
    assert_eq!((solution.status, solution.iterations), (vec![Status::MaxIterations; 20], vec![1; 20]));
    assert_eq!(solution.report.second_tries, 0);
}

#[test]
fn only_final_outcomes_that_fit_f32_are_taken() {
    // The objective of -5e49 sends every problem to the second try, where its originals pose another.
    let shape = Shape::new(1, 1, 0);
    let batch =
        Batch::builder(shape, 6).cost(&[1.0_f32], &[-1e25]).equalities(&[0.0], &[0.0]).build().unwrap();
    // x is 1e40; x is 1e-50; the objective is -5e49; no x; no least cost; x is 2.
    let (Q, q) = ([0.0, 0.0, 1.0, 1.0, 0.0, 1.0], [0.0, 0.0, -1e25, 0.0, 1.0, -2.0]);
    let (A, b) = ([1e-20, 1e25, 0.0, 0.0, 0.0, 0.0], [1e20, 1e-25, 0.0, 1.0, 0.0, 0.0]);
    let originals = Batch::builder(shape, 6).cost(&Q, &q).equalities(&A, &b).build().unwrap();
    let solution = BY_DEFAULT.solve(&batch.originals(&originals), &Settings::new()).unwrap();
    assert_eq!(solution.report.second_tries, 6);
    assert_eq!(solution.status[..3], [Status::NumericalError; 3]);
    assert_eq!(solution.status[3..], [Status::Infeasible, Status::Unbounded, Status::Solved]);
    assert_near(&solution.x, &[0.0, 0.0, 0.0, 0.0, -1.0, 2.0], 1e-6);
    assert_near(&solution.y[3..4], &[-1.0], 1e-6);
}

#[test]
fn rows_that_agree_only_as_far_as_f32_are_solved_to_its_tolerance() {
    // As above, f32 fails by construction. Then x = 1, and 3 x = 3 but for a rounding error of f32.
    let shape = Shape::new(1, 2, 0);
    let batch = Batch::builder(shape, 1).cost(&[1.0_f32], &[-1e25]).equalities(&[0.0; 2], &[0.0; 2]);
    let originals = Batch::builder(shape, 1).cost(&[1.0], &[0.0]).equalities(&[1.0, 3.0], &[1.0, 3.0000002]);
    let originals = originals.build().unwrap();
    let batch = batch.build().unwrap().originals(&originals);
    let solution = BY_DEFAULT.solve(&batch, &Settings::new()).unwrap();
    assert_eq!((&solution.status[..], solution.report.second_tries), (&[Status::Solved][..], 1));
    assert_near(&solution.x, &[1.0], 1e-5);
    assert!(!BY_DEFAULT.solve(&batch, &TIGHT).unwrap().all_solved());
}

/// Problems with `x1 = b0` and `x1 + e x2 = b1`, where rounding `b` to `f32` moves `x2` by a percent. No
/// `f32` number meets `1.9 x3 = 1.96`. All share `Q`, `A` and the active row `x0 <= 1/3`.
fn levers(count: usize) -> Problems {
    let e = 1e-2;
    let Q = (0..16).map(|entry| f64::from(entry % 5 == 0)).collect();
    let A = [[0.0, 1.0, 0.0, 0.0], [0.0, 1.0, e, 0.0], [0.0, 0.0, 0.0, 1.9]].concat();
    let b = (0..count).map(|k| 1.1 + k as f64 / 7.0).flat_map(|x1| [x1, x1 + e * 1e-3, 1.96]).collect();
    let (q, G) = (vec![-1.0, 0.0, 0.0, 0.0], vec![3.0, 0.0, 0.0, 0.0]);
    Problems {
        shape: Shape::new(4, 3, 1),
        count,
        arrays: [Q, q, A, b, G, vec![1.0], vec![]],
        planted: vec![],
    }
}

#[test]
fn originals_replace_their_roundings_in_answers_and_derivatives() {
    let exact = levers(5);
    let (rounded, originals) = (exact.to::<f32>(), exact.batch());
    let batch = rounded.batch().originals(&originals);
    let x2 = |x: &[f32]| x.iter().skip(2).step_by(4).copied().collect::<Vec<_>>();
    on_both(|solver| {
        let blurred = solver.solve(&rounded.batch(), &TIGHT).unwrap();
        assert!(blurred.all_solved() && x2(&blurred.x).iter().any(|x| (x - 1e-3).abs() > 1e-6));
        let solution = solver.solve(&batch, &TIGHT).unwrap();
        assert!(solution.all_solved() && solution.report.second_tries == 5);
        assert_near(&x2(&solution.x), &[1e-3; 5], 1e-5);

        for kappa in [0.0, 1e-3] {
            let relaxed = solver.relax(&batch, &solution, kappa).unwrap();
            assert_near(&x2(&relaxed.x), &[1e-3; 5], 1e-4);
            assert_near(&[relaxed.s[4] * relaxed.z[4] + 1e-3], &[kappa + 1e-3], 1e-3);

            // dx2/de = -x2 / e, and A is shared by five problems.
            let seeds = Cotangents::new().x(&[0.0, 0.0, 1.0, 0.0]);
            let gradients = solver.backward(&batch, &solution, &seeds, kappa).unwrap();
            assert_near(&gradients[Array::A][6..7], &[-0.5], 1e-4);
            assert_near(&gradients[Array::b], &[-100.0, 100.0, 0.0].repeat(5), 1e-6);
            let awaited = pollster::block_on(solver.backward_async(&batch, &solution, &seeds, kappa));
            assert_eq!(gradients, awaited.unwrap());

            let along_e: [f32; 12] = std::array::from_fn(|entry| f32::from(entry == 6));
            let tangents = Tangents::new().with(Array::A, &along_e);
            let change = solver.jvp(&batch, &solution, &tangents, kappa).unwrap();
            assert_near(&x2(&change.x), &[-0.1; 5], 1e-4);
            assert_eq!(
                change,
                pollster::block_on(solver.jvp_async(&batch, &solution, &tangents, kappa)).unwrap()
            );

            let jacobian = solver.jacobian(&batch, &solution, kappa).unwrap();
            let by_b = [[0.0, 0.0, 0.0], [1.0, 0.0, 0.0], [-100.0, 100.0, 0.0], [0.0, 0.0, 1.0 / 1.9]];
            assert_near(&jacobian.b, &by_b.concat().repeat(5), 1e-6);
            for (status, report) in [
                (relaxed.status, relaxed.report),
                (gradients.status, gradients.report),
                (change.status, change.report),
                (jacobian.status, jacobian.report),
            ] {
                assert_eq!((status, report.second_tries), (vec![Status::Solved; 5], 5));
            }
        }
    });
}

#[test]
fn f32_alone_cannot_vouch_for_the_derivative_of_a_problem_that_it_did_not_solve() {
    let (rounded, mut spoilt) = (levers(2).to::<f32>(), levers(2));
    let solution = BY_DEFAULT.solve(&rounded.batch(), &TIGHT).unwrap();
    spoilt.array_mut(Array::b, 1)[0] = f64::NAN;
    let seeds = Cotangents::new().x(&[0.0, 0.0, 0.0, 1.0]);
    let gradients = BY_DEFAULT.backward(&rounded.batch().originals(&spoilt.batch()), &solution, &seeds, 0.1);
    let (gradients, alone) =
        (gradients.unwrap(), CPU.backward(&rounded.batch(), &solution, &seeds, 0.1).unwrap());
    assert_eq!(gradients.status, [Status::Solved, Status::Inaccurate]);
    assert_eq!(gradients[Array::b][3..], alone[Array::b][3..]);
}

#[test]
fn sums_hold_each_problem_once_whichever_try_solved_it() {
    // Problem 1 has the solution 0, which f32 finds exactly. Problem 3 is not valid.
    let mut exact = Problems::plant(MEDIUM, 6, Kind::Plain, 5);
    for array in [Array::Q, Array::A, Array::G] {
        exact.arrays[array as usize].truncate(MEDIUM.len(array));
    }
    exact.arrays[Array::b as usize].fill(0.0);
    exact.arrays[Array::h as usize].fill(0.3);
    exact.array_mut(Array::q, 1).fill(0.0);
    exact.array_mut(Array::q, 3)[0] = f64::NAN;
    let (rounded, originals) = (exact.to::<f32>(), exact.batch());
    let batch = rounded.batch().originals(&originals);
    let grad_x = normals(&mut fastrand::Rng::with_seed(5), 6 * 2 * 12);
    let narrow_grad_x = narrow(&grad_x);
    let reference = CPU.solve(&originals, &TIGHT).unwrap();
    on_both(|solver| {
        let solution = solver.solve(&batch, &TIGHT).unwrap();
        for summed in [true, false] {
            let seeds = Cotangents::new().x(&grad_x).directions(2).sum_shared(summed);
            let expected = CPU.backward(&originals, &reference, &seeds, 1e-2).unwrap();
            let seeds = Cotangents::new().x(&narrow_grad_x).directions(2).sum_shared(summed);
            let gradients = solver.backward(&batch, &solution, &seeds, 1e-2).unwrap();
            assert_eq!((&gradients.status, gradients.report.second_tries), (&expected.status, 4));
            for &array in crate::planted::ARRAYS {
                assert_near(&gradients[array], &expected[array], 1e-3);
            }
        }
    });
}

#[test]
fn a_derivative_out_of_scale_is_taken_again_unless_it_does_not_fit() {
    // x = -q / Q. The last gradient of q would be -1e40.
    let (Q, q, x) = ([1e-10_f32], [-1e-10_f32], [1.0_f32]);
    let batch = Batch::builder(Shape::new(1, 0, 0), 3).cost(&Q, &q).build().unwrap();
    let seeds = Cotangents::new().x(&[1.0, 1e27, 1e30]).gradients(&[Array::q]);
    on_both(|solver| {
        let apart = solver.backward(&batch, Point::new(&x), &seeds.sum_shared(false), 0.0).unwrap();
        assert_eq!(apart.status, [Status::Solved, Status::Solved, Status::NumericalError]);
        assert_near(&apart[Array::q][..1], &[-1e10], 1e-4);
        assert_near(&apart[Array::q][1..], &[-1e37, 0.0], 1e-4);
        let summed = solver.backward(&batch, Point::new(&x), &seeds, 0.0).unwrap();
        assert_eq!(summed.status, apart.status);
        assert_near(&summed[Array::q], &[-1e37], 1e-4);
    });
}

#[test]
fn sums_of_gradients_that_each_fit_stay_finite() {
    let batch = Batch::builder(Shape::new(1, 0, 0), 8).cost(&[1e-10_f32], &[-1e-10]).build().unwrap();
    let seeds = Cotangents::new().x(&[1e28]).gradients(&[Array::q]);
    let gradients = BY_DEFAULT.backward(&batch, Point::new(&[1.0]), &seeds, 0.0).unwrap();
    let solved = gradients.status.iter().filter(|&&status| status == Status::Solved).count();
    assert!((1..=3).contains(&solved), "{:?}", gradients.status);
    assert_near(&gradients[Array::q], &[-1e38 * solved as f64], 1e-4);
}

#[test]
fn answers_do_not_depend_on_the_part_that_a_problem_falls_in() {
    // With this many directions, a part holds 8 problems.
    let exact = Problems::plant(MEDIUM, 20, Kind::Elastic, 6).to::<f32>();
    let q = narrow(&normals(&mut fastrand::Rng::with_seed(6), 512 * 12));
    let changes = |problems: &Problems<f32>| {
        let (solver, batch) = (&*BY_DEFAULT, problems.batch());
        let solution = solver.solve(&batch, &TIGHT).unwrap();
        solver.jvp(&batch, &solution, &Tangents::new().directions(512).with(Array::q, &q), 1e-3).unwrap()
    };
    let (all, last) = (changes(&exact), changes(&exact.select(&[19])));
    assert_eq!((all.report.second_tries, last.report.second_tries), (20, 1));
    assert!(all.x.ends_with(&last.x) && all.z.ends_with(&last.z) && last.status == [Status::Solved]);
}

#[test]
fn originals_of_the_wrong_length_are_an_error() {
    let (rounded, fewer) = (levers(5).to::<f32>(), levers(4));
    let outcome = BY_DEFAULT.solve(&rounded.batch().originals(&fewer.batch()), &TIGHT);
    assert!(matches!(outcome, Err(Error::Length { array: "b", .. })), "{outcome:?}");
}
