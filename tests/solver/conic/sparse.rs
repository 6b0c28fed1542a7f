//! Problems with the structure of a simulator's: separate bodies, rows with one entry, and many rows that are off.

use wgqp::{Array, Cotangents, Settings, Shape, Solver, Status, Tangents};

use super::{Conic, Flavour, solve};
use crate::{
    BY_DEFAULT, CPU,
    planted::{norm, wide},
};

const BODY: Shape = Shape::new(7, 1, 12);
const BODY_CONES: &[usize] = &[3, 4];
const SINGLES: usize = 5;

/// Puts so many `bodies` in each problem. The first two take turns with their variables, and in every third problem a row
/// ties the first body to the last.
fn crowd(bodies: usize, flavours: &[Flavour], each: usize) -> Conic {
    let own = Conic::draw(BODY, BODY_CONES, flavours, each * bodies);
    let shape = Shape::new(7 * bodies, bodies, 12 * bodies);
    let (n, count, cones) = (shape.variables, flavours.len() * each, BODY_CONES.repeat(bodies).leak());
    let arrays = std::array::from_fn(|index| vec![0.0; count * shape.len(Array::ALL[index])]);
    let mut all = Conic { shape, cones, count, arrays };
    for (k, body) in (0..count).flat_map(|k| (0..bodies).map(move |body| (k, body))) {
        let variable = |j: usize| if body < 2 { 2 * j + body } else { 7 * body + j };
        let row = |i: usize| {
            if i < SINGLES { SINGLES * body + i } else { SINGLES * bodies + 7 * body + i - SINGLES }
        };
        for (&array, values) in Array::ALL.iter().zip(own.problem(k * bodies + body)) {
            for (at, &value) in values.iter().enumerate() {
                let place = match array {
                    Array::Q => variable(at / 7) * n + variable(at % 7),
                    Array::A => body * n + variable(at),
                    Array::G => row(at / 7) * n + variable(at % 7),
                    Array::q | Array::lb | Array::ub => variable(at),
                    Array::b | Array::compliance_A => body,
                    _ => row(at),
                };
                // A body's first row has one entry, and gives way.
                let value = match (array, at) {
                    (Array::G, 1..7) => 0.0,
                    (Array::compliance_G, 0) => 0.25,
                    _ => value,
                };
                all.array_mut(array, k)[place] = value;
            }
        }
    }
    for k in (0..count).step_by(3) {
        all.array_mut(Array::G, k)[n - 1] = 0.5;
    }
    all
}

const FLAVOURS: [Flavour; 4] = [Flavour::Rigid, Flavour::Mixed, Flavour::Soft, Flavour::Padded];

/// Runs `test` on the CPU, and on a GPU with the Newton matrix in tiles.
fn everywhere(test: impl Fn(&Solver)) {
    test(&CPU);
    #[cfg(feature = "_gpu")]
    if crate::backends::with_gpu() {
        test(&crate::on_gpu(wgqp::Layout::Auto));
    }
}

#[test]
fn separate_bodies_agree_with_clarabel_cold_and_warm() {
    let problems = crowd(6, &FLAVOURS, 9);
    everywhere(|solver| problems.assert_solved(&solve(solver, &problems)));
    let cold = CPU.solve(&problems.batch(), &Settings::new()).unwrap();
    problems.assert_solved(&cold);
    let warm = CPU.solve(&problems.builder().warm_start(&cold).build().unwrap(), &Settings::new()).unwrap();
    problems.assert_solved(&warm);
    assert!(4 * warm.iterations.iter().sum::<u32>() < cold.iterations.iter().sum());
}

#[test]
fn derivatives_without_the_rows_that_are_off_match_finite_differences() {
    let (problems, kappa) = (crowd(6, &[Flavour::Padded], 4), 1e-2);
    let seeds: Vec<f64> = (0..42).map(|j| (j as f64).sin()).collect();
    let loss = |problems: &Conic| -> Vec<f64> {
        let solution = CPU.solve(&problems.batch(), &Settings::new()).unwrap();
        let relaxed = CPU.relax(&problems.batch(), &solution, kappa).unwrap();
        relaxed.x.chunks(42).map(|x| crate::planted::dot(x, &seeds)).collect()
    };
    for array in [Array::G, Array::h, Array::q] {
        let change: Vec<f64> = (0..problems.shape.len(array)).map(|at| (0.7 * at as f64).cos()).collect();
        let [ahead, behind] = [1e-6, -1e-6].map(|step| {
            let mut moved = problems.clone();
            moved.arrays[array as usize]
                .iter_mut()
                .zip(change.iter().cycle())
                .for_each(|(value, by)| *value += step * by);
            loss(&moved)
        });
        let expected: Vec<f64> =
            ahead.iter().zip(behind).map(|(ahead, behind)| (ahead - behind) / 2e-6).collect();
        let agrees = |found: Vec<f64>| {
            let off: Vec<f64> = found.iter().zip(&expected).map(|(a, b)| a - b).collect();
            assert!(norm(&off) < 5e-3 * norm(&expected), "{array}: {found:?}, not {expected:?}");
        };
        let (single, [seeds32, change32]) =
            (problems.to::<f32>(), [&seeds, &change].map(|values| crate::planted::narrow(values)));
        everywhere(|solver| {
            let solution = solve(solver, &problems);
            let gradients =
                solver.backward(&single.batch(), &solution, &Cotangents::new().x(&seeds32), kappa).unwrap();
            agrees(
                wide(&gradients[array])
                    .chunks(change.len())
                    .map(|own| crate::planted::dot(own, &change))
                    .collect(),
            );
        });
        let moved = CPU
            .jvp(&single.batch(), &solve(&CPU, &problems), &Tangents::new().with(array, &change32), kappa)
            .unwrap();
        agrees(wide(&moved.x).chunks(42).map(|dx| crate::planted::dot(dx, &seeds)).collect());
    }
}

