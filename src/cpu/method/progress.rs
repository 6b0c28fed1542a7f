//! Where each problem stands in the iteration.

use crate::{
    Status,
    cpu::simd::{Arch, Lanes, Mask},
};

/// Declares a struct of lanes, with a way to fill it and a way to move lanes into it.
macro_rules! lane_struct {
    ($(#[$doc:meta])* $name:ident { $($(#[$field_doc:meta])* $field:ident,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy)]
        pub struct $name<A: Arch> {
            $($(#[$field_doc])* pub $field: Lanes<A>,)*
        }

        impl<A: Arch> $name<A> {
            #[inline(always)]
            pub fn filled(value: Lanes<A>) -> Self {
                Self { $($field: value,)* }
            }

            #[inline(always)]
            pub fn adopt(&mut self, source: &Self, lanes: crate::cpu::simd::Move<A>) {
                $(lanes.apply(source.$field, &mut self.$field);)*
            }
        }
    };
}
pub(super) use lane_struct;

lane_struct! {
    /// Errors are over what they are allowed.
    Progress {
        /// The problem's place in its chunk.
        index,
        /// A status code: `Unsolved` while the lane is running.
        status,
        /// One of [`phase`](crate::phase).
        phase,
        iterations,
        damping,
        /// The best iterate's errors.
        primal,
        dual,
        complementarity,
        /// The error, and the sum of the pairs' products, when there was last progress.
        mark,
        gap_mark,
        /// The iterations since.
        stalled,
        /// A residual above these means that the last step failed to reduce it.
        expected_primal,
        expected_dual,
        /// The size of the last step in `x`, over that of `x`.
        moved,
    }
}

impl<A: Arch> Progress<A> {
    #[inline(always)]
    pub fn running(&self) -> Mask<A> {
        self.status.eq(Status::Unsolved)
    }

    /// The running lanes in this phase.
    #[inline(always)]
    pub fn in_phase(&self, phase: f64) -> Mask<A> {
        self.running() & self.phase.eq(phase)
    }

    /// Ends the running problems among `which`.
    #[inline(always)]
    pub fn stop(&mut self, which: Mask<A>, status: Status) {
        (which & self.running()).assign(&mut self.status, status);
    }

    /// Starts an attempt in the lanes `which`, forgetting what they have learnt about their convergence.
    #[inline(always)]
    pub fn begin(&mut self, which: Mask<A>, phase: f64, damping: f64) {
        which.assign(&mut self.phase, phase);
        which.assign(&mut self.damping, damping);
        which.assign(&mut self.stalled, 0.0);
        which.assign(&mut self.moved, 1.0);
        for unknown in [&mut self.mark, &mut self.expected_primal, &mut self.expected_dual] {
            which.assign(unknown, A::TUNING.huge);
        }
    }

    /// Notes progress in those of `which` whose error has fallen markedly, and returns them.
    #[inline(always)]
    pub fn note_error(&mut self, which: Mask<A>, error: Lanes<A>) -> Mask<A> {
        let fallen = which & error.lt(self.mark * 0.9);
        fallen.assign(&mut self.mark, error);
        fallen.assign(&mut self.stalled, 0.0);
        fallen
    }

    /// As [`note_error`](Self::note_error), but a fall in the `gap` is progress too: it comes first where
    /// some terms are far smaller than others.
    #[inline(always)]
    pub fn note_error_and_gap(&mut self, which: Mask<A>, error: Lanes<A>, gap: Lanes<A>) {
        let fallen = self.note_error(which, error) | (which & gap.lt(self.gap_mark * 0.3));
        fallen.assign(&mut self.gap_mark, gap);
        fallen.assign(&mut self.stalled, 0.0);
    }

    /// Counts a step of this `length` in the lanes `which`.
    #[inline(always)]
    pub fn note_step(&mut self, which: Mask<A>, length: Lanes<A>, moved: Lanes<A>) {
        let (one, left) = (which.select(1.0, 0.0), which.select(length.mul_add(-0.9, 1.0), 1.0));
        (self.iterations, self.stalled) = (self.iterations + one, self.stalled + one);
        (self.expected_primal, self.expected_dual) = (self.expected_primal * left, self.expected_dual * left);
        which.assign(&mut self.moved, moved);
    }
}
