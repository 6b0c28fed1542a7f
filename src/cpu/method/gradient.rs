//! Reverse mode: the gradients of the problem's arrays.

use itertools::izip;

use super::sensitivity::Sensitivity;
use crate::{
    Array,
    cpu::simd::{Arch, Lanes, vectorized},
};

impl<A: Arch> Sensitivity<A> {
    /// The gradient of `array`, from the solved system.
    pub fn gradient(&self, array: Array, out: &mut [Lanes<A>]) {
        vectorized!(self.status, {
            let (rows, lower) = (self.group.rows_of(array), self.group.lower_sides_of(array));
            let (z, dz, n) = (&self.z[rows.clone()], &self.dz[rows.clone()], self.x.len());
            match array {
                Array::Q => self.outer_sum(&self.x, &self.dx, 0.5, out),
                Array::q => out.copy_from_slice(&self.dx),
                Array::A | Array::G => {
                    self.outer_sum(z, dz, 1.0, out);
                    for (row, i) in out.chunks_exact_mut(n).zip(lower) {
                        for (out, &x, &dx) in izip!(row, &self.x, &self.dx) {
                            *out -= self.dz[i] * x + self.z[i] * dx;
                        }
                    }
                }
                Array::lb | Array::l => {
                    out[..dz.len()].copy_from_slice(dz);
                    out[dz.len()..].fill(self.group.zero);
                }
                Array::b | Array::h | Array::ub => {
                    for (out, &dz) in out.iter_mut().zip(dz) {
                        *out = -dz;
                    }
                }
                Array::rho | Array::compliance_A | Array::compliance_G => {
                    let limit = A::TUNING.max_factor * A::TUNING.max_factor;
                    out.fill(self.group.zero);
                    for rows in [rows, lower] {
                        for (out, i) in out.iter_mut().zip(rows) {
                            *out += (self.giving(array, i) * self.dz[i]).clamp(-limit, limit);
                        }
                    }
                }
            }
        })
    }

    /// How far a unit change in row `i`'s penalty, or else in its compliance, moves its residual.
    #[inline(always)]
    pub(super) fn giving(&self, array: Array, i: usize) -> Lanes<A> {
        if array == Array::rho { self.ratios[i][1] } else { -self.z[i] }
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
