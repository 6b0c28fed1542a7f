//! A plan bound to buffers, which records queries.

use super::{Buffers, Plan, Role, stages, stages::Call};
use crate::{
    Error,
    collision::{Pose, Query},
    gpu::{self, Operation, Recorder},
};

impl Plan {
    /// Checks the buffers, allocates the problems and their solutions, and makes the bind groups.
    ///
    /// # Errors
    /// [`Error::Buffer`] names a buffer that is missing, too small, misaligned, overlapping or of
    /// the wrong usage. [`Role::Count`] may be left out, as may those that the plan has no call for.
    pub fn bind(&self, buffers: &Buffers<'_>) -> Result<Binding, Error> {
        let pose = size_of::<Pose>() as u64;
        let mut ranges = buffers.check(&self.solver.gpu, |role, slice| match role {
            Role::Poses => (slice.size() / pose).max(1) * pose,
            _ => role.table().bytes(self.capacity()),
        })?;
        let (name, table) = stages::scratch();
        ranges.add(name, &self.solver.gpu.storage(name, table.bytes(self.capacity()))?);
        let (solver, query) = (self.solver.bind_with_own_buffers(ranges)?, self.query);
        let mut binding = Binding { solver, calls: self.calls, planned: query, query };
        binding.solver.dispatches(&self.calls[0].operations(query.is_smoothed(), Operation::Solve))?;
        binding.set_query(&query)?;
        Ok(binding)
    }
}

/// A [`Plan`] bound to the caller's [`Buffers`]. It records and sets as [`crate::gpu::Binding`] does:
/// recording creates no GPU resources, and never submits, polls or maps.
///
/// A pair that names no pose or no shape is `InvalidInput`.
#[derive(Debug)]
pub struct Binding {
    solver: gpu::Binding,
    calls: &'static [Call],
    planned: Query,
    query: Query,
}

impl Binding {
    /// Changes `kappa` and the settings. Default: the plan's query.
    ///
    /// # Errors
    /// [`Error::Invalid`] for a value out of range, for another kind of query, and for a positive
    /// `kappa` where the plan's was zero.
    pub fn set_query(&mut self, query: &Query) -> Result<(), Error> {
        query.check()?;
        if query.kind != self.planned.kind {
            return Err(Error::invalid("query", "the plan is for another kind"));
        }
        if query.is_smoothed() && !self.planned.is_smoothed() {
            return Err(Error::invalid("kappa", "the plan was built with 0, and so cannot smooth"));
        }
        self.query = *query;
        self.solver.set_settings(&query.settings)?;
        self.solver.set_kappa(query.kappa)
    }

    /// The number of pairs, unless a [`Role::Count`] buffer gives it. Default: the capacity.
    ///
    /// # Errors
    /// [`Error::Limit`] if it is over the capacity.
    pub fn set_count(&mut self, count: usize) -> Result<(), Error> {
        self.solver.set_count(count)
    }

    /// Records the query: poses and pairs to proximities.
    pub fn query(&self, recorder: &mut impl Recorder) -> Result<(), Error> {
        self.record(Call::Query, Operation::Solve, recorder)
    }

    /// [`query`](Self::query), starting each pair from the last solution at its place in the list.
    /// A poor start costs iterations, never the answer.
    pub fn query_warm(&self, recorder: &mut impl Recorder) -> Result<(), Error> {
        self.record(Call::Query, Operation::SolveWarm, recorder)
    }

    /// Records [`Collider::manifolds`](crate::collision::Collider::manifolds): poses and pairs to manifolds.
    pub fn manifolds(&self, recorder: &mut impl Recorder) -> Result<(), Error> {
        self.record(Call::Manifolds, Operation::Solve, recorder)
    }

    /// [`manifolds`](Self::manifolds), started as [`query_warm`](Self::query_warm) is.
    pub fn manifolds_warm(&self, recorder: &mut impl Recorder) -> Result<(), Error> {
        self.record(Call::Manifolds, Operation::SolveWarm, recorder)
    }

    /// Records the backward pass of the last manifolds, which must still be in their buffer: cotangents to gradients.
    pub fn backward(&self, recorder: &mut impl Recorder) -> Result<(), Error> {
        self.record(Call::Backward, Operation::Solve, recorder)
    }

    fn record(&self, call: Call, solve: Operation, recorder: &mut impl Recorder) -> Result<(), Error> {
        if !self.calls.contains(&call) {
            let missing = ["proximities, but manifolds", "manifolds", "gradients"][call as usize];
            return Err(Error::invalid("plan", format!("it has no {missing}")));
        }
        self.solver.record(&call.operations(self.query.is_smoothed(), solve), recorder)
    }
}
