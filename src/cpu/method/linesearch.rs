//! The predictor and corrector steps, and the closed-form linesearch along them.

use super::{
    rows::{Kind, Prediction, Stride, each_kind},
    state::Group,
};
use crate::cpu::simd::{Arch, Lanes, Mask};

/// The length of a bold step, given the one that stays `inside`.
#[inline(always)]
pub(super) fn bold_length<A: Arch>(inside: Lanes<A>) -> Lanes<A> {
    inside.mul_add(2.0, A::TUNING.bold_least).min(inside * A::TUNING.bold_most).min(1.0)
}

impl<A: Arch> Group<A> {
    /// The step towards zero products, straight after [`factor`](Self::factor). Returns how far it can go,
    /// up to 1, and the share of the `gap`, the sum of the products, that it would leave there.
    #[inline(always)]
    pub(super) fn predict(&mut self, gap: Lanes<A>) -> (Lanes<A>, Lanes<A>) {
        self.solve_loaded();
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
