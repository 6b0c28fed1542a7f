//! Answers pairs by assembling their problems on the host.

use rayon::prelude::*;

use super::{
    ConvexShape, Manifold, PairGradient, Pose, Proximity, Query,
    backward::Pulls,
    form::Form,
    pair::{Pair, Point},
    smooth::Derivative,
};
use crate::{
    Array, Batch, Cotangents, Error, Gradients, Relaxed, Solution, Solver, Status,
    memory::{refill, zeros},
};

/// The values of `G` that one call to the solver holds, which bounds the memory in use.
const CHUNK_VALUES: usize = 1 << 21;
/// The fewest pairs worth handing to another thread. On the CPU a call holds one such share for each thread, so
/// that it stays in their caches.
const GRAIN: usize = 512;

/// Pairs whose indices have been checked, and which fit `form`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Request<'a> {
    pub shapes: &'a [ConvexShape],
    pub query: &'a Query,
    pub form: Form,
    pub poses: &'a [Pose],
    pub pairs: &'a [[u32; 2]],
    /// One for each pair, or none.
    pub cotangents: &'a [Manifold],
}

/// What a call gives for each pair.
pub(super) trait Answer: Copy + Default + Send + Sync {
    /// Appends one for each pair to `found`.
    async fn find(solver: &Solver, solved: &Solved<'_>, found: &mut Vec<Self>) -> Result<(), Error>;
}

/// Some pairs, and the solutions of their problems. It has no solver, which in a browser is not `Sync`.
pub(super) struct Solved<'a> {
    query: &'a Query,
    /// `None` where a pose cannot be used.
    pairs: &'a [Option<Pair<'a>>],
    cotangents: &'a [Manifold],
    batch: Batch<'a, f32>,
    solution: &'a Solution<f32>,
}

#[allow(non_snake_case, reason = "matrices are capitals, as in the maths")]
pub(super) async fn answer<A: Answer>(solver: &Solver, request: &Request<'_>) -> Result<Vec<A>, Error> {
    let Request { shapes, query, form, poses, .. } = *request;
    let (shape, (Q, q)) = (form.shape(query.kind), form.cost(query.kind));
    let (n, rows) = (shape.variables, shape.inequalities);
    let threads = solver.cpu_threads(shape, request.pairs.len()).unwrap_or(usize::MAX);
    let chunk = (CHUNK_VALUES / shape.len(Array::G)).min(threads.saturating_mul(GRAIN));
    let posed = |index: u32| (&shapes[poses[index as usize].shape as usize], &poses[index as usize]);
    let (mut found, mut cotangents) =
        (Vec::with_capacity(request.pairs.len()), request.cotangents.chunks(chunk));
    let (mut G, mut h, mut placed, mut solution) = (Vec::new(), Vec::new(), Vec::new(), Solution::default());
    for pairs in request.pairs.chunks(chunk) {
        let count = pairs.len();
        refill(&mut G, 0.0, count * rows * n)?;
        refill(&mut h, f32::INFINITY, count * rows)?;
        let parts = (pairs, G.par_chunks_mut(rows * n), h.par_chunks_mut(rows)).into_par_iter();
        let pairs = parts.with_min_len(GRAIN).map(|(pair, G, h)| {
            Pair::new(query, form, pair.map(posed)).inspect(|pair| pair.assemble(n, G, h))
        });
        pairs.collect_into_vec(&mut placed);
        let batch = Batch::builder(shape, count)
            .cost(&Q, &q)
            .inequalities(&G, &h)
            .cones(form.cone_sizes())
            .build()?;
        let batch = Batch { geometric: true, ..batch };
        solver.solve_into_async(&batch, &query.settings, &mut solution).await?;
        let cotangents = cotangents.next().unwrap_or_default();
        let solved = Solved { query, pairs: &placed, cotangents, batch, solution: &solution };
        A::find(solver, &solved, &mut found).await?;
    }
    Ok(found)
}

impl Answer for Proximity {
    async fn find(solver: &Solver, solved: &Solved<'_>, found: &mut Vec<Self>) -> Result<(), Error> {
        let (first, Solved { query, batch, solution, .. }) = (found.len(), solved);
        found.par_extend(solved.each(Self::failed, |i, pair| solved.exact(i, pair)));
        if !query.is_smoothed() {
            return Ok(());
        }
        let (relaxed, n) = (solved.relax(solver).await?, batch.shape.variables);
        let mut grad_x = zeros::<f32>(batch.count, n)?;
        for (i, (pair, grad_x)) in solved.pairs.iter().zip(grad_x.chunks_exact_mut(n)).enumerate() {
            pair.iter().for_each(|pair| pair.seed_separation(solved.point(i, Some(&relaxed)), 1.0, grad_x));
        }
        let gradients = solved.backward(solver, Cotangents::new().x(&grad_x)).await?;
        let each = (solved.pairs, &mut found[first..]).into_par_iter().with_min_len(GRAIN);
        each.enumerate().for_each(|(i, (pair, found))| {
            let pair = pair.as_ref().filter(|pair| !pair.anchor.shape.is_half_space());
            if let (Some(pair), Status::Solved) = (pair, solution.status[i]) {
                pair.smoothen(found, &solved.derivative(i, &relaxed, &gradients));
            }
        });
        Ok(())
    }
}

