//! Proofs that a problem has no solution. An iterate that runs away only hints at one. The proof is the solution of an
//! auxiliary problem in which every row is compliant, which Newton's method finds to rounding. It is checked entry by
//! entry, so that a small term cannot hide behind a large one.

use itertools::izip;

use super::{
    rows::{Kind, each_kind},
    state::Group,
    termination::{Errors, Estimate, Limits},
};
use crate::{
    Status,
    cpu::simd::{Arch, Lanes, Mask, largest, vectorized},
    phase,
};

impl<A: Arch> Group<A> {
    /// Stops the problems where some opposite rows cross. If they could give way, that is a fault in the input.
    #[inline(always)]
    pub(super) fn certify_crossed_bounds(&mut self) {
        let (rows, n, mut overlap) = (&mut self.rows, self.x.len(), self.zero);
        let mut any_row = self.zero.lt(0.0);
        for [lower, upper] in self.kinds.two_sided.opposites(self.two_sided) {
            let crossed = rows.room_between(lower, upper).lt(0.0);
            self.progress.stop(crossed & rows.rigid[lower].eq(0.0), Status::InvalidInput);
            any_row = any_row | crossed;
        }
        for [lower, upper] in self.kinds.bounds.opposites(n) {
            overlap -= rows.room_between(lower, upper).min(0.0);
        }
        let crossed = self.progress.running() & overlap.gt(0.0);
        if crossed.any() {
            for [lower, upper] in self.kinds.bounds.opposites(n) {
                let marked = crossed & rows.room_between(lower, upper).lt(0.0);
                marked.assign(&mut rows.answer_z[lower], self.scales.cost / overlap);
                marked.assign(&mut rows.answer_z[upper], self.scales.cost / overlap);
            }
        }
        self.progress.stop(crossed | any_row, Status::Infeasible);
    }

    /// A row's compliance in an auxiliary problem. It is as good as off if it could give way to the ray at a linear
    /// cost, or to the contradiction at all.
    #[inline(always)]
    pub(super) fn auxiliary_compliance(&self, i: usize) -> Lanes<A> {
        let (k, rho) = (A::TUNING, self.rows.rho.get(i).copied().unwrap_or(self.zero));
        let of_contradiction = self.rows.rigid[i].gt(0.0).select(k.proof, k.far);
        self.progress.phase.eq(phase::SEEKING_RAY).select(rho.gt(0.0).select(k.far, 1.0), of_contradiction)
    }

    /// Starts an auxiliary problem where the iterate has run away, and ends one that has given its certificate or
    /// cannot. Returns the lanes whose iterate that has changed.
    #[inline(always)]
    pub(super) fn seek_certificates(
        &mut self,
        estimate: &Estimate<A>,
        errors: &Errors<A>,
        limits: Limits,
    ) -> Mask<A> {
        let (k, newton, alarm) = (A::TUNING, self.progress.in_phase(phase::NEWTON), self.progress.alarm);
        let force = errors.rigid_force;
        let pushed = newton & force.gt(alarm) & errors.primal.gt(limits.rounding);
        let far = newton & !pushed & estimate.x_size.gt(alarm) & estimate.x_size.lt(k.huge);
        if !(pushed | far | self.progress.seeking()).any() {
            return pushed;
        }
        vectorized!(self.zero, {
            let (of_ray, of_rows) = (
                self.progress.in_phase(phase::SEEKING_RAY),
                self.progress.in_phase(phase::SEEKING_CONTRADICTION),
            );
            let [likely, found] = self.certify_ray(far | of_ray, limits);
            let feasible = self.certify_infeasible(of_rows, errors, limits);
            let out_of_time =
                (of_ray | of_rows) & (self.progress.stalled.ge(k.patience) | !estimate.is_sound());
            let (far, found, has_ray) = (far & likely, of_ray & found, self.progress.has_ray.gt(0.0));
            self.progress.stop(feasible & has_ray, Status::Unbounded);
            self.progress.stop(out_of_time & has_ray, Status::Inaccurate);
            let failed = (out_of_time | feasible | (of_ray & !likely)) & !found & self.progress.running();

            // The answer holds the iterate meanwhile. An `x` that has not run away is already near the least violation.
            let afresh = found | (pushed & !estimate.x_size.lt(k.growth));
            self.keep((pushed | far) & estimate.is_sound(), errors);
            for (x, &answer) in self.x.iter_mut().zip(&self.answer_x) {
                *x = failed.select(answer, far.select(*x / estimate.x_size, afresh.select(0.0, *x)));
            }
            for (z, &answer) in self.rows.z.iter_mut().zip(&self.rows.answer_z) {
                *z = failed.select(answer, (pushed | far | found).select(0.0, *z));
            }
            let progress = &mut self.progress;
            (pushed | far)
                .assign(&mut progress.alarm, (far.select(estimate.x_size, force) * k.growth).min(k.huge));
            found.assign(&mut progress.has_ray, 1.0);
            progress.begin(far, phase::SEEKING_RAY);
            progress.begin(pushed | found, phase::SEEKING_CONTRADICTION);
            progress.begin(failed, phase::NEWTON);
            pushed | far | found | failed
        })
    }

