//! The solver at its defaults against Clarabel in `f64`, on problems of mixed structure.
//!
//! Clarabel gets each problem without its units and the rounding noise of `f64`, which must change nothing. A problem is *disputed*, and
//! passed over, if Clarabel does not give it the status that it was built to have.
#![allow(non_snake_case)]

mod draw;
mod sides;

use fastrand::Rng;
use wgqp::{Array, Backend, Batch, Point, Real, Settings, Shape, Solver, Status};

use self::draw::{Problem, dot};
use crate::peer::{Answer, blocks, clarabel};

/// A problem as the solver gets it.
struct Posed {
    arrays: [Vec<f64>; 11],
    /// The unit of each entry of `x`, `y`, `z`, `z_lb` and `z_ub`.
    units: [Vec<f64>; 5],
    /// That of each row of `G`.
    row_units: Vec<f64>,
    /// Whether it has the noise of `f32`. If it has no interior, that can leave it infeasible by less than Clarabel's
    /// looser tolerances.
    coarse: bool,
}

fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().map(f64::abs).filter(|value| *value != f64::INFINITY).fold(0.0, f64::max)
}

/// Puts this much `noise`, beside each array's least entry, in place of half of its zeros. A whole row of the rounding of
/// `f32` could not be told from a row in small units.
fn add_noise(rng: &mut Rng, arrays: &mut [Vec<f64>; 11], noise: f64) {
    let (n, is_costless) =
        (arrays[Array::q as usize].len(), arrays[Array::q as usize].iter().all(|&q| q == 0.0));
    for array in [Array::Q, Array::q, Array::A, Array::b, Array::G, Array::h] {
        // Rows that are off are left out, and so are nothing to judge noise by.
        let on = |at: usize| array != Array::G || arrays[Array::h as usize][at / n].is_finite();
        let is_blank = if matches!(array, Array::b | Array::h) {
            is_costless
        } else {
            arrays[array as usize].iter().enumerate().all(|(at, &entry)| entry == 0.0 || !on(at))
        };
        let values = &mut arrays[array as usize];
        let size = values.iter().map(|value| value.abs()).filter(|&size| size > 0.0).fold(1.0, f64::min);
        for row in values.chunks_mut(n).filter(|_| !is_blank) {
            let is_void = matches!(array, Array::A | Array::G) && row.iter().all(|&entry| entry == 0.0);
            let size = size * if is_void { 1e-16 } else { noise };
            for zero in row.iter_mut().filter(|value| **value == 0.0) {
                *zero = if rng.bool() { f64::from(((2.0 * rng.f64() - 1.0) * size) as f32) } else { 0.0 };
            }
        }
    }
}

impl Posed {
    fn new(rng: &mut Rng, problem: &mut Problem, cones: &[usize], single: bool) -> Self {
        let (mut arrays, [n, m, p]) =
            (problem.arrays.clone(), [0, 1, 2].map(|part| problem.point[part].len()));
        let mut unit = |most: i32| 2_f64.powi(if problem.traits.units { rng.i32(-most..=most) } else { 0 });
        let (cost, length) = (unit(12), unit(8));
        let columns: Vec<f64> = (0..n).map(|_| length * unit(5)).collect();
        let of_A: Vec<f64> = (0..m).map(|_| unit(8)).collect();
        let of_G: Vec<f64> = blocks(p, cones).iter().flat_map(|rows| vec![unit(8); rows.len()]).collect();
        for (&array, values) in Array::ALL.iter().zip(&mut arrays) {
            for (at, value) in values.iter_mut().enumerate() {
                *value *= match array {
                    Array::Q => cost / columns[at / n] / columns[at % n],
                    Array::q => cost / columns[at],
                    Array::A => of_A[at / n] / columns[at % n],
                    Array::b => of_A[at],
                    Array::G => of_G[at / n] / columns[at % n],
                    Array::h => of_G[at],
                    Array::rho => cost / of_G[at],
                    Array::lb | Array::ub => columns[at],
                    Array::compliance_A => of_A[at] * of_A[at] / cost,
                    _ => of_G[at] * of_G[at] / cost,
                };
            }
        }
        // Clarabel sees through the rounding of `f64`. That of `f32` may really change the answer, so it gets that too.
        let coarse = problem.traits.noisy && single && !problem.traits.units && rng.bool();
        if problem.traits.noisy {
            add_noise(rng, &mut arrays, if coarse { 1e-8 } else { 1e-16 });
            if coarse {
                problem.arrays.clone_from(&arrays);
            }
        }
        let forces = |units: &[f64]| units.iter().map(|unit| cost / unit).collect::<Vec<_>>();
        Self {
            arrays,
            coarse,
            units: [columns.clone(), forces(&of_A), forces(&of_G), forces(&columns), forces(&columns)],
            row_units: of_G,
        }
    }
}

