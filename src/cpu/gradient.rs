//! Reverse mode: the gradients of the problem's arrays.

use std::ops::Range;

use fearless_simd::prelude::*;
use itertools::izip;

use super::{
    lanes::{Arch, Lanes, vectorized},
    schedule::{groups, in_order},
    sensitivity::Sensitivity,
    transpose::{gather, scatter},
};
use crate::{
    Array, Error, Status,
    derivative::{CotangentViews, Relaxation},
    shape::PerArray,
};

/// One chunk's part of the gradients. A summed array gets the sum over the chunk.
#[derive(Debug)]
pub struct GradientChunk<'a, T> {
    pub(super) arrays: PerArray<&'a mut [T]>,
    pub(super) status: &'a mut [Status],
}

impl<A: Arch> Sensitivity<A> {
    /// The gradient of `array`, from the solved system.
    fn gradient(&self, array: Array, out: &mut [Lanes<A>]) {
        vectorized!(self.status, {
            let m = self.group.equalities;
            let rows = if matches!(array, Array::A | Array::b) { 0..m } else { m..self.z.len() };
            let (z, dz) = (&self.z[rows.clone()], &self.dz[rows]);
            match array {
                Array::Q => self.outer_sum(&self.x, &self.dx, 0.5, out),
                Array::q => out.copy_from_slice(&self.dx),
                Array::A | Array::G => self.outer_sum(z, dz, 1.0, out),
                Array::b | Array::h => {
                    for (out, &dz) in out.iter_mut().zip(dz) {
                        *out = -dz;
                    }
                }
                Array::rho => {
                    let limit = A::TUNING.max_factor * A::TUNING.max_factor;
                    for (out, &give, &dz) in izip!(out, &self.give, dz) {
                        *out = (give * dz).clamp(-limit, limit);
                    }
                }
            }
        })
    }

    /// `out = share (dv x' + v dx')`.
    #[inline(always)]
    fn outer_sum(&self, v: &[Lanes<A>], dv: &[Lanes<A>], share: f64, out: &mut [Lanes<A>]) {
        for (row, &v, &dv) in izip!(out.chunks_exact_mut(self.x.len()), v, dv) {
            let (v, dv) = (v * share, dv * share);
            for (out, &x, &dx) in izip!(row, &self.x, &self.dx) {
                *out = dv * x + v * dx;
            }
        }
    }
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
    let (zero, shape) = (system.group.zero, job.batch.shape);
    let wanted: Vec<Array> =
        Array::ALL.iter().copied().filter(|&array| seeds.wanted[array as usize]).collect();
    let mut values = zero.repeat(wanted.iter().map(|&array| shape.len(array)).max().unwrap_or(0))?;
    let mut sums = Array::map(|_| Vec::new());
    for &array in wanted.iter().filter(|&&array| seeds.summed[array as usize]) {
        sums[array as usize] = zero.repeat(seeds.directions * shape.len(array))?;
    }

    for problems in groups::<A>(&chunk) {
        let targets = &in_order(&problems, &chunk)[..problems.len()];
        system.factor(job, &problems);
        for direction in 0..seeds.directions {
            let (seed_y, seed_z) = system.seed_z.split_at_mut(shape.equalities);
            for (view, seed) in [(seeds.x, &mut system.seed_x[..]), (seeds.y, seed_y), (seeds.z, seed_z)] {
                gather(view, &problems, direction * seed.len(), seed);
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
