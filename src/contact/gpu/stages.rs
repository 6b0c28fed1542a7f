//! A step as the solver's operations, and the kernels of shaders/contact/ between them.

use minijinja::{Value, context};

use super::{
    Role,
    records::{BODY_SUM_BYTES, CONTACT_SUM_BYTES, FIXED},
};
use crate::{
    Array, Error, Layout,
    contact::{Step, cone, mover, sizes::Sizes, sliding, world::OFF},
    gpu::{
        self, Operation, Recipe, Schema, Table,
        device::{BufferRanges, Shader},
        stage,
        stages::{Stages, constants},
    },
    range::LARGEST,
};

const MOST_KINEMATIC: usize = 512;

const ASSEMBLE: Operation = stage("assemble", "bodies contacts outcomes compliances problems");
const CORRECT: Operation = stage("correct_solved", "bodies contacts outcomes solutions problems");
const FINISH: Operation = stage("finish", "bodies contacts outcomes solutions velocities impulses");
const BEGIN_RELAXING: Operation = stage("begin_relaxing", "bodies contacts outcomes problems tape");
const ACCEPT: Operation = stage("accept", "bodies contacts outcomes solutions");
const CORRECT_RELAXED: Operation = stage("correct_relaxed", "bodies contacts outcomes relaxed problems tape");
const FINISH_RELAXED: Operation =
    stage("finish_relaxed", "bodies contacts outcomes relaxed velocities impulses");
const SEED: Operation =
    stage("seed", "bodies contacts outcomes relaxed velocity_cotangents impulse_cotangents sums cotangents");
const PULL_BACK: Operation = stage("pull_back", "bodies contacts outcomes relaxed gradients sums");
const SEED_EARLIER: Operation =
    stage("seed_earlier", "bodies contacts outcomes tape problems relaxed sums cotangents");
const DELIVER: Operation = stage(
    "deliver",
    "bodies contacts outcomes sums body_gradients contact_gradients mass_gradients surface_gradients",
);

/// Takes up a step whose solutions have been put in their buffer.
pub(super) const RESUME: [Operation; 2] = [ASSEMBLE, FINISH];

/// The operations of each call.
#[derive(Clone, Debug)]
pub(super) struct Calls {
    pub solve: Vec<Operation>,
    pub solve_warm: Vec<Operation>,
    pub relax: Vec<Operation>,
    pub backward: Vec<Operation>,
}

impl Calls {
    pub fn new(passes: usize) -> Self {
        use Operation::{Backward, Relax, Solve, SolveWarm};
        let later = |pass: &[Operation]| pass.repeat(passes.saturating_sub(1));
        let solve = |first| [vec![ASSEMBLE, first], later(&[CORRECT, SolveWarm]), vec![FINISH]].concat();
        let relaxing = [
            if passes == 0 {
                vec![BEGIN_RELAXING, ACCEPT, Relax]
            } else {
                vec![BEGIN_RELAXING, SolveWarm, ACCEPT, Relax]
            },
            later(&[CORRECT_RELAXED, SolveWarm, ACCEPT, Relax]),
        ];
        let returning = [vec![SEED, Backward, PULL_BACK], later(&[SEED_EARLIER, Backward, PULL_BACK])];
        Self {
            solve: solve(Solve),
            solve_warm: solve(SolveWarm),
            relax: [relaxing.concat(), vec![FINISH_RELAXED]].concat(),
            backward: [relaxing.concat(), returning.concat(), vec![DELIVER]].concat(),
        }
    }
}

/// The problems of worlds of these sizes, if the GPU takes them.
pub(super) fn schema(step: &Step, sizes: Sizes) -> Result<Schema, Error> {
    for (name, count) in [("bodies", sizes.bodies), ("contacts", sizes.contacts)] {
        if count == 0 {
            return Err(Error::invalid(name, "a world needs room for at least one"));
        }
    }
    Error::at_most("kinematic bodies for the GPU", sizes.kinematic, MOST_KINEMATIC)?;
    let schema = Schema::new(sizes.shape())
        .with(step.penalty.map(|_| Array::rho).as_slice())
        .shared(&[Array::Q, Array::rho]);
    schema.check()?;
    let soft: &[Array] = if sizes.compliant && sizes.round { &[Array::compliance_G] } else { &[] };
    Ok(schema.with(soft).cones(&sizes.cones()).gradients(&[Array::q, Array::h]))
}

