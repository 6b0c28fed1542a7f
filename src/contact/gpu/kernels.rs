//! The kernel of each stage, in shaders/contact/, and what they are compiled for.

use minijinja::{Value, context};

use crate::{
    Array, Error, Layout, Shape, Solver, Status,
    contact::{
        Sizes, Step,
        calls::{Kind, Request},
        cone, model, mover, sliding,
        stages::{Memory, Stage},
        world::OFF,
    },
    gpu::{
        self, Blueprint, Command, Part, Recipe, Schema,
        device::Shader,
        stages::{Stages, constants},
    },
    range::LARGEST,
    stages::{BufferLayout, Operation},
};

const MOST_KINEMATIC: usize = 512;

pub(crate) fn lower(operation: Operation<Stage>, sizes: Sizes) -> gpu::Operation {
    let named = gpu::Stage::new;
    gpu::Operation::of(operation, |stage| match stage {
        Stage::Check => named("check", "bodies contacts outcomes"),
        Stage::Assemble => {
            gpu::Stage { each: sizes.contacts, ..named("assemble", "bodies contacts outcomes problems") }
        }
        Stage::Resume => named("resume", "kept_status kept_x kept_z solutions"),
        Stage::Correct => named("correct_solved", "bodies contacts outcomes solutions problems"),
        Stage::Finish => named("finish", "bodies contacts outcomes solutions velocities impulses"),
        Stage::Keep => named("keep_solutions", "kept_x kept_z solutions"),
        Stage::KeepRelaxed => named("keep_relaxed", "kept_x kept_z relaxed"),
        Stage::BeginRelaxing => named("begin_relaxing", "bodies contacts outcomes problems tape"),
        Stage::Accept => named("accept", "outcomes solutions"),
        Stage::CorrectRelaxed => named("correct_relaxed", "bodies contacts outcomes relaxed problems tape"),
        Stage::FinishRelaxed => {
            named("finish_relaxed", "bodies contacts outcomes relaxed velocities impulses")
        }
        Stage::Seed => {
            named("seed", "outcomes relaxed velocity_cotangents impulse_cotangents body_sums contact_sums")
        }
        Stage::WriteCotangents => {
            named("write_cotangents", "bodies contacts outcomes body_sums contact_sums cotangents")
        }
        Stage::PullBack => {
            named("pull_back", "bodies contacts outcomes relaxed gradients body_sums contact_sums")
        }
        Stage::SeedEarlier => {
            named("seed_earlier", "bodies contacts outcomes tape problems relaxed body_sums contact_sums")
        }
        Stage::Deliver => named(
            "deliver",
            "bodies contacts outcomes body_sums contact_sums body_gradients contact_gradients",
        ),
    })
}

/// The problems of worlds of these sizes, if the GPU takes them.
fn schema(step: &Step, sizes: Sizes) -> Result<Schema, Error> {
    for (name, count) in [("bodies", sizes.bodies), ("contacts", sizes.contacts)] {
        if count == 0 {
            return Err(Error::invalid(name, "a world needs room for at least one"));
        }
    }
    Error::at_most("kinematic bodies for the GPU", sizes.kinematic, MOST_KINEMATIC)?;
    let mut schema = Schema::new(sizes.shape())
        .with(step.penalty.map(|_| Array::rho).as_slice())
        .shared(&[Array::Q, Array::rho]);
    schema.check()?;
    // Each of a row's two bodies lies across two groups of four variables.
    schema.row_quads = 4 + usize::from(sizes.has_springs());
    let soft: &[Array] = if sizes.compliant && sizes.round { &[Array::compliance_G] } else { &[] };
    Ok(schema.with(soft).cones(&sizes.cones()).gradients(&[Array::q, Array::h]))
}

/// The GPU compiles for each shape, so there the contacts of so many worlds are padded to a power of two, or as near as fits.
pub(in crate::contact) fn padded(step: &Step, sizes: Sizes, solver: &Solver, count: usize) -> Sizes {
    let most =
        if solver.host_for(sizes.shape(), count).is_some() { sizes.contacts.next_power_of_two() } else { 0 };
    let mut roomier = (sizes.contacts..=most).rev().map(|contacts| Sizes { contacts, ..sizes });
    roomier.find(|&sizes| schema(step, sizes).is_ok()).unwrap_or(sizes)
}

/// The part that can run these `operations`.
pub(crate) fn part(
    step: &Step,
    sizes: Sizes,
    layout: Layout,
    operations: &[Operation<Stage>],
) -> Result<Part, Error> {
    step.check()?;
    let operations = operations.iter().map(|&operation| lower(operation, sizes)).collect();
    let mut recipe = Recipe { schema: schema(step, sizes)?, layout, operations, stages: None };
    let relaxed_words = recipe.table(gpu::Role::Relaxed).stride;
    let axes = step.axes().into_iter().map(|axis| format!("{:e}, {:e}, {:e}", axis.x, axis.y, axis.z));
    let values = context! {
        prefix => "contact",
        axes => axes.collect::<Value>(),
        round => sizes.round,
        compliant => sizes.compliant,
        passes => step.passes,
        relaxed_words,
        freedoms => mover::Mover::VARIABLES,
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
            ("LEAST_SPEED", model::LEAST_SPEED),
            ("RELATIVE_WIDTH", sliding::RELATIVE_WIDTH),
            ("FAR_BEHIND", sliding::FAR_BEHIND),
        ]),
        ..declared(sizes)
    };
    let mut shared = vec![(Array::Q, sizes.identity())];
    shared.extend(step.penalty.map(|rho| (Array::rho, vec![rho; sizes.rows()])));
    // As shaders/contact/relax.wgsl lays it out.
    let tape = BufferLayout::new::<f32>(
        "tape",
        "",
        1 + step.passes.saturating_sub(1) * (sizes.rows() + relaxed_words),
    );
    let buffers = Memory::layouts("contact", sizes).into_iter().chain([tape]).collect();
    let shader = Shader::new("contact/kernels.wgsl", values);
    recipe.stages = Some(Stages { shader, buffers, borrowed: Vec::new(), constant: None, shared });
    Ok(Part { settings: step.settings, parameters: [step.dt, 0.0, 0.0, 0.0], ..Part::new(recipe) })
}

/// The values in `declarations.wgsl`, but for `dt`.
pub(super) fn declared(sizes: Sizes) -> Value {
    context! { bodies => sizes.all_bodies(), kinematic => sizes.kinematic, contacts => sizes.contacts }
}

impl gpu::host::OnDevice for Request<'_> {
    fn shape(&self) -> Shape {
        self.sizes.shape()
    }

    fn commands(&self, layout: Layout) -> Result<(Blueprint, Vec<Command>), Error> {
        Ok(Blueprint::in_order(Part {
            kappa: self.kappa,
            ..part(self.step, self.sizes, layout, &self.operations())?
        }))
    }

    fn transfers(&self) -> [&'static str; 2] {
        const MOTION: &str = "outcomes velocities impulses kept_x kept_z";
        match self.kind {
            Kind::Solve => ["bodies contacts", MOTION],
            Kind::SolveWarm | Kind::Relax => ["bodies contacts kept_status kept_x kept_z", MOTION],
            Kind::Backward => [
                "bodies contacts kept_status kept_x kept_z velocity_cotangents impulse_cotangents",
                "outcomes body_gradients contact_gradients",
            ],
        }
    }

    fn status(&self, found: &Memory, world: usize) -> Status {
        found.outcomes[world].status.max(found.outcomes[world].gradient_status)
    }
}
