//! Each stage's shader against the host's version.

use glam::{Quat, Vec3};

use super::{
    ConvexShape, Host, Manifold, Path, Pose, Query,
    form::Form,
    gpu::{Kernels, pack},
    stages::{Call, Memory, Stage},
};
use crate::{
    Layout,
    gpu::{
        Blueprint,
        tests::stages::{compare, cpu, field, words},
    },
    stages::{Engine, Operation},
};

#[test]
fn each_stage_does_on_the_device_what_it_does_on_the_host() {
    let (shapes, count) =
        ([0.3, 0.5].map(|half| ConvexShape::cuboid(Vec3::new(half, 0.4, 0.2)).unwrap()), 24);
    let mut rng = fastrand::Rng::with_seed(3);
    let mut vector = || Vec3::new(rng.f32(), rng.f32(), rng.f32()) * 2.0 - 1.0;
    let mut memory = Memory::default();
    for _ in 0..count {
        let poses =
            [0, 1].map(|shape| Pose::new(shape, vector() * 0.7, Quat::from_scaled_axis(vector() * 2.0)));
        memory.poses.extend(poses);
        memory.paths.push(Path {
            ends: poses.map(|pose| Pose::new(pose.shape, vector() * 0.2 - pose.position, pose.rotation)),
            time: 1.0,
        });
        memory.manifold_cotangents.push(Manifold {
            separation: 1.0,
            normal: vector(),
            points: [vector(), vector()],
            ..Manifold::default()
        });
    }
    let (query, solver) = (Query::signed_distance().kappa(1e-2), cpu());
    let calls =
        [(Call::Query, true), (Call::Manifolds, false), (Call::Manifolds, true), (Call::Backward, true)];
    let operations =
        calls.into_iter().flat_map(|(call, smoothed)| call.operations(smoothed, Operation::Solve));
    let operations: Vec<_> = operations.chain([Operation::Stage(Stage::Sweep)]).collect();
    let kernels = Kernels { shapes: pack(&shapes), query, form: Form::of_any(&shapes), indexed: false };

    let mut host = Host::new(&shapes, query, None);
    host.pairs = 0..count;
    let commands = Blueprint::in_order(kernels.part(Layout::Auto, &operations).unwrap());
    compare(commands, count, "poses paths manifold_cotangents", |index, names| {
        index.inspect(|&index| {
            pollster::block_on(host.run(Engine::first(&solver), operations[index], &mut memory)).unwrap()
        });
        names
            .iter()
            .map(|name| words(&memory, name).or_else(|| field(&host.groups[0].problems, name)))
            .collect()
    });
    assert!(memory.paths.iter().filter(|path| path.time > 0.0 && path.time < 1.0).count() >= count / 4);
}
