//! The solver's own plan and binding.

use super::{Blueprint, Gpu, Operation, Part, Program, Recipe, Recorder, Role, Roles, Schema, generic};
use crate::{Error, Kappa, Layout, Settings};

/// The [pipelines and scratch memory](generic::Plan) for up to `capacity` problems of one [`Schema`].
pub type Plan = generic::Plan<Schema>;
/// Collects the choices for a [`Plan`].
pub type PlanBuilder = generic::PlanBuilder<Schema>;
/// A [`Plan`] [bound](generic::Binding) to the caller's [`Buffers`].
pub type Binding = generic::Binding<Schema>;
/// The caller's [buffers](generic::Buffers), each for a [`Role`].
pub type Buffers<'a> = generic::Buffers<'a, Role>;

impl Program for Schema {
    type Role = Role;

    fn blueprint(&self, layout: Layout) -> Result<Blueprint, Error> {
        use Operation::{Backward, Count, Jvp, Relax, Solve, SolveWarm, Tally};
        self.check()?;
        let mut operations = vec![Count, Solve, SolveWarm, Relax, Tally];
        operations.extend(self.gradients.contains(&true).then_some(Backward));
        operations.extend(self.tangents.contains(&true).then_some(Jvp));
        let recipe = Recipe { schema: *self, layout, operations, stages: None };
        let tables = Role::NAMED.iter().map(|&(role, name)| (name, recipe.table(role))).collect();
        Ok(Blueprint { parts: vec![Part::new(recipe)], tables })
    }
}

impl Plan {
    /// Starts a plan for up to `capacity` problems.
    pub fn builder(gpu: &Gpu, schema: Schema, capacity: usize) -> PlanBuilder {
        PlanBuilder::new(gpu, schema, capacity)
    }

    /// What its problems look like.
    pub fn schema(&self) -> Schema {
        self.program
    }
}

impl Binding {
    /// When `solve` and `solve_warm` stop. Default: [`Settings::new`].
    ///
    /// # Errors
    /// [`Error::Invalid`] names a setting that is out of range.
    pub fn set_settings(&mut self, settings: &Settings) -> Result<(), Error> {
        self.only().set_settings(settings)
    }

    /// The barrier parameter that `relax` moves to: a number, or [`Kappa::Relative`]. Default: 0, for unsmoothed derivatives.
    ///
    /// # Errors
    /// [`Error::Invalid`] if it is negative or not finite.
    pub fn set_kappa(&mut self, kappa: impl Into<Kappa>) -> Result<(), Error> {
        self.only().set_kappa(kappa)
    }

    /// Records a solve from a cold start: problems to solutions.
    pub fn solve(&self, recorder: &mut impl Recorder) -> Result<(), Error> {
        self.record(&[(0, Operation::Solve)], recorder)
    }

    /// Records a solve that starts from the `x`, `y` and `z` already in the solutions. A problem
    /// whose status there is `Unsolved`, as in a zeroed buffer, starts cold.
    pub fn solve_warm(&self, recorder: &mut impl Recorder) -> Result<(), Error> {
        self.record(&[(0, Operation::SolveWarm)], recorder)
    }

    /// Records the relaxation to kappa: problems and solutions to relaxed points.
    pub fn relax(&self, recorder: &mut impl Recorder) -> Result<(), Error> {
        self.record(&[(0, Operation::Relax)], recorder)
    }

    /// Records reverse mode, after [`relax`](Self::relax): cotangents to gradients.
    pub fn backward(&self, recorder: &mut impl Recorder) -> Result<(), Error> {
        self.record(&[(0, Operation::Backward)], recorder)
    }

    /// Records forward mode, after [`relax`](Self::relax): tangents to sensitivities.
    pub fn jvp(&self, recorder: &mut impl Recorder) -> Result<(), Error> {
        self.record(&[(0, Operation::Jvp)], recorder)
    }

    /// Records a count of the solutions' statuses, into a [`Tally`](super::Tally).
    pub fn tally(&self, recorder: &mut impl Recorder) -> Result<(), Error> {
        self.record(&[(0, Operation::Tally)], recorder)
    }
}
