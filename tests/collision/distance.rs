//! Closest points against parry3d in `f64`. Errors are in units of the pair's smaller radius.

use fastrand::Rng;
use wgqp::{
    Status,
    collision::{Proximity, Query},
    glam::Vec3,
};

use crate::{
    SOLVERS,
    scenes::{Scene, Shape, boxes, hulls, mixed, plates, summary},
};

const PAIRS: usize = 10_000;
const TOLERANCE: f64 = 1e-3;
const FAR: Vec3 = Vec3::new(600.0, -640.0, 480.0);

fn agrees_with_parry(name: &str, scene: &Scene) {
    agrees_where_solved(name, scene, 0);
}

pub fn agrees_where_solved(name: &str, scene: &Scene, most_unsolved: usize) {
    let expected: Vec<f64> = (0..scene.count()).map(|i| scene.distance(i)).collect();
    for (backend, solver) in SOLVERS.iter() {
        let found = scene.query(solver, Query::closest_points());
        let error = |i: usize| (f64::from(found[i].separation) - expected[i]).abs() / scene.size(i);
        let solved = || (0..scene.count()).filter(|&i| found[i].status == Status::Solved);
        // Overlapping pairs are exactly right, and would flatter the median.
        let apart: Vec<f64> = solved().filter(|&i| expected[i] > 0.0).map(error).collect();
        let (separate, (median, _)) = (apart.len(), summary(apart));
        let (_, worst) = summary(solved().map(error).collect());
        let unsolved = scene.count() - solved().count();
        println!(
            "{name}, {backend}: {separate} apart, median {median:.1e}, worst {worst:.1e}, {unsolved} unsolved"
        );
        assert!(worst < TOLERANCE && median < 1e-5 && unsolved <= most_unsolved, "{name}, {backend}");
        solved().for_each(|i| check_witnesses(scene, i, &found[i], expected[i]));
    }
}

fn check_witnesses(scene: &Scene, i: usize, found: &Proximity, distance: f64) {
    let (pair, tolerance) = (scene.pair(i), TOLERANCE * scene.size(i));
    if distance > tolerance || (distance == 0.0 && !found.overlap && scene.depth(i) > tolerance) {
        assert_eq!(found.overlap, distance == 0.0, "pair {i}: {found:?}");
    }
    for ((shape, pose), point) in pair.into_iter().zip(found.points) {
        assert!(shape.outside(pose, point) < tolerance, "pair {i}: {found:?}");
    }
    let between = found.points[1] - found.points[0];
    assert!(f64::from(between.distance(found.normal * found.separation)) < tolerance, "pair {i}: {found:?}");
    if found.overlap {
        assert_eq!((found.separation, found.normal), (0.0, Vec3::ZERO));
    } else {
        assert!(found.normal.is_normalized());
    }
}

#[test]
fn random_boxes_and_hulls() {
    let rng = &mut Rng::with_seed(1);
    let shapes = mixed(rng);
    let scene = Scene::random(rng, shapes, PAIRS, 1.5);
    agrees_with_parry("mixed", &scene);
    agrees_with_parry("mixed, 1,000 away", &scene.clone().moved(FAR));
    agrees_with_parry("mixed, nearly touching", &scene.nearly_touching(rng));
}

#[test]
fn parallel_faces() {
    let rng = &mut Rng::with_seed(2);
    let shapes = boxes(rng, 1.0);
    let scene = Scene::random(rng, shapes, PAIRS, 1.5).parallel(rng, 0.0);
    agrees_with_parry("parallel", &scene);
    agrees_with_parry("parallel, 1,000 away", &scene.clone().moved(FAR));
    agrees_with_parry("parallel, nearly touching", &scene.clone().nearly_touching(rng));
    agrees_with_parry("nearly parallel, nearly touching", &scene.parallel(rng, 1e-2).nearly_touching(rng));
}

#[test]
fn thin_plates() {
    let rng = &mut Rng::with_seed(3);
    let shapes = plates(rng);
    let scene = Scene::random(rng, shapes, PAIRS, 1.0);
    agrees_with_parry("plates", &scene);
    agrees_with_parry("plates, 1,000 away", &scene.clone().moved(FAR));
    agrees_with_parry("plates, nearly touching", &scene.clone().nearly_touching(rng));
    agrees_with_parry(
        "plates, nearly parallel and touching",
        &scene.parallel(rng, 1e-2).nearly_touching(rng),
    );
}

/// Faces that meet at 0.1° are at the end of what `f32` can do. A few pairs may say so; none may be wrong.
#[test]
fn slivers_are_right_or_unsolved() {
    let rng = &mut Rng::with_seed(4);
    let families = [("lenses", [1.0, 1e-2], 3), ("needles", [1e-2, 1e-2], 3), ("razors", [1.0, 1e-3], 100)];
    for (name, [y, z], most_unsolved) in families {
        let shapes = hulls(rng, Vec3::new(1.0, y, z));
        let scene = Scene::random(rng, shapes, PAIRS, 1.0);
        agrees_where_solved(name, &scene, most_unsolved);
        agrees_where_solved(&format!("{name}, nearly touching"), &scene.nearly_touching(rng), most_unsolved);
    }
}

#[test]
fn any_unit_of_length() {
    let rng = &mut Rng::with_seed(5);
    for scale in [1e-6, 1e6] {
        let shapes = boxes(rng, scale);
        let scene = Scene::random(rng, shapes, 1000, 1.5 * scale);
        for (_, solver) in SOLVERS.iter() {
            for (i, found) in scene.query(solver, Query::closest_points()).iter().enumerate() {
                // parry3d's tolerances are absolute, so the normal's own separating slab is the check.
                let ([(a, at_a), (b, at_b)], normal) = (scene.pair(i), found.normal.as_dvec3());
                let slab = -b.support(at_b, -normal) - a.support(at_a, normal);
                assert_eq!(found.status, Status::Solved);
                assert!((f64::from(found.separation) - slab).abs() < TOLERANCE * scene.size(i), "{found:?}");
            }
        }
    }
}

#[test]
fn small_boxes_over_a_wide_floor() {
    let rng = &mut Rng::with_seed(6);
    let shapes = boxes(rng, 0.1);
    let mut scene = Scene::random(rng, shapes, PAIRS, 0.3);
    scene.shapes.push(Shape::cuboid(Vec3::new(100.0, 100.0, 1.0)));
    for (i, pair) in scene.poses.chunks_exact_mut(2).enumerate() {
        let floor = &mut pair[i % 2];
        floor.shape = 32;
        floor.position = floor.rotation * (floor.position * Vec3::new(30.0, 30.0, 0.0) - Vec3::Z * 1.1);
    }
    agrees_with_parry("floor", &scene);
}
