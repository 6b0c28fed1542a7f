//! Scales variables, rows, length and cost by powers of two, which adds no rounding.
//!
//! Each scale is found from the data alone, with no start from 1. So a change of units by powers of
//! two gives the same scaled problem, to the bit, unless it makes some entries rounding noise beside others.

use itertools::izip;

use super::{
    rows::{Kind, each_kind},
    state::{Group, Scales},
};
use crate::{
    Array, Status,
    cpu::simd::{Arch, Lanes, Mask, largest, vectorized},
};

/// The scaled bound of a row that is off, which has no entries.
const OFF_BOUND: f64 = 1e4;

/// What the data say about the size of `x`, once variables and rows have their scales.
struct Reach<A: Arch> {
    /// The largest entry of `q`, and of the diagonal of `Q`.
    slope: Lanes<A>,
    curvature: Lanes<A>,
    /// How far the origin is from satisfying a row, at worst.
    violation: Lanes<A>,
    /// The least nonzero bound.
    nearest: Lanes<A>,
    /// The step that the cost alone would take, if it has both slope and curvature; otherwise `huge`.
    free_step: Lanes<A>,
    /// The likely size of `x`.
    length: Lanes<A>,
}

/// Adds a value, unless it is zero, to the sum of exponents and the count that make a geometric mean.
/// Such a mean is hardly moved by an entry that is only rounding noise.
#[inline(always)]
fn vote<A: Arch>([sum, count]: [Lanes<A>; 2], value: Lanes<A>) -> [Lanes<A>; 2] {
    let exponent = value.exponent();
    [sum + exponent, count + exponent.min(1.0)]
}

/// That mean, as a power of two, or else `otherwise` if nothing has voted.
#[inline(always)]
fn mean_or<A: Arch>([sum, count]: [Lanes<A>; 2], otherwise: Lanes<A>) -> Lanes<A> {
    count.gt(0.0).select(((sum + 0.25) / count).power_with_exponent(), otherwise)
}

/// The reciprocal of a scale; zero for none.
#[inline(always)]
fn inverse<A: Arch>(scale: Lanes<A>) -> Lanes<A> {
    scale.gt(0.0).select(scale.recip(), 0.0)
}

impl<A: Arch> Group<A> {
    /// Scales the problems that have been loaded. Returns the lanes whose solution is the origin.
    pub(super) fn scale(&mut self) -> Mask<A> {
        vectorized!(self.zero, {
            let k = A::TUNING;
            if self.geometric {
                self.column_scale.fill(self.zero + 1.0);
                let reach = self.scale_rows();
                return self.scale_length_and_cost(&reach);
            }
            let unit_curvature = self.scale_by_curvature();
            let mut missing = self.count_unscaled();
            let (mut stuck, mut round) = (missing.eq(self.x.len() as f64), 0.0);
            while (self.progress.running() & missing.gt(0.0)).any() {
                self.scale_by_rows(stuck, unit_curvature, round > 0.0);
                let (unmoved, last) = (self.count_unscaled().eq(missing), round + 1.0 >= k.scaling_rounds);
                self.default_scales((stuck & unmoved & self.zero.lt(round)) | self.zero.lt(f64::from(last)));
                (stuck, missing, round) = (unmoved, self.count_unscaled(), round + 1.0);
            }
            let reach = self.scale_rows();
            self.scale_length_and_cost(&reach)
        })
    }

    /// Gives each variable with curvature the scale `1 / sqrt(Q[j][j])`, and the others none. Returns the
    /// curvature that this leaves the first: 1 or ½, as its root is a power of two or not. Zero for none.
    #[inline(always)]
    fn scale_by_curvature(&mut self) -> Lanes<A> {
        let (mut unit, mut least) = (self.zero, self.zero + A::TUNING.tiny);
        for j in 0..self.x.len() {
            least = least.max(self.Q.diagonal(j) * A::TUNING.noise);
        }
        for (j, scale) in self.column_scale.iter_mut().enumerate() {
            let (curved, power) = (self.Q.diagonal(j).gt(least), self.Q.diagonal(j).power_of_two());
            let root = (power.sqrt() * 1.2).power_of_two();
            let square = (root * root).eq(power);
            unit = (curved & unit.eq(0.0)).select(square.select(1.0, 2.0), unit);
            *scale = curved.select((square.select(unit, 1.0) * root).recip(), 0.0);
        }
        inverse(unit)
    }

