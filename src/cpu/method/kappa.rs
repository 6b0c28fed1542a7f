//! The relative `kappa`: a share of the least energy that a problem's own rows and variables suggest.
//!
//! Each energy is a ratio of the data, in which no scale's rounding to a power of two has a part. So a change in the units of
//! the cost changes `kappa` in proportion.

use itertools::izip;

use super::{rows::Kind, state::Group};
use crate::cpu::simd::{Ahead, Arch, Lanes, vectorized};

impl<A: Arch> Group<A> {
    /// In the units of the scaled cost. Needs the solution's [`residuals`](Self::residuals).
    pub(super) fn relative_kappa(&mut self) -> Lanes<A> {
        vectorized!(self.zero, {
            let (k, of_cost) = (A::TUNING, self.soften_variables());
            let [of_rows, of_forces] = self.row_energies();
            let whole = of_cost.max(of_forces);
            let least = of_rows.min(self.chord_energy()).min(whole.gt(0.0).select(whole, k.huge));
            let kappa = least.lt(k.huge).select(least, 1.0) * k.relative_kappa;
            // Within reason, it is raised until the slacks of the rows that push are not lost in rounding.
            (of_forces * k.least_room).max(kappa).min(kappa * k.growth)
        })
    }

    /// Sets each variable's pair to its size and its softness, which is zero if it has no curvature. The softness is
    /// from a factor of `Q` with the compliant equalities, so that it sees soft directions. Returns the cost's largest term.
    #[inline(always)]
    fn soften_variables(&mut self) -> Lanes<A> {
        let (k, m, rows) = (A::TUNING, self.shape.equalities, &mut self.rows);
        if rows.compliant && m > 0 {
            self.kinds.cones.pose_start(rows);
            rows.weights.fill(self.zero);
            for (weight, compliance) in rows.weights[..m].iter_mut().zip(&rows.compliance) {
                *weight = compliance.gt(k.tiny).select(compliance.recip(), 0.0);
            }
            let weights = self.kinds.cones.weights(&rows.weights);
            self.cholesky.form(Some(&self.Q), &self.C, weights, None, &mut Ahead::default());
        } else {
            self.cholesky.copy(&self.Q);
        }
        let diagonal = &mut self.scratch[0];
        for (j, entry) in diagonal.iter_mut().enumerate() {
            *entry = self.cholesky.diagonal(j);
        }
        self.primal_regularisation.fill(self.zero + k.tiny);
        self.cholesky.factor(&self.primal_regularisation, 0.0);
        let [mut most, mut free] = [self.zero; 2];
        for (pair, &entry, &pivot, x, &q) in
            izip!(&mut self.scratch_pairs, &*diagonal, &self.cholesky.pivots, &self.x, &self.q)
        {
            let curved = pivot.gt((entry * (k.own_roundings * k.epsilon)).max(k.noise));
            *pair = [x.abs(), curved.select(pivot.recip(), 0.0)];
            most = most.max(entry.mul_add(x.abs(), q.abs()) * x.abs());
            free = free.max(q * q * pair[1]);
        }
        // An `x` that the rows hold at the origin has no size but that of the step which the cost alone would take.
        let held = most.lt(free * k.proof);
        for ([size, softness], q) in self.scratch_pairs.iter_mut().zip(&self.q) {
            held.assign(size, q.abs() * *softness);
        }
        held.select(free, most)
    }

    /// The least energy that moves an inequality by its own length, and the most that its force does over its terms. A row
    /// through the origin has no length but the mean size of `x`. Leaves in `rows.scratch` the reciprocal of each row's room.
    #[inline(always)]
    fn row_energies(&mut self) -> [Lanes<A>; 2] {
        let (k, m, rows, mut total) = (A::TUNING, self.shape.equalities, &mut self.rows, self.zero);
        for ([size, _], &scale) in self.scratch_pairs.iter().zip(&self.column_scale) {
            total = size.mul_add(scale, total);
        }
        for (mean, &scale) in self.scratch[0].iter_mut().zip(&self.column_scale) {
            *mean = (total / self.x.len() as f64 / scale).min(k.far);
        }
        rows.scratch.fill(self.zero);
        self.C.fold_rows(
            &self.scratch[0],
            &mut rows.scratch,
            #[inline(always)]
            |most, entry, mean| most.max(entry.abs() * mean),
        );
        for (pair, d, &compliance) in izip!(&mut rows.scratch_pairs, &rows.d, &rows.compliance) {
            *pair = [d.abs(), compliance];
        }
        self.C.fold_rows(
            &self.scratch_pairs,
            &mut rows.scratch_pairs,
            #[inline(always)]
            |[terms, sum], entry, [x, softness]| {
                [entry.abs().mul_add(x, terms), (entry * softness).mul_add(entry, sum)]
            },
        );
        self.kinds.cones.pool(
            &mut rows.scratch_pairs,
            #[inline(always)]
            |a, b| [a[0] + b[0], a[1].max(b[1])],
        );

        let (mut least, mut most) = (self.zero + k.huge, self.zero);
        for (i, &[terms, softness]) in rows.scratch_pairs.iter().enumerate() {
            let (mean, force) = (rows.scratch[i], rows.z[i].abs());
            let (given, counts) = (force * softness, rows.scale[i].gt(if i < m { k.huge } else { 0.0 }));
            let length = rows.d[i].abs().gt(mean * k.relative_kappa).select(terms, terms.max(mean));
            let energy = (length / softness + force) * length;
            least = (counts & softness.gt(0.0) & length.gt(0.0)).select(least.min(energy), least);
            most = counts.select(most.max(force * terms), most);
            let room = rows.primal_residual[i].abs() + given;
            rows.scratch[i] =
                (counts & room.gt(length.mul_add(k.least_room, k.tiny))).select(room.recip(), 0.0);
        }
        [least, most]
    }

    /// The least energy that takes a variable across the room between the rows on its two sides. Far from the origin, that is
    /// much less than a row's length. A cone's tail holds it on both sides.
    #[inline(always)]
    fn chord_energy(&mut self) -> Lanes<A> {
        let (nearness, [both, balance, _]) = (&mut self.rows.scratch, &mut self.scratch);
        self.kinds.cones.follow_head(
            nearness,
            #[inline(always)]
            |head, _| head,
        );
        self.C.transposed_times::<true>(nearness, both);
        self.kinds.cones.follow_head(
            nearness,
            #[inline(always)]
            |head, _| head.splat(0.0),
        );
        self.C.transposed_times::<false>(nearness, balance);
        let mut least = self.zero + A::TUNING.huge;
        for (&both, balance, &[_, softness]) in izip!(&*both, &*balance, &self.scratch_pairs) {
            let [near, far] = [both + balance.abs(), both - balance.abs()];
            let chord = (near.recip() + far.recip()) * 2.0;
            least = (far.gt(0.0) & softness.gt(0.0)).select(least.min(chord * chord / softness), least);
        }
        least
    }
}
