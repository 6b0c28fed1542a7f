//! The kernels of shaders/simulation/, which go between collision's and contact's, and the buffers that they share.

use minijinja::{Value, context};

use super::Role;
use crate::{
    Layout, Shape, collision, contact,
    gpu::{
        Operation, Recipe, Schema,
        device::{BufferRanges, Shader},
        stage,
        stages::{Stages, constants},
    },
    range::{INFINITE, LARGEST},
    simulation::{Scene, scene::PLACES},
};

pub(super) const POSE: Operation = stage("pose", "bodies poses pairs contact_bodies");
pub(super) const JOIN: Operation = stage("join", "bodies manifolds contacts");
pub(super) const ADVANCE: Operation =
    stage("advance", "bodies outcomes manifolds velocities contact_outcomes");
pub(super) const SEED: Operation = stage("seed", "body_gradients velocities velocity_cotangents");
pub(super) const SEED_PAIRS: Operation =
    stage("seed_pairs", "contact_gradients surface_gradients manifold_cotangents");
pub(super) const JUDGE: Operation = stage("judge", "outcomes contact_outcomes pair_gradients");
pub(super) const PULL_BACK: Operation = stage(
    "pull_back",
    "bodies outcomes body_gradients velocities motion_gradients mass_gradients contact_gradients pair_gradients",
);

/// Collision's buffers, by their names in the shaders. The last two are for gradients.
pub(super) const OF_COLLISION: [(&str, collision::gpu::Role); 5] = {
    use collision::gpu::Role::*;
    [
        ("poses", Poses),
        ("pairs", Pairs),
        ("manifolds", Manifolds),
        ("manifold_cotangents", ManifoldCotangents),
        ("pair_gradients", PairGradients),
    ]
};

/// The same for contact. The last six are for gradients.
pub(super) const OF_CONTACT: [(&str, contact::gpu::Role); 11] = {
    use contact::gpu::Role::*;
    [
        ("contact_bodies", Bodies),
        ("contacts", Contacts),
        ("velocities", Velocities),
        ("impulses", Impulses),
        ("contact_outcomes", Outcomes),
        ("velocity_cotangents", VelocityCotangents),
        ("impulse_cotangents", ImpulseCotangents),
        ("motion_gradients", BodyGradients),
        ("contact_gradients", ContactGradients),
        ("mass_gradients", MassGradients),
        ("surface_gradients", SurfaceGradients),
    ]
};

/// `borrowed` is collision's declarations and contact's.
pub(super) fn recipe(scene: &Scene, gradients: bool, borrowed: String) -> Recipe {
    let values = context! {
        prefix => "simulation",
        borrowed,
        moving => scene.moving,
        places => PLACES,
        pairs => scene.pairs().iter().map(|[other, body]| format!("{other}, {body}")).collect::<Value>(),
        constants => constants(&[
            ("GRAVITY_X", scene.gravity.x),
            ("GRAVITY_Y", scene.gravity.y),
            ("GRAVITY_Z", scene.gravity.z),
            ("REACH", scene.reach.min(INFINITE)),
            ("INFINITE", INFINITE),
            ("LARGEST", LARGEST),
        ]),
        ..declared(scene)
    };
    let own = Role::ALL.iter().map(|role| role.name());
    let stages = Stages {
        shader: Shader::new("simulation/kernels.wgsl", values),
        names: own
            .chain(OF_COLLISION.map(|(name, _)| name))
            .chain(OF_CONTACT.map(|(name, _)| name))
            .collect(),
        constants: BufferRanges::default(),
        shared: Vec::new(),
    };
    let backward: &[Operation] = if gradients { &[SEED, SEED_PAIRS, JUDGE, PULL_BACK] } else { &[] };
    let operations = [&[POSE, JOIN, ADVANCE], backward].concat();
    // These stages solve nothing, so any schema will do.
    Recipe {
        schema: Schema::new(Shape::new(1, 0, 0)),
        layout: Layout::Thread,
        operations,
        stages: Some(stages),
    }
}

/// The values in `declarations.wgsl`.
pub(super) fn declared(scene: &Scene) -> Value {
    context! { dt => format!("{:e}", scene.step.dt), bodies => scene.bodies() }
}
