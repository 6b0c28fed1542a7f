//! Proofs that a problem has no solution, read off an iterate that grows without end. Each is checked entry
//! by entry, so that a small term cannot hide behind a large one.

use itertools::izip;

use super::{
    measure::{Glance, Limits},
    rows::{Kind, each_kind},
    state::Group,
};
use crate::{
    Status,
    cpu::simd::{Ahead, Arch, Mask, largest, vectorized},
};

impl<A: Arch> Group<A> {
    /// Finds the variables whose bounds meet, and stops the problems where some cross.
    #[inline(always)]
    pub(super) fn certify_crossed_bounds(&mut self) {
        let (overlap, both) =
            (self.kinds.bounds.compare(self.zero, &mut self.rows, self.x.len()), self.kinds.bounds.first);
        let crossed = self.progress.running() & overlap.gt(0.0);
        if crossed.any() {
            for (best, &marked) in self.rows.best_z[both..].iter_mut().zip(&self.rows.load[both..]) {
                crossed.assign(best, marked / overlap * self.scales.cost);
            }
            self.progress.stop(crossed, Status::Infeasible);
        }
    }

    /// Returns those of `which` that have a Farkas certificate, and keeps it, with `d'z = -1` in the user's
    /// units, as their best iterate. One is sought where progress has stalled, with multipliers that push on
    /// violated rows.
    pub(super) fn certify_infeasible(&mut self, which: Mask<A>, limits: Limits) -> Mask<A> {
        vectorized!(self.zero, {
            let (k, zero, stalled) = (A::TUNING, self.zero, which & self.progress.stalled.ge(2.0));
            if !stalled.any() {
                return stalled;
            }
            let (per_norm, mut push, rows) = (largest(zero, &self.rows.z).recip(), zero, &mut self.rows);
            // A row that is off or can give way has no part in it, and nor has a cone whose head can.
            for (i, [rigid, ..]) in rows.spare.iter_mut().enumerate() {
                *rigid =
                    (rows.compliance[i] + rows.rho.get(i).copied().unwrap_or(zero)).eq(0.0).select(1.0, 0.0);
                *rigid = rows.scale[i].gt(0.0).select(*rigid, 0.0);
            }
            self.kinds.cones.follow_head(
                &mut rows.spare,
                #[inline(always)]
                |head, own| [head[0] * own[0]; 3],
            );
            for (candidate, &z, &excess, &[rigid, ..]) in
                izip!(&mut rows.load, &rows.z, &rows.excess, &rows.spare)
            {
                *candidate = z * per_norm * rigid;
                push = candidate.mul_add(excess, push);
            }
            let mut seeking = stalled & push.gt(0.0);
            let mut proven = seeking & !seeking;
            if seeking.any() {
                self.C.transposed_times::<false>(&self.rows.load, &mut self.dx);
            }
            for pass in 0..k.farkas_passes as u32 {
                if !seeking.any() {
                    break;
                }
                self.project_candidate(pass == 0);
                let (mut gap, mut gap_terms) = (zero, zero);
                for (&z, &d) in self.rows.load.iter().zip(&self.rows.d) {
                    (gap, gap_terms) = (gap - z * d, gap_terms + (z * d).abs());
                }
                seeking = seeking & gap.gt(gap_terms * limits.unit);

                self.C.transposed_times::<false>(&self.rows.load, &mut self.dx);
                self.C.transposed_times::<true>(&self.rows.load, &mut self.spare);
                let (mut found, mut drift) = (seeking, zero);
                for (left, &terms, x) in izip!(&self.dx, &self.spare, &self.x) {
                    (found, drift) = (found & left.abs().le(terms * k.farkas), drift + (*left * *x).abs());
                }
                found = found & gap.gt(drift * 30.0);
                for (best, &z) in self.rows.best_z.iter_mut().zip(&self.rows.load) {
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
        each_kind!(self.kinds, pose_projection(&mut self.rows, first));
        let weights = self.kinds.cones.weights(&self.rows.weights);
        self.cholesky.form(None, &self.C, weights, None, &mut Ahead::default());
        self.spare.fill(self.zero + k.tiny);
        self.cholesky.factor(&self.spare, k.farkas_ridge);
        self.cholesky.solve(&mut self.dx);
        self.C.times::<false>(&self.dx, &mut self.rows.dz);
        let rows = &mut self.rows;
        each_kind!(self.kinds, apply(&rows.weights, &mut rows.dz));
        for (moved, &z, &[rigid, ..]) in izip!(&mut rows.dz, &rows.load, &rows.spare) {
            *moved = (z - *moved) * rigid;
        }
        each_kind!(self.kinds, admit(&mut rows.dz));
        for (z, moved) in rows.load.iter_mut().zip(&rows.dz) {
            *z = (moved.abs().lt(z.abs() * 0.1) | !moved.abs().le(k.far)).select(0.0, 1.0);
        }
        self.kinds.cones.follow_head(
            &mut rows.load,
            #[inline(always)]
            |stays, _| stays,
        );
        for (z, &moved) in rows.load.iter_mut().zip(&rows.dz) {
            *z *= moved;
        }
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
            let (rows, mut blocked) = (&mut self.rows, [zero; 2]);
            std::mem::swap(&mut rows.excess, &mut rows.dz);
            self.C.times::<false>(&self.dx, &mut rows.excess);
            self.C.times::<true>(&self.dx, &mut rows.load);
            self.kinds.cones.pool(
                &mut rows.load,
                #[inline(always)]
                |a, b| a + b,
            );
            each_kind!(
                self.kinds,
                errors(
                    &rows.z,
                    &rows.excess,
                    #[inline(always)]
                    |i| [rows.load[i].max(k.tiny).recip(), zero],
                    &mut blocked
                )
            );
            each_kind!(self.kinds, implied_slacks(rows));
            std::mem::swap(&mut rows.excess, &mut rows.dz);
            for (&rho, &violation) in rows.rho.iter().zip(&rows.weights) {
                fall -= rho * violation;
            }
            proven = proven & blocked[0].le(k.ray);
            proven = proven & fall.gt(fall_terms * (10.0 * limits.unit)) & bend.le(bend_terms * k.ray_bend);
            for (best, &ray) in self.best_x.iter_mut().zip(&self.dx) {
                proven.assign(best, ray / fall * self.scales.cost);
            }
            proven.assign(&mut self.progress.dual, k.huge);
            proven
        })
    }
}
