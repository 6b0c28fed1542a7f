//! The worlds of one call, checked.

use super::{Motion, Step, World, motion::Seeds, sizes::Sizes};
use crate::{Error, Status, memory::zeros};

/// `x`, `z` and a status for each world's problem.
#[derive(Clone, Debug)]
pub(super) struct Points {
    pub x: Vec<f32>,
    pub z: Vec<f32>,
    pub status: Vec<Status>,
}

/// A step and its worlds, whose indices are all in range.
#[derive(Clone, Copy, Debug)]
pub(super) struct Scene<'a> {
    pub step: &'a Step,
    pub worlds: &'a [World<'a>],
    pub sizes: Sizes,
}

impl<'a> Scene<'a> {
    pub fn new(step: &'a Step, worlds: &'a [World<'a>]) -> Result<Self, Error> {
        step.check()?;
        let mut sizes = Sizes::least(step);
        for (index, world) in worlds.iter().enumerate() {
            check_indices(index, world)?;
            let kinematic = world.bodies.iter().filter(|body| body.kinematic).count();
            sizes.bodies = sizes.bodies.max(world.bodies.len() - kinematic);
            sizes.kinematic = sizes.kinematic.max(kinematic);
            sizes.contacts = sizes.contacts.max(world.contacts.len());
            sizes.compliant |=
                world.contacts.iter().any(|contact| contact.compliance != 0.0 && !contact.is_off());
        }
        sizes.check().map(|()| Self { step, worlds, sizes })
    }

    /// The scene that `motion` came from. Fails unless it has the sizes of a step of these worlds.
    pub fn of(motion: &Motion, step: &'a Step, worlds: &'a [World<'a>]) -> Result<Self, Error> {
        let mut scene = Self::new(step, worlds)?;
        scene.sizes.contacts = scene.sizes.contacts.max(motion.sizes.contacts);
        let counts = [motion.status.len(), motion.velocities.len(), motion.impulses.len()];
        let [bodies, contacts] = scene.totals();
        if motion.sizes == scene.sizes && counts == [worlds.len(), bodies, contacts] {
            Ok(scene)
        } else {
            Err(Error::invalid("motion", "it is not from this step of these worlds"))
        }
    }

    /// The bodies and the contacts of all the worlds.
    pub fn totals(&self) -> [usize; 2] {
        let add = |[bodies, contacts]: [usize; 2], world: &World<'_>| {
            [bodies + world.bodies.len(), contacts + world.contacts.len()]
        };
        self.worlds.iter().fold([0, 0], add)
    }

    /// The solutions of an earlier step of as many worlds, cut or padded to these sizes.
    pub fn start(&self, previous: &Motion) -> Result<Points, Error> {
        let count = self.worlds.len();
        if previous.status.len() != count || previous.x.len() != count * previous.sizes.variables() {
            let reason = format!("it has {} worlds, and this step has {count}", previous.status.len());
            return Err(Error::invalid("previous", reason));
        }
        let resized = |values: &[f32], from: usize, to: usize| {
            let mut resized = zeros::<f32>(count, to)?;
            for (old, new) in values.chunks_exact(from).zip(resized.chunks_exact_mut(to)) {
                new[..from.min(to)].copy_from_slice(&old[..from.min(to)]);
            }
            Ok::<_, Error>(resized)
        };
        Ok(Points {
            x: resized(&previous.x, previous.sizes.variables(), self.sizes.variables())?,
            z: resized(&previous.z, previous.sizes.rows(), self.sizes.rows())?,
            status: previous.status.clone(),
        })
    }

    /// Each world's share of `all`.
    pub fn split<'b>(&self, mut all: Seeds<'b>) -> Vec<Seeds<'b>> {
        let mut shares = Vec::with_capacity(self.worlds.len());
        for world in self.worlds {
            let (velocities, impulses);
            (velocities, all.velocities) = all.velocities.split_at(world.bodies.len());
            (impulses, all.impulses) = all.impulses.split_at(world.contacts.len());
            shares.push(Seeds { velocities, impulses });
        }
        shares
    }
}

fn check_indices(index: usize, world: &World<'_>) -> Result<(), Error> {
    for (place, contact) in world.contacts.iter().enumerate().filter(|(_, contact)| !contact.is_off()) {
        let (body, count) = (contact.body.max(contact.other.unwrap_or(0)), world.bodies.len());
        let fault = match contact.other {
            _ if body as usize >= count => format!("names body {body} of {count}"),
            Some(other) if other == contact.body => format!("has body {body} on both sides"),
            _ => continue,
        };
        return Err(Error::invalid("contacts", format!("contact {place} of world {index} {fault}")));
    }
    Ok(())
}