/// The step has been checked.
pub(super) fn recipe(
    step: &Step,
    sizes: Sizes,
    layout: Layout,
    operations: Vec<Operation>,
) -> Result<Recipe, Error> {
    let mut recipe = Recipe { schema: schema(step, sizes)?, layout, operations, stages: None };
    let axes = step.axes().into_iter().map(|axis| format!("{:e}, {:e}, {:e}", axis.x, axis.y, axis.z));
    let values = context! {
        prefix => "contact",
        axes => axes.collect::<Value>(),
        round => sizes.round,
        compliant => sizes.compliant,
        passes => step.passes,
        relaxed_words => recipe.table(gpu::Role::Relaxed).stride,
        constants => constants(&[
            ("OFF", OFF),
            ("LARGEST", LARGEST),
            ("LIGHTEST", mover::LIGHTEST),
            ("LEAST_PIVOT", mover::LEAST_PIVOT),
            ("PIVOT_SHARE", mover::PIVOT_SHARE),
            ("ROUGHEST", cone::ROUGHEST),
            ("STICKING", cone::sticking(step)),
            ("NO_DIRECTION", cone::NO_DIRECTION),
            ("ALONG_NORMAL", cone::ALONG_NORMAL),
            ("NEAR_X", cone::NEAR_X),
            ("MOST_CORRECTED", sliding::MOST_CORRECTED),
            ("LEAST_WIDTH", sliding::LEAST_WIDTH),
            ("RELATIVE_WIDTH", sliding::RELATIVE_WIDTH),
            ("FAR_BEHIND", sliding::FAR_BEHIND),
        ]),
        ..declared(sizes)
    };
    let mut shared = vec![(Array::Q, sizes.identity())];
    shared.extend(step.penalty.map(|rho| (Array::rho, vec![rho; sizes.rows()])));
    recipe.stages = Some(Stages {
        shader: Shader::new("contact/kernels.wgsl", values),
        names: Role::ALL.iter().map(|role| role.name()).chain(["sums", "tape"]).collect(),
        constants: BufferRanges::default(),
        shared,
    });
    Ok(recipe)
}

/// The `Parameters` of shaders/contact/kernels.wgsl.
pub(super) fn parameters(step: &Step) -> [f32; 4] {
    [step.dt, 0.0, 0.0, 0.0]
}

/// The buffers that the recipe's stages use, and that a caller need not give.
pub(super) fn scratch(step: &Step, sizes: Sizes, recipe: &Recipe) -> Vec<(&'static str, Table)> {
    let mut scratch = Vec::new();
    if !sizes.compliant {
        scratch.push((Role::Compliances.name(), Table::once(size_of::<f32>())));
    }
    if recipe.operations.contains(&BEGIN_RELAXING) {
        // As shaders/contact/relax.wgsl lays it out.
        let pass = sizes.rows() + recipe.table(gpu::Role::Relaxed).stride;
        scratch.push(("tape", Table::each(size_of::<f32>() * (1 + step.passes.saturating_sub(1) * pass))));
    }
    if recipe.operations.contains(&DELIVER) {
        let bytes = BODY_SUM_BYTES * (sizes.bodies + sizes.kinematic) + CONTACT_SUM_BYTES * sizes.contacts;
        scratch.push(("sums", Table::each(bytes)));
        scratch.extend(
            [Role::MassGradients, Role::SurfaceGradients].map(|role| (role.name(), role.table(sizes))),
        );
    }
    scratch
}

/// The values in `declarations.wgsl`, but for `dt`.
pub(super) fn declared(Sizes { bodies, kinematic, contacts, .. }: Sizes) -> Value {
    context! { bodies => bodies + kinematic, kinematic, contacts, fixed => FIXED }
}
