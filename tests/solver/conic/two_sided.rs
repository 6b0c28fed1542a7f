//! Two-sided rows: closed forms, and derivatives against finite differences of Clarabel's answers and of the relaxed point.
#![allow(non_snake_case)]

use fastrand::Rng;
use wgqp::{Array, Batch, Cotangents, Real, Settings, Shape, Solver, Status, Tangents};

use super::{Conic, Flavour, everywhere};
use crate::{
    CPU,
    backends::SOLVERS,
    peer::{clarabel, stacked},
    planted::{dot, narrow, norm, normals, wide},
};

const INF: f32 = f32::INFINITY;

#[track_caller]
fn assert_near(found: &[f32], expected: &[f32]) {
    let near = |(found, expected): (&f32, &f32)| (found - expected).abs() <= 1e-4 * (1.0 + expected.abs());
    assert!(
        found.len() == expected.len() && found.iter().zip(expected).all(near),
        "{found:?}, not {expected:?}"
    );
}

#[test]
fn a_point_is_clamped_and_the_side_that_pushes_gets_the_gradient() {
    let (q, l, h) =
        ([-5.0, 5.0, -0.5, 5.0, -5.0, 5.0], [0.0, 0.0, 0.0, 1.0, 1.0, 0.0], [1.0, 1.0, 1.0, 1.0, 1.0, INF]);
    let batch = Batch::builder(Shape::new(1, 0, 1), 6).cost(&[1.0_f32], &q).inequalities(&[1.0], &h);
    let batch = batch.l(&l).build().unwrap();
    for (_, solver) in SOLVERS.iter() {
        let found = solver.solve(&batch, &Settings::new()).unwrap();
        assert_near(&found.x, &[1.0, 0.0, 0.5, 1.0, 1.0, 0.0]);
        assert_near(&found.z, &[4.0, -5.0, 0.0, -6.0, 4.0, -5.0]);
        assert_near(&found.s, &[0.0, 1.0, 0.5, 0.0, 0.0, f32::MAX]);
        for kappa in [0.0, 1e-6] {
            let gradients = solver.backward(&batch, &found, &Cotangents::new().x(&[1.0]), kappa).unwrap();
            assert_eq!(gradients.status, [Status::Solved; 6]);
            assert_near(&gradients[Array::h], &[1.0, 0.0, 0.0, 0.0, 1.0, 0.0]);
            assert_near(&gradients[Array::l], &[0.0, 1.0, 0.0, 1.0, 0.0, 1.0]);
        }
    }
}

/// A unit mass is pushed by `-q`, against a friction of 2 that gives way by 0.25 or not at all. In the last, its limit is
/// far above its force.
#[test]
fn with_a_penalty_it_is_dry_friction() {
    let (q, rho) = ([-1.0, 0.0, 5.0, -5.0, 1.0, 5.0, -1.0], [2.0, 2.0, 2.0, 2.0, 2.0, 2.0, 1e7]);
    let batch =
        Batch::builder(Shape::new(1, 0, 1), 7).cost(&[1.0_f32], &q).inequalities(&[1.0], &[0.0]).l(&[0.0]);
    let batch = batch.penalties(&rho).compliance_G(&[0.25, 0.25, 0.25, 0.25, 0.0, 0.0, 0.0]).build().unwrap();
    for (_, solver) in SOLVERS.iter() {
        let found = solver.solve(&batch, &Settings::new()).unwrap();
        assert_near(&found.x, &[0.2, 0.0, -3.0, 3.0, 0.0, -3.0, 0.0]);
        assert_near(&found.z, &[0.8, 0.0, -2.0, 2.0, -1.0, -2.0, 1.0]);
        assert_near(&found.t, &[0.0, 0.0, -2.5, 2.5, 0.0, -3.0, 0.0]);
        assert_near(&found.objective, &[-0.1, 0.0, -5.0, -5.0, 0.0, -4.5, 0.0]);
        let gradients = solver.backward(&batch, &found, &Cotangents::new().x(&[1.0]), 0.0).unwrap();
        assert_eq!(gradients.status, [Status::Solved; 7]);
        assert_near(&gradients[Array::q], &[-0.2, -0.2, -1.0, -1.0, 0.0, -1.0, 0.0]);
        assert_near(&gradients[Array::rho], &[0.0, 0.0, 1.0, -1.0, 0.0, 1.0, 0.0]);
    }
}

