//! A step as the solver's operations, and the kernels of shaders/contact/ between them.

use minijinja::{Value, context};

use super::{Role, records::FIXED};
use crate::{
    Array, Error, Layout,
    contact::{Step, model, problems::Sizes, world::OFF},
    gpu::{
        Operation, Recipe, Schema, Stage,
        device::{Shader, Slots},
        stages::{Stages, constants},
    },
};

const ASSEMBLE: Stage = Stage { entry: "assemble", buffers: &["bodies", "contacts", "outcomes", "problems"] };
const FINISH: Stage = Stage {
    entry: "finish",
    buffers: &["bodies", "contacts", "outcomes", "solutions", "velocities", "impulses"],
};
const SEED: Stage = Stage {
    entry: "seed",
    buffers: &["bodies", "contacts", "outcomes", "velocity_cotangents", "impulse_cotangents", "cotangents"],
};
const PULL_BACK_CONTACTS: Stage = Stage {
    entry: "pull_back_contacts",
    buffers: &[
        "bodies",
        "contacts",
        "outcomes",
        "impulse_cotangents",
        "relaxed",
        "gradients",
        "contact_gradients",
    ],
};
const PULL_BACK_BODIES: Stage = Stage {
    entry: "pull_back_bodies",
    buffers: &["bodies", "contacts", "outcomes", "velocity_cotangents", "gradients", "body_gradients"],
};

pub(super) const SOLVE: &[Operation] =
    &[Operation::Stage(&ASSEMBLE), Operation::Solve, Operation::Stage(&FINISH)];
pub(super) const SOLVE_WARM: &[Operation] =
    &[Operation::Stage(&ASSEMBLE), Operation::SolveWarm, Operation::Stage(&FINISH)];
pub(super) const BACKWARD: &[Operation] = &[
    Operation::Stage(&SEED),
    Operation::Relax,
    Operation::Backward,
    Operation::Stage(&PULL_BACK_CONTACTS),
    Operation::Stage(&PULL_BACK_BODIES),
];

pub(super) fn recipe(
    step: &Step,
    sizes: Sizes,
    layout: Layout,
    operations: Vec<Operation>,
) -> Result<Recipe, Error> {
    step.check()?;
    for (name, count) in [("bodies", sizes.bodies), ("contacts", sizes.contacts)] {
        if count == 0 {
            return Err(Error::invalid(name, "a world needs room for at least one"));
        }
    }
    let derivatives = operations.contains(&Operation::Backward);
    let schema = Schema::new(sizes.shape()).elastic(step.penalty.is_some()).shared(&[Array::Q, Array::rho]);
    let schema = schema.gradients(if derivatives { &[Array::q, Array::h] } else { &[] });
    schema.check()?;

    let sides =
        step.side_directions().into_iter().map(|side| vec![format!("{:e}", side.x), format!("{:e}", side.y)]);
    let values = context! {
        prefix => "contact",
        derivatives,
        sides => sides.collect::<Value>(),
        constants => constants(&[
            ("OFF", OFF),
            ("LARGEST", model::LARGEST),
            ("LIGHTEST", model::LIGHTEST),
            ("LEAST_PIVOT", model::LEAST_PIVOT),
            ("PIVOT_SHARE", model::PIVOT_SHARE),
            ("ROUGHEST", model::ROUGHEST),
            ("STICKING", model::STICKING),
            ("NO_DIRECTION", model::NO_DIRECTION),
            ("ALONG_NORMAL", model::ALONG_NORMAL),
            ("NEAR_X", model::NEAR_X),
        ]),
        ..declared(step, sizes)
    };
    let mut shared = vec![(Array::Q, sizes.identity())];
    shared.extend(step.penalty.map(|rho| (Array::rho, vec![rho; sizes.rows()])));
    let stages = Stages {
        shader: Shader::new("contact/kernels.wgsl", values),
        names: Role::ALL.iter().map(|role| role.name()).collect(),
        constants: Slots::default(),
        shared,
    };
    Ok(Recipe { schema, layout, operations, stages: Some(stages) })
}

/// The values in `declarations.wgsl`.
pub(super) fn declared(step: &Step, Sizes { bodies, contacts, .. }: Sizes) -> Value {
    context! { dt => format!("{:e}", step.dt), bodies, contacts, fixed => FIXED }
}
