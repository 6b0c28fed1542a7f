//! The cones' part in each step of the method.

use super::{
    super::{Kind, Prediction, Rows, Stride, pair::start_give, single::Row},
    Cones,
    frame::{Step, dot, normalise, project},
};
use crate::cpu::simd::{Arch, Lanes, Mask, Move, largest, length, vectorized};

#[inline(always)]
fn add<A: Arch>(a: Step<A>, b: Step<A>) -> Step<A> {
    [a[0] + b[0], a[1] + b[1], a[2] + b[2], a[3] + b[3]]
}

impl<A: Arch> Kind<A> for Cones<A> {
    #[inline(always)]
    fn is_empty(&self) -> bool {
        self.cones.is_empty()
    }

    fn prepare(&mut self, rows: &Rows<A>) {
        vectorized!(self.zero, {
            for cone in &mut self.cones {
                cone.rho = rows.rho.get(cone.rows.start).copied().unwrap_or(self.zero);
                self.axes[cone.tail()].fill(self.zero);
                normalise(self.zero, &mut self.axes[cone.tail()]);
            }
        })
    }

    #[inline(always)]
    fn adopt(&mut self, source: &Self, lanes: Move<A>) {
        for (ours, theirs) in self.cones.iter_mut().zip(&source.cones) {
            ours.adopt(theirs, lanes);
            lanes.apply_all(&source.axes[ours.tail()], &mut self.axes[ours.tail()]);
        }
    }

    fn admit(&self, z: &mut [Lanes<A>]) {
        vectorized!(self.zero, {
            for cone in &self.cones {
                let given = length(self.zero, &z[cone.tail()]);
                let [head, tail] = project(z[cone.rows.start], given, cone.rho);
                let share = tail.lt(given).select(tail / given, 1.0);
                z[cone.rows.start] = head;
                for z in &mut z[cone.tail()] {
                    *z *= share;
                }
            }
        })
    }

    /// In the frame that `z` and the excess point to together, each pair is judged as a row is, and nothing may
    /// lie across.
    fn errors(
        &self,
        z: &[Lanes<A>],
        excess: &[Lanes<A>],
        gauge: impl Fn(usize) -> [Lanes<A>; 2],
        worst: &mut [Lanes<A>; 2],
    ) {
        vectorized!(self.zero, {
            for cone in &self.cones {
                let (head, zero) = (cone.rows.start, self.zero);
                let ([per_excess, exchange], tail) =
                    (gauge(cone.rows.end - 1), z[cone.tail()].iter().zip(&excess[cone.tail()]));
                let mut most = zero + A::TUNING.tiny;
                for (&z, &excess) in tail.clone() {
                    most = most.max(z.mul_add(exchange, excess * per_excess).abs());
                }
                let per_most = most.recip();
                let [mut squares, mut pushed, mut over, mut z_across, mut excess_across] = [zero; 5];
                for (&z, &excess) in tail.clone() {
                    let u = z.mul_add(exchange, excess * per_excess) * per_most;
                    (squares, pushed, over) =
                        (u.mul_add(u, squares), u.mul_add(z, pushed), u.mul_add(excess, over));
                }
                let per_length = squares.max(A::TUNING.tiny).sqrt().recip();
                let (pushed, over) = (pushed * per_length, over * per_length);
                for (&z, &excess) in tail {
                    let u = z.mul_add(exchange, excess * per_excess) * per_most * per_length;
                    z_across = z_across.max((z - u * pushed).abs());
                    excess_across = excess_across.max((excess - u * over).abs());
                }

                let violation = excess[head] + length(zero, &excess[cone.tail()]);
                let t = cone.gives().select(violation.max(0.0), 0.0);
                let mut found = (z_across * exchange).min(excess_across * per_excess);
                for sign in [1.0, -1.0] {
                    let slack = t - over.mul_add(sign, excess[head]);
                    found =
                        found.max((slack * per_excess).min(pushed.mul_add(sign, z[head]) * exchange * 0.5));
                }
                found = found.max((t * per_excess).min((cone.rho - z[head]) * exchange));
                let (of_head, inside) =
                    ((excess[head] - t) * gauge(head)[0], (z[head] - pushed.abs()) * exchange * 0.5);
                found = found.max((-of_head).min(inside));
                let found = (most + squares).is_finite().select(found, A::TUNING.huge);
                *worst = [worst[0].max(of_head).max((violation - t) * per_excess), worst[1].max(found)];
            }
        })
    }

