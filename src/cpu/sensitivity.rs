//! The linear system at the relaxed point, which serves gradients and tangents alike:
//!
//! ```text
//! Q dx + C' dz = -seed_x
//! C dx - a dz  = -seed_z        a = s/z + t/u
//! ```

use std::ops::Range;

use itertools::izip;

use super::{
    ahead::Ahead,
    group::Group,
    lanes::{Arch, Lanes, largest, poison, vectorized},
    output::keep_only,
};
use crate::{Batch, Error, Status, derivative::Relaxation};

/// Everything but `group` and `compliance` is in the user's units.
pub(super) struct Sensitivity<A: Arch> {
    pub group: Group<A>,
    /// The relaxed point, zero in lanes that have none.
    pub x: Vec<Lanes<A>>,
    pub z: Vec<Lanes<A>>,
    /// `t/u` of each elastic row.
    pub give: Vec<Lanes<A>>,
    pub seed_x: Vec<Lanes<A>>,
    pub seed_z: Vec<Lanes<A>>,
    pub dx: Vec<Lanes<A>>,
    pub dz: Vec<Lanes<A>>,
    /// The worst outcome of the relaxation and of every solve since.
    pub status: Lanes<A>,
    /// `a` of each row.
    compliance: Vec<Lanes<A>>,
    stiffness: Lanes<A>,
}

/// `top / bottom` for a complementary pair, which is `far` where `bottom` is zero.
#[inline(always)]
fn ratio<A: Arch>(top: Lanes<A>, bottom: Lanes<A>) -> Lanes<A> {
    let k = A::TUNING;
    top / bottom.max(top * (1.0 / k.far)).max(k.tiny)
}

impl<A: Arch> Sensitivity<A> {
    #[inline(always)]
    pub fn new(simd: A::Simd, batch: &Batch<'_, A::Real>) -> Result<Self, Error> {
        let group = Group::new(simd, batch)?;
        let (zero, n, rows) = (group.zero, group.x.len(), group.z.len());
        Ok(Self {
            x: zero.repeat(n)?,
            z: zero.repeat(rows)?,
            give: zero.repeat(group.elastic.len())?,
            seed_x: zero.repeat(n)?,
            seed_z: zero.repeat(rows)?,
            dx: zero.repeat(n)?,
            dz: zero.repeat(rows)?,
            status: zero,
            compliance: zero.repeat(rows)?,
            stiffness: zero,
            group,
        })
    }

    /// Relaxes `problems` and factors the system there.
    pub fn factor(&mut self, job: &Relaxation<'_, A::Real>, problems: &Range<usize>) {
        self.group.relax(job, problems);
        vectorized!(self.status, {
            let (k, group) = (A::TUNING, &mut self.group);
            let (m, usable) = (group.equalities, group.has_relaxed_point());
            let (x_size, z_size) = group.sizes();
            self.stiffness = z_size / x_size;
            for (a, row, &z) in izip!(&mut self.compliance[m..], &group.rows[m..], &group.z[m..]) {
                *a = ratio(row.s, z);
            }
            for (a, give, soft, row) in
                izip!(&mut self.compliance[m..], &mut self.give, &group.elastic, &group.rows[m..])
            {
                let scaled = ratio(soft.t, soft.u);
                *a += scaled;
                let unscaled = (scaled * (group.scales.cost / row.scale) / row.scale).min(k.huge);
                *give = (usable & soft.rho.gt(0.0)).select(unscaled, 0.0);
            }
            let delta = group.progress.damping / self.stiffness;
            for (weight, &a) in group.weights.iter_mut().zip(&self.compliance) {
                *weight = (a + delta).recip();
            }
            group.cholesky.form(Some(&group.Q), &group.C, &group.weights, None, &mut Ahead::default());
            group.cholesky.factor(self.stiffness * k.relax_ridge, k.relax_ridge);

            group.dx.copy_from_slice(&group.x);
            group.dz.copy_from_slice(&group.z);
            self.status = group.progress.status;
            self.take_step(true);
            std::mem::swap(&mut self.x, &mut self.dx);
            std::mem::swap(&mut self.z, &mut self.dz);
        })
    }

