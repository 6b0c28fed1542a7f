//! The polytopes and pipelines for one query and a capacity.

use std::time::Duration;

use glam::Vec4;
use minijinja::context;

use super::{Role, records, stages};
use crate::{
    Error, Layout,
    blocking::block_on,
    collision::{Polytope, Query},
    gpu::{self, Gpu, Operation, stages::declarations},
};

/// The polytopes and pipelines for one [`Query`] of up to `capacity` pairs.
#[derive(Clone, Debug)]
pub struct Plan {
    pub(super) query: Query,
    pub(super) solver: gpu::Plan,
}

/// Collects the choices for a [`Plan`].
#[derive(Clone, Debug)]
#[must_use]
pub struct PlanBuilder {
    gpu: Gpu,
    polytopes: Vec<Vec4>,
    query: Query,
    capacity: usize,
    faces: usize,
    layout: Layout,
}

impl PlanBuilder {
    /// The most faces that the two polytopes of a pair have between them, up to 512. Every pair costs
    /// what that many do, and one with more is `InvalidInput`. Default: twice the largest polytope's.
    pub fn faces(self, faces: usize) -> Self {
        Self { faces, ..self }
    }

    /// Default: [`Layout::Auto`].
    pub fn layout(self, layout: Layout) -> Self {
        Self { layout, ..self }
    }

    /// Uploads the polytopes and compiles the pipelines.
    ///
    /// # Errors
    /// An invalid query, a size past the limits, a lost device, or a lack of memory.
    pub fn build(self) -> Result<Plan, Error> {
        block_on(self.build_async())
    }

    /// [`build`](Self::build), without blocking on the device.
    pub async fn build_async(self) -> Result<Plan, Error> {
        let Self { gpu, polytopes, query, capacity, faces, layout } = self;
        let mut recipe = stages::recipe(&query, faces, &records::upload(&gpu, &polytopes)?)?;
        recipe.layout = layout;
        recipe.operations.extend([Operation::SolveWarm, Operation::Count]);
        Ok(Plan { query, solver: recipe.build(&gpu, capacity, &mut Duration::default()).await? })
    }
}

impl Plan {
    /// Starts a plan for up to `capacity` pairs. A pose names a polytope by its index in `polytopes`.
    pub fn builder(gpu: &Gpu, polytopes: &[Polytope], query: Query, capacity: usize) -> PlanBuilder {
        let faces = 2 * polytopes.iter().map(Polytope::face_count).fold(4, usize::max);
        let polytopes = records::pack(polytopes);
        PlanBuilder { gpu: gpu.clone(), polytopes, query, capacity, faces, layout: Layout::Auto }
    }

    /// The most pairs that it takes.
    pub fn capacity(&self) -> usize {
        self.solver.capacity()
    }

    /// The WGSL structs `PREFIX_Pose` and `PREFIX_Proximity`, and the statuses such as
    /// `PREFIX_SOLVED`, to put in front of the caller's own shader.
    ///
    /// # Errors
    /// A `prefix` that is not a WGSL name.
    pub fn declarations(&self, prefix: &str) -> Result<String, Error> {
        declarations("collision/declarations.wgsl", prefix, context! {})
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
