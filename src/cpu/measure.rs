//! How far `(x, z)` is from a solution.
//!
//! Each residual is divided by what it is allowed, so an error of at most 1 means solved. Slacks
//! are taken from `x`, as the caller will see them. docs/accuracy.md states the test.

use itertools::izip;

use super::{
    group::{Group, Row},
    lanes::{Arch, Lanes, Mask, largest},
};

pub(super) struct Measure<A: Arch> {
    pub primal: Lanes<A>,
    pub dual: Lanes<A>,
    pub complementarity: Lanes<A>,
    /// Whether the iterate is finite and within range.
    pub sound: Mask<A>,
    /// The worst violation of an equality or a hard row.
    pub violation: Lanes<A>,
    /// The largest entry of the dual residual, and the least that any entry is allowed.
    pub dual_norm: Lanes<A>,
    pub dual_allowance: Lanes<A>,
    /// The sizes of `x` and of the multipliers, kept away from zero.
    pub x_size: Lanes<A>,
    pub z_size: Lanes<A>,
    pub x_norm: Lanes<A>,
    pub z_norm: Lanes<A>,
    pub soft_z_norm: Lanes<A>,
}

impl<A: Arch> Measure<A> {
    #[inline(always)]
    pub fn error(&self) -> Lanes<A> {
        self.primal.max(self.dual).max(self.complementarity)
    }
}

impl<A: Arch> Row<A> {
    /// The row's `excess` over what it is allowed.
    #[inline(always)]
    fn error<const CAPPED: bool>(
        &self,
        excess: Lanes<A>,
        terms: Lanes<A>,
        mut allowance: Lanes<A>,
        tolerance: f64,
    ) -> Lanes<A> {
        if CAPPED {
            let cap = terms.mul_add(A::TUNING.rounding, self.scale * (A::TUNING.user_share * tolerance));
            allowance = allowance.min(self.scale.gt(0.0).select(cap, allowance));
        }
        excess / self.d.abs().mul_add(tolerance, allowance)
    }
}

impl<A: Arch> Group<A> {
    /// Measures the iterate. Needs [`residuals`](Self::residuals).
    #[inline(always)]
    pub fn measure(&mut self, tolerance: f64) -> Measure<A> {
        let (k, zero, m) = (A::TUNING, self.zero, self.equalities);
        let (x_norm, z_norm) = (largest(zero, &self.x), largest(zero, &self.z));
        let mut soft_z_norm = zero;
        for (soft, &z) in self.elastic.iter().zip(&self.z[m..]) {
            soft_z_norm = soft_z_norm.max(z.min(soft.rho));
        }
        let (mut terms, mut user_terms, mut dual_norm, mut total) =
            (self.scales.least_dual, zero, zero, zero);
        let mut least_scale = zero + k.huge;
        for (qx, q, force, residual, x, &scale) in
            izip!(&self.Qx, &self.q, &self.force, &self.residual, &self.x, &self.column_scale)
        {
            let term = qx.abs().max(q.abs()).max(force.abs());
            (terms, user_terms) = (terms.max(term), user_terms.max(term / scale));
            dual_norm = dual_norm.max(residual.abs());
            least_scale = least_scale.min(scale);
            total += residual.abs() + x.abs();
        }
        let x_size = x_norm.max(self.scales.least_x);

        // Rounding is excused only so far: a runaway x or z must not excuse itself.
        let curvature = self.scales.curvature * k.rounding;
        let rounding = (curvature * x_norm).min((terms * (10.0 * tolerance)).max(curvature * 16.0))
            + z_norm.min(terms.mul_add(1e3, soft_z_norm * 16.0)) * k.rounding;
        let mut dual_allowance = terms.mul_add(tolerance, rounding).max(k.tiny);
        let mut dual = dual_norm / dual_allowance;
        let user_allowance = (self.scales.cost + user_terms) * (k.user_share * tolerance);
        if (user_allowance * least_scale).lt(dual_allowance).any() {
            (dual, dual_allowance) = self.dual_error_by_column(dual_allowance, user_allowance);
        }

        let row_allowance = x_size * (k.row_share * tolerance);
        let capped = (self.scales.least_row_scale * (k.user_share * tolerance)).lt(row_allowance).any();
        let per_force = dual_allowance.recip();
        let [primal, complementarity, violation] = if capped {
            self.C.times::<true>(&self.x, &mut self.load);
            self.row_errors::<true>(row_allowance, per_force, tolerance)
        } else {
            self.row_errors::<false>(row_allowance, per_force, tolerance)
        };
        Measure {
            primal,
            dual,
            complementarity,
            sound: total.is_finite() & x_norm.lt(0.1 * k.far) & z_norm.lt(k.far * k.far),
            violation,
            dual_norm,
            dual_allowance,
            x_size,
            z_size: self.dual_size(x_size, terms.max(z_norm)),
            x_norm,
            z_norm,
            soft_z_norm,
        }
    }

    /// The primal error, the complementarity error and the worst violation. With `CAPPED`, the
    /// user's units may allow a row less than `allowance`, and `load` holds the size of its terms.
    #[inline(always)]
    fn row_errors<const CAPPED: bool>(
        &self,
        allowance: Lanes<A>,
        per_force: Lanes<A>,
        tolerance: f64,
    ) -> [Lanes<A>; 3] {
        let m = self.equalities;
        let [mut primal, mut complementarity, mut violation] = [self.zero; 3];
        for (row, &excess, &terms) in izip!(&self.rows[..m], &self.excess, &self.load) {
            let error = row.error::<CAPPED>(excess, terms, allowance, tolerance);
            (primal, violation) = (primal.max(error.abs()), violation.max(excess.abs()));
        }
        let rows = izip!(&self.rows[m..], &self.excess[m..], &self.load[m..], &self.z[m..]);
        if self.elastic.is_empty() {
            for (row, &excess, &terms, &z) in rows {
                let error = row.error::<CAPPED>(excess, terms, allowance, tolerance);
                complementarity = complementarity.max((-error).min(z * per_force));
                (primal, violation) = (primal.max(error), violation.max(excess));
            }
        } else {
            for ((row, &excess, &terms, &z), soft) in rows.zip(&self.elastic) {
                let (error, hard) =
                    (row.error::<CAPPED>(excess, terms, allowance, tolerance), soft.rho.eq(0.0));
                let worse = (-error).min(z * per_force).max(error.min((soft.rho - z) * per_force));
                complementarity = complementarity.max(worse);
                primal = primal.max(hard.select(error, 0.0));
                violation = violation.max(hard.select(excess, 0.0));
            }
        }
        [primal, complementarity, violation]
    }

    /// The dual error and the least allowance, where the user's units allow some variable less than
    /// the scaled ones do.
    #[inline(always)]
    fn dual_error_by_column(
        &mut self,
        allowance: Lanes<A>,
        user_allowance: Lanes<A>,
    ) -> (Lanes<A>, Lanes<A>) {
        let terms = &mut self.spare;
        self.Q.times::<true>(&self.x, terms);
        self.C.transposed_times::<true>(&self.z, &mut self.dx);
        let (mut error, mut least) = (self.zero, allowance);
        for (residual, &cost_terms, &row_terms, &scale) in
            izip!(&self.residual, &*terms, &self.dx, &self.column_scale)
        {
            let own =
                allowance.min((cost_terms + row_terms).mul_add(A::TUNING.rounding, user_allowance * scale));
            (error, least) = (error.max(residual.abs() / own), least.min(own));
        }
        (error, least)
    }
}