    #[inline(always)]
    fn count_unscaled(&self) -> Lanes<A> {
        let mut count = self.zero;
        for scale in &self.column_scale {
            count += scale.eq(0.0).select(1.0, 0.0);
        }
        count
    }

    /// In the lanes `which`, takes the user's own units for the variables that nothing else gives a scale.
    #[inline(always)]
    fn default_scales(&mut self, which: Mask<A>) {
        for scale in &mut self.column_scale {
            (which & scale.eq(0.0)).assign(scale, 1.0);
        }
    }

    /// Sizes each row by its scaled entries, or else by its bound, and then each unscaled variable by its
    /// rows. Where that has got `stuck`, a variable's own cost serves. A compliant equality is a square in the cost, so
    /// its curvature comes before any bound: its own may be a target that is nearly zero.
    fn scale_by_rows(&mut self, stuck: Mask<A>, unit_curvature: Lanes<A>, any_cost: bool) {
        vectorized!(self.zero, {
            let none = [self.zero; 2];
            let (by_row, by_column, shares) =
                (&mut self.rows.scratch_pairs, &mut self.scratch_pairs, &mut self.rows.scratch);
            // The entry of a bound always counts.
            let noise = (largest(self.zero, &self.C.values) * A::TUNING.noise).min(0.5);

            by_row.fill(none);
            self.C.fold_rows(
                &self.column_scale,
                by_row,
                #[inline(always)]
                |votes, entry, scale| vote(votes, entry.abs().gt(noise).select(entry * scale, 0.0)),
            );
            self.kinds.cones.pool(
                by_row,
                #[inline(always)]
                |a, b| [a[0] + b[0], a[1] + b[1]],
            );
            let (mut lengths, mut slopes) = (none, none);
            for (&[sum, count], &bound, &on) in izip!(&*by_row, &self.rows.d, &self.rows.scale) {
                lengths = vote(lengths, bound * on * inverse(mean_or([sum, count], self.zero)));
            }
            let least = largest(self.zero, &self.q) * A::TUNING.noise;
            for (&q, &scale) in self.q.iter().zip(&self.column_scale) {
                slopes = vote(slopes, q.abs().gt(least).select(q * scale, 0.0));
            }
            let mut has_square = self.zero.lt(0.0);
            for (votes, compliance) in by_row.iter_mut().zip(&self.rows.compliance[..self.shape.equalities]) {
                *votes = vote(*votes, votes[1].eq(0.0).select(compliance.sqrt(), 0.0));
                has_square = has_square | compliance.gt(0.0);
            }
            let length = mean_or(lengths, stuck.select(has_square.select(f64::from(any_cost), 1.0), 0.0));
            let slope =
                mean_or(slopes, unit_curvature.gt(0.0).select(length * unit_curvature, f64::from(any_cost)));

            let per_length = inverse(length);
            for (share, &[sum, count], &bound, &on) in
                izip!(&mut *shares, &*by_row, &self.rows.d, &self.rows.scale)
            {
                let votes = vote([sum, count], count.eq(0.0).select(bound * per_length, 0.0));
                *share = on * inverse(mean_or(votes, self.zero));
            }
            by_column.fill(none);
            self.C.fold_columns(
                shares,
                by_column,
                #[inline(always)]
                |votes, entry, share| vote(votes, entry.abs().gt(noise).select(entry * share, 0.0)),
            );
            for (scale, &votes, &q) in izip!(&mut self.column_scale, &*by_column, &self.q) {
                let by_cost = (stuck & scale.eq(0.0) & q.abs().gt(least.max(A::TUNING.tiny)))
                    .select((slope / q.abs()).power_of_two(), *scale);
                let by_rows = inverse(mean_or(votes, self.zero));
                scale.eq(0.0).assign(scale, by_rows.gt(0.0).select(by_rows, by_cost));
            }
        })
    }

