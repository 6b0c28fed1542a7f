//! Runs a chunk of solved problems through the lanes, for their relaxed points or their derivatives.

use std::ops::Range;

use fearless_simd::prelude::*;

use super::schedule::{groups, in_order};
use crate::{
    Array, Error, Status,
    cpu::{
        method::{Group, Sensitivity, SolutionChunk},
        simd::{Arch, Lanes, gather, scatter},
    },
    derivative::{CotangentViews, Relaxation, TangentViews},
    shape::{PerArray, PerPart},
};

/// One chunk's part of the gradients. A summed array gets the sum over the chunk.
#[derive(Debug)]
pub(super) struct GradientChunk<'a, T> {
    pub arrays: PerArray<&'a mut [T]>,
    pub status: &'a mut [Status],
}

/// One chunk's part of the sensitivities.
#[derive(Debug)]
pub(super) struct SensitivityChunk<'a, T> {
    /// The change in each part of the point.
    pub arrays: PerPart<&'a mut [T]>,
    pub status: &'a mut [Status],
}

#[inline(always)]
pub(super) fn relax<A: Arch>(
    simd: A::Simd,
    job: &Relaxation<'_, A::Real>,
    chunk: Range<usize>,
    out: &mut SolutionChunk<'_, A::Real>,
) -> Result<(), Error> {
    let mut group = Group::<A>::new(simd, &job.batch)?;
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
    out: &mut GradientChunk<'_, A::Real>,
) -> Result<(), Error> {
    let mut system = Sensitivity::<A>::new(simd, &job.batch)?;
    let (zero, shape) = (Lanes::<A>::zero(simd), job.batch.shape);
    let wanted: Vec<Array> =
        Array::EVERY.iter().copied().filter(|&array| seeds.wanted[array as usize]).collect();
    let mut values = zero.repeat(wanted.iter().map(|&array| shape.len(array)).max().unwrap_or(0))?;
    let mut sums = Array::map(|_| Vec::new());
    for &array in wanted.iter().filter(|&&array| seeds.summed[array as usize]) {
        sums[array as usize] = zero.repeat(seeds.directions * shape.len(array))?;
    }

    for problems in groups::<A>(&chunk) {
        let targets = &in_order(&problems, &chunk)[..problems.len()];
        system.factor(job, &problems);
        for direction in 0..seeds.directions {
            gather(seeds.parts[0], &problems, direction * shape.variables, &mut system.seed_x);
            for (&view, rows) in seeds.parts[1..].iter().zip(system.group.multipliers()) {
                gather(view, &problems, direction * rows.len(), &mut system.seed_z[rows]);
            }
            system.solve();
            for &array in &wanted {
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
    for (out, sums) in out.arrays.iter_mut().zip(&sums) {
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
    out: &mut SensitivityChunk<'_, A::Real>,
) -> Result<(), Error> {
    let mut system = Sensitivity::<A>::new(simd, &job.batch)?;
    let (zero, shape, directions) = (Lanes::<A>::zero(simd), job.batch.shape, tangents.directions);
    let mut change =
        zero.repeat(tangents.arrays.iter().map(|view| view.len / directions).max().unwrap_or(0))?;

    for problems in groups::<A>(&chunk) {
        let targets = &in_order(&problems, &chunk)[..problems.len()];
        system.factor(job, &problems);
        for direction in 0..directions {
            system.seed_x.fill(zero);
            system.seed_z.fill(zero);
            for (&array, &view) in Array::EVERY.iter().zip(&tangents.arrays).filter(|(_, view)| view.len > 0)
            {
                let change = &mut change[..shape.len(array)];
                gather(view, &problems, direction * change.len(), change);
                system.add_tangent(array, change);
            }
            system.solve();
            let multipliers = system.group.multipliers().map(|rows| &system.dz[rows]);
            for (values, out) in [&system.dx[..]].into_iter().chain(multipliers).zip(&mut out.arrays) {
                scatter(values, targets, out, directions * values.len(), direction * values.len());
            }
        }
        system.write_status(&mut out.status[problems.start - chunk.start..][..problems.len()]);
    }
    Ok(())
}
