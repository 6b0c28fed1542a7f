//! Unscales finished problems and writes them to the caller's arrays.

use itertools::izip;

use super::{
    group::Group,
    lanes::{Arch, Lanes, Mask, poison, vectorized},
    transpose::{Targets, scatter},
};
use crate::{Shape, Solution, Status};

/// One chunk's part of a [`Solution`].
#[derive(Debug)]
pub struct SolutionChunk<'a, T> {
    /// `x`, `y`, `z`, `s`, `t`, the objective and the three residuals.
    arrays: [&'a mut [T]; 9],
    status: &'a mut [Status],
    iterations: &'a mut [u32],
}

/// Splits the first `len` values off `rest`, or all that are left.
pub(super) fn cut<'a, T>(rest: &mut &'a mut [T], len: usize) -> &'a mut [T] {
    rest.split_off_mut(..len.min(rest.len())).unwrap_or_default()
}

impl<'a, T> SolutionChunk<'a, T> {
    /// Splits a solution into chunks of `len` problems.
    pub(super) fn split(
        solution: &'a mut Solution<T>,
        shape: Shape,
        len: usize,
    ) -> impl Iterator<Item = Self> {
        let Solution { x, y, z, s, t, objective, status, iterations, .. } = solution;
        let residuals =
            (&mut solution.primal_residual, &mut solution.dual_residual, &mut solution.complementarity);
        let mut arrays =
            [x, y, z, s, t, objective, residuals.0, residuals.1, residuals.2].map(Vec::as_mut_slice);
        let Shape { variables: n, equalities: m, inequalities: p } = shape;
        let widths = [n, m, p, p, p, 1, 1, 1, 1];
        status.chunks_mut(len).zip(iterations.chunks_mut(len)).map(move |(status, iterations)| Self {
            arrays: std::array::from_fn(|index| cut(&mut arrays[index], len * widths[index])),
            status,
            iterations,
        })
    }
}

impl<A: Arch> Group<A> {
    /// Writes the best iterate, or the certificate, of each target lane. `measured` says that
    /// [`residuals`](Self::residuals) has seen the finished lanes.
    pub fn write_solution(
        &mut self,
        targets: &Targets,
        measured: bool,
        tolerance: f64,
        out: &mut SolutionChunk<'_, A::Real>,
    ) {
        vectorized!(self.zero, {
            let (zero, m, status) = (self.zero, self.equalities, self.progress.status);
            let has_point = status.le(Status::MaxIterations);
            let (finished, mut stale) =
                (zero.mask(targets.iter().map(|(lane, _)| 1 << lane).sum()), !measured);
            for (x, &best) in self.x.iter_mut().zip(&self.best_x) {
                stale |= (finished & !x.eq(best)).any();
                finished.assign(x, best);
            }
            if stale {
                self.residuals();
            }
            let mut objective = zero;
            for (&x, qx, &q) in izip!(&self.best_x, &self.Qx, &self.q) {
                objective = qx.mul_add(0.5, q).mul_add(x, objective);
            }
            for (i, (s, t, row, &excess)) in
                izip!(&mut self.load, &mut self.weights, &self.rows[m..], &self.excess[m..]).enumerate()
            {
                let slack = row.d.lt(A::TUNING.far).select(-excess / row.scale, row.bound);
                (*s, *t) = (slack.max(0.0), zero);
                if let Some(soft) = self.elastic.get(i) {
                    *t = soft.rho.gt(0.0).select((-slack).max(0.0), 0.0);
                    objective = (*t * row.scale).mul_add(soft.rho, objective);
                }
            }
            self.dx.copy_from_slice(&self.best_x);
            self.dz.copy_from_slice(&self.best_z);
            let objective = has_point.select(objective / self.scales.cost, 0.0);
            self.stop_overflowed(!objective.is_finite());
            let has = [
                has_point | status.eq(Status::Unbounded),
                has_point | status.eq(Status::Infeasible),
                has_point,
            ];
            self.write_point(has, targets, out);

            let progress = &self.progress;
            let has_point = progress.status.le(Status::MaxIterations);
            let [.., objectives, primal, dual, complementarity] = &mut out.arrays;
            for (values, out) in [
                (objective, objectives),
                (progress.primal * tolerance, primal),
                (progress.dual * tolerance, dual),
                (progress.complementarity * tolerance, complementarity),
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
            for (i, (s, t, row)) in
                izip!(&mut self.load, &mut self.weights, &self.rows[self.equalities..]).enumerate()
            {
                let near = row.d.lt(A::TUNING.far);
                *s = near.select(row.s / row.scale, row.bound.max(0.0));
                *t = match self.elastic.get(i) {
                    Some(soft) => soft.rho.gt(0.0).select(soft.t / row.scale, 0.0),
                    None => self.zero,
                };
            }
            self.dx.copy_from_slice(&self.x);
            self.dz.copy_from_slice(&self.z);
            self.write_point([self.has_relaxed_point(); 3], targets, out);
        })
    }

    /// Unscales `dx` and `dz` in place.
    #[inline(always)]
    pub fn unscale_step(&mut self) {
        let per_cost = self.scales.cost.recip();
        for (x, &scale) in self.dx.iter_mut().zip(&self.column_scale) {
            *x *= scale;
        }
        for (z, row) in self.dz.iter_mut().zip(&self.rows) {
            *z *= row.scale * per_cost;
        }
    }

    /// Marks the finished lanes among `which` as numerical errors.
    #[inline(always)]
    fn stop_overflowed(&mut self, which: Mask<A>) {
        (which & !self.running()).assign(&mut self.progress.status, Status::NumericalError);
    }

    /// Writes the scaled `x` and `z` in `dx` and `dz`, and the user's `s` and `t` in `load` and
    /// `weights`. The masks say which lanes have an `x`, a `z` and slacks; the rest get zeros.
    #[inline(always)]
    fn write_point(&mut self, has: [Mask<A>; 3], targets: &Targets, out: &mut SolutionChunk<'_, A::Real>) {
        let (zero, m, p) = (self.zero, self.equalities, self.pull_s.len());
        let [has_x, has_z, has_slack] = has;
        self.unscale_step();
        let slacks = poison(zero, &self.load[..p]) + poison(zero, &self.weights[..self.elastic.len()]);
        let overflowed = (has_x & !poison(zero, &self.dx).eq(0.0))
            | (has_z & !poison(zero, &self.dz).eq(0.0))
            | (has_slack & !slacks.eq(0.0));
        self.stop_overflowed(overflowed);
        let fine = !self.progress.status.eq(Status::NumericalError);

        let (y, z) = self.dz.split_at_mut(m);
        let t = &mut self.weights[..self.elastic.len()];
        let parts = [
            (&mut self.dx[..], has_x),
            (y, has_z),
            (z, has_z),
            (&mut self.load[..p], has_slack),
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

/// Zeroes the lanes outside `which`.
#[inline(always)]
pub(super) fn keep_only<A: Arch>(which: Mask<A>, values: &mut [Lanes<A>]) {
    if !(!which).any() {
        return;
    }
    for value in values {
        *value = which.select(*value, 0.0);
    }
}
