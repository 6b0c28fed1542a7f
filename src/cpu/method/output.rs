//! Unscales finished problems and writes them to the caller's arrays.

use itertools::izip;

use super::{
    rows::{Kind, Rows, each_kind},
    state::Group,
};
use crate::{
    Array, Real, Solution, Status,
    cpu::simd::{Arch, Mask, Targets, keep_only, poison, scatter, vectorized},
    shape::PerPart,
};

/// One chunk's part of a [`Solution`].
#[derive(Debug)]
pub struct SolutionChunk<'a, T> {
    /// The point's parts, `s` and `t`.
    pub arrays: [&'a mut [T]; 7],
    /// The objective and the three residuals.
    pub figures: [&'a mut [T]; 4],
    pub status: &'a mut [Status],
    pub iterations: &'a mut [u32],
}

/// Splits the first `len` values off `rest`, or all that are left.
pub fn cut<'a, T>(rest: &mut &'a mut [T], len: usize) -> &'a mut [T] {
    rest.split_off_mut(..len.min(rest.len())).unwrap_or_default()
}

impl<'a, T: Real> SolutionChunk<'a, T> {
    /// The problem's arrays that are as long as the `arrays`.
    pub const BESIDE: [Array; 7] = [Array::q, Array::b, Array::h, Array::lb, Array::ub, Array::h, Array::h];

    /// Splits a solution into chunks of `len` problems.
    pub fn split(
        solution: &'a mut Solution<T>,
        parts: PerPart<usize>,
        len: usize,
    ) -> impl Iterator<Item = Self> {
        let Solution { x, y, z, z_lb, z_ub, s, t, objective, status, iterations, .. } = solution;
        let residuals =
            (&mut solution.primal_residual, &mut solution.dual_residual, &mut solution.complementarity);
        let mut arrays = [x, y, z, z_lb, z_ub, s, t].map(Vec::as_mut_slice);
        let mut figures = [objective, residuals.0, residuals.1, residuals.2].map(Vec::as_mut_slice);
        let [n, m, p, lower, upper] = parts;
        let widths = [n, m, p, lower, upper, p, p];
        status.chunks_mut(len).zip(iterations.chunks_mut(len)).map(move |(status, iterations)| Self {
            arrays: std::array::from_fn(|index| cut(&mut arrays[index], len * widths[index])),
            figures: figures.each_mut().map(|rest| cut(rest, len)),
            status,
            iterations,
        })
    }
}

impl<A: Arch> Group<A> {
    /// Writes the solution, the best iterate or the certificate of each target lane. `measured` says that
    /// [`residuals`](Self::residuals) has seen those lanes.
    pub fn write_solution(
        &mut self,
        targets: &Targets,
        measured: bool,
        out: &mut SolutionChunk<'_, A::Real>,
    ) {
        vectorized!(self.zero, {
            let (zero, status) = (self.zero, self.progress.status);
            let finished = zero.mask(targets.iter().map(|(lane, _)| 1 << lane).sum());
            let kept = finished & !status.eq(Status::Solved);
            if kept.any() {
                kept.copy(&mut self.x, &self.answer_x);
                kept.copy(&mut self.rows.z, &self.rows.answer_z);
            }
            if kept.any() || !measured {
                self.residuals();
            }
            let mut objective = zero;
            for (&x, qx, &q) in izip!(&self.x, &self.Qx, &self.q) {
                objective = qx.mul_add(0.5, q).mul_add(x, objective);
            }
            each_kind!(
                self.kinds,
                implied_slacks(&self.rows.primal_residual, &mut self.rows.s, &mut self.rows.t)
            );
            // In a solution, the violation of a row whose force is far from its penalty is only rounding.
            for (&rho, t, &z) in izip!(&self.rows.rho, &mut self.rows.t, &self.rows.z) {
                (status.eq(Status::Solved) & z.lt(rho - z)).assign(t, 0.0);
                objective = rho.mul_add(*t, objective);
            }
            for (&compliance, &z) in self.rows.given_compliance().iter().zip(&self.rows.z) {
                objective = (compliance * z).mul_add(z * 0.5, objective);
            }
            let has_point = status.le(Status::MaxIterations);
            let objective = has_point.select(objective / self.scales.cost, 0.0);
            self.stop_overflowed(!objective.is_finite());
            let (has_x, has_z) =
                (has_point | status.eq(Status::Unbounded), has_point | status.eq(Status::Infeasible));
            self.write_point([has_x, has_z, has_point], targets, out);

            let progress = &self.progress;
            let has_point = progress.status.le(Status::MaxIterations);
            let [objectives, primal, dual, complementarity] = &mut out.figures;
            for (values, out) in [
                (objective, objectives),
                (progress.primal, primal),
                (progress.dual, dual),
                (progress.complementarity, complementarity),
            ] {
                let values = has_point.select(values, 0.0) + 0.0;
                for &(lane, problem) in targets {
                    out[problem] = values.get(lane);
                }
            }
        })
    }