    /// Stops those of `which` whose multipliers are a Farkas certificate, and makes that their answer, with `d'z = -1` in
    /// the user's units. Returns those that violate no row.
    #[inline(always)]
    fn certify_infeasible(&mut self, which: Mask<A>, errors: &Errors<A>, limits: Limits) -> Mask<A> {
        let (k, zero, rows) = (A::TUNING, self.zero, &mut self.rows);
        let (candidate, mut violation, [mut gap, mut doubt]) = (&mut rows.scratch, errors.primal, [zero; 2]);
        // As the search goes on, the constraints that are violated by rounding alone cease to take part.
        let (parts, waited) = (&mut rows.dz, self.progress.stalled / k.patience);
        let least = waited * waited * limits.rounding;
        for (part, &z, &rigid, sizes) in izip!(&mut *parts, &rows.z, &rows.rigid, &rows.sizes) {
            let own = z.abs() * rigid * k.proof / sizes.terms;
            (*part, violation) = (own.gt(least).select(1.0, 0.0), violation.max(own));
        }
        self.kinds.cones.follow_head(
            parts,
            #[inline(always)]
            |head, _| head,
        );
        for (candidate, &z, &part, &d, sizes) in
            izip!(&mut *candidate, &rows.z, &*parts, &rows.d, &rows.sizes)
        {
            *candidate = z * part;
            (gap, doubt) = (gap - *candidate * d, doubt + candidate.abs() * sizes.terms * limits.rounding);
        }
        let [left, terms, _] = &mut self.scratch;
        self.C.transposed_times::<false>(candidate, left);
        // A cone's multiplier is known only to the rounding of its head.
        self.kinds.cones.follow_head(
            candidate,
            #[inline(always)]
            |head, _| head,
        );
        self.C.transposed_times::<true>(candidate, terms);
        let (mut proven, noise) = (which, largest(zero, candidate) * limits.noise);
        for (left, &terms, x) in izip!(&*left, &*terms, &self.x) {
            proven = proven & left.abs().le(terms.mul_add(limits.proof, noise));
            doubt += (*left * *x).abs() / k.roughly;
        }
        proven = proven & gap.gt(doubt);
        for (answer, &z, &part) in izip!(&mut rows.answer_z, &rows.z, &*parts) {
            proven.assign(answer, z * part / gap * self.scales.cost);
        }
        self.progress.stop(proven, Status::Infeasible);
        which & !proven & violation.le(limits.proof)
    }

    /// Returns those of `which` whose `x` is roughly a ray of falling cost, and those where it is proven to be. For these,
    /// it becomes the answer, with a slope of -1 in the user's units.
    #[inline(always)]
    fn certify_ray(&mut self, which: Mask<A>, limits: Limits) -> [Mask<A>; 2] {
        let (k, zero, size) = (A::TUNING, self.zero, largest(self.zero, &self.x));
        let [ray, bends, _] = &mut self.scratch;
        for (ray, &x) in ray.iter_mut().zip(&self.x) {
            *ray = x.abs().gt(size * limits.rounding.sqrt()).select(x / size, 0.0);
        }
        let [mut fall, mut fall_terms, mut bend, mut bend_terms] = [zero; 4];
        self.Q.times::<false>(ray, bends);
        for (j, (&ray, &q, &bent)) in izip!(&*ray, &self.q, &*bends).enumerate() {
            (fall, fall_terms) = (fall - q * ray, fall_terms + (q * ray).abs());
            (bend, bend_terms) = (bend + (bent * ray).abs(), bend_terms + self.Q.diagonal(j) * ray * ray);
        }
        let (rows, [mut blocked, mut roughly]) = (&mut self.rows, [[zero; 2]; 2]);
        let terms = &mut rows.scratch;
        self.C.times::<false>(ray, &mut rows.C_dx);
        self.C.times::<true>(ray, terms);
        self.kinds.cones.pool(
            terms,
            #[inline(always)]
            |a, b| a + b,
        );
        for (least, blocked) in [(k.tiny, &mut blocked), (1.0, &mut roughly)] {
            each_kind!(
                self.kinds,
                errors(
                    &rows.z,
                    &rows.C_dx,
                    #[inline(always)]
                    |i| [terms[i].max(least).recip(), zero],
                    blocked
                )
            );
        }
        each_kind!(self.kinds, implied_slacks(&rows.C_dx, &mut rows.s, &mut rows.t));
        for (&rho, &violation) in rows.rho.iter().zip(&rows.t) {
            fall -= rho * violation;
        }
        let rough = k.roughly;
        let likely = which
            & fall.gt(0.0)
            & size.gt(rough)
            & roughly[0].le(rough)
            & bend.le(self.scales.curvature * rough);
        let proven = likely
            & self.progress.phase.eq(phase::SEEKING_RAY)
            & blocked[0].le(limits.proof)
            & fall.gt(fall_terms * (limits.proof / rough))
            & bend.le(bend_terms * (k.rounding * k.flat_ray));
        for (answer, &ray) in self.answer_x.iter_mut().zip(&*ray) {
            proven.assign(answer, ray / fall * self.scales.cost);
        }
        [likely, proven]
    }
}
