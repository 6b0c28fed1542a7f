//! The entry point: checks a call's arguments and sorts its pairs by size.

use std::collections::BTreeMap;

use super::{
    ConvexShape, Host, Manifold, PairGradient, Pose, Proximity, Query,
    form::Form,
    stages::{self, Memory},
};
use crate::{
    Array, Error, Report, Solver,
    blocking::block_on,
    memory::repeated,
    stages::{Call, Engine, Operation, run},
};

/// The values of `G` that the host holds at once.
const CHUNK_VALUES: usize = 1 << 21;

/// A set of shapes, and the solver that answers queries about them.
///
/// Keep one: on the GPU it holds the shapes' buffer and the compiled pipelines. It can be shared
/// between threads.
///
/// # Errors
/// Every call returns [`Error::Invalid`] for an index that is out of range, and whatever the [`Solver`]
/// returns. A pose that is not finite spoils only its own pairs, whose status says so.
#[derive(Debug)]
pub struct Collider<'a> {
    solver: &'a Solver,
    shapes: Vec<ConvexShape>,
    #[cfg(feature = "_gpu")]
    packed: super::gpu::Packed,
}

impl<'a> Collider<'a> {
    /// A [`Pose`] names a shape by its index in `shapes`. If the solver has a GPU, the first
    /// query uploads them to it.
    pub fn new(solver: &'a Solver, shapes: &[ConvexShape]) -> Self {
        Self {
            solver,
            shapes: shapes.to_vec(),
            #[cfg(feature = "_gpu")]
            packed: Default::default(),
        }
    }

    /// Answers `query` for each of `pairs`, which are indices into `poses`.
    pub fn query(&self, query: &Query, poses: &[Pose], pairs: &[[u32; 2]]) -> Result<Vec<Proximity>, Error> {
        block_on(self.query_async(query, poses, pairs))
    }

    /// [`query`](Self::query), without blocking on the GPU.
    pub async fn query_async(
        &self,
        query: &Query,
        poses: &[Pose],
        pairs: &[[u32; 2]],
    ) -> Result<Vec<Proximity>, Error> {
        self.answer(stages::Call::Query, query, (poses, pairs, &[]), |found| found.proximities).await
    }

    /// Where each pair meets: the values that [`backward`](Self::backward) differentiates, and its contacts.
    /// Those need [`Query::signed_distance`]: closest points have no normal once the shapes touch, and the scale factor's
    /// need not be the shortest way out.
    pub fn manifolds(
        &self,
        query: &Query,
        poses: &[Pose],
        pairs: &[[u32; 2]],
    ) -> Result<Vec<Manifold>, Error> {
        block_on(self.manifolds_async(query, poses, pairs))
    }

    /// [`manifolds`](Self::manifolds), without blocking on the GPU.
    pub async fn manifolds_async(
        &self,
        query: &Query,
        poses: &[Pose],
        pairs: &[[u32; 2]],
    ) -> Result<Vec<Manifold>, Error> {
        self.answer(stages::Call::Manifolds, query, (poses, pairs, &[]), |found| found.manifolds).await
    }

    /// Reverse mode: a loss's gradient with respect to each pair's poses and sizes. Each of `cotangents` holds
    /// the loss's gradient with respect to what [`manifolds`](Self::manifolds) gives for that pair.
    pub fn backward(
        &self,
        query: &Query,
        poses: &[Pose],
        pairs: &[[u32; 2]],
        cotangents: &[Manifold],
    ) -> Result<Vec<PairGradient>, Error> {
        block_on(self.backward_async(query, poses, pairs, cotangents))
    }

    /// [`backward`](Self::backward), without blocking on the GPU.
    pub async fn backward_async(
        &self,
        query: &Query,
        poses: &[Pose],
        pairs: &[[u32; 2]],
        cotangents: &[Manifold],
    ) -> Result<Vec<PairGradient>, Error> {
        if cotangents.len() != pairs.len() {
            let reason = format!("there are {} for {} pairs", cotangents.len(), pairs.len());
            return Err(Error::invalid("cotangents", reason));
        }
        self.answer(stages::Call::Backward, query, (poses, pairs, cotangents), |found| found.pair_gradients)
            .await
    }

