//! The linear system at the relaxed point, which serves gradients and tangents alike:
//!
//! ```text
//! Q dx + C' dz = -seed_x
//! C dx - a dz  = -seed_z        a = s/z + t/u + R
//! ```

use std::ops::Range;

use itertools::izip;

use super::{
    rows::{Kind, each_kind},
    state::Group,
};
use crate::{
    Batch, Error, Status,
    cpu::simd::{Ahead, Arch, Lanes, Mask, keep_only, largest, poison, vectorized},
    derivative::Relaxation,
    memory::repeated,
};

/// The public fields are in the user's units. While the system is solved, the group's iterate holds its
/// solution so far.
pub struct Sensitivity<A: Arch> {
    pub group: Group<A>,
    /// The relaxed point, zero in lanes that have none.
    pub(super) x: Vec<Lanes<A>>,
    pub(super) z: Vec<Lanes<A>>,
    /// Each row's scaled `a`, and its `t/u` in the user's units.
    pub(super) ratios: Vec<[Lanes<A>; 2]>,
    pub seed_x: Vec<Lanes<A>>,
    pub seed_z: Vec<Lanes<A>>,
    pub dx: Vec<Lanes<A>>,
    pub dz: Vec<Lanes<A>>,
    /// The worst outcome of the relaxation and of every solve since.
    pub status: Lanes<A>,
    /// The lanes with an inequality so stiff that the rounding of `C dx` could decide its force.
    tight: Mask<A>,
}

impl<A: Arch> Sensitivity<A> {
    #[inline(never)]
    pub fn new(simd: A::Simd, batch: &Batch<'_, A::Real>) -> Result<Self, Error> {
        let group = Group::new(simd, batch)?;
        let (zero, n, rows) = (group.zero, group.x.len(), group.rows.z.len());
        Ok(Self {
            x: zero.repeat(n)?,
            z: zero.repeat(rows)?,
            ratios: repeated([zero; 2], rows)?,
            seed_x: zero.repeat(n)?,
            seed_z: zero.repeat(rows)?,
            dx: zero.repeat(n)?,
            dz: zero.repeat(rows)?,
            status: zero,
            tight: zero.lt(0.0),
            group,
        })
    }

    /// Relaxes `problems` and factors the system there.
    pub fn factor(&mut self, job: &Relaxation<'_, A::Real>, problems: &Range<usize>) {
        self.group.relax(job, problems);
        vectorized!(self.status, {
            let (k, group) = (A::TUNING, &mut self.group);
            let usable = group.has_relaxed_point();
            self.tight = group.zero.lt(0.0);
            each_kind!(
                group.kinds,
                pose_derivative(&mut group.rows, group.progress.dual_regularisation, &mut self.ratios)
            );
            for ([a, _], &softness) in self.ratios.iter().zip(&group.rows.softness) {
                self.tight = self.tight | (a.gt(0.0) & a.lt(softness * k.tight));
            }
            for ([_, give], &scale) in
                self.ratios.iter_mut().zip(&group.rows.scale).take(group.rows.rho.len())
            {
                *give = (usable & give.gt(0.0))
                    .select((*give * (group.scales.cost / scale) / scale).min(k.huge), 0.0);
            }
            let weights = group.kinds.cones.weights(&group.rows.weights);
            group.cholesky.form(Some(&group.Q), &group.C, weights, None, &mut Ahead::default());
            group.cholesky.factor(&group.primal_regularisation, k.primal_regularisation);

            self.status = group.progress.status;
            let overflowed = self.take_iterate();
            overflowed.assign(&mut self.group.progress.status, Status::NumericalError);
            std::mem::swap(&mut self.x, &mut self.dx);
            std::mem::swap(&mut self.z, &mut self.dz);
        })
    }

    /// Solves for `dx` and `dz`, refining against the unregularised system. Overwrites the seeds.
    pub fn solve(&mut self) {
        vectorized!(self.status, {
            let group = &mut self.group;
            let (zero, usable) = (group.zero, group.has_relaxed_point());
            let valid = (poison(zero, &self.seed_x) + poison(zero, &self.seed_z)).eq(0.0);
            self.status = (usable & !valid).select(self.status.max(Status::InvalidInput), self.status);
            for (seed, &scale) in self.seed_x.iter_mut().zip(&group.column_scale) {
                *seed = valid.select(*seed * (scale * group.scales.cost), 0.0);
            }
            for (seed, &scale) in self.seed_z.iter_mut().zip(&group.rows.scale) {
                *seed = valid.select(*seed * scale, 0.0);
            }
            group.x.fill(zero);
            group.rows.z.fill(zero);
            group.dual_residual.copy_from_slice(&self.seed_x);
            group.rows.primal_residual.copy_from_slice(&self.seed_z);

            let mut refining = usable;
            for pass in 0..A::TUNING.refine_passes as u32 {
                self.refine(refining);
                if pass > 0 {
                    refining = refining & !self.has_converged();
                }
                if !refining.any() {
                    break;
                }
                self.residuals(refining);
            }
            self.status = refining.select(self.status.max(Status::Inaccurate), self.status);
            let seeds = largest(zero, &self.seed_x).max(largest(zero, &self.seed_z));
            let out_of_scale = self.take_iterate() & seeds.gt(A::TUNING.max_factor);
            out_of_scale.assign(&mut self.status, Status::NumericalError);
        })
    }

