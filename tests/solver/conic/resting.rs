//! A box at rest on four round cones, whose answer is zero and whose sideways forces are only rounding.

use fastrand::Rng;
use wgqp::{Batch, Settings, Shape, glam::Vec3};

use crate::backends::SOLVERS;

const COUNT: usize = 200;
const GRAVITY: f32 = 9.81;

#[test]
fn noise_in_its_sideways_forces_changes_nothing_in_f32() {
    let rng = &mut Rng::with_seed(5);
    let [mut cost, mut linear, mut rows, mut bounds, mut compliances, mut weights] =
        [const { Vec::new() }; 6];
    for k in 0..COUNT {
        let (mass, half, yaw) = (0.1 + 3.0 * rng.f32(), 0.02 + 0.1 * rng.f32(), 7.0 * rng.f32());
        let inertia = [1.0, 1.0, 1.0, half * half, half * half, half * half].map(|share| mass * share);
        cost.extend((0..36).map(|at| if at % 7 == 0 { inertia[at / 7] } else { 0.0 }));
        let noise = 0.1_f32.powf(8.0 + 12.0 * rng.f32());
        linear.extend((0..6).map(|j| inertia[j] * if j == 2 { GRAVITY } else { noise * (rng.f32() - 0.5) }));
        // Every other box is on rigid cones.
        let (weight, compliance) = (mass * GRAVITY, if k % 2 == 0 { 0.1 / mass } else { 0.0 });
        for (x, y) in [(1.0, 0.7), (1.0, -0.7), (-1.0, 0.7), (-1.0, -0.7)] {
            let arm = (Vec3::new(x, y, -1.0) * half).rotate_z(yaw);
            for direction in [Vec3::Z, 0.8 * Vec3::X, 0.8 * Vec3::Y] {
                rows.extend([-direction, -arm.cross(direction)].iter().flat_map(Vec3::to_array));
            }
            bounds.extend([-compliance * weight / 4.0, 0.0, 0.0]);
            compliances.extend([compliance, compliance / 10.0, compliance / 10.0]);
        }
        weights.push(weight);
    }
    let batch = Batch::builder(Shape::new(6, 0, 12), COUNT).cost(&cost, &linear).inequalities(&rows, &bounds);
    let batch = batch.compliance_G(&compliances).cones(&[3; 4]).build().unwrap();
    for (backend, solver) in SOLVERS.iter() {
        let found = solver.solve(&batch, &Settings::new()).unwrap();
        assert!(
            found.all_solved() && found.iterations.iter().all(|&steps| steps < 12),
            "{backend}: {:?}",
            found.iterations
        );
        for ((x, z), weight) in found.x.chunks(6).zip(found.z.chunks(12)).zip(&weights) {
            let held: f32 = z.iter().step_by(3).sum();
            assert!(
                Vec3::from_slice(x).length() < 1e-5 * GRAVITY && (held / weight - 1.0).abs() < 1e-5,
                "{backend}: {x:?}"
            );
        }
    }
}
