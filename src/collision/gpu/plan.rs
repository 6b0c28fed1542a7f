//! The polytopes and pipelines for one query and a capacity.

use glam::Vec4;
use minijinja::context;

use super::{Binding, Buffers, Role, records};
use crate::{
    Array, Error, Layout, Shape,
    collision::{Polytope, Query, pair, query::Kind},
    gpu::{self, Gpu, Schema},
    stages::{Count, Kernel, Shaders, constants, create_buffer},
};

const SHADERS: Shaders = Shaders {
    files: &[
        ("declarations.wgsl", include_str!("../../../shaders/collision/declarations.wgsl")),
        ("kernels.wgsl", include_str!("../../../shaders/collision/kernels.wgsl")),
        ("pair.wgsl", include_str!("../../../shaders/collision/pair.wgsl")),
        ("polytope.wgsl", include_str!("../../../shaders/collision/polytope.wgsl")),
        ("touch.wgsl", include_str!("../../../shaders/collision/touch.wgsl")),
    ],
    slots: &[
        "count",
        "polytopes",
        "poses",
        "pairs",
        "proximities",
        "problems",
        "solutions",
        "relaxed",
        "cotangents",
        "gradients",
    ],
};

/// Each kernel and its buffers. An exact query needs the first two.
const KERNELS: [(&str, &[&str]); 4] = [
    ("assemble", &["polytopes", "poses", "pairs", "problems"]),
    ("finish", &["polytopes", "poses", "pairs", "solutions", "proximities"]),
    ("seed", &["relaxed", "cotangents"]),
    ("smoothen", &["polytopes", "poses", "pairs", "solutions", "relaxed", "gradients", "proximities"]),
];

/// The polytopes and pipelines for one [`Query`] of up to `capacity` pairs.
#[derive(Clone, Debug)]
pub struct Plan {
    pub(super) gpu: Gpu,
    pub(super) query: Query,
    pub(super) polytopes: wgpu::Buffer,
    pub(super) solver: gpu::Plan,
    /// In the order of `KERNELS`.
    pub(super) kernels: Vec<Kernel>,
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
        let polytopes = records::upload(&self.gpu, &self.polytopes)?;
        Plan::new(&self.gpu, polytopes, self.query, self.capacity, self.faces, self.layout)
    }
}

impl Plan {
    /// Starts a plan for up to `capacity` pairs. A pose names a polytope by its index in `polytopes`.
    pub fn builder(gpu: &Gpu, polytopes: &[Polytope], query: Query, capacity: usize) -> PlanBuilder {
        let faces = 2 * polytopes.iter().map(Polytope::face_count).fold(4, usize::max);
        let polytopes = records::pack(polytopes);
        PlanBuilder { gpu: gpu.clone(), polytopes, query, capacity, faces, layout: Layout::Auto }
    }

    pub(super) fn new(
        gpu: &Gpu,
        polytopes: wgpu::Buffer,
        query: Query,
        capacity: usize,
        faces: usize,
        layout: Layout,
    ) -> Result<Self, Error> {
        query.check()?;
        Count::check_capacity("pairs for a plan", capacity)?;
        if faces < 8 {
            return Err(Error::invalid("faces", format!("{faces} is under the 8 of two tetrahedra")));
        }
        let smoothed = query.kappa > 0.0;
        let schema = Schema::new(Shape::new(query.kind.variables(), 0, faces)).shared(&[Array::Q]);
        let schema = schema.gradients(if smoothed { &[Array::q, Array::h] } else { &[] });
        let solver = gpu::Plan::builder(gpu, schema, capacity).layout(layout).build()?;
        let values = context! {
            prefix => "collision",
            accessors => schema.accessors("qp")?,
            capacity,
            smoothed,
            scaling => query.kind == Kind::ScaleFactor,
            constants => constants(&[
                ("TOUCHING", pair::TOUCHING),
                ("CONFIRMED", pair::CONFIRMED),
                ("ROUNDING", pair::ROUNDING),
                ("DIRECTIONLESS", pair::DIRECTIONLESS),
                ("LEAST_SCALE", pair::LEAST_SCALE),
                ("RUNAWAY", pair::RUNAWAY),
                ("FAR", pair::FAR),
                ("SHORTEST_ROTATION", pair::SHORTEST_ROTATION),
                ("LONGEST_ROTATION", pair::LONGEST_ROTATION),
            ]),
        };
        let kernels = SHADERS.compile(gpu, values, &KERNELS[..if smoothed { 4 } else { 2 }])?;
        Ok(Self { gpu: gpu.clone(), query, polytopes, solver, kernels })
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
        SHADERS.declarations(&self.solver, prefix, context! {})
    }

    /// A zeroed buffer of the right size for `role`, which can also be copied from and to. That for
    /// [`Role::Poses`] holds two for each pair.
    ///
    /// # Errors
    /// A size past the device's limits, or a lack of memory.
    pub fn create_buffer(&self, role: Role) -> Result<wgpu::Buffer, Error> {
        create_buffer(&self.gpu, role.name(), role.size(self.capacity()))
    }

    /// Checks the buffers, allocates the problems and their solutions, and makes the bind groups.
    ///
    /// # Errors
    /// [`Error::Buffer`] names a buffer that is missing, too small, misaligned, overlapping or of
    /// the wrong usage. Only [`Role::Count`] may be left out.
    pub fn bind(&self, buffers: &Buffers<'_>) -> Result<Binding, Error> {
        Binding::new(self, buffers)
    }
}