    fn implied_slacks(&self, Rows { load: s, weights: t, excess, .. }: &mut Rows<A>) {
        vectorized!(self.zero, {
            for cone in &self.cones {
                let (head, tail) = (cone.rows.start, length(self.zero, &excess[cone.tail()]));
                s[head] = (-excess[head]).max(tail);
                t[head] = cone.gives().select((excess[head] + tail).max(0.0), 0.0);
                for i in cone.tail() {
                    (s[i], t[i]) = (-excess[i], self.zero);
                }
            }
        })
    }

    fn slacks(&self, Rows { load: s, weights: t, .. }: &mut Rows<A>, products: &mut [Lanes<A>; 2]) {
        vectorized!(self.zero, {
            for cone in &self.cones {
                let [plus, minus] = cone.slacks();
                (s[cone.rows.start], t[cone.rows.start]) = ((plus + minus) * 0.5, cone.violation.slack);
                for i in cone.tail() {
                    (s[i], t[i]) = (self.axes[i] * (plus - minus) * 0.5, self.zero);
                }
                cone.add_products(products);
            }
        })
    }

    fn margins(&self, rows: &mut Rows<A>, second_order: &mut Lanes<A>) {
        vectorized!(self.zero, {
            for cone in &self.cones {
                let ([plus, minus], mut across) = (cone.slacks(), self.zero);
                rows.load[cone.all()].fill(plus.min(minus) + cone.violation.slack);
                let along = dot(self.zero, &self.axes[cone.tail()], &rows.dz[cone.tail()]);
                for i in cone.tail() {
                    let dz = rows.dz[i] - self.axes[i] * along;
                    across = (dz * cone.across).mul_add(dz, across);
                }
                let pairs =
                    cone.pairs[0].second_order(cone.step[0]).max(cone.pairs[1].second_order(cone.step[1]));
                *second_order = second_order
                    .max(across.max(pairs * 2.0).max((cone.violation.change * cone.step[2]).abs()));
            }
        })
    }

    fn centre(&mut self, which: Mask<A>, rows: &mut Rows<A>, mu: Lanes<A>) {
        vectorized!(self.zero, {
            for cone in &mut self.cones {
                let (head, tail) = (cone.rows.start, normalise(self.zero, &mut rows.dz[cone.tail()]));
                which.copy(&mut self.axes[cone.tail()], &rows.dz[cone.tail()]);
                cone.centre(which, [rows.dz[head], tail], rows.compliance[head], mu);
                cone.write(which, &self.axes[cone.tail()], &mut rows.z[cone.all()]);
            }
        })
    }

    fn recentre(&mut self, Rows { z, excess, .. }: &mut Rows<A>, mu: Lanes<A>) {
        vectorized!(self.zero, {
            for cone in &mut self.cones {
                let axis = &mut self.axes[cone.tail()];
                let excess =
                    cone.orient(axis, [&z[cone.all()], &excess[cone.all()]], self.zero + A::TUNING.balance);
                cone.recentre(excess, mu);
                cone.write(self.zero.eq(0.0), axis, &mut z[cone.all()]);
            }
        })
    }

    fn snap(&mut self, Rows { z, excess, spare, .. }: &mut Rows<A>) {
        vectorized!(self.zero, {
            for cone in &mut self.cones {
                let (axis, [per_excess, per_force, _]) =
                    (&mut self.axes[cone.tail()], spare[cone.rows.end - 1]);
                let exchange = (per_force / per_excess).clamp(A::TUNING.far.recip(), A::TUNING.far);
                let excess = cone.orient(axis, [&z[cone.all()], &excess[cone.all()]], exchange.recip());
                cone.snap(excess, exchange);
                cone.write(self.zero.eq(0.0), axis, &mut z[cone.all()]);
            }
        })
    }

