//! How far `(x, z)` is from a solution: at a glance, and then by the test that docs/accuracy.md states.
//!
//! Slacks are taken from `x`, as the caller will see them.

use itertools::izip;

use super::{
    rows::{Kind, each_kind},
    state::Group,
};
use crate::{
    Real, Settings,
    cpu::simd::{Arch, Lanes, Mask, largest, vectorized},
    phase,
};

/// The settings, as the test uses them.
#[derive(Clone, Copy, Debug)]
pub struct Limits {
    pub(super) max_iterations: f64,
    /// The relative residual that an error of 1 stands for: the tolerance, if rounding lets it be met.
    pub(super) unit: f64,
    /// The error at which a problem is solved: 1, unless the tolerance is beyond that.
    pub(super) goal: f64,
    /// What a residual is allowed, as a share of its terms, and of a row's terms `|C||x|`.
    pub(super) of_terms: f64,
    pub(super) of_row: f64,
}

impl Limits {
    pub fn new<T: Real>(settings: &Settings) -> Self {
        let (k, tolerance) = (T::TUNING, settings.tolerance_for::<T>());
        let at_least_rounding = |share: f64| (share * tolerance).max(2.0 * k.epsilon);
        Self {
            max_iterations: settings.max_iterations.into(),
            unit: at_least_rounding(1.0),
            goal: tolerance / at_least_rounding(1.0),
            of_terms: at_least_rounding(k.term_share),
            of_row: at_least_rounding(k.row_share),
        }
    }
}

/// An iterate's sizes, and its residuals relative to them, with all variables and all rows taken alike.
pub(super) struct Glance<A: Arch> {
    /// The sizes of `x` and of the dual terms, kept away from zero.
    pub x_size: Lanes<A>,
    pub z_size: Lanes<A>,
    /// The greater of the primal and the dual residual.
    pub residual: Lanes<A>,
    pub complementarity: Lanes<A>,
    /// Whether the iterate is finite and within range.
    pub sound: Mask<A>,
}

impl<A: Arch> Glance<A> {
    #[inline(always)]
    pub fn error(&self) -> Lanes<A> {
        self.residual.max(self.complementarity)
    }

    #[inline(always)]
    pub fn softness(&self) -> Lanes<A> {
        (self.x_size / self.z_size).max(1.0 / (A::TUNING.far * A::TUNING.far))
    }
}

/// The worst residual of each kind, over what that variable or row is allowed.
pub(super) struct Errors<A: Arch> {
    pub primal: Lanes<A>,
    pub dual: Lanes<A>,
    pub complementarity: Lanes<A>,
    /// That of `Cx + s - t - d - Rz`, with the iterate's own slacks.
    pub lag: Lanes<A>,
    /// The sum of the pairs' products.
    pub gap: Lanes<A>,
}

impl<A: Arch> Errors<A> {
    #[inline(always)]
    pub fn worst(&self) -> Lanes<A> {
        self.primal.max(self.dual).max(self.complementarity)
    }
}

impl<A: Arch> Group<A> {
    /// The sizes of `x` and of the dual terms, kept away from zero.
    #[inline(always)]
    pub(super) fn sizes(&self) -> (Lanes<A>, Lanes<A>) {
        let x_size = largest(self.zero, &self.x).max(self.scales.least_x);
        let terms = largest(self.zero, &self.rows.z).max(largest(self.zero, &self.Qx));
        (x_size, terms.max(self.least_cost_terms(x_size)))
    }

    /// The least size that the terms in `Qx + q` are taken to have.
    #[inline(always)]
    fn least_cost_terms(&self, x_size: Lanes<A>) -> Lanes<A> {
        self.scales.slope.max(self.scales.curvature * x_size * A::TUNING.least_terms)
    }

