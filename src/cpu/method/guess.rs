//! Tries a starting point as it is, and improves it by guessing which constraints are active.
//!
//! A compliant row's multiplier follows from `x`. So where all rows are compliant, a Newton step that takes the violated
//! ones to be active lands on the solution as soon as that guess is right. Where it is slow to be, the interior
//! point takes over.

use super::{
    measure::{Glance, Limits},
    rows::{Kind, each_kind},
    state::Group,
};
use crate::{
    Status,
    cpu::simd::{Ahead, Arch, Mask, largest, vectorized},
};

impl<A: Arch> Group<A> {
    /// Stops those of the lanes `which` whose iterate is a solution, or becomes one by guessing. Returns a glance at
    /// where the others are.
    pub(super) fn try_point(&mut self, which: Mask<A>, limits: Limits, ahead: &mut Ahead<'_>) -> Glance<A> {
        vectorized!(self.zero, {
            let (k, soft) = (A::TUNING, self.is_soft());
            let (most, mut examined) = (k.guesses.min(limits.max_iterations), self.zero.lt(0.0));
            loop {
                self.residuals();
                let glance = self.glance();
                let open = which & self.progress.running() & self.is_plausible(&glance);
                let guessing = open & soft & self.progress.iterations.lt(most);
                let close = open & (examined | glance.error().lt(k.guess_close * limits.unit));
                // The lanes that are close wait for the others, and are then examined together.
                let mut stepping = guessing & !close;
                if !stepping.any() && close.any() {
                    let errors = self.examine(close, &glance, limits);
                    self.keep_if_best(close, &errors, limits);
                    self.progress.stop(close & errors.worst().le(limits.goal), Status::Solved);
                    (stepping, examined) = (guessing & self.progress.running(), examined | close);
                }
                if !stepping.any() {
                    return glance;
                }
                self.guess(stepping, &glance, ahead);
            }
        })
    }

    /// Whether an iterate has the size that scaling expects.
    #[inline(always)]
    pub(super) fn is_plausible(&self, glance: &Glance<A>) -> Mask<A> {
        let (most, forces) = (A::TUNING.warm_size, largest(self.zero, &self.rows.rho).max(1.0));
        glance.sound & glance.x_size.lt(most) & glance.z_size.lt(forces * most)
    }

    /// The lanes where every inequality that is on is compliant enough to guess by.
    #[inline(always)]
    pub(super) fn is_soft(&self) -> Mask<A> {
        let (rows, m) = (&self.rows, self.shape.equalities);
        let mut soft = self.zero.lt(f64::from(rows.compliant));
        for (compliance, scale) in rows.given_compliance().iter().zip(&rows.scale).skip(m) {
            soft = soft & (compliance.gt(A::TUNING.soft) | scale.eq(0.0));
        }
        soft
    }

    #[inline(always)]
    fn guess(&mut self, which: Mask<A>, glance: &Glance<A>, ahead: &mut Ahead<'_>) {
        each_kind!(self.kinds, pose_guess(&mut self.rows, self.zero + A::TUNING.guess_damping));
        self.factor(ahead);
        self.solve_loaded();
        self.find_dz();
        for (dz, &z) in self.rows.dz.iter_mut().zip(&self.rows.z) {
            *dz += z;
        }
        each_kind!(self.kinds, admit(&mut self.rows.dz));
        which.copy(&mut self.rows.z, &self.rows.dz);
        for (x, &dx) in self.x.iter_mut().zip(&self.dx) {
            which.assign(x, *x + dx);
        }
        self.progress.iterations += which.select(1.0, 0.0);
        which.assign(&mut self.progress.moved, largest(self.zero, &self.dx) / glance.x_size);
    }
}
