//! `Solved` means that `x` is right, whatever the sizes of the terms. `scripts/million` runs this at length.
#![allow(non_snake_case)]

use fastrand::Rng;
use wgqp::{Batch, Settings, Shape, Solver, Status};

use crate::{
    everywhere,
    exact::Problem,
    planted::{Problems, dot, norm, normal, normals, transposed_times, wide},
    units::{Units, converted},
};

/// The variable that sets how many problems each backend draws, between its two shapes.
const COUNT: &str = "WGQP_UNEVEN_COUNT";
const QUICK_COUNT: usize = 8000;
const BATCH: usize = 2000;

/// From 1e-4 to 1e4.
fn eight_decades(rng: &mut Rng) -> f64 {
    10_f64.powf(8.0 * rng.f64() - 4.0)
}

/// A well-conditioned matrix, diagonal or full, in which each variable is then given its weight.
fn plant_cost(rng: &mut Rng, weights: &[f64]) -> Vec<f64> {
    let (n, coupled) = (weights.len(), rng.bool());
    let root: Vec<Vec<f64>> = (0..n).map(|_| normals(rng, 2 * n + 2)).collect();
    let entry = |i: usize, j: usize| match i == j || coupled {
        true => dot(&root[i], &root[j]) / (2 * n + 2) as f64 * (weights[i] * weights[j]).sqrt(),
        false => 0.0,
    };
    (0..n * n).map(|at| entry(at / n, at % n)).collect()
}

/// A row on the variable `own`, and on each other one by this `chance`.
fn plant_row(rng: &mut Rng, n: usize, own: usize, chance: f64) -> Vec<f64> {
    let sign = if rng.bool() { 1.0 } else { -1.0 };
    let entry = |j| match j == own {
        true => sign * (0.5 + rng.f64()),
        false => f64::from(rng.f64() < chance) * normal(rng),
    };
    (0..n).map(entry).collect()
}

/// One problem's arrays, its solution, whose entries are near 1, and how many of its first rows are active.
///
/// Rows are bounds, sparse or full. An active row's multiplier either suits the lightest variable that it
/// touches, or is a price with eight decades of its own.
fn plant_one(rng: &mut Rng, shape: Shape) -> ([Vec<f64>; 6], Vec<f64>, usize) {
    let (n, m, rows) = (shape.variables, shape.equalities, shape.equalities + shape.inequalities);
    let weights: Vec<f64> = (0..n).map(|_| eight_decades(rng)).collect();
    let (Q, x, active) = (plant_cost(rng, &weights), normals(rng, n), rng.usize(m..=n));
    let (density, priced) = ([0.0, 0.25, 1.0][rng.usize(..3)], rng.bool());
    let (mut C, mut d, mut z) = (Vec::new(), Vec::new(), Vec::new());
    for i in 0..rows {
        let chance = if rng.u8(..4) == 0 { 0.0 } else { density };
        let row = plant_row(rng, n, i % n, chance);
        let touched = weights.iter().zip(&row).filter(|(_, entry)| **entry != 0.0);
        let lightest = touched.map(|(&weight, _)| weight).fold(f64::INFINITY, f64::min);
        let force = if priced { eight_decades(rng) } else { lightest * (0.2 + rng.f64()) };
        z.push(if i < active { force } else { 0.0 });
        d.push(dot(&row, &x) + if i < active { 0.0 } else { 0.2 + rng.f64() });
        C.extend(row);
    }
    let q = Q.chunks(n).zip(transposed_times(&C, &z, n)).map(|(row, force)| -dot(row, &x) - force).collect();
    let (G, h) = (C.split_off(m * n), d.split_off(m));
    ([Q, q, C, d, G, h], x, active)
}

/// What became of some problems. An `x` is allowed 1e-3 of its size, or what 30 rounding errors in each
/// datum could do to it. Any more is wrong.
#[derive(Debug, Default)]
struct Tally {
    drawn: usize,
    solved: usize,
    iterations: usize,
    /// Those whose rounded data have a confirmed minimiser.
    known: usize,
    /// Those of them that are allowed less than a tenth of the size of `x`.
    fair: usize,
    /// The fair ones that are solved, with an `x` within what is allowed.
    right: usize,
    /// Solved with an `x` beyond what is allowed, or said to have no solution.
    false_statuses: usize,
    /// The largest error of a solved `x`, over what it is allowed.
    worst: f64,
}

impl Tally {
    /// Draws a batch, changes its units, rounds it to `f32`, solves it and judges each answer.
    fn add_batch(&mut self, solver: &Solver, shape: Shape, count: usize, rng: &mut Rng) {
        let mut plain = Problems { shape, count, arrays: Default::default(), planted: Vec::new() };
        let (mut actives, mut units) = (Vec::new(), Vec::new());
        for _ in 0..count {
            let (arrays, x, active) = plant_one(rng, shape);
            plain.arrays.iter_mut().zip(arrays).for_each(|(all, one)| all.extend(one));
            plain.planted.extend(x);
            actives.push(active);
            units.push(Units::draw(shape, 1.0, || eight_decades(rng)));
        }
        let posed = converted(&plain, &units).to::<f32>();
        let solution = solver.solve(&posed.batch(), &Settings::new()).unwrap();
        for (k, x) in wide(&solution.x).chunks(shape.variables).enumerate() {
            let x: Vec<f64> = x.iter().zip(&units[k].columns).map(|(x, unit)| x * unit).collect();
            self.judge(&in_plain_units(&posed, k, &units[k]), actives[k], &x, solution.status[k]);
            self.iterations += solution.iterations[k] as usize;
        }
    }

