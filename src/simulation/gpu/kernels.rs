//! The kernel of each of a simulation's own stages, in shaders/simulation/, and what they are compiled for.

use std::sync::{Arc, OnceLock};

use minijinja::{Value, context};

use crate::{
    Error, Layout, Shape, Status,
    collision::{self, form::Form},
    contact,
    gpu::{
        self, Blueprint, Part, Recipe, Schema,
        device::Shader,
        host::{ChunkScheduler, OnDevice},
        stages::{Stages, constants},
    },
    range::{INFINITE, LARGEST},
    simulation::{
        broad, pair,
        scene::PLACES,
        setup::{self, Setup},
        simulator::State,
        stages::{Call, Command, Memory, Stage},
    },
    stages::BufferLayout,
    threads::Threads,
};

/// A scene on a device. Its parts are its own stages, collision and contact.
#[derive(Clone, Debug)]
pub(in crate::simulation) struct Kernels {
    collision: collision::gpu::Kernels,
    parts: Arc<Vec<u8>>,
}

impl Kernels {
    pub fn new(setup: &Setup) -> Self {
        let (shapes, query) = (&setup.scene.shapes, setup.scene.query());
        Self {
            collision: collision::gpu::Kernels {
                shapes: collision::gpu::pack(shapes),
                query,
                form: Form::of_any(shapes),
                indexed: false,
            },
            parts: Arc::new(setup.parts.iter().flat_map(setup::Part::to_bytes).collect()),
        }
    }

    pub fn commands(&self, setup: &Setup, call: Call) -> Vec<gpu::Command> {
        let lower = |command| match command {
            Command::Own(stage) => (0, gpu::Operation::Stage(kernel(stage, setup))),
            Command::Collision(operation) => (1, self.collision.lower(operation)),
            Command::Contact(operation) => (2, contact::gpu::lower(operation, setup.sizes)),
        };
        call.commands(setup).into_iter().map(lower).collect()
    }

    /// What can run these `calls`.
    pub fn blueprint(&self, setup: &Setup, layout: Layout, calls: &[Call]) -> Result<Blueprint, Error> {
        let (mut operations, mut of_collision, mut of_contact) = (Vec::new(), Vec::new(), Vec::new());
        for command in calls.iter().flat_map(|call| call.commands(setup)) {
            match command {
                Command::Own(stage) => operations.push(gpu::Operation::Stage(kernel(stage, setup))),
                Command::Collision(operation) => of_collision.push(operation),
                Command::Contact(operation) => of_contact.push(operation),
            }
        }
        let (scene, [[reach, share], [_, smoothed_share]]) =
            (&setup.scene, [false, true].map(|smoothed| setup.reach(smoothed)));
        let contact = Part {
            kappa: scene.contact_kappa,
            ..contact::gpu::part(&scene.step, setup.sizes, layout, &of_contact)?
        };
        let collision = Part { each: setup.pairs, ..self.collision.part(layout, &of_collision)? };
        let values = context! {
            prefix => "simulation",
            moving => scene.moving,
            shapes => setup.shapes(),
            pairs => setup.pairs,
            contacts => setup.sizes.contacts,
            places => PLACES,
            rounds => broad::ROUNDS,
            constants => constants(&[
                ("GRAVITY_X", scene.gravity.x),
                ("GRAVITY_Y", scene.gravity.y),
                ("GRAVITY_Z", scene.gravity.z),
                ("DEEPEST_GRIP", pair::DEEPEST_GRIP),
                ("GIVE", setup.give()),
                ("REACH", reach),
                ("REACH_SHARE", share),
                ("SMOOTHED_REACH_SHARE", smoothed_share),
                ("INFINITE", INFINITE),
                ("LARGEST", LARGEST),
                ("ROUGHEST", contact::ROUGHEST),
                ("SHORTEST_ROTATION", collision::SHORTEST_ROTATION),
                ("LONGEST_ROTATION", collision::LONGEST_ROTATION),
            ]),
            ..declared(setup)
        };
        let parts = vec![BufferLayout::new::<setup::Part>("parts", "simulation", 0)];
        let stages = Stages {
            shader: Shader::new("simulation/kernels.wgsl", values),
            buffers: Memory::layouts("simulation", setup),
            borrowed: [
                parts,
                collision::stages::Memory::layouts("collision"),
                contact::stages::Memory::layouts("contact", setup.sizes),
            ]
            .concat(),
            constant: Some(("parts", self.parts.clone())),
            shared: Vec::new(),
        };
        // These stages solve nothing, so any schema will do.
        let own = Recipe {
            schema: Schema::new(Shape::new(1, 0, 0)),
            layout: Layout::Thread,
            operations,
            stages: Some(stages),
        };
        Ok(Blueprint::new(vec![Part::new(own), collision, contact]))
    }
}

