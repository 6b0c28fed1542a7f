//! Brings a group's problems, and points of them, in from the caller's arrays, and checks them.

use std::ops::Range;

use super::{
    progress::Progress,
    rows::{Kind, each_kind},
    state::Group,
};
use crate::{
    Array, Batch, Status,
    cpu::simd::{Arch, Lanes, gather, largest, poison, vectorized},
    point::PointViews,
};

impl<A: Arch> Group<A> {
    /// Loads `problems`, and stops the lanes with none, or with a NaN, a misplaced infinity, a `rho <= 0`, a negative
    /// compliance or a cone with an `l`. A row that is off may hold anything, and is cleared. Leaves a row's scale at 1 if it
    /// is on, and 0 if not, and in `d` the bound to scale it by.
    pub(super) fn load_problem(&mut self, batch: &Batch<'_, A::Real>, problems: &Range<usize>, noise: f64) {
        vectorized!(self.zero, {
            let (k, zero, [equalities, inequalities, lower, upper]) =
                (A::TUNING, self.zero, self.multipliers());
            let (m, sides) = (equalities.end, self.rows_of(Array::l));
            self.Q.load(0..self.x.len(), batch.view(Array::Q), problems);
            gather(batch.view(Array::q), problems, 0, &mut self.q);
            self.C.load(equalities.clone(), batch.view(Array::A), problems);
            self.C.load(inequalities.clone(), batch.view(Array::G), problems);
            self.C.mirror(sides.clone());
            self.C.units[..lower.len()].fill(zero - 1.0);
            self.C.units[lower.len()..].fill(zero + 1.0);

            let rows = &mut self.rows;
            for (array, range) in [(Array::b, &equalities), (Array::h, &inequalities), (Array::ub, &upper)] {
                gather(batch.view(array), problems, 0, &mut rows.bound[range.clone()]);
            }
            for (array, range) in [(Array::l, &sides), (Array::lb, &lower)] {
                gather(batch.view(array), problems, 0, &mut rows.bound[range.clone()]);
                for bound in &mut rows.bound[range.clone()] {
                    *bound = -*bound;
                }
            }
            let of_cost = poison(zero, &self.Q.values) + poison(zero, &self.q);
            let mut valid = (of_cost + poison(zero, &rows.bound[..m])).eq(0.0);
            let of_cones = &mut rows.scratch[sides.len()..batch.view(Array::l).len];
            gather(batch.view(Array::l), problems, sides.len(), of_cones);
            for limit in of_cones {
                valid = valid & limit.le(-k.no_bound);
            }
            rows.scale[..m].fill(zero + 1.0);
            for (bound, scale) in rows.bound[m..].iter_mut().zip(&mut rows.scale[m..]) {
                (*bound, *scale) =
                    (bound.gt(k.largest).select(k.largest, *bound), bound.ge(k.no_bound).select(0.0, 1.0));
            }
            valid = valid & self.kinds.cones.switch_tails(rows);
            let mut most = largest(zero, &self.q);
            for (bound, &on) in rows.bound.iter().zip(&rows.scale) {
                (most, valid) = (most.max(bound.abs() * on), valid & bound.gt(f64::NEG_INFINITY));
            }
            for bound in &mut rows.bound {
                *bound = bound.abs().lt(most.min(1.0) * noise).select(0.0, *bound);
            }
            rows.d.copy_from_slice(&rows.bound);
            self.kinds.cones.stand_in_bounds(rows);
            self.C.clear_rows(&rows.scale);
            self.C.find_runs();
            valid = valid & self.C.poison().eq(0.0);

            if let Some(penalties) = rows.rho.get_mut(inequalities.clone()) {
                gather(batch.view(Array::rho), problems, 0, penalties);
                self.kinds.cones.follow_head(
                    &mut rows.rho,
                    #[inline(always)]
                    |_, _| zero + k.no_bound,
                );
                rows.rho.copy_within(sides.end..sides.end + sides.len(), m);
                for (rho, on) in rows.rho[m..inequalities.end].iter_mut().zip(&rows.scale[m..]) {
                    let given = on.gt(0.0).select(*rho, k.no_bound);
                    (valid, *rho) = (valid & given.gt(0.0), given.lt(k.no_bound).select(given, 0.0));
                }
            }
            if rows.compliant {
                gather(batch.view(Array::compliance_A), problems, 0, &mut rows.compliance[equalities]);
                gather(batch.view(Array::compliance_G), problems, 0, &mut rows.compliance[inequalities]);
                rows.compliance.copy_within(sides.end..sides.end + sides.len(), m);
                for (compliance, on) in rows.compliance.iter_mut().zip(&rows.scale) {
                    *compliance = on.gt(0.0).select(*compliance, 0.0);
                    valid = valid & compliance.ge(0.0) & compliance.is_finite();
                }
            }
            self.progress = Progress::filled(zero);
            self.progress.stop(!valid | !zero.mask((1 << problems.len()) - 1), Status::InvalidInput);
        })
    }

    /// Loads and scales a point. Returns its statuses, with `InvalidInput` where it is not finite.
    pub(super) fn load_point(
        &mut self,
        point: &PointViews<'_, A::Real>,
        problems: &Range<usize>,
    ) -> Lanes<A> {
        vectorized!(self.zero, {
            let zero = self.zero;
            gather(point.parts[0], problems, 0, &mut self.x);
            for (&part, rows) in point.parts[1..].iter().zip(self.multipliers()) {
                gather(part, problems, 0, &mut self.rows.z[rows]);
            }
            self.rows.z[self.kinds.two_sided.first..][..self.two_sided].fill(zero);
            let finite = (poison(zero, &self.x) + poison(zero, &self.rows.z)).eq(0.0);
            self.kinds.two_sided.settle(&mut self.rows.z, self.two_sided, zero.eq(0.0));
            for (x, &scale) in self.x.iter_mut().zip(&self.column_scale) {
                *x /= scale;
            }
            for (z, &scale) in self.rows.z.iter_mut().zip(&self.rows.scale) {
                *z = scale.gt(0.0).select(*z * (self.scales.cost / scale), 0.0);
            }
            each_kind!(self.kinds, admit(&mut self.rows.z));
            let mut status = zero;
            for (lane, problem) in problems.clone().enumerate() {
                status.set(lane, point.status.of(problem)[0].code().into());
            }
            (finite | !status.eq(Status::Solved)).select(status, Status::InvalidInput)
        })
    }
}