#[test]
fn a_shared_array_gets_the_sum_of_its_gradients_where_rows_are_off() {
    let mut problems = crowd(3, &[Flavour::Padded], 1);
    problems.count = 40;
    problems.arrays[Array::q as usize] = (0..40 * 21).map(|at| (at as f64).sin()).collect();
    let mut apart = problems.clone();
    apart.arrays[Array::G as usize] = problems.arrays[Array::G as usize].repeat(40);
    let [shared, each] = [problems, apart].map(|problems| {
        let solution = CPU.solve(&problems.batch(), &Settings::new()).unwrap();
        CPU.backward(&problems.batch(), &solution, &Cotangents::new().x(&[1.0; 21]), 1e-2)
            .unwrap()
            .take(Array::G)
    });
    let off: Vec<f64> = (0..)
        .zip(&shared)
        .map(|(at, sum)| sum - each[at..].iter().step_by(shared.len()).sum::<f64>())
        .collect();
    assert!(norm(&shared) > 0.1 && norm(&off) < 1e-10);
}

#[test]
fn a_problem_in_parts_has_the_same_bits_alone() {
    let problems = crowd(4, &FLAVOURS, 20);
    let all = solve(&CPU, &problems);
    for k in (0..problems.count).step_by(7) {
        let alone =
            solve(&CPU, &Conic { count: 1, arrays: problems.problem(k).map(Vec::from), ..problems.clone() });
        assert_eq!(
            [&alone.x[..], &alone.z, &alone.objective],
            [&all.x[28 * k..][..28], &all.z[48 * k..][..48], &all.objective[k..=k]]
        );
    }
}

#[test]
fn a_part_with_no_solution_gives_its_status_and_certificate_to_the_whole() {
    let mut problems = crowd(4, &[Flavour::Rigid], 3);
    // The last body's equality becomes 0 = 1; its cost bends the wrong way; and it holds a NaN.
    problems.array_mut(Array::A, 0)[3 * 28..].fill(0.0);
    problems.array_mut(Array::b, 0)[3] = 1.0;
    problems.array_mut(Array::Q, 1)[28 * 28 - 1] = -1.0;
    problems.array_mut(Array::q, 2)[27] = f64::NAN;
    let found = solve(&BY_DEFAULT, &problems);
    assert_eq!(found.status, [Status::Infeasible, Status::NonConvex, Status::InvalidInput]);
    assert!(found.x.iter().chain(&found.s).chain(&found.objective).all(|&value| value == 0.0));
    assert!((found.y[3] + 1.0).abs() < 1e-5 && norm(&wide(&found.y[..3])) < 1e-5, "{:?}", found.y);
}

#[test]
fn a_row_of_noise_is_noise_in_a_part_of_its_own() {
    // Only the first variable has a true row. The last has 1e-17 x <= -1e-17.
    let cost: Vec<f64> = (0..24 * 24).map(|at| f64::from(at % 25 == 0)).collect();
    let mut rows = [0.0; 48];
    (rows[0], rows[47]) = (1.0, 1e-17);
    let batch = wgqp::Batch::builder(Shape::new(24, 0, 2), 1)
        .cost(&cost, &[-1.0; 24])
        .inequalities(&rows, &[0.5, -1e-17]);
    let found = CPU.solve(&batch.build().unwrap(), &Settings::new()).unwrap();
    assert!(
        found.all_solved() && (found.x[0] - 0.5).abs() < 1e-8 && (found.x[23] - 1.0).abs() < 1e-8,
        "{:?}",
        found.x
    );
}

#[test]
fn a_body_at_rest_on_springs_needs_no_second_try() {
    // Its weight is 9.81, which two springs of compliance 0.1 hold with no acceleration.
    let batch = wgqp::Batch::<f32>::builder(Shape::new(2, 0, 3), 1)
        .cost(&[1.0, 0.0, 0.0, 1.0], &[0.0, 9.81])
        .inequalities(&[0.5, -1.0, -0.5, -1.0, 1.0, 0.0], &[-0.4905, -0.4905, 1e-9])
        .compliance_G(&[0.1; 3]);
    let found = BY_DEFAULT.solve(&batch.build().unwrap(), &Settings::new()).unwrap();
    assert!(
        found.all_solved() && found.report.second_tries == 0 && norm(&wide(&found.x)) < 1e-6,
        "{found:?}"
    );
}

#[test]
fn a_cone_may_have_hundreds_of_rows() {
    let problems = Conic::draw(Shape::new(5, 1, 330), &[13, 300], &[Flavour::Rigid, Flavour::Mixed], 2);
    everywhere(|solver| problems.assert_solved(&solve(solver, &problems)));
}
