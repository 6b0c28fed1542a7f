//! Derivatives against `f64` finite differences of the relaxed solution.

use fastrand::Rng;
use wgqp::{Array, Cotangents, Gradients, Real, Settings, Solver, Status, Tangents};

use crate::{
    CPU, everywhere,
    planted::{Kind, Problems, dot, narrow, norm, normals, symmetric_times, transposed_times, wide},
};

const COUNT: usize = 24;

/// The relaxed `[x, y, z]`, checked against its defining equations.
fn relaxed<T: Real>(solver: &Solver, problems: &Problems, kappa: f64, allowed: f64) -> [Vec<f64>; 3] {
    let (narrowed, shape) = (problems.to::<T>(), problems.shape);
    let tight =
        Settings::new().tolerance(T::DEFAULT_TOLERANCE.powf(if size_of::<T>() == 8 { 1.3 } else { 1.0 }));
    let solution = solver.solve(&narrowed.batch(), &tight).unwrap();
    let point = solver.relax(&narrowed.batch(), &solution, kappa).unwrap();
    assert!(point.status.iter().all(|&status| status == Status::Solved), "{:?}", point.status);
    let (n, m, p) = (shape.variables, shape.equalities, shape.inequalities);
    let [x, y, z, s, t] = [&point.x, &point.y, &point.z, &point.s, &point.t].map(|values| wide(values));
    for (k, x) in x.chunks(n).enumerate() {
        let ([cost, q, equal, b, unequal, h, rho], y, z) =
            (problems.problem(k), &y[k * m..][..m], &z[k * p..][..p]);
        let terms =
            [symmetric_times(cost, x), transposed_times(equal, y, n), transposed_times(unequal, z, n)];
        let mut errors: Vec<f64> =
            (0..n).map(|j| q[j] + terms.iter().map(|term| term[j]).sum::<f64>()).collect();
        errors.extend(equal.chunks(n).zip(b).map(|(row, b)| dot(row, x) - b));
        for (i, row) in unequal.chunks(n).enumerate() {
            let (s, t) = (s[k * p + i], t[k * p + i]);
            errors.extend([dot(row, x) + s - t - h[i], (s * z[i] - kappa) / (kappa + 1e-2)]);
            errors.extend(
                rho.get(i)
                    .filter(|rho| rho.is_finite())
                    .map(|rho| (t * (rho - z[i]) - kappa) / (kappa + 1e-2)),
            );
        }
        assert!(norm(&errors) < allowed, "the relaxed point is off by {:e} at kappa {kappa}", norm(&errors));
    }
    [x, y, z]
}

/// Random tangents for the arrays that `problems` has, and central differences along them.
fn differences(problems: &Problems, kappa: f64, rng: &mut Rng) -> ([Vec<f64>; 7], [Vec<f64>; 3]) {
    let tangents = problems.arrays.each_ref().map(|values| normals(rng, values.len()));
    let [ahead, behind] = [1e-6, -1e-6].map(|step| {
        let mut moved = problems.clone();
        for (value, tangent) in moved.arrays.iter_mut().flatten().zip(tangents.iter().flatten()) {
            *value += step * tangent;
        }
        relaxed::<f64>(&CPU, &moved, kappa, 1e-6)
    });
    (
        tangents,
        [0, 1, 2].map(|part| ahead[part].iter().zip(&behind[part]).map(|(a, b)| (a - b) / 2e-6).collect()),
    )
}

/// Problem `k`'s part of each of `arrays`, joined.
fn part(arrays: &[Vec<f64>], k: usize) -> Vec<f64> {
    arrays.iter().flat_map(|all| &all[k * all.len() / COUNT..][..all.len() / COUNT]).copied().collect()
}

