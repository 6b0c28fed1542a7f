//! One cone's part of the iterate.
//!
//! `s[0] - |s[1..]|` would cancel in `f32`. So `s` and `z` share a frame, in which they are two ordinary pairs with
//! nothing across: `z = z₊ (1, axis) + z₋ (1, -axis)`, and `s± = s · (1, ±axis)`. Each pair has half of the cone's
//! product. A step leaves something across, and the frame is then turned to take that up.

use std::ops::Range;

use itertools::izip;

use super::{
    super::{
        Stride,
        hard::Hard,
        pair::{Pair, lesser_share, recentred, relieved},
        single::Row,
    },
    frame::{Response, Step, dot, normalise},
};
use crate::cpu::simd::{Arch, Lanes, Mask, Move, length};

#[derive(Clone)]
pub struct Cone<A: Arch> {
    pub rows: Range<usize>,
    pub pairs: [Hard<A>; 2],
    pub z: [Lanes<A>; 2],
    /// `z₊ - z₋`, with the digits that their difference loses deep inside the cone.
    spread: Lanes<A>,
    /// As in an elastic row, with the head for its `z`.
    pub violation: Pair<A>,
    pub unspent: Lanes<A>,
    pub rho: Lanes<A>,

    // What one step computes.
    pub response: Response<A>,
    /// `a` across the axis.
    pub across: Lanes<A>,
    /// The load, and then the whole step.
    pub step: Step<A>,
}

impl<A: Arch> Cone<A> {
    #[inline(always)]
    pub fn new(zero: Lanes<A>, rows: Range<usize>) -> Self {
        Self {
            rows,
            pairs: [Hard::new(zero); 2],
            z: [zero; 2],
            spread: zero,
            violation: Pair::new(zero),
            unspent: zero + 1.0,
            rho: zero,
            response: Response::new(zero),
            across: zero,
            step: [zero; 4],
        }
    }

    #[inline(always)]
    pub fn all(&self) -> Range<usize> {
        self.rows.clone()
    }

    #[inline(always)]
    pub fn tail(&self) -> Range<usize> {
        self.rows.start + 1..self.rows.end
    }

    #[inline(always)]
    pub fn gives(&self) -> Mask<A> {
        self.rho.gt(0.0)
    }

    #[inline(always)]
    pub fn slacks(&self) -> [Lanes<A>; 2] {
        [self.pairs[0].0.slack, self.pairs[1].0.slack]
    }

    /// `a` for the two pairs, and across.
    #[inline(always)]
    pub fn ratios(&self) -> [Lanes<A>; 3] {
        let [plus, minus] = self.slacks();
        let across = Pair { slack: (plus + minus) * 0.5, ..self.violation }.ratio(self.z[0] + self.z[1]);
        [self.pairs[0].0.ratio(self.z[0]), self.pairs[1].0.ratio(self.z[1]), across]
    }

    #[inline(always)]
    pub fn add_products(&self, [sum, count]: &mut [Lanes<A>; 2]) {
        let [plus, minus] = self.slacks();
        *sum += plus.mul_add(self.z[0], minus.mul_add(self.z[1], self.violation.slack * self.unspent));
        *count += self.gives().select(2.0, 1.0);
    }

    /// The nearest to `spread` that the pairs allow, given their rounding.
    #[inline(always)]
    fn nearest_spread(&self, spread: Lanes<A>) -> Lanes<A> {
        let (rough, rounding) = (self.z[0] - self.z[1], self.z[0].min(self.z[1]) * (8.0 * A::TUNING.epsilon));
        spread.max(rough - rounding).min(rough + rounding)
    }

    /// Writes the multiplier out, row by row.
    #[inline(always)]
    pub fn write(&mut self, which: Mask<A>, axis: &[Lanes<A>], z: &mut [Lanes<A>]) {
        let spread = self.nearest_spread(self.spread);
        which.assign(&mut self.spread, spread);
        which.assign(&mut z[0], self.z[0] + self.z[1]);
        for (z, &u) in z[1..].iter_mut().zip(axis) {
            which.assign(z, u * spread);
        }
    }

