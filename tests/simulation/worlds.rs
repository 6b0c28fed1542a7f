//! Groups, compounds, and a world's room.

use wgqp::{
    Status,
    collision::{ConvexShape, Pose},
    contact::Step,
    glam::{Quat, Vec3},
    simulation::{Outcome, RigidBody, RigidGradient, Scene, Simulator},
};

use crate::SOLVERS;

fn at(shape: u32, x: f32, z: f32) -> Pose {
    Pose::new(shape, Vec3::new(x, 0.0, z), Quat::IDENTITY)
}

fn body(pose: Pose) -> RigidBody {
    RigidBody::new(pose, 1.0, Vec3::splat(0.01)).friction(0.5)
}

/// Two bodies and the ground. Shape 3 is a cradle: two slabs that make a V.
fn scene() -> Scene {
    let shapes = [
        ConvexShape::sphere(0.05),
        ConvexShape::cuboid(Vec3::new(0.1, 0.1, 0.01)),
        ConvexShape::half_space(Vec3::Z, 0.0),
    ];
    let slab = |side: f32| {
        Pose::new(
            1,
            Vec3::new(0.07 * side, 0.0, 0.0),
            Quat::from_rotation_y(-side * std::f32::consts::FRAC_PI_4),
        )
    };
    let scene =
        Scene::new(&shapes.map(Result::unwrap), 2, Step::new(0.01)).compound(&[slab(-1.0), slab(1.0)]);
    scene.kinematic_bodies(1).gravity(Vec3::Z * -9.81).room(6, 16)
}

/// Gives `check` the bodies after so many steps on each backend, and the last outcomes.
fn after(scene: &Scene, bodies: &[RigidBody], steps: usize, check: impl Fn(&[RigidBody], &[Outcome])) {
    for (_, solver) in SOLVERS.iter() {
        let (mut simulator, mut bodies) = (Simulator::new(solver, scene).unwrap(), bodies.to_vec());
        let outcomes = (0..steps).map(|_| simulator.step(&mut bodies).unwrap()).collect::<Vec<_>>();
        check(&bodies, &outcomes[steps - 1]);
    }
}

#[test]
fn bodies_that_share_a_group_pass_through_each_other() {
    let world = |[low, high]: [u32; 2]| {
        [
            body(at(1, 0.0, 0.01)).groups(low),
            body(at(0, 0.0, 0.1)).groups(high),
            RigidBody::kinematic(at(2, 0.0, 0.0)).groups(8),
        ]
    };
    after(&scene(), &[[0, 0], [1, 2], [3, 6], [0, 9]].map(world).concat(), 30, |bodies, _| {
        for (world, height) in [0.07, 0.07, 0.05, 0.07].into_iter().enumerate() {
            assert!((bodies[3 * world + 1].pose.position.z - height).abs() < 1e-4, "{bodies:?}");
        }
    });
}

#[test]
fn a_ball_rests_in_the_hollow_of_a_compound() {
    let world = [body(at(0, 0.02, 0.1)), body(at(0, 2.0, 0.0)), RigidBody::kinematic(at(3, 0.0, 0.0))];
    after(&scene(), &world, 60, |bodies, outcomes| {
        // The slabs' middle planes meet 0.07 below the origin.
        let expected = Vec3::Z * (0.06 * 2_f32.sqrt() - 0.07);
        assert!(
            bodies[0].pose.position.distance(expected) < 1e-4 && outcomes[0].status == Status::Solved,
            "{bodies:?}"
        );
    });
}

#[test]
fn a_world_that_lacks_room_says_how_much() {
    let world = [body(at(1, 0.0, 0.01)), body(at(1, 1.0, 0.01)), RigidBody::kinematic(at(2, 0.0, 0.0))];
    for ([pairs, contacts], status, dropped) in [
        ([6, 16], Status::Solved, [0, 0]),
        ([1, 16], Status::Inaccurate, [1, 0]),
        ([6, 5], Status::Inaccurate, [0, 3]),
    ] {
        after(&scene().room(pairs, contacts), &world, 1, |_, outcomes| {
            let Outcome { status: found, unsolved, dropped_pairs, dropped_contacts, .. } = outcomes[0];
            assert_eq!((found, unsolved, [dropped_pairs, dropped_contacts]), (status, 0, dropped));
        });
    }
}

/// Central differences of the relaxed steps themselves, along random directions.
#[test]
fn gradients_go_through_fifty_steps_of_a_compound() {
    let scene = scene().collision_kappa(1e-3).contact_kappa(1e-4).reach(1.0);
    let cradle = body(Pose::new(3, Vec3::Z * 0.1, Quat::from_rotation_x(std::f32::consts::PI)))
        .velocity(Vec3::new(0.5, 0.2, 0.0), Vec3::Z);
    let first = [
        cradle,
        body(at(0, 0.6, 0.06)).velocity(-Vec3::X * 1.2, Vec3::ZERO),
        RigidBody::kinematic(at(2, 0.0, 0.0)),
    ]
    .map(|body| body.friction(0.1));
    let mut simulator = Simulator::new(&SOLVERS[0].1, &scene).unwrap();
    let roll_out = |simulator: &mut Simulator<'_>, first: [RigidBody; 3]| {
        let mut history = vec![first];
        for step in 0..50 {
            history.push(history[step]);
            assert_eq!(simulator.relax(&mut history[step + 1]).unwrap()[0].status, Status::Solved);
        }
        history
    };
    let (history, weights) =
        (roll_out(&mut simulator, first), [Vec3::new(1.0, 0.5, 0.0), Vec3::new(-0.5, 1.0, 0.3)]);
    assert!(history[50][1].velocity.linear.x > -0.5, "they should have met");
    let mut gradients = [RigidGradient::default(); 3];
    [gradients[0].pose.position, gradients[1].pose.position] = weights;
    history[..50].iter().rev().for_each(|bodies| drop(simulator.backward(bodies, &mut gradients).unwrap()));

    for (index, way) in
        [Vec3::X, Vec3::Y, Vec3::new(0.6, -0.8, 0.0)].into_iter().flat_map(|way| [(0, way), (1, way)])
    {
        let [low, high] = [-4e-4, 4e-4].map(|step| {
            let mut moved = first;
            moved[index].velocity.linear += way * step;
            let last = roll_out(&mut simulator, moved)[50];
            last[0].pose.position.dot(weights[0]) + last[1].pose.position.dot(weights[1])
        });
        let (found, expected) = (gradients[index].velocity.linear, (high - low) / 8e-4);
        assert!(
            (found.dot(way) - expected).abs() < 0.01 * found.length(),
            "{index} along {way}: {}, not {expected}",
            found.dot(way)
        );
    }
}
