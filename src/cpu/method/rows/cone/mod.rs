//! Second-order cones: `s[0] >= |s[1..]|`, and `z` likewise. docs/method.md has the mathematics.
//!
//! The rest of the method sees a cone's rows as they were given. Only these files know its frame.

mod force;
mod frame;
mod kind;
mod point;

use std::ops::Range;

use self::{frame::Step, point::Cone};
use super::{super::sizes::RowSizes, Rows};
use crate::{
    Error,
    cpu::{
        linear::Weights,
        simd::{Arch, Lanes, Mask, largest, length},
    },
    memory::repeated,
};

pub struct Cones<A: Arch> {
    cones: Vec<Cone<A>>,
    /// For each row of a tail, its entry of the frame's axis, and of the tilted one.
    axes: Vec<Lanes<A>>,
    tilts: Vec<Lanes<A>>,
    /// For each row, what a [`Force`](force::Force) is found from, and its direction.
    asked: Vec<Lanes<A>>,
    directions: Vec<Lanes<A>>,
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
        Ok(Self {
            cones,
            axes: zero.repeat(rows)?,
            tilts: zero.repeat(rows)?,
            asked: zero.repeat(rows)?,
            directions: zero.repeat(rows)?,
            couplings,
            elastic,
            zero,
        })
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

    /// Joins the sizes of each cone's rows. A slack on the boundary is made of them all, and a multiplier is known only to
    /// the rounding of its head. A row keeps its own softness if it has any, but is never stiffer than the head.
    /// In the lanes `alike`, they all get the softest row's.
    #[inline(always)]
    pub fn join_sizes(&self, z: &[Lanes<A>], alike: Mask<A>, sizes: &mut [RowSizes<A>]) {
        for cone in &self.cones {
            let [mut terms, mut per_force, mut softest] = [self.zero; 3];
            for own in &sizes[cone.all()] {
                (terms, per_force, softest) =
                    (terms + own.terms, per_force.max(own.per_force), softest.max(own.softness));
            }
            let least = alike.select(softest, sizes[cone.rows.start].softness);
            let per_force = per_force.min(z[cone.rows.start].max(A::TUNING.tiny).recip());
            for own in &mut sizes[cone.all()] {
                let softness =
                    own.softness.gt(softest * A::TUNING.noise).select(own.softness.max(least), softest);
                *own = RowSizes { terms, per_force, softness };
            }
        }
    }

    /// Gives each cone's last row, by which it is judged, the largest `per_force` of them all.
    #[inline(always)]
    pub fn share_largest(&self, sizes: &mut [RowSizes<A>]) {
        for i in self.cones.iter().flat_map(Cone::tail) {
            sizes[i].per_force = sizes[i].per_force.max(sizes[i - 1].per_force);
        }
    }

    /// Lets the heads of a problem that has just been loaded switch their cones on or off. Returns the lanes where no tail
    /// of one that is on has an infinite bound.
    #[inline(always)]
    pub fn switch_tails(&self, rows: &mut Rows<A>) -> Mask<A> {
        let mut valid = self.zero.eq(0.0);
        for cone in &self.cones {
            let on = rows.scale[cone.rows.start];
            for i in cone.tail() {
                valid = valid & rows.scale[i].ge(on);
                (rows.scale[i], rows.bound[i]) = (on, on.gt(0.0).select(rows.bound[i], 0.0));
            }
        }
        valid
    }

    /// Gives each row, in `d`, the bound of a single row that would be scaled as its cone should be.
    #[inline(always)]
    pub fn stand_in_bounds(&self, rows: &mut Rows<A>) {
        for cone in &self.cones {
            let head = rows.bound[cone.rows.start];
            let outside = head.lt(length(self.zero, &rows.bound[cone.tail()]));
            rows.d[cone.all()].fill(outside.select(-largest(self.zero, &rows.bound[cone.all()]), head));
        }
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
