//! The signed distance against parry3d's contacts in `f64`, and its gradients against finite differences.

use fastrand::Rng;
use wgqp::{
    Status,
    collision::{Collider, ConvexShape, Manifold, Pose, Query},
    glam::{DVec3, Quat, Vec3, Vec4},
};

use crate::{
    SOLVERS,
    backward::{INPUTS, Pairs, error, flat, judge, nudged},
    kinds::{Kind, pairs_of_kinds},
    relaxed::widest_slab,
    round::{pairs, scene_of},
    scenes::{Scene, Shape, hulls, log_uniform, summary, vector},
};

/// Up to 100 times as long or as wide as it is thick.
fn slender(rng: &mut Rng, kind: Kind, scale: f32) -> Shape {
    let mut figure = kind.figure(rng, scale);
    figure.size *=
        Vec4::from([(); 4].map(|()| if rng.bool() { 1.0 } else { log_uniform(rng, 0.03, 1.0) })).as_dvec4();
    figure.shape()
}

/// Ordinary shapes; thin and long ones; small ones on wide ones; and parallel ones.
fn scenes_of(rng: &mut Rng, kinds: [Kind; 2]) -> [Scene; 4] {
    let mut scenes =
        [[1.0; 2], [1.0; 2], [0.02, 1.0], [1.0; 2]].map(|scales| scene_of(rng, kinds, scales, pairs() / 4));
    scenes[1].shapes = (0..32).map(|index| slender(rng, kinds[index % 2], 1.0)).collect();
    let scale = |index: usize| if index % 2 == index / 2 % 2 { 0.02 } else { 1.0 };
    scenes[2].shapes = (0..32).map(|index| slender(rng, kinds[index % 2], scale(index))).collect();
    scenes[3] = scenes[3].clone().parallel(rng, 0.0);
    scenes.map(|scene| scene.overlapping(rng))
}

/// The errors of the solved pairs, in sizes. A separation must be that of its own normal, and no worse than that of
/// parry3d's normal. That holds it to parry3d's wherever EPA has converged.
fn errors(scene: &Scene, solver: &wgqp::Solver) -> Vec<f64> {
    let found = scene.query(solver, Query::signed_distance());
    let solved = found.iter().enumerate().filter(|(_, found)| found.status == Status::Solved);
    let error = |(i, found): (usize, &wgqp::collision::Proximity)| {
        let ([(a, at_a), (b, at_b)], separation) = (scene.pair(i), f64::from(found.separation));
        let between = f64::from((found.points[1] - found.points[0]).dot(found.normal));
        let outside = a.outside(at_a, found.points[0]).max(b.outside(at_b, found.points[1]));
        let own = scene.slab(i, found.normal.as_dvec3());
        let off = [
            (separation - own).abs(),
            (separation - between).abs(),
            scene.slab(i, scene.normal(i)) - separation,
            outside,
        ];
        let error = off.into_iter().fold(0.0, f64::max) / scene.size(i);
        let apart = f64::from(at_a.position.distance(at_b.position) + found.points[0].length());
        let radii = [a, b].map(|each| each.shape.radius()).into_iter().filter(|radius| radius.is_finite());
        let rounding = 4e-6 * radii.map(f64::from).fold(apart, f64::max) / scene.size(i);
        assert!(
            error < 1e-3 + rounding && found.overlap == (separation <= 1e-5 * scene.size(i)),
            "{off:?} of {}: {found:?}",
            scene.size(i)
        );
        error
    };
    solved.map(error).collect()
}

fn agrees(name: &str, scenes: &[Scene]) {
    let count: usize = scenes.iter().map(Scene::count).sum();
    for (backend, solver) in SOLVERS.iter() {
        let errors: Vec<f64> = scenes.iter().flat_map(|scene| errors(scene, solver)).collect();
        let (unsolved, (median, worst)) = (count - errors.len(), summary(errors));
        println!(
            "overlaps of {name}, {backend}: median {median:.1e}, worst {worst:.1e}, {unsolved} of {count} unsolved"
        );
        assert!(unsolved <= count.div_ceil(1000), "{name}, {backend}");
    }
}

#[test]
fn every_pair_of_kinds_has_parrys_depth() {
    let rng = &mut Rng::with_seed(91);
    for kinds in pairs_of_kinds().filter(|&kinds| kinds != [Kind::HalfSpace; 2]) {
        agrees(&format!("{kinds:?}"), &scenes_of(rng, kinds));
    }
}

