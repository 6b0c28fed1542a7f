//! From a pair's manifold to its contacts, and the way back. shaders/simulation/pair.wgsl does the same.
//!
//! The manifold is taken some way into the step, as if each body kept its velocity. A contact has that manifold's normal
//! and arms, and its gap is the one that would have closed to the manifold's by then.

use glam::Vec3;

use super::{RigidBody, RigidGradient, broad::Slot, scene::PLACES, setup::Setup};
use crate::{
    collision::{Manifold, PairGradient},
    contact::{Contact, Spatial, stages::ContactGradient},
};

/// The signs of a pair's two bodies in their relative velocity.
const SIGNS: [f32; 2] = [-1.0, 1.0];

/// A contact that starts deeper than this share of its smaller radius has no friction. A wedged body would otherwise sink
/// on: being pushed out makes it slide, and the correction for that sliding takes back the push.
pub(super) const DEEPEST_GRIP: f32 = 5e-3;

/// A slot that is on, with its bodies.
pub(super) struct Pair<'a> {
    slot: Slot,
    bodies: [&'a RigidBody; 2],
    manifold: &'a Manifold,
}

impl<'a> Pair<'a> {
    pub fn new(slot: &Slot, world: &'a [RigidBody], manifold: &'a Manifold) -> Self {
        Self { slot: *slot, bodies: slot.bodies.map(|body| &world[body as usize]), manifold }
    }

    /// The arms of one of the manifold's contacts, and the relative velocity there.
    fn arms(&self, index: usize) -> ([Vec3; 2], Vec3) {
        let arms = self.bodies.map(|body| {
            self.manifold.contacts[index] - body.pose.position - body.velocity.linear * self.slot.time
        });
        let [a, b] = [0, 1].map(|side| {
            self.bodies[side].velocity.linear + self.bodies[side].velocity.angular.cross(arms[side])
        });
        (arms, b - a)
    }

    /// The gap of that contact, and the share of each body's friction in its own.
    fn gap_and_grip(&self, index: usize) -> (f32, f32) {
        let gap = self.manifold.gaps[index] - self.slot.time * self.manifold.normal.dot(self.arms(index).1);
        (gap, if gap < -DEEPEST_GRIP * self.slot.radius { 0.0 } else { 0.5 })
    }

    /// That contact, if it is in use and within the margin.
    fn contact(&self, index: usize) -> Option<Contact> {
        let ([other, body], Slot { time, margin, bodies, .. }) = (self.bodies, self.slot);
        let (Manifold { contacts, gaps, normal, .. }, (gap, grip)) =
            (*self.manifold, self.gap_and_grip(index));
        let contact = Contact::new(bodies[1], contacts[index] - body.velocity.linear * time, normal)
            .other(bodies[0])
            .gap(gap);
        let contact = contact
            .friction((other.friction + body.friction) * grip)
            .offset((body.velocity.linear - other.velocity.linear) * time);
        (gaps[index] < Manifold::OFF && gap <= margin).then_some(contact)
    }

    /// Goes back from the world's `contacts` to the manifold, and gives `direct` what goes straight to each body: the
    /// gradients for its position, its velocity and its friction.
    pub fn pull_back_contacts(
        &self,
        contacts: &[ContactGradient],
        mut direct: impl FnMut(usize, Vec3, Spatial, f32),
    ) -> Manifold {
        let (mut cotangent, time, normal) = (Manifold::default(), self.slot.time, self.manifold.normal);
        for (index, place) in self.slot.contacts.into_iter().enumerate().filter(|&(_, place)| place > 0) {
            let (given, (arms, relative)) = (&contacts[place as usize - 1], self.arms(index));
            (cotangent.contacts[index], cotangent.gaps[index]) = (given.point, given.gap);
            cotangent.normal += given.normal - relative * (time * given.gap);
            for side in 0..2 {
                let along = normal * (-time * given.gap * SIGNS[side]);
                let grad_arm = along.cross(self.bodies[side].velocity.angular);
                let carried = given.offset * SIGNS[side] - grad_arm - given.point * side as f32;
                cotangent.contacts[index] += grad_arm;
                direct(
                    side,
                    -grad_arm,
                    Spatial::new(along + carried * time, arms[side].cross(along)),
                    given.friction * self.gap_and_grip(index).1,
                );
            }
        }
        cotangent
    }

