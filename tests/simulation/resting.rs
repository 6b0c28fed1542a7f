//! What mechanics says of ordinary scenes, at the default options, over varied shapes, sizes and poses.

use std::f32::consts::{FRAC_PI_2, TAU};

use fastrand::Rng;
use wgqp::{
    Status,
    collision::{ConvexShape, Pose},
    contact::Step,
    glam::{Quat, Vec2, Vec3},
    simulation::{RigidBody, Scene, Simulator},
};

use crate::{
    SOLVERS,
    scenes::{log_uniform, vector},
};

const WORLDS: usize = 24;
const GRAVITY: f32 = 9.81;
const DT: f32 = 0.01;

/// A body of 1 kg with a friction of 0.5, and a fixed shape whose top is at `z = 0`.
struct World {
    shape: ConvexShape,
    body: RigidBody,
    floor: (ConvexShape, Vec3),
}

impl World {
    fn new(shape: ConvexShape, position: Vec3, rotation: Quat, floor: (ConvexShape, Vec3)) -> Self {
        let moments = Vec3::splat(shape.radius().powi(2) / 4.0);
        Self {
            shape,
            body: RigidBody::new(Pose::new(0, position, rotation), 1.0, moments).friction(0.5),
            floor,
        }
    }
}

/// Runs the worlds on each backend, and gives `check` each one's index, radius and path.
fn run(worlds: &[World], steps: usize, check: impl Fn(usize, f32, &[RigidBody])) {
    let shapes: Vec<_> =
        worlds.iter().flat_map(|world| [world.shape.clone(), world.floor.0.clone()]).collect();
    let scene = Scene::new(&shapes, 1, Step::new(DT)).kinematic_bodies(1).gravity(Vec3::Z * -GRAVITY);
    let first = (0..).step_by(2).zip(worlds).flat_map(|(shape, World { body, floor, .. })| {
        let mut body = *body;
        body.pose.shape = shape;
        [body, RigidBody::kinematic(Pose::new(shape + 1, floor.1, Quat::IDENTITY)).friction(0.5)]
    });
    let first: Vec<RigidBody> = first.collect();
    for (backend, solver) in SOLVERS.iter() {
        let (mut simulator, mut bodies, mut unsolved) =
            (Simulator::new(solver, &scene).unwrap(), first.clone(), 0);
        let mut frames = vec![bodies.clone()];
        for _ in 0..steps {
            let outcomes = simulator.step(&mut bodies).unwrap();
            unsolved += outcomes.iter().filter(|outcome| outcome.status != Status::Solved).count();
            frames.push(bodies.clone());
        }
        println!("{backend}: {unsolved} of {} steps are not solved", steps * worlds.len());
        assert!(unsolved * 500 <= steps * worlds.len(), "{backend}");
        for (index, world) in worlds.iter().enumerate() {
            check(
                index,
                world.shape.radius(),
                &frames.iter().map(|frame| frame[2 * index]).collect::<Vec<_>>(),
            );
        }
    }
}

/// It ends at rest, within `drift` radii of where it began.
fn assert_rests(drift: f32) -> impl Fn(usize, f32, &[RigidBody]) {
    move |index, radius, path| {
        let speed =
            |body: &RigidBody| body.velocity.linear.length() + radius * body.velocity.angular.length();
        let fastest = path[path.len() - 20..].iter().map(speed).fold(0.0, f32::max);
        let moved = path[path.len() - 1].pose.position.distance(path[0].pose.position) / radius;
        assert!(
            fastest < 1e-3 && moved < drift,
            "world {index} moves at {fastest}, and has gone {moved} radii"
        );
    }
}

fn ground() -> (ConvexShape, Vec3) {
    (ConvexShape::half_space(Vec3::Z, 0.0).unwrap(), Vec3::ZERO)
}

fn table(half: Vec3) -> (ConvexShape, Vec3) {
    (ConvexShape::cuboid(half).unwrap(), Vec3::Z * -half.z)
}

fn yaw(rng: &mut Rng) -> Quat {
    Quat::from_rotation_z(TAU * rng.f32())
}

