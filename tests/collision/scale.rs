//! The scale factor against parry3d and closed forms.

use fastrand::Rng;
use wgqp::{
    Status,
    collision::{Pose, Query},
    glam::{Quat, Vec3},
};

use crate::{
    SOLVERS,
    scenes::{Scene, Shape, boxes, hulls, mixed, plates},
};

/// Scaling both shapes by `factor` is moving their centres apart by its inverse. Each pair ends up
/// `nudge` sizes further along its normal than where that should make it touch.
fn unscaled(scene: &Scene, factors: &[(f32, Vec3)], nudge: f32) -> Scene {
    let mut moved = scene.clone();
    for (i, &(factor, normal)) in factors.iter().enumerate() {
        let [a, b] = scene.pair(i).map(|(shape, pose)| (pose.position, pose.rotation * shape.shape.center()));
        let apart = (b.0 - a.0 + b.1 - a.1) / factor + normal * nudge * scene.size(i) as f32;
        (moved.poses[2 * i].position, moved.poses[2 * i + 1].position) = (-a.1, apart - b.1);
    }
    moved
}

pub fn touches_when_scaled(name: &str, scene: &Scene, most_unsolved: usize) {
    for (backend, solver) in SOLVERS.iter() {
        let found = scene.query(solver, Query::scale_factor());
        let factors: Vec<_> = found.iter().map(|found| (found.separation, found.normal)).collect();
        let (touching, parted) = (unscaled(scene, &factors, 0.0), unscaled(scene, &factors, 2e-3));
        let solved: Vec<usize> = (0..scene.count()).filter(|&i| found[i].status == Status::Solved).collect();
        let worst = solved.iter().map(|&i| touching.distance(i) / scene.size(i)).fold(0.0, f64::max);
        let unsolved = scene.count() - solved.len();
        println!("scale, {name}, {backend}: widest gap once scaled {worst:.1e}, {unsolved} unsolved");
        assert!(worst < 1e-3 && unsolved <= most_unsolved, "{name}, {backend}");
        for i in solved {
            let (found, tolerance) = (found[i], 1e-3 * scene.size(i));
            assert!(parted.distance(i) > tolerance, "{name}, pair {i}: {found:?}");
            assert!(found.normal.is_normalized() && found.overlap == (found.separation <= 1.0));
            assert!(!found.overlap || scene.distance(i) < tolerance, "{name}, pair {i}: {found:?}");
            for ((shape, pose), point) in scene.pair(i).into_iter().zip(found.points) {
                assert!(shape.outside(pose, point) < tolerance, "{name}, pair {i}: {found:?}");
            }
        }
    }
}

#[test]
fn scaled_shapes_just_touch() {
    let rng = &mut Rng::with_seed(11);
    let shapes = mixed(rng);
    let scene = Scene::random(rng, shapes, 10_000, 1.5);
    touches_when_scaled("mixed", &scene, 0);
    touches_when_scaled("mixed, 1,000 away", &scene.moved(Vec3::new(600.0, -640.0, 480.0)), 0);
    let shapes = boxes(rng, 1.0);
    touches_when_scaled("parallel", &Scene::random(rng, shapes, 10_000, 1.5).parallel(rng, 0.0), 0);
    let shapes = plates(rng);
    touches_when_scaled("plates", &Scene::random(rng, shapes, 10_000, 1.0), 0);
    let shapes = hulls(rng, Vec3::new(1.0, 1.0, 0.01));
    touches_when_scaled("lenses", &Scene::random(rng, shapes, 10_000, 1.0), 20);
}

#[test]
fn overlapping_boxes_keep_a_depth_and_a_direction() {
    let shapes = vec![Shape::cuboid(Vec3::new(1.0, 2.0, 3.0)), Shape::cuboid(Vec3::splat(0.5))];
    let poses = vec![
        Pose::new(0, Vec3::ZERO, Quat::IDENTITY),
        Pose::new(1, Vec3::new(0.1, -1.0, 0.2), Quat::IDENTITY),
    ];
    for (_, solver) in SOLVERS.iter() {
        let found =
            Scene { shapes: shapes.clone(), poses: poses.clone() }.query(solver, Query::scale_factor())[0];
        assert!(found.overlap && (found.separation - 0.4).abs() < 1e-5, "{found:?}");
        assert!(found.normal.abs_diff_eq(-Vec3::Y, 1e-4), "{found:?}");
        assert!(found.gradients[1].position.abs_diff_eq(Vec3::Y / -2.5, 1e-4), "{found:?}");
        assert!(
            (found.points[0].y + 2.0).abs() < 1e-4 && (found.points[1].y + 0.5).abs() < 1e-4,
            "{found:?}"
        );
    }
}
