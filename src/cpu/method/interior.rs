//! Mehrotra's predictor-corrector, and the closed-form linesearch along its steps.

use super::{
    rows::{Kind, Prediction, Stride, each_kind},
    state::Group,
    termination::{Estimate, Limits},
};
use crate::{
    cpu::simd::{Ahead, Arch, Lanes, Mask},
    phase,
};

/// The length of an over-step, given the one that stays `inside`.
#[inline(always)]
pub(super) fn over_step<A: Arch>(inside: Lanes<A>) -> Lanes<A> {
    inside.mul_add(2.0, A::TUNING.over_step).min(inside * A::TUNING.most_over_step).min(1.0)
}

impl<A: Arch> Group<A> {
    /// Hands over to Newton's method the lanes that are near their solution, or are getting no nearer. Returns the others.
    #[inline(always)]
    pub(super) fn leave_interior(&mut self, estimate: &Estimate<A>, limits: Limits) -> Mask<A> {
        let (k, progress) = (A::TUNING, &mut self.progress);
        let interior = progress.in_phase(phase::INTERIOR);
        progress.note_error(interior, estimate.error());
        // It slows down where a row has neither slack nor force, and stalls where rounding stops it.
        let slow = estimate.error().gt(progress.last_primal * k.progress);
        let waited = progress.stalled.mul_add(0.5, 1.0);
        let promising = estimate.error().gt(slow.select(waited * waited * k.near_if_slow, k.near))
            & progress.stalled.lt(k.patience)
            & progress.iterations.lt(limits.max_iterations)
            & estimate.x_size.lt(k.grown * k.growth)
            & estimate.z_size.lt(k.grown);
        progress.begin(interior & !promising, phase::NEWTON);
        progress.in_phase(phase::INTERIOR)
    }

    /// Takes one predictor-corrector step in the lanes `which`.
    #[inline(always)]
    pub(super) fn interior_step(&mut self, which: Mask<A>, estimate: &Estimate<A>, ahead: &mut Ahead<'_>) {
        let k = A::TUNING;
        self.rows.softness.fill(estimate.softness());
        self.primal_regularisation.fill(estimate.softness().recip() * k.primal_regularisation);
        let [gap, pairs] = self.weigh();
        self.factor(ahead);

        // The affine step says how much centring is needed.
        let (reach, left) = self.predict(gap);
        let mean = gap / pairs.max(1.0);
        let target = (mean * left * left * left).max(k.min_barrier);

        // The combined step crosses the boundary, and is brought back to about where one that stays inside would end.
        let inside = self.correct(target, (reach * k.correction).min(1.0));
        let product = ((-inside + 1.0) * (-inside + 1.0)).mul_add(mean, target) * k.raised_product;
        let length = self.progress.stalled.lt(k.over_step_patience).select(over_step(inside), inside);
        self.advance(which, length, product, estimate.softness());
        self.progress.note_step(which, which);
        which.assign(&mut self.progress.last_primal, estimate.error());
    }

    /// The step towards zero products, straight after [`factor`](Self::factor). Returns how far it can go,
    /// up to 1, and the share of the `gap`, the sum of the products, that it would leave there.
    #[inline(always)]
    pub(super) fn predict(&mut self, gap: Lanes<A>) -> (Lanes<A>, Lanes<A>) {
        self.solve_projected();
        let mut found = Prediction { least: self.zero - 1.0, most: self.zero, second_order: self.zero };
        each_kind!(self.kinds, predict(&self.rows, &mut found));
        let reach = (-found.least).max(found.most + 1.0).recip();
        (reach, (reach * reach * found.second_order / gap.max(A::TUNING.tiny) - reach + 1.0).clamp(0.0, 1.0))
    }

    /// The step towards products of `target`, less `correction` times the predictor's second-order terms.
    /// Returns the length, up to 1, that stays inside the boundary.
    #[inline(always)]
    pub(super) fn correct(&mut self, target: Lanes<A>, correction: Lanes<A>) -> Lanes<A> {
        self.aim(target, Some(correction));
        self.solve_reduced();
        self.complete()
    }

    /// Adds to the predictor's loads the pull towards products of `target`.
    #[inline(always)]
    pub(super) fn aim(&mut self, target: Lanes<A>, correction: Option<Lanes<A>>) {
        each_kind!(self.kinds, aim(&mut self.rows, target, correction));
    }

    /// Turns `C dx` into `dz`, and finds the steps in the slacks. Returns what [`correct`](Self::correct) does.
    #[inline(always)]
    pub(super) fn complete(&mut self) -> Lanes<A> {
        let fraction = self.zero + A::TUNING.fraction;
        let mut fall = -fraction;
        each_kind!(self.kinds, complete(&mut self.rows, &mut fall));
        -fraction / fall
    }

    /// Moves the lanes `which` this `length` along the step, then raises the lesser of each pair until their
    /// `product` is as given. `softness` is the size of a slack over a multiplier's.
    #[inline(always)]
    pub(super) fn advance(
        &mut self,
        which: Mask<A>,
        length: Lanes<A>,
        product: Lanes<A>,
        softness: Lanes<A>,
    ) {
        let stride = Stride {
            which,
            length,
            product,
            softness,
            balanced: (product.sqrt() * softness.sqrt()).max(A::TUNING.tiny),
        };
        for (x, dx) in self.x.iter_mut().zip(&self.dx) {
            which.assign(x, dx.mul_add(length, *x));
        }
        each_kind!(self.kinds, advance(&mut self.rows, &stride));
    }
}
