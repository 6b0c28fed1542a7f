//! The kernel of each stage, in shaders/collision/, and what they are compiled for.

use std::sync::Arc;

use glam::Vec3;
use minijinja::context;

use super::shapes;
use crate::{
    Array, Error, Layout, Shape, Status,
    collision::{
        Pose, Query, backward, clip,
        collider::Request,
        facet,
        form::Form,
        meeting, pair, parting, polygon,
        query::Kind,
        region, search, shape, smooth,
        stages::{Call, Memory, Stage},
        sweep, touch,
    },
    gpu::{
        self, Blueprint, Command, Part, Recipe, Schema,
        device::Shader,
        stages::{Stages, constants},
    },
    stages::{BufferLayout, Operation, record},
};

/// A stage takes a whole pair in one invocation.
const MOST_ROWS: usize = 512;

record! {
    /// What `assemble` leaves for the later stages. A pose that was not there has a rotation of zero.
    #[derive(Clone, Copy)]
    struct Placed {
        poses: [Pose; 2],
        parting: parting::Parting,
        /// The gradient for the parting's shift that does not go through the rows.
        grad_parting: Vec3,
    }
}

/// Collision on a device.
#[derive(Clone, Debug)]
pub(crate) struct Kernels {
    pub shapes: Arc<Vec<u8>>,
    pub query: Query,
    /// No pair needs more cones or cores.
    pub form: Form,
    /// Whether a buffer of `pairs` names each pair's poses. Otherwise each has its own two.
    pub indexed: bool,
}

impl Kernels {
    pub fn lower(&self, operation: Operation<Stage>) -> gpu::Operation {
        let named = gpu::Stage::new;
        let smoothed = |stage, smoothed| gpu::Stage { smoothed, ..stage };
        gpu::Operation::of(operation, |stage| match stage {
            Stage::Sweep => named("sweep", "shapes poses paths"),
            Stage::Assemble { smoothed: is } if self.indexed => {
                smoothed(named("assemble", "shapes poses pairs placed problems"), is)
            }
            Stage::Assemble { smoothed: is } => {
                smoothed(named("assemble", "shapes poses placed problems"), is)
            }
            Stage::Finish => named("finish", "shapes placed solutions proximities"),
            Stage::Seed => named("seed", "shapes placed relaxed cotangents"),
            Stage::Smoothen => named("smoothen", "shapes placed solutions relaxed gradients proximities"),
            Stage::Meet { smoothed: true } => {
                named("meet_relaxed", "shapes placed solutions relaxed manifolds")
            }
            Stage::Meet { smoothed: false } => named("meet_exact", "shapes placed solutions manifolds"),
            Stage::SeedManifolds { smoothed: is } => smoothed(
                named(
                    "seed_manifolds",
                    "shapes placed solutions relaxed manifolds manifold_cotangents cotangents pair_gradients",
                ),
                is,
            ),
            Stage::PullBack => named("pull_back", "shapes placed solutions relaxed gradients pair_gradients"),
        })
    }

