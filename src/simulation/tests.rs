//! Each stage's shader against the host's version, and what pairs keep from step to step.

use glam::{Quat, Vec3};

use super::{
    RigidBody, RigidGradient, Scene,
    host::{Host, Kept},
    setup::Setup,
    stages::{Call, Memory},
};
use crate::{
    Backend, Solver,
    collision::{ConvexShape, Pose},
    contact::Step,
    stages::Engine,
};

/// Worlds in which a dumbbell and a ball meet each other and a floor that moves.
fn worlds(count: usize) -> (Setup, Memory) {
    let shapes = [
        ConvexShape::sphere(0.1).unwrap(),
        ConvexShape::sphere(0.13).unwrap(),
        ConvexShape::half_space(Vec3::Z, 0.0).unwrap(),
    ];
    let dumbbell = [-0.1, 0.1].map(|x| Pose::new(0, Vec3::X * x, Quat::from_rotation_y(x)));
    let scene = Scene::new(&shapes, 2, Step::new(0.01))
        .compound(&dumbbell)
        .kinematic_bodies(1)
        .gravity(Vec3::Z * -9.81);
    let (mut rng, mut memory) = (fastrand::Rng::with_seed(5), Memory::default());
    let mut vector = || Vec3::new(rng.f32(), rng.f32(), rng.f32()) * 2.0 - 1.0;
    for _ in 0..count {
        for (shape, position, velocity) in [
            (3, Vec3::Z * 0.115, -Vec3::Z),
            (1, Vec3::new(0.35, 0.0, 0.14), -Vec3::X * 2.0),
            (2, Vec3::ZERO, Vec3::ZERO),
        ] {
            let pose = Pose::new(shape, position + vector() * 0.005, Quat::from_scaled_axis(vector() * 0.03));
            let body = RigidBody::new(pose, 1.0, 0.01 + vector() * 0.002)
                .friction(0.4)
                .velocity(velocity + vector() * 0.2, vector() * 0.5);
            let mut gradient = RigidGradient::default();
            (gradient.pose.position, gradient.pose.rotation, gradient.velocity.linear) =
                (vector(), vector(), vector());
            memory.rigid_bodies.push(body);
            memory.rigid_gradients.push(gradient);
        }
    }
    (Setup::new(&scene.collision_kappa(1e-3).contact_kappa(1e-4)).unwrap(), memory)
}

#[cfg(feature = "_gpu")]
#[test]
fn each_stage_does_on_the_device_what_it_does_on_the_host() {
    use crate::gpu::tests::stages::{compare, cpu, words};
    let ((setup, mut memory), mut kept, solver, calls) =
        (worlds(6), Kept::default(), cpu(), [Call::Relax, Call::Backward]);
    let kernels = super::gpu::Kernels::new(&setup);
    let blueprint = kernels.blueprint(&setup, crate::Layout::Auto, &calls).unwrap();
    let (lowered, commands) = (
        calls.map(|call| kernels.commands(&setup, call)).concat(),
        calls.map(|call| call.commands(&setup)).concat(),
    );
    let mut host = Host::new(&setup, 6, &mut kept);
    compare((blueprint, lowered), 6, "rigid_bodies rigid_gradients", |index, names| {
        index.inspect(|&index| {
            pollster::block_on(host.run(Engine::first(&solver), commands[index], &mut memory)).unwrap()
        });
        // Collision and contact test their own stages, but those are compared here too, where they have a buffer.
        let of = |name| {
            words(&memory, name)
                .or_else(|| words(host.of_collision, name))
                .or_else(|| words(host.of_contact, name))
        };
        names.iter().map(|name| of(name)).collect()
    });
    assert!(memory.world_outcomes.iter().all(|outcome| outcome.status == crate::Status::Solved));
}

#[test]
fn a_pair_and_its_contacts_keep_their_places_while_others_come_and_go() {
    let ((setup, mut memory), mut kept) = (worlds(1), Kept::default());
    let solver = Solver::builder().backend(Backend::Cpu).build().unwrap();
    let mut step = |memory: &mut Memory| {
        let mut host = Host::new(&setup, 1, &mut kept);
        for command in Call::Step.commands(&setup) {
            pollster::block_on(host.run(Engine::first(&solver), command, memory)).unwrap();
        }
        let at = memory.slots.iter().position(|slot| slot.is_on && slot.bodies == [2, 1]).unwrap();
        (at, memory.slots[at].contacts, memory.slots.iter().filter(|slot| slot.is_on).count())
    };
    let (slot, contacts, crowded) = step(&mut memory);
    assert!(slot > 0 && contacts[0] > 1 && crowded >= 4);
    let dumbbell = memory.rigid_bodies[0];
    memory.rigid_bodies[0].pose.position.z += 5.0;
    assert_eq!(step(&mut memory), (slot, contacts, 1));
    memory.rigid_bodies[0] = dumbbell;
    assert!(matches!(step(&mut memory), (at, own, 4..) if (at, own) == (slot, contacts)));
}
