//! An elastic inequality, `Gx + s - t = h`: a hard one with a second pair, of the violation `t` and the
//! unspent penalty `u = rho - z`. In a lane where the row is hard after all, `rho = t = 0` and `u = 1`.

use super::{
    Rows,
    bound::Inequality,
    hard::Hard,
    pair::{Pair, Prediction, Stride, lesser_share, recentred},
    single::Row,
};
use crate::cpu::simd::{Arch, Lanes, Mask, Move};

#[derive(Clone, Copy)]
pub struct Elastic<A: Arch> {
    hard: Hard<A>,
    violation: Pair<A>,
    u: Lanes<A>,
    rho: Lanes<A>,
}

impl<A: Arch> Elastic<A> {
    #[inline(always)]
    pub fn new(zero: Lanes<A>) -> Self {
        Self { hard: Hard::new(zero), violation: Pair::new(zero), u: zero, rho: zero }
    }

    #[inline(always)]
    fn gives(&self) -> Mask<A> {
        self.rho.gt(0.0)
    }

    /// `z` and `u`, given the lesser, which keeps its precision: it is `u` where the row is `violated`.
    #[inline(always)]
    fn share(&self, lesser: Lanes<A>, violated: Mask<A>) -> (Lanes<A>, Lanes<A>) {
        let greater = self.rho - lesser;
        (violated.select(greater, lesser), violated.select(lesser, greater))
    }

    /// Gives both pairs the product `mu`, with these multipliers, in those of `which` that give.
    #[inline(always)]
    fn place(&mut self, which: Mask<A>, z: &mut Lanes<A>, (pushed, u): (Lanes<A>, Lanes<A>), mu: Lanes<A>) {
        let gives = self.gives();
        (which & gives).assign(z, pushed);
        (which & gives).assign(&mut self.hard.0.slack, mu / pushed);
        which.assign(&mut self.u, gives.select(u, 1.0));
        which.assign(&mut self.violation.slack, gives.select(mu / u, 0.0));
    }
}

impl<A: Arch> Inequality<A> for Elastic<A> {
    #[inline(always)]
    fn pair(&mut self) -> &mut Pair<A> {
        &mut self.hard.0
    }
}

impl<A: Arch> Row<A> for Elastic<A> {
    #[inline(always)]
    fn prepare(&mut self, rows: &Rows<A>, i: usize) {
        self.rho = *rows.rho.get(i).unwrap_or(&self.rho);
    }

    #[inline(always)]
    fn penalty(&self, _: Lanes<A>) -> Lanes<A> {
        self.rho
    }

    #[inline(always)]
    fn slacks(&self, _: Lanes<A>) -> [Lanes<A>; 2] {
        [self.hard.0.slack, self.violation.slack]
    }

    #[inline(always)]
    fn admit(&self, z: Lanes<A>) -> Lanes<A> {
        self.gives().select(z.min(self.rho), z).max(0.0)
    }

    #[inline(always)]
    fn errors(&self, z: Lanes<A>, residual: Lanes<A>, exchange: Lanes<A>) -> [Lanes<A>; 2] {
        let [primal, complementarity] = self.hard.errors(z, residual, exchange);
        [self.gives().select(0.0, primal), complementarity.max(residual.min((self.rho - z) * exchange))]
    }

    #[inline(always)]
    fn add_products(&self, z: Lanes<A>, totals: &mut [Lanes<A>; 2]) {
        self.hard.add_products(z, totals);
        *totals =
            [self.violation.slack.mul_add(self.u, totals[0]), totals[1] + self.gives().select(1.0, 0.0)];
    }

    #[inline(always)]
    fn centre(&mut self, which: Mask<A>, z: &mut Lanes<A>, residual: Lanes<A>, mu: Lanes<A>) {
        self.hard.centre(which, z, residual, mu);
        let lesser = lesser_share(residual.abs(), self.rho, mu);
        self.place(which, z, self.share(lesser, residual.gt(0.0)), mu);
    }

    #[inline(always)]
    fn recentre(&mut self, z: &mut Lanes<A>, residual: Lanes<A>, mu: Lanes<A>) {
        let (u, _) = recentred(self.rho - *z, residual, mu);
        self.hard.recentre(z, residual, mu);
        let shared = self.share(z.min(u).min(self.rho * 0.5), u.lt(*z));
        self.place(mu.splat(0.0).eq(0.0), z, shared, mu);
    }

    #[inline(always)]
    fn snap(&mut self, z: &mut Lanes<A>, residual: Lanes<A>, exchange: Lanes<A>) {
        let violated = self.gives() & residual.gt((self.rho - *z) * exchange);
        self.hard.snap(z, residual, exchange);
        violated.assign(z, self.rho);
        (self.violation.slack, self.u) =
            (violated.select(residual, 0.0), self.gives().select(self.rho - *z, 1.0));
    }

    #[inline(always)]
    fn linearise(&mut self, z: Lanes<A>, delta: Lanes<A>) -> Lanes<A> {
        self.violation.inverse = self.gives().select(self.u.quick_recip(), 0.0);
        self.violation.slack.mul_add(self.violation.inverse, self.hard.linearise(z, delta))
    }

    #[inline(always)]
    fn ratios(&self, z: Lanes<A>) -> [Lanes<A>; 2] {
        [self.hard.0.ratio(z), self.violation.ratio(self.u)]
    }

    #[inline(always)]
    fn predict(&mut self, dz: Lanes<A>, prediction: &mut Prediction<A>) {
        self.hard.predict(dz, prediction);
        self.violation.predict(-dz, prediction);
    }

    #[inline(always)]
    fn aim(&mut self, target: Lanes<A>, correction: Option<Lanes<A>>) -> Lanes<A> {
        self.hard.aim(target, correction) - self.violation.aim(target, correction)
    }

    #[inline(always)]
    fn complete(&mut self, dz: Lanes<A>, fall: &mut Lanes<A>) {
        self.hard.complete(dz, fall);
        self.violation.complete(-dz, self.violation.slack.max(A::TUNING.tiny).quick_recip(), fall);
    }

    #[inline(always)]
    fn second_order(&self, dz: Lanes<A>) -> Lanes<A> {
        self.hard.second_order(dz).max((self.violation.step * dz).abs())
    }

    #[inline(always)]
    fn advance(&mut self, z: &mut Lanes<A>, dz: Lanes<A>, stride: &Stride<A>) {
        let (s, t) = (self.hard.0.moved(stride), self.violation.moved(stride));
        let (pushed, spare) = (dz.mul_add(stride.length, *z), dz.mul_add(-stride.length, self.u));
        let (gives, violated) = (self.gives(), self.gives() & spare.lt(pushed));
        let lesser =
            stride.raised(violated.select(spare, pushed), violated.select(t, s).max(stride.balanced));
        let (pushed, u) = self.share(gives.select(lesser.min(self.rho * 0.5), lesser), violated);
        stride.which.assign(z, pushed);
        stride.which.assign(&mut self.hard.0.slack, stride.raised(s, pushed));
        (stride.which & gives).assign(&mut self.u, u);
        (stride.which & gives).assign(&mut self.violation.slack, stride.raised(t, u));
    }

    #[inline(always)]
    fn adopt(&mut self, source: &Self, lanes: Move<A>) {
        self.hard.adopt(&source.hard, lanes);
        lanes.apply(source.violation.slack, &mut self.violation.slack);
        lanes.apply(source.u, &mut self.u);
        lanes.apply(source.rho, &mut self.rho);
    }
}
