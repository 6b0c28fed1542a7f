//! A plan bound to buffers, which records queries.

use super::{Buffers, Plan, Role, stages};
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
    /// the wrong usage. Only [`Role::Count`] may be left out.
    pub fn bind(&self, buffers: &Buffers<'_>) -> Result<Binding, Error> {
        let pose = size_of::<Pose>() as u64;
        let slots = buffers.check(&self.solver.gpu, |role, slice| match role {
            Role::Poses => (slice.size() / pose).max(1) * pose,
            _ => role.table().bytes(self.capacity()),
        })?;
        let mut binding =
            Binding { solver: self.solver.furnish(slots)?, planned: self.query, query: self.query };
        binding.solver.dispatches(&stages::operations(&self.query, Operation::Solve))?;
        binding.set_query(&self.query)?;
        Ok(binding)
    }
}

/// A [`Plan`] bound to the caller's [`Buffers`]. It records and sets as [`crate::gpu::Binding`] does:
/// recording creates no GPU resources, and never submits, polls or maps.
///
/// A pair that names no pose or no polytope is `InvalidInput`.
#[derive(Debug)]
pub struct Binding {
    solver: gpu::Binding,
    planned: Query,
    query: Query,
}

impl Binding {
    /// Changes `kappa` and the settings. Default: the plan's query.
    ///
    /// # Errors
    /// [`Error::Invalid`] for a value out of range, for the other kind of query, and for a positive
    /// `kappa` where the plan's was zero.
    pub fn set_query(&mut self, query: &Query) -> Result<(), Error> {
        query.check()?;
        if query.kind != self.planned.kind {
            return Err(Error::invalid("query", "the plan is for the other kind"));
        }
        if query.kappa > 0.0 && self.planned.kappa == 0.0 {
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
        self.solver.record(&stages::operations(&self.query, Operation::Solve), recorder)
    }

    /// [`query`](Self::query), starting each pair from the last solution at its place in the list.
    /// A poor start costs iterations, never the answer.
    pub fn query_warm(&self, recorder: &mut impl Recorder) -> Result<(), Error> {
        self.solver.record(&stages::operations(&self.query, Operation::SolveWarm), recorder)
    }
}