    fn weigh(&mut self, rows: &mut Rows<A>, damping: Lanes<A>, products: &mut [Lanes<A>; 2]) {
        vectorized!(self.zero, {
            for at in 0..self.cones.len() {
                let cone = &mut self.cones[at];
                for i in cone.all() {
                    rows.weights[i] = (damping * rows.softness[i]).max(rows.compliance[i]);
                    rows.load[i] = rows.excess[i];
                }
                for (pair, z) in cone.pairs.iter_mut().zip(cone.z) {
                    pair.0.inverse = z.quick_recip();
                }
                if self.elastic {
                    cone.violation.inverse = cone.gives().select(cone.unspent.quick_recip(), 0.0);
                    rows.weights[cone.rows.start] += cone.violation.ratio(cone.unspent);
                }
                cone.add_products(products);
                let ratios = cone.ratios();
                cone.across = ratios[2];
                self.set_weights(at, ratios, &mut rows.weights);
                self.cones[at].step = self.apply_one(at, &rows.weights, &mut rows.load);
            }
        })
    }

    fn predict(&mut self, rows: &Rows<A>, prediction: &mut Prediction<A>) {
        vectorized!(self.zero, {
            for cone in &mut self.cones {
                let step =
                    add(cone.response.step(&self.tilts[cone.tail()], &rows.dz[cone.all()]).0, cone.step);
                cone.pairs[0].predict(step[0], prediction);
                cone.pairs[1].predict(step[1], prediction);
                if self.elastic {
                    cone.violation.predict(-step[2], prediction);
                }
            }
        })
    }

    fn aim(&mut self, rows: &mut Rows<A>, target: Lanes<A>, correction: Option<Lanes<A>>) {
        vectorized!(self.zero, {
            for cone in &mut self.cones {
                let t = if self.elastic { cone.violation.aim(target, correction) } else { self.zero };
                let plus = cone.pairs[0].aim(target * 0.5, correction);
                let minus = cone.pairs[1].aim(target * 0.5, correction);
                let pull =
                    cone.response.to([plus - t, minus - t, (plus + minus) * 0.5 - t, (plus - minus) * 0.5]);
                cone.step = add(cone.step, pull);
                rows.load[cone.rows.start] += pull[2];
                for (load, tilt) in rows.load[cone.tail()].iter_mut().zip(&self.tilts[cone.tail()]) {
                    *load = tilt.mul_add(pull[3], *load);
                }
            }
        })
    }

    fn complete(&mut self, rows: &mut Rows<A>, fall: &mut Lanes<A>) {
        vectorized!(self.zero, {
            for at in 0..self.cones.len() {
                let moved = self.apply_one(at, &rows.weights, &mut rows.dz);
                let cone = &mut self.cones[at];
                cone.step = add(cone.step, moved);
                for (dz, &load) in rows.dz[cone.all()].iter_mut().zip(&rows.load[cone.all()]) {
                    *dz += load;
                }
                cone.pairs[0].complete(cone.step[0], fall);
                cone.pairs[1].complete(cone.step[1], fall);
                if self.elastic {
                    let per_slack = cone.violation.slack.max(A::TUNING.tiny).quick_recip();
                    cone.violation.complete(-cone.step[2], per_slack, fall);
                }
            }
        })
    }

    fn advance(&mut self, Rows { z, dz, load, .. }: &mut Rows<A>, stride: &Stride<A>) {
        vectorized!(self.zero, {
            for cone in &mut self.cones {
                let (axis, room) = (&mut self.axes[cone.tail()], &mut load[cone.tail()]);
                room.copy_from_slice(&dz[cone.tail()]);
                cone.advance(axis, room, stride, self.elastic);
                cone.write(stride.which, axis, &mut z[cone.all()]);
            }
        })
    }

    fn apply(&self, weights: &[Lanes<A>], values: &mut [Lanes<A>]) {
        vectorized!(self.zero, {
            for at in 0..self.cones.len() {
                self.apply_one(at, weights, values);
            }
        })
    }

