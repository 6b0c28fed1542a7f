//! Sparse problems whose zeros have become rounding noise, as those of a rotated axis do. Such entries can mislead the
//! scaling of variables that have no curvature, but must not lead to a false status.
#![allow(non_snake_case)]

use fastrand::Rng;
use wgqp::{Array, Batch, Settings, Shape, Solver, Status};

use super::{everywhere, problems::Conic, solve};
use crate::peer::blocks;
use crate::{
    BY_DEFAULT, CPU,
    planted::{dot, narrow, symmetric_times, wide},
};

const INF: f64 = f64::INFINITY;

/// A problem with an interior, whose variables are curved, linear or free of cost.
fn sparse(rng: &mut Rng, shape: Shape, cones: &[usize]) -> [Vec<f64>; 11] {
    let (n, m, p) = (shape.variables, shape.equalities, shape.inequalities);
    let entry = |rng: &mut Rng| (0.5 + rng.f64()) * if rng.bool() { 1.0 } else { -1.0 };
    let sometimes = |rng: &mut Rng, share: f64| if rng.f64() < share { entry(rng) } else { 0.0 };
    let (curved, costed, bounded) = ([0.0, 0.3, 0.7][rng.usize(..3)], 0.2 + 0.5 * rng.f64(), rng.f64());
    let inside: Vec<f64> = (0..n).map(|_| sometimes(rng, 0.6)).collect();
    let Q = (0..n * n).map(|at| sometimes(rng, curved).abs() * f64::from(at % (n + 1) == 0)).collect();
    let q = (0..n).map(|_| sometimes(rng, costed)).collect();
    let row = |rng: &mut Rng, own: usize, from: usize| -> Vec<f64> {
        (0..n)
            .map(
                |j| if j == own { entry(rng) } else { sometimes(rng, f64::from(j >= from) * 0.8 / n as f64) },
            )
            .collect()
    };
    let A: Vec<f64> = (0..m).flat_map(|i| row(rng, i, m)).collect();
    let owns: Vec<usize> = (0..p).map(|_| rng.usize(..n)).collect();
    let G: Vec<f64> = owns.into_iter().flat_map(|own| row(rng, own, 0)).collect();
    let mut h = vec![0.0; p];
    for rows in blocks(p, cones) {
        let along = |i: usize| dot(&G[i * n..][..n], &inside);
        let least = along(rows.start) + rows.clone().skip(1).map(|i| along(i).powi(2)).sum::<f64>().sqrt();
        h[rows.start] = if least < -0.1 && rng.bool() { 0.0 } else { least + 0.1 + 0.5 * rng.f64() };
    }
    let boxed: Vec<f64> = (0..n).map(|_| if rng.f64() < bounded { 0.5 + rng.f64() } else { INF }).collect();
    let [lb, ub] =
        [-1.0, 1.0].map(|side| inside.iter().zip(&boxed).map(|(x, room)| x + side * room).collect());
    let b = A.chunks(n).map(|row| dot(row, &inside)).collect();
    [Q, q, A, b, G, h, vec![INF; p], lb, ub, vec![0.0; m], vec![0.0; p]]
        .map(|values| wide(&narrow::<f32>(&values)))
}

/// So many problems, and the same with noise.
fn draw(shape: Shape, cones: &'static [usize], count: usize) -> [Conic; 2] {
    let (mut rng, mut clean) = (Rng::with_seed(3), Conic { shape, cones, count, arrays: Default::default() });
    for _ in 0..count {
        clean.arrays.iter_mut().zip(sparse(&mut rng, shape, cones)).for_each(|(all, one)| all.extend(one));
    }
    let mut noisy = clean.clone();
    for array in [Array::A, Array::G] {
        for (k, values) in noisy.arrays[array as usize].chunks_mut(shape.len(array).max(1)).enumerate() {
            for value in values.iter_mut().filter(|value| **value == 0.0) {
                let noise = 10_f32.powf(-6.5 - 3.0 * rng.f32()) * if rng.bool() { 1.0 } else { -1.0 };
                *value = if rng.f64() < [0.03, 0.1, 0.3, 1.0][k % 4] { noise.into() } else { 0.0 };
            }
        }
    }
    [clean, noisy]
}

/// The most by which `x` violates a constraint, over 1 plus that constraint's own terms.
fn violation(problems: &Conic, k: usize, x: &[f64]) -> f64 {
    let ([_, _, A, b, G, h, _, lb, ub, ..], n) = (problems.problem(k), x.len());
    let terms = |rows: &[f64]| {
        1.0 + rows.iter().zip(x.iter().cycle()).map(|(entry, x)| (entry * x).abs()).sum::<f64>()
    };
    let of_A = A.chunks(n).zip(b).map(|(row, b)| (dot(row, x) - b).abs() / terms(row));
    let of_G = blocks(h.len(), problems.cones).into_iter().map(|rows| {
        let slack: Vec<f64> = rows.clone().map(|i| h[i] - dot(&G[i * n..][..n], x)).collect();
        (dot(&slack[1..], &slack[1..]).sqrt() - slack[0]) / terms(&G[rows.start * n..rows.end * n])
    });
    of_A.chain(of_G).chain((0..n).map(|j| (lb[j] - x[j]).max(x[j] - ub[j]))).fold(0.0, f64::max)
}

