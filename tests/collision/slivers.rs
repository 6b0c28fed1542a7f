//! Smoothed gradients between thin, sharp-rimmed hulls, against the same problem in `f64`.
#![allow(non_snake_case)]

use fastrand::Rng;
use wgqp::{
    Array, Batch, Cotangents, Settings, Shape, Status,
    collision::{Proximity, Query},
    glam::{DVec3, Vec3},
};

use crate::{
    SOLVERS,
    scenes::{Scene, hulls, summary},
};

/// Hulls 1e-2 as thick as they are wide.
fn slivers() -> Scene {
    let rng = &mut Rng::with_seed(22);
    let shapes = hulls(rng, Vec3::new(1.0, 1.0, 0.01));
    Scene::random(rng, shapes, 10_000, 1.5)
}

/// The gradient of pair `i`'s relaxed distance for each pose's position and rotation. The problem is posed as
/// the paper poses it, with a point of each hull in the world's frame.
fn reference(scene: &Scene, i: usize, kappa: f64) -> [DVec3; 4] {
    let (mut G, mut h, mut faces) = (Vec::new(), Vec::new(), Vec::new());
    for (body, (shape, pose)) in scene.pair(i).into_iter().enumerate() {
        let (position, rotation) = (pose.position.as_dvec3(), pose.rotation.as_dquat().normalize());
        for (normal, offset) in shape.shape.half_spaces() {
            let (normal, mut row) = (rotation * normal.as_dvec3(), [0.0; 6]);
            normal.write_to_slice(&mut row[3 * body..]);
            G.extend(row);
            h.push(f64::from(offset) + normal.dot(position));
            faces.push((body, normal, position));
        }
    }
    let entry = |i: usize, j: usize| f64::from(i == j) - f64::from(i.abs_diff(j) == 3);
    let Q: Vec<f64> = (0..36).map(|k| entry(k / 6, k % 6) / scene.size(i).powi(2)).collect();
    let batch = Batch::builder(Shape::new(6, 0, h.len()), 1).cost(&Q, &[0.0; 6]).inequalities(&G, &h);
    let (batch, cpu) = (batch.build().unwrap(), &SOLVERS[0].1);
    // This is only where the relaxation starts.
    let solution = cpu.solve(&batch, &Settings::new().tolerance(1e-6)).unwrap();
    let x = cpu.relax(&batch, &solution, kappa).unwrap().x;
    let apart = (DVec3::from_slice(&x[3..]) - DVec3::from_slice(&x)).normalize();
    let seed = [(-apart).to_array(), apart.to_array()].concat();
    let found = cpu.backward(&batch, &solution, &Cotangents::new().x(&seed), kappa).unwrap();
    assert_eq!(found.status, [Status::Solved], "pair {i} in f64, solved as {:?}", solution.status);

    let mut gradient = [DVec3::ZERO; 4];
    for (row, (body, normal, position)) in faces.into_iter().enumerate() {
        let (grad_normal, grad_h) =
            (DVec3::from_slice(&found[Array::G][6 * row + 3 * body..]), found[Array::h][row]);
        gradient[2 * body] += normal * grad_h;
        gradient[2 * body + 1] += normal.cross(grad_normal + position * grad_h);
    }
    gradient
}

/// The length of the error in both poses' gradients, over their length.
fn error(found: &Proximity, expected: &[DVec3; 4]) -> f64 {
    let found = found.gradients.iter().flat_map(|gradient| [gradient.position, gradient.rotation]);
    let off: f64 =
        found.zip(expected).map(|(found, expected)| found.as_dvec3().distance_squared(*expected)).sum();
    (off / expected.iter().map(|part| part.length_squared()).sum::<f64>()).sqrt()
}

#[test]
fn few_gradients_are_inaccurate_and_the_solved_ones_are_right() {
    let scene = slivers();
    for (kappa, most_unsolved) in [(1e-2, 100), (1e-3, 300), (1e-4, 500)] {
        let expected: Vec<_> = (0..scene.count()).map(|i| reference(&scene, i, kappa)).collect();
        for (backend, solver) in SOLVERS.iter() {
            let all = scene.query(solver, Query::closest_points().kappa(kappa));
            let solved =
                all.iter().zip(&expected).filter(|(found, _)| found.gradient_status == Status::Solved);
            let errors: Vec<f64> = solved.map(|(found, expected)| error(found, expected)).collect();
            let (unsolved, (median, worst)) = (all.len() - errors.len(), summary(errors));
            println!(
                "slivers, kappa {kappa}, {backend}: {unsolved} unsolved, median {median:.1e}, worst {worst:.1e}"
            );
            assert!(unsolved <= most_unsolved && worst < 0.05);
        }
    }
}

/// No distance changes faster than the shapes move. One that is not solved may be up to four times too steep
/// along each axis before it is replaced by the exact one.
#[test]
fn gradients_of_slivers_stay_bounded_whatever_their_status() {
    let scene = slivers();
    for (backend, solver) in SOLVERS.iter() {
        let (exact, mut replaced) = (scene.query(solver, Query::closest_points()), 0);
        for kappa in [1e-2, 1e-3, 1e-4, 1e-6] {
            for (found, exact) in scene.query(solver, Query::closest_points().kappa(kappa)).iter().zip(&exact)
            {
                let solved = found.gradient_status == Status::Solved;
                let limit = if solved { 1.05 } else { 7.0 };
                assert!(
                    found
                        .gradients
                        .iter()
                        .all(|g| g.position.length() < limit && g.rotation.length() < 100.0),
                    "{backend}, kappa {kappa}: {found:?}"
                );
                replaced += usize::from(
                    !solved && exact.status == Status::Solved && found.gradients == exact.gradients,
                );
            }
        }
        println!("slivers, {backend}: {replaced} diverged gradients replaced");
        assert!(replaced > 0, "nothing diverged, so the guard was not tested");
    }
}