    /// Sets each row's `unit_scale` to its largest scaled entry. That is zero for a row of noise, which is negligible beside
    /// the largest row in the user's units and in the scaled ones too: in either alone, a variable's unit can make it so.
    #[inline(always)]
    fn size_rows(&mut self) {
        let (dense, rows) = (self.rows_of(Array::h).end, &mut self.rows);
        rows.scratch_pairs.fill([self.zero; 2]);
        self.C.fold_rows(
            &self.column_scale,
            &mut rows.scratch_pairs,
            #[inline(always)]
            |[given, scaled], entry, scale| [given.max(entry.abs()), scaled.max(entry.abs() * scale)],
        );
        self.kinds.cones.pool(
            &mut rows.scratch_pairs,
            #[inline(always)]
            |a, b| [a[0].max(b[0]), a[1].max(b[1])],
        );
        let mut most = [self.zero; 2];
        for (&[given, scaled], &on) in rows.scratch_pairs[..dense].iter().zip(&rows.scale) {
            most = [most[0].max(given * on), most[1].max(scaled * on)];
        }
        let noise = [most[0] * A::TUNING.noise, most[1] * A::TUNING.noise];
        for (i, (size, &[given, scaled])) in rows.unit_scale.iter_mut().zip(&rows.scratch_pairs).enumerate() {
            *size = if i < dense {
                (given.lt(noise[0]) & scaled.lt(noise[1])).select(0.0, scaled)
            } else {
                scaled
            };
        }
    }

    /// Finds each row's `unit_scale`; a row of zeros or of noise gets none. A row's compliance counts as an entry, since
    /// the row is one with a variable of its own. So an entry that is lost beside it has no say.
    #[inline(always)]
    fn scale_rows(&mut self) -> Reach<A> {
        let (k, zero) = (A::TUNING, self.zero);
        let (mut slope, mut curvature) = (zero, zero);
        for (j, (&q, &scale)) in self.q.iter().zip(&self.column_scale).enumerate() {
            slope = slope.max((q * scale).abs());
            curvature = curvature.max(self.Q.diagonal(j).abs() * scale * scale);
        }
        self.size_rows();
        let rows = &mut self.rows;
        for (size, compliance) in rows.unit_scale.iter_mut().zip(&rows.compliance).filter(|_| rows.compliant)
        {
            *size = size.max(compliance.sqrt() * curvature.sqrt());
        }
        self.kinds.cones.pool(
            &mut self.rows.unit_scale,
            #[inline(always)]
            |a, b| a.max(b),
        );
        let (mut violation, mut farthest, mut nearest, mut entry) = (zero, zero, zero + k.huge, zero);
        for (i, (scale, &bound, &on)) in
            izip!(&mut self.rows.unit_scale, &self.rows.d, &self.rows.scale).enumerate()
        {
            entry = entry.max(on.gt(0.0).select(*scale, 0.0));
            *scale = scale.gt(k.tiny).select(on / scale.power_of_two(), 0.0);
            let d = (bound * *scale).min(k.huge);
            violation = violation.max(if i < self.shape.equalities { d.abs() } else { -d });
            (nearest, farthest) = (nearest.min(d.eq(0.0).select(k.huge, d.abs())), farthest.max(d.abs()));
        }
        self.progress.stop(entry.max(slope).max(curvature).ge(k.huge), Status::NumericalError);
        let curved = slope.gt(0.0) & curvature.gt(0.0);
        let (free_step, typical) =
            (curved.select(slope / curvature, k.huge), nearest * (farthest / nearest).min(k.huge).sqrt());
        let length = violation.max(curved.select(free_step, typical));
        Reach {
            slope,
            curvature,
            violation,
            nearest,
            free_step,
            length: length.gt(k.tiny).select(length, 1.0),
        }
    }

