//! Contacts: on both surfaces, as deep as the shapes are, and enough of them to rest on.

use std::f32::consts::{FRAC_PI_2, FRAC_PI_4, PI};

use fastrand::Rng;
use wgqp::{
    Status,
    collision::{Collider, ConvexShape, Manifold, Pose, Query},
    glam::{Quat, Vec2, Vec3},
};

use crate::{
    SOLVERS,
    kinds::{Kind, pairs_of_kinds},
    round::scene_of,
    scenes::log_uniform,
};

fn used(found: &Manifold) -> impl Iterator<Item = (Vec3, f32)> {
    found.contacts.into_iter().zip(found.gaps).filter(|&(_, gap)| gap < Manifold::OFF)
}

#[test]
fn contacts_join_the_two_surfaces_and_one_is_the_deepest() {
    let rng = &mut Rng::with_seed(81);
    for kinds in pairs_of_kinds().filter(|&kinds| kinds != [Kind::HalfSpace; 2]) {
        let mut scene = scene_of(rng, kinds, [1.0; 2], 50);
        scene.poses.extend(scene.clone().parallel(rng, 0.1).poses);
        let mut scene = scene.overlapping(rng);
        for i in (0..scene.count()).step_by(2) {
            scene.bring_to(i, f64::from(log_uniform(rng, 1e-6, 0.1)) * scene.size(i));
        }
        for (_, solver) in SOLVERS.iter() {
            let collider = Collider::new(solver, &scene.polytopes());
            for (i, found) in collider
                .manifolds(&Query::default(), &scene.poses, &scene.pairs())
                .unwrap()
                .iter()
                .enumerate()
            {
                let ([(a, at_a), (b, at_b)], size) = (scene.pair(i), scene.size(i));
                let normal = found.normal.as_dvec3();
                assert!(
                    found.status == Status::Solved && found.normal.is_normalized(),
                    "{kinds:?}: {found:?}"
                );
                let deepest = f64::from(used(found).map(|(_, gap)| gap).fold(f32::INFINITY, f32::min));
                if kinds[1] != Kind::HalfSpace {
                    let slab = -b.support(at_b, -normal) - a.support(at_a, normal);
                    assert!((deepest - slab).abs() < 3e-3 * size, "{kinds:?}: {found:?}, not {slab}");
                }
                assert!(deepest <= scene.distance(i) + 2e-3 * size, "{kinds:?}: {found:?}");
                let first_is_smaller = a.shape.radius() <= b.shape.radius();
                for (point, gap) in used(found) {
                    let from = if first_is_smaller { point } else { point - found.normal * gap };
                    // A line along a side counts as a tenth of its radius wide.
                    let outside = a.outside(at_a, from).max(b.outside(at_b, from + found.normal * gap));
                    assert!(outside < 5e-3 + 2e-3 * size, "{kinds:?}, {outside} outside: {found:?}");
                }
            }
        }
    }
}