    /// Writes the relaxed point of each target lane.
    pub fn write_relaxed(&mut self, targets: &Targets, out: &mut SolutionChunk<'_, A::Real>) {
        vectorized!(self.zero, {
            each_kind!(self.kinds, slacks(&mut self.rows));
            self.write_point([self.has_relaxed_point(); 3], targets, out);
        })
    }

    /// Finds `user_x` and `user_z`.
    #[inline(always)]
    pub(super) fn unscale(&mut self) {
        let per_cost = self.scales.cost.recip();
        for (out, &x, &scale) in izip!(&mut self.user_x, &self.x, &self.column_scale) {
            *out = x * scale;
        }
        for (out, &z, &scale) in izip!(&mut self.rows.user_z, &self.rows.z, &self.rows.scale) {
            *out = z * (scale * per_cost);
        }
    }

    /// Takes out of a solution the rounding by which it would cross a bound.
    #[inline(always)]
    fn keep_within_bounds(&mut self) {
        let solved = self.progress.status.eq(Status::Solved);
        for (array, sign) in [(Array::lb, -1.0), (Array::ub, 1.0)] {
            let bounds = &self.rows.bound[self.rows_of(array)];
            for (x, &bound) in self.user_x.iter_mut().zip(bounds) {
                (solved & (*x * sign).gt(bound)).assign(x, bound * sign);
            }
        }
    }

    /// Marks the finished lanes among `which` as numerical errors.
    #[inline(always)]
    fn stop_overflowed(&mut self, which: Mask<A>) {
        (which & !self.progress.running()).assign(&mut self.progress.status, Status::NumericalError);
    }

    /// Writes the iterate, with `s` and `t`. The masks say which lanes
    /// have an `x`, a `z` and slacks; the rest get zeros.
    #[inline(always)]
    fn write_point(&mut self, has: [Mask<A>; 3], targets: &Targets, out: &mut SolutionChunk<'_, A::Real>) {
        let (zero, [has_x, has_z, has_slack], at) = (self.zero, has, self.rows_of(Array::h));
        self.unscale();
        self.keep_within_bounds();
        self.kinds.bounds.settle(&mut self.rows.user_z, self.x.len(), zero.lt(0.0));
        let sides = self.sides();
        let Rows { s, t, d, scale, bound, rho, z, user_z, compliance, .. } = &mut self.rows;
        for (s, t, d, scale, &bound) in izip!(
            &mut s[at.clone()],
            &mut t[at.clone()],
            &d[at.clone()],
            &scale[at.clone()],
            &bound[at.clone()]
        ) {
            let (near, per_scale) = (scale.gt(0.0) & d.lt(A::TUNING.far), scale.recip());
            (*s, *t) = (near.select(*s * per_scale, bound), near.select(*t * per_scale, 0.0));
        }
        for [lower, upper] in sides {
            let per_scale = scale[lower].gt(0.0).select(scale[lower].recip(), 0.0);
            s[upper] = (s[upper] - compliance[lower].mul_add(z[lower], t[lower]) * per_scale).max(0.0);
            (t[upper], user_z[upper]) = (t[upper] - t[lower] * per_scale, user_z[upper] - user_z[lower]);
        }
        let elastic = if rho.is_empty() { 0..0 } else { at.clone() };
        let slacks = poison(zero, &s[at.clone()]) + poison(zero, &t[elastic.clone()]);
        let overflowed = (has_x & !poison(zero, &self.user_x).eq(0.0))
            | (has_z & !poison(zero, &self.rows.user_z).eq(0.0))
            | (has_slack & !slacks.eq(0.0));
        self.stop_overflowed(overflowed);
        let fine = !self.progress.status.eq(Status::NumericalError);

        let [_, m, p, lower, _] = self.parts;
        let (y, rest) = self.rows.user_z.split_at_mut(m);
        let (z, rest) = rest[self.two_sided..].split_at_mut(p);
        let (z_lb, z_ub) = rest.split_at_mut(lower);
        let (x, s, t) = (&mut self.user_x[..], &mut self.rows.s[at], &mut self.rows.t[elastic]);
        let parts = [
            (x, has_x),
            (y, has_z),
            (z, has_z),
            (z_lb, has_z),
            (z_ub, has_z),
            (s, has_slack),
            (t, has_slack),
        ];
        for ((values, has), out) in parts.into_iter().zip(&mut out.arrays) {
            keep_only(has & fine, values);
            scatter(values, targets, out, values.len(), 0);
        }
        for &(lane, problem) in targets {
            out.status[problem] = self.progress.status.status(lane);
            out.iterations[problem] = self.progress.iterations.get(lane).into() as u32;
        }
    }
}
