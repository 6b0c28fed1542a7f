//! Runs a chunk of solved problems through the lanes, for their relaxed points or their derivatives.

use std::ops::Range;

use fearless_simd::prelude::*;

use super::{
    schedule::{groups, in_order},
    workspace::Workspace,
};
use crate::{
    Array, Batch, Error, Status,
    cpu::{
        method::{Group, Sensitivity, SolutionChunk, cut},
        simd::{Arch, Lanes, fetch_all, gather, scatter},
    },
    derivative::{CotangentViews, Relaxation, TangentViews},
    memory::refill,
    shape::PerArray,
};

/// One chunk's part of the gradients, where a summed array gets the sum over the chunk; or of the sensitivities, which
/// are in the places of [`Array::BESIDE_PARTS`].
#[derive(Debug)]
pub(super) struct DerivativeChunk<'a, T> {
    pub arrays: PerArray<&'a mut [T]>,
    pub status: &'a mut [Status],
}

impl<'a, T> DerivativeChunk<'a, T> {
    /// Cuts `arrays`, each into pieces of its own length, to go with the chunks of the `status`.
    pub fn split(
        mut arrays: PerArray<(&'a mut [T], usize)>,
        status: impl Iterator<Item = &'a mut [Status]>,
    ) -> impl Iterator<Item = Self> {
        status.map(move |status| Self {
            arrays: arrays.each_mut().map(|(rest, each)| cut(rest, *each)),
            status,
        })
    }
}

/// The system, room for one array, and the sums of the gradients of shared arrays.
type Memory<A> = (Sensitivity<A>, Vec<Lanes<A>>, PerArray<Vec<Lanes<A>>>);

#[inline(always)]
fn memory<'a, A: Arch>(
    simd: A::Simd,
    batch: &Batch<'_, A::Real>,
    workspace: &'a mut Workspace,
) -> Result<&'a mut Memory<A>, Error> {
    let longest = batch.arrays.iter().map(|view| view.len).max().unwrap_or(0);
    workspace.get(batch, || {
        Ok((Sensitivity::new(simd, batch)?, Lanes::zero(simd).repeat(longest)?, Default::default()))
    })
}

#[inline(always)]
pub(super) fn relax<A: Arch>(
    simd: A::Simd,
    job: &Relaxation<'_, A::Real>,
    chunk: Range<usize>,
    out: &mut SolutionChunk<'_, A::Real>,
    workspace: &mut Workspace,
) -> Result<(), Error> {
    let group = workspace.get(&job.batch, || Group::<A>::new(simd, &job.batch))?;
    for problems in groups::<A>(&chunk) {
        group.relax(job, &problems);
        group.write_relaxed(&in_order(&problems, &chunk)[..problems.len()], out);
    }
    Ok(())
}

#[inline(always)]
pub(super) fn backward<A: Arch>(
    simd: A::Simd,
    job: &Relaxation<'_, A::Real>,
    seeds: &CotangentViews<'_, A::Real>,
    chunk: Range<usize>,
    out: &mut DerivativeChunk<'_, A::Real>,
    workspace: &mut Workspace,
) -> Result<(), Error> {
    let (system, values, sums) = memory::<A>(simd, &job.batch, workspace)?;
    let (zero, shape) = (Lanes::<A>::zero(simd), job.batch.shape);
    let wanted =
        Array::ALL.iter().copied().filter(|&array| seeds.wanted[array as usize] && job.batch.has(array));
    for (index, sums) in sums.iter_mut().enumerate() {
        let summed = seeds.wanted[index] && seeds.summed[index];
        refill(sums, zero, if summed { seeds.directions * job.batch.arrays[index].len } else { 0 })?;
    }

    for problems in groups::<A>(&chunk) {
        let targets = &in_order(&problems, &chunk)[..problems.len()];
        for array in wanted.clone().filter(|&array| !seeds.summed[array as usize]) {
            let each = seeds.directions * shape.len(array);
            fetch_all(&out.arrays[array as usize][targets[0].1 * each..][..problems.len() * each]);
        }
        system.factor(job, &problems);
        for direction in 0..seeds.directions {
            gather(seeds.parts[0], &problems, direction * shape.variables, &mut system.seed_x);
            for (&view, rows) in seeds.parts[1..].iter().zip(system.group.multipliers()) {
                gather(view, &problems, direction * rows.len(), &mut system.seed_z[rows]);
            }
            system.seed_lower_sides();
            system.solve();
            for array in wanted.clone() {
                let (index, len) = (array as usize, shape.len(array));
                let values = &mut values[..len];
                system.gradient(array, values);
                if seeds.summed[index] {
                    for (sum, &value) in sums[index][direction * len..].iter_mut().zip(&*values) {
                        *sum += value;
                    }
                } else {
                    scatter(values, targets, out.arrays[index], seeds.directions * len, direction * len);
                }
            }
        }
        system.write_status(&mut out.status[problems.start - chunk.start..][..problems.len()]);
    }
    for (out, sums) in out.arrays.iter_mut().zip(&*sums) {
        for (out, sum) in out.iter_mut().zip(sums) {
            *out = sum.0.reduce_sum();
        }
    }
    Ok(())
}

#[inline(always)]
pub(super) fn jvp<A: Arch>(
    simd: A::Simd,
    job: &Relaxation<'_, A::Real>,
    tangents: &TangentViews<'_, A::Real>,
    chunk: Range<usize>,
    out: &mut DerivativeChunk<'_, A::Real>,
    workspace: &mut Workspace,
) -> Result<(), Error> {
    let (system, change, _) = memory::<A>(simd, &job.batch, workspace)?;
    let (zero, shape, directions) = (Lanes::<A>::zero(simd), job.batch.shape, tangents.directions);

    for problems in groups::<A>(&chunk) {
        let targets = &in_order(&problems, &chunk)[..problems.len()];
        system.factor(job, &problems);
        for direction in 0..directions {
            system.seed_x.fill(zero);
            system.seed_z.fill(zero);
            for (&array, &view) in Array::ALL.iter().zip(&tangents.arrays).filter(|(_, view)| view.len > 0) {
                let change = &mut change[..shape.len(array)];
                gather(view, &problems, direction * change.len(), change);
                system.add_tangent(array, change);
            }
            system.solve();
            system.join_sides();
            let multipliers = system.group.multipliers().map(|rows| &system.dz[rows]);
            for (values, array) in [&system.dx[..]].into_iter().chain(multipliers).zip(Array::BESIDE_PARTS) {
                let out = &mut out.arrays[array as usize];
                scatter(values, targets, out, directions * values.len(), direction * values.len());
            }
        }
        system.write_status(&mut out.status[problems.start - chunk.start..][..problems.len()]);
    }
    Ok(())
}
