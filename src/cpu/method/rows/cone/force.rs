//! The force of a cone whose rows give way: the nearest multiplier to the one that its residual asks for.
//!
//! With `v = give × z + residual`, its tail is `v / (give + across)`, where `across` is zero inside the cone. That has a
//! closed form if the tail's rows all have one `give`, but for rounding. Otherwise their mean stands in, weighted by the force so far,
//! and each pass is a Newton step on the secular equation, until the square of that step is lost in rounding.

use super::{super::Rows, frame::normalise, point::Cone};
use crate::cpu::simd::{Arch, Lanes, Mask};

pub struct Force<A: Arch> {
    pub head: Lanes<A>,
    /// The slack over the force: how far the cone gives way across its axis, besides `give`.
    pub across: Lanes<A>,
    /// The mean of the tail's `give`.
    pub give: Lanes<A>,
    /// Whether the head has reached the penalty.
    pub capped: Mask<A>,
}

impl<A: Arch> Force<A> {
    /// The force at the iterate, or at a `length` along the step. Leaves `v` in `asked`, and the tail's direction in `axis`.
    #[inline(always)]
    pub fn find(
        cone: &Cone<A>,
        rows: &Rows<A>,
        length: Option<Lanes<A>>,
        asked: &mut [Lanes<A>],
        axis: &mut [Lanes<A>],
    ) -> Self {
        let (k, zero, never) = (A::TUNING, cone.rho.splat(0.0), A::TUNING.far * A::TUNING.far);
        for i in cone.all() {
            let residual = match length {
                Some(length) => rows.C_dx[i].mul_add(length, rows.primal_residual[i]),
                None => rows.primal_residual[i],
            };
            asked[i] = rows.give[i].mul_add(rows.z[i], residual);
        }
        let (of_head, gives, axis) =
            (rows.give[cone.rows.start], &rows.give[cone.tail()], &mut axis[cone.tail()]);
        let (head, tail, last) = (asked[cone.rows.start], &asked[cone.tail()], rows.give[cone.rows.end - 1]);
        let mut uneven = zero.lt(0.0);
        for give in gives {
            uneven = uneven | (*give - last).abs().gt(last * k.rounding);
        }
        let mut force = Self { head: zero, across: zero, give: last, capped: uneven };
        let mut guess = head.gt(0.0).select(0.0, never);
        for _ in 0..k.secular_passes as u32 {
            axis.iter_mut().zip(tail).for_each(
                #[inline(always)]
                |(u, &v)| *u = v + 0.0,
            );
            let (size, give) = if uneven.any() {
                for (u, &give) in axis.iter_mut().zip(gives) {
                    uneven.assign(u, *u * ((last + guess) / (give + guess)));
                }
                let (size, mut weight, mut weighted) = (normalise(zero, axis), zero, zero);
                for (&u, &give) in axis.iter().zip(gives) {
                    let share = u * u * ((last + guess) / (give + guess));
                    (weight, weighted) = (weight + share, share.mul_add(give, weighted));
                }
                (uneven.select(size / weight, size), uneven.select(weighted / weight, last))
            } else {
                (normalise(zero, axis), last)
            };
            let wanted = (head / of_head).max((head + size) / (of_head + give)).max(0.0);
            let capped = cone.gives() & wanted.gt(cone.rho);
            let head = capped.select(cone.rho, wanted);
            let across = head.gt(0.0).select((size / head - give).clamp(0.0, never), never);
            force = Self { head, across, give, capped };
            // A lane that has settled repeats its last pass, so its neighbours have no say in its force.
            let moving = uneven & (across - guess).abs().gt((across + give) * k.epsilon.sqrt());
            if !moving.any() {
                break;
            }
            moving.assign(&mut guess, across);
        }
        force
    }

    /// One entry of the tail.
    #[inline(always)]
    pub fn of_tail(&self, asked: Lanes<A>, give: Lanes<A>) -> Lanes<A> {
        self.head.gt(0.0).select(asked / (give + self.across), 0.0)
    }
}
