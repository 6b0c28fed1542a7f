//! Each stage's shader against the host's version.

use glam::{Mat3, Vec3};

use super::{
    Body, Contact, Host, Spatial, Step, World,
    calls::{Kind, Request},
    gpu::part,
    scene::Scene,
};
use crate::{
    Kappa, Layout,
    gpu::{
        Blueprint, Part,
        tests::stages::{compare, cpu, field, words},
    },
    stages::{Engine, Problems},
};

#[test]
fn each_stage_does_on_the_device_what_it_does_on_the_host() {
    let (mut rng, count) = (fastrand::Rng::with_seed(4), 12);
    let mut vector = || Vec3::new(rng.f32(), rng.f32(), rng.f32()) * 2.0 - 1.0;
    let mut pile = |_| {
        let body = Body::new(1.0, Mat3::from_diagonal(0.2 + 0.1 * vector()), vector() * 0.1)
            .velocity(vector() - Vec3::Z, vector());
        let bodies = [
            Body::kinematic(vector()).velocity(vector() * 0.2, vector() * 0.2),
            body.force(vector(), vector()),
        ];
        let contacts = [0; 2].map(|_| {
            Contact::new(1, vector(), Vec3::Z + vector() * 0.3).other(0).friction(0.4).offset(vector() * 0.1)
        });
        (bodies, contacts.map(|contact| contact.gap(0.002).compliance(1e-5)))
    };
    let piles: Vec<_> = (0..count).map(&mut pile).collect();
    let worlds: Vec<_> = piles.iter().map(|(bodies, contacts)| World::new(bodies, contacts)).collect();
    let (step, solver, kappa) = (Step::new(0.01), cpu(), Kappa::Absolute(1e-3));
    let (scene, motion) = (Scene::new(&step, &worlds).unwrap(), step.solve(&solver, &worlds).unwrap());
    let mut memory = scene.memory(Some(&motion)).unwrap();
    memory.velocity_cotangents = memory.bodies.iter().map(|_| Spatial::new(vector(), vector())).collect();
    memory.impulse_cotangents = memory.contacts.iter().map(|_| vector()).collect();
    let calls = [Kind::SolveWarm, Kind::Relax, Kind::Backward].map(|kind| Request {
        step: &step,
        sizes: scene.sizes,
        kind,
        kappa,
    });
    let operations: Vec<_> = calls.iter().flat_map(Request::operations).collect();

    let (axes, mut problems) = (step.axes(), Problems::default());
    let mut host = Host::new((&step, &axes), scene.sizes, kappa, &mut problems);
    let commands =
        Blueprint::in_order(Part { kappa, ..part(&step, scene.sizes, Layout::Auto, &operations).unwrap() });
    compare(
        commands,
        count,
        "bodies contacts kept_status kept_x kept_z velocity_cotangents impulse_cotangents",
        |index, names| {
            index.inspect(|&index| {
                pollster::block_on(host.run(Engine::first(&solver), operations[index], &mut memory)).unwrap()
            });
            names.iter().map(|name| words(&memory, name).or_else(|| field(host.problems, name))).collect()
        },
    );
    assert!(memory.contact_gradients.iter().all(|gradient| gradient.offset != Vec3::ZERO));
}
