//! Every pair of kinds of shape against parry3d in `f64`, and the odd ones against closed forms.

use fastrand::Rng;
use wgqp::{
    Status,
    collision::{Collider, ConvexShape, Pose, Query},
    glam::{Quat, Vec3},
};

use crate::{
    SOLVERS,
    distance::agrees_where_solved,
    kinds::{KINDS, Kind, pairs_of_kinds},
    scale::touches_when_scaled,
    scenes::{Scene, rotation, summary, vector},
};

/// `scripts/million` asks for 10,000.
pub fn pairs() -> usize {
    std::env::var("WGQP_TEST_PAIRS").map_or(250, |count| count.parse().unwrap())
}

/// Random shapes of two kinds, in either order, with arguments of up to `scales`.
pub fn scene_of(rng: &mut Rng, kinds: [Kind; 2], scales: [f32; 2], pairs: usize) -> Scene {
    let shapes = (0..32).map(|index| kinds[index % 2].figure(rng, scales[index % 2]).shape()).collect();
    let mut scene = Scene::random(rng, shapes, pairs, 1.5 * scales[0].max(scales[1]));
    for (index, pose) in (0_u32..).zip(&mut scene.poses) {
        pose.shape = pose.shape / 2 * 2 + (index + index / 2) % 2;
    }
    scene
}

fn bounded_pairs() -> impl Iterator<Item = [Kind; 2]> {
    pairs_of_kinds().filter(|&kinds| kinds != [Kind::HalfSpace; 2])
}

#[test]
fn every_pair_of_kinds_has_parrys_distance() {
    let (rng, most_unsolved) = (&mut Rng::with_seed(61), pairs().div_ceil(1000));
    for kinds in bounded_pairs() {
        let scene = scene_of(rng, kinds, [1.0; 2], pairs());
        agrees_where_solved(&format!("{kinds:?}"), &scene, most_unsolved);
        agrees_where_solved(
            &format!("{kinds:?}, nearly touching"),
            &scene.nearly_touching(rng),
            most_unsolved,
        );
    }
}

#[test]
fn every_pair_of_kinds_touches_when_scaled() {
    let (rng, most_unsolved) = (&mut Rng::with_seed(62), pairs().div_ceil(1000));
    for kinds in bounded_pairs() {
        let mut scene = scene_of(rng, kinds, [1.0; 2], pairs());
        // A centre that is inside a half-space has a factor of zero.
        let centers: Vec<_> = (0..scene.count())
            .map(|i| scene.pair(i).map(|(s, at)| at.position + at.rotation * s.shape.center()))
            .collect();
        for (i, centers) in centers.into_iter().enumerate().filter(|_| kinds[1] == Kind::HalfSpace) {
            let ground = usize::from(scene.poses[2 * i].shape.is_multiple_of(2));
            let up = scene.poses[2 * i + ground].rotation * Vec3::Z;
            let height = up.dot(centers[1 - ground] - centers[ground]);
            scene.poses[2 * i + ground].position += up * (height - height.abs().max(0.01));
        }
        touches_when_scaled(&format!("{kinds:?}"), &scene, most_unsolved);
        touches_when_scaled(
            &format!("{kinds:?}, nearly touching"),
            &scene.nearly_touching(rng),
            most_unsolved,
        );
    }
}

#[test]
fn parallel_shapes_and_flat_ends_are_ordinary() {
    let rng = &mut Rng::with_seed(63);
    let straight = [Kind::Capsule, Kind::Cylinder, Kind::Cone, Kind::Cuboid, Kind::Rounded, Kind::HalfSpace];
    for kinds in bounded_pairs().filter(|kinds| kinds.iter().all(|kind| straight.contains(kind))) {
        let scene = scene_of(rng, kinds, [1.0; 2], pairs()).parallel(rng, 0.0);
        agrees_where_solved(&format!("{kinds:?}, parallel"), &scene, pairs().div_ceil(1000));
        let scene = scene.nearly_touching(rng);
        agrees_where_solved(&format!("{kinds:?}, parallel and touching"), &scene, pairs().div_ceil(1000));
    }
}

/// Nothing pushes along their axes, so the test must not ask for less there than the rounding of the push across.
#[test]
fn parallel_capsules_are_all_solved() {
    let rng = &mut Rng::with_seed(65);
    for other in [Kind::Capsule, Kind::Cylinder] {
        let scene = scene_of(rng, [Kind::Capsule, other], [1.0; 2], 5000).parallel(rng, 0.0);
        agrees_where_solved(&format!("a capsule and a {other:?}, parallel"), &scene, 1);
    }
}

/// The manual allows 1e-3 of the smaller shape's size, and 4e-6 of the larger's.
#[test]
fn a_shape_may_be_a_thousand_times_the_size_of_another() {
    let rng = &mut Rng::with_seed(64);
    let kinds = KINDS[..7].iter().flat_map(|&small| KINDS[..7].iter().map(move |&large| [small, large]));
    // With fewer pairs, a rate of one in a thousand would pass or fail by chance.
    let each = pairs().max(10_000) / 5;
    let scenes: Vec<Scene> =
        kinds.map(|kinds| scene_of(rng, kinds, [1e-3, 1.0], each).nearly_touching(rng)).collect();
    for (backend, solver) in SOLVERS.iter() {
        let (mut errors, mut unsolved) = (Vec::new(), 0);
        for scene in &scenes {
            for (i, found) in scene.query(solver, Query::closest_points()).iter().enumerate() {
                let (error, size) = ((f64::from(found.separation) - scene.distance(i)).abs(), scene.size(i));
                let largest = scene.pair(i).iter().map(|(shape, _)| shape.shape.radius()).fold(0.0, f32::max);
                if found.status == Status::Solved {
                    assert!(error < 1e-3 * size + 4e-6 * f64::from(largest), "{backend}: {found:?}");
                    errors.push(error / size);
                } else {
                    unsolved += 1;
                }
            }
        }
        let (count, (median, worst)) = (errors.len() + unsolved, summary(errors));
        println!(
            "a thousand times, {backend}: median {median:.1e}, worst {worst:.1e}, {unsolved} of {count} unsolved"
        );
        assert!(unsolved * 1000 <= count && median < 2e-4, "{backend}");
    }
}

