//! The worlds of one call: checked, padded to the same sizes, and taken apart again.

use glam::{Mat3, Vec3};

use super::{Body, Contact, Motion, Step, World, host::resized, sizes::Sizes, stages::Memory};
use crate::{Error, memory::repeated};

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

    /// The worlds, with the solutions of an earlier step of as many if there is one.
    pub fn memory(&self, previous: Option<&Motion>) -> Result<Memory, Error> {
        let (count, sizes, mut memory) = (self.worlds.len(), self.sizes, Memory::default());
        let spare = Body::new(1.0, Mat3::IDENTITY, Vec3::ZERO);
        memory.bodies = self.of_bodies(self.worlds.iter().flat_map(|world| world.bodies).copied(), spare)?;
        memory.contacts = repeated(Contact::OFF, count.saturating_mul(sizes.contacts))?;
        let mut places = Vec::new();
        for (world, contacts) in self.worlds.iter().zip(memory.contacts.chunks_exact_mut(sizes.contacts)) {
            places.clear();
            places.extend(sizes.places(world).map(|place| place as u32));
            for (placed, contact) in
                contacts.iter_mut().zip(world.contacts).filter(|(_, contact)| !contact.is_off())
            {
                let (body, other) =
                    (places[contact.body as usize], contact.other.map(|other| places[other as usize]));
                *placed = Contact { body, other, ..*contact };
            }
        }
        let Some(previous) = previous else { return Ok(memory) };
        if previous.status.len() != count || previous.x.len() != count * previous.sizes.variables() {
            let reason = format!("it has {} worlds, and this step has {count}", previous.status.len());
            return Err(Error::invalid("previous", reason));
        }
        memory.kept_x = resized(&previous.x, previous.sizes.variables(), sizes.variables())?;
        memory.kept_z = resized(&previous.z, previous.sizes.rows(), sizes.rows())?;
        Ok(Memory { kept_status: previous.status.clone(), ..memory })
    }

    /// Where each of the caller's bodies is in the memory.
    pub fn body_places(&self) -> impl Iterator<Item = usize> {
        let firsts = (0..).step_by(self.sizes.all_bodies());
        self.worlds
            .iter()
            .zip(firsts)
            .flat_map(|(world, first)| self.sizes.places(world).map(move |place| first + place))
    }

    /// The same for its contacts.
    pub fn contact_places(&self) -> impl Iterator<Item = usize> {
        self.worlds
            .iter()
            .zip((0..).step_by(self.sizes.contacts))
            .flat_map(|(world, first)| first..first + world.contacts.len())
    }

    /// A value for each of the caller's bodies, in its place, with `spare` in the others.
    pub fn of_bodies<T: Copy>(&self, values: impl Iterator<Item = T>, spare: T) -> Result<Vec<T>, Error> {
        let mut all = repeated(spare, self.worlds.len().saturating_mul(self.sizes.all_bodies()))?;
        self.body_places().zip(values).for_each(|(place, value)| all[place] = value);
        Ok(all)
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