fn check_both_modes<T: Real>(solver: &Solver, shape: wgqp::Shape, allowed: f64) {
    let mut rng = Rng::with_seed(1);
    for (kind, kappa) in [
        (Kind::Plain, 1e-2),
        (Kind::Elastic, 1e-2),
        (Kind::Elastic, 1e-3),
        (Kind::Plain, 0.0),
        (Kind::Elastic, 0.0),
    ] {
        let problems = Problems::plant(shape, COUNT, kind, 2);
        relaxed::<T>(solver, &problems, kappa, 0.1 * allowed.sqrt());
        let (tangents, expected) = differences(&problems, kappa, &mut rng);
        let weights = expected.each_ref().map(|values| normals(&mut rng, values.len()));

        let narrowed = problems.to::<T>();
        let (batch, given) = (narrowed.batch(), tangents.each_ref().map(|values| narrow::<T>(values)));
        let solution = solver.solve(&batch, &Settings::new()).unwrap();
        let present = crate::planted::ARRAYS.iter().zip(&given).filter(|(_, values)| !values.is_empty());
        let forward = present.fold(Tangents::new(), |all, (&array, values)| all.with(array, values));
        let moved = solver.jvp(&batch, &solution, &forward, kappa).unwrap();
        let [x, y, z] = weights.each_ref().map(|values| narrow::<T>(values));
        let gradients =
            solver.backward(&batch, &solution, &Cotangents::new().x(&x).y(&y).z(&z), kappa).unwrap();
        assert!(moved.status.iter().chain(&gradients.status).all(|&status| status == Status::Solved));

        let found = [&moved.x, &moved.y, &moved.z].map(|values| wide(values));
        let gradients: Vec<_> = crate::planted::ARRAYS.iter().map(|&array| wide(&gradients[array])).collect();
        for k in 0..COUNT {
            let (found, expected, weights) = (part(&found, k), part(&expected, k), part(&weights, k));
            let off: Vec<f64> = found.iter().zip(&expected).map(|(a, b)| a - b).collect();
            let (size, reverse) = (allowed * norm(&expected), dot(&part(&gradients, k), &part(&tangents, k)));
            let context = format!("{kind:?}, kappa {kappa}, problem {k} on {:?}", solution.report);
            assert!(norm(&off) < size, "JVP off by {:e} of {:e}: {context}", norm(&off), norm(&expected));
            assert!((reverse - dot(&weights, &expected)).abs() < 3.0 * size, "VJP: {context}");
            assert!((reverse - dot(&weights, &found)).abs() < size, "adjoint identity: {context}");
        }
    }
}

#[test]
fn both_modes_match_finite_differences_and_each_other() {
    everywhere(|solver, shape| check_both_modes::<f32>(solver, shape, 3e-3));
    check_both_modes::<f64>(&CPU, crate::MEDIUM, 1e-5);
}

/// Rows that nearly repeat or oppose each other converge slowly under damping, which is easy to
/// mistake for having converged.
#[test]
fn gradients_through_nearly_dependent_rows_are_right_or_inaccurate() {
    fn gradients<T: Real>(solver: &Solver, problems: &Problems, kappa: f64) -> Gradients<T> {
        let (narrowed, ones) = (problems.to::<T>(), vec![T::from_f64(1.0); problems.shape.variables]);
        let solution = solver.solve(&narrowed.batch(), &Settings::new()).unwrap();
        solver.backward(&narrowed.batch(), &solution, &Cotangents::new().x(&ones), kappa).unwrap()
    }
    fn of<T: Real>(gradients: &Gradients<T>, shape: wgqp::Shape, k: usize, arrays: &[Array]) -> Vec<f64> {
        arrays
            .iter()
            .flat_map(|&array| wide(&gradients[array][k * shape.len(array)..][..shape.len(array)]))
            .collect()
    }
    everywhere(|solver, shape| {
        for (kind, kappa, least) in
            [(Kind::Thin, 1e-3, 195), (Kind::NearlyParallel, 1e-3, 195), (Kind::NearlyParallel, 1e-5, 100)]
        {
            let mut problems = Problems::plant(shape, 200, kind, 6);
            problems.arrays = problems.to::<f32>().arrays.map(|values| wide(&values));
            let (found, exact) =
                (gradients::<f32>(solver, &problems, kappa), gradients::<f64>(&CPU, &problems, kappa));
            let solved: Vec<usize> = (0..200).filter(|&k| found.status[k] == Status::Solved).collect();
            assert!(solved.len() >= least, "{kind:?}, kappa {kappa}, {shape}: {} solved", solved.len());
            for k in solved {
                let compare = |arrays: &[Array]| {
                    let (found, exact) = (of(&found, shape, k, arrays), of(&exact, shape, k, arrays));
                    (found.iter().zip(&exact).map(|(a, b)| a - b).collect::<Vec<f64>>(), exact)
                };
                let (off, exact) = compare(&[Array::q, Array::G, Array::h]);
                let error = (dot(&off, &off) / dot(&exact, &exact)).sqrt();
                assert!(error < 0.01, "{kind:?}, kappa {kappa}, {shape}: off by {error:e}");
                // That of `h` says how the rows share a force, and must not hide behind the others.
                let (off, exact) = compare(&[Array::h]);
                assert!(
                    norm(&off) < 0.02 * norm(&exact) + 1e-4,
                    "{kind:?}, kappa {kappa}: {off:?} of {exact:?}"
                );
            }
        }
    });
}