    /// Adds all that goes through the pair to its bodies' `gradients`.
    pub fn pull_back(
        &self,
        setup: &Setup,
        contacts: &[ContactGradient],
        found: &PairGradient,
        gradients: &mut [RigidGradient],
    ) {
        self.pull_back_contacts(contacts, |side, position, velocity, friction| {
            let gradient = &mut gradients[self.slot.bodies[side] as usize];
            gradient.pose.position += position;
            gradient.velocity = gradient.velocity.plus(velocity);
            gradient.friction += friction;
        });
        for (side, body) in self.bodies.into_iter().enumerate() {
            let (gradient, part) = (&mut gradients[self.slot.bodies[side] as usize], self.slot.parts[side]);
            let mut later = RigidGradient { pose: found.poses[side], ..RigidGradient::default() };
            later.pose.rotation +=
                body.arm_after(&setup.parts[part as usize], self.slot.time).cross(later.pose.position);
            gradient.velocity =
                gradient.velocity.plus(later.pull_back_advance(body.velocity, self.slot.time));
            gradient.pose.position += later.pose.position;
            gradient.pose.rotation += later.pull_back_turn(body.velocity, self.slot.time);
            if part == body.pose.shape {
                gradient.size.half_extents += found.sizes[side].half_extents;
                gradient.size.radius += found.sizes[side].radius;
            }
        }
    }
}

/// Writes one world's `contacts`. Each keeps its place while it is on. Returns how many found none.
pub(super) fn join(
    setup: &Setup,
    world: &[RigidBody],
    slots: &mut [Slot],
    manifolds: &[Manifold],
    contacts: &mut [Contact],
) -> u32 {
    let (mut free, mut dropped, compliance) = (0, 0, setup.give() / moving_mass(setup, world));
    contacts.fill(Contact::OFF);
    for is_new in [false, true] {
        for (slot, manifold) in slots.iter_mut().zip(manifolds).filter(|(slot, _)| slot.is_on) {
            let pair = Pair::new(slot, world, manifold);
            for index in (0..PLACES).filter(|&index| (pair.slot.contacts[index] == 0) == is_new) {
                let (place, found) = (&mut slot.contacts[index], pair.contact(index));
                if is_new && found.is_some() {
                    free += contacts[free..].iter().take_while(|contact| !contact.is_off()).count();
                    (*place, dropped) =
                        if free < contacts.len() { (free as u32 + 1, dropped) } else { (0, dropped + 1) };
                }
                match found.filter(|_| *place > 0) {
                    Some(contact) => contacts[*place as usize - 1] = contact.compliance(compliance),
                    None => *place = 0,
                }
            }
        }
    }
    dropped
}

/// Adds what goes through the compliance of one world's `contacts` to the gradients of its masses.
pub(super) fn pull_back_give(
    setup: &Setup,
    world: &[RigidBody],
    contacts: &[ContactGradient],
    gradients: &mut [RigidGradient],
) {
    let (mass, grad_compliance) =
        (moving_mass(setup, world), contacts.iter().map(|contact| contact.compliance).sum::<f32>());
    gradients[..setup.sizes.bodies]
        .iter_mut()
        .for_each(|gradient| gradient.mass -= grad_compliance / mass * (setup.give() / mass));
}

fn moving_mass(setup: &Setup, world: &[RigidBody]) -> f32 {
    world[..setup.sizes.bodies].iter().map(|body| body.mass).sum()
}
