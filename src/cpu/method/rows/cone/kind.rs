//! The cones' part in each step of the method.

use super::{
    super::{Kind, Prediction, Rows, Stride, pair::start_give, single::Row},
    Cones,
    force::Force,
    frame::{Step, dot, normalise, project},
};
use crate::cpu::simd::{Arch, Lanes, Mask, Move, length, vectorized};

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

    /// In the frame that `z` and the residual point to together, each pair is judged as a row is, and nothing may
    /// lie across.
    fn errors(
        &self,
        z: &[Lanes<A>],
        residual: &[Lanes<A>],
        factors: impl Fn(usize) -> [Lanes<A>; 2],
        worst: &mut [Lanes<A>; 2],
    ) {
        vectorized!(self.zero, {
            for cone in &self.cones {
                let (head, zero) = (cone.rows.start, self.zero);
                let ([per_residual, exchange], tail) =
                    (factors(cone.rows.end - 1), z[cone.tail()].iter().zip(&residual[cone.tail()]));
                let mut most = zero + A::TUNING.tiny;
                for (&z, &residual) in tail.clone() {
                    most = most.max(z.mul_add(exchange, residual * per_residual).abs());
                }
                let per_most = most.recip();
                let [mut squares, mut pushed, mut over, mut z_across, mut residual_across] = [zero; 5];
                for (&z, &residual) in tail.clone() {
                    let u = z.mul_add(exchange, residual * per_residual) * per_most;
                    (squares, pushed, over) =
                        (u.mul_add(u, squares), u.mul_add(z, pushed), u.mul_add(residual, over));
                }
                let per_length = squares.max(A::TUNING.tiny).sqrt().recip();
                let (pushed, over) = (pushed * per_length, over * per_length);
                for (&z, &residual) in tail {
                    let u = z.mul_add(exchange, residual * per_residual) * per_most * per_length;
                    z_across = z_across.max((z - u * pushed).abs());
                    residual_across = residual_across.max((residual - u * over).abs());
                }

                let violation = residual[head] + length(zero, &residual[cone.tail()]);
                let t = cone.gives().select(violation.max(0.0), 0.0);
                let mut found = (z_across * exchange).min(residual_across * per_residual);
                for sign in [1.0, -1.0] {
                    let slack = t - over.mul_add(sign, residual[head]);
                    found =
                        found.max((slack * per_residual).min(pushed.mul_add(sign, z[head]) * exchange * 0.5));
                }
                found = found.max((t * per_residual).min((cone.rho - z[head]) * exchange));
                let found = (most + squares).is_finite().select(found, A::TUNING.huge);
                *worst = [worst[0].max((violation - t) * per_residual), worst[1].max(found)];
            }
        })
    }

    fn implied_slacks(&self, residual: &[Lanes<A>], s: &mut [Lanes<A>], t: &mut [Lanes<A>]) {
        vectorized!(self.zero, {
            for cone in &self.cones {
                let (head, tail) = (cone.rows.start, length(self.zero, &residual[cone.tail()]));
                s[head] = (-residual[head]).max(tail);
                t[head] = cone.gives().select((residual[head] + tail).max(0.0), 0.0);
                for i in cone.tail() {
                    (s[i], t[i]) = (-residual[i], self.zero);
                }
            }
        })
    }

    fn slacks(&self, Rows { s, t, .. }: &mut Rows<A>) {
        vectorized!(self.zero, {
            for cone in &self.cones {
                let [plus, minus] = cone.slacks();
                (s[cone.rows.start], t[cone.rows.start]) = ((plus + minus) * 0.5, cone.violation.slack);
                for i in cone.tail() {
                    (s[i], t[i]) = (self.axes[i] * (plus - minus) * 0.5, self.zero);
                }
            }
        })
    }

    fn margins(&self, rows: &mut Rows<A>, second_order: &mut Lanes<A>) {
        vectorized!(self.zero, {
            for cone in &self.cones {
                let ([plus, minus], mut across) = (cone.slacks(), self.zero);
                rows.margin[cone.all()].fill(plus.min(minus) + cone.violation.slack);
                let along = dot(self.zero, &self.axes[cone.tail()], &rows.dz[cone.tail()]);
                for i in cone.tail() {
                    let dz = rows.dz[i] - self.axes[i] * along;
                    across = (dz * cone.across).mul_add(dz, across);
                }
                let pairs =
                    cone.pairs[0].second_order(cone.step[0]).max(cone.pairs[1].second_order(cone.step[1]));
                *second_order =
                    second_order.max(across.max(pairs * 2.0).max((cone.violation.step * cone.step[2]).abs()));
            }
        })
    }

    fn centre(&mut self, which: Mask<A>, rows: &mut Rows<A>, mu: Lanes<A>) {
        vectorized!(self.zero, {
            for cone in &mut self.cones {
                let axis = &mut rows.scratch[cone.tail()];
                axis.copy_from_slice(&rows.primal_residual[cone.tail()]);
                let (head, tail) = (cone.rows.start, normalise(self.zero, axis));
                which.copy(&mut self.axes[cone.tail()], axis);
                cone.centre(which, [rows.primal_residual[head], tail], rows.compliance[head], mu);
                cone.write(which, &self.axes[cone.tail()], &mut rows.z[cone.all()]);
            }
        })
    }

    fn recentre(&mut self, Rows { z, primal_residual: residual, .. }: &mut Rows<A>, mu: Lanes<A>) {
        vectorized!(self.zero, {
            for cone in &mut self.cones {
                let axis = &mut self.axes[cone.tail()];
                let residual =
                    cone.orient(axis, [&z[cone.all()], &residual[cone.all()]], self.zero + A::TUNING.balance);
                cone.recentre(residual, mu);
                cone.write(self.zero.eq(0.0), axis, &mut z[cone.all()]);
            }
        })
    }

    fn snap(&mut self, Rows { z, primal_residual: residual, sizes, .. }: &mut Rows<A>) {
        vectorized!(self.zero, {
            for cone in &mut self.cones {
                let (axis, sizes) = (&mut self.axes[cone.tail()], sizes[cone.rows.end - 1]);
                let exchange = (sizes.per_force * sizes.terms).clamp(A::TUNING.far.recip(), A::TUNING.far);
                let residual = cone.orient(axis, [&z[cone.all()], &residual[cone.all()]], exchange.recip());
                cone.snap(residual, exchange);
                cone.write(self.zero.eq(0.0), axis, &mut z[cone.all()]);
            }
        })
    }

    fn weigh(&mut self, rows: &mut Rows<A>, products: &mut [Lanes<A>; 2]) {
        vectorized!(self.zero, {
            for at in 0..self.cones.len() {
                let cone = &mut self.cones[at];
                for i in cone.all() {
                    (rows.weights[i], rows.rhs[i]) = (rows.give[i], rows.primal_residual[i]);
                }
                for (pair, z) in cone.pairs.iter_mut().zip(cone.z) {
                    pair.0.inverse = z.quick_recip();
                }
                if self.elastic {
                    cone.violation.inverse = cone.gives().select(cone.unspent.quick_recip(), 0.0);
                    rows.weights[cone.rows.start] += cone.violation.ratio(cone.unspent);
                }
                let mut added = *products;
                cone.add_products(&mut added);
                rows.scale[cone.rows.start].gt(0.0).copy(products, &added);
                let ratios = cone.ratios();
                cone.across = ratios[2];
                self.set_weights(at, ratios, &mut rows.weights);
                self.cones[at].step = self.apply_one(at, &rows.weights, &mut rows.rhs);
            }
        })
    }

    fn predict(&mut self, rows: &Rows<A>, prediction: &mut Prediction<A>) {
        vectorized!(self.zero, {
            for cone in &mut self.cones {
                let step =
                    add(cone.response.step(&self.tilts[cone.tail()], &rows.C_dx[cone.all()]).0, cone.step);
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
                rows.rhs[cone.rows.start] += pull[2];
                for (rhs, tilt) in rows.rhs[cone.tail()].iter_mut().zip(&self.tilts[cone.tail()]) {
                    *rhs = tilt.mul_add(pull[3], *rhs);
                }
            }
        })
    }

    fn complete(&mut self, rows: &mut Rows<A>, fall: &mut Lanes<A>) {
        vectorized!(self.zero, {
            for at in 0..self.cones.len() {
                let all = self.cones[at].all();
                rows.dz[all.clone()].copy_from_slice(&rows.C_dx[all]);
                let moved = self.apply_one(at, &rows.weights, &mut rows.dz);
                let cone = &mut self.cones[at];
                cone.step = add(cone.step, moved);
                for (dz, &rhs) in rows.dz[cone.all()].iter_mut().zip(&rows.rhs[cone.all()]) {
                    *dz += rhs;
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

    fn advance(&mut self, Rows { z, dz, scratch, .. }: &mut Rows<A>, stride: &Stride<A>) {
        vectorized!(self.zero, {
            for cone in &mut self.cones {
                let (axis, room) = (&mut self.axes[cone.tail()], &mut scratch[cone.tail()]);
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

    fn pose_newton(&mut self, which: Mask<A>, rows: &mut Rows<A>) {
        vectorized!(self.zero, {
            let never = A::TUNING.far * A::TUNING.far;
            for at in 0..self.cones.len() {
                let (cone, asked) = (&self.cones[at], &mut self.asked);
                let force = Force::find(cone, rows, None, asked, &mut self.directions);
                let head = cone.rows.start;
                which.copy(&mut self.axes[cone.tail()], &self.directions[cone.tail()]);
                rows.rhs[head] = force.head - rows.z[head];
                for i in cone.tail() {
                    rows.rhs[i] = force.of_tail(asked[i], rows.give[i]) - rows.z[i];
                }
                rows.weights[cone.all()].copy_from_slice(&rows.give[cone.all()]);
                force.capped.assign(&mut rows.weights[head], never);
                let ratios = [
                    force.head.gt(0.0).select(0.0, never),
                    force.across.gt(0.0).select(never, 0.0),
                    force.across,
                ];
                self.set_weights(at, ratios, &mut rows.weights);
            }
        })
    }

    fn add_slope(&mut self, rows: &Rows<A>, length: Lanes<A>, found: &mut [Lanes<A>; 2]) {
        vectorized!(self.zero, {
            let [mut slope, mut curvature] = *found;
            for cone in &self.cones {
                let (head, asked, axis) = (cone.rows.start, &mut self.asked, &mut self.directions);
                let force = Force::find(cone, rows, Some(length), asked, axis);
                let [mut along, mut weight] = [self.zero; 2];
                for i in cone.tail() {
                    let tilt = axis[i] / (rows.give[i] + force.across);
                    (along, weight) = (tilt.mul_add(rows.C_dx[i], along), tilt.mul_add(axis[i], weight));
                }
                let (rise, along) = (rows.C_dx[head], along / weight.max(A::TUNING.tiny));
                slope = (force.head - rows.z[head]).mul_add(rise, slope);
                for i in cone.tail() {
                    let (moved, across) = (rows.C_dx[i], rows.C_dx[i] - axis[i] * along);
                    slope = (force.of_tail(asked[i], rows.give[i]) - rows.z[i]).mul_add(moved, slope);
                    curvature += across * across / (rows.give[i] + force.across);
                }
                let of_head = force.capped.select(A::TUNING.huge, rows.give[head]);
                let sliding =
                    force.head.gt(0.0).select((rise + along) * (rise + along) / (of_head + force.give), 0.0);
                curvature +=
                    force.across.gt(0.0).select(sliding, rise * rise / of_head + along * along / force.give);
            }
            *found = [slope, curvature];
        })
    }

    fn pose_derivative(
        &mut self,
        rows: &mut Rows<A>,
        regularisation: Lanes<A>,
        ratios: &mut [[Lanes<A>; 2]],
    ) {
        vectorized!(self.zero, {
            for at in 0..self.cones.len() {
                let cone = &self.cones[at];
                let (own, head, give) = (cone.ratios(), cone.rows.start, cone.violation.ratio(cone.unspent));
                let mut least = rows.compliance[head];
                for i in cone.all() {
                    rows.weights[i] = rows.softness[i].mul_add(regularisation, rows.compliance[i]);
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
    /// step has left undone is what regularisation held back.
    #[inline(always)]
    fn correct_residual(&self, rows: &mut Rows<A>, regularisation: Lanes<A>) {
        for i in self.ranges().flatten() {
            rows.primal_residual[i] = rows.dz[i] * rows.softness[i] * regularisation;
        }
    }
}