#[test]
fn a_shape_that_lies_flat_has_contacts_all_round_its_centre() {
    let cube = ConvexShape::cuboid(Vec3::splat(0.5)).unwrap();
    let prism: Vec<Vec3> = (0..32)
        .map(|i| Quat::from_rotation_z((i / 2) as f32 * PI / 8.0) * Vec3::new(0.5, 0.0, (i % 2) as f32 - 0.5))
        .collect();
    let (capsule, lying) = (ConvexShape::capsule(0.5, 1.0).unwrap(), Quat::from_rotation_y(FRAC_PI_2));
    // Each with how it is turned, so that it reaches 0.5 down, and the contacts that it needs.
    let tops = [
        (cube.clone(), Quat::IDENTITY, 4),
        (cube.clone(), Quat::from_rotation_z(FRAC_PI_4), 4),
        (cube.clone(), Quat::from_rotation_z(0.004), 4),
        (ConvexShape::cuboid(Vec3::new(3.0, 0.2, 0.5)).unwrap(), Quat::from_rotation_z(1.0), 4),
        (ConvexShape::cuboid(Vec3::splat(0.4)).unwrap().rounded(0.1).unwrap(), Quat::IDENTITY, 4),
        (ConvexShape::from_points(&prism).unwrap(), Quat::IDENTITY, 4),
        (ConvexShape::cylinder(0.4, 0.5).unwrap(), Quat::IDENTITY, 4),
        (ConvexShape::cone(0.7, 0.5).unwrap(), Quat::IDENTITY, 4),
        (ConvexShape::cylinder(0.5, 1.0).unwrap(), lying, 2),
        (capsule.clone(), lying, 2),
        (ConvexShape::sphere(0.5).unwrap(), lying, 1),
    ];
    let floors = [
        (ConvexShape::half_space(Vec3::Z, 0.5).unwrap(), Quat::IDENTITY, 4),
        (cube, Quat::IDENTITY, 4),
        (ConvexShape::cuboid(Vec3::new(100.0, 100.0, 0.5)).unwrap(), Quat::IDENTITY, 4),
        (ConvexShape::cylinder(2.0, 0.5).unwrap(), Quat::IDENTITY, 4),
        (capsule, lying, 2),
    ];
    let all = floors.iter().chain(&tops);
    let shapes: Vec<_> = all.clone().map(|(shape, ..)| shape.clone()).collect();
    let pose = |(index, (_, turn, _)): (u32, &(_, Quat, _))| {
        Pose::new(index, Vec3::Z * if index < 5 { -0.5 } else { 0.501 }, *turn)
    };
    let poses: Vec<Pose> = (0..).zip(all).map(pose).collect();
    let pairs: Vec<[u32; 2]> = (0..5).flat_map(|floor| (5..16).map(move |top| [floor, top])).collect();
    for (_, solver) in SOLVERS.iter() {
        let found = Collider::new(solver, &shapes).manifolds(&Query::default(), &poses, &pairs).unwrap();
        for (found, &[floor, top]) in found.iter().zip(&pairs) {
            let (count, case) = (
                floors[floor as usize].2.min(tops[top as usize - 5].2),
                format!("{top} on {floor}: {found:?}"),
            );
            assert!(found.status == Status::Solved && found.normal.abs_diff_eq(Vec3::Z, 1e-4), "{case}");
            assert!(
                used(found).count() == count && used(found).all(|(_, gap)| (gap - 1e-3).abs() < 2e-4),
                "{case}"
            );
            let sides = [0, 1, 2, 3, 4, 5, 6, 7].map(|eighth| Vec2::from_angle(eighth as f32 * FRAC_PI_4));
            for side in sides.into_iter().step_by(8 / count / (1 + count / 4)).filter(|_| count > 1) {
                assert!(used(found).any(|(point, _)| point.truncate().dot(side) > 0.1), "{case}");
            }
        }
    }
}

#[test]
fn the_ground_still_pushes_a_shape_whose_centre_is_under_it() {
    let shapes =
        [ConvexShape::half_space(Vec3::Z, 0.0), ConvexShape::sphere(1.0), ConvexShape::cuboid(Vec3::ONE)]
            .map(Result::unwrap);
    let poses =
        [(0, 0.0), (1, -2.0), (2, -2.0)].map(|(shape, z)| Pose::new(shape, Vec3::Z * z, Quat::IDENTITY));
    for (_, solver) in SOLVERS.iter() {
        let collider = Collider::new(solver, &shapes);
        let found = collider.manifolds(&Query::scale_factor(), &poses, &[[0, 1], [0, 2], [0, 0]]).unwrap();
        for (found, count) in found.iter().zip([1, 4]) {
            assert!(
                found.status == Status::Solved && found.separation == 0.0 && found.normal == Vec3::Z,
                "{found:?}"
            );
            assert_eq!(used(found).filter(|(_, gap)| (gap + 3.0).abs() < 1e-5).count(), count, "{found:?}");
        }
        assert!(found[2].status == Status::InvalidInput && used(&found[2]).count() == 0);
    }
}
