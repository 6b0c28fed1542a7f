//! Building polytopes: what is merged, what is dropped and what is refused.

use std::f32::consts::TAU;

use fastrand::Rng;
use wgqp::{
    Error,
    collision::{Collider, ConvexShape, Pose, Query},
    glam::{Quat, Vec3},
};

use crate::{
    SOLVERS,
    scenes::{rotation, vector},
};

fn cube() -> Vec<(Vec3, f32)> {
    Vec3::AXES.iter().flat_map(|&normal| [(normal, 1.0), (-normal, 1.0)]).collect()
}

fn refusal(result: Result<ConvexShape, Error>) -> String {
    result.expect_err("this is no polytope").to_string()
}

#[test]
fn coplanar_points_make_one_face() {
    let rng = &mut Rng::with_seed(31);
    let grid: Vec<Vec3> =
        (0..125).map(|i| Vec3::from([i % 5, i / 5 % 5, i / 25].map(|k| k as f32 / 2.0 - 1.0))).collect();
    let rim =
        |i: u32| Vec3::new((TAU * (i / 2) as f32 / 24.0).cos(), (TAU * (i / 2) as f32 / 24.0).sin(), 0.0);
    let prism: Vec<Vec3> = (0..48).map(|i| rim(i).with_z(if i % 2 == 0 { 1.0 } else { -1.0 })).collect();
    for trial in 0..300 {
        for (points, faces) in [(&grid, 6), (&prism, 26)] {
            let (turn, offset, stretch) = (rotation(rng), vector(rng) * 3.0, vector(rng) * 0.5 + 1.0);
            let place =
                |&point: &Vec3| if trial == 0 { point + offset } else { turn * (point * stretch) + offset };
            let mut points: Vec<Vec3> = points.iter().map(place).collect();
            rng.shuffle(&mut points);
            let hull = ConvexShape::from_points(&points).unwrap();
            let radius = points.iter().map(|point| point.distance(offset)).fold(0.0, f32::max);
            assert_eq!(hull.face_count(), faces, "trial {trial}");
            assert!(hull.center().abs_diff_eq(offset, 1e-4) && (hull.radius() - radius).abs() < 1e-4);
        }
    }
}

#[test]
fn clouds_of_any_density_and_thickness_keep_their_radius() {
    let rng = &mut Rng::with_seed(32);
    for trial in 0..300 {
        let (turn, squeeze) = (rotation(rng), Vec3::new(1.0, 1.0, [1.0, 1e-2, 1e-3][trial % 3]));
        let point = |_| {
            turn * (squeeze
                * if trial % 2 == 0 { vector(rng).normalize() } else { (vector(rng) * 3.0).round() })
        };
        let points: Vec<Vec3> = (0..8 + trial / 2).map(point).collect();
        let hull = ConvexShape::from_points(&points).unwrap();
        let radius = points.iter().map(|point| point.distance(hull.center())).fold(0.0, f32::max);
        assert!((hull.radius() / radius - 1.0).abs() < 5e-4, "trial {trial}: {} {radius}", hull.radius());
    }
}

#[test]
fn the_centre_is_the_centroid() {
    let base = [[1.0, 1.0], [1.0, -1.0], [-1.0, 1.0], [-1.0, -1.0]].map(|[x, y]| Vec3::new(x, y, 0.0));
    let pyramid = ConvexShape::from_points(&[&base[..], &[Vec3::Z * 2.0]].concat()).unwrap();
    assert_eq!(pyramid.face_count(), 5);
    assert!(pyramid.center().abs_diff_eq(Vec3::Z * 0.5, 1e-6));
}

#[test]
fn half_spaces_that_shape_nothing_are_dropped() {
    let spare = [
        (Vec3::X * 2.0, 2.0),
        (Vec3::Y, 1e30),
        (Vec3::ONE, 3.0),
        (Vec3::new(1.0, 1.0, 0.0), 2.0),
        (-Vec3::ONE, 1e9),
    ];
    let polytope = ConvexShape::from_half_spaces(&[&spare[..], &cube()].concat()).unwrap();
    assert_eq!(polytope.face_count(), 6);
    assert!(polytope.center().length() < 1e-6 && (polytope.radius() - 3.0_f32.sqrt()).abs() < 1e-6);
}

