//! A query as the solver's operations, and the kernels of shaders/collision/ between them.

use minijinja::context;

use super::Role;
use crate::{
    Array, Error, Layout, Shape,
    collision::{Query, pair, query::Kind},
    gpu::{
        Operation, Recipe, Schema, Stage,
        device::{Shader, Slots},
        stages::{Stages, constants},
    },
};

const ASSEMBLE: Stage = Stage { entry: "assemble", buffers: &["polytopes", "poses", "pairs", "problems"] };
const FINISH: Stage =
    Stage { entry: "finish", buffers: &["polytopes", "poses", "pairs", "solutions", "proximities"] };
const SEED: Stage = Stage { entry: "seed", buffers: &["relaxed", "cotangents"] };
const SMOOTHEN: Stage = Stage {
    entry: "smoothen",
    buffers: &["polytopes", "poses", "pairs", "solutions", "relaxed", "gradients", "proximities"],
};

/// The operations of a query, round `solve`, which is cold or warm.
pub(super) fn operations(query: &Query, solve: Operation) -> Vec<Operation> {
    use Operation::{Backward, Relax, Stage};
    let mut operations = vec![Stage(&ASSEMBLE), solve, Stage(&FINISH)];
    if query.kappa > 0.0 {
        operations.extend([Relax, Stage(&SEED), Backward, Stage(&SMOOTHEN)]);
    }
    operations
}

/// The recipe of a cold query, for pairs with at most `faces` between their two polytopes.
pub(super) fn recipe(query: &Query, faces: usize, polytopes: &wgpu::Buffer) -> Result<Recipe, Error> {
    query.check()?;
    if faces < 8 {
        return Err(Error::invalid("faces", format!("{faces} is under the 8 of two tetrahedra")));
    }
    let smoothed = query.kappa > 0.0;
    let schema = Schema::new(Shape::new(query.kind.variables(), 0, faces)).shared(&[Array::Q]);
    let values = context! {
        prefix => "collision",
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
    let mut stages = Stages {
        shader: Shader::new("collision/kernels.wgsl", values),
        names: Role::ALL.iter().map(|role| role.name()).chain(["polytopes"]).collect(),
        constants: Slots::default(),
        shared: vec![(Array::Q, query.kind.cost().0)],
    };
    stages.constants.add("polytopes", polytopes);
    Ok(Recipe {
        schema: schema.gradients(if smoothed { &[Array::q, Array::h] } else { &[] }),
        layout: Layout::Auto,
        operations: operations(query, Operation::Solve),
        stages: Some(stages),
    })
}