fn corners(half: Vec3) -> Vec<Vec3> {
    (0..8)
        .map(|bits| half * Vec3::from([1, 2, 4].map(|bit| if bits & bit == 0 { 1.0 } else { -1.0 })))
        .collect()
}

/// A box, a can, a rounded box or a lying capsule, which reaches `height` down, and how it is turned.
fn standing(rng: &mut Rng, kind: usize, height: f32) -> (ConvexShape, Quat) {
    let half = ((vector(rng) * 0.4 + 1.6) * height).with_z(height);
    let shape = match kind % 4 {
        0 => ConvexShape::cuboid(half),
        1 => ConvexShape::cylinder(half.x, height),
        2 => ConvexShape::cuboid(half - height / 5.0).unwrap().rounded(height / 5.0),
        _ => {
            return (
                ConvexShape::capsule(height, half.x).unwrap(),
                yaw(rng) * Quat::from_rotation_y(FRAC_PI_2),
            );
        }
    };
    (shape.unwrap(), yaw(rng))
}

#[test]
fn bodies_rest_on_boxes_that_are_wide_and_thin() {
    let rng = &mut Rng::with_seed(101);
    let world = |index| {
        let (height, width) = (log_uniform(rng, 0.02, 0.3), log_uniform(rng, 5.0, 100.0));
        let (shape, rotation) = standing(rng, index, height);
        let half = Vec3::new(width, width, log_uniform(rng, 0.2, 5.0)) * height;
        World::new(shape, (vector(rng) * half * 0.4).with_z(height), rotation, table(half))
    };
    run(&(0..WORLDS).map(world).collect::<Vec<_>>(), 40, assert_rests(2e-3));
}

#[test]
fn a_ball_falls_straight_past_a_tables_edge() {
    let rng = &mut Rng::with_seed(102);
    let world = |_| {
        let (radius, half) = (log_uniform(rng, 0.01, 0.1), Vec3::new(log_uniform(rng, 0.3, 5.0), 0.5, 0.02));
        let start = Vec3::new(half.x + radius + 0.1, 0.5 * rng.f32(), 0.3 + 0.1 * rng.f32());
        let mut world = World::new(ConvexShape::sphere(radius).unwrap(), start, yaw(rng), table(half));
        world.body.velocity.linear.z = -4.0;
        world
    };
    run(&(0..WORLDS).map(world).collect::<Vec<_>>(), 15, |index, _, path| {
        let free = Vec3::Z * (-4.0 - GRAVITY * DT * 15.0);
        assert!(path[15].velocity.linear.distance(free) < 1e-3, "world {index}: {:?}", path[15]);
    });
}

#[test]
fn a_body_slides_as_far_as_coulomb_says_and_does_not_hop() {
    let rng = &mut Rng::with_seed(103);
    let world = |index| {
        let height = log_uniform(rng, 0.05, 0.3);
        let (shape, rotation) = standing(rng, index % 3, height);
        let mut world = World::new(shape, Vec3::Z * height, rotation, ground());
        world.body.velocity.linear = yaw(rng) * Vec3::X * (2.0 + rng.f32());
        world
    };
    run(&(0..WORLDS).map(world).collect::<Vec<_>>(), 70, |index, _, path| {
        let (first, speed) = (path[0], path[0].velocity.linear.length());
        let hop =
            path.iter().map(|body| (body.pose.position.z - first.pose.position.z).abs()).fold(0.0, f32::max);
        let expected = first.velocity.linear * (speed / GRAVITY - DT / 2.0);
        let off = (path[70].pose.position - first.pose.position).distance(expected) / expected.length();
        assert!(hop < 5e-4 && off < 0.02, "world {index} hops {hop}, and is {off} off");
    });
}