    /// Gives each row's lower side its share of a cotangent of `z`.
    #[inline(always)]
    pub fn seed_lower_sides(&mut self) {
        for [lower, upper] in self.group.sides() {
            self.seed_z[lower] = -self.seed_z[upper];
        }
    }

    /// Makes each two-sided row's `dz` that of its net force.
    #[inline(always)]
    pub fn join_sides(&mut self) {
        for [lower, upper] in self.group.sides() {
            self.dz[upper] = self.dz[upper] - self.dz[lower];
        }
    }

    /// Corrects the lanes `which` by a solve of the regularised system.
    #[inline(always)]
    fn refine(&mut self, which: Mask<A>) {
        let group = &mut self.group;
        group.rows.rhs.copy_from_slice(&group.rows.primal_residual);
        each_kind!(group.kinds, apply(&group.rows.weights, &mut group.rows.rhs));
        group.solve_reduced();
        group.find_dz();
        group.add_step(which);
    }

    /// The unregularised system's residuals.
    #[inline(always)]
    fn residuals(&mut self, which: Mask<A>) {
        let group = &mut self.group;
        for (residual, &seed, &[a, _], &dz) in
            izip!(&mut group.rows.primal_residual, &self.seed_z, &self.ratios, &group.rows.z)
        {
            *residual = (-a).mul_add(dz, seed);
        }
        group.C.times_both_ways(
            &group.x,
            &group.rows.z,
            &mut group.rows.primal_residual,
            &mut group.dual_residual,
        );
        if (which & self.tight).any() {
            group.sharpen_primal_residual(
                self.tight,
                #[inline(always)]
                |rows, i| (-self.ratios[i][0]).mul_add(rows.z[i], self.seed_z[i]),
            );
        }
        each_kind!(group.kinds, correct_residual(&mut group.rows, group.progress.dual_regularisation));
        group.Q.times::<false>(&group.x, &mut group.Qx);
        for (residual, &seed, &qx) in izip!(&mut group.dual_residual, &self.seed_x, &group.Qx) {
            *residual += seed + qx;
        }
    }

    /// The lanes where the last correction shows every entry to be right, by its own terms.
    ///
    /// Where rows are nearly dependent, regularisation lets a pass remove as little as `a / (a + delta)` of a force's
    /// error, so a correction is divided by that. Rows with no `a` may repeat each other, and are excused
    /// once they hold to rounding.
    #[inline(always)]
    fn has_converged(&mut self) -> Mask<A> {
        let (k, group) = (A::TUNING, &mut self.group);
        group.C.times::<true>(&group.x, &mut group.rows.scratch);
        for (doubt, &step, &[a, _], &softness) in
            izip!(&mut group.rows.scratch, &group.rows.dz, &self.ratios, &group.rows.softness)
        {
            let delta = softness * group.progress.dual_regularisation;
            let holds = a.eq(0.0) & (step.abs() * delta).le(*doubt * k.epsilon);
            *doubt = holds.select(
                0.0,
                step * delta.mul_add(a.max(k.tiny).rough_recip(), 1.0).min(k.least_rate.recip()),
            );
        }
        let [doubts, terms, bends] = &mut group.scratch;
        group.C.transposed_times::<true>(&group.rows.scratch, doubts);
        group.C.transposed_times::<true>(&group.rows.z, terms);
        group.Q.times::<true>(&group.x, bends);
        for (terms, &bend, seed) in izip!(&mut *terms, &*bends, &self.seed_x) {
            *terms += bend + seed.abs();
        }
        // A row of tiny entries moves no variable, but its force is a result too.
        let most = largest(group.zero, terms);
        let (least, forces) = (most * k.least_derivative, most.max(largest(group.zero, &group.rows.z)));
        let mut converged =
            least.is_finite() & largest(group.zero, &group.rows.scratch).le(forces * k.derivative_tolerance);
        for (&doubt, terms, step, x, &added) in
            izip!(&*doubts, &*terms, &group.dx, &group.x, &group.primal_regularisation)
        {
            let terms = terms.max(least);
            let size = (terms * k.primal_regularisation).mul_add(added.rough_recip(), x.abs());
            converged = converged
                & doubt.le(terms * k.derivative_tolerance)
                & step.abs().le(size * k.derivative_tolerance);
        }
        converged
    }

    /// Copies the group's iterate to `dx` and `dz`, unscaled. Zeroes the lanes that have none, or one too
    /// large to multiply safely, and returns the latter.
    #[inline(always)]
    fn take_iterate(&mut self) -> Mask<A> {
        let usable = self.group.has_relaxed_point();
        self.group.unscale();
        std::mem::swap(&mut self.group.user_x, &mut self.dx);
        std::mem::swap(&mut self.group.rows.user_z, &mut self.dz);
        let zero = self.group.zero;
        let most = largest(zero, &self.dx).max(largest(zero, &self.dz));
        let overflowed =
            usable & !(most + poison(zero, &self.dx) + poison(zero, &self.dz)).lt(A::TUNING.max_factor);
        // How far an inaccurate one has strayed depends on the units, which must not change its status.
        (overflowed & !self.status.eq(Status::Inaccurate)).assign(&mut self.status, Status::NumericalError);
        keep_only(usable & !overflowed, &mut self.dx);
        keep_only(usable & !overflowed, &mut self.dz);
        overflowed
    }

    /// Writes the statuses of the first `out.len()` lanes.
    #[inline(always)]
    pub fn write_status(&self, out: &mut [Status]) {
        for (lane, out) in out.iter_mut().enumerate() {
            *out = self.status.status(lane);
        }
    }
}