    /// Runs `call` on each class of pairs, and takes the `answers` from what it leaves.
    async fn answer<A: Copy + Default>(
        &self,
        call: stages::Call,
        query: &Query,
        (poses, pairs, cotangents): (&[Pose], &[[u32; 2]], &[Manifold]),
        answers: fn(Memory) -> Vec<A>,
    ) -> Result<Vec<A>, Error> {
        query.check()?;
        // For each class, the room that its pairs need, and their places in the caller's list.
        let mut groups: BTreeMap<Form, (Form, Vec<usize>)> = BTreeMap::new();
        for (index, &[a, b]) in pairs.iter().enumerate() {
            let needed = Form::of([self.shape(poses, index, a)?, self.shape(poses, index, b)?]);
            let (form, places) = groups.entry(self.class(needed)).or_default();
            *form = form.join(needed);
            places.push(index);
        }
        let mut found = Vec::new();
        for (form, places) in groups.into_values() {
            let posed: Vec<_> =
                places.iter().map(|&place| pairs[place].map(|pose| poses[pose as usize])).collect();
            let manifold_cotangents =
                places.iter().map_while(|&place| cotangents.get(place).copied()).collect();
            let given = Memory { poses: posed.into_flattened(), manifold_cotangents, ..Memory::default() };
            let mut request = Request {
                shapes: &self.shapes,
                #[cfg(feature = "_gpu")]
                packed: &self.packed,
                query,
                form,
                call,
            };
            let own = answers(run(&mut request, self.solver, given, places.len()).await?.0);
            if places.len() == pairs.len() {
                return Ok(own);
            } else if found.is_empty() {
                found = repeated(A::default(), pairs.len())?;
            }
            places.into_iter().zip(own).for_each(|(place, answer)| found[place] = answer);
        }
        Ok(found)
    }

    fn class(&self, form: Form) -> Form {
        #[cfg(feature = "_gpu")]
        if self.solver.host().is_some() {
            return form.device_class();
        }
        form.class()
    }

    fn shape(&self, poses: &[Pose], pair: usize, pose: u32) -> Result<&ConvexShape, Error> {
        let Some(&Pose { shape, .. }) = poses.get(pose as usize) else {
            return Err(Error::invalid("pairs", format!("pair {pair} names pose {pose} of {}", poses.len())));
        };
        self.shapes.get(shape as usize).ok_or_else(|| {
            let count = self.shapes.len();
            Error::invalid("poses", format!("pose {pose} names shape {shape} of {count}"))
        })
    }
}

/// A call on pairs that all fit `form`.
pub(super) struct Request<'a> {
    pub shapes: &'a [ConvexShape],
    #[cfg(feature = "_gpu")]
    pub packed: &'a super::gpu::Packed,
    pub query: &'a Query,
    pub form: Form,
    pub call: stages::Call,
}

impl Request<'_> {
    pub fn operations(&self) -> Vec<Operation<stages::Stage>> {
        let first = (self.call == stages::Call::Backward).then_some(stages::Call::Manifolds);
        let calls = first.into_iter().chain([self.call]);
        calls.flat_map(|call| call.operations(self.query.is_smoothed(), Operation::Solve)).collect()
    }
}

impl Call for Request<'_> {
    type Memory = Memory;

    /// A few pairs at a time, so that their problems stay in the caches of the threads that solve them.
    async fn on_host(
        &mut self,
        engine: Engine<'_>,
        memory: &mut Memory,
        count: usize,
    ) -> Result<Report, Error> {
        let (shape, operations) = (self.form.shape(self.query.kind), self.operations());
        let threads = engine.solver.cpu_threads(shape, count).unwrap_or(usize::MAX);
        let chunk = (CHUNK_VALUES / shape.len(Array::G)).clamp(1, threads.saturating_mul(Host::GRAIN));
        let mut host = Host::new(self.shapes, *self.query, None);
        for first in (0..count).step_by(chunk) {
            host.pairs = first..count.min(first + chunk);
            for &operation in &operations {
                host.run(engine, operation, memory).await?;
            }
        }
        Ok(Report::default())
    }
}