    /// Solves for `dx` and `dz`, refining against the undamped system. Overwrites the seeds.
    pub fn solve(&mut self) {
        vectorized!(self.status, {
            let (k, group) = (A::TUNING, &mut self.group);
            let (zero, usable) = (group.zero, group.has_relaxed_point());
            let valid = (poison(zero, &self.seed_x) + poison(zero, &self.seed_z)).eq(0.0);
            self.status = (usable & !valid).select(self.status.max(Status::InvalidInput), self.status);
            for (seed, &scale) in self.seed_x.iter_mut().zip(&group.column_scale) {
                *seed = valid.select(*seed * (scale * group.scales.cost), 0.0);
            }
            for (seed, row) in self.seed_z.iter_mut().zip(&group.rows) {
                *seed = valid.select(*seed * row.scale, 0.0);
            }
            self.dx.fill(zero);
            self.dz.fill(zero);
            group.residual.copy_from_slice(&self.seed_x);
            group.excess.copy_from_slice(&self.seed_z);

            let mut refining = usable;
            for _ in 0..k.refine_passes as u32 {
                for (load, &weight, &excess) in izip!(&mut group.load, &group.weights, &group.excess) {
                    *load = weight * excess;
                }
                group.solve_reduced();
                for (dx, &step) in self.dx.iter_mut().zip(&group.dx) {
                    refining.assign(dx, *dx + step);
                }
                for (dz, step, weight, &load) in
                    izip!(&mut self.dz, &mut group.dz, &group.weights, &group.load)
                {
                    *step = weight.mul_add(*step, load);
                    refining.assign(dz, *dz + *step);
                }
                // Redundant rows leave dz a rounding noise that no pass removes.
                let x_size = largest(zero, &self.dx) * self.stiffness;
                let allowed = x_size.max(largest(zero, &self.dz)) * k.refine_tolerance;
                let noise = x_size * (k.noise_share * k.rounding) / group.progress.damping;
                let done = (largest(zero, &group.dx) * self.stiffness).le(allowed)
                    & largest(zero, &group.dz).le(allowed + noise);
                refining = refining & !done;
                if !refining.any() {
                    break;
                }
                group.Q.times::<false>(&self.dx, &mut group.Qx);
                for (excess, &seed, &a, &dz) in
                    izip!(&mut group.excess, &self.seed_z, &self.compliance, &self.dz)
                {
                    *excess = (-a).mul_add(dz, seed);
                }
                group.C.times_both_ways(&self.dx, &self.dz, &mut group.excess, &mut group.force);
                for (residual, &seed, &qx, &force) in
                    izip!(&mut group.residual, &self.seed_x, &group.Qx, &group.force)
                {
                    *residual = seed + qx + force;
                }
            }
            self.status = refining.select(self.status.max(Status::Inaccurate), self.status);
            std::mem::swap(&mut group.dx, &mut self.dx);
            std::mem::swap(&mut group.dz, &mut self.dz);
            self.take_step(false);
        })
    }

    /// Moves the group's `dx` and `dz` here, unscaled, and zeroes the lanes that have no answer or
    /// one too large to multiply safely. A `point` that is too large spoils its lane for good.
    #[inline(always)]
    fn take_step(&mut self, point: bool) {
        let group = &mut self.group;
        let usable = group.has_relaxed_point();
        group.unscale_step();
        let mut total = group.zero;
        for value in group.dx.iter().chain(&group.dz) {
            total += value.abs();
        }
        let overflowed = usable & !total.lt(A::TUNING.max_factor);
        overflowed.assign(&mut self.status, Status::NumericalError);
        if point {
            overflowed.assign(&mut group.progress.status, Status::NumericalError);
        }
        std::mem::swap(&mut group.dx, &mut self.dx);
        std::mem::swap(&mut group.dz, &mut self.dz);
        keep_only(usable & !overflowed, &mut self.dx);
        keep_only(usable & !overflowed, &mut self.dz);
    }

    /// Writes the statuses of the first `out.len()` lanes.
    #[inline(always)]
    pub fn write_status(&self, out: &mut [Status]) {
        for (lane, out) in out.iter_mut().enumerate() {
            *out = self.status.status(lane);
        }
    }
}
