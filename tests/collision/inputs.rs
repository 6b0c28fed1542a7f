//! Arguments that are wrong, odd or empty.

use fastrand::Rng;
use wgqp::{
    Settings, Status,
    collision::{Collider, ConvexShape, Pose, Proximity, Query},
    glam::{Quat, Vec3},
};

use crate::{
    SOLVERS,
    scenes::{Scene, Shape, mixed, vector},
};

fn cubes() -> [ConvexShape; 1] {
    [ConvexShape::cuboid(Vec3::splat(0.5)).unwrap()]
}

fn queries() -> impl Iterator<Item = Query> {
    [Query::closest_points(), Query::scale_factor()].into_iter().flat_map(|query| [query, query.kappa(0.01)])
}

fn is_finite(found: &Proximity) -> bool {
    let gradients = found.gradients.iter().flat_map(|gradient| [gradient.position, gradient.rotation]);
    let scalars = Vec3::new(found.separation, found.relaxed_separation, 0.0);
    gradients.chain(found.points).chain([found.normal, scalars]).all(Vec3::is_finite)
}

#[test]
fn bad_indices_and_settings_are_errors() {
    let poses = [0, 1].map(|shape| Pose::new(shape, Vec3::ZERO, Quat::IDENTITY));
    for (_, solver) in SOLVERS.iter() {
        let (collider, query) = (Collider::new(solver, &cubes()), Query::closest_points());
        let refusal =
            |query: Query, pair| collider.query(&query, &poses, &[[0, 0], pair]).unwrap_err().to_string();
        assert_eq!(refusal(query, [0, 2]), "invalid `pairs`: pair 1 names pose 2 of 2");
        assert_eq!(refusal(query, [1, 0]), "invalid `poses`: pose 1 names shape 1 of 1");
        assert!(refusal(query.kappa(f64::NAN), [0, 0]).contains("kappa"));
        assert!(refusal(query.settings(Settings::new().tolerance(0.0)), [0, 0]).contains("tolerance"));
        assert_eq!(Collider::new(solver, &[]).query(&query, &[], &[]), Ok(vec![]));
    }
}

#[test]
fn a_bad_pose_spoils_only_its_own_pairs() {
    let (at, turn) = (Vec3::X * 3.0, Quat::from_rotation_z(0.3));
    let good = [(Vec3::ZERO, Quat::IDENTITY), (at, turn), (at, turn * -250.0)];
    let bad = [
        (Vec3::NAN, turn),
        (Vec3::INFINITY, turn),
        (Vec3::MAX, turn),
        (at, Quat::NAN),
        (at, turn * 0.0),
        (at, turn * 1e30),
    ];
    let poses: Vec<Pose> = good.iter().chain(&bad).map(|&(at, turn)| Pose::new(0, at, turn)).collect();
    let pairs: Vec<[u32; 2]> = (1..poses.len() as u32).map(|pose| [0, pose]).collect();
    for (_, solver) in SOLVERS.iter() {
        let collider = Collider::new(solver, &cubes());
        for query in queries() {
            let found = collider.query(&query, &poses, &pairs).unwrap();
            assert!(found.iter().all(is_finite));
            assert!(found[..2].iter().all(|found| found.gradient_status == Status::Solved));
            assert!((found[0].separation - found[1].separation).abs() < 1e-4);
            assert!(
                found[2..]
                    .iter()
                    .all(|found| [found.status, found.gradient_status] == [Status::InvalidInput; 2])
            );
        }
    }
}

#[test]
fn shapes_with_one_centre_overlap_without_a_normal() {
    let poses = [Quat::IDENTITY, Quat::from_rotation_x(0.4)].map(|turn| Pose::new(0, Vec3::ONE, turn));
    for (_, solver) in SOLVERS.iter() {
        let collider = Collider::new(solver, &cubes());
        for query in queries() {
            for found in collider.query(&query, &poses, &[[0, 0], [0, 1]]).unwrap() {
                assert!(found.status == Status::Solved && found.overlap && is_finite(&found), "{found:?}");
                assert_eq!((found.separation, found.normal), (0.0, Vec3::ZERO), "{query:?}");
            }
        }
    }
}

/// From centres a rounding error apart to a million sizes, and through exact contact at 1.
#[test]
fn every_distance_is_solved_and_smoothed() {
    let distances = [1e-7, 1e-5, 1e-3, 0.5, 1.0 - 1e-7, 1.0, 1.0 + 2e-7, 1.001, 1e2, 1e4];
    let poses: Vec<Pose> =
        [0.0].iter().chain(&distances).map(|&x| Pose::new(0, Vec3::X * x, Quat::IDENTITY)).collect();
    let pairs: Vec<[u32; 2]> = (1..poses.len() as u32).map(|pose| [0, pose]).collect();
    for (_, solver) in SOLVERS.iter() {
        let collider = Collider::new(solver, &cubes());
        for (query, touching) in [(Query::closest_points(), 1.0), (Query::scale_factor(), 0.0)] {
            for (found, x) in
                collider.query(&query.kappa(0.01), &poses, &pairs).unwrap().iter().zip(distances)
            {
                assert_eq!([found.status, found.gradient_status], [Status::Solved; 2], "{x}: {found:?}");
                assert!(
                    (found.separation - (x - touching).max(0.0)).abs() < 2e-5 * x.max(1.0),
                    "{x}: {found:?}"
                );
                assert!(x < 0.1 || found.normal.abs_diff_eq(Vec3::X, 1e-3), "{x}: {found:?}");
            }
        }
    }
}

#[test]
fn a_short_budget_is_not_called_solved() {
    let rng = &mut Rng::with_seed(41);
    let shapes = mixed(rng);
    let scene = Scene::random(rng, shapes, 200, 3.0);
    for (_, solver) in SOLVERS.iter() {
        for settings in [Settings::new().max_iterations(2), Settings::new().max_iterations(3).tolerance(0.1)]
        {
            let found = scene.query(solver, Query::closest_points().settings(settings));
            assert!(found.iter().all(is_finite) && found.iter().any(|found| found.status != Status::Solved));
            for (i, found) in found.iter().enumerate().filter(|(_, found)| found.status == Status::Solved) {
                assert!((f64::from(found.separation) - scene.distance(i)).abs() < 1e-3 * scene.size(i));
            }
        }
    }
}

#[test]
fn a_pair_may_have_more_faces_than_the_gpu_has_rows() {
    let rng = &mut Rng::with_seed(42);
    let ball = Shape::hull((0..200).map(|_| vector(rng).normalize()).collect());
    assert!(ball.shape.face_count() > 256);
    let scene = Scene::random(rng, vec![ball], 8, 3.0);
    for (i, found) in scene.query(&SOLVERS[0].1, Query::closest_points()).iter().enumerate() {
        assert!(
            found.status == Status::Solved && (f64::from(found.separation) - scene.distance(i)).abs() < 1e-4
        );
    }
}