#[test]
fn hulls_have_parrys_depth() {
    let rng = &mut Rng::with_seed(92);
    let squeezes = [Vec3::ONE, Vec3::new(1.0, 1.0, 0.05), Vec3::new(1.0, 0.1, 0.1)];
    let scenes = squeezes.map(|squeeze| {
        let shapes = hulls(rng, squeeze);
        Scene::random(rng, shapes, pairs().div_ceil(3), 1.0).overlapping(rng)
    });
    agrees("hulls", &scenes);
}

#[test]
fn it_is_the_distance_of_shapes_that_are_apart_and_goes_through_zero() {
    let rng = &mut Rng::with_seed(93);
    for kinds in pairs_of_kinds().filter(|&kinds| kinds != [Kind::HalfSpace; 2]) {
        let scene = scene_of(rng, kinds, [1.0; 2], pairs() / 2).nearly_touching(rng);
        agrees(&format!("{kinds:?} that nearly touch"), &[scene]);
    }
}

#[test]
fn a_can_in_a_wide_floor_is_pushed_up() {
    let shapes = [ConvexShape::cuboid(Vec3::new(5.0, 5.0, 0.01)), ConvexShape::cylinder(0.03, 0.06)]
        .map(Result::unwrap);
    let rng = &mut Rng::with_seed(94);
    let can = |_| Pose::new(1, (vector(rng) * 4.9).with_z(0.064), Quat::from_rotation_z(rng.f32()));
    let poses: Vec<Pose> =
        [Pose::new(0, Vec3::ZERO, Quat::IDENTITY)].into_iter().chain((0..200).map(can)).collect();
    let pairs: Vec<[u32; 2]> = (1..=200).map(|can| [0, can]).collect();
    for (_, solver) in SOLVERS.iter() {
        for found in Collider::new(solver, &shapes).manifolds(&Query::default(), &poses, &pairs).unwrap() {
            assert!(found.status == Status::Solved && found.normal.abs_diff_eq(Vec3::Z, 1e-4), "{found:?}");
            assert!(
                found.gaps.iter().chain([&found.separation]).all(|gap| (gap + 0.006).abs() < 2e-5),
                "{found:?}"
            );
        }
    }
}

#[test]
fn shapes_with_one_centre_have_a_depth_and_only_facing_half_spaces_have() {
    let cube = ConvexShape::cuboid(Vec3::new(1.0, 2.0, 3.0)).unwrap();
    let ground = ConvexShape::half_space(Vec3::Z, 0.5).unwrap();
    let shapes = [ConvexShape::sphere(0.5).unwrap(), ConvexShape::capsule(0.25, 1.0).unwrap(), cube, ground];
    let mut poses: Vec<Pose> = (0..4).map(|shape| Pose::new(shape, Vec3::ZERO, Quat::IDENTITY)).collect();
    poses.push(Pose::new(3, Vec3::ZERO, Quat::from_xyzw(1.0, 0.0, 0.0, 0.0)));
    let cases = [
        ([0, 0], 1.0),
        ([0, 1], 0.75),
        ([1, 1], 0.5),
        ([0, 2], 1.5),
        ([2, 2], 2.0),
        ([2, 3], 3.5),
        ([3, 4], 1.0),
    ];
    let pairs: Vec<[u32; 2]> = cases.iter().map(|case| case.0).chain([[3, 3]]).collect();
    for (_, solver) in SOLVERS.iter() {
        let found = Collider::new(solver, &shapes).query(&Query::signed_distance(), &poses, &pairs).unwrap();
        for (found, (pair, depth)) in found.iter().zip(cases) {
            let is_right =
                (found.separation + depth).abs() < 1e-4 && found.normal.is_normalized() && found.overlap;
            assert!(found.status == Status::Solved && is_right, "{pair:?}: {found:?}");
        }
        assert!(found[7].status == Status::Unbounded && found[7].overlap);
    }
}

/// Past a ratio of 1e9 the search overflows, and must say so.
#[test]
fn a_speck_inside_a_box_has_its_depth_or_is_not_solved() {
    let halves = [1e-4, 1e-1, 1e2, 1e6];
    let boxes = halves.map(|half| ConvexShape::cuboid(Vec3::new(half, 2.0 * half, 3.0 * half)).unwrap());
    let shapes = [&[ConvexShape::sphere(1e-6).unwrap()], &boxes[..]].concat();
    let poses: Vec<Pose> = (0..5).map(|shape| Pose::new(shape, Vec3::ZERO, Quat::IDENTITY)).collect();
    for (_, solver) in SOLVERS.iter() {
        let found = Collider::new(solver, &shapes).query(
            &Query::default(),
            &poses,
            &[[0, 1], [0, 2], [0, 3], [0, 4]],
        );
        for (found, half) in found.unwrap().iter().zip(halves) {
            let is_right = (found.separation + half + 1e-6).abs() < 2e-5 * half;
            assert!(if found.status == Status::Solved { is_right } else { half > 1e-2 }, "{half}: {found:?}");
        }
    }
}

