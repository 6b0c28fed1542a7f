//! The contact step on the caller's device and buffers, in the manner of [`crate::gpu`].
//!
//! A [`Plan`] compiles one [`Step`] for worlds with room for so many bodies and
//! contacts. Bound once to [`Buffers`], it gives a [`Binding`], which records the step and its
//! backward pass. `examples/simulator` finds contacts and moves bodies in its own shader around it.
//!
//! ```
//! use wgqp::contact::gpu::{Buffers, Plan, Role};
//! use wgqp::contact::{Body, Contact, Step};
//! use wgqp::glam::{Mat3, Vec3};
//!
//! let gpu = wgqp::gpu::Gpu::request()?;
//! let plan = Plan::builder(&gpu, Step::new(0.01), 1).bodies(1).contacts(1).build()?;
//! let roles = [Role::Bodies, Role::Contacts, Role::Velocities, Role::Impulses, Role::Outcomes];
//! let created = roles.iter().map(|&role| plan.create_buffer(role)).collect::<Result<Vec<_>, _>>()?;
//! let slices = roles.into_iter().zip(created.iter().map(|buffer| buffer.slice(..)));
//! let binding = plan.bind(&slices.fold(Buffers::new(), |all, (role, slice)| all.with(role, slice)))?;
//!
//! // A shader that starts with `plan.declarations("contact")?` could write these instead.
//! let body = Body::new(1.0, Mat3::IDENTITY, Vec3::ZERO).velocity(-Vec3::Z, Vec3::ZERO);
//! gpu.queue().write_buffer(&created[0], 0, &body.to_bytes());
//! gpu.queue().write_buffer(&created[1], 0, &Contact::new(0, Vec3::ZERO, Vec3::Z).to_bytes());
//!
//! let mut encoder = gpu.device().create_command_encoder(&Default::default());
//! binding.solve_warm(&mut encoder)?;
//! gpu.queue().submit([encoder.finish()]);
//! # Ok::<(), wgqp::Error>(())
//! ```

mod kernels;

pub(super) use kernels::padded;
pub(crate) use kernels::{lower, part};
use minijinja::context;

pub use super::stages::{BodyGradient, ContactGradient, Outcome};
use super::{
    Sizes, Step,
    stages::{Calls, Memory, Stage},
};
use crate::{
    Error, Kappa, Layout,
    gpu::{Blueprint, Gpu, Program, Recorder, generic, roles, stages::declarations},
    stages::Operation,
};

/// The [pipelines](generic::Plan) for one [`Step`] of up to `capacity` worlds.
pub type Plan = generic::Plan<Steps>;
/// Collects the choices for a [`Plan`].
pub type PlanBuilder = generic::PlanBuilder<Steps>;
/// A [`Plan`] [bound](generic::Binding) to the caller's [`Buffers`]. A world with a contact that names no body, or one
/// body twice, is `InvalidInput`.
pub type Binding = generic::Binding<Steps>;
/// The caller's [buffers](generic::Buffers), each for a [`Role`].
pub type Buffers<'a> = generic::Buffers<'a, Role>;

roles! {
    /// What a buffer is for. [`Plan::declarations`] has the WGSL structs.
    ///
    /// Body `i` of world `w` is at `w * BODIES + i`, and its contact `i` at `w * CONTACTS + i`. A `vec3f`
    /// takes 16 bytes, as a [`glam::Vec3A`] does.
    pub enum Role {
        /// A `Body` for each body. Never written.
        Bodies = "bodies",
        /// A `Contact` for each contact, with a gap of `OFF` in those that a world does not use. Never written.
        Contacts = "contacts",
        /// What `solve` and `relax` write: a `Spatial` for each body.
        Velocities = "velocities",
        /// What `solve` and `relax` write: a `vec3f` for each contact.
        Impulses = "impulses",
        /// What `solve`, `relax` and `backward` write: an [`Outcome`] for each world.
        Outcomes = "outcomes",
        /// An input of `backward`: a `Spatial` for each body.
        VelocityCotangents = "velocity_cotangents",
        /// An input of `backward`: a `vec3f` for each contact.
        ImpulseCotangents = "impulse_cotangents",
        /// What `backward` writes: a [`BodyGradient`] for each body.
        BodyGradients = "body_gradients",
        /// What `backward` writes: a [`ContactGradient`] for each contact.
        ContactGradients = "contact_gradients",
        /// One `u32`: the number of worlds, where the GPU decides it. It is clamped to the capacity.
        Count = "count",
    }
}

/// What a [`Plan`] does.
#[derive(Clone, Debug)]
pub struct Steps {
    step: Step,
    sizes: Sizes,
    gradients: bool,
}

impl Program for Steps {
    type Role = Role;

    fn needs(&self) -> Vec<Role> {
        vec![Role::Bodies, Role::Contacts, Role::Outcomes, Role::Velocities, Role::Impulses]
    }

