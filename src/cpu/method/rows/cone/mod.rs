//! Second-order cones: `s[0] >= |s[1..]|`, and `z` likewise. docs/method.md has the mathematics.
//!
//! The rest of the method sees a cone's rows as they were given. Only these files know its frame.

mod frame;
mod kind;
mod point;

use std::ops::Range;

use self::{frame::Step, point::Cone};
use super::Rows;
use crate::{
    Error,
    cpu::{
        linear::{Matrix, Weights},
        simd::{Arch, Lanes, Mask, largest, length},
    },
    memory::repeated,
};

pub struct Cones<A: Arch> {
    cones: Vec<Cone<A>>,
    /// For each row of a tail, its entry of the frame's axis, and of the tilted one.
    axes: Vec<Lanes<A>>,
    tilts: Vec<Lanes<A>>,
    /// Each cone's part of `W` off the diagonal.
    couplings: Vec<[Lanes<A>; 2]>,
    elastic: bool,
    zero: Lanes<A>,
}

impl<A: Arch> Cones<A> {
    /// Cones of these `sizes`, from row `first` on.
    #[inline(always)]
    pub fn new(zero: Lanes<A>, first: usize, sizes: &[usize], elastic: bool) -> Result<Self, Error> {
        let (mut cones, mut end) = (repeated(Cone::new(zero, 0..0), sizes.len())?, first);
        for (cone, size) in cones.iter_mut().zip(sizes) {
            (cone.rows, end) = (end..end + size, end + size);
        }
        let (rows, couplings) = (if sizes.is_empty() { 0 } else { end }, repeated([zero; 2], sizes.len())?);
        Ok(Self { cones, axes: zero.repeat(rows)?, tilts: zero.repeat(rows)?, couplings, elastic, zero })
    }

    /// Each cone's rows.
    #[inline(always)]
    pub fn ranges(&self) -> impl Iterator<Item = Range<usize>> {
        self.cones.iter().map(Cone::all)
    }

    /// All of `W`, given its diagonal.
    #[inline(always)]
    pub fn weights<'a>(&'a self, diagonal: &'a [Lanes<A>]) -> Weights<'a, A> {
        Weights { diagonal, couplings: &self.couplings, tilts: &self.tilts }
    }

    /// Gives all rows of each cone one value, which `join` makes from theirs.
    #[inline(always)]
    pub fn pool<T: Copy>(&self, values: &mut [T], join: impl Fn(T, T) -> T) {
        for cone in &self.cones {
            let mut total = values[cone.rows.start];
            for &value in &values[cone.tail()] {
                total = join(total, value);
            }
            values[cone.all()].fill(total);
        }
    }

    /// Sets the value of each row of a tail to what `follow` makes of its head's and its own.
    #[inline(always)]
    pub fn follow_head<T: Copy>(&self, values: &mut [T], follow: impl Fn(T, T) -> T) {
        for cone in &self.cones {
            let head = values[cone.rows.start];
            for value in &mut values[cone.tail()] {
                *value = follow(head, *value);
            }
        }
    }

