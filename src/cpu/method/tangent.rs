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
            let (n, rows, lower) =
                (self.x.len(), self.group.rows_of(array), self.group.lower_sides_of(array));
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
                    for (rows, sign) in [(rows, 1.0), (lower, -1.0)] {
                        for (row, i) in change.chunks_exact(n).zip(rows) {
                            for (&entry, seed_x, &x) in izip!(row, &mut self.seed_x, &self.x) {
                                *seed_x += entry * sign * self.z[i];
                                self.seed_z[i] += entry * sign * x;
                            }
                        }
                    }
                }
                Array::lb | Array::l => {
                    for (seed, &change) in self.seed_z[rows].iter_mut().zip(change) {
                        *seed += change;
                    }
                }
                Array::b | Array::h | Array::ub => {
                    for (seed, &change) in self.seed_z[rows].iter_mut().zip(change) {
                        *seed -= change;
                    }
                }
                Array::rho | Array::compliance_A | Array::compliance_G => {
                    for rows in [rows, lower] {
                        for (&change, i) in change.iter().zip(rows) {
                            self.seed_z[i] = change.mul_add(self.giving(array, i), self.seed_z[i]);
                        }
                    }
                }
            }
        })
    }
}