#[test]
fn a_capsule_of_no_length_is_a_sphere_and_concentric_ones_overlap() {
    let shapes = [ConvexShape::capsule(0.5, 0.0).unwrap(), ConvexShape::sphere(0.25).unwrap()];
    let poses = [(0, 0.0), (1, 2.0), (0, 2.0), (1, 0.0)]
        .map(|(shape, x)| Pose::new(shape, Vec3::X * x, Quat::from_rotation_y(x)));
    for (_, solver) in SOLVERS.iter() {
        let collider = Collider::new(solver, &shapes);
        for (query, expected) in
            [(Query::closest_points(), [1.25, 1.0]), (Query::scale_factor(), [2.0 / 0.75, 2.0])]
        {
            let found =
                collider.query(&query.kappa(1e-3), &poses, &[[0, 1], [0, 2], [0, 3], [3, 3]]).unwrap();
            assert!(found.iter().all(|found| found.gradient_status == Status::Solved), "{found:?}");
            for (found, expected) in found.iter().zip(expected) {
                assert!(
                    (found.separation - expected).abs() < 1e-4 && found.normal.abs_diff_eq(Vec3::X, 1e-4)
                );
            }
            assert!(
                found[2..]
                    .iter()
                    .all(|found| found.overlap && found.separation == 0.0 && found.normal == Vec3::ZERO)
            );
        }
    }
}

#[test]
fn two_half_spaces_overlap_unless_they_face_each_other() {
    let rng = &mut Rng::with_seed(65);
    let mut poses: Vec<Pose> = (0..20_000).map(|_| Pose::new(0, vector(rng), rotation(rng))).collect();
    poses[1] = Pose::new(
        0,
        poses[0].position + poses[0].rotation * Vec3::new(5.0, 1.0, 3.0),
        poses[0].rotation * Quat::from_xyzw(1.0, 0.0, 0.0, 0.0),
    );
    let pairs: Vec<[u32; 2]> = (0..10_000).map(|i| [2 * i, 2 * i + 1]).collect();
    for (_, solver) in SOLVERS.iter() {
        let collider = Collider::new(solver, &[ConvexShape::half_space(Vec3::Z, 0.5).unwrap()]);
        let [closest, scaled] = [Query::closest_points(), Query::scale_factor()]
            .map(|query| collider.query(&query, &poses, &pairs).unwrap());
        assert!((closest[0].separation - 2.0).abs() < 1e-5 && scaled[0].status == Status::Infeasible);
        assert!(closest[0].normal.abs_diff_eq(poses[0].rotation * Vec3::Z, 1e-5));
        for (i, found) in closest.iter().enumerate().skip(1).chain(scaled.iter().enumerate().skip(1)) {
            assert!(found.status == Status::Solved && found.overlap && found.separation == 0.0);
            for pose in &poses[2 * i..][..2] {
                let from = found.points[0] - pose.position;
                assert!(
                    (pose.rotation * Vec3::Z).dot(from) < 0.5 + 1e-5 * from.length().max(1.0),
                    "{found:?}"
                );
            }
        }
    }
}

#[test]
fn a_bad_argument_is_an_error_that_names_it() {
    let cube = || ConvexShape::cuboid(Vec3::ONE).unwrap();
    for bad in [-1.0, f32::NAN, f32::INFINITY] {
        let refusals = [
            ("radius", ConvexShape::sphere(bad)),
            ("radius", ConvexShape::capsule(bad, 1.0)),
            ("half_length", ConvexShape::capsule(1.0, bad)),
            ("radius", ConvexShape::cylinder(bad, 1.0)),
            ("half_length", ConvexShape::cylinder(1.0, bad)),
            ("radius", ConvexShape::cone(bad, 1.0)),
            ("half_length", ConvexShape::cone(1.0, bad)),
            ("radii", ConvexShape::ellipsoid(Vec3::new(1.0, bad, 1.0))),
            ("radius", cube().rounded(bad)),
            ("normal", ConvexShape::half_space(Vec3::X * (bad + 1.0), 0.0)),
            ("offset", ConvexShape::half_space(Vec3::X, bad * 1e20)),
            ("radius", ConvexShape::sphere(0.0)),
            ("half_length", ConvexShape::cylinder(1.0, 1e-9)),
            ("shape", ConvexShape::sphere(1.0).unwrap().rounded(0.1)),
        ];
        for (name, refusal) in refusals {
            let message = refusal.unwrap_err().to_string();
            assert!(message.starts_with(&format!("invalid `{name}`")), "{message}");
        }
    }
    assert_eq!(cube().rounded(0.0), Ok(cube()));
}