    /// The part that can run these `operations`.
    pub fn part(&self, layout: Layout, operations: &[Operation<Stage>]) -> Result<Part, Error> {
        let Self { query, form, indexed, .. } = *self;
        Error::at_most("rows of a pair for the GPU", form.rows(), MOST_ROWS)?;
        // Indices are stored as `f32`s, which count exactly up to 2^24.
        Error::at_most("faces and corners for the device", self.shapes.len() / 16, 1 << 24)?;
        query.check()?;
        let derivatives = operations.contains(&Operation::Backward);
        let schema = Schema::new(form.shape(query.kind)).cones(form.cone_sizes()).shared(&[Array::Q]);
        let mut schema = schema.gradients(if derivatives { &[Array::q, Array::h] } else { &[] });
        schema.geometric = true;
        let values = context! {
            prefix => "collision",
            derivatives,
            indexed,
            sweeps => sweep::SWEEPS,
            scaling => query.kind == Kind::ScaleFactor,
            signed => query.kind == Kind::SignedDistance,
            faces => form.faces,
            cones => form.cones,
            core => form.core,
            cone => shape::CONE,
            header => shapes::HEADER,
            facet => shapes::FACET,
            rim => polygon::RIM,
            most_corners => facet::MOST_CORNERS,
            most_points => search::MOST_POINTS,
            // A polytope has under two vertices for each face, and a cut writes up to two corners ahead.
            room => (2 * form.faces + polygon::RIM * form.cones).min(2 * facet::MOST_CORNERS) + 2,
            constants => constants(&[
                ("LEAST_THICKNESS", shape::LEAST_THICKNESS),
                ("DIRECTIONLESS", pair::DIRECTIONLESS),
                ("FAR", pair::FAR),
                ("SHORTEST_ROTATION", pair::SHORTEST_ROTATION),
                ("LONGEST_ROTATION", pair::LONGEST_ROTATION),
                ("TOUCHING", touch::TOUCHING),
                ("CONFIRMED", touch::CONFIRMED),
                ("ROUNDING", touch::ROUNDING),
                ("LEAST_SCALE", touch::LEAST_SCALE),
                ("FACING", touch::FACING),
                ("RUNAWAY", smooth::RUNAWAY),
                ("TIE", polygon::TIE),
                ("LEVEL", polygon::LEVEL),
                ("LINE_WIDTH", polygon::LINE_WIDTH),
                ("GRAZING", clip::GRAZING),
                ("ON_EDGE", region::ON_EDGE),
                ("FLAT", facet::FLAT),
                ("DEEPER", meeting::DEEPER),
                ("SPACING", region::SPACING),
                ("DEEPEST_SHARE", region::DEEPEST_SHARE),
                ("LIKE_LOSSES", region::LIKE_LOSSES),
                ("RESOLUTION", search::RESOLUTION),
                ("CLEARANCE", parting::CLEARANCE),
                ("SHARPEST", parting::SHARPEST),
                ("STEEPEST", backward::STEEPEST),
                ("GRAZE", sweep::GRAZE),
                ("DEEPEST_END", sweep::DEEPEST_END),
            ]),
        };
        let own = [
            BufferLayout::new::<[u32; 2]>("pairs", "", 1),
            BufferLayout::new::<Placed>("placed", "collision", 1),
        ];
        let stages = Stages {
            shader: Shader::new("collision/kernels.wgsl", values),
            buffers: Memory::layouts("collision").into_iter().chain(own).collect(),
            borrowed: vec![BufferLayout::new::<[f32; 4]>("shapes", "", 0)],
            constant: Some(("shapes", self.shapes.clone())),
            shared: vec![(Array::Q, form.cost(query.kind).0)],
        };
        let operations = operations.iter().map(|&operation| self.lower(operation)).collect();
        let recipe = Recipe { schema, layout, operations, stages: Some(stages) };
        Ok(Part { settings: query.settings, kappa: query.kappa.into(), ..Part::new(recipe) })
    }
}

impl gpu::host::OnDevice for Request<'_> {
    fn shape(&self) -> Shape {
        self.form.shape(self.query.kind)
    }

    fn commands(&self, layout: Layout) -> Result<(Blueprint, Vec<Command>), Error> {
        let shapes = self.packed.get_or_init(|| shapes::pack(self.shapes)).clone();
        let kernels = Kernels { shapes, query: *self.query, form: self.form.device_class(), indexed: false };
        kernels.part(layout, &self.operations()).map(Blueprint::in_order)
    }

    fn transfers(&self) -> [&'static str; 2] {
        [["poses", "proximities"], ["poses", "manifolds"], ["poses manifold_cotangents", "pair_gradients"]]
            [self.call as usize]
    }

    fn status(&self, found: &Memory, pair: usize) -> Status {
        match self.call {
            Call::Query => found.proximities[pair].status.max(found.proximities[pair].gradient_status),
            Call::Manifolds => found.manifolds[pair].status,
            Call::Backward => found.pair_gradients[pair].status,
        }
    }
}
