//! Forward mode: the change in the solution for a change in the problem's arrays.

use std::ops::Range;

use itertools::izip;

use super::{
    lanes::{Arch, Lanes, vectorized},
    schedule::{groups, in_order},
    sensitivity::Sensitivity,
    transpose::{gather, scatter},
};
use crate::{
    Array, Error, Status,
    derivative::{Relaxation, TangentViews},
};

/// One chunk's part of the sensitivities.
#[derive(Debug)]
pub struct SensitivityChunk<'a, T> {
    /// The changes in `x`, `y` and `z`.
    pub(super) arrays: [&'a mut [T]; 3],
    pub(super) status: &'a mut [Status],
}

impl<A: Arch> Sensitivity<A> {
    /// Adds to the seeds how far a change in `array` moves the optimality conditions.
    fn add_tangent(&mut self, array: Array, change: &[Lanes<A>]) {
        vectorized!(self.status, {
            let (n, m) = (self.x.len(), self.group.equalities);
            let first = if matches!(array, Array::A | Array::b) { 0 } else { m };
            let seed_z = &mut self.seed_z[first..];
            match array {
                Array::Q => {
                    for (j, row) in change.chunks_exact(n).enumerate() {
                        for (k, &entry) in row.iter().enumerate() {
                            self.seed_x[j] += entry * self.x[k] * 0.5;
                            self.seed_x[k] += entry * self.x[j] * 0.5;
                        }
                    }
                }
                Array::q => {
                    for (seed, &change) in self.seed_x.iter_mut().zip(change) {
                        *seed += change;
                    }
                }
                Array::A | Array::G => {
                    for (row, seed_z, &z) in izip!(change.chunks_exact(n), seed_z, &self.z[first..]) {
                        for (&entry, seed_x, &x) in izip!(row, &mut self.seed_x, &self.x) {
                            *seed_x += entry * z;
                            *seed_z += entry * x;
                        }
                    }
                }
                Array::b | Array::h => {
                    for (seed, &change) in seed_z.iter_mut().zip(change) {
                        *seed -= change;
                    }
                }
                Array::rho => {
                    for (seed, &change, &give) in izip!(seed_z, change, &self.give) {
                        *seed += change * give;
                    }
                }
            }
        })
    }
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
    let (zero, shape, directions) = (system.group.zero, job.batch.shape, tangents.directions);
    let mut change =
        zero.repeat(tangents.arrays.iter().map(|view| view.len / directions).max().unwrap_or(0))?;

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
            let (dy, dz) = system.dz.split_at(shape.equalities);
            for (values, out) in [&system.dx[..], dy, dz].into_iter().zip(&mut out.arrays) {
                scatter(values, targets, out, directions * values.len(), direction * values.len());
            }
        }
        system.write_status(&mut out.status[problems.start - chunk.start..][..problems.len()]);
    }
    Ok(())
}
