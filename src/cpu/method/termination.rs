//! How far `(x, z)` is from a solution: by a cheap estimate, and by the check that docs/accuracy.md states.
//!
//! Slacks are taken from `x`, as the caller will see them.

use itertools::izip;

use super::{
    rows::{Kind, each_kind},
    state::Group,
};
use crate::{
    Real, Settings, Status,
    cpu::simd::{Arch, Lanes, Mask, largest, vectorized},
    phase,
    settings::Attempt,
    tuning::Tuning,
};

/// The settings, as the method uses them.
#[derive(Clone, Copy, Debug)]
pub struct Limits {
    pub(super) max_iterations: f64,
    pub(super) tolerance: f64,
    pub(super) attempt: Attempt,
    // These are those of `Tuning`, for the precision that the attempt settles for.
    pub(super) rounding: f64,
    pub(super) proof: f64,
    pub(super) noise: f64,
    pub(super) dual_regularisation: f64,
}

impl Limits {
    pub fn new<T: Real>(settings: &Settings) -> Self {
        let settles = matches!(settings.attempt, Attempt::Last { .. });
        let k = if settles { Tuning::F32 } else { T::TUNING };
        Self {
            max_iterations: settings.max_iterations.into(),
            tolerance: settings.tolerance_for::<T>(),
            attempt: settings.attempt,
            rounding: k.rounding,
            proof: k.proof,
            noise: if settles { k.epsilon } else { k.noise },
            dual_regularisation: k.dual_regularisation,
        }
    }
}

/// An iterate's sizes, and its residuals relative to them, with all variables and all rows taken alike.
pub(super) struct Estimate<A: Arch> {
    /// The sizes of `x` and of the dual terms, kept away from zero. They are `huge` if the iterate is not finite.
    pub x_size: Lanes<A>,
    pub z_size: Lanes<A>,
    /// The greater of the primal and the dual residual.
    pub residual: Lanes<A>,
    pub complementarity: Lanes<A>,
}

impl<A: Arch> Estimate<A> {
    /// Whether the iterate is finite and within range.
    #[inline(always)]
    pub fn is_sound(&self) -> Mask<A> {
        self.x_size.lt(A::TUNING.far / A::TUNING.large) & self.z_size.lt(A::TUNING.far * A::TUNING.far)
    }

    #[inline(always)]
    pub fn error(&self) -> Lanes<A> {
        self.residual.max(self.complementarity)
    }

    #[inline(always)]
    pub fn softness(&self) -> Lanes<A> {
        (self.x_size / self.z_size).max(1.0 / (A::TUNING.far * A::TUNING.far))
    }
}

/// The worst residual of each kind, over the size of that variable's or that row's own terms.
pub(super) struct Errors<A: Arch> {
    pub primal: Lanes<A>,
    pub dual: Lanes<A>,
    pub complementarity: Lanes<A>,
    /// The size of `x` over its likely one, and the largest rigid force over the terms that it has to balance.
    pub growth: Lanes<A>,
    pub rigid_force: Lanes<A>,
}

impl<A: Arch> Errors<A> {
    #[inline(always)]
    pub fn of_rows(&self) -> Lanes<A> {
        self.primal.max(self.complementarity)
    }

    #[inline(always)]
    pub fn worst(&self) -> Lanes<A> {
        self.of_rows().max(self.dual)
    }
}

impl<A: Arch> Group<A> {
    /// The sizes of `x` and of the dual terms, kept away from zero.
    #[inline(always)]
    pub(super) fn overall_sizes(&self) -> (Lanes<A>, Lanes<A>) {
        let x_size = largest(self.zero, &self.x).max(self.scales.least_x);
        (x_size, largest(self.zero, &self.rows.z).max(self.cost_terms(x_size)))
    }

    /// The size of the terms in `Qx + q`.
    #[inline(always)]
    fn cost_terms(&self, x_size: Lanes<A>) -> Lanes<A> {
        let least = self.scales.slope.max(self.scales.curvature * x_size * A::TUNING.least_terms);
        largest(self.zero, &self.Qx).max(least)
    }

    /// A cheap measure, which guides the predictor-corrector. Needs [`residuals`](Self::residuals).
    #[inline(always)]
    pub(super) fn estimate(&self) -> Estimate<A> {
        let (zero, (x_size, z_size)) = (self.zero, self.overall_sizes());
        let (mut dual, mut total, mut worst) = (zero, zero, [zero; 2]);
        for (residual, x) in self.dual_residual.iter().zip(&self.x) {
            (dual, total) = (dual.max(residual.abs()), total + (residual.abs() + x.abs()));
        }
        let exchange = x_size / z_size;
        each_kind!(
            self.kinds,
            errors(
                &self.rows.z,
                &self.rows.primal_residual,
                #[inline(always)]
                |_| [zero.splat(1.0), exchange],
                &mut worst
            )
        );
        Estimate {
            x_size: total.is_finite().select(x_size, A::TUNING.huge),
            z_size,
            residual: (worst[0] / x_size).max(dual / z_size),
            complementarity: worst[1] / x_size,
        }
    }