/// How far a point is from Clarabel's answer, over what is allowed: by its violation, its objective and, where only
/// one `x` is right, by that.
fn error(problem: &Problem, cones: &[usize], [x, y, z]: [&[f64]; 3], answer: &Answer) -> f64 {
    let ([Q, q, A, b, G, h, rho, lb, ub, of_A, of_G], n) = (&problem.arrays, x.len());
    // A solution at the origin has no size but that of the step which the cost alone would take.
    let free_step = largest((0..n).filter(|j| Q[j * (n + 1)] > 0.0).map(|j| q[j] / Q[j * (n + 1)]));
    let size = largest(problem.point[0].iter().copied());
    let size = if size == 0.0 { free_step } else { size }.max(1.0);
    let residual = |rows: &[f64], d: f64, i: usize, given: f64| dot(&rows[i * n..][..n], x) - d - given;
    let mut violations: Vec<f64> = (0..b.len()).map(|i| residual(A, b[i], i, of_A[i] * y[i])).collect();
    violations.extend((0..n).map(|j| (lb[j] - x[j]).max(x[j] - ub[j]).max(0.0)));
    let mut costs: Vec<f64> =
        (0..n).flat_map(|j| [0.5 * x[j] * dot(&Q[j * n..][..n], x), q[j] * x[j]]).collect();
    costs.extend(of_A.iter().zip(y).chain(of_G.iter().zip(z)).map(|(give, z)| 0.5 * give * z * z));
    for rows in blocks(h.len(), cones).into_iter().filter(|rows| h[rows.start].is_finite()) {
        let over: Vec<f64> = rows.clone().map(|i| residual(G, h[i], i, of_G[i] * z[i])).collect();
        let violation = (over[0] + dot(&over[1..], &over[1..]).sqrt()).max(0.0);
        if rho[rows.start].is_finite() {
            costs.push(rho[rows.start] * violation)
        } else {
            violations.push(violation)
        }
    }
    let gap = (costs.iter().sum::<f64>() - answer.objective) / largest(costs).max(size);
    // Where the cost is nearly flat, Clarabel may be further off than the point that the problem was built round.
    let distance = |to: &[f64]| largest(x.iter().zip(to).map(|(x, to)| x - to)) / size;
    let off =
        if problem.traits.ridge > 0.0 { distance(&answer.x).min(distance(&problem.point[0])) } else { 0.0 };
    largest([largest(violations) / size / 1e-4, gap / 1e-4, off / 1e-3])
}

#[derive(Debug, Default)]
struct Tally {
    /// Whether its problems get two-sided rows.
    two_sided: bool,
    right: usize,
    /// With no verdict, or solved but up to ten times as far off as is allowed.
    missed: usize,
    false_statuses: Vec<String>,
    disputed: usize,
    second_tries: usize,
    iterations: u32,
}