#[test]
fn a_shared_array_gets_the_sum_and_only_what_is_asked_for_is_stored() {
    everywhere(|solver, shape| {
        let mut problems = Problems::plant(shape, 700, Kind::Plain, 3).to::<f32>();
        problems.arrays[Array::Q as usize].truncate(shape.len(Array::Q));
        let ones = vec![1.0; shape.variables];
        let cotangents = Cotangents::new().x(&ones).gradients(&[Array::Q, Array::h]);
        let run = |problems: &Problems<f32>, cotangents| {
            let solution = solver.solve(&problems.batch(), &Settings::new()).unwrap();
            solver.backward(&problems.batch(), &solution, &cotangents, 1e-2).unwrap()
        };
        let (summed, each) = (run(&problems, cotangents), run(&problems, cotangents.sum_shared(false)));
        let copies = run(&problems.select(&(0..700).collect::<Vec<_>>()), cotangents);
        assert!(
            summed[Array::q].is_empty() && summed[Array::G].is_empty() && summed[Array::h] == each[Array::h]
        );
        let off: Vec<f64> =
            each[Array::Q].iter().zip(&copies[Array::Q]).map(|(a, b)| f64::from(a - b)).collect();
        assert!(off.len() == 700 * shape.len(Array::Q) && norm(&off) < 1e-3);
        for (entry, &sum) in summed[Array::Q].iter().enumerate() {
            let parts = each[Array::Q][entry..].iter().step_by(shape.len(Array::Q));
            assert!((f64::from(sum) - parts.map(|&part| f64::from(part)).sum::<f64>()).abs() < 1e-3);
        }
    });
}

#[test]
fn the_jacobian_and_several_tangents_match_finite_differences() {
    everywhere(|solver, shape| {
        let (problems, n, p) =
            (Problems::plant(shape, 5, Kind::Plain, 4), shape.variables, shape.inequalities);
        let single = problems.to::<f32>();
        let solution = solver.solve(&single.batch(), &Settings::new()).unwrap();
        let jacobian = solver.jacobian(&single.batch(), &solution, 1e-2).unwrap();
        let identity: Vec<f32> = (0..n * p).map(|at| f32::from(at / p == at % p)).collect();
        let tangents = Tangents::new().with(Array::h, &identity).directions(n);
        let columns = solver.jvp(&single.batch(), &solution, &tangents, 1e-2).unwrap();
        for (array, found) in [(Array::q, &jacobian.q), (Array::b, &jacobian.b), (Array::h, &jacobian.h)] {
            let len = shape.len(array);
            for column in 0..len {
                let [ahead, behind] = [1e-6, -1e-6].map(|step| {
                    let mut moved = problems.clone();
                    (0..5).for_each(|k| moved.array_mut(array, k)[column] += step);
                    relaxed::<f64>(&CPU, &moved, 1e-2, 1e-6)
                });
                for row in 0..5 * n {
                    let expected = (ahead[0][row] - behind[0][row]) / 2e-6;
                    let close =
                        |found: f32| (f64::from(found) - expected).abs() < 2e-3 * (1.0 + expected.abs());
                    assert!(close(found[row * len + column]), "d x / d {array}");
                    assert!(
                        array != Array::h
                            || column >= n
                            || close(columns.x[(row / n * n + column) * n + row % n])
                    );
                }
            }
        }
    });
}

#[test]
fn a_bad_seed_spoils_its_own_problem_alone() {
    everywhere(|solver, shape| {
        let problems = Problems::plant(shape, 3, Kind::Plain, 5).to::<f32>();
        let (batch, n) = (problems.batch(), shape.variables);
        let solution = solver.solve(&batch, &Settings::new()).unwrap();
        let mut seeds = vec![1.0; 3 * n];
        seeds[n] = f32::NAN;
        let gradients = solver.backward(&batch, &solution, &Cotangents::new().x(&seeds), 1e-3).unwrap();
        let moved = solver.jvp(&batch, &solution, &Tangents::new().with(Array::q, &seeds), 1e-3).unwrap();
        for (status, values) in [(&gradients.status, &gradients[Array::q]), (&moved.status, &moved.x[..])] {
            assert_eq!(status[..], [Status::Solved, Status::InvalidInput, Status::Solved]);
            assert_eq!(
                values.chunks(n).map(|part| norm(&wide(part)) > 0.0).collect::<Vec<_>>(),
                [true, false, true]
            );
            assert!(values.iter().all(|value| value.is_finite()));
        }
    });
}