    fn pose_start(&mut self, rows: &mut Rows<A>) {
        vectorized!(self.zero, {
            self.couplings.fill([self.zero; 2]);
            self.tilts.fill(self.zero);
            for cone in &self.cones {
                let own = start_give(rows.d[cone.rows.start] - length(self.zero, &rows.d[cone.tail()]));
                for i in cone.all() {
                    rows.weights[i] = (own + rows.compliance[i]).recip();
                }
            }
        })
    }

    /// The frame is that of the force which the excess asks for.
    fn pose_guess(&mut self, rows: &mut Rows<A>, damping: Lanes<A>) {
        vectorized!(self.zero, {
            let never = A::TUNING.far * A::TUNING.far;
            for at in 0..self.cones.len() {
                let cone = &self.cones[at];
                let (all, head, axis) = (cone.all(), cone.rows.start, &mut self.axes[cone.tail()]);
                for i in all.clone() {
                    rows.weights[i] = (damping * rows.softness[i]).max(rows.compliance[i]);
                }
                let give = largest(self.zero, &rows.weights[all.clone()]);
                let stiffness = give.recip();
                for (u, i) in axis.iter_mut().zip(cone.tail()) {
                    *u = rows.excess[i].mul_add(stiffness, rows.z[i]);
                }
                let asked = normalise(self.zero, axis);
                let [force, along] =
                    project(rows.excess[head].mul_add(stiffness, rows.z[head]), asked, cone.rho);
                for i in all.clone() {
                    rows.dz[i] = if i == head { force } else { axis[i - head - 1] * along } - rows.z[i];
                    rows.load[i] = (-rows.compliance[i]).mul_add(rows.dz[i], rows.excess[i]);
                }
                (cone.gives() & force.eq(cone.rho)).assign(&mut rows.weights[head], never);
                let across = force.gt(0.0).select((give * (asked - along) / force).min(never), never);
                let ratios = [force.gt(0.0).select(0.0, never), asked.lt(force).select(0.0, never), across];
                self.set_weights(at, ratios, &mut rows.weights);
                self.apply_one(at, &rows.weights, &mut rows.load);
                for i in all {
                    rows.load[i] += rows.dz[i];
                }
            }
        })
    }

    fn pose_projection(&mut self, rows: &mut Rows<A>, _: bool) {
        vectorized!(self.zero, {
            let never = A::TUNING.far * A::TUNING.far;
            for at in 0..self.cones.len() {
                let cone = &self.cones[at];
                let head = rows.load[cone.rows.start];
                let along = dot(self.zero, &self.axes[cone.tail()], &rows.load[cone.tail()]);
                for i in cone.all() {
                    rows.weights[i] = rows.spare[i][0].gt(0.0).select(0.0, never);
                }
                let mut ratios = [(head + along) * 0.5, (head - along) * 0.5, head];
                for ratio in &mut ratios {
                    *ratio = ratio.max(never.recip()).recip();
                }
                self.set_weights(at, ratios, &mut rows.weights);
            }
        })
    }

    fn pose_derivative(&mut self, rows: &mut Rows<A>, damping: Lanes<A>, ratios: &mut [[Lanes<A>; 2]]) {
        vectorized!(self.zero, {
            for at in 0..self.cones.len() {
                let cone = &self.cones[at];
                let (own, head, give) = (cone.ratios(), cone.rows.start, cone.violation.ratio(cone.unspent));
                let mut least = rows.compliance[head];
                for i in cone.all() {
                    rows.weights[i] = rows.softness[i].mul_add(damping, rows.compliance[i]);
                    least = least.min(rows.compliance[i]);
                }
                ratios[cone.all()].fill([own[0].min(own[1]).mul_add(0.5, least), self.zero]);
                ratios[head][1] = give;
                rows.weights[head] += give;
                self.set_weights(at, own, &mut rows.weights);
            }
        })
    }

    /// `a` can be huge in one direction of the frame, where it would magnify the rounding of `dz`. But all that a
    /// step has left undone is what damping held back.
    #[inline(always)]
    fn correct_excess(&self, rows: &mut Rows<A>, damping: Lanes<A>) {
        for i in self.ranges().flatten() {
            rows.excess[i] = rows.dz[i] * rows.softness[i] * damping;
        }
    }
}