    /// A cheap measure, which tells when the test is worth making. Gives all rows one softness, and all
    /// variables one ridge. Needs [`residuals`](Self::residuals).
    #[inline(always)]
    pub(super) fn glance(&mut self) -> Glance<A> {
        let (k, zero) = (A::TUNING, self.zero);
        let (x_size, z_size) = self.sizes();
        let (mut dual, mut total) = (zero, zero);
        for (residual, x) in self.residual.iter().zip(&self.x) {
            (dual, total) = (dual.max(residual.abs()), total + (residual.abs() + x.abs()));
        }
        let sound = total.is_finite() & x_size.lt(0.1 * k.far) & z_size.lt(k.far * k.far);
        let mut glance = Glance { x_size, z_size, residual: zero, complementarity: zero, sound };

        let (exchange, rows, mut worst) = (glance.softness(), &mut self.rows, [zero; 2]);
        each_kind!(
            self.kinds,
            errors(
                &rows.z,
                &rows.excess,
                #[inline(always)]
                |_| [zero.splat(1.0), exchange],
                &mut worst
            )
        );
        let [primal, complementarity] = worst;
        rows.softness.fill(exchange);
        self.ridge.fill(zero.splat(k.ridge) / exchange);
        glance.residual = (primal / x_size).max(dual / z_size);
        glance.complementarity = complementarity / x_size;
        glance
    }

    /// The test: each variable and each row is judged by its own terms. In the lanes `which`, each also gets
    /// its own ridge or softness.
    pub(super) fn examine(&mut self, which: Mask<A>, glance: &Glance<A>, limits: Limits) -> Errors<A> {
        self.gauge(which, glance.x_size, limits);
        vectorized!(self.zero, {
            let [mut dual, mut lag] = [self.zero; 2];
            for (residual, &[_, per_terms]) in self.residual.iter().zip(&self.by_column) {
                dual = dual.max(residual.abs() * per_terms);
            }
            let (rows, [mut worst, mut products]) = (&mut self.rows, [[self.zero; 2]; 2]);
            each_kind!(
                self.kinds,
                errors(
                    &rows.z,
                    &rows.excess,
                    #[inline(always)]
                    |i| [rows.spare[i][0], rows.spare[i][1]],
                    &mut worst
                )
            );
            each_kind!(self.kinds, slacks(rows, &mut products));
            for (&excess, &s, &t, gauged) in izip!(&rows.excess, &rows.load, &rows.weights, &rows.spare) {
                lag = lag.max((excess + s - t).abs() * gauged[0]);
            }
            let [primal, complementarity] = worst;
            let dual = dual.max((dual + A::TUNING.epsilon) * self.runaway(glance.x_size));
            Errors { primal, dual: dual * limits.of_terms.recip(), complementarity, lag, gap: products[0] }
        })
    }

    /// Rows that leave no room allow multipliers of any size, which must not excuse themselves. This is the work of
    /// the forces, over the most that the cost accounts for. Needs the gauges, and `t` in `weights`.
    #[inline(always)]
    fn runaway(&self, x_size: Lanes<A>) -> Lanes<A> {
        let mut cost = largest(self.zero, &self.Qx).max(self.least_cost_terms(x_size)) * x_size;
        let mut work = self.zero;
        for (x, &[_, per_terms]) in self.x.iter().zip(&self.by_column) {
            work = work.max(x.abs() / per_terms);
        }
        for (&rho, &t) in self.rows.rho.iter().zip(&self.rows.weights) {
            cost = cost.max(rho * t);
        }
        for (&compliance, &z) in self.rows.given_compliance().iter().zip(&self.rows.z) {
            cost = cost.max(compliance * z * z);
        }
        (work / cost.mul_add(A::TUNING.most_work, A::TUNING.tiny)).min(A::TUNING.far)
    }