    /// The multipliers, as the variables' terms count them. A tail is known only to the rounding of its head, so it
    /// counts as a share of that at least. A head's length includes its bound, which is all that a ball's has.
    /// Overwrites `load`, and the `room` for a value a variable.
    #[inline(always)]
    pub fn pushes<'a>(
        &self,
        matrix: &Matrix<A>,
        rows: &'a mut Rows<A>,
        room: &mut [Lanes<A>],
    ) -> &'a [Lanes<A>] {
        let (k, Rows { z, d, load: lengths, .. }) = (A::TUNING, rows);
        let (Some(first), Some(last)) = (self.cones.first(), self.cones.last()) else { return z };
        room.fill(self.zero + 1.0);
        matrix.times::<true>(room, lengths);
        lengths[..first.rows.start].copy_from_slice(&z[..first.rows.start]);
        for cone in &self.cones {
            let head = cone.rows.start;
            let reach = (lengths[head] + d[head].abs()) * k.tail_leverage;
            for i in cone.tail() {
                let share = (reach / lengths[i].max(k.tiny)).min(1.0);
                lengths[i] = z[i].abs().max(z[head] * share * k.least_tail);
            }
            lengths[head] = z[head];
        }
        lengths[last.rows.end..].copy_from_slice(&z[last.rows.end..]);
        lengths
    }

    /// Whether a slow problem's gap is nearly closed while its residuals lag. Closing it further would pin its cones
    /// to their boundaries, where their frames cannot turn to mend them.
    #[inline(always)]
    pub fn gap_is_ahead(
        &self,
        iterations: Lanes<A>,
        residual: Lanes<A>,
        complementarity: Lanes<A>,
    ) -> Mask<A> {
        let k = A::TUNING;
        let slow = iterations.ge(if self.cones.is_empty() { k.huge } else { k.held_from });
        slow & complementarity.le((residual * k.held_lead).min(k.held_within))
    }

    /// Joins the `[allowance, per_force, softness]` of each cone's rows. A slack on the boundary is made of them all,
    /// so the tail gets the sum of their allowances. The head keeps its own, for the apex.
    #[inline(always)]
    pub fn join_gauges(&self, gauges: &mut [[Lanes<A>; 3]]) {
        for cone in &self.cones {
            let [mut allowance, mut per_force, mut softest] = [self.zero; 3];
            for own in &gauges[cone.all()] {
                (allowance, per_force, softest) =
                    (allowance + own[0], per_force.max(own[1]), softest.max(own[2]));
            }
            for (i, own) in gauges[cone.all()].iter_mut().enumerate() {
                let has_terms = own[1].gt(0.0);
                *own = [
                    if i == 0 { has_terms.select(own[0], allowance) } else { allowance },
                    per_force,
                    has_terms.select(own[2], softest * A::TUNING.idle_softness),
                ];
            }
        }
    }

    /// Gives each cone's last row, by which it is judged, the largest `per_force` of them all.
    #[inline(always)]
    pub fn share_largest(&self, gauges: &mut [[Lanes<A>; 3]]) {
        for cone in &self.cones {
            for i in cone.tail() {
                gauges[i][1] = gauges[i][1].max(gauges[i - 1][1]);
            }
        }
    }

    /// Lets the heads of a problem that has just been loaded speak for their cones. Gives each row, in `d`, the
    /// bound of a single row that would be scaled as its cone should be. Returns the lanes where all is valid.
    #[inline(always)]
    pub fn load(&self, rows: &mut Rows<A>) -> Mask<A> {
        let mut valid = self.zero.eq(0.0);
        for cone in &self.cones {
            let (head, on) = (rows.bound[cone.rows.start], rows.scale[cone.rows.start]);
            for i in cone.tail() {
                valid = valid & rows.scale[i].ge(on);
                (rows.scale[i], rows.bound[i]) = (on, rows.bound[i] * on);
            }
            let outside = head.lt(length(self.zero, &rows.bound[cone.tail()]));
            rows.d[cone.all()].fill(outside.select(-largest(self.zero, &rows.bound[cone.all()]), head));
        }
        valid
    }

    /// Clears the scaled bounds of the tails that are off. Returns the lanes where none has been clamped.
    #[inline(always)]
    pub fn check_bounds(&self, rows: &mut Rows<A>) -> Mask<A> {
        let mut most = self.zero;
        for i in self.cones.iter().flat_map(Cone::tail) {
            rows.d[i] = rows.scale[i].gt(0.0).select(rows.d[i], 0.0);
            most = most.max(rows.d[i].abs());
        }
        most.lt(A::TUNING.far)
    }

    /// Sets one cone's `W`, given its `a`, and its rows' `R` in `weights`.
    #[inline(always)]
    fn set_weights(&mut self, at: usize, ratios: [Lanes<A>; 3], weights: &mut [Lanes<A>]) {
        let cone = &mut self.cones[at];
        let (all, tail) = (cone.all(), cone.tail());
        self.couplings[at] =
            cone.response.set(ratios, &self.axes[tail.clone()], &mut weights[all], &mut self.tilts[tail]);
    }

    /// Multiplies one cone's `values` by its `W`.
    #[inline(always)]
    fn apply_one(&self, at: usize, weights: &[Lanes<A>], values: &mut [Lanes<A>]) -> Step<A> {
        let cone = &self.cones[at];
        let frame = [&self.axes[cone.tail()], &self.tilts[cone.tail()]];
        cone.response.apply(frame, &weights[cone.all()], &mut values[cone.all()])
    }
}