fn kernel(stage: Stage, setup: &Setup) -> gpu::Stage {
    let of_worlds = gpu::Stage::new;
    let of_bodies =
        |entry, buffers| gpu::Stage { each: setup.sizes.all_bodies(), ..of_worlds(entry, buffers) };
    let of_slots = |entry, buffers| gpu::Stage { each: setup.pairs, ..of_worlds(entry, buffers) };
    match stage {
        Stage::Bound => of_bodies("bound", "parts rigid_bodies bodies travels"),
        Stage::FindPairs { smoothed } => gpu::Stage {
            smoothed,
            ..of_worlds("find_pairs", "parts rigid_bodies travels slots world_outcomes")
        },
        Stage::Aim => of_slots("aim", "parts rigid_bodies slots poses paths"),
        Stage::Place => of_slots("place", "parts rigid_bodies slots poses paths"),
        Stage::Join => of_worlds("join", "rigid_bodies slots manifolds contacts world_outcomes"),
        Stage::Judge => of_worlds("judge", "slots outcomes manifolds world_outcomes"),
        Stage::JudgeGradients => of_worlds("judge_gradients", "slots outcomes pair_gradients world_outcomes"),
        Stage::Advance => of_bodies("advance", "rigid_bodies velocities world_outcomes"),
        Stage::Seed => of_bodies("seed", "rigid_gradients velocities velocity_cotangents"),
        Stage::SeedPairs => {
            of_slots("seed_pairs", "rigid_bodies slots manifolds contact_gradients manifold_cotangents")
        }
        Stage::PullBack => {
            of_bodies("pull_back", "rigid_bodies rigid_gradients velocities body_gradients world_outcomes")
        }
        Stage::PullBackPairs => of_worlds(
            "pull_back_pairs",
            "parts rigid_bodies rigid_gradients slots manifolds contact_gradients pair_gradients world_outcomes",
        ),
    }
}

/// The values in `declarations.wgsl`.
pub(super) fn declared(setup: &Setup) -> Value {
    context! { dt => format!("{:e}", setup.scene.step.dt), bodies => setup.sizes.all_bodies() }
}

/// What a simulator has on the device, once it has run there. Its buffers hold the pairs and solutions of the last step.
#[derive(Debug)]
pub(in crate::simulation) struct Resident {
    kernels: OnceLock<Kernels>,
    scheduler: ChunkScheduler,
}

impl Default for Resident {
    fn default() -> Self {
        Self { kernels: OnceLock::new(), scheduler: ChunkScheduler::new(Threads::Caller) }
    }
}

impl OnDevice for State {
    fn shape(&self) -> Shape {
        self.setup.sizes.shape()
    }

    fn commands(&self, layout: Layout) -> Result<(Blueprint, Vec<gpu::Command>), Error> {
        let kernels = self.resident.kernels.get_or_init(|| Kernels::new(&self.setup));
        Ok((kernels.blueprint(&self.setup, layout, &[self.call])?, kernels.commands(&self.setup, self.call)))
    }

    fn transfers(&self) -> [&'static str; 2] {
        match self.call {
            Call::Backward => ["rigid_bodies rigid_gradients", "world_outcomes rigid_gradients"],
            _ => ["rigid_bodies", "world_outcomes rigid_bodies"],
        }
    }

    fn status(&self, found: &Memory, world: usize) -> Status {
        let outcome = found.world_outcomes[world];
        if outcome.unsolved > 0 { outcome.status } else { Status::Solved }
    }

    fn scheduler(&self) -> Option<&ChunkScheduler> {
        Some(&self.resident.scheduler)
    }
}