    /// Finds what each variable and each row is allowed, and in the lanes `which` sets its ridge or its
    /// softness. Leaves in `by_column` a variable's size and the reciprocal of its terms, and in the rows' `spare` the
    /// reciprocals of a row's allowance and of the largest multiplier that is negligible there.
    pub(super) fn gauge(&mut self, which: Mask<A>, x_size: Lanes<A>, limits: Limits) {
        vectorized!(self.zero, {
            let (k, least) = (A::TUNING, 1.0 / (A::TUNING.far * A::TUNING.far));
            self.gauge_variables(x_size, limits);
            self.soften_variables(self.progress.phase.eq(phase::RELAXING));
            for (ridge, &[size, per_terms]) in self.ridge.iter_mut().zip(&self.by_column) {
                which.assign(ridge, size.splat(k.ridge) / (size * per_terms).max(least));
            }
            self.rows.spare.fill([self.zero; 3]);
            self.C.fold_rows(
                &self.by_column,
                &mut self.rows.spare,
                #[inline(always)]
                |[terms, per_force, softness], entry, [size, per_terms]| {
                    let (term, share) = (entry.abs() * size, entry.abs() * per_terms);
                    [terms + term, per_force.max(share), term.mul_add(share, softness)]
                },
            );
            let rows = &mut self.rows;
            for ([terms, ..], d) in rows.spare.iter_mut().zip(&rows.d) {
                *terms = d.abs().mul_add(limits.of_terms, terms.mul_add(limits.of_row, k.tiny));
            }
            self.kinds.cones.join_gauges(&mut rows.spare);
            for (gauged, softness, &compliance) in
                izip!(&mut rows.spare, &mut rows.softness, &rows.compliance)
            {
                let [allowance, per_force, own] = *gauged;
                which.assign(softness, per_force.gt(0.0).select(own.clamp(least, 1.0 / least), 1.0));
                gauged[0] = allowance.recip();
                gauged[1] = (per_force * limits.of_terms.recip()).max((compliance * gauged[0]).min(k.huge));
            }
            self.kinds.cones.share_largest(&mut rows.spare);
        })
    }

    /// A derivative is resisted by curvature, and not by the forces that cancel at the solution. In the lanes
    /// `which`, lowers each curved variable's terms towards its own curvature, lest the rows' weights swamp it.
    #[inline(always)]
    fn soften_variables(&mut self, which: Mask<A>) {
        if which.any() {
            for (j, [size, per_terms]) in self.by_column.iter_mut().enumerate() {
                let bend = self.Q.diagonal(j) * *size;
                let softer = bend.recip().min(*per_terms * A::TUNING.softening).max(*per_terms);
                (which & bend.gt(0.0)).assign(per_terms, softer);
            }
        }
    }

    /// Leaves in `by_column` each variable's size, and the reciprocal of the size of the terms in its entry
    /// of `Qx + q + C'z`. Where either vanishes, the least that the data suggest stands in.
    #[inline(always)]
    fn gauge_variables(&mut self, x_size: Lanes<A>, limits: Limits) {
        let (k, least) = (A::TUNING, 1.0 / (A::TUNING.far * A::TUNING.far));
        let (forces, bends) = (&mut self.dx, &mut self.spare);
        let pushes = self.kinds.cones.pushes(&self.C, &mut self.rows, forces);
        self.C.transposed_times::<true>(pushes, forces);
        self.Q.times::<true>(&self.x, bends);
        let mut least_x = self.scales.least_x;
        for (j, (force, q)) in forces.iter_mut().zip(&self.q).enumerate() {
            *force = force.max(q.abs());
            let pushed = q.abs().gt(0.0) & self.Q.diagonal(j).gt(0.0);
            least_x = pushed.select(least_x.min(*force / self.Q.diagonal(j)), least_x);
        }
        let excused = self.progress.moved.lt(k.settled).select(1.0, (x_size.recip() * k.excused).min(1.0));
        let (rounding, least_x) = (excused * (2.0 * k.epsilon / limits.of_terms), least_x.max(least));

        let (mut least_terms, scales) = (self.zero + k.huge, self.scales);
        let least_flat = (least_x * scales.trust).max(least);
        for (j, (gauged, x, qx, q, &force, &bend)) in
            izip!(&mut self.by_column, &self.x, &self.Qx, &self.q, &*forces, &*bends).enumerate()
        {
            let curvature = self.Q.diagonal(j).max(0.0);
            let size = x.abs().max(scales.is_flat(curvature).select(least_flat, least_x));
            let terms = bend.mul_add(rounding, force.max(qx.abs()).max(curvature * size * k.least_terms));
            // A variable with no cost is marked by the sign, and gets the least terms of those that have one.
            let costless = (curvature + q.abs()).eq(0.0);
            least_terms = costless.select(least_terms, least_terms.min(terms));
            *gauged = [size, costless.select(-terms, terms.max(least))];
        }
        let least_terms = (least_terms.lt(k.huge).select(least_terms, 1.0) * scales.trust).max(least);
        for [_, terms] in &mut self.by_column {
            *terms = terms.gt(0.0).select(*terms, least_terms.max(-*terms)).recip();
        }
    }
}
