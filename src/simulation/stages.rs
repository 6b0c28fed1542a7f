//! A simulation's own buffers, and each of its calls as a list of commands. host.rs and shaders/simulation/kernels.wgsl have
//! its own stages.

use super::{
    Outcome, RigidBody, RigidGradient,
    broad::{Slot, Travel},
    setup::Setup,
};
use crate::{
    collision, contact,
    stages::{Operation, memory},
};

memory! {
    pub(crate) struct Memory(setup: &Setup) {
        rigid_bodies: [RigidBody; setup.sizes.all_bodies()],
        rigid_gradients: [RigidGradient; setup.sizes.all_bodies()],
        world_outcomes: [Outcome; 1],
        travels: [Travel; setup.sizes.all_bodies()],
        /// Each is a pair of collision's, from step to step.
        slots: [Slot; setup.pairs],
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Stage {
    /// Writes contact's bodies, and how far each can travel in the step.
    Bound,
    /// The broad phase, which gives a slot to each two parts that could meet.
    FindPairs {
        smoothed: bool,
    },
    /// Writes each pair's poses and path.
    Aim,
    /// Moves those poses on to the time that the sweep has found.
    Place,
    /// Turns the manifolds into contacts.
    Join,
    /// Writes the outcomes, of the step or of its derivatives.
    Judge,
    JudgeGradients,
    /// Moves the bodies.
    Advance,
    /// Writes the cotangents of contact, and later those of collision.
    Seed,
    SeedPairs,
    /// Takes the gradients back through the contact step, and then adds what goes through the pairs.
    PullBack,
    PullBackPairs,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Command {
    Own(Stage),
    Collision(Operation<collision::stages::Stage>),
    Contact(Operation<contact::stages::Stage>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Call {
    Step,
    Relax,
    Backward,
}

impl Call {
    pub fn commands(self, setup: &Setup) -> Vec<Command> {
        use Stage::*;
        use collision::stages::{
            Call::{Backward, Manifolds},
            Stage::Sweep,
        };
        let (smoothed, calls) = (self != Self::Step, contact::stages::Calls(setup.scene.step.passes));
        let own = |stages: &[Stage]| stages.iter().copied().map(Command::Own).collect::<Vec<_>>();
        let contact = |operations: Vec<_>| operations.into_iter().map(Command::Contact).collect::<Vec<_>>();
        let collision = |call: collision::stages::Call| {
            let operations =
                call.operations(smoothed && setup.scene.query().kappa > 0.0, Operation::SolveWarm);
            operations.into_iter().map(Command::Collision).collect::<Vec<_>>()
        };
        let solving = [
            own(&[Bound, FindPairs { smoothed }, Aim]),
            vec![Command::Collision(Operation::Stage(Sweep)), Command::Own(Place)],
            collision(Manifolds),
            own(&[Join]),
            contact([contact::stages::Calls::POSE.into(), calls.solve(Operation::SolveWarm)].concat()),
        ];
        let rest = match self {
            Self::Step => vec![own(&[Judge, Advance])],
            Self::Relax => vec![contact(calls.relax()), own(&[Judge, Advance])],
            Self::Backward => vec![
                contact(calls.relax()),
                own(&[Seed]),
                contact(calls.backward()),
                own(&[SeedPairs]),
                collision(Backward),
                own(&[JudgeGradients, PullBack, PullBackPairs]),
            ],
        };
        [solving.concat(), rest.concat()].concat()
    }
}
