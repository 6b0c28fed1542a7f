//! Moves a solution back up the central path to `kappa`.

use std::ops::Range;

use itertools::izip;

use super::{
    ahead::Ahead,
    group::Group,
    kkt::bold_length,
    lanes::{Arch, Lanes, Mask, largest, poison, vectorized},
    output::SolutionChunk,
    schedule::{groups, in_order},
};
use crate::{Error, Status, derivative::Relaxation};

impl<A: Arch> Group<A> {
    /// Loads `problems` and leaves the iterate at their relaxed points.
    pub fn relax(&mut self, job: &Relaxation<'_, A::Real>, problems: &Range<usize>) {
        vectorized!(self.zero, {
            let k = A::TUNING;
            self.prepare(&job.batch, problems);
            let forward = self.load_point(&job.point, problems);
            let solved = forward.eq(Status::Solved);
            self.stop(!solved, Status::InvalidInput);
            self.progress.phase = self.running().select(1.0, 0.0);
            (self.progress.damping, self.progress.lag) = (self.zero + k.relax_damping, self.zero + k.huge);
            self.residuals();
            if job.kappa > 0.0 {
                let mu = (self.scales.cost * job.kappa).clamp(k.min_barrier, k.far);
                self.recentre(mu);
                let ahead = &mut Ahead::after(&job.batch, problems);
                for _ in 0..k.relax_iterations as u32 {
                    if !self.running().any() {
                        break;
                    }
                    self.relax_step(mu, ahead);
                }
                self.stop(self.running(), Status::Inaccurate);
            } else {
                self.snap();
                self.stop(self.running(), Status::Solved);
            }
            let finite = (poison(self.zero, &self.x) + poison(self.zero, &self.z)).eq(0.0);
            (self.has_relaxed_point() & !finite).assign(&mut self.progress.status, Status::NumericalError);
            (!solved).assign(&mut self.progress.status, forward);
        })
    }

    /// The lanes that were solved and have been relaxed, accurately or not.
    #[inline(always)]
    pub fn has_relaxed_point(&self) -> Mask<A> {
        self.progress.phase.gt(0.0) & self.progress.status.le(Status::Inaccurate)
    }

    /// The sizes of `x` and of the multipliers, kept away from zero.
    #[inline(always)]
    pub fn sizes(&self) -> (Lanes<A>, Lanes<A>) {
        let x_size = largest(self.zero, &self.x).max(self.scales.least_x);
        let terms = largest(self.zero, &self.z).max(largest(self.zero, &self.q)).max(self.scales.least_dual);
        (x_size, self.dual_size(x_size, terms))
    }

    /// One Newton step towards products of `mu`. Stops the lanes where it was full and small.
    #[inline(always)]
    fn relax_step(&mut self, mu: Lanes<A>, ahead: &mut Ahead<'_>) {
        let (k, m) = (A::TUNING, self.equalities);
        self.residuals();
        let (x_size, z_size) = self.sizes();
        let stiffness = z_size / x_size;
        let delta = self.progress.damping / stiffness;
        self.weigh(delta);
        self.aim::<false>(mu, self.zero);
        self.factor(stiffness * k.relax_ridge, k.relax_ridge, ahead);
        self.solve_loaded();
        let shrink = self.finish_step();
        let fraction = self.zero + (1.0 - k.max_margin);
        let running = self.running();
        let alpha = bold_length(fraction / shrink.max(fraction));
        self.advance(running, alpha, mu * k.bold_product, stiffness);
        self.progress.iterations += running.select(1.0, 0.0);

        let mut cross = self.zero;
        for pulls in [&self.pull_s, &self.pull_t] {
            for (pull, &dz) in pulls.iter().zip(&self.dz[m..]) {
                cross = cross.max((pull.change * dz).abs());
            }
        }
        let (cross, full) = (cross / mu, shrink.le(fraction));
        let (lag, tightest) = self.lag(delta, x_size);
        let change = cross.max(largest(self.zero, &self.dx) / x_size);
        let done = full & change.lt(k.relax_tolerance) & lag.lt(1.0);
        let dependent = self.progress.damping.lt(k.relax_damping * k.dependent_share);
        self.stop(done & dependent & tightest.lt(x_size * k.resolution), Status::Inaccurate);
        self.stop(done, Status::Solved);
        self.stop(!poison(self.zero, &self.x).eq(0.0), Status::NumericalError);

        let slow = self.running()
            & full
            & cross.lt(k.lag_cross)
            & lag.gt((self.progress.lag * k.lag_ratio).max(1.0));
        let less = (self.progress.damping * k.relax_cut).max(k.min_relax_damping);
        slow.assign(&mut self.progress.damping, less);
        self.progress.lag = lag;
    }

    /// The worst residual that damping left on a row, over what its slack allows; and the least slack.
    #[inline(always)]
    fn lag(&self, delta: Lanes<A>, x_size: Lanes<A>) -> (Lanes<A>, Lanes<A>) {
        let (k, m) = (A::TUNING, self.equalities);
        let noise = x_size * (k.noise_share * k.epsilon);
        let mut lag = largest(self.zero, &self.dz[..m]) / (x_size * (k.equality_slack * k.lag_share));
        let mut tightest = x_size;
        for (i, (row, dz)) in self.rows[m..].iter().zip(&self.dz[m..]).enumerate() {
            let slack = if let Some(soft) = self.elastic.get(i) { row.s + soft.t } else { row.s };
            lag = lag.max(dz.abs() * slack.mul_add(k.lag_share, noise).rough_recip());
            tightest = tightest.min(slack);
        }
        (lag * delta, tightest)
    }

    /// For `kappa = 0`: makes each row exactly inactive, active or violated, whichever is nearest.
    #[inline(always)]
    fn snap(&mut self) {
        let m = self.equalities;
        let (x_size, z_size) = self.sizes();
        let stiffness = z_size / x_size;
        for (i, (row, z, &excess)) in
            izip!(&mut self.rows[m..], &mut self.z[m..], &self.excess[m..]).enumerate()
        {
            let inactive = (-excess * stiffness).gt(*z);
            row.s = inactive.select(-excess, 0.0);
            if let Some(soft) = self.elastic.get_mut(i) {
                let violated = soft.rho.gt(0.0) & (excess * stiffness).gt(soft.rho - *z);
                soft.t = violated.select(excess, 0.0);
                soft.u = violated.select(0.0, soft.rho.gt(0.0).select(soft.rho - *z, 1.0));
                violated.assign(z, soft.rho);
            }
            inactive.assign(z, 0.0);
        }
    }
}

#[inline(always)]
pub(super) fn relax<A: Arch>(
    simd: A::Simd,
    job: &Relaxation<'_, A::Real>,
    chunk: Range<usize>,
    out: &mut SolutionChunk<'_, A::Real>,
) -> Result<(), Error> {
    let mut group = Group::<A>::new(simd, &job.batch)?;
    for problems in groups::<A>(&chunk) {
        group.relax(job, &problems);
        group.write_relaxed(&in_order(&problems, &chunk)[..problems.len()], out);
    }
    Ok(())
}
