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
            let rows = self.group.rows_of(array);
            let (z, dz) = (&self.z[rows.clone()], &self.dz[rows.clone()]);
            match array {
                Array::Q => self.outer_sum(&self.x, &self.dx, 0.5, out),
                Array::q => out.copy_from_slice(&self.dx),
                Array::A | Array::G => self.outer_sum(z, dz, 1.0, out),
                Array::lb => out.copy_from_slice(dz),
                Array::compliance_A | Array::compliance_G => {
                    for (out, &z, &dz) in izip!(out, z, dz) {
                        *out = -(z * dz);
                    }
                }
                Array::b | Array::h | Array::ub => {
                    for (out, &dz) in out.iter_mut().zip(dz) {
                        *out = -dz;
                    }
                }
                Array::rho => {
                    let limit = A::TUNING.max_factor * A::TUNING.max_factor;
                    for (out, &[_, give], &dz) in izip!(out, &self.ratios[rows], dz) {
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
