//! A plan bound to buffers, which records queries.

use super::{Buffers, Plan, Role};
use crate::{
    Error,
    collision::{Pose, Query},
    gpu::{self, Recorder},
    stages::{Count, Inner, Slots, Stage, record},
};

/// A [`Plan`] bound to the caller's [`Buffers`]. It records and sets as [`crate::gpu::Binding`] does:
/// recording creates no GPU resources, and never submits, polls or maps.
///
/// A pair that names no pose or no polytope is `InvalidInput`.
#[derive(Debug)]
pub struct Binding {
    plan: Plan,
    solver: gpu::Binding,
    /// Assemble and finish; then, if the plan smooths, seed and smoothen.
    stages: Vec<Stage>,
    count: Count,
    smoothed: bool,
}

impl Binding {
    pub(super) fn new(plan: &Plan, buffers: &Buffers<'_>) -> Result<Self, Error> {
        let (gpu, counted) = (&plan.gpu, buffers.slices[Role::Count as usize]);
        let mut slots = Slots::default();
        for (role, slice) in Role::ALL.into_iter().zip(buffers.slices) {
            let Some(slice) = slice else { continue };
            let pose = size_of::<Pose>() as u64;
            let needed = if role == Role::Poses {
                (slice.size() / pose).max(1) * pose
            } else {
                role.size(plan.capacity())
            };
            slots.check(gpu, role.name(), slice, needed)?;
        }
        let count = Count::new(gpu, plan.capacity(), counted.is_some())?;
        let inner =
            Inner::new(gpu, &plan.solver, plan.query.kappa > 0.0, &[("Q", &plan.query.kind.cost().0)])?;
        slots.add("count", &count.buffer);
        slots.add("polytopes", &plan.polytopes);
        let solver = inner.bind(&plan.solver, counted, &mut slots)?;
        let stages = plan.kernels.iter().map(|kernel| kernel.bind(gpu, &slots)).collect::<Result<_, _>>()?;
        let mut binding = Self { plan: plan.clone(), solver, stages, count, smoothed: false };
        binding.set_query(&plan.query)?;
        Ok(binding)
    }

    /// Changes `kappa` and the settings. Default: the plan's query.
    ///
    /// # Errors
    /// [`Error::Invalid`] for a value out of range, for the other kind of query, and for a positive
    /// `kappa` where the plan's was zero.
    pub fn set_query(&mut self, query: &Query) -> Result<(), Error> {
        query.check()?;
        if query.kind != self.plan.query.kind {
            return Err(Error::invalid("query", "the plan is for the other kind"));
        }
        if query.kappa > 0.0 && self.plan.query.kappa == 0.0 {
            return Err(Error::invalid("kappa", "the plan was built with 0, and so cannot smooth"));
        }
        self.smoothed = query.kappa > 0.0;
        self.solver.set_settings(&query.settings)?;
        self.solver.set_kappa(query.kappa)
    }

    /// The number of pairs, unless a [`Role::Count`] buffer gives it. Default: the capacity.
    ///
    /// # Errors
    /// [`Error::Limit`] if it is over the capacity.
    pub fn set_count(&mut self, count: usize) -> Result<(), Error> {
        self.solver.set_count(count)?;
        self.count.set(&self.plan.gpu, count)
    }

    /// Records the query: poses and pairs to proximities.
    pub fn query(&self, recorder: &mut impl Recorder) -> Result<(), Error> {
        self.record(recorder, gpu::Binding::solve)
    }

    /// [`query`](Self::query), starting each pair from the last solution at its place in the list.
    /// A poor start costs iterations, never the answer.
    pub fn query_warm(&self, recorder: &mut impl Recorder) -> Result<(), Error> {
        self.record(recorder, gpu::Binding::solve_warm)
    }

    fn record<R: Recorder>(
        &self,
        recorder: &mut R,
        solve: fn(&gpu::Binding, &mut R) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let stage =
            |recorder: &mut R, index: usize| record(recorder, &self.stages[index..=index], &self.count);
        stage(recorder, 0);
        solve(&self.solver, recorder)?;
        stage(recorder, 1);
        if self.smoothed {
            self.solver.relax(recorder)?;
            stage(recorder, 2);
            self.solver.backward(recorder)?;
            stage(recorder, 3);
        }
        Ok(())
    }
}
