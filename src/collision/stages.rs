//! Collision's buffers, and each of its calls as a list of operations. host.rs and shaders/collision/kernels.wgsl have the
//! stages themselves.

use super::{Manifold, PairGradient, Path, Pose, Proximity};
use crate::stages::{Operation, memory};

memory! {
    /// A record for each pair, and its own two poses.
    pub(crate) struct Memory() {
        poses: [Pose; 2],
        paths: [Path; 1],
        proximities: [Proximity; 1],
        manifolds: [Manifold; 1],
        manifold_cotangents: [Manifold; 1],
        pair_gradients: [PairGradient; 1],
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Stage {
    /// Finds the time along each path at which to take a pair's manifold. It comes before all else, if at all.
    Sweep,
    /// Poses the problems.
    Assemble { smoothed: bool },
    /// Writes the exact proximities.
    Finish,
    /// Seeds the derivative with the relaxed separation's gradient.
    Seed,
    /// Gives the proximities their relaxed normals and gradients.
    Smoothen,
    /// Writes the manifolds.
    Meet { smoothed: bool },
    /// Goes back from the manifolds to `x` and `z`, and starts the gradients with what does not go through those.
    SeedManifolds { smoothed: bool },
    /// Adds the gradients that go through the rows.
    PullBack,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Call {
    Query,
    Manifolds,
    /// It follows `Manifolds`.
    Backward,
}

impl Call {
    /// Its operations. Any solve is `solve`, which is cold or warm.
    pub fn operations(self, smoothed: bool, solve: Operation<Stage>) -> Vec<Operation<Stage>> {
        use Operation::{Backward, Relax, Stage as Own};
        use Stage::*;
        let (assemble, meet) = (Own(Assemble { smoothed }), Own(Meet { smoothed }));
        match (self, smoothed) {
            (Self::Query, false) => vec![assemble, solve, Own(Finish)],
            (Self::Query, true) => {
                vec![assemble, solve, Own(Finish), Relax, Own(Seed), Backward, Own(Smoothen)]
            }
            (Self::Manifolds, false) => vec![assemble, solve, meet],
            (Self::Manifolds, true) => vec![assemble, solve, Relax, meet],
            (Self::Backward, false) => vec![Relax, Own(SeedManifolds { smoothed }), Backward, Own(PullBack)],
            (Self::Backward, true) => vec![Own(SeedManifolds { smoothed }), Backward, Own(PullBack)],
        }
    }
}