impl Tally {
    /// Draws, solves and judges one batch. A third of its problems start warm: from near their answers, from another
    /// problem's, or from far away.
    fn add<T: Real>(&mut self, solver: &Solver, (shape, cones): (Shape, &[usize]), count: usize, seed: u64) {
        let (rng, single) = (&mut Rng::with_seed(seed), size_of::<T>() == 4);
        let mut problems: Vec<_> = (0..count).map(|_| Problem::draw(rng, shape, cones, single)).collect();
        let mut posed: Vec<_> =
            problems.iter_mut().map(|problem| Posed::new(rng, problem, cones, single)).collect();
        let sides = if self.two_sided { shape.inequalities - cones.iter().sum::<usize>() } else { 0 };
        let pairs = problems.iter_mut().zip(&mut posed);
        let l = pairs.flat_map(|(problem, posed)| sides::add_lower_sides(rng, problem, posed, sides, single));
        let l: Vec<T> = l.map(T::from_f64).collect();
        let both_sides = |z: &[f64]| {
            let lower = z[..sides].iter().map(|z| (-z).max(0.0));
            lower
                .chain(z[..sides].iter().map(|z| z.max(0.0)))
                .chain(z[sides..].iter().copied())
                .collect::<Vec<_>>()
        };
        let (mut start, mut status) = (<[Vec<T>; 5]>::default(), Vec::new());
        for (k, posed) in posed.iter().enumerate() {
            let (from, by) = [(k, 1.01), (rng.usize(..count), 1.0), (k, 300.0)][rng.usize(..3)];
            for ((start, values), units) in start.iter_mut().zip(&problems[from].point).zip(&posed.units) {
                start.extend(values.iter().zip(units).map(|(value, unit)| T::from_f64(value * unit * by)));
            }
            status.push(if rng.u8(..3) == 0 { Status::Solved } else { Status::Unsolved });
        }
        let [Q, q, A, b, G, h, rho, lb, ub, of_A, of_G]: [Vec<T>; 11] = std::array::from_fn(|array| {
            posed.iter().flat_map(|one| &one.arrays[array]).map(|&value| T::from_f64(value)).collect()
        });
        let start =
            Point::new(&start[0]).y(&start[1]).z(&start[2]).z_lb(&start[3]).z_ub(&start[4]).status(&status);
        let batch =
            Batch::builder(shape, count).cost(&Q, &q).equalities(&A, &b).inequalities(&G, &h).cones(cones);
        let batch =
            batch.penalties(&rho).lb(&lb).ub(&ub).compliance_A(&of_A).compliance_G(&of_G).warm_start(start);
        let batch = if self.two_sided { batch.l(&l) } else { batch };
        let found = solver.solve(&batch.build().unwrap(), &Settings::new()).unwrap();
        self.second_tries += found.report.second_tries;

        for (k, (problem, posed)) in problems.iter().zip(&posed).enumerate() {
            let answer = clarabel(problem.arrays.each_ref().map(Vec::as_slice), cones);
            let planted = [&problem.point[0][..], &problem.point[1], &both_sides(&problem.point[2])];
            let agrees = |answer: &Answer| {
                answer.status == problem.traits.status
                    && (answer.sure || !posed.coarse)
                    && (answer.status != Status::Solved || error(problem, cones, planted, answer) < 0.3)
            };
            let Some(answer) = answer.filter(agrees) else {
                self.disputed += 1;
                continue;
            };
            let point: [Vec<f64>; 3] = std::array::from_fn(|part| {
                let (values, units) = ([&found.x, &found.y, &found.z][part], &posed.units[part]);
                values[k * units.len()..]
                    .iter()
                    .zip(units)
                    .map(|(&value, unit)| value.into() / unit)
                    .collect()
            });
            let error = match found.status[k] {
                Status::Inaccurate | Status::MaxIterations | Status::NumericalError => 2.0,
                status if status != answer.status => f64::INFINITY,
                Status::Solved => {
                    error(problem, cones, [&point[0], &point[1], &both_sides(&point[2])], &answer)
                }
                _ => 0.0,
            };
            self.iterations += found.iterations[k];
            match error {
                ..=1.0 => self.right += 1,
                ..=10.0 => self.missed += 1,
                _ => self
                    .false_statuses
                    .push(format!("{seed}/{k}: {} by {error:.0e}, {:?}", found.status[k], problem.traits)),
            }
        }
    }

    #[track_caller]
    fn assert_trustworthy(&self) {
        println!("{self:#?}");
        assert!(self.false_statuses.is_empty());
        // A quick share may miss two standard deviations more.
        let allowed = self.right as f64 / 1000.0;
        let chance = if self.right < 50_000 { 2.0 * allowed.sqrt() } else { 0.0 };
        assert!(self.missed as f64 <= allowed + chance && 5 * self.disputed <= self.right);
    }
}

/// `scripts/million` asks for 100,000.
fn count() -> usize {
    std::env::var("WGQP_TEST_MIXED").map_or(4000, |count| count.parse().unwrap())
}

#[test]
fn mixed_structures_get_their_right_status_on_the_cpu() {
    on_the_cpu(Tally::default());
}

#[test]
fn two_sided_rows_get_their_right_status_on_the_cpu() {
    on_the_cpu(Tally { two_sided: true, ..Tally::default() });
}

fn on_the_cpu(mut tally: Tally) {
    let (solver, each) = (Solver::builder().backend(Backend::Cpu).build().unwrap(), 100);
    // In this batch a warm start drifts along a flat cost, further than `f32` can hold.
    let drifting = 676;
    for seed in (0..(count() / each) as u64).filter(|&seed| seed != drifting).chain([drifting]) {
        let rng = &mut Rng::with_seed(!seed);
        let (n, cones): (_, Vec<_>) =
            (rng.usize(1..=12), (0..rng.usize(..6).saturating_sub(2)).map(|_| rng.usize(2..=5)).collect());
        let shape = Shape::new(n, rng.usize(..=n / 2), rng.usize(1..=2 * n) + cones.iter().sum::<usize>());
        let add = if seed % 2 == 0 { Tally::add::<f32> } else { Tally::add::<f64> };
        add(&mut tally, &solver, (shape, &cones), each, seed);
    }
    tally.assert_trustworthy();
}

#[cfg(feature = "_gpu")]
#[test]
fn mixed_structures_get_their_right_status_on_the_gpu() {
    for two_sided in [false, true].into_iter().filter(|_| crate::backends::with_gpu()) {
        let builder =
            Solver::builder().backend(Backend::Gpu).gpu(crate::GPU.clone()).layout(wgqp::Layout::Team);
        let (solver, mut tally) = (builder.build().unwrap(), Tally { two_sided, ..Tally::default() });
        tally.add::<f32>(&solver, (Shape::new(4, 1, 8), &[3, 1, 2]), count() / 2, 0);
        tally.assert_trustworthy();
        assert!(2 * tally.second_tries < tally.right, "{tally:?}");
    }
}