    /// Stops those of the lanes `which` that are as near a solution as rounding allows. Keeps the others' best iterate.
    #[inline(always)]
    pub(super) fn check_termination(
        &mut self,
        which: Mask<A>,
        estimate: &Estimate<A>,
        errors: &Errors<A>,
        limits: Limits,
    ) {
        let sound = which & self.progress.in_phase(phase::NEWTON) & estimate.is_sound();
        let close = sound & errors.worst().le(limits.rounding.min(limits.tolerance));
        self.keep(close | (sound & errors.worst().le(self.progress.best_error())), errors);
        self.accept(close, errors, estimate, limits);
    }

    /// Judges each variable and each row by its own terms. Needs [`find_sizes`](Self::find_sizes).
    #[inline(always)]
    pub(super) fn errors(&self, x_size: Lanes<A>) -> Errors<A> {
        let (rows, mut dual, mut worst) = (&self.rows, self.zero, [self.zero; 2]);
        for (residual, sizes) in self.dual_residual.iter().zip(&self.variable_sizes) {
            dual = dual.max(residual.abs() * sizes.per_terms);
        }
        each_kind!(
            self.kinds,
            errors(
                &rows.z,
                &rows.primal_residual,
                #[inline(always)]
                |i| [rows.sizes[i].terms.quick_recip(), rows.sizes[i].per_force],
                &mut worst
            )
        );
        // The data are lost in the rounding of an iterate that has run away, so its residuals say nothing. One that is
        // only large may be on its way there, until a full step has failed to take it.
        let (growth, rigid_force) = (self.growth(x_size), self.rigid_force(x_size));
        let most = self.progress.last_primal.lt(A::TUNING.huge).select(A::TUNING.runaway, A::TUNING.large);
        let dual = (growth.lt(most) & rigid_force.lt(A::TUNING.runaway)).select(dual, 1.0);
        Errors { primal: worst[0], dual, complementarity: worst[1], growth, rigid_force }
    }

    /// The largest multiplier of a row that cannot give way, over the terms that it has to balance. Rows that
    /// contradict each other drive this up without end.
    #[inline(always)]
    fn rigid_force(&self, x_size: Lanes<A>) -> Lanes<A> {
        let (mut rigid, mut others) = (self.zero, self.cost_terms(x_size));
        for (z, is_rigid) in izip!(&self.rows.z, &self.rows.rigid) {
            (rigid, others) = (rigid.max(z.abs() * *is_rigid), others.max(z.abs() * (-*is_rigid + 1.0)));
        }
        rigid / others
    }

    /// The size of `x` over its likely one, over that of any far bound which it has reached, or over the part of it that
    /// curvature resists, unless that is so small a part that the forces of rounding could explain it.
    #[inline(always)]
    fn growth(&self, x_size: Lanes<A>) -> Lanes<A> {
        let mut reach = self.zero + 1.0;
        if x_size.gt(A::TUNING.growth).any() {
            let resisted = largest(self.zero, &self.Qx) / self.scales.curvature.max(A::TUNING.tiny);
            reach = reach.max(resisted.gt(x_size * A::TUNING.roughly).select(resisted, 0.0));
            for (d, residual) in self.rows.d.iter().zip(&self.rows.primal_residual) {
                reach = reach.max(residual.abs().lt(d.abs() * A::TUNING.roughly).select(d.abs(), 0.0));
            }
        }
        x_size / reach
    }

    /// Stops the lanes `which`, whose answer is close enough. Where a better try may follow, one in doubt is left to that.
    pub(super) fn accept(
        &mut self,
        which: Mask<A>,
        errors: &Errors<A>,
        estimate: &Estimate<A>,
        limits: Limits,
    ) {
        vectorized!(self.zero, {
            let k = A::TUNING;
            let (far, ill_conditioned) = (errors.growth.gt(k.growth), self.progress.ill_conditioned.gt(0.0));
            let doubt = match limits.attempt {
                Attempt::Only | Attempt::Second => which & !which,
                Attempt::First => {
                    far | ill_conditioned
                        | errors.rigid_force.gt(k.large)
                        | (self.progress.loose.gt(0.0) & self.is_swamped(estimate.x_size, false))
                }
                Attempt::Last { wary: true } => far | ill_conditioned,
                Attempt::Last { wary: false } => far,
            };
            // A warm start may have drifted along solutions that `f32` cannot hold, where a cold one stays near.
            if limits.attempt == Attempt::Second {
                self.progress.begin(which & far & self.progress.deadline.lt(k.huge), phase::COLD);
            }
            let which = which & !self.progress.in_phase(phase::COLD);
            self.progress.stop(which & doubt, Status::Inaccurate);
            self.progress.stop(which, Status::Solved);
        })
    }

    /// Makes the iterate the answer of the lanes `which`.
    #[inline(always)]
    pub(super) fn keep(&mut self, which: Mask<A>, errors: &Errors<A>) {
        if which.any() {
            which.assign(&mut self.progress.primal, errors.primal);
            which.assign(&mut self.progress.dual, errors.dual);
            which.assign(&mut self.progress.complementarity, errors.complementarity);
            which.copy(&mut self.answer_x, &self.x);
            which.copy(&mut self.rows.answer_z, &self.rows.z);
        }
    }
}
