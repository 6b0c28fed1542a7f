//! The Newton system, with `s`, `t` and `z` eliminated, and the closed-form linesearch along it.

use itertools::izip;

use super::{
    ahead::Ahead,
    group::Group,
    lanes::{Arch, Lanes, Mask},
};

/// The length of a bold step, given the one that stays `inside`.
#[inline(always)]
pub(super) fn bold_length<A: Arch>(inside: Lanes<A>) -> Lanes<A> {
    inside.mul_add(A::TUNING.bold_stretch, A::TUNING.bold_least).min(1.0)
}

/// `value`, raised until its product with a positive `partner` is about `least`.
#[inline(always)]
fn raised<A: Arch>(value: Lanes<A>, partner: Lanes<A>, least: Lanes<A>) -> Lanes<A> {
    value.max(partner.rough_recip().mul_add(least, A::TUNING.tiny))
}

impl<A: Arch> Group<A> {
    /// Computes `Qx`, `force`, `residual` and `excess` at the iterate.
    #[inline(always)]
    pub fn residuals(&mut self) {
        for (excess, row) in self.excess.iter_mut().zip(&self.rows) {
            *excess = -row.d;
        }
        self.C.times_both_ways(&self.x, &self.z, &mut self.excess, &mut self.force);
        self.Q.times::<false>(&self.x, &mut self.Qx);
        for (residual, &qx, &q, &force) in izip!(&mut self.residual, &self.Qx, &self.q, &self.force) {
            *residual = qx + q + force;
        }
    }

    /// The size of the multipliers that damping is measured against, given the sizes of `x` and of
    /// the dual terms. It stays positive where they all vanish.
    #[inline(always)]
    pub fn dual_size(&self, x_size: Lanes<A>, terms: Lanes<A>) -> Lanes<A> {
        terms.max(self.scales.curvature * x_size * 0.01).max(1.0 / A::TUNING.far)
    }

    /// Sets each row's weight to `1 / (s/z + t/u + delta)`, and its load to the predictor's.
    #[inline(always)]
    pub fn weigh(&mut self, delta: Lanes<A>) {
        let (m, hard) = (self.equalities, self.elastic.is_empty());
        let mut rows = izip!(&mut self.weights, &mut self.load, &self.excess);
        let most = delta.recip();
        for (weight, load, &excess) in rows.by_ref().take(m) {
            (*weight, *load) = (most, most * excess);
        }
        let rows = izip!(rows, &mut self.pull_s, &self.rows[m..], &self.z[m..]);
        if hard {
            for ((weight, load, &excess), pull, row, z) in rows {
                pull.inverse = z.quick_recip();
                *weight = row.s.mul_add(pull.inverse, delta).recip();
                *load = *weight * excess;
            }
            return;
        }
        for (((weight, load, &excess), pull_s, row, z), pull_t, soft) in
            izip!(rows, &mut self.pull_t, &self.elastic)
        {
            pull_s.inverse = z.quick_recip();
            pull_t.inverse = soft.rho.gt(0.0).select(soft.u.quick_recip(), 0.0);
            *weight = soft.t.mul_add(pull_t.inverse, row.s.mul_add(pull_s.inverse, delta)).recip();
            *load = *weight * excess;
        }
    }

    /// Factors `Q + C' diag(weights) C + ridge`, and leaves `C' load` in `dx`.
    #[inline(always)]
    pub fn factor(&mut self, ridge: Lanes<A>, share: f64, ahead: &mut Ahead<'_>) {
        self.cholesky.form(Some(&self.Q), &self.C, &self.weights, Some((&self.load, &mut self.dx)), ahead);
        self.cholesky.factor(ridge, share);
    }

    /// Solves for `dx` given `residual` and `load`, and leaves `C dx` in `dz`.
    #[inline(always)]
    pub fn solve_reduced(&mut self) {
        self.C.transposed_times::<false>(&self.load, &mut self.dx);
        self.solve_loaded();
    }

    /// [`solve_reduced`](Self::solve_reduced), where `dx` already holds `C' load`.
    #[inline(always)]
    pub fn solve_loaded(&mut self) {
        for (dx, &residual) in self.dx.iter_mut().zip(&self.residual) {
            *dx = -(*dx + residual);
        }
        self.cholesky.solve(&mut self.dx);
        self.C.times::<false>(&self.dx, &mut self.dz);
    }

    /// The step towards zero products, straight after [`factor`](Self::factor). Leaves `ds dz` and
    /// `dt du` in the pulls, and returns the longest step, up to 1, with the sum of those cross terms.
    #[inline(always)]
    pub fn predict(&mut self) -> (Lanes<A>, Lanes<A>) {
        let m = self.equalities;
        self.solve_loaded();
        // With g = dz/z, the step has ds/s = -(1 + g); likewise for (t, u).
        let (mut shrink, mut grow, mut cross) = (self.zero - 1.0, self.zero, self.zero);
        for (pull, row, dz, &weight, &excess) in
            izip!(&mut self.pull_s, &self.rows[m..], &mut self.dz[m..], &self.weights[m..], &self.excess[m..])
        {
            *dz = weight * (*dz + excess);
            let g = *dz * pull.inverse;
            (shrink, grow) = (shrink.min(g), grow.max(g));
            pull.change = -(row.s.mul_add(g, row.s) * *dz);
            cross += pull.change;
        }
        for (pull, soft, &dz) in izip!(&mut self.pull_t, &self.elastic, &self.dz[m..]) {
            let g = -(dz * pull.inverse);
            (shrink, grow) = (shrink.min(g), grow.max(g));
            pull.change = soft.t.mul_add(g, soft.t) * dz;
            cross += pull.change;
        }
        ((-shrink).max(grow + 1.0).recip(), cross)
    }

