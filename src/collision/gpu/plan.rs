//! The shapes and pipelines for one query and a capacity.

use std::time::Duration;

use glam::Vec4;

use super::{Role, records, stages, stages::Call};
use crate::{
    Error, Layout,
    blocking::block_on,
    collision::{ConvexShape, Query, form::Form},
    gpu::{self, Gpu, Operation, stages::declarations},
};

/// The shapes and pipelines for one [`Query`] of up to `capacity` pairs.
#[derive(Clone, Debug)]
pub struct Plan {
    pub(super) query: Query,
    /// What its bindings can record.
    pub(super) calls: &'static [Call],
    pub(super) solver: gpu::Plan,
}

/// Collects the choices for a [`Plan`].
#[derive(Clone, Debug)]
#[must_use]
pub struct PlanBuilder {
    gpu: Gpu,
    shapes: Vec<Vec4>,
    query: Query,
    capacity: usize,
    form: Form,
    manifolds: bool,
    gradients: bool,
    layout: Layout,
}

impl PlanBuilder {
    /// The most faces that the two shapes of a pair have between them: from 8 up to 512, or to 504 if any shape
    /// is round. Every pair costs what that many do, and one with more is `InvalidInput`. Default: twice the most
    /// that one shape has.
    pub fn faces(self, faces: usize) -> Self {
        Self { form: Form { faces, ..self.form }, ..self }
    }

    /// Whether the plan records [`Binding::manifolds`](super::Binding::manifolds), in place of
    /// [`Binding::query`](super::Binding::query). Default: no.
    pub fn manifolds(self, manifolds: bool) -> Self {
        Self { manifolds, ..self }
    }

    /// Whether it records manifolds, and [`Binding::backward`](super::Binding::backward) too. Default: no.
    pub fn gradients(self, gradients: bool) -> Self {
        Self { gradients, ..self }
    }

    /// Default: [`Layout::Auto`].
    pub fn layout(self, layout: Layout) -> Self {
        Self { layout, ..self }
    }

    /// Uploads the shapes and compiles the pipelines.
    ///
    /// # Errors
    /// An invalid query, a size past the limits, a lost device, or a lack of memory.
    pub fn build(self) -> Result<Plan, Error> {
        block_on(self.build_async())
    }

    /// [`build`](Self::build), without blocking on the device.
    pub async fn build_async(self) -> Result<Plan, Error> {
        let Self { gpu, shapes, query, capacity, form, manifolds, gradients, layout } = self;
        if form.faces < 8 {
            return Err(Error::invalid("faces", format!("{} is under the 8 of two tetrahedra", form.faces)));
        }
        let calls: &[Call] = match (manifolds, gradients) {
            (_, true) => &[Call::Manifolds, Call::Backward],
            (true, _) => &[Call::Manifolds],
            _ => &[Call::Query],
        };
        // A binding may lower its kappa to zero.
        let mut operations = vec![Operation::SolveWarm, Operation::Count];
        for smoothed in [false, query.is_smoothed()] {
            operations.extend(calls.iter().flat_map(|call| call.operations(smoothed, Operation::Solve)));
        }
        let recipe = stages::recipe(&query, (form, layout), &records::upload(&gpu, &shapes)?, operations)?;
        Ok(Plan { query, calls, solver: recipe.build(&gpu, capacity, &mut Duration::default()).await? })
    }
}

impl Plan {
    /// Starts a plan for up to `capacity` pairs. A pose names a shape by its index in `shapes`.
    pub fn builder(gpu: &Gpu, shapes: &[ConvexShape], query: Query, capacity: usize) -> PlanBuilder {
        let needs = shapes.iter().map(|shape| Form::of([shape; 2]));
        PlanBuilder {
            gpu: gpu.clone(),
            shapes: records::pack(shapes),
            query,
            capacity,
            form: needs.fold(Form { faces: 8, ..Form::default() }, Form::join),
            manifolds: false,
            gradients: false,
            layout: Layout::Auto,
        }
    }

    /// The most pairs that it takes.
    pub fn capacity(&self) -> usize {
        self.solver.capacity()
    }

    /// The WGSL structs `PREFIX_Pose`, `PREFIX_Proximity`, `PREFIX_Manifold` and `PREFIX_PairGradient`,
    /// `PREFIX_OFF`, and the statuses such as `PREFIX_SOLVED`, to put in front of the caller's own shader.
    ///
    /// # Errors
    /// A `prefix` that is not a WGSL name.
    pub fn declarations(&self, prefix: &str) -> Result<String, Error> {
        declarations("collision/declarations.wgsl", prefix, minijinja::context! {})
    }

    /// A zeroed buffer of the right size for `role`, which can also be copied from and to. That for
    /// [`Role::Poses`] holds two for each pair.
    ///
    /// # Errors
    /// A size past the device's limits, or a lack of memory.
    pub fn create_buffer(&self, role: Role) -> Result<wgpu::Buffer, Error> {
        self.solver.gpu.storage(role.name(), role.table().bytes(self.capacity()))
    }
}