    /// Rounding has moved the solution from the planted one, so it is found again from the planted rows.
    fn judge(&mut self, problem: &Problem, active: usize, x: &[f64], status: Status) {
        let solved = status == Status::Solved;
        self.drawn += 1;
        self.solved += usize::from(solved);
        let Some(exact) = problem.minimiser((0..active).collect()) else { return };
        let size = norm(&exact.x).max(0.1);
        let allowed = exact.movement.max(1e-3 * size);
        let error = norm(&x.iter().zip(&exact.x).map(|(a, b)| a - b).collect::<Vec<_>>()) / allowed;
        let denied = matches!(status, Status::Infeasible | Status::Unbounded | Status::NonConvex);
        let fair = allowed < 0.1 * size;
        self.known += 1;
        self.fair += usize::from(fair);
        self.right += usize::from(fair && solved && error <= 1.0);
        self.false_statuses += usize::from(denied || solved && (error > 1.0 || error.is_nan()));
        self.worst =
            self.worst.max(if denied || error.is_nan() { f64::INFINITY } else { f64::from(solved) * error });
    }
}

/// Problem `k` as the solver saw it, rounding and all, but back in the units where `x` is near 1.
fn in_plain_units(posed: &Problems<f32>, k: usize, units: &Units) -> Problem {
    let [Q, q, A, b, G, h] = std::array::from_fn(|index| {
        let factor = |at| units.factor(posed.shape, crate::planted::ARRAYS[index], at);
        let values = posed.problem(k)[index].iter().enumerate();
        values.map(|(at, &value)| f64::from(value) / factor(at)).collect::<Vec<_>>()
    });
    Problem { Q, q, equalities: b.len(), C: [A, G].concat(), d: [b, h].concat() }
}

#[test]
fn weights_columns_and_rows_over_eight_decades() {
    everywhere(|solver, shape| {
        let on_cpu = std::ptr::eq(solver, &*crate::CPU);
        let quick = if on_cpu { 10 * QUICK_COUNT } else { QUICK_COUNT };
        let count = std::env::var(COUNT).map_or(quick, |count| count.parse().expect(COUNT)) / 2;
        let (mut tally, mut rng) = (Tally::default(), Rng::with_seed(11));
        while tally.drawn < count {
            tally.add_batch(solver, shape, BATCH.min(count - tally.drawn), &mut rng);
        }
        let Tally { drawn, solved, iterations, known, fair, right, false_statuses, worst } = tally;
        let share = |part: usize, whole: usize| part as f64 / whole as f64;
        println!(
            "{}, {shape}: {drawn} drawn, {:.3}% solved, in {:.1} iterations; {:.3}% right of {fair} fair; \
             {false_statuses} false statuses of {known} known; the worst x is off by {worst:.2} allowances",
            if on_cpu { "cpu" } else { "gpu" },
            100.0 * share(solved, drawn),
            share(iterations, drawn),
            100.0 * share(right, fair),
        );
        assert!(share(known, drawn) > 0.98 && share(fair, drawn) > 0.8, "too few were judged");
        // A sample as small as the GPU's quick one may fall short of a true 99% by three standard errors.
        let chance = if drawn <= QUICK_COUNT { 3.0 * (0.99 * 0.01 / drawn as f64).sqrt() } else { 0.0 };
        assert!(share(solved, drawn) >= 0.99 - chance && share(right, fair) >= 0.99);
        // Up to one problem in 100,000 is solved beyond its allowance.
        assert!(false_statuses <= 2 + drawn / 100_000 && worst < 5.0);
    });
}

/// Minimise `½|x|² - x0 + price x1` over `x >= 0`.
#[test]
fn a_high_price_on_one_variable_excuses_no_error_in_another() {
    let q = [1.0, 1e2, 1e4, 1e6, 1e8].map(|price| [-1.0_f32, price]).concat();
    let batch = Batch::builder(Shape::new(2, 0, 2), 5).cost(&[1.0, 0.0, 0.0, 1.0], &q);
    let batch = batch.inequalities(&[-1.0, 0.0, 0.0, -1.0], &[0.0; 2]).build().unwrap();
    everywhere(|solver, _| {
        let solution = solver.solve(&batch, &Settings::new()).unwrap();
        let right = solution.x.chunks(2).all(|x| (x[0] - 1.0).abs() < 1e-4 && x[1].abs() < 1e-4);
        assert!(solution.all_solved() && right, "{:?} on {:?}", solution.x, solution.report);
    });
}
