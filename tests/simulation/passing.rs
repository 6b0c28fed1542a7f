//! Shapes that only pass each other do not meet, and those that would meet do, however fast they are.

use fastrand::Rng;
use wgqp::{
    Status,
    collision::{ConvexShape, Pose},
    contact::Step,
    glam::{Quat, Vec3},
    simulation::{RigidBody, Scene, Simulator},
};

use crate::{SOLVERS, scenes::log_uniform};

const DT: f32 = 0.01;
const WORLDS: usize = 16;
/// Every scene here has these bodies and this room, so that a device compiles one contact step.
const KINEMATIC: usize = 6;

fn fixed(shape: usize, position: Vec3) -> RigidBody {
    RigidBody::kinematic(Pose::new(shape as u32, position, Quat::IDENTITY))
}

fn free(shape: usize, position: Vec3, rotation: Quat, velocity: Vec3) -> RigidBody {
    RigidBody::new(Pose::new(shape as u32, position, rotation), 1.0, Vec3::splat(0.004))
        .velocity(velocity, Vec3::ZERO)
}

/// Runs `worlds`, of so many `moving` bodies and some that are fixed, and gives `check` each one's index and frames.
fn run(
    shapes: &[ConvexShape],
    moving: usize,
    gravity: f32,
    worlds: &[Vec<RigidBody>],
    steps: usize,
    check: impl Fn(usize, &[&[RigidBody]]),
) {
    let shapes =
        [shapes, &[ConvexShape::cylinder(0.1, 0.1).unwrap(), ConvexShape::cuboid(Vec3::ONE).unwrap()]]
            .concat();
    let scene = Scene::new(&shapes, moving, Step::new(DT))
        .kinematic_bodies(KINEMATIC)
        .gravity(Vec3::Z * -gravity)
        .room(6, 16);
    let (each, far) = (moving + KINEMATIC, fixed(0, Vec3::Y * 1e3));
    let first: Vec<_> =
        worlds.iter().flat_map(|world| world.iter().copied().chain([far; KINEMATIC]).take(each)).collect();
    for (backend, solver) in SOLVERS.iter() {
        let (mut simulator, mut frames, mut unsolved) =
            (Simulator::new(solver, &scene).unwrap(), vec![first.clone()], 0);
        for step in 0..steps {
            let mut bodies = frames[step].clone();
            unsolved += simulator
                .step(&mut bodies)
                .unwrap()
                .iter()
                .filter(|outcome| outcome.status != Status::Solved)
                .count();
            frames.push(bodies);
        }
        println!("{backend}: {unsolved} are not solved");
        assert!(unsolved * 500 <= steps * worlds.len(), "{backend}");
        (0..worlds.len()).for_each(|world| {
            check(world, &frames.iter().map(|frame| &frame[world * each..][..each]).collect::<Vec<_>>())
        });
    }
}

/// Each has a cube or a can on the first of a row of flush tiles, which may be smaller than it is.
fn on_tiles(rng: &mut Rng, friction: f32) -> (Vec<ConvexShape>, Vec<Vec<RigidBody>>) {
    let (mut shapes, mut worlds) = (Vec::new(), Vec::new());
    for index in 0..WORLDS {
        let (half, speed) = (log_uniform(rng, 0.03, 0.15), log_uniform(rng, 0.5, 3.0));
        let tile = Vec3::new((speed * 0.03).max(half * 0.6), 2.0 * half, log_uniform(rng, 0.005, 0.1));
        let shape = if index % 2 == 0 {
            ConvexShape::cuboid(Vec3::splat(half))
        } else {
            ConvexShape::cylinder(half, half)
        };
        let yaw = Quat::from_rotation_z(if index % 4 == 0 { 0.0 } else { rng.f32() });
        let body = free(shapes.len(), Vec3::new(tile.x * rng.f32(), 0.0, half), yaw, Vec3::X * speed);
        let tiles = (0..KINEMATIC)
            .map(|at| fixed(shapes.len() + 1, Vec3::new(2.0 * tile.x * at as f32, 0.0, -tile.z)));
        worlds.push([body].into_iter().chain(tiles).map(|body| body.friction(friction)).collect());
        shapes.extend([shape.unwrap(), ConvexShape::cuboid(tile).unwrap()]);
    }
    (shapes, worlds)
}