#[test]
fn limits_that_cross_or_make_no_sense_are_told() {
    let (l, rho) = ([2.0, 2.0, f32::NAN, INF], [INF, 1.0, INF, INF]);
    let batch =
        Batch::builder(Shape::new(1, 0, 1), 4).cost(&[1.0_f32], &[1.0; 4]).inequalities(&[1.0], &[1.0]);
    let batch = batch.l(&l).penalties(&rho).compliance_G(&[0.0; 4]);
    for (_, solver) in SOLVERS.iter() {
        let found = solver.solve(&batch.build().unwrap(), &Settings::new()).unwrap();
        assert_eq!(
            found.status,
            [Status::Infeasible, Status::InvalidInput, Status::InvalidInput, Status::InvalidInput]
        );
    }
}

/// Problems with `l`, which is the last of the arrays.
#[derive(Clone)]
struct Sided {
    problems: Conic,
    l: Vec<f64>,
}

impl Sided {
    /// Each lower limit is a little way from the solution without it, on either side, or is `h`.
    fn draw(shape: Shape, cones: &'static [usize]) -> Self {
        let problems =
            Conic::draw(shape, cones, &[Flavour::Rigid, Flavour::Mixed, Flavour::Soft, Flavour::Padded], 25);
        let (rng, singles) = (&mut Rng::with_seed(5), shape.inequalities - cones.iter().sum::<usize>());
        let mut l = vec![f64::NEG_INFINITY; problems.count * shape.inequalities];
        for (k, l) in l.chunks_mut(shape.inequalities).enumerate() {
            let (x, [_, _, _, _, G, h, ..]) = (problems.reference(k).0, problems.problem(k));
            for (i, row) in G.chunks(shape.variables).enumerate().take(singles) {
                let limit = f64::from((dot(row, &x) + 0.3 * rng.f64() - 0.2) as f32);
                l[i] = if limit > h[i] - 0.05 { h[i] } else { limit };
            }
        }
        Self { problems, l }
    }

    fn moved(&self, tangents: &[Vec<f64>], step: f64) -> Self {
        let mut moved = self.clone();
        let values = moved.problems.arrays.iter_mut().flatten().chain(&mut moved.l);
        values.zip(tangents.iter().flatten()).for_each(|(value, tangent)| *value += step * tangent);
        moved
    }

    /// Changes that keep each row's kind, and `Q` convex.
    fn tangents(&self, rng: &mut Rng) -> Vec<Vec<f64>> {
        let arrays = &self.problems.arrays;
        let mut tangents: Vec<_> =
            arrays.iter().chain([&self.l]).map(|values| normals(rng, values.len())).collect();
        tangents[Array::Q as usize].clone_from(&arrays[Array::Q as usize]);
        for array in [Array::compliance_A, Array::compliance_G].map(|array| array as usize) {
            tangents[array].iter_mut().zip(&arrays[array]).for_each(|(tangent, value)| *tangent *= value);
        }
        for at in (0..self.l.len()).filter(|&at| self.l[at] == arrays[Array::h as usize][at]) {
            tangents[Array::l as usize][at] = tangents[Array::h as usize][at];
        }
        tangents
    }

    /// Each problem's `x` from Clarabel; or with a `kappa`, its relaxed `x` and `z` in `f64`.
    fn points(&self, kappa: f64) -> Vec<Option<Vec<f64>>> {
        let Conic { shape: Shape { variables: n, inequalities: p, .. }, cones, count, .. } = self.problems;
        let batch = self.problems.builder().l(&self.l).build().unwrap();
        let solution = CPU.solve(&batch, &Settings::new()).unwrap();
        let relaxed = CPU.relax(&batch, &solution, kappa).unwrap();
        let point = |k: usize| {
            if kappa > 0.0 {
                let point = [&relaxed.x[k * n..][..n], &relaxed.z[k * p..][..p]].concat();
                return (relaxed.status[k] == Status::Solved).then_some(point);
            }
            let arrays =
                stacked(self.problems.problem(k), &self.l[k * p..][..p - cones.iter().sum::<usize>()]);
            let answer = clarabel(arrays.each_ref().map(Vec::as_slice), cones);
            answer.filter(|answer| answer.status == Status::Solved).map(|answer| answer.x)
        };
        (0..count).map(point).collect()
    }

