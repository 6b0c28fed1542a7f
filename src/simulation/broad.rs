//! The broad phase: which parts of which bodies could meet in a step. shaders/simulation/broad.wgsl does the same.
//!
//! A pair keeps its slot for as long as it is near, and so its warm start.

use glam::{Mat3, Vec3};

use super::{
    RigidBody,
    setup::{Part, Setup},
};
use crate::{
    range::{INFINITE, LARGEST},
    stages::record,
};

/// The most rounds in which bodies pass their speeds on.
pub(super) const ROUNDS: usize = 8;

record! {
    /// How far any point of a body can go in the step.
    #[derive(Clone, Copy, Debug, Default)]
    pub(crate) struct Travel {
        /// By itself; negative for a body that cannot be used.
        pub own: f32,
        /// If the fastest body that can reach it, directly or through others, carries it along.
        pub pushed: f32,
        /// What a kinematic body adds to both for each unit from its origin, as it may have no end.
        pub turn: f32,
        /// One more than the first slot in which it is the second body, or zero.
        pub first_slot: u32,
    }
}

record! {
    /// A pair of parts. The second's body moves, and the normal points into it.
    #[derive(Clone, Copy, Debug, Default)]
    pub(crate) struct Slot {
        pub bodies: [u32; 2],
        pub parts: [u32; 2],
        /// For each contact of its manifold, one more than its place among the world's, or zero.
        pub contacts: [u32; 4],
        pub is_on: bool,
        /// One more than the next slot with the same second body, or zero.
        pub next: u32,
        /// A gap that is wider cannot close in the step, and is out of reach.
        pub margin: f32,
        /// The smaller of its parts' radii.
        pub radius: f32,
        /// How long after the start of the step its manifold is taken.
        pub time: f32,
    }
}

impl Travel {
    pub(super) fn of(body: &RigidBody, moves: bool, setup: &Setup) -> Self {
        let (dt, Some(shape)) = (setup.scene.step.dt, body.shape(setup)) else {
            return Self { own: -1.0, ..Self::default() };
        };
        let (mut own, mut turn) = (body.velocity.linear.length() * dt, body.velocity.angular.length() * dt);
        if moves {
            own += (body.force.linear / body.mass + setup.scene.gravity).length() * dt * dt;
            own += (turn + body.force.angular.length() / body.moments.min_element() * dt * dt)
                * shape.extent.min(LARGEST);
            turn = 0.0;
        }
        let own = own.min(LARGEST);
        Self { own, pushed: own, turn, first_slot: 0 }
    }
}

/// One world.
pub(super) struct BroadPhase<'a> {
    pub setup: &'a Setup,
    pub reach: [f32; 2],
    pub bodies: &'a [RigidBody],
    pub travels: &'a mut [Travel],
}