    /// Brings the likely size of `x`, and the cost there, near 1, and applies all the scales.
    #[inline(always)]
    fn scale_length_and_cost(&mut self, reach: &Reach<A>) -> Mask<A> {
        let (k, &Reach { slope, curvature, .. }) = (A::TUNING, reach);
        let length = reach.length.power_of_two();
        self.C.scale(&self.rows.unit_scale, &self.column_scale);
        let at_origin = self.scale_bounds(length) & slope.eq(0.0) & reach.violation.eq(0.0);

        // Without a cost, what the rows charge for giving way stands in for it.
        let [penalty, compliance] = self.scale_giving();
        let charge = penalty.max(inverse(compliance));
        let costless = slope.eq(0.0) & curvature.eq(0.0);
        let steepest = slope.max(curvature * length);
        let size = costless.select(charge.gt(0.0).select(charge, 1.0), steepest * length);
        let cost = size.power_of_two().recip();
        let scales =
            largest(self.zero, &self.rows.scale).max(largest(self.zero, &self.column_scale) * length);
        let most = size.max(steepest).max(reach.length).max(penalty).max(scales);
        let fits = size.gt(k.tiny) & most.lt(k.huge) & (penalty * cost).lt(k.far * k.far);
        self.progress.stop(!fits | !self.kinds.cones.check_bounds(&mut self.rows), Status::NumericalError);
        self.price_giving(cost);

        let linear = cost * length;
        self.Q.scale_symmetric(&self.column_scale, linear * length);
        self.Q.find_runs();
        for (q, scale) in self.q.iter_mut().zip(&mut self.column_scale) {
            (*q, *scale) = (*q * *scale * linear, *scale * length);
        }
        let (least_x, curvature) = (reach.free_step.min(reach.nearest), curvature * length * linear);
        let least_x = least_x.lt(k.huge).select(least_x / length, k.epsilon);
        self.scales = Scales {
            cost,
            curvature,
            slope: costless.select(1.0, slope * linear),
            least_x: least_x.max(1.0 / (k.far * k.far)),
        };
        self.find_rigid_rows();
        each_kind!(self.kinds, prepare(&self.rows));
        self.fix_opposites();
        at_origin
    }

    /// A cone's rows give way if its head does.
    #[inline(always)]
    fn find_rigid_rows(&mut self) {
        let rows = &mut self.rows;
        for (rigid, scale, compliance) in izip!(&mut rows.rigid, &rows.scale, &rows.compliance) {
            *rigid = (scale.gt(0.0) & compliance.eq(0.0)).select(1.0, 0.0);
        }
        for (rigid, rho) in rows.rigid.iter_mut().zip(&rows.rho) {
            *rigid = rho.eq(0.0).select(*rigid, 0.0);
        }
        self.kinds.cones.follow_head(
            &mut rows.rigid,
            #[inline(always)]
            |head, own| head * own,
        );
    }

    /// Sets the rows' scales and `d`. Returns the lanes where no zero row is violated.
    #[inline(always)]
    fn scale_bounds(&mut self, length: Lanes<A>) -> Mask<A> {
        let (k, m, per_length, rows) = (A::TUNING, self.shape.equalities, length.recip(), &mut self.rows);
        let mut holds = length.eq(length);
        for (i, (scale, d, bound, &found)) in
            izip!(&mut rows.scale, &mut rows.d, &mut rows.bound, &rows.unit_scale).enumerate()
        {
            // A zero row is off if it holds, and otherwise keeps only the sign of its bound.
            let violation = if i < m { d.abs() } else { -*d };
            *scale = found * per_length;
            let doubtful = found.eq(0.0) & violation.gt(0.0);
            if doubtful.any() {
                let fails = doubtful & violation.gt(k.zero_row);
                fails.assign(scale, violation.power_of_two().recip());
                (doubtful & !fails).assign(bound, 0.0);
                holds = holds & !fails;
            }
            *d = scale.gt(0.0).select((*bound * *scale).min(k.far), if i < m { 0.0 } else { OFF_BOUND });
        }
        holds
    }

    /// Applies the rows' scales to their penalties and compliances, and returns the largest of each.
    #[inline(always)]
    fn scale_giving(&mut self) -> [Lanes<A>; 2] {
        let (rows, [mut penalty, mut softest]) = (&mut self.rows, [self.zero; 2]);
        for (rho, &scale) in rows.rho.iter_mut().zip(&rows.scale) {
            *rho *= inverse(scale);
            penalty = penalty.max(*rho);
        }
        if rows.compliant {
            for (compliance, &scale) in rows.compliance.iter_mut().zip(&rows.scale) {
                *compliance = (*compliance * scale * scale).min(A::TUNING.huge);
                softest = softest.max(*compliance);
            }
        }
        [penalty, softest]
    }

    /// Applies the `cost`'s scale to the same.
    #[inline(always)]
    fn price_giving(&mut self, cost: Lanes<A>) {
        let (rows, per_cost, limit) = (&mut self.rows, cost.recip(), A::TUNING.far * A::TUNING.far);
        for rho in &mut rows.rho {
            *rho = rho.gt(0.0).select((*rho * cost).max(limit.recip()), 0.0);
        }
        for compliance in rows.compliance.iter_mut().filter(|_| rows.compliant) {
            *compliance = compliance.gt(0.0).select((*compliance * per_cost).min(limit), 0.0);
        }
    }
}
