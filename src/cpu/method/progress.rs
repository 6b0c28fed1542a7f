//! Where each problem stands in the iteration.

use crate::{
    Status,
    cpu::simd::{Arch, Lanes, Mask},
    phase,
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
    /// An *error* is a residual over the size of its terms.
    Progress {
        /// The problem's place in its chunk.
        index,
        /// A status code: `Unsolved` while the lane is running.
        status,
        /// One of [`phase`](crate::phase).
        phase,
        iterations,
        /// The iteration at which Newton's method gives way to a cold start, if it has not had one.
        deadline,
        /// The size of `x`, or of the forces, at which a certificate is next sought.
        alarm,
        /// 1 once a ray has been found, and otherwise 0.
        has_ray,
        /// 1 if `Q` is so ill-conditioned that rounding may move the answer far, and otherwise 0.
        ill_conditioned,
        /// 0 once it is known that the rows hold every variable whose forces dwarf its curvature, and otherwise 1.
        loose,
        /// The share of its softness by which each row gives way in a step.
        dual_regularisation,
        /// The errors of the best iterate.
        primal,
        dual,
        complementarity,
        /// The error when there was last progress, and the full steps since.
        lowest,
        stalled,
        /// The errors before the last step, if that was a full one: the rows' and the variables'.
        last_primal,
        last_dual,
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

    /// The running lanes that are solving an auxiliary problem.
    #[inline(always)]
    pub fn seeking(&self) -> Mask<A> {
        self.in_phase(phase::SEEKING_RAY) | self.in_phase(phase::SEEKING_CONTRADICTION)
    }

    #[inline(always)]
    pub fn best_error(&self) -> Lanes<A> {
        self.primal.max(self.dual).max(self.complementarity)
    }

    /// Ends the running problems among `which`.
    #[inline(always)]
    pub fn stop(&mut self, which: Mask<A>, status: Status) {
        (which & self.running()).assign(&mut self.status, status);
    }

    /// Starts a phase in the lanes `which`, forgetting what they have learnt about their convergence.
    #[inline(always)]
    pub fn begin(&mut self, which: Mask<A>, phase: f64) {
        which.assign(&mut self.phase, phase);
        which.assign(&mut self.stalled, 0.0);
        for unknown in [&mut self.lowest, &mut self.last_primal, &mut self.last_dual] {
            which.assign(unknown, A::TUNING.huge);
        }
    }

    /// Notes progress in those of `which` whose error has fallen markedly.
    #[inline(always)]
    pub fn note_error(&mut self, which: Mask<A>, error: Lanes<A>) {
        let fallen = which & error.lt(self.lowest * (1.0 - A::TUNING.progress));
        fallen.assign(&mut self.lowest, error);
        fallen.assign(&mut self.stalled, 0.0);
    }

    /// Counts a step in the lanes `which`. Only one that is `expected` to reduce the error can stall.
    #[inline(always)]
    pub fn note_step(&mut self, which: Mask<A>, expected: Mask<A>) {
        self.iterations += which.select(1.0, 0.0);
        self.stalled += expected.select(1.0, 0.0);
    }
}
