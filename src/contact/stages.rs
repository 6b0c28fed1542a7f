//! Contact's buffers, and each of its calls as a list of operations. host.rs and shaders/contact/ have the stages themselves.

use glam::{Mat3, Vec3};

use super::{
    Body, Contact, Spatial,
    sums::{BodySum, ContactSum},
};
use crate::{
    Status,
    stages::{Operation, memory, record},
};

record! {
    /// What happened to one world.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
    #[non_exhaustive]
    pub struct Outcome {
        /// The worst of its passes'.
        pub status: Status,
        /// The Newton iterations of all its passes.
        pub iterations: u32,
        /// `Unsolved` until the step has been relaxed, or its backward pass has run.
        pub gradient_status: Status,
    }
}

record! {
    /// A loss's gradient with respect to each field of a [`Body`].
    #[derive(Clone, Copy, Debug, PartialEq)]
    #[non_exhaustive]
    #[allow(missing_docs)]
    pub struct BodyGradient {
        pub velocity: Spatial,
        pub force: Spatial,
        pub position: Vec3,
        pub mass: f32,
        pub inertia: Mat3,
    }
}

record! {
    /// A loss's gradient with respect to each field of a [`Contact`].
    #[derive(Clone, Copy, Debug, Default, PartialEq)]
    #[non_exhaustive]
    #[allow(missing_docs)]
    pub struct ContactGradient {
        pub point: Vec3,
        pub gap: f32,
        pub normal: Vec3,
        pub friction: f32,
        pub offset: Vec3,
        pub compliance: f32,
    }
}

memory! {
    /// Worlds that are padded to the same sizes, each with its kinematic bodies last.
    pub(crate) struct Memory(sizes: super::Sizes) {
        bodies: [Body; sizes.all_bodies()],
        contacts: [Contact; sizes.contacts],
        velocities: [Spatial; sizes.all_bodies()],
        impulses: [Vec3; sizes.contacts],
        outcomes: [Outcome; 1],
        velocity_cotangents: [Spatial; sizes.all_bodies()],
        impulse_cotangents: [Vec3; sizes.contacts],
        body_sums: [BodySum; sizes.all_bodies()],
        contact_sums: [ContactSum; sizes.contacts],
        body_gradients: [BodyGradient; sizes.all_bodies()],
        contact_gradients: [ContactGradient; sizes.contacts],
        /// The solutions, as a caller keeps them from one call to the next.
        kept_status: [Status; 1],
        kept_x: [f32; sizes.variables()],
        kept_z: [f32; sizes.rows()],
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Stage {
    /// Marks a world `InvalidInput` if it holds a value that cannot be used.
    Check,
    /// Poses the first pass, which is corrected for the sliding at the start of the step.
    Assemble,
    /// Puts the kept solutions in the solver's buffer.
    Resume,
    /// Counts in a pass, and poses the next.
    Correct,
    /// Counts in the last pass, and writes the velocities and impulses.
    Finish,
    /// Keeps the solutions, or the relaxed points that there are.
    Keep,
    KeepRelaxed,
    /// Poses the first pass of the relaxed step.
    BeginRelaxing,
    /// Counts in a pass's solve. Any iterate will then do to start its relaxation from.
    Accept,
    /// Counts in a relaxed pass, puts it on a tape, and poses the next.
    CorrectRelaxed,
    /// Writes the relaxed motion. A world that fell short, and has no relaxed point, keeps its own.
    FinishRelaxed,
    /// Starts the sums from the caller's cotangents.
    Seed,
    /// Writes the sums' seeds as cotangents of `x` and `z`.
    WriteCotangents,
    /// Adds what a pass gives with its correction held.
    PullBack,
    /// Takes the pass before off the tape, and seeds it through the correction that was made from it.
    SeedEarlier,
    /// Writes the gradients.
    Deliver,
}

use Operation::{Backward, Relax, SolveWarm, Stage as Own};
use Stage::*;

type Operations = Vec<Operation<Stage>>;

/// The calls of a step of so many passes.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Calls(pub usize);

impl Calls {
    pub const POSE: [Operation<Stage>; 2] = [Own(Check), Own(Assemble)];

    /// It follows `POSE`. The `first` solve is cold or warm.
    pub fn solve(self, first: Operation<Stage>) -> Operations {
        [vec![first], self.later(&[Own(Correct), SolveWarm]), vec![Own(Finish)]].concat()
    }

    /// The passes of the relaxed step. One that is corrected for sliding has a problem of its own to solve first.
    pub fn relax_passes(self) -> Operations {
        let first = if self.0 == 0 { vec![Own(BeginRelaxing)] } else { vec![Own(BeginRelaxing), SolveWarm] };
        [first, vec![Own(Accept), Relax], self.later(&[Own(CorrectRelaxed), SolveWarm, Own(Accept), Relax])]
            .concat()
    }

    /// It follows a solve.
    pub fn relax(self) -> Operations {
        [self.relax_passes(), vec![Own(FinishRelaxed)]].concat()
    }

    /// Back through those passes, last first.
    pub fn backward(self) -> Operations {
        let pass = |seed| [Own(seed), Own(WriteCotangents), Backward, Own(PullBack)];
        [pass(Seed).into(), self.later(&pass(SeedEarlier)), vec![Own(Deliver)]].concat()
    }

    fn later(self, pass: &[Operation<Stage>]) -> Operations {
        pass.repeat(self.0.saturating_sub(1))
    }
}
