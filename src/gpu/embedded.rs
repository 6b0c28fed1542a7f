//! The solver's own plan and binding.

use std::time::Duration;

use super::{
    Arrays, Blueprint, Gpu, Operation, Part, Program, Recipe, Recorder, Role, Roles, Schema,
    arrays::{Mover, Way},
    device, generic,
};
use crate::{Array, Error, Kappa, Layout, Settings, blocking::block_on};

/// The roles that hold records, and those of them that are only read.
const RECORDS: [Role; 7] = [
    Role::Problems,
    Role::Cotangents,
    Role::Tangents,
    Role::Solutions,
    Role::Relaxed,
    Role::Gradients,
    Role::Sensitivities,
];
const INPUTS: &[Role] = RECORDS.split_at(3).0;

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

    /// As [`bind`](Self::bind), for arrays that each have their own slice. Every call then packs those that it reads, and
    /// unpacks those that it writes, on the device. The records of a role that `buffers` lacks are the binding's own.
    ///
    /// # Errors
    /// As [`bind`](Self::bind). [`Error::Buffer`] also names an array of the problem that is missing.
    pub fn bind_arrays(&self, arrays: &Arrays<'_>, buffers: &Buffers<'_>) -> Result<Binding, Error> {
        block_on(self.bind_arrays_async(arrays, buffers))
    }

    /// [`bind_arrays`](Self::bind_arrays), without blocking on the device.
    pub async fn bind_arrays_async(
        &self,
        arrays: &Arrays<'_>,
        buffers: &Buffers<'_>,
    ) -> Result<Binding, Error> {
        let lacks = |role: &Role| buffers.slices[role.index()].is_none();
        let is_named =
            |array: &Array| arrays.0.iter().any(|own| (own.0, own.1) == (Role::Problems, array.name()));
        let missing = Array::ALL.iter().find(|array| self.program.has(**array) && !is_named(array));
        if let Some(array) = missing.filter(|_| lacks(&Role::Problems)) {
            return Err(Error::Buffer { name: array.name(), reason: "was not bound".into() });
        }
        let own = RECORDS.into_iter().filter(lacks).map(|role| Ok((role, self.create_buffer(role)?)));
        let own = own.collect::<Result<Vec<_>, Error>>()?;
        let buffers =
            own.iter().fold(*buffers, |buffers, (role, buffer)| buffers.with(*role, buffer.slice(..)));
        let mut binding = self.bind(&buffers)?;
        for &array @ (role, ..) in &arrays.0 {
            let records = buffers.slices[role.index()].filter(|_| RECORDS.contains(&role));
            let records =
                records.ok_or_else(|| Error::invalid("role", format!("`{}` has no arrays", role.name())))?;
            let is_input = INPUTS.contains(&role);
            for (way, is_used) in [(Way::Unpack, !is_input), (Way::Pack, is_input || role == Role::Solutions)]
            {
                if is_used {
                    let mover =
                        Mover::new(&binding.batches[0], records, array, way, &mut Duration::default())
                            .await?;
                    binding.movers.push(mover);
                }
            }
        }
        Ok(binding)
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
        self.call(Operation::Solve, &[Role::Problems], Role::Solutions, recorder)
    }

    /// Records a solve that starts from the `x`, `y` and `z` already in the solutions. A problem
    /// whose status there is `Unsolved`, as in a zeroed buffer, starts cold.
    pub fn solve_warm(&self, recorder: &mut impl Recorder) -> Result<(), Error> {
        self.call(Operation::SolveWarm, &[Role::Problems, Role::Solutions], Role::Solutions, recorder)
    }

    /// Records the relaxation to kappa: problems and solutions to relaxed points.
    pub fn relax(&self, recorder: &mut impl Recorder) -> Result<(), Error> {
        self.call(Operation::Relax, &[Role::Problems, Role::Solutions], Role::Relaxed, recorder)
    }

    /// Records reverse mode, after [`relax`](Self::relax): cotangents to gradients.
    pub fn backward(&self, recorder: &mut impl Recorder) -> Result<(), Error> {
        self.call(Operation::Backward, &[Role::Cotangents], Role::Gradients, recorder)
    }

    /// Records forward mode, after [`relax`](Self::relax): tangents to sensitivities.
    pub fn jvp(&self, recorder: &mut impl Recorder) -> Result<(), Error> {
        self.call(Operation::Jvp, &[Role::Tangents], Role::Sensitivities, recorder)
    }

    /// Records a count of the solutions' statuses, into a [`Tally`](super::Tally).
    pub fn tally(&self, recorder: &mut impl Recorder) -> Result<(), Error> {
        self.record(&[(0, Operation::Tally)], recorder)
    }

    /// Records `operation`, between packing the arrays that it `reads` and unpacking those that it `writes`.
    fn call(
        &self,
        operation: Operation,
        reads: &[Role],
        writes: Role,
        recorder: &mut impl Recorder,
    ) -> Result<(), Error> {
        let batch = &self.batches[0];
        let moves = |way, roles: &[Role]| {
            let movers = self.movers.iter().filter(|mover| mover.way == way && roles.contains(&mover.role));
            Vec::from_iter(movers.map(|mover| mover.dispatch(batch.most())))
        };
        // Packing needs any count that the GPU chose.
        let (counting, work) = (batch.dispatches(&[])?, batch.dispatches(&[operation])?);
        let (packing, unpacking) = (moves(Way::Pack, reads), moves(Way::Unpack, &[writes]));
        device::record(recorder, &[&counting, &packing, &work[counting.len()..], &unpacking].concat());
        Ok(())
    }
}