    fn check_both_modes<T: Real>(&self, solver: &Solver, kappa: f64, step: f64) {
        let (rng, Conic { shape, count, .. }) = (&mut Rng::with_seed(6), &self.problems);
        let (tangents, n, p) = (self.tangents(rng), shape.variables, shape.inequalities);
        let points = [-1.0, -0.5, 0.5, 1.0].map(|share| self.moved(&tangents, share * step).points(kappa));
        let (problems, l) = (self.problems.to::<T>(), narrow::<T>(&self.l));
        let batch = problems.builder().l(&l).build().unwrap();
        let solution = solver.solve(&batch, &Settings::new()).unwrap();
        let changes: Vec<_> = tangents.iter().map(|values| narrow::<T>(values)).collect();
        let along = Array::ALL
            .iter()
            .zip(&changes)
            .fold(Tangents::new(), |all, (&array, change)| all.with(array, change));
        let forward = solver.jvp(&batch, &solution, &along, kappa).unwrap();
        let weights = [normals(rng, n), normals(rng, p).iter().map(|w| w * f64::from(kappa > 0.0)).collect()];
        let [x, z] = weights.each_ref().map(|values| narrow::<T>(values));
        let reverse = solver.backward(&batch, &solution, &Cotangents::new().x(&x).z(&z), kappa).unwrap();

        let (weights, mut checked) = (weights.concat(), 0);
        for k in (0..*count).filter(|&k| [forward.status[k], reverse.status[k]] == [Status::Solved; 2]) {
            let slope = |behind: usize, ahead: usize, apart: f64| {
                let pairs = points[behind][k].as_ref()?.iter().zip(points[ahead][k].as_ref()?);
                Some(pairs.map(|(behind, ahead)| (ahead - behind) / apart).collect::<Vec<_>>())
            };
            let distance =
                |a: &[f64], b: &[f64]| norm(&a.iter().zip(b).map(|(a, b)| a - b).collect::<Vec<_>>());
            // Differences across a kink disagree with each other.
            let Some((expected, _)) = slope(1, 2, step)
                .zip(slope(0, 3, 2.0 * step))
                .filter(|(near, far)| distance(near, far) < 2e-3 * norm(near))
            else {
                continue;
            };
            let found = wide(&[&forward.x[k * n..][..n], &forward.z[k * p..][..p]].concat());
            let of_array = |(&array, tangent): (&Array, &Vec<f64>)| {
                let own = k * shape.len(array)..(k + 1) * shape.len(array);
                dot(&wide(&reverse[array][own.clone()]), &tangent[own])
            };
            let slope: f64 = Array::ALL.iter().zip(&tangents).map(of_array).sum();
            let errors = [distance(&found, &expected), (slope - dot(&weights, &expected)) / norm(&weights)];
            assert!(
                norm(&errors) < 2e-2 * norm(&expected),
                "problem {k} at {kappa}: {errors:?} on {:?}",
                solution.report
            );
            checked += 1;
        }
        assert!(4 * checked >= 3 * count, "{checked} were checked at {kappa}: {:?}", reverse.status);
    }
}

#[test]
fn both_modes_match_finite_differences() {
    everywhere(|solver, shape, cones| {
        let problems = Sided::draw(shape, cones);
        problems.check_both_modes::<f32>(solver, 0.0, 1e-3);
        problems.check_both_modes::<f32>(solver, 1e-2, 1e-5);

        let mut l = narrow::<f32>(&problems.l);
        l[shape.inequalities - 1] = 0.0;
        let found =
            solver.solve(&problems.problems.to::<f32>().builder().l(&l).build().unwrap(), &Settings::new());
        assert_eq!(found.unwrap().status[0], Status::InvalidInput, "a cone has no lower side");
    });
}
