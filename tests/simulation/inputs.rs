//! Bad input is an error that names it, or spoils only its own world.

use wgqp::{
    Error, Status,
    collision::{ConvexShape, Pose},
    contact::Step,
    glam::{Quat, Vec3},
    simulation::{RigidBody, Scene, Simulator},
};

use crate::{
    SOLVERS,
    chain::problems,
    reference::{self, MOVING},
};

/// A sound world, and then copies of it with one bad value each.
pub fn spoilt_worlds() -> Vec<RigidBody> {
    let faults: [fn(&mut [RigidBody]); 12] = [
        |_| (),
        |world| world[1].mass = 0.0,
        |world| world[1].mass = f32::INFINITY,
        |world| world[2].moments.y = -0.05,
        |world| world[2].moments = Vec3::ZERO,
        |world| world[0].pose.position.x = f32::NAN,
        |world| world[0].pose.rotation = Quat::from_array([0.0; 4]),
        |world| world[1].velocity.angular.z = f32::NAN,
        |world| world[1].force.linear.z = f32::NAN,
        |world| world[2].friction = f32::NAN,
        |world| world[2].friction = -0.1,
        |world| world[MOVING].velocity.linear.x = f32::INFINITY,
    ];
    let spoilt = |fault: fn(&mut [RigidBody])| {
        let mut world = problems(1).0;
        fault(&mut world);
        world
    };
    faults.into_iter().flat_map(spoilt).collect()
}

#[test]
fn a_spoilt_world_stays_as_it_was() {
    let given = spoilt_worlds();
    let (mut bodies, seeds) = (given.clone(), problems(given.len() / (MOVING + 1)).1);
    let (mut simulator, mut gradients) =
        (Simulator::new(&SOLVERS[0].1, &reference::scene()).unwrap(), seeds.clone());
    for outcomes in [simulator.backward(&bodies, &mut gradients), simulator.step(&mut bodies)] {
        for (world, outcome) in outcomes.unwrap().iter().enumerate() {
            let status = if world == 0 { Status::Solved } else { Status::InvalidInput };
            assert_eq!((outcome.status, outcome.unsolved > 0), (status, world > 0), "world {world}");
        }
    }
    assert!(
        bodies[0] != given[0]
            && format!("{:?}", &bodies[MOVING + 1..]) == format!("{:?}", &given[MOVING + 1..])
    );
    assert!(gradients[0] != seeds[0] && gradients[MOVING + 1..] == seeds[MOVING + 1..]);
}

fn assert_names<T>(result: Result<T, Error>, word: &str) {
    let message = result.err().expect(word).to_string();
    assert!(message.contains(word), "{message}");
}

#[test]
fn errors_name_their_cause() {
    let (solver, ball) = (&SOLVERS[0].1, [ConvexShape::sphere(1.0).unwrap()]);
    let of = |bodies| Scene::new(&ball, bodies, Step::new(0.01));
    for (scene, word) in [
        (of(1), "bodies"),
        (of(0).kinematic_bodies(2), "bodies"),
        (of(2).kinematic_bodies(usize::MAX), "bodies"),
        (of(2).gravity(Vec3::NAN), "gravity"),
        (of(2).reach(-1.0), "reach"),
        (of(86), "bodies"),
        (of(2).room(0, 4), "room"),
        (of(2).room(4097, 4), "pairs"),
        (of(2).room(1, usize::MAX), "contacts"),
        (of(2).compound(&[]), "no parts"),
        (of(2).compound(&[Pose::new(1, Vec3::ZERO, Quat::IDENTITY)]), "names shape 1"),
        (of(2).compound(&[Pose::new(0, Vec3::NAN, Quat::IDENTITY)]), "not finite"),
        (of(2).collision_kappa(-1.0), "kappa"),
        (of(2).contact_kappa(f64::NAN), "kappa"),
        (Scene::new(&ball, 2, Step::new(0.0)), "dt"),
    ] {
        assert_names(Simulator::new(solver, &scene), word);
    }

    let (mut simulator, (mut bodies, mut seeds)) =
        (Simulator::new(solver, &reference::scene()).unwrap(), problems(1));
    assert_names(simulator.step(&mut bodies[1..]), "bodies");
    assert_names(simulator.backward(&bodies, &mut seeds[1..]), "gradients");
    assert!(simulator.step(&mut []).unwrap().is_empty());
    bodies[0].pose.shape = 99;
    assert_names(simulator.step(&mut bodies), "99");
}
