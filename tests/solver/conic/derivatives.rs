//! Both modes against `f64` finite differences of the relaxed point, which is checked against its equations.

use fastrand::Rng;
use wgqp::{Array, Backend, Cotangents, Real, Relaxed, Settings, Solver, Status, Tangents};

use super::{Conic, Flavour, everywhere};
use crate::{
    CPU,
    planted::{dot, narrow, norm, normals, wide},
};

/// Any shorter, and the error of the relaxed points shows in their differences.
const STEP: f64 = 1e-5;

/// The relaxed point's five parts.
fn relaxed(problems: &Conic, kappa: f64) -> [Vec<f64>; 5] {
    let solution = CPU.solve(&problems.batch(), &Settings::new().tolerance(1e-11)).unwrap();
    let Relaxed { x, y, z, z_lb, z_ub, s, t, status, .. } =
        CPU.relax(&problems.batch(), &solution, kappa).unwrap();
    for (k, status) in status.into_iter().enumerate() {
        let error = problems.kkt_error(k, [&x, &y, &z, &z_lb, &z_ub, &s, &t], kappa);
        assert!(
            status == Status::Solved && error < 1e-7,
            "problem {k}: {status}, {error:e} at kappa {kappa}"
        );
    }
    [x, y, z, z_lb, z_ub]
}

/// Random tangents that keep each problem's flavour, and fourth-order differences along them.
fn differences(problems: &Conic, kappa: f64, rng: &mut Rng) -> ([Vec<f64>; 11], [Vec<f64>; 5]) {
    let mut tangents = problems.arrays.each_ref().map(|values| normals(rng, values.len()));
    for array in [Array::Q, Array::compliance_A, Array::compliance_G].map(|array| array as usize) {
        tangents[array]
            .iter_mut()
            .zip(&problems.arrays[array])
            .for_each(|(tangent, value)| *tangent *= value);
    }
    let [lb, ub] = [Array::lb, Array::ub].map(|array| array as usize);
    for at in (0..tangents[lb].len()).filter(|&at| problems.arrays[lb][at] == problems.arrays[ub][at]) {
        tangents[lb][at] = tangents[ub][at];
    }
    let [far_behind, behind, ahead, far_ahead] = [-2.0 * STEP, -STEP, STEP, 2.0 * STEP].map(|step| {
        let mut moved = problems.clone();
        for (value, tangent) in moved.arrays.iter_mut().flatten().zip(tangents.iter().flatten()) {
            *value += step * tangent;
        }
        relaxed(&moved, kappa)
    });
    let slopes = |part: usize| {
        let slope = |at: usize| {
            (8.0 * (ahead[part][at] - behind[part][at]) - (far_ahead[part][at] - far_behind[part][at]))
                / (12.0 * STEP)
        };
        (0..ahead[part].len()).map(slope).collect()
    };
    (tangents, std::array::from_fn(slopes))
}

fn check_both_modes<T: Real>(solver: &Solver, problems: &Conic, kappa: f64, allowed: f64) -> Backend {
    let (rng, count) = (&mut Rng::with_seed(1), problems.count);
    let part = |arrays: &[Vec<f64>], k: usize| -> Vec<f64> {
        arrays.iter().flat_map(|all| &all[k * all.len() / count..][..all.len() / count]).copied().collect()
    };
    let (tangents, expected) = differences(problems, kappa, rng);
    let weights = expected.each_ref().map(|values| normals(rng, values.len()));
    let (narrowed, changes) = (problems.to::<T>(), tangents.each_ref().map(|values| narrow::<T>(values)));
    let (batch, [x, y, z, z_lb, z_ub]) =
        (narrowed.batch(), weights.each_ref().map(|values| narrow::<T>(values)));
    let solution = solver.solve(&batch, &Settings::new()).unwrap();

    let along = Array::ALL
        .iter()
        .zip(&changes)
        .fold(Tangents::new(), |all, (&array, change)| all.with(array, change));
    let forward = solver.jvp(&batch, &solution, &along, kappa).unwrap();
    let found = [&forward.x, &forward.y, &forward.z, &forward.z_lb, &forward.z_ub].map(|values| wide(values));
    let seeds = Cotangents::new().x(&x).y(&y).z(&z).z_lb(&z_lb).z_ub(&z_ub);
    let reverse = solver.backward(&batch, &solution, &seeds, kappa).unwrap();
    let gradients: Vec<_> = Array::ALL.iter().map(|&array| wide(&reverse[array])).collect();

    let solved = |&k: &usize| forward.status[k] == Status::Solved && reverse.status[k] == Status::Solved;
    assert!(
        100 * (0..count).filter(solved).count() >= 98 * count,
        "{:?} {:?}",
        forward.status,
        reverse.status
    );
    for k in (0..count).filter(solved) {
        let (expected, weights) = (part(&expected, k), part(&weights, k));
        let off: Vec<f64> = part(&found, k).iter().zip(&expected).map(|(a, b)| a - b).collect();
        let slope = dot(&part(&gradients, k), &part(&tangents, k)) - dot(&weights, &expected);
        let errors = [norm(&off) / norm(&expected), slope / (norm(&weights) * norm(&expected))];
        assert!(norm(&errors) < allowed, "problem {k} at kappa {kappa}: {errors:?} on {:?}", solution.report);
    }
    solution.report.backend
}

#[test]
fn both_modes_match_finite_differences() {
    use Flavour::{Fixed, Mixed, Padded, Rigid, Soft};
    everywhere(|solver, shape, cones| {
        // Unsmoothed, the other flavours have kinks or many sets of multipliers.
        for (kappa, flavours) in [(1e-2, &Flavour::ALL[..]), (0.0, &[Rigid, Mixed, Soft, Padded, Fixed])] {
            let problems = Conic::draw(shape, cones, flavours, 12);
            if check_both_modes::<f32>(solver, &problems, kappa, 1e-2) == Backend::Cpu {
                check_both_modes::<f64>(solver, &problems, kappa, 1e-4);
            }
        }
    });
}
