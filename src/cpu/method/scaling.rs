//! Scales variables, rows, length and cost by powers of two, which adds no rounding.
//!
//! Each scale is found from the data alone, with no start from 1. So a change of units by powers of
//! two gives the same scaled problem, to the bit.

use itertools::izip;

use super::{
    rows::{Kind, each_kind},
    state::{Group, Scales},
};
use crate::{
    Status,
    cpu::simd::{Arch, Lanes, Mask, largest, vectorized},
};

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

impl<A: Arch> Scales<A> {
    /// Whether a variable with this scaled curvature has too little to have got its scale from it.
    #[inline(always)]
    pub(super) fn is_flat(&self, curvature: Lanes<A>) -> Mask<A> {
        curvature.le(self.curvature * A::TUNING.flat)
    }
}

impl<A: Arch> Group<A> {
    /// Scales the problems that have been loaded. Returns the lanes whose solution is the origin.
    pub(super) fn scale(&mut self, even_variables: bool) -> Mask<A> {
        vectorized!(self.zero, {
            let k = A::TUNING;
            if even_variables {
                self.column_scale.fill(self.zero + 1.0);
                let reach = self.scale_rows();
                return self.scale_length_and_cost(&reach);
            }
            let unit_curvature = self.scale_by_curvature();
            let mut missing = self.count_unscaled();
            let (mut stuck, mut repairs, mut round) = (missing.eq(self.x.len() as f64), self.zero, 0.0);
            loop {
                let open = self.progress.running() & missing.gt(0.0);
                if (open | repairs.gt(0.0)).any() {
                    self.scale_by_rows(repairs.gt(0.0), stuck, unit_curvature, round > 0.0);
                    let unmoved = self.count_unscaled().eq(missing);
                    let last = round + 3.0 >= k.scaling_rounds;
                    self.default_scales(
                        (stuck & unmoved & self.zero.lt(round)) | self.zero.lt(f64::from(last)),
                    );
                    (stuck, missing) = (unmoved, self.count_unscaled());
                }
                let reach = self.scale_rows();
                // Curvature that is only rounding noise gives a variable a scale that dwarfs its rows.
                let lopsided = (open | self.zero.eq(round))
                    & missing.eq(0.0)
                    & reach.nearest.lt(reach.length * k.lopsided);
                (repairs, round) =
                    ((lopsided & self.progress.running()).select(2.0, repairs - 1.0), round + 1.0);
                if !((self.progress.running() & missing.gt(0.0)) | repairs.gt(0.0)).any() {
                    let linear = self.progress.running() & unit_curvature.eq(0.0);
                    let reach = if linear.any() { self.balance_columns(linear) } else { reach };
                    let at_origin = self.scale_length_and_cost(&reach);
                    self.doubt_flat_variables();
                    return at_origin;
                }
            }
        })
    }