    /// Takes the frame and the multiplier from a point whose slack is worth `balance` of its multiplier. Returns
    /// the residual of each pair, less any violation, and then that violation.
    #[inline(always)]
    pub fn orient(
        &mut self,
        axis: &mut [Lanes<A>],
        [z, residual]: [&[Lanes<A>]; 2],
        balance: Lanes<A>,
    ) -> [Lanes<A>; 3] {
        let zero = balance.splat(0.0);
        for (u, &z, residual) in izip!(&mut *axis, &z[1..], &residual[1..]) {
            *u = residual.mul_add(balance, z);
        }
        normalise(zero, axis);
        let (pushed, over) = (dot(zero, axis, &z[1..]), dot(zero, axis, &residual[1..]));
        self.spread = pushed;
        self.z = [((z[0] + pushed) * 0.5).max(0.0), ((z[0] - pushed) * 0.5).max(0.0)];
        let violation = self.gives().select((residual[0] + length(zero, &residual[1..])).max(0.0), 0.0);
        [residual[0] + over - violation, residual[0] - over - violation, violation]
    }

    /// In those of `which` that give, makes the head and the unspent penalty add up to `rho`. The lesser keeps its
    /// precision: it is `spare` if that is less than the head.
    #[inline(always)]
    fn fit(&mut self, which: Mask<A>, spare: Lanes<A>) {
        let (head, half, which) = (self.z[0] + self.z[1], self.rho * 0.5, which & self.gives());
        let (violated, lesser) = (spare.lt(head), spare.min(head).min(half));
        let share = violated.select(self.rho - lesser, lesser) / head;
        which.assign(&mut self.unspent, violated.select(lesser, self.rho - lesser));
        for z in &mut self.z {
            which.assign(z, *z * share);
        }
    }

    /// [`fit`](Self::fit), with all three pairs on the central path at `mu`.
    #[inline(always)]
    fn place(&mut self, which: Mask<A>, spare: Lanes<A>, mu: Lanes<A>) {
        self.fit(which, spare);
        for (pair, &z) in self.pairs.iter_mut().zip(&self.z) {
            (which & self.rho.gt(0.0)).assign(&mut pair.0.slack, mu * 0.5 / z);
        }
        (which & !self.gives()).assign(&mut self.unspent, 1.0);
        let violation = self.gives().select(mu / self.unspent, 0.0);
        which.assign(&mut self.violation.slack, violation);
    }

    /// Goes to the central path at `mu`, from a residual with this `head` and a `tail` of this length along the axis.
    #[inline(always)]
    pub fn centre(
        &mut self,
        which: Mask<A>,
        [head, tail]: [Lanes<A>; 2],
        compliance: Lanes<A>,
        mu: Lanes<A>,
    ) {
        let residual = [relieved(head + tail, compliance, mu), relieved(head - tail, compliance, mu)];
        let violated = self.gives() & residual[0].gt(self.rho);
        let spare = violated.select(lesser_share(residual[0], self.rho, mu), self.rho * 0.5);
        let violation = violated.select(residual[0] - self.rho, 0.0);
        for (pair, z, residual) in izip!(&mut self.pairs, &mut self.z, residual) {
            let mut doubled = *z;
            pair.centre(which, &mut doubled, residual - violation, mu);
            which.assign(z, doubled * 0.5);
        }
        which.assign(&mut self.spread, 0.0);
        self.place(which, spare, mu);
    }

    /// Goes to the central path at `mu`, given what [`orient`](Self::orient) has returned.
    #[inline(always)]
    pub fn recentre(&mut self, residual: [Lanes<A>; 3], mu: Lanes<A>) {
        let (spare, _) = recentred(self.rho - self.z[0] - self.z[1], residual[2], mu);
        for (pair, z, residual) in izip!(&mut self.pairs, &mut self.z, residual) {
            pair.recentre(z, residual * 0.5, mu * 0.25);
            pair.0.slack *= 2.0;
        }
        self.place(mu.splat(0.0).eq(0.0), spare, mu);
    }