/// Whether a bound or a cost gives each variable a size, by itself or through rows. Otherwise only the noise would.
fn is_sized(problems: &Conic, k: usize) -> bool {
    let ([Q, q, A, b, G, h, _, lb, ..], n) = (problems.problem(k), problems.shape.variables);
    let mut sized: Vec<bool> = (0..n).map(|j| lb[j].is_finite() || Q[j * (n + 1)] * q[j] != 0.0).collect();
    let of_G = blocks(h.len(), problems.cones)
        .into_iter()
        .map(|rows| (&G[rows.start * n..rows.end * n], &h[rows.start]));
    let constraints: Vec<_> = A.chunks(n).zip(b).chain(of_G).collect();
    for &(entries, &bound) in (0..n).flat_map(|_| &constraints) {
        let used = (0..entries.len()).filter(|&at| entries[at] != 0.0).map(|at| at % n);
        if bound != 0.0 || used.clone().any(|j| sized[j]) {
            used.for_each(|j| sized[j] = true);
        }
    }
    sized.iter().all(|&sized| sized)
}

/// The share of the problems that is solved, and the false statuses. The noise is far too small to make Clarabel's
/// answer without it infeasible, so a true answer costs no more than that one.
fn judge(solver: &Solver, [clean, noisy]: &[Conic; 2]) -> (f64, Vec<String>) {
    let (n, found) = (clean.shape.variables, solve(solver, noisy));
    let bounded = CPU.solve(&clean.batch(), &Settings::new()).unwrap().status;
    let judged: Vec<usize> =
        (0..clean.count).filter(|&k| bounded[k] == Status::Solved && is_sized(clean, k)).collect();
    let solved = judged.iter().filter(|&&k| found.status[k] == Status::Solved).count();
    let fault = |&k: &usize| {
        let (x, [Q, q, ..]) = (wide(&found.x[k * n..][..n]), clean.problem(k));
        let (least, cost) = (clean.reference(k).1, 0.5 * dot(&symmetric_times(Q, &x), &x) + dot(q, &x));
        let terms = 1.0 + q.iter().zip(&x).map(|(q, x)| (q * x).abs()).sum::<f64>();
        let error = violation(noisy, k, &x).max((cost - least) / terms);
        let wrong =
            found.status[k] == Status::Infeasible || (found.status[k] == Status::Solved && error > 1e-3);
        wrong.then(|| format!("problem {k} is {}, and off by {error:.1e}: {x:?}", found.status[k]))
    };
    (solved as f64 / judged.len() as f64, judged.iter().filter_map(fault).collect())
}

#[test]
fn noise_in_place_of_zeros_gives_no_false_status() {
    let count = std::env::var("WGQP_TEST_NOISY").map_or(8000, |count| count.parse().unwrap());
    everywhere(|solver, shape, cones| {
        // Noise can carry the true answer a long way along a flat direction, which `f32` alone then does not reach.
        let problems = draw(shape, cones, count / shape.variables);
        for (solver, least) in [(solver, 0.8), (&*BY_DEFAULT, 0.95)] {
            let (solved, faults) = judge(solver, &problems);
            println!("{shape:?}: {:.2}% solved, {} false", 100.0 * solved, faults.len());
            assert!(faults.is_empty() && solved > least, "{faults:#?}");
        }
    });
}

/// Minimise `a` with `x + 1.2e-7 z >= 1.002` and `|(x, y, z)| <= a`.
#[test]
fn noise_beside_a_cone_excuses_no_violation_of_it() {
    let G = [
        [-1.0, 0.0, -1.2e-7, 0.0],
        [0.0, 0.0, 0.0, -1.0],
        [-1.0, 0.0, 0.0, 0.0],
        [0.0, -1.0, 0.0, 0.0],
        [0.0, 0.0, -1.0, 0.0],
    ];
    let batch = Batch::builder(Shape::new(4, 0, 5), 1).cost(&[0.0_f32; 16], &[0.0, 0.0, 0.0, 1.0]);
    let batch =
        batch.inequalities(G.as_flattened(), &[-1.002, 0.0, 0.0, 0.0, 0.0]).cones(&[4]).build().unwrap();
    let found = CPU.solve(&batch, &Settings::new()).unwrap();
    assert!(found.all_solved() && (found.x[3] - 1.002).abs() < 1e-4, "{found:?}");
}

/// Only the second variable has a cost, and noise inflates its scale. The answer is Clarabel's.
#[test]
fn nor_does_it_excuse_a_force_on_a_variable_with_no_cost() {
    let G = [
        [-1.2153195, 0.0, -2.1633314e-8, 0.77767265],
        [0.95872086, 0.0, 0.0, 0.0],
        [0.0, 0.0, 0.0, -1.1850091],
        [0.8317101, 0.0, 0.0, -1.0325208],
        [0.0, -6.7749175e-9, 0.0, 0.98235834],
        [0.0, 0.0, 0.9764813, 0.0],
        [0.0, 0.0, 1.426334, 1.2467058],
        [-1.2257578, 0.0, 0.0, -1.2553487],
    ];
    let h = [0.0, 0.34594044, 2.1554554, 0.0, 0.0, 1.0911024, 1.4258024, 0.0];
    let batch = Batch::builder(Shape::new(4, 1, 8), 1).cost(&[0.0_f32; 16], &[0.0, -0.82121783, 0.0, 0.0]);
    let batch = batch.equalities(&[-0.5383105, -0.71459115, 0.0, 0.0], &[0.0]);
    let batch = batch.inequalities(G.as_flattened(), &h).cones(&[3, 1, 2]).build().unwrap();
    let answers = crate::backends::SOLVERS.iter().map(|(_, solver)| (solver, false));
    for (solver, must_solve) in answers.chain([(&*BY_DEFAULT, true)]) {
        let found = solver.solve(&batch, &Settings::new()).unwrap();
        assert!(
            if found.all_solved() { (found.x[1] - 0.454226).abs() < 1e-4 } else { !must_solve },
            "{found:?}"
        );
    }
}
