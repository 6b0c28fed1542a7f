//! Motions with closed forms, and the example that learns.

#[path = "../../examples/learn_throw/throw.rs"]
#[allow(dead_code, reason = "the example draws the rest")]
mod throw;

use wgqp::{
    Status,
    collision::{ConvexShape, Pose},
    contact::Step,
    glam::{Quat, Vec2, Vec3},
    simulation::{RigidBody, Scene, Simulator},
};

use crate::{SOLVERS, pieces};

/// The bodies after so many steps of 0.01 s over a ground at `z = 0`, on the CPU.
fn after(steps: usize, gravity: f32, shapes: &[ConvexShape], bodies: &[RigidBody]) -> Vec<RigidBody> {
    let shapes = [shapes, &[ConvexShape::half_space(Vec3::Z, 0.0).unwrap()]].concat();
    let step = Step::new(0.01);
    let scene = Scene::new(&shapes, bodies.len(), step).kinematic_bodies(1).gravity(Vec3::Z * -gravity);
    let mut simulator = Simulator::new(&SOLVERS[0].1, &scene).unwrap();
    let ground = RigidBody::kinematic(Pose::new(shapes.len() as u32 - 1, Vec3::ZERO, Quat::IDENTITY));
    let mut bodies = [bodies, &[ground.friction(0.5)]].concat();
    for step in 0..steps {
        assert_eq!(simulator.step(&mut bodies).unwrap()[0].status, Status::Solved, "step {step}");
    }
    bodies
}

#[test]
fn a_sliding_ball_ends_up_rolling_at_five_sevenths_of_its_speed() {
    let ball = RigidBody::new(Pose::new(0, Vec3::Z * 0.1, Quat::IDENTITY), 1.0, Vec3::splat(0.004));
    let ball = ball.velocity(Vec3::new(1.2, 1.6, 0.0), Vec3::ZERO).friction(0.5);
    let last = after(60, 9.81, &[ConvexShape::sphere(0.1).unwrap()], &[ball])[0];
    assert!(last.velocity.linear.distance(ball.velocity.linear * 5.0 / 7.0) < 2e-3, "{last:?}");
    assert!((last.pose.position.z - 0.1).abs() < 1e-4, "{last:?}");
}

#[test]
fn a_cylinder_on_a_box_on_the_ground_stays_still() {
    let shapes =
        [ConvexShape::cuboid(Vec3::new(0.3, 0.2, 0.1)).unwrap(), ConvexShape::cylinder(0.1, 0.15).unwrap()];
    let poses = [
        Pose::new(0, Vec3::Z * 0.1, Quat::from_rotation_z(0.4)),
        Pose::new(1, Vec3::new(0.1, 0.05, 0.35), Quat::IDENTITY),
    ];
    let bodies = poses.map(|pose| RigidBody::new(pose, 1.0, Vec3::splat(0.01)).friction(0.5));
    for (last, pose) in after(100, 9.81, &shapes, &bodies).iter().zip(poses) {
        assert!(
            last.pose.position.distance(pose.position) < 1e-4
                && last.pose.rotation.abs_diff_eq(pose.rotation, 1e-4),
            "{last:?}"
        );
    }
}

#[test]
fn a_free_body_keeps_its_energy_and_nearly_its_angular_momentum() {
    let body = RigidBody::new(Pose::new(0, Vec3::Z * 5.0, Quat::IDENTITY), 1.0, Vec3::new(1.0, 2.0, 2.8));
    let body = body.velocity(Vec3::ZERO, Vec3::new(0.3, 3.0, -0.2));
    let last = after(300, 0.0, &[ConvexShape::sphere(0.1).unwrap()], &[body])[0];
    let momentum = |body: &RigidBody| {
        body.pose.rotation * (body.moments * (body.pose.rotation.inverse() * body.velocity.angular))
    };
    let energy = |body: &RigidBody| momentum(body).dot(body.velocity.angular);
    assert!((last.pose.rotation * Vec3::Y).y < 0.0, "it should have flipped about its middle axis: {last:?}");
    assert!((energy(&last) / energy(&body) - 1.0).abs() < 1e-4, "{last:?}");
    assert!(momentum(&last).distance(momentum(&body)) < 0.03 * momentum(&body).length(), "{last:?}");
}

#[test]
fn descent_through_sixty_steps_lands_a_box_on_its_target() {
    let tries = throw::learn(&SOLVERS[0].1, &[Vec2::new(0.7, 0.3), Vec2::new(-0.5, 0.6)], 18).unwrap();
    assert!(tries[0].losses.iter().all(|&loss| loss > 0.2), "{:?}", tries[0].losses);
    assert!(tries[17].losses.iter().all(|&loss| loss < 0.5e-6), "{:?}", tries[17].losses);
}

/// The simulator example's worlds, while they are thrown and come to rest.
#[test]
fn all_but_one_in_ten_thousand_of_a_simulators_problems_are_solved() {
    let (worlds, steps) = (512, 200);
    let mut simulator = Simulator::new(&SOLVERS[0].1, &pieces::scene(0.01).unwrap()).unwrap();
    let mut bodies = pieces::thrown(worlds);
    let outcomes = (0..steps).flat_map(|_| simulator.step(&mut bodies).unwrap());
    let unsolved: usize = outcomes.map(|outcome| outcome.unsolved as usize).sum();
    println!("{unsolved} of {} are not solved", worlds * steps * 11);
    assert!(unsolved * 10_000 <= worlds * steps * 11);
}
