//! Proofs that a problem has no solution, read off an iterate that grows without end.

use itertools::izip;

use super::{
    ahead::Ahead,
    group::Group,
    lanes::{Arch, Mask, largest, vectorized},
    measure::Measure,
};

impl<A: Arch> Group<A> {
    /// The lanes where row `i` is an equality or hard.
    #[inline(always)]
    fn hard(&self, i: usize) -> Mask<A> {
        match i.checked_sub(self.equalities).and_then(|i| self.elastic.get(i)) {
            Some(soft) => soft.rho.eq(0.0),
            None => self.zero.eq(0.0),
        }
    }

    /// The lanes among `which` whose multipliers nearly cancel while pushing on violated rows.
    #[inline(always)]
    pub fn looks_infeasible(&self, which: Mask<A>, measure: &Measure<A>) -> Mask<A> {
        let left = measure.soft_z_norm + largest(self.zero, &self.force);
        let due = self.progress.iterations.ge(self.progress.next_search);
        let hinted = which & due & measure.primal.gt(1.0) & left.lt(measure.z_norm * A::TUNING.farkas_hint);
        if !hinted.any() {
            return hinted;
        }
        let mut push = self.zero;
        for (i, (&z, &excess)) in self.z.iter().zip(&self.excess).enumerate() {
            push += self.hard(i).select(z * excess, 0.0);
        }
        hinted & push.gt(left * measure.x_size * 0.03)
    }

    /// Projects the multipliers of the lanes `which` onto `C'z = 0`, each moving in proportion to
    /// its size. Returns the lanes where that gives a Farkas certificate, and keeps it, with
    /// `d'z = -1` in the user's units, as their best iterate.
    pub fn certify_infeasible(&mut self, which: Mask<A>, measure: &Measure<A>, tolerance: f64) -> Mask<A> {
        vectorized!(self.zero, {
            let (k, zero, m) = (A::TUNING, self.zero, self.equalities);
            let next_search = self.progress.iterations + k.farkas_pause;
            which.assign(&mut self.progress.next_search, next_search);
            for i in 0..self.z.len() {
                self.candidate[i] = self.hard(i).select(self.z[i] / measure.z_norm, 0.0);
            }
            self.C.transposed_times::<false>(&self.candidate, &mut self.dx);
            let mut seeking = which;
            for _ in 0..k.farkas_passes as u32 {
                self.weights[..m].fill(zero + 1.0);
                self.weights[m..].copy_from_slice(&self.candidate[m..]);
                self.cholesky.form(None, &self.C, &self.weights, None, &mut Ahead::default());
                self.cholesky.factor(zero + k.farkas_ridge, k.farkas_ridge);
                self.cholesky.solve(&mut self.dx);
                self.C.times::<false>(&self.dx, &mut self.dz);

                let (mut gap, mut allowed) = (zero, zero);
                for (i, (z, &weight, &dz, row)) in
                    izip!(&mut self.candidate, &self.weights, &self.dz, &self.rows).enumerate()
                {
                    *z = if i < m { *z - dz } else { (*z - weight * dz).max(0.0) };
                    gap -= *z * row.d;
                    allowed += z.abs() * measure.x_size.mul_add(k.row_share, row.d.abs());
                }
                self.C.transposed_times::<false>(&self.candidate, &mut self.dx);
                let left = largest(zero, &self.dx);
                let proven = seeking
                    & left.lt(largest(zero, &self.candidate) * k.farkas)
                    & gap.gt(allowed * tolerance)
                    & gap.gt(left * measure.x_size.max(1.0) * 30.0);
                for (best, &z) in self.best_z.iter_mut().zip(&self.candidate) {
                    proven.assign(best, z / gap * self.scales.cost);
                }
                seeking = seeking & !proven;
                if !seeking.any() {
                    break;
                }
            }
            which & !seeking
        })
    }

    /// Finds the lanes among `which` whose `x` has grown into a ray of falling cost, and keeps it,
    /// with a slope of -1 in the user's units, as their best iterate.
    #[inline(always)]
    pub fn certify_ray(&mut self, which: Mask<A>, measure: &Measure<A>, tolerance: f64) -> Mask<A> {
        let (k, m) = (A::TUNING, self.equalities);
        let allowed = measure.x_norm * k.ray;
        let flat = largest(self.zero, &self.Qx).le(allowed * self.scales.curvature);
        let likely = which & flat & measure.x_norm.gt(100.0);
        if !likely.any() {
            return likely;
        }
        let (mut fall, mut bend, mut bend_terms, mut blocked) = (self.zero, self.zero, self.zero, self.zero);
        for (j, (&x, &q, &qx)) in izip!(&self.x, &self.q, &self.Qx).enumerate() {
            fall -= q * x;
            bend += qx * x;
            bend_terms += self.Q.diagonal(j) * x * x;
        }
        self.C.times::<false>(&self.x, &mut self.load);
        for (i, &rise) in self.load.iter().enumerate() {
            blocked = blocked.max(if i < m { rise.abs() } else { self.hard(i).select(rise, 0.0) });
        }
        for (soft, rise) in self.elastic.iter().zip(&self.load[m..]) {
            fall -= soft.rho * rise.max(0.0);
        }
        let proven = likely
            & blocked.le(allowed)
            & fall.gt(largest(self.zero, &self.q) * measure.x_norm * (10.0 * tolerance))
            & bend.le(bend_terms.mul_add(k.rounding, fall * 1e-4));
        for (best, &x) in self.best_x.iter_mut().zip(&self.x) {
            proven.assign(best, x / fall * self.scales.cost);
        }
        proven.assign(&mut self.progress.dual, k.huge);
        proven
    }
}