    fn blueprint(&self, layout: Layout) -> Result<Blueprint, Error> {
        self.step.check()?;
        let calls = Calls(self.step.passes);
        let mut operations =
            [&Calls::POSE[..], &[Operation::SolveWarm], &calls.solve(Operation::Solve)].concat();
        operations.extend([calls.relax(), calls.backward()].concat().into_iter().filter(|_| self.gradients));
        part(&self.step, self.sizes, layout, &operations).map(Blueprint::counted)
    }
}

impl PlanBuilder {
    /// The bodies in every world, from 1 to 21. Default: 1.
    pub fn bodies(self, bodies: usize) -> Self {
        self.change(|plan| plan.sizes.bodies = bodies)
    }

    /// The kinematic bodies in every world, up to 512. They come after its other [`bodies`](Self::bodies), in
    /// every buffer and in the contacts' indices, and `PREFIX_BODIES` counts both. Default: 0.
    pub fn kinematic_bodies(self, kinematic: usize) -> Self {
        self.change(|plan| plan.sizes.kinematic = kinematic)
    }

    /// The most contacts in a world: at least 1, and at most 4,096 with all their rows. Default: 4.
    pub fn contacts(self, contacts: usize) -> Self {
        self.change(|plan| plan.sizes.contacts = contacts)
    }

    /// Whether contacts may have a compliance. With pyramids each contact then takes a variable, of the 128 that a
    /// world may have, and each body takes six. Default: no, and one that has is `InvalidInput`.
    pub fn compliance(self, compliant: bool) -> Self {
        self.change(|plan| plan.sizes.compliant = compliant)
    }

    /// Whether `relax` and `backward` can be recorded. Default: no.
    pub fn gradients(self, gradients: bool) -> Self {
        self.change(|plan| plan.gradients = gradients)
    }
}

impl Plan {
    /// Starts a plan for up to `capacity` worlds.
    pub fn builder(gpu: &Gpu, step: Step, capacity: usize) -> PlanBuilder {
        PlanBuilder::new(
            gpu,
            Steps { step, sizes: Sizes { contacts: 4, ..Sizes::least(&step) }, gradients: false },
            capacity,
        )
    }

    /// The WGSL structs such as `PREFIX_Body` and `PREFIX_Contact`, and constants such as `PREFIX_DT`,
    /// `PREFIX_OFF` and `PREFIX_SOLVED`, to put in front of the caller's own shader.
    ///
    /// # Errors
    /// A `prefix` that is not a WGSL name.
    pub fn declarations(&self, prefix: &str) -> Result<String, Error> {
        let Steps { step, sizes, .. } = self.program;
        let values = context! { dt => format!("{:e}", step.dt), ..kernels::declared(sizes) };
        declarations::<Role>("contact/declarations.wgsl", prefix, &Memory::layouts(prefix, sizes), values)
    }
}

impl Binding {
    /// The barrier parameter that [`relax`](Self::relax) and [`backward`](Self::backward) relax to. Default: 0,
    /// for unsmoothed gradients.
    ///
    /// # Errors
    /// [`Error::Invalid`] if it is negative or not finite.
    pub fn set_kappa(&mut self, kappa: impl Into<Kappa>) -> Result<(), Error> {
        self.only().set_kappa(kappa)
    }

    /// Records a step from a cold start: bodies and contacts to velocities, impulses and outcomes.
    pub fn solve(&self, recorder: &mut impl Recorder) -> Result<(), Error> {
        self.call(|calls| [Calls::POSE.into(), calls.solve(Operation::Solve)], recorder)
    }

    /// [`solve`](Self::solve), starting from this binding's last step, or cold if it has taken none.
    pub fn solve_warm(&self, recorder: &mut impl Recorder) -> Result<(), Error> {
        self.call(|calls| [Calls::POSE.into(), calls.solve(Operation::SolveWarm)], recorder)
    }

    /// Records the last step relaxed to kappa, as [`Step::relax`] gives it. Its velocities and impulses replace the
    /// step's, and its status is each outcome's `gradient_status`. The step's bodies, contacts and outcomes must still be
    /// in their buffers.
    ///
    /// # Errors
    /// A plan without gradients.
    pub fn relax(&self, recorder: &mut impl Recorder) -> Result<(), Error> {
        self.call(|calls| [calls.relax(), Vec::new()], recorder)
    }

    /// Records the backward pass of the last step, whose bodies, contacts and outcomes must still be
    /// in their buffers: cotangents to gradients. It needs no [`relax`](Self::relax) before it, and leaves the
    /// velocities and impulses alone.
    ///
    /// # Errors
    /// A plan without gradients, or a buffer of cotangents or gradients that was not bound.
    pub fn backward(&self, recorder: &mut impl Recorder) -> Result<(), Error> {
        self.call(|calls| [calls.relax_passes(), calls.backward()], recorder)
    }

    fn call(
        &self,
        lists: fn(Calls) -> [Vec<Operation<Stage>>; 2],
        recorder: &mut impl Recorder,
    ) -> Result<(), Error> {
        let Steps { step, sizes, .. } = self.plan.program;
        let commands =
            lists(Calls(step.passes)).concat().into_iter().map(|operation| (0, lower(operation, sizes)));
        self.record(&commands.collect::<Vec<_>>(), recorder)
    }
}
