//! Whole steps on the caller's device and buffers, in the manner of [`crate::gpu`].
//!
//! A [`Plan`] compiles one [`Scene`]. Bound once to [`Buffers`], it gives a [`Binding`], which
//! records steps that move the bodies in their buffer, and the backward pass of each.
//!
//! ```no_run
//! use wgqp::collision::{ConvexShape, Pose};
//! use wgqp::glam::{Quat, Vec3};
//! use wgqp::simulation::gpu::{Buffers, Plan, Role};
//! use wgqp::simulation::{RigidBody, Scene};
//!
//! let gpu = wgqp::gpu::Gpu::request()?;
//! let shapes = [ConvexShape::sphere(0.1)?, ConvexShape::half_space(Vec3::Z, 0.0)?];
//! let scene = Scene::new(&shapes, 1, wgqp::contact::Step::new(0.01)).kinematic_bodies(1).gravity(Vec3::Z * -9.81);
//! let plan = Plan::builder(&gpu, &scene, 1).build()?;
//! let (bodies, outcomes) = (plan.create_buffer(Role::Bodies)?, plan.create_buffer(Role::Outcomes)?);
//! let binding = plan.bind(&Buffers::new().with(Role::Bodies, bodies.slice(..)).with(Role::Outcomes, outcomes.slice(..)))?;
//!
//! let ball = RigidBody::new(Pose::new(0, Vec3::Z, Quat::IDENTITY), 1.0, Vec3::splat(0.004));
//! let ground = RigidBody::kinematic(Pose::new(1, Vec3::ZERO, Quat::IDENTITY));
//! gpu.queue().write_buffer(&bodies, 0, &[ball.to_bytes(), ground.to_bytes()].concat());
//!
//! let mut encoder = gpu.device().create_command_encoder(&Default::default());
//! (0..100).try_for_each(|_| binding.step(&mut encoder))?;
//! gpu.queue().submit([encoder.finish()]);
//! # Ok::<(), wgqp::Error>(())
//! ```

mod kernels;

pub(super) use kernels::{Kernels, Resident};

use super::{
    Scene,
    setup::Setup,
    stages::{Call, Memory},
};
use crate::{
    Error, Layout,
    gpu::{Blueprint, Gpu, Program, Recorder, generic, roles, stages::declarations},
};

/// The shapes and [pipelines](generic::Plan) for up to `capacity` worlds of one [`Scene`].
pub type Plan = generic::Plan<Simulation>;
/// Collects the choices for a [`Plan`].
pub type PlanBuilder = generic::PlanBuilder<Simulation>;
/// A [`Plan`] [bound](generic::Binding) to the caller's [`Buffers`]. Each step starts from the one before. A world with
/// a body that names no shape is `InvalidInput`.
pub type Binding = generic::Binding<Simulation>;
/// The caller's [buffers](generic::Buffers), each for a [`Role`].
pub type Buffers<'a> = generic::Buffers<'a, Role>;

roles! {
    /// What a buffer is for. [`Plan::declarations`] has the WGSL structs.
    ///
    /// Body `i` of world `w` is at `w * BODIES + i`.
    pub enum Role {
        /// A [`RigidBody`](super::RigidBody) for each body, which `step` and `relax` move.
        Bodies = "rigid_bodies",
        /// What every call writes: an [`Outcome`](super::Outcome) for each world.
        Outcomes = "world_outcomes",
        /// A [`RigidGradient`](super::RigidGradient) for each body, which `backward` takes back by a step.
        BodyGradients = "rigid_gradients",
    }
}

/// What a [`Plan`] does.
#[derive(Clone, Debug)]
pub struct Simulation {
    /// Or why the scene cannot be used.
    checked: Result<(Setup, Kernels), Error>,
    gradients: bool,
}

impl Simulation {
    fn checked(&self) -> Result<&(Setup, Kernels), Error> {
        self.checked.as_ref().map_err(Error::clone)
    }
}

impl Program for Simulation {
    type Role = Role;

    fn needs(&self) -> Vec<Role> {
        vec![Role::Bodies, Role::Outcomes]
    }

    fn blueprint(&self, layout: Layout) -> Result<Blueprint, Error> {
        let (setup, kernels) = self.checked()?;
        kernels.blueprint(
            setup,
            layout,
            if self.gradients { &[Call::Step, Call::Relax, Call::Backward] } else { &[Call::Step] },
        )
    }
}

impl PlanBuilder {
    /// Whether `relax` and `backward` can be recorded. Default: no.
    pub fn gradients(self, gradients: bool) -> Self {
        self.change(|plan| plan.gradients = gradients)
    }
}

impl Plan {
    /// Starts a plan for up to `capacity` worlds.
    pub fn builder(gpu: &Gpu, scene: &Scene, capacity: usize) -> PlanBuilder {
        let checked = Setup::new(scene).map(|setup| (setup.clone(), Kernels::new(&setup)));
        PlanBuilder::new(gpu, Simulation { checked, gradients: false }, capacity)
    }

    /// The WGSL structs `PREFIX_RigidBody`, `PREFIX_RigidGradient` and `PREFIX_Outcome`, and constants such as
    /// `PREFIX_BODIES` and `PREFIX_SOLVED`, to put in front of the caller's own shader. The fields of a `pose` and of a
    /// `size` are written out.
    ///
    /// # Errors
    /// A `prefix` that is not a WGSL name.
    pub fn declarations(&self, prefix: &str) -> Result<String, Error> {
        let (setup, _) = self.program.checked()?;
        declarations::<Role>(
            "simulation/declarations.wgsl",
            prefix,
            &Memory::layouts(prefix, setup),
            kernels::declared(setup),
        )
    }
}

impl Binding {
    /// Records [`Simulator::step`](super::Simulator::step).
    pub fn step(&self, recorder: &mut impl Recorder) -> Result<(), Error> {
        self.call(Call::Step, recorder)
    }

    /// Records [`Simulator::relax`](super::Simulator::relax).
    ///
    /// # Errors
    /// A plan without gradients.
    pub fn relax(&self, recorder: &mut impl Recorder) -> Result<(), Error> {
        self.call(Call::Relax, recorder)
    }

    /// Records [`Simulator::backward`](super::Simulator::backward). The bodies must be those that the
    /// step started from, so keep a copy of each step's. They stay as they are.
    ///
    /// # Errors
    /// A plan without gradients, or a buffer of gradients that was not bound.
    pub fn backward(&self, recorder: &mut impl Recorder) -> Result<(), Error> {
        self.call(Call::Backward, recorder)
    }

    fn call(&self, call: Call, recorder: &mut impl Recorder) -> Result<(), Error> {
        let (setup, kernels) = self.plan.program.checked()?;
        self.record(&kernels.commands(setup, call), recorder)
    }
}
