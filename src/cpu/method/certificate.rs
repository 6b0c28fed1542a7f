//! Proofs that a problem has no solution, read off an iterate that grows without end. Each is checked entry
//! by entry, so that a small term cannot hide behind a large one.

use itertools::izip;

use super::{
    measure::{Glance, Limits},
    rows::{Row, for_rows},
    state::Group,
};
use crate::cpu::simd::{Ahead, Arch, Mask, largest, vectorized};

impl<A: Arch> Group<A> {
    /// Returns those of `which` that have a Farkas certificate, and keeps it, with `d'z = -1` in the user's
    /// units, as their best iterate. One is sought where progress has stalled, with multipliers that push on
    /// violated rows.
    pub(super) fn certify_infeasible(&mut self, which: Mask<A>, limits: Limits) -> Mask<A> {
        vectorized!(self.zero, {
            let (k, zero) = (A::TUNING, self.zero);
            let (per_norm, mut push) = (largest(zero, &self.z).recip(), zero);
            for_rows!(row in self.rows, candidate = &mut self.load[..], z = &self.z[..], excess = &self.excess[..] => {
                *candidate = row.penalty(zero).eq(0.0).select(*z * per_norm, 0.0);
                push = candidate.mul_add(*excess, push);
            });
            let mut seeking = which & self.progress.stalled.ge(2.0) & push.gt(0.0);
            let mut proven = seeking & !seeking;
            if seeking.any() {
                self.C.transposed_times::<false>(&self.load, &mut self.dx);
            }
            for pass in 0..k.farkas_passes as u32 {
                if !seeking.any() {
                    break;
                }
                self.project_candidate(pass == 0);
                let (mut gap, mut gap_terms) = (zero, zero);
                for (&z, &d) in self.load.iter().zip(&self.d) {
                    (gap, gap_terms) = (gap - z * d, gap_terms + (z * d).abs());
                }
                seeking = seeking & gap.gt(gap_terms * limits.unit);

                self.C.transposed_times::<false>(&self.load, &mut self.dx);
                self.C.transposed_times::<true>(&self.load, &mut self.spare);
                let (mut found, mut drift) = (seeking, zero);
                for (left, &terms, x) in izip!(&self.dx, &self.spare, &self.x) {
                    (found, drift) = (found & left.abs().le(terms * k.farkas), drift + (*left * *x).abs());
                }
                found = found & gap.gt(drift * 30.0);
                for (best, &z) in self.best_z.iter_mut().zip(&self.load) {
                    found.assign(best, z / gap * self.scales.cost);
                }
                (seeking, proven) = (seeking & !found, proven | found);
            }
            proven
        })
    }

    /// Projects the multipliers in `load` onto `C'z = 0`, given `C'z` in `dx`. Each moves in proportion to its
    /// size, and one that loses nearly all of it has no part in the certificate.
    #[inline(always)]
    fn project_candidate(&mut self, first: bool) {
        let k = A::TUNING;
        for_rows!(row in self.rows, weight = &mut self.weights[..], z = &self.load[..] => {
            *weight = if first && !row.is_inequality() { self.zero + 1.0 } else { z.abs() };
        });
        self.cholesky.form(None, &self.C, &self.weights, None, &mut Ahead::default());
        self.spare.fill(self.zero + k.tiny);
        self.cholesky.factor(&self.spare, k.farkas_ridge);
        self.cholesky.solve(&mut self.dx);
        self.C.times::<false>(&self.dx, &mut self.dz);
        for_rows!(row in self.rows, z = &mut self.load[..], weight = &self.weights[..], change = &self.dz[..] => {
            let moved = row.admit(*z - *weight * *change);
            *z = moved.abs().lt(z.abs() * 0.1).select(0.0, moved);
        });
    }

    /// Returns those of `which` whose `x` has grown into a ray of falling cost, and keeps it, with a slope
    /// of -1 in the user's units, as their best iterate.
    pub(super) fn certify_ray(&mut self, which: Mask<A>, glance: &Glance<A>, limits: Limits) -> Mask<A> {
        vectorized!(self.zero, {
            let (k, zero, size) = (A::TUNING, self.zero, glance.x_size);
            let mut proven =
                which & size.gt(100.0) & largest(zero, &self.Qx).le(size * self.scales.curvature * k.ray);
            if !proven.any() {
                return proven;
            }
            for (ray, &x) in self.dx.iter_mut().zip(&self.x) {
                *ray = x.abs().gt(size * 1e-4).select(x, 0.0);
            }
            let [mut fall, mut fall_terms, mut bend, mut bend_terms] = [zero; 4];
            self.Q.times::<false>(&self.dx, &mut self.spare);
            for (j, (&ray, &q, &bent)) in izip!(&self.dx, &self.q, &self.spare).enumerate() {
                (fall, fall_terms) = (fall - q * ray, fall_terms + (q * ray).abs());
                (bend, bend_terms) = (bend + (bent * ray).abs(), bend_terms + self.Q.diagonal(j) * ray * ray);
            }
            self.C.times::<false>(&self.dx, &mut self.dz);
            self.C.times::<true>(&self.dx, &mut self.load);
            for_rows!(row in self.rows, rise = &self.dz[..], terms = &self.load[..] => {
                proven = proven & row.errors(zero, *rise, zero)[0].le(*terms * k.ray);
                fall -= row.penalty(zero) * rise.max(0.0);
            });
            proven = proven & fall.gt(fall_terms * (10.0 * limits.unit)) & bend.le(bend_terms * k.ray_bend);
            for (best, &ray) in self.best_x.iter_mut().zip(&self.dx) {
                proven.assign(best, ray / fall * self.scales.cost);
            }
            proven.assign(&mut self.progress.dual, k.huge);
            proven
        })
    }
}