#[test]
fn what_is_not_a_solid_is_an_error() {
    let rng = &mut Rng::with_seed(33);
    let with = |extra: (Vec3, f32)| ConvexShape::from_half_spaces(&[&cube()[..], &[extra]].concat());
    for count in 0..6 {
        assert!(refusal(ConvexShape::from_half_spaces(&cube()[..count])).contains("unbounded"));
    }
    for _ in 0..100 {
        let turn = rotation(rng);
        let turned: Vec<_> = cube().iter().map(|&(normal, offset)| (turn * normal, offset)).collect();
        assert!(refusal(ConvexShape::from_half_spaces(&turned[..5])).contains("unbounded"));
        let sheet: Vec<Vec3> = (0..9).map(|_| turn * vector(rng).with_z(0.3)).collect();
        assert!(refusal(ConvexShape::from_points(&sheet)).contains("flat"));
    }
    assert!(refusal(with((Vec3::X, -2.0))).contains("empty"));
    assert!(refusal(with((Vec3::ONE, -3.5))).contains("empty"));
    assert!(refusal(with((Vec3::X, -1.0))).contains("flat"));
    assert!(refusal(with((Vec3::ZERO, 1.0))).contains("zero"));
    assert!(refusal(with((Vec3::X, f32::NAN))).contains("finite"));
    for half in [0.0, -1.0, 1e-9, f32::NAN, f32::INFINITY, 1e30] {
        assert!(refusal(ConvexShape::cuboid(Vec3::new(1.0, half, 1.0))).contains("half_extents"));
    }
    for points in [&[][..], &[Vec3::X], &[Vec3::X; 5], &Vec3::AXES, &[Vec3::X, Vec3::Y, Vec3::Z, Vec3::NAN]] {
        assert!(refusal(ConvexShape::from_points(points)).contains("points"));
    }
    let sphere: Vec<Vec3> = (0..3000).map(|_| vector(rng).normalize()).collect();
    assert!(matches!(ConvexShape::from_points(&sphere), Err(Error::Limit { limit: 2048, .. })));
}

/// Ten thousand points on a ball, in a ball, on a box and on a can, each a little off.
fn scans(rng: &mut Rng) -> [Vec<Vec3>; 4] {
    let surfaces: [fn(Vec3) -> Vec3; 4] = [
        |point| point.normalize(),
        |point| point.normalize() * point.abs().max_element(),
        |point| point / point.abs().max_element(),
        |point| point / point.truncate().length().max(point.z.abs()),
    ];
    surfaces.map(|surface| {
        (0..10_000).map(|_| surface(vector(rng)) * Vec3::new(1.0, 0.7, 0.4) + vector(rng) * 1e-4).collect()
    })
}

#[test]
fn a_scan_is_simplified_to_its_tolerance() {
    let rng = &mut Rng::with_seed(34);
    let refused = refusal(ConvexShape::from_points(&scans(rng)[0]));
    assert!(refused.contains("from_points_within") && refused.contains("2048"), "{refused}");
    for points in scans(rng) {
        let mut faces = 0;
        for tolerance in [0.1, 0.02, 0.004] {
            let shape = ConvexShape::from_points_within(&points, tolerance).unwrap();
            assert!(
                shape.face_count() >= faces && shape.face_count() as f32 * tolerance < 8.0,
                "{}",
                shape.face_count()
            );
            faces = shape.face_count();
            // It is within the points' hull, and no point is farther from it than the tolerance.
            let height = |normal: Vec3| points.iter().map(|point| point.dot(normal)).fold(f32::MIN, f32::max);
            assert!(
                shape
                    .half_spaces()
                    .all(|(normal, offset)| (-1e-5..=tolerance).contains(&(height(normal) - offset)))
            );
            let mut poses = vec![Pose::new(0, Vec3::ZERO, Quat::IDENTITY)];
            poses.extend(points.iter().step_by(40).map(|&point| Pose::new(1, point, Quat::IDENTITY)));
            let pairs: Vec<[u32; 2]> = (1..poses.len() as u32).map(|pose| [0, pose]).collect();
            let collider = Collider::new(&SOLVERS[0].1, &[shape, ConvexShape::sphere(0.01).unwrap()]);
            let found = collider.query(&Query::signed_distance(), &poses, &pairs).unwrap();
            assert!(found.iter().all(|found| found.separation + 0.01 <= tolerance * 1.001));
        }
    }
    for bad in [0.0, -1.0, f32::NAN] {
        assert!(refusal(ConvexShape::from_points_within(&scans(rng)[1], bad)).contains("tolerance"));
    }
}

#[test]
fn a_cloud_of_ten_thousand_points_is_held_tightly() {
    for points in &scans(&mut Rng::with_seed(35))[1..3] {
        for (normal, offset) in ConvexShape::from_points(points).unwrap().half_spaces() {
            let height = points.iter().map(|point| point.dot(normal)).fold(f32::MIN, f32::max);
            assert!((height - offset).abs() < 1e-5);
        }
    }
}