#[test]
fn friction_holds_the_same_push_in_every_direction() {
    let rng = &mut Rng::with_seed(104);
    let world = |index| {
        let height = log_uniform(rng, 0.02, 0.3);
        let (shape, rotation) = standing(rng, index % 3, height);
        let mut world = World::new(shape, Vec3::Z * height, rotation, ground());
        world.body.force.linear = yaw(rng) * Vec3::X * 4.7;
        world
    };
    run(&(0..WORLDS).map(world).collect::<Vec<_>>(), 30, assert_rests(2e-3));
}

/// Corners that are off by a micrometre, and scans whose points are off by up to a hundredth of the half height.
#[test]
fn rough_hulls_come_to_rest() {
    let rng = &mut Rng::with_seed(105);
    let world = |index: usize| {
        let (half, mut points) = ((vector(rng) * 0.3 + 1.0) * log_uniform(rng, 0.05, 0.2), Vec::new());
        if index.is_multiple_of(3) {
            points.extend(corners(half).iter().map(|corner| corner + vector(rng) * 1e-6));
        } else {
            let noise = half.z * log_uniform(rng, 1e-4, 1e-2);
            points.extend(
                (0..300)
                    .map(|_| (vector(rng) * 3.0).clamp(-Vec3::ONE, Vec3::ONE) * half + vector(rng) * noise),
            );
        }
        let shape = ConvexShape::from_points(&points).unwrap();
        World::new(shape, Vec3::Z * half.z * 1.03, yaw(rng), ground())
    };
    run(&(0..WORLDS / 2).map(world).collect::<Vec<_>>(), 80, assert_rests(0.05));
}

#[test]
fn a_small_box_rests_on_the_seams_of_a_rough_table() {
    let rng = &mut Rng::with_seed(106);
    let world = |_| {
        let points: Vec<Vec3> =
            corners(Vec3::new(1.0, 1.0, 0.1)).iter().map(|corner| corner + vector(rng) * 1e-3).collect();
        let (floor, shape) =
            (ConvexShape::from_points(&points).unwrap(), ConvexShape::cuboid(Vec3::splat(0.02)).unwrap());
        World::new(shape, (vector(rng) * 0.02).with_z(0.021), yaw(rng), (floor, Vec3::Z * -0.1))
    };
    run(&(0..WORLDS).map(world).collect::<Vec<_>>(), 60, assert_rests(0.1));
}

/// A plate or a tile overhangs a round table, a many-sided one or a square one. It stays if its centre is over the table.
#[test]
fn a_body_stays_on_an_edge_until_its_centre_is_past_it() {
    let rng = &mut Rng::with_seed(107);
    let world = |index: usize| {
        let (radius, inset) =
            (0.1 * [1.0, 1.3, 4.0, 20.0][index / 6 % 4], if index < 2 * WORLDS { 0.008 } else { -0.008 });
        let rim = |at: usize| Vec2::from_angle(TAU * (at / 2) as f32 / 20.0) * radius;
        let prism: Vec<Vec3> = (0..40).map(|at| rim(at).extend([0.01, -0.01][at % 2])).collect();
        let (floor, way) = match index % 3 {
            0 => (ConvexShape::cylinder(radius, 0.01), yaw(rng) * Vec3::X * radius),
            1 => (ConvexShape::from_points(&prism), (rim(index).midpoint(rim(index + 2))).extend(0.0)),
            _ => (ConvexShape::cuboid(Vec3::new(radius, 2.0 * radius, 0.01)), Vec3::X * radius),
        };
        let shape = [ConvexShape::cylinder(0.1, 0.01), ConvexShape::cuboid(Vec3::new(0.08, 0.06, 0.01))]
            [index % 2]
            .clone();
        let position = (way - way.normalize() * inset).with_z(0.01);
        World::new(shape.unwrap(), position, yaw(rng), (floor.unwrap(), Vec3::Z * -0.01))
    };
    run(&(0..3 * WORLDS).map(world).collect::<Vec<_>>(), 40, |index, radius, path| {
        if index < 2 * WORLDS {
            assert_rests(2e-3)(index, radius, path);
        } else {
            assert!(path[40].pose.rotation.angle_between(path[0].pose.rotation) > 0.2, "world {index} stays");
        }
    });
}
