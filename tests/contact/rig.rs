//! A plan's buffers, and the ways to compare what they hold with the host's results.

use wgqp::{
    Status,
    contact::{
        Body, Contact, Spatial,
        gpu::{BodyGradient, Buffers, ContactGradient, Plan, Role},
    },
    glam::Vec3A,
    gpu::wgpu,
};

use crate::{
    random::largest_difference,
    transfer::{read, write},
};

const ROLES: [Role; 9] = [
    Role::Bodies,
    Role::Contacts,
    Role::Velocities,
    Role::Impulses,
    Role::Outcomes,
    Role::VelocityCotangents,
    Role::ImpulseCotangents,
    Role::BodyGradients,
    Role::ContactGradients,
];

/// A plan's buffers, filled with worlds that each have all their bodies and contacts.
pub struct Rig {
    buffers: Vec<wgpu::Buffer>,
}

impl Rig {
    pub fn new(plan: &Plan, piles: &[(Vec<Body>, Vec<Contact>)]) -> Self {
        let rig = Self { buffers: ROLES.iter().map(|&role| plan.create_buffer(role).unwrap()).collect() };
        write(
            rig.of(Role::Bodies),
            &piles.iter().flat_map(|pile| &pile.0).flat_map(Body::to_bytes).collect::<Vec<_>>(),
        );
        write(
            rig.of(Role::Contacts),
            &piles.iter().flat_map(|pile| &pile.1).flat_map(Contact::to_bytes).collect::<Vec<_>>(),
        );
        rig
    }

    pub fn of(&self, role: Role) -> &wgpu::Buffer {
        &self.buffers[ROLES.iter().position(|&each| each == role).unwrap()]
    }

    pub fn first(&self, count: usize) -> Buffers<'_> {
        ROLES[..count].iter().fold(Buffers::new(), |all, &role| all.with(role, self.of(role).slice(..)))
    }

    pub fn spatials(&self, role: Role) -> Vec<Spatial> {
        read::<[Vec3A; 2]>(self.of(role))
            .iter()
            .map(|&[linear, angular]| Spatial::new(linear.into(), angular.into()))
            .collect()
    }

    pub fn gradients(&self) -> (Vec<BodyGradient>, Vec<ContactGradient>) {
        let [bodies, contacts] =
            [Role::BodyGradients, Role::ContactGradients].map(|role| read::<u8>(self.of(role)));
        (
            bodies.chunks(BodyGradient::BYTES).filter_map(BodyGradient::from_bytes).collect(),
            contacts.chunks(ContactGradient::BYTES).filter_map(ContactGradient::from_bytes).collect(),
        )
    }

    /// One word of each world's outcome.
    pub fn outcomes(&self, word: usize) -> Vec<u32> {
        read::<[u32; 3]>(self.of(Role::Outcomes)).iter().map(|outcome| outcome[word]).collect()
    }
}

pub fn codes(statuses: &[Status]) -> Vec<u32> {
    statuses.iter().map(|status| status.code().into()).collect()
}

pub fn assert_close(name: &str, found: &[f64], expected: &[f64], each: usize) {
    for (found, expected) in found.chunks(each).zip(expected.chunks(each)) {
        let size = expected.iter().fold(0.1_f64, |size, value| size.max(value.abs()));
        assert!(largest_difference(found, expected) < 5e-3 * size, "{name}: {found:?}, not {expected:?}");
    }
    assert_eq!(found.len(), expected.len());
}
