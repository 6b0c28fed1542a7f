//! When in a step to take a pair's manifold. shaders/collision/sweep.wgsl does the same.
//!
//! A contact holds its shapes on the two sides of a plane for the whole step. A plane from the start of the step gets in
//! the way of shapes that would only have passed each other. So the plane is taken where they are heading, if it also parts
//! them where they are. Otherwise a search along their paths finds where they first meet, or else a plane that they both
//! start and end clear of.

use glam::{Vec3A, Vec4};

use super::{
    ConvexShape, Pose, Query,
    form::Form,
    pair::{FAR, Pair},
};
use crate::stages::record;

/// Shapes that get no more than this many sizes into each other only graze, as a body does the next tile of a floor.
pub(super) const GRAZE: f32 = 5e-3;
/// The end of a path that is deeper than this many sizes says little of where the shapes met.
pub(super) const DEEPEST_END: f32 = 0.5;
/// The most times that are looked at.
pub(super) const SWEEPS: usize = 16;

record! {
    /// Where a pair's shapes are heading.
    #[derive(Clone, Copy, Debug)]
    pub(crate) struct Path {
        /// Their poses at the end of the step. Those between are blends of these and the first ones.
        pub ends: [Pose; 2],
        /// The share of the step at which to take their manifold.
        pub time: f32,
    }
}

/// The `time` of a path, or `None` where its end will do.
pub(super) fn time_of(posed: [(&ConvexShape, &Pose); 2], ends: &[Pose; 2]) -> Option<f32> {
    let at = |time: f32| {
        let [a, b] = [0, 1].map(|side| {
            let (from, to) = (posed[side].1, ends[side]);
            Pose::new(
                from.shape,
                from.position.lerp(to.position, time),
                from.rotation * (1.0 - time) + to.rotation * time,
            )
        });
        Pair::unparted(&Query::signed_distance(), Form::default(), [(posed[0].0, &a), (posed[1].0, &b)])
    };
    let (start, end) = (at(0.0)?, at(1.0)?);
    let turned = |side: usize| {
        Vec4::from(ends[side].rotation - posed[side].1.rotation).length() * posed[side].0.radius
    };
    let moved = (end.axes * end.other.shift).distance(start.axes * start.other.shift)
        + 2.0 * (turned(0) + turned(1)) / start.size;
    if start.other.shape.is_half_space() || moved <= GRAZE / 4.0 {
        return None;
    }

    // The depth that the shapes start at, the slab that the last plane leaves them there, and the bracket on the time.
    let (mut sunk, mut at_first, mut bracket, mut time) = (0.0, -FAR, [0.0_f32, 1.0], 1.0_f32);
    for trip in 0..SWEEPS {
        let pair = at(time)?;
        let found = pair.search(FAR)?;
        let [before, after] = [&start, &end].map(|then| pair.slab_in(then, found.normal));
        // Thin shapes would be through each other before they were that deep.
        let graze = GRAZE.min(-(pair.slab_width(found.normal) + pair.slab_width(-found.normal)) / 8.0);
        if trip == 0 {
            at_first = if found.separation >= -DEEPEST_END { before + graze } else { -FAR };
        } else if trip == 1 {
            sunk = found.separation.min(0.0);
        }
        let floor = sunk - graze;
        let is_clear = after >= found.separation.min(sunk) - graze / 16.0;
        if at_first >= sunk {
            return None;
        } else if trip == 0 {
            time = 0.0;
        } else if before < floor {
            (bracket[1], time) = (time, bracket[0].midpoint(time));
        } else if is_clear || found.separation <= floor + graze / 2.0 {
            return Some(time);
        } else {
            let crossing = time + (1.0 - time) * (found.separation - floor) / (found.separation - after);
            (bracket[0], time) =
                (time, if crossing < bracket[1] { crossing } else { time.midpoint(bracket[1]) });
        }
    }
    Some(bracket[0])
}

impl Pair<'_> {
    /// The widest slab that the plane with this `normal` leaves the same shapes at another time: if it has turned with
    /// either of them, or with neither.
    fn slab_in(&self, then: &Self, normal: Vec3A) -> f32 {
        let turned = [
            normal,
            then.other.turn * self.other.local(normal),
            then.axes.transpose_mul_vec3a(self.axes * normal),
        ];
        turned.into_iter().map(|normal| then.slab_width(normal)).fold(-FAR, f32::max)
    }
}
