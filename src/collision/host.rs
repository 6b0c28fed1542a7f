//! Answers pairs by assembling their problems on the host.

use rayon::prelude::*;

use super::{
    Polytope, Pose, Proximity, Query,
    pair::{Derivative, Pair},
};
use crate::{Array, Batch, Cotangents, Error, Shape, Solver, Status, memory::zeros};

/// The values of `G` that one call to the solver holds, which bounds the memory in use.
const CHUNK_VALUES: usize = 1 << 21;
/// The fewest pairs worth handing to another thread.
const GRAIN: usize = 512;

/// Answers pairs with at most `rows` faces between their two polytopes. Indices have been checked.
pub(super) async fn query(
    solver: &Solver,
    polytopes: &[Polytope],
    query: &Query,
    rows: usize,
    poses: &[Pose],
    pairs: &[[u32; 2]],
) -> Result<Vec<Proximity>, Error> {
    let shape = Shape::new(query.kind.variables(), 0, rows);
    let posed = |index: u32| (&polytopes[poses[index as usize].polytope as usize], &poses[index as usize]);
    let mut found = Vec::with_capacity(pairs.len());
    for chunk in pairs.chunks(CHUNK_VALUES / shape.len(Array::G)) {
        let pairs: Vec<_> =
            chunk.par_iter().with_min_len(GRAIN).map(|pair| Pair::new(query.kind, pair.map(posed))).collect();
        answer(solver, query, shape, &pairs, &mut found).await?;
    }
    Ok(found)
}

/// Appends an answer for each pair to `found`.
#[allow(non_snake_case, reason = "matrices are capitals, as in the maths")]
async fn answer(
    solver: &Solver,
    query: &Query,
    shape: Shape,
    pairs: &[Option<Pair<'_>>],
    found: &mut Vec<Proximity>,
) -> Result<(), Error> {
    let (count, n, rows) = (pairs.len(), shape.variables, shape.inequalities);
    let pairs = || pairs.par_iter().with_min_len(GRAIN);
    let (Q, q) = query.kind.cost();
    let (mut G, mut h) = (zeros::<f32>(count, rows * n)?, zeros::<f32>(count, rows)?);
    (pairs(), G.par_chunks_mut(rows * n), h.par_chunks_mut(rows)).into_par_iter().for_each(|(pair, G, h)| {
        h.fill(f32::INFINITY);
        if let Some(pair) = pair {
            pair.assemble(G, h);
        }
    });
    let batch = Batch::builder(shape, count).cost(&Q, &q).inequalities(&G, &h).build()?;
    let solution = solver.solve_async(&batch, &query.settings).await?;
    let first = found.len();
    found.par_extend(pairs().enumerate().map(|(i, pair)| match pair {
        Some(pair) => pair.finish(part(&solution.x, i, n), part(&solution.z, i, rows), solution.status[i]),
        None => Proximity::failed(Status::InvalidInput),
    }));
    if query.kappa == 0.0 {
        return Ok(());
    }

    let relaxed = solver.relax_async(&batch, &solution, query.kappa).await?;
    let mut grad_x = zeros::<f32>(count, n)?;
    for (x, grad_x) in relaxed.x.chunks_exact(n).zip(grad_x.chunks_exact_mut(n)) {
        query.kind.seed(x, grad_x);
    }
    // Starting from the relaxed point would be quicker, but the way there finds the damping needed.
    let seeds = Cotangents::new().x(&grad_x).gradients(&[Array::q, Array::h]).sum_shared(false);
    let gradients = solver.backward_async(&batch, &solution, &seeds, query.kappa).await?;
    pairs().zip(&mut found[first..]).enumerate().for_each(|(i, (pair, found))| {
        if let (Some(pair), Status::Solved) = (pair, solution.status[i]) {
            let derivative = Derivative {
                x: part(&relaxed.x, i, n),
                z: part(&relaxed.z, i, rows),
                grad_q: part(&gradients[Array::q], i, n),
                grad_h: part(&gradients[Array::h], i, rows),
                status: relaxed.status[i].max(gradients.status[i]),
            };
            pair.smoothen(found, &derivative);
        }
    });
    Ok(())
}

/// The `len` values of one problem.
fn part(values: &[f32], problem: usize, len: usize) -> &[f32] {
    &values[problem * len..][..len]
}
