//! A hard inequality, `Gx + s = h`: one pair, `(s, z)`.

use super::{
    bound::Inequality,
    pair::{Pair, Prediction, Stride, recentred, split},
    single::Row,
};
use crate::cpu::simd::{Arch, Lanes, Mask, Move};

#[derive(Clone, Copy)]
pub struct Hard<A: Arch>(pub(super) Pair<A>);

impl<A: Arch> Hard<A> {
    #[inline(always)]
    pub fn new(zero: Lanes<A>) -> Self {
        Self(Pair::new(zero))
    }
}

impl<A: Arch> Inequality<A> for Hard<A> {
    #[inline(always)]
    fn pair(&mut self) -> &mut Pair<A> {
        &mut self.0
    }
}

impl<A: Arch> Row<A> for Hard<A> {
    #[inline(always)]
    fn slacks(&self, zero: Lanes<A>) -> [Lanes<A>; 2] {
        [self.0.slack, zero]
    }

    #[inline(always)]
    fn admit(&self, z: Lanes<A>) -> Lanes<A> {
        z.max(0.0)
    }

    #[inline(always)]
    fn errors(&self, z: Lanes<A>, residual: Lanes<A>, exchange: Lanes<A>) -> [Lanes<A>; 2] {
        [residual, (-residual).min(z * exchange)]
    }

    #[inline(always)]
    fn add_products(&self, z: Lanes<A>, [sum, count]: &mut [Lanes<A>; 2]) {
        (*sum, *count) = (self.0.slack.mul_add(z, *sum), *count + 1.0);
    }

    #[inline(always)]
    fn centre(&mut self, which: Mask<A>, z: &mut Lanes<A>, residual: Lanes<A>, mu: Lanes<A>) {
        let (multiplier, slack) = split(residual, mu);
        which.assign(z, multiplier);
        which.assign(&mut self.0.slack, slack);
    }

    #[inline(always)]
    fn recentre(&mut self, z: &mut Lanes<A>, residual: Lanes<A>, mu: Lanes<A>) {
        (*z, self.0.slack) = recentred(*z, -residual, mu);
    }

    #[inline(always)]
    fn snap(&mut self, z: &mut Lanes<A>, residual: Lanes<A>, exchange: Lanes<A>) {
        let inactive = (-residual).gt(*z * exchange);
        (self.0.slack, *z) = (inactive.select(-residual, 0.0), inactive.select(0.0, *z));
    }

    #[inline(always)]
    fn linearise(&mut self, z: Lanes<A>, delta: Lanes<A>) -> Lanes<A> {
        self.0.inverse = z.quick_recip();
        self.0.slack.mul_add(self.0.inverse, delta)
    }

    #[inline(always)]
    fn ratios(&self, z: Lanes<A>) -> [Lanes<A>; 2] {
        [self.0.ratio(z), z.splat(0.0)]
    }

    #[inline(always)]
    fn predict(&mut self, dz: Lanes<A>, prediction: &mut Prediction<A>) {
        self.0.predict(dz, prediction);
    }

    #[inline(always)]
    fn aim(&mut self, target: Lanes<A>, correction: Option<Lanes<A>>) -> Lanes<A> {
        self.0.aim(target, correction)
    }

    #[inline(always)]
    fn complete(&mut self, dz: Lanes<A>, fall: &mut Lanes<A>) {
        self.0.complete(dz, self.0.slack.quick_recip(), fall);
    }

    #[inline(always)]
    fn second_order(&self, dz: Lanes<A>) -> Lanes<A> {
        (self.0.step * dz).abs()
    }

    #[inline(always)]
    fn advance(&mut self, z: &mut Lanes<A>, dz: Lanes<A>, stride: &Stride<A>) {
        let slack = self.0.moved(stride);
        let multiplier = stride.raised(dz.mul_add(stride.length, *z), slack.max(stride.balanced));
        stride.which.assign(z, multiplier);
        stride.which.assign(&mut self.0.slack, stride.raised(slack, multiplier));
    }

    #[inline(always)]
    fn adopt(&mut self, source: &Self, lanes: Move<A>) {
        lanes.apply(source.0.slack, &mut self.0.slack);
    }
}
