//! Forward mode: the change in the solution for a change in the problem's arrays.

use itertools::izip;

use super::sensitivity::Sensitivity;
use crate::{
    Array,
    cpu::simd::{Arch, Lanes, vectorized},
};

impl<A: Arch> Sensitivity<A> {
    /// Adds to the seeds how far a change in `array` moves the optimality conditions.
    pub fn add_tangent(&mut self, array: Array, change: &[Lanes<A>]) {
        vectorized!(self.status, {
            let (n, first) = (self.x.len(), self.group.rows_of(array).start);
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
                Array::lb => {
                    for (seed, &change) in seed_z.iter_mut().zip(change) {
                        *seed += change;
                    }
                }
                Array::compliance_A | Array::compliance_G => {
                    for (seed, &change, &z) in izip!(seed_z, change, &self.z[first..]) {
                        *seed -= change * z;
                    }
                }
                Array::b | Array::h | Array::ub => {
                    for (seed, &change) in seed_z.iter_mut().zip(change) {
                        *seed -= change;
                    }
                }
                Array::rho => {
                    for (seed, &change, &[_, give]) in izip!(seed_z, change, &self.ratios[first..]) {
                        *seed += change * give;
                    }
                }
            }
        })
    }
}
