//! Collision queries on the caller's device and buffers, in the manner of [`crate::gpu`].
//!
//! A [`Plan`] uploads the shapes and compiles one query. Bound once to [`Buffers`], it gives a
//! [`Binding`], which records the whole query, from poses and pairs to proximities.
//!
//! ```
//! use wgqp::collision::gpu::{Buffers, Plan, Role};
//! use wgqp::collision::{ConvexShape, Pose, Query};
//! use wgqp::glam::{Quat, Vec3};
//!
//! let gpu = wgqp::gpu::Gpu::request()?;
//! let cube = ConvexShape::cuboid(Vec3::splat(0.5))?;
//! let plan = Plan::builder(&gpu, &[cube], Query::closest_points(), 1).build()?;
//! let (poses, pairs) = (plan.create_buffer(Role::Poses)?, plan.create_buffer(Role::Pairs)?);
//! let proximities = plan.create_buffer(Role::Proximities)?;
//! let buffers = Buffers::new().with(Role::Poses, poses.slice(..)).with(Role::Pairs, pairs.slice(..));
//! let binding = plan.bind(&buffers.with(Role::Proximities, proximities.slice(..)))?;
//!
//! // A shader that starts with `plan.declarations("collision")?` could write these instead.
//! let placed = [Vec3::ZERO, Vec3::X * 3.0].map(|at| Pose::new(0, at, Quat::IDENTITY));
//! gpu.queue().write_buffer(&poses, 0, bytemuck::cast_slice(&placed));
//! gpu.queue().write_buffer(&pairs, 0, bytemuck::cast_slice(&[0_u32, 1]));
//!
//! let mut encoder = gpu.device().create_command_encoder(&Default::default());
//! binding.query(&mut encoder)?;
//! gpu.queue().submit([encoder.finish()]);
//! # Ok::<(), wgqp::Error>(())
//! ```

mod kernels;
mod shapes;

use std::sync::{Arc, OnceLock};

pub(crate) use kernels::Kernels;
pub(crate) use shapes::pack;

use super::{
    ConvexShape, Pose, Query,
    form::Form,
    stages::{Call, Memory},
};
use crate::{
    Error, Layout,
    gpu::{Blueprint, Gpu, Program, Recorder, generic, roles, stages::declarations},
    stages::Operation,
};

/// The shapes and [pipelines](generic::Plan) for one [`Query`] of up to `capacity` pairs.
pub type Plan = generic::Plan<Collision>;
/// Collects the choices for a [`Plan`].
pub type PlanBuilder = generic::PlanBuilder<Collision>;
/// A [`Plan`] [bound](generic::Binding) to the caller's [`Buffers`]. A pair that names no pose or no shape is `InvalidInput`.
pub type Binding = generic::Binding<Collision>;
/// The caller's [buffers](generic::Buffers), each for a [`Role`].
pub type Buffers<'a> = generic::Buffers<'a, Role>;

/// A collider's shapes as the device reads them, once it has needed them.
pub(crate) type Packed = OnceLock<Arc<Vec<u8>>>;

roles! {
    /// What a buffer is for. [`Plan::declarations`] has the WGSL structs.
    pub enum Role {
        /// Any number of [`Pose`]s, as many as the slice holds. Never written. `create_buffer` gives two for each pair.
        Poses = "poses",
        /// A `vec2u` for each pair: two indices into the poses. Never written.
        Pairs = "pairs",
        /// What `query` writes: a [`Proximity`](super::Proximity) for each pair.
        Proximities = "proximities",
        /// One `u32`: the number of pairs, where the GPU decides it. It is clamped to the capacity.
        Count = "count",
        /// What `manifolds` writes: a [`Manifold`](super::Manifold) for each pair.
        Manifolds = "manifolds",
        /// The input of `backward`: a [`Manifold`](super::Manifold) for each pair. Never written.
        ManifoldCotangents = "manifold_cotangents",
        /// What `backward` writes: a [`PairGradient`](super::PairGradient) for each pair.
        PairGradients = "pair_gradients",
    }
}

/// What a [`Plan`] does.
#[derive(Clone, Debug)]
pub struct Collision {
    kernels: Kernels,
    manifolds: bool,
    gradients: bool,
    /// Whether a binding's present query is.
    smoothed: bool,
}

impl Collision {
    fn calls(&self) -> &'static [Call] {
        match (self.manifolds, self.gradients) {
            (_, true) => &[Call::Manifolds, Call::Backward],
            (true, _) => &[Call::Manifolds],
            _ => &[Call::Query],
        }
    }
}

impl Program for Collision {
    type Role = Role;
    const OPEN: Option<(&str, usize)> = Some((Role::Poses.name(), Pose::BYTES));

    fn needs(&self) -> Vec<Role> {
        vec![
            Role::Poses,
            Role::Pairs,
            if self.calls()[0] == Call::Query { Role::Proximities } else { Role::Manifolds },
        ]
    }