impl BroadPhase<'_> {
    /// Frees the `slots` whose pairs have parted, and gives one to each new pair. Returns how many found none.
    pub fn find_pairs(&mut self, slots: &mut [Slot]) -> u32 {
        let (moving, all) = (self.setup.sizes.bodies, self.bodies.len());
        let every_two = || (0..moving).flat_map(move |body| (body + 1..all).map(move |other| [other, body]));
        for _ in 0..ROUNDS {
            let mut changed = false;
            for [other, body] in every_two() {
                let Some([_, pushed]) = self.closing([other, body]) else { continue };
                for at in [other, body].into_iter().filter(|&at| at < moving) {
                    changed |= pushed > self.travels[at].pushed;
                    self.travels[at].pushed = pushed;
                }
            }
            if !changed {
                break;
            }
        }

        for (at, slot) in slots.iter_mut().enumerate().filter(|(_, slot)| slot.is_on) {
            let (bodies, parts) = (slot.bodies.map(|body| body as usize), slot.parts);
            let closing = self
                .closing(bodies)
                .filter(|_| (0..2).all(|side| self.parts(bodies[side]).contains(&parts[side])));
            match closing.and_then(|[closing, _]| self.margin(bodies, parts, closing)) {
                Some(margin) => self.link(slot, at, Slot { margin, ..*slot }),
                None => *slot = Slot::default(),
            }
        }

        let (mut free, mut dropped) = (0, 0);
        for bodies @ [other, body] in every_two() {
            let Some([closing, _]) = self.closing(bodies) else { continue };
            for parts in itertools::iproduct!(self.parts(other), self.parts(body)).map(<[u32; 2]>::from) {
                let Some(margin) = self.margin(bodies, parts, closing) else { continue };
                let (bodies, mut link) =
                    (bodies.map(|body| body as u32), self.travels[body].first_slot as usize);
                while link > 0 && (slots[link - 1].bodies, slots[link - 1].parts) != (bodies, parts) {
                    link = slots[link - 1].next as usize;
                }
                if link == 0 {
                    let [a, b] = parts.map(|part| self.setup.parts[part as usize].radius);
                    free += slots[free..].iter().take_while(|slot| slot.is_on).count();
                    match slots.get_mut(free) {
                        Some(slot) => {
                            *slot = Slot {
                                bodies,
                                parts,
                                is_on: true,
                                margin,
                                radius: a.min(b),
                                ..Slot::default()
                            }
                        }
                        None => dropped += 1,
                    }
                }
            }
        }
        dropped
    }

    fn link(&mut self, slot: &mut Slot, at: usize, kept: Slot) {
        *slot = Slot {
            next: std::mem::replace(&mut self.travels[kept.bodies[1] as usize].first_slot, at as u32 + 1),
            ..kept
        };
    }

    fn shape(&self, body: usize) -> &Part {
        &self.setup.parts[self.bodies[body].pose.shape as usize]
    }

    fn parts(&self, body: usize) -> std::ops::Range<u32> {
        self.shape(body).first..self.shape(body).first + self.shape(body).count
    }

    /// If two bodies could meet: how far the gap between them can close, and the farther that either can be pushed.
    fn closing(&self, [other, body]: [usize; 2]) -> Option<[f32; 2]> {
        let (a, b) = (&self.travels[other], &self.travels[body]);
        if a.own.min(b.own) < 0.0 || self.bodies[other].groups & self.bodies[body].groups != 0 {
            return None;
        }
        let apart = self.bodies[other].pose.position.distance(self.bodies[body].pose.position);
        let extents = [self.shape(other).extent, self.shape(body).extent];
        let turning = a.turn * extents[0].min(apart + extents[1]).min(LARGEST);
        let closing = (a.pushed + b.own).max(a.own + b.pushed) + turning;
        let reach = self.reach[0] + self.reach[1] * extents[0].min(extents[1]);
        (apart - extents[0] - extents[1] <= closing + reach)
            .then_some([closing, (a.pushed + turning).max(b.pushed)])
    }

    /// The margin of two parts, if their boxes are within it.
    fn margin(&self, bodies: [usize; 2], parts: [u32; 2], closing: f32) -> Option<f32> {
        let [a, b] = [0, 1].map(|side| {
            let part = &self.setup.parts[parts[side] as usize];
            let pose = self.bodies[bodies[side]].part_after(part, 0.0);
            let axes = Mat3::from_quat(pose.rotation);
            (part, axes, pose.position + axes * part.centre)
        });
        let [(small, small_axes, from), (large, large_axes, to)] =
            if a.0.radius < b.0.radius { [a, b] } else { [b, a] };
        let (turn, apart) = (large_axes.transpose() * small_axes, large_axes.transpose() * (from - to));
        let clearance = if large.radius >= INFINITE {
            apart.dot(large.half) - (turn.transpose() * large.half).abs().dot(small.half).min(small.radius)
        } else {
            let along_large =
                apart.abs() - large.half - (turn.abs() * small.half).min(Vec3::splat(small.radius));
            let along_small =
                (turn.transpose() * apart).abs() - small.half - turn.transpose().abs() * large.half;
            along_large.max(along_small).max_element().max(apart.length() - small.radius - large.radius)
        };
        let margin = closing + self.reach[0] + self.reach[1] * small.radius;
        (clearance <= margin && small.radius < INFINITE).then_some(margin)
    }
}
