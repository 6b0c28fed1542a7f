//! Each call as the solver's operations, and the kernels of shaders/collision/ between them.

use glam::Vec4;
use minijinja::context;

use super::{Role, records};
use crate::{
    Array, Error, Layout,
    collision::{
        Pose, Query, backward, clip, facet, form::Form, meeting, pair, parting, polygon, query::Kind, region,
        search, shape, smooth, touch,
    },
    gpu::{
        Operation::{self, Backward, Relax},
        Recipe, Schema, Table,
        device::{BufferRanges, Shader},
        stage,
        stages::{Stages, constants},
    },
};

/// A stage takes a whole pair in one invocation.
const MOST_ROWS: usize = 512;

const ASSEMBLE: Operation = stage("assemble", "shapes poses pairs placed problems");
const FINISH: Operation = stage("finish", "shapes placed solutions proximities");
const SEED: Operation = stage("seed", "shapes placed relaxed cotangents");
const SMOOTHEN: Operation = stage("smoothen", "shapes placed solutions relaxed gradients proximities");
const MEET_EXACT: Operation = stage("meet_exact", "shapes placed solutions manifolds");
const MEET_RELAXED: Operation = stage("meet_relaxed", "shapes placed relaxed manifolds");
const SEED_EXACT: Operation =
    stage("seed_exact", "shapes placed solutions manifolds manifold_cotangents cotangents pair_gradients");
const SEED_RELAXED: Operation =
    stage("seed_relaxed", "shapes placed relaxed manifolds manifold_cotangents cotangents pair_gradients");
const PULL_BACK: Operation = stage("pull_back", "shapes placed solutions relaxed gradients pair_gradients");

/// The buffer that `assemble` fills for the later stages, with a `Placed` of shaders/collision/pair.wgsl for each pair.
pub(super) fn scratch() -> (&'static str, Table) {
    ("placed", Table::each(2 * size_of::<Pose>() + 4 * size_of::<Vec4>()))
}

/// What can be recorded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Call {
    Query,
    Manifolds,
    /// It follows `Manifolds`.
    Backward,
}

impl Call {
    /// Its operations. Any solve is `solve`, which is cold or warm.
    pub fn operations(self, smoothed: bool, solve: Operation) -> Vec<Operation> {
        match (self, smoothed) {
            (Self::Query, false) => vec![ASSEMBLE, solve, FINISH],
            (Self::Query, true) => vec![ASSEMBLE, solve, FINISH, Relax, SEED, Backward, SMOOTHEN],
            (Self::Manifolds, false) => vec![ASSEMBLE, solve, MEET_EXACT],
            (Self::Manifolds, true) => vec![ASSEMBLE, solve, MEET_EXACT, Relax, MEET_RELAXED],
            (Self::Backward, false) => vec![Relax, SEED_EXACT, Backward, PULL_BACK],
            (Self::Backward, true) => vec![SEED_RELAXED, Backward, PULL_BACK],
        }
    }
}

/// The recipe of these `operations`, for pairs of `shapes` that need no more cones or cores than `form` has.
pub(super) fn recipe(
    query: &Query,
    (form, layout): (Form, Layout),
    shapes: &wgpu::Buffer,
    operations: Vec<Operation>,
) -> Result<Recipe, Error> {
    Error::at_most("rows of a pair for the GPU", form.rows(), MOST_ROWS)?;
    query.check()?;
    let derivatives = operations.contains(&Backward);
    let schema = Schema::new(form.shape(query.kind)).cones(form.cone_sizes()).shared(&[Array::Q]);
    let mut schema = schema.gradients(if derivatives { &[Array::q, Array::h] } else { &[] });
    schema.geometric = true;
    schema.check()?;
    let values = context! {
        prefix => "collision",
        derivatives,
        scaling => query.kind == Kind::ScaleFactor,
        signed => query.kind == Kind::SignedDistance,
        faces => form.faces,
        cones => form.cones,
        core => form.core,
        cone => shape::CONE,
        header => records::HEADER,
        facet => records::FACET,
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
        ]),
    };
    let mut stages = Stages {
        shader: Shader::new("collision/kernels.wgsl", values),
        names: Role::ALL.iter().map(|role| role.name()).chain(["shapes", scratch().0]).collect(),
        constants: BufferRanges::default(),
        shared: vec![(Array::Q, form.cost(query.kind).0)],
    };
    stages.constants.add("shapes", shapes);
    Ok(Recipe { schema, layout, operations, stages: Some(stages) })
}