    /// Gives each variable with curvature the scale `1 / sqrt(Q[j][j])`, and the others none. Returns the
    /// curvature that this leaves the first: 1 or ½, as its root is a power of two or not. Zero for none.
    #[inline(always)]
    fn scale_by_curvature(&mut self) -> Lanes<A> {
        let mut unit = self.zero;
        for (j, scale) in self.column_scale.iter_mut().enumerate() {
            let (curved, power) = (self.Q.diagonal(j).gt(A::TUNING.tiny), self.Q.diagonal(j).power_of_two());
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
    /// rows; with `repair`, every variable. Where that has got `stuck`, a variable's own cost serves.
    fn scale_by_rows(&mut self, repair: Mask<A>, stuck: Mask<A>, unit_curvature: Lanes<A>, any_cost: bool) {
        vectorized!(self.zero, {
            let none = [self.zero; 2];
            self.rows.spare.fill([self.zero; 3]);
            self.C.fold_rows(
                &self.column_scale,
                &mut self.rows.spare,
                #[inline(always)]
                |[sum, count, unused], entry, scale| {
                    let [sum, count] = vote([sum, count], entry * scale);
                    [sum, count, unused]
                },
            );
            self.kinds.cones.pool(
                &mut self.rows.spare,
                #[inline(always)]
                |a, b| [a[0] + b[0], a[1] + b[1], a[2]],
            );
            let (mut lengths, mut slopes) = (none, none);
            for (&[sum, count, _], &bound, &on) in izip!(&self.rows.spare, &self.rows.d, &self.rows.scale) {
                lengths = vote(lengths, bound * on * inverse(mean_or([sum, count], self.zero)));
            }
            for (&q, &scale) in self.q.iter().zip(&self.column_scale) {
                slopes = vote(slopes, q * scale);
            }
            let length = mean_or(lengths, stuck.select(1.0, 0.0));
            let slope =
                mean_or(slopes, unit_curvature.gt(0.0).select(length * unit_curvature, f64::from(any_cost)));

            let per_length = inverse(length);
            for (share, &[sum, count, _], &bound, &on) in
                izip!(&mut self.rows.load, &self.rows.spare, &self.rows.d, &self.rows.scale)
            {
                let votes = vote([sum, count], (repair | count.eq(0.0)).select(bound * per_length, 0.0));
                *share = on * inverse(mean_or(votes, self.zero));
            }
            self.by_column.fill(none);
            self.C.fold_columns(
                &self.rows.load,
                &mut self.by_column,
                #[inline(always)]
                |votes, entry, share| vote(votes, entry * share),
            );
            for (scale, &votes, &q) in izip!(&mut self.column_scale, &self.by_column, &self.q) {
                let by_cost = (stuck & scale.eq(0.0) & q.abs().gt(A::TUNING.tiny))
                    .select((slope / q.abs()).power_of_two(), *scale);
                let by_rows = inverse(mean_or(votes, self.zero));
                (repair | scale.eq(0.0)).assign(scale, by_rows.gt(0.0).select(by_rows, by_cost));
            }
        })
    }

    /// Finds, in `load`, the scales that bring each row's largest entry near 1; a zero row gets none.
    #[inline(always)]
    fn scale_rows(&mut self) -> Reach<A> {
        let (k, zero) = (A::TUNING, self.zero);
        self.rows.load.fill(zero);
        self.C.fold_rows(
            &self.column_scale,
            &mut self.rows.load,
            #[inline(always)]
            |size, entry, scale| size.max((entry * scale).abs()),
        );
        self.kinds.cones.pool(
            &mut self.rows.load,
            #[inline(always)]
            |a, b| a.max(b),
        );
        let (mut violation, mut farthest, mut nearest, mut entry) = (zero, zero, zero + k.huge, zero);
        for (i, (scale, &bound, &on)) in
            izip!(&mut self.rows.load, &self.rows.d, &self.rows.scale).enumerate()
        {
            entry = entry.max(on.gt(0.0).select(*scale, 0.0));
            *scale = scale.gt(k.tiny).select(on / scale.power_of_two(), 0.0);
            let d = (bound * *scale).min(k.huge);
            violation = violation.max(if i < self.shape.equalities { d.abs() } else { -d });
            (nearest, farthest) = (nearest.min(d.eq(0.0).select(k.huge, d.abs())), farthest.max(d.abs()));
        }
        let (mut slope, mut curvature) = (zero, zero);
        for (j, (&q, &scale)) in self.q.iter().zip(&self.column_scale).enumerate() {
            slope = slope.max((q * scale).abs());
            curvature = curvature.max(self.Q.diagonal(j).abs() * scale * scale);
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

    /// With no curvature to go by, entries that are only rounding noise can outvote the others, and leave a
    /// column dwarfed in every row. In the lanes `which`, brings the sum of each column's magnitudes near 1,
    /// and scales the rows again.
    fn balance_columns(&mut self, which: Mask<A>) -> Reach<A> {
        vectorized!(self.zero, {
            self.C.transposed_times::<true>(&self.rows.load, &mut self.dx);
            for (scale, size) in self.column_scale.iter_mut().zip(&self.dx) {
                (which & size.gt(A::TUNING.tiny) & size.lt(A::TUNING.huge))
                    .assign(scale, size.power_of_two().recip());
            }
            self.scale_rows()
        })
    }

    /// Brings the likely size of `x`, and the cost there, near 1, and applies all the scales.
    #[inline(always)]
    fn scale_length_and_cost(&mut self, reach: &Reach<A>) -> Mask<A> {
        let (k, &Reach { slope, curvature, .. }) = (A::TUNING, reach);
        let length = reach.length.power_of_two();
        self.C.scale(&self.rows.load, &self.column_scale);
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
        let pull = self.price_giving(cost);

        let linear = cost * length;
        self.Q.scale_symmetric(&self.column_scale, linear * length);
        self.Q.find_spans();
        for (q, scale) in self.q.iter_mut().zip(&mut self.column_scale) {
            (*q, *scale) = (*q * *scale * linear, *scale * length);
        }
        let (least_x, curvature) = (reach.free_step.min(reach.nearest), curvature * length * linear);
        let least_x = least_x.lt(k.huge).select(least_x / length, 1.0);
        let least_x = (pull.gt(0.0) & pull.lt(least_x * curvature)).select(pull / curvature, least_x);
        self.scales = Scales {
            cost,
            curvature,
            slope: costless.select(1.0, slope * linear),
            least_x: least_x.max(1.0 / (k.far * k.far)),
            trust: self.zero + 1.0,
        };
        each_kind!(self.kinds, prepare(&self.rows));
        at_origin
    }

    /// A tiny entry that no scaling removes is rounding noise, or else another entry is. So a flat variable's scale
    /// may be off by as much, and the test must excuse that much less on the strength of it.
    #[inline(always)]
    fn doubt_flat_variables(&mut self) {
        let (k, mut flat) = (A::TUNING, self.scales.is_flat(self.Q.diagonal(0)));
        for j in 1..self.x.len() {
            flat = flat | self.scales.is_flat(self.Q.diagonal(j));
        }
        if flat.any() {
            self.rows.load.fill(self.zero + 1.0);
            self.C.fold_rows(
                &self.column_scale,
                &mut self.rows.load,
                #[inline(always)]
                |least, entry, _| entry.eq(0.0).select(least, least.min(entry.abs())),
            );
            let mut least = self.zero + 1.0;
            for &entry in &self.rows.load {
                least = least.min(entry);
            }
            flat.assign(&mut self.scales.trust, (least * k.trust_per_entry).clamp(k.least_trust, 1.0));
        }
    }

    /// Sets the rows' scales and `d`, and leaves in `excess` how far the origin violates each. Returns the lanes where
    /// no zero row is violated.
    #[inline(always)]
    fn scale_bounds(&mut self, length: Lanes<A>) -> Mask<A> {
        let (k, m, per_length, rows) = (A::TUNING, self.shape.equalities, length.recip(), &mut self.rows);
        let mut holds = length.eq(length);
        for (i, (scale, d, bound, excess, &found)) in
            izip!(&mut rows.scale, &mut rows.d, &mut rows.bound, &mut rows.excess, &rows.load).enumerate()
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
            *excess = violation * *scale;
            *d = scale.gt(0.0).select((*bound * *scale).min(k.far), if i < m { 0.0 } else { k.off_bound });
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

    /// Applies the `cost`'s scale to the same. Returns the most that a row can pull on `x` at the origin, which may be
    /// far less than its bound suggests; zero if no row gives way.
    #[inline(always)]
    fn price_giving(&mut self, cost: Lanes<A>) -> Lanes<A> {
        let (k, rows, mut most) = (A::TUNING, &mut self.rows, self.zero);
        if rows.rho.is_empty() && !rows.compliant {
            return most;
        }
        self.kinds.cones.follow_head(
            &mut rows.excess,
            #[inline(always)]
            |_, _| self.zero,
        );
        let (per_cost, limit) = (cost.recip(), k.far * k.far);
        for (i, (compliance, violation)) in rows.compliance.iter_mut().zip(&rows.excess).enumerate() {
            *compliance = compliance.gt(0.0).select((*compliance * per_cost).min(limit), 0.0);
            let mut pull = *violation / compliance.max(limit.recip());
            if let Some(rho) = rows.rho.get_mut(i) {
                *rho = rho.gt(0.0).select((*rho * cost).max(limit.recip()), 0.0);
                pull = rho.gt(0.0).select(pull.min(*rho), pull);
            }
            most = most.max(pull);
        }
        most
    }
}