    fn blueprint(&self, layout: Layout) -> Result<Blueprint, Error> {
        if let faces @ ..8 = self.kernels.form.faces {
            return Err(Error::invalid("faces", format!("{faces} is under the 8 of two tetrahedra")));
        }
        // A binding may lower its kappa to zero.
        let mut operations = vec![Operation::SolveWarm];
        for smoothed in [false, self.smoothed] {
            operations
                .extend(self.calls().iter().flat_map(|call| call.operations(smoothed, Operation::Solve)));
        }
        self.kernels.part(layout, &operations).map(Blueprint::counted)
    }
}

impl PlanBuilder {
    /// The most faces that the two shapes of a pair have between them: from 8 up to 512, or to 504 if any shape
    /// is round. Every pair costs what that many do, and one with more is `InvalidInput`. Default: twice the most
    /// that one shape has.
    pub fn faces(self, faces: usize) -> Self {
        self.change(|plan| plan.kernels.form.faces = faces)
    }

    /// Whether the plan records `manifolds` in place of `query`. Default: no.
    pub fn manifolds(self, manifolds: bool) -> Self {
        self.change(|plan| plan.manifolds = manifolds)
    }

    /// Whether it records `manifolds`, and `backward` too. Default: no.
    pub fn gradients(self, gradients: bool) -> Self {
        self.change(|plan| plan.gradients = gradients)
    }
}

impl Plan {
    /// Starts a plan for up to `capacity` pairs. A pose names a shape by its index in `shapes`.
    pub fn builder(gpu: &Gpu, shapes: &[ConvexShape], query: Query, capacity: usize) -> PlanBuilder {
        let kernels = Kernels { shapes: pack(shapes), query, form: Form::of_any(shapes), indexed: true };
        PlanBuilder::new(
            gpu,
            Collision { kernels, manifolds: false, gradients: false, smoothed: query.is_smoothed() },
            capacity,
        )
    }

    /// The WGSL structs `PREFIX_Pose`, `PREFIX_Proximity`, `PREFIX_Manifold` and `PREFIX_PairGradient`,
    /// `PREFIX_OFF`, and the statuses such as `PREFIX_SOLVED`, to put in front of the caller's own shader.
    ///
    /// # Errors
    /// A `prefix` that is not a WGSL name.
    pub fn declarations(&self, prefix: &str) -> Result<String, Error> {
        declarations::<Role>(
            "collision/declarations.wgsl",
            prefix,
            &Memory::layouts(prefix),
            minijinja::context! {},
        )
    }
}

impl Binding {
    /// Changes `kappa` and the settings. Default: the plan's query.
    ///
    /// # Errors
    /// [`Error::Invalid`] for a value out of range, for another kind of query, and for a positive
    /// `kappa` where the plan's was zero.
    pub fn set_query(&mut self, query: &Query) -> Result<(), Error> {
        query.check()?;
        let planned = self.plan.program.kernels.query;
        if query.kind != planned.kind {
            return Err(Error::invalid("query", "the plan is for another kind"));
        }
        if query.is_smoothed() && !planned.is_smoothed() {
            return Err(Error::invalid("kappa", "the plan was built with 0, and so cannot smooth"));
        }
        self.plan.program.smoothed = query.is_smoothed();
        self.only().set_settings(&query.settings)?;
        self.only().set_kappa(query.kappa)
    }

    /// Records the query: poses and pairs to proximities.
    pub fn query(&self, recorder: &mut impl Recorder) -> Result<(), Error> {
        self.call(Call::Query, Operation::Solve, recorder)
    }

    /// [`query`](Self::query), starting each pair from the last solution at its place in the list.
    /// A poor start costs iterations, never the answer.
    pub fn query_warm(&self, recorder: &mut impl Recorder) -> Result<(), Error> {
        self.call(Call::Query, Operation::SolveWarm, recorder)
    }

    /// Records [`Collider::manifolds`](super::Collider::manifolds): poses and pairs to manifolds.
    pub fn manifolds(&self, recorder: &mut impl Recorder) -> Result<(), Error> {
        self.call(Call::Manifolds, Operation::Solve, recorder)
    }

    /// [`manifolds`](Self::manifolds), started as [`query_warm`](Self::query_warm) is.
    pub fn manifolds_warm(&self, recorder: &mut impl Recorder) -> Result<(), Error> {
        self.call(Call::Manifolds, Operation::SolveWarm, recorder)
    }

    /// Records the backward pass of the last manifolds, which must still be in their buffer: cotangents to gradients.
    pub fn backward(&self, recorder: &mut impl Recorder) -> Result<(), Error> {
        self.call(Call::Backward, Operation::Solve, recorder)
    }

    fn call(
        &self,
        call: Call,
        solve: Operation<super::stages::Stage>,
        recorder: &mut impl Recorder,
    ) -> Result<(), Error> {
        let program = &self.plan.program;
        if !program.calls().contains(&call) {
            let missing = ["proximities, but manifolds", "manifolds", "gradients"][call as usize];
            return Err(Error::invalid("plan", format!("it has no {missing}")));
        }
        let commands =
            call.operations(program.smoothed, solve).into_iter().map(|each| (0, program.kernels.lower(each)));
        self.record(&commands.collect::<Vec<_>>(), recorder)
    }
}
