//! The entry point: checks a call's arguments and sorts its pairs by size.

use std::collections::BTreeMap;

#[cfg(feature = "_gpu")]
use super::gpu::{Answer, Resident};
#[cfg(not(feature = "_gpu"))]
use super::host::Answer;
use super::{
    ConvexShape, Manifold, PairGradient, Pose, Proximity, Query,
    form::{Form, TOO_MANY_ROWS},
    host::{self, Request},
};
#[cfg(feature = "_gpu")]
use crate::gpu::host::Attempt;
use crate::{Error, Solver, blocking::block_on, memory::repeated};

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
    resident: Resident,
}

impl<'a> Collider<'a> {
    /// A [`Pose`] names a shape by its index in `shapes`. If the solver has a GPU, the first
    /// query uploads them to it.
    pub fn new(solver: &'a Solver, shapes: &[ConvexShape]) -> Self {
        Self {
            solver,
            shapes: shapes.to_vec(),
            #[cfg(feature = "_gpu")]
            resident: Resident::default(),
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
        self.answer(query, poses, pairs, &[]).await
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
        self.answer(query, poses, pairs, &[]).await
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
        self.answer(query, poses, pairs, cotangents).await
    }

    async fn answer<A: Answer>(
        &self,
        query: &Query,
        poses: &[Pose],
        pairs: &[[u32; 2]],
        cotangents: &[Manifold],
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
        let whole = Request { shapes: &self.shapes, query, form: Form::default(), poses, pairs, cotangents };
        if let (1, Some(&(form, _))) = (groups.len(), groups.values().next()) {
            return self.answer_group(&Request { form, ..whole }).await;
        }
        let mut found = repeated(A::default(), pairs.len())?;
        for (form, places) in groups.into_values() {
            let pairs: Vec<_> = places.iter().map(|&place| pairs[place]).collect();
            let cotangents: Vec<_> =
                places.iter().filter_map(|&place| cotangents.get(place).copied()).collect();
            let answers =
                self.answer_group(&Request { form, pairs: &pairs, cotangents: &cotangents, ..whole }).await?;
            for (place, answer) in places.into_iter().zip(answers) {
                found[place] = answer;
            }
        }
        Ok(found)
    }

    async fn answer_group<A: Answer>(&self, request: &Request<'_>) -> Result<Vec<A>, Error> {
        #[cfg(feature = "_gpu")]
        if let Some(host) = self.solver.host_for(request.form.shape(request.query.kind), request.pairs.len())
        {
            match host.fallback.attempt(|gpu| self.resident.answer(host, gpu, request)).await {
                Ok(Attempt::Done(found)) => return Ok(found),
                // A device with too few bindings for the assembly may still take the problems.
                Ok(Attempt::Left(_)) | Err(Error::Limit { .. }) => {}
                Err(error) => return Err(error),
            }
        }
        host::answer(self.solver, request).await.map_err(|error| match error {
            Error::Limit { found, limit, .. } if found == request.form.rows() => {
                Error::Limit { what: TOO_MANY_ROWS, found, limit }
            }
            error => error,
        })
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