impl Answer for Manifold {
    async fn find(solver: &Solver, solved: &Solved<'_>, found: &mut Vec<Self>) -> Result<(), Error> {
        let relaxed = if solved.query.is_smoothed() { Some(solved.relax(solver).await?) } else { None };
        found.par_extend(solved.each(Self::failed, |i, pair| solved.manifold(i, pair, relaxed.as_ref())));
        Ok(())
    }
}

impl Answer for PairGradient {
    async fn find(solver: &Solver, solved: &Solved<'_>, found: &mut Vec<Self>) -> Result<(), Error> {
        let (relaxed, Batch { count, shape, .. }) = (solved.relax(solver).await?, solved.batch);
        let (n, rows) = (shape.variables, shape.inequalities);
        let (mut grad_x, mut grad_z) = (zeros::<f32>(count, n)?, zeros::<f32>(count, rows)?);
        let smoothed = solved.query.is_smoothed().then_some(&relaxed);
        let parts = (solved.pairs, solved.cotangents, grad_x.par_chunks_mut(n), grad_z.par_chunks_mut(rows));
        let seeded = parts.into_par_iter().with_min_len(GRAIN).enumerate();
        let seeded = seeded.map(|(i, (pair, cotangent, grad_x, grad_z))| {
            let pair = pair.as_ref().filter(|_| cotangent.is_bounded()).ok_or(Status::InvalidInput)?;
            let manifold = solved.manifold(i, pair, smoothed);
            if manifold.status != Status::Solved {
                return Err(manifold.status);
            }
            Ok(pair.seed(manifold.separation, cotangent, solved.point(i, smoothed), [grad_x, grad_z]))
        });
        let pulls: Vec<Result<Pulls, Status>> = seeded.collect();
        let gradients = solved.backward(solver, Cotangents::new().x(&grad_x).z(&grad_z)).await?;
        found.par_extend(solved.each(Self::failed, |i, pair| {
            let derivative = solved.derivative(i, &relaxed, &gradients);
            match pulls[i] {
                Ok(pulls) if derivative.status <= Status::Inaccurate => pair.pull_back(pulls, &derivative),
                Ok(_) => Self::failed(derivative.status),
                Err(status) => Self::failed(status),
            }
        }));
        Ok(())
    }
}

impl Solved<'_> {
    /// An answer for each pair, from its index.
    fn each<A: Send>(
        &self,
        failed: fn(Status) -> A,
        answer: impl Fn(usize, &Pair<'_>) -> A + Send + Sync,
    ) -> impl IndexedParallelIterator<Item = A> {
        let pairs = self.pairs.par_iter().with_min_len(GRAIN).enumerate();
        pairs.map(move |(i, pair)| {
            pair.as_ref().map_or_else(|| failed(Status::InvalidInput), |pair| answer(i, pair))
        })
    }

    fn exact(&self, i: usize, pair: &Pair<'_>) -> Proximity {
        pair.finish(self.point(i, None), self.solution.status[i])
    }

    fn manifold(&self, i: usize, pair: &Pair<'_>, relaxed: Option<&Relaxed<f32>>) -> Manifold {
        let mut exact = self.exact(i, pair);
        match relaxed.filter(|_| exact.status == Status::Solved) {
            Some(Relaxed { status, .. }) if status[i] == Status::Solved => {
                return pair.manifold(&exact, self.point(i, relaxed));
            }
            Some(_) => exact.status = Status::Inaccurate,
            None => {}
        }
        pair.manifold(&exact, self.point(i, None))
    }

    async fn relax(&self, solver: &Solver) -> Result<Relaxed<f32>, Error> {
        solver.relax_async(&self.batch, self.solution, self.query.kappa).await
    }

    /// Starting from the relaxed point would be quicker, but the way there finds the regularisation needed.
    async fn backward(&self, solver: &Solver, seeds: Cotangents<'_, f32>) -> Result<Gradients<f32>, Error> {
        let seeds = seeds.gradients(&[Array::q, Array::h]).sum_shared(false);
        solver.backward_async(&self.batch, self.solution, &seeds, self.query.kappa).await
    }

    fn derivative<'a>(
        &'a self,
        i: usize,
        relaxed: &'a Relaxed<f32>,
        gradients: &'a Gradients<f32>,
    ) -> Derivative<'a> {
        let (point, exact) = (self.point(i, Some(relaxed)), self.point(i, None).x);
        let [grad_q, grad_h] = self.parts(i, &gradients[Array::q], &gradients[Array::h]);
        Derivative { point, exact, grad_q, grad_h, status: relaxed.status[i].max(gradients.status[i]) }
    }

    /// One problem's `relaxed` point, or else its solution.
    fn point<'a>(&'a self, i: usize, relaxed: Option<&'a Relaxed<f32>>) -> Point<'a> {
        let (x, z) = relaxed.map_or((&self.solution.x, &self.solution.z), |point| (&point.x, &point.z));
        let [x, z] = self.parts(i, x, z);
        Point { x, z, kappa: relaxed.map_or(0.0, |_| self.query.kappa as f32) }
    }

    /// One problem's part of an array with an entry for each variable, and of one with an entry for each row.
    fn parts<'a>(&self, i: usize, x: &'a [f32], z: &'a [f32]) -> [&'a [f32]; 2] {
        let (n, rows) = (self.batch.shape.variables, self.batch.shape.inequalities);
        [&x[i * n..][..n], &z[i * rows..][..rows]]
    }
}