    /// Makes each pair exactly inactive or active, and the cone violated or not, given the same.
    #[inline(always)]
    pub fn snap(&mut self, residual: [Lanes<A>; 3], exchange: Lanes<A>) {
        let spare = self.rho - self.z[0] - self.z[1];
        let violated = self.gives() & residual[2].gt(spare.max(0.0) * exchange);
        for (pair, z, residual) in izip!(&mut self.pairs, &mut self.z, residual) {
            pair.snap(z, residual, exchange);
        }
        self.violation.slack = violated.select(residual[2], 0.0);
        self.unspent = violated.select(0.0, self.gives().select(spare.max(0.0), 1.0));
    }

    /// Moves the pairs along the step, and turns the frame to where `s - softness × z` now points. `dz` is the
    /// step's tail, and is overwritten.
    #[inline(always)]
    pub fn advance(&mut self, axis: &mut [Lanes<A>], dz: &mut [Lanes<A>], stride: &Stride<A>, elastic: bool) {
        let (zero, which) = (stride.length.splat(0.0), stride.which);
        let half = Stride { product: stride.product * 0.5, ..*stride };
        for (pair, z, dz) in izip!(&mut self.pairs, &mut self.z, self.step) {
            pair.advance(z, dz, &half);
        }

        // Across the axis, `z` now has `dz`, and `s` has `-across × dz`.
        for (dz, &u) in dz.iter_mut().zip(&*axis) {
            *dz = (-u).mul_add(self.step[3], *dz) * stride.length;
        }
        let ([plus, minus], z_across) = (self.slacks(), length(zero, dz));
        let (s_along, z_along) =
            ((plus - minus) * 0.5, self.nearest_spread(self.step[3].mul_add(stride.length, self.spread)));
        let (along, across) =
            (s_along - stride.softness * z_along, (self.across + stride.softness) * z_across);
        let per_length = length(zero, &[along.abs() + A::TUNING.min_barrier, across]).recip();
        let (sine, cosine) = (
            along.lt(0.0).select(across, -across) * per_length,
            (along.abs() + A::TUNING.min_barrier) * per_length,
        );
        let lost = sine * sine / (cosine + 1.0);

        // What the new frame cannot hold is left to the next residual, and so is any fall by more than half.
        let s_shift = -(sine * self.across).mul_add(z_across, lost * s_along);
        let z_shift = (sine * z_across - lost * z_along) * 0.5;
        for (pair, z, sign) in izip!(&mut self.pairs, &mut self.z, [1.0, -1.0]) {
            let slack = pair.0.slack;
            which.assign(&mut pair.0.slack, s_shift.mul_add(sign, slack).max(slack * 0.5));
            which.assign(z, z_shift.mul_add(sign, *z).max(*z * 0.5));
        }
        which.assign(&mut self.spread, z_shift.mul_add(2.0, z_along));
        let turn = sine / z_across.max(A::TUNING.tiny);
        for (dz, &u) in dz.iter_mut().zip(&*axis) {
            *dz = dz.mul_add(turn, u * cosine);
        }
        let squares = dot(zero, dz, dz);
        let per_length = squares.max(A::TUNING.tiny).sqrt().recip();
        for (u, &turned) in axis.iter_mut().zip(&*dz) {
            (which & squares.gt(0.25)).assign(u, turned * per_length);
        }

        if elastic {
            let (t, spare) =
                (self.violation.moved(stride), self.step[2].mul_add(-stride.length, self.unspent));
            let violated = spare.lt(self.z[0] + self.z[1]);
            self.fit(which, violated.select(stride.raised(spare, t.max(stride.balanced)), spare));
            (which & self.gives()).assign(&mut self.violation.slack, stride.raised(t, self.unspent));
        }
    }

    #[inline(always)]
    pub fn adopt(&mut self, source: &Self, lanes: Move<A>) {
        for (ours, theirs) in self.pairs.iter_mut().zip(&source.pairs) {
            ours.adopt(theirs, lanes);
        }
        lanes.apply_all(&source.z, &mut self.z);
        lanes.apply(source.violation.slack, &mut self.violation.slack);
        lanes.apply(source.spread, &mut self.spread);
        lanes.apply(source.unspent, &mut self.unspent);
        lanes.apply(source.rho, &mut self.rho);
    }
}