#[test]
fn gradients_match_finite_differences_on_both_sides_of_touching() {
    let rng = &mut Rng::with_seed(95);
    for (side, sign) in [("apart", 1.0), ("overlapping", -1.0)] {
        let mut scene = Pairs::random(rng, pairs() / 50);
        let normals = scene.bring_to(|| sign * log_uniform(rng, 1e-3, 0.3));
        let slopes = |(i, &normal): (usize, &DVec3)| -> Vec<f64> {
            let at = |input, step| widest_slab(nudged(scene.placed(i), input, step), normal).0;
            (0..INPUTS).map(|input| (at(input, 1e-5) - at(input, -1e-5)) / 2e-5).collect()
        };
        let (expected, pairs): (Vec<_>, _) =
            (normals.iter().enumerate().map(slopes).collect(), scene.indices());
        let mut seed = Manifold::default();
        seed.separation = 1.0;
        for (index, (backend, _)) in SOLVERS.iter().enumerate() {
            let (collider, query) = (scene.collider(index), Query::signed_distance());
            let found = collider.backward(&query, &scene.poses, &pairs, &vec![seed; pairs.len()]).unwrap();
            let errors = found.iter().zip(&expected).map(|(found, expected)| error(&flat(found), expected));
            judge(&format!("backward of signed distances, {side}, {backend}"), errors.collect());

            let found = collider.query(&query, &scene.poses, &pairs).unwrap();
            let errors = found.iter().zip(&expected).map(|(found, expected)| {
                let poses = found
                    .gradients
                    .map(|pose| [pose.position, pose.rotation].map(|part| part.as_dvec3().to_array()));
                error(poses.as_flattened().as_flattened(), &[&expected[..6], &expected[10..16]].concat())
            });
            judge(&format!("signed distances, {side}, {backend}"), errors.collect());
        }
    }
}

/// A ball's relaxed points are put back on its surface, so smoothing leaves its gap to a wall a true length.
#[test]
fn a_smoothed_distance_keeps_its_length_and_its_slope_through_touching() {
    let shapes = [
        ConvexShape::half_space(Vec3::Z, 0.0),
        ConvexShape::sphere(0.5),
        ConvexShape::cuboid(Vec3::splat(0.3)),
    ];
    let heights: Vec<f32> = (-100..=100).map(|step| step as f32 * 1e-3).collect();
    let corner_down = Quat::from_rotation_arc(Vec3::ONE.normalize(), Vec3::Z);
    let mut poses = vec![Pose::new(0, Vec3::ZERO, Quat::IDENTITY)];
    for (shape, reach) in [(1, 0.5), (2, 0.3 * 3_f32.sqrt())] {
        poses.extend(heights.iter().map(|height| Pose::new(shape, Vec3::Z * (reach + height), corner_down)));
    }
    let pairs: Vec<[u32; 2]> = (1..poses.len() as u32).map(|pose| [0, pose]).collect();
    for (_, solver) in SOLVERS.iter() {
        let collider = Collider::new(solver, &shapes.clone().map(Result::unwrap));
        let found = collider.query(&Query::signed_distance().kappa(1e-3), &poses, &pairs).unwrap();
        let (balls, cubes) = found.split_at(heights.len());
        for (ball, height) in balls.iter().zip(&heights) {
            assert!((ball.relaxed_separation - height).abs() < 1e-3, "{height}: {ball:?}");
        }
        for pair in balls.windows(2).chain(cubes.windows(2)) {
            let slopes = [0, 1].map(|at| pair[at].gradients[1].position.z);
            let difference = (pair[1].relaxed_separation - pair[0].relaxed_separation) / 1e-3;
            assert!(
                pair[0].gradient_status == Status::Solved && (slopes[0] - slopes[1]).abs() < 0.02,
                "{pair:?}"
            );
            assert!(
                (0.7..1.05).contains(&slopes[0]) && (difference - slopes[0]).abs() < 0.02,
                "{difference}: {pair:?}"
            );
        }
    }
}