#[test]
fn cubes_and_cans_slide_across_tiles_as_on_one_floor() {
    for friction in [0.0, 0.1] {
        let (shapes, worlds) = on_tiles(&mut Rng::with_seed(111), friction);
        run(&shapes, 1, 9.81, &worlds, 28, |index, frames| {
            let first = frames[0][0];
            for (step, body) in frames.iter().map(|frame| frame[0]).enumerate() {
                let expected = first.velocity.linear - Vec3::X * (friction * 9.81 * DT * step as f32);
                let (off, hop) = (
                    body.velocity.linear.distance(expected),
                    (body.pose.position.z - first.pose.position.z).abs(),
                );
                assert!(
                    off < 0.01 * first.velocity.linear.x && hop < 1e-4,
                    "world {index}, step {step}: {off} off, and {hop} up"
                );
            }
        });
    }
}

#[test]
fn a_ball_that_clears_an_edge_by_a_millimetre_goes_straight() {
    let (rng, mut shapes, mut worlds) =
        (&mut Rng::with_seed(112), vec![ConvexShape::cuboid(Vec3::new(0.3, 0.3, 0.02)).unwrap()], Vec::new());
    for index in 0..4 * WORLDS {
        let (radius, speed) = (log_uniform(rng, 0.01, 0.1), log_uniform(rng, 1.0, 30.0));
        // It passes the table's top edge at an angle, or falls past its side.
        let slope = if index % 2 == 0 { 0.2 + 1.2 * rng.f32() } else { std::f32::consts::FRAC_PI_2 };
        let (along, outward) =
            (Vec3::new(slope.cos(), 0.0, -slope.sin()), Vec3::new(slope.sin(), 0.0, slope.cos()));
        let start =
            Vec3::new(0.3, 0.0, 0.02) + outward * (radius + 1e-3) - along * speed * DT * (3.0 + rng.f32());
        worlds.push(
            [free(shapes.len(), start, Quat::IDENTITY, along * speed), fixed(0, Vec3::ZERO)]
                .map(|body| body.friction(0.5))
                .into(),
        );
        shapes.push(ConvexShape::sphere(radius).unwrap());
    }
    run(&shapes, 1, 0.0, &worlds, 8, |index, frames| {
        let [first, last] = [0, 8].map(|step| frames[step][0].velocity);
        assert!(
            last.linear.distance(first.linear) < 1e-4 * first.linear.length(),
            "world {index}: {last:?}, not {first:?}"
        );
    });
}

#[test]
fn no_bullet_goes_through_a_thin_wall() {
    let (rng, mut shapes, mut worlds) = (
        &mut Rng::with_seed(113),
        vec![ConvexShape::cuboid(Vec3::new(0.002, 1.0, 1.0)).unwrap()],
        Vec::new(),
    );
    for index in 0..2 * WORLDS {
        let (size, speed) = (log_uniform(rng, 0.005, 0.1), log_uniform(rng, 3.0, 300.0));
        let start = Vec3::new(-2.0 * size - speed * DT * 2.0 * rng.f32(), 0.0, 0.0);
        worlds.push(vec![
            free(shapes.len(), start, Quat::IDENTITY, Vec3::new(speed, 0.02 * speed, 0.0)),
            fixed(0, Vec3::ZERO),
        ]);
        shapes.push(
            if index % 2 == 0 { ConvexShape::sphere(size) } else { ConvexShape::cuboid(Vec3::splat(size)) }
                .unwrap(),
        );
    }
    run(&shapes, 1, 0.0, &worlds, 5, |index, frames| {
        let (first, last) = (frames[0][0], frames[5][0]);
        let size = shapes[index + 1].radius() / if index % 2 == 0 { 1.0 } else { 3_f32.sqrt() };
        assert!((last.pose.position.x + 0.002 + size).abs() < 0.01 * size, "world {index}: {last:?}");
        assert!(
            last.velocity.linear.distance(first.velocity.linear.with_x(0.0)) < 1e-3 * first.velocity.linear.x,
            "world {index}: {last:?}"
        );
    });
}

/// The second ball is at rest when the step starts, and far from the wall for its own speed.
#[test]
fn nor_does_a_ball_that_a_bullet_strikes() {
    let shapes =
        [ConvexShape::cuboid(Vec3::new(0.002, 1.0, 1.0)).unwrap(), ConvexShape::sphere(0.02).unwrap()];
    let ball = |x: f32, speed: f32| free(1, Vec3::X * x, Quat::IDENTITY, Vec3::X * speed);
    let worlds =
        [30.0, 100.0, 300.0].map(|speed| vec![ball(-0.2, speed), ball(-0.1, 0.0), fixed(0, Vec3::ZERO)]);
    run(&shapes, 2, 0.0, &worlds, 4, |index, frames| {
        let places = [0, 1].map(|ball| frames[4][ball].pose.position.x);
        let give = 1e-3 * DT * worlds[index][0].velocity.linear.x;
        assert!(
            (places[0] + 0.062).abs() < give && (places[1] + 0.022).abs() < give,
            "world {index}: {places:?}"
        );
    });
}