    /// The step towards products of `target`, less `correction` times the predictor's cross terms.
    /// Returns the reciprocal of the step length that reaches the boundary.
    #[inline(always)]
    pub fn correct(&mut self, target: Lanes<A>, correction: Lanes<A>) -> Lanes<A> {
        self.aim::<true>(target, correction);
        self.solve_reduced();
        self.finish_step()
    }

    /// Adds to the predictor's loads the pull towards products of `target`; if `CORRECTED`, less
    /// `correction` times the predictor's cross terms.
    #[inline(always)]
    pub fn aim<const CORRECTED: bool>(&mut self, target: Lanes<A>, correction: Lanes<A>) {
        let (loads, weights) = (&mut self.load[self.equalities..], &self.weights[self.equalities..]);
        for (load, pull, weight) in izip!(&mut *loads, &mut self.pull_s, weights) {
            pull.change =
                if CORRECTED { (-correction).mul_add(pull.change, target) } else { target } * pull.inverse;
            *load = weight.mul_add(pull.change, *load);
        }
        for (load, pull, &weight) in izip!(loads, &mut self.pull_t, weights) {
            pull.change =
                if CORRECTED { (-correction).mul_add(pull.change, target) } else { target } * pull.inverse;
            *load = (-weight).mul_add(pull.change, *load);
        }
    }

    /// Turns `C dx` into `dz`, and the pulls into `ds` and `dt`. Returns what [`correct`](Self::correct) does.
    #[inline(always)]
    pub fn finish_step(&mut self) -> Lanes<A> {
        let m = self.equalities;
        for (dz, weight, &load) in izip!(&mut self.dz[..m], &self.weights, &self.load) {
            *dz = weight.mul_add(*dz, load);
        }
        let mut shrink = self.zero;
        for (pull, row, dz, weight, &load) in
            izip!(&mut self.pull_s, &self.rows[m..], &mut self.dz[m..], &self.weights[m..], &self.load[m..])
        {
            *dz = weight.mul_add(*dz, load);
            let g = *dz * pull.inverse;
            pull.change -= row.s.mul_add(g, row.s);
            shrink = shrink.min(g.min(pull.change * row.s.quick_recip()));
        }
        for (pull, soft, &dz) in izip!(&mut self.pull_t, &self.elastic, &self.dz[m..]) {
            let g = -(dz * pull.inverse);
            pull.change -= soft.t.mul_add(g, soft.t);
            shrink = shrink.min(g.min(pull.change * soft.t.max(A::TUNING.tiny).quick_recip()));
        }
        -shrink
    }

    /// Moves the lanes in `which` a length `alpha` along the step, then raises the lesser of each
    /// pair until their product is `least`. `stiffness` is the size of a multiplier over a slack's.
    #[inline(always)]
    pub fn advance(&mut self, which: Mask<A>, alpha: Lanes<A>, least: Lanes<A>, stiffness: Lanes<A>) {
        let (m, tiny) = (self.equalities, A::TUNING.tiny);
        let balanced = (least / stiffness).sqrt().max(tiny);
        for (x, dx) in self.x.iter_mut().zip(&self.dx) {
            which.assign(x, dx.mul_add(alpha, *x));
        }
        for (z, dz) in self.z[..m].iter_mut().zip(&self.dz) {
            which.assign(z, dz.mul_add(alpha, *z));
        }
        let rows = izip!(&mut self.rows[m..], &mut self.z[m..], &self.pull_s, &self.dz[m..]);
        if self.elastic.is_empty() {
            for (row, z, pull, dz) in rows {
                let s = pull.change.mul_add(alpha, row.s);
                let moved = raised(dz.mul_add(alpha, *z), s.max(balanced), least);
                which.assign(z, moved);
                which.assign(&mut row.s, raised(s, moved, least));
            }
            return;
        }
        // The smaller of z and u keeps its precision, and the other is what is left of rho.
        for ((row, z, pull_s, dz), soft, pull_t) in izip!(rows, &mut self.elastic, &self.pull_t) {
            let (s, t) = (pull_s.change.mul_add(alpha, row.s), pull_t.change.mul_add(alpha, soft.t));
            let (pushed, spare) = (dz.mul_add(alpha, *z), dz.mul_add(-alpha, soft.u));
            let gives = soft.rho.gt(0.0);
            let violated = gives & spare.lt(pushed);
            let small = raised(violated.select(spare, pushed), violated.select(t, s).max(balanced), least);
            let small = gives.select(small.min(soft.rho * 0.5), small);
            let (moved, u) =
                (violated.select(soft.rho - small, small), violated.select(small, soft.rho - small));
            which.assign(z, moved);
            which.assign(&mut row.s, raised(s, moved, least));
            (which & gives).assign(&mut soft.u, u);
            (which & gives).assign(&mut soft.t, raised(t, u, least));
        }
    }
}
