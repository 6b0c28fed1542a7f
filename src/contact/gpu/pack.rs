//! A scene's worlds on their way to the device, each padded and with its bodies in their places, and what
//! comes back.

use std::ops::Range;

use bytemuck::Pod;
use glam::{Mat3, Vec3};

use super::{Role, stages};
use crate::{
    Error, Status,
    contact::{
        Body, Contact, World,
        motion::Seeds,
        scene::{Points, Scene},
    },
    gpu::{
        self, Recipe, Table,
        device::device_error,
        host::{Packer, piece},
    },
    memory::zeros,
    threads::Threads,
};

/// What fills the places that a world does not use.
const SPARE_BODY: Body = Body::new(1.0, Mat3::IDENTITY, Vec3::ZERO);
const SPARE_CONTACT: Contact = Contact::new(0, Vec3::ZERO, Vec3::Z).gap(f32::INFINITY);

/// What fills one of a job's buffers.
#[derive(Clone, Copy)]
enum Input<'a> {
    Bodies,
    Contacts,
    Compliances,
    Solutions(&'a Points),
    VelocityCotangents(&'a [Seeds<'a>]),
    ImpulseCotangents(&'a [Seeds<'a>]),
}

pub(super) struct Worlds<'a> {
    inputs: Vec<Input<'a>>,
    scratch: Vec<(&'static str, Table)>,
    pub fetched: Fetched<'a>,
}

/// The buffers that have come back, each with its name and layout.
pub(super) struct Fetched<'a> {
    scene: Scene<'a>,
    buffers: Vec<(&'static str, Table, Vec<f32>)>,
}

impl<'a> Worlds<'a> {
    pub fn new(scene: Scene<'a>, points: Option<&'a Points>, seeds: Option<&'a [Seeds<'a>]>) -> Self {
        let mut inputs = vec![Input::Bodies, Input::Contacts];
        inputs.extend(scene.sizes.compliant.then_some(Input::Compliances));
        inputs.extend(points.map(Input::Solutions));
        inputs.extend(
            seeds.map(Input::VelocityCotangents).into_iter().chain(seeds.map(Input::ImpulseCotangents)),
        );
        Self { inputs, scratch: Vec::new(), fetched: Fetched { scene, buffers: Vec::new() } }
    }

    /// Makes room for a job's `outputs`, and gives its inputs.
    pub fn prepare(
        &mut self,
        recipe: &Recipe,
        outputs: &[(&'static str, Table)],
    ) -> Result<Vec<(&'static str, Table)>, Error> {
        let Scene { step, worlds, sizes } = self.fetched.scene;
        let own = |role: Role| (role.name(), role.table(sizes));
        self.scratch = stages::scratch(step, sizes, recipe);
        self.scratch.extend([Role::Velocities, Role::Impulses].map(own));
        for (name, table) in outputs {
            self.fetched.buffers.push((name, table.clone(), zeros(worlds.len(), table.stride)?));
        }
        let table = |input: &Input<'_>| match input {
            Input::Bodies => own(Role::Bodies),
            Input::Contacts => own(Role::Contacts),
            Input::Compliances => own(Role::Compliances),
            Input::Solutions(_) => (gpu::Role::Solutions.name(), recipe.table(gpu::Role::Solutions)),
            Input::VelocityCotangents(_) => own(Role::VelocityCotangents),
            Input::ImpulseCotangents(_) => own(Role::ImpulseCotangents),
        };
        Ok(self.inputs.iter().map(table).collect())
    }

    /// Writes the zeroed `record` of the world with this index.
    fn write(&self, input: Input<'_>, table: &Table, index: usize, record: &mut [f32]) {
        let Scene { worlds, sizes, .. } = self.fetched.scene;
        let world = &worlds[index];
        match input {
            Input::Bodies => {
                put(record, (0..sizes.bodies).map(|place| (place, SPARE_BODY.to_bytes())));
                put(record, sizes.places(world).zip(world.bodies.iter().map(Body::to_bytes)));
            }
            Input::Contacts => {
                let places: Vec<u32> = sizes.places(world).map(|place| place as u32).collect();
                let placed = |slot: usize| match world.contacts.get(slot).filter(|contact| !contact.is_off())
                {
                    None => SPARE_CONTACT,
                    Some(&contact) => Contact {
                        body: places[contact.body as usize],
                        other: contact.other.map(|other| places[other as usize]),
                        ..contact
                    },
                };
                put(record, (0..sizes.contacts).map(|slot| (slot, placed(slot).to_bytes())));
            }
            Input::Compliances => {
                put(record, world.contacts.iter().map(|contact| contact.compliance).enumerate())
            }
            Input::Solutions(points) => {
                for (name, values) in [("x", &points.x), ("z", &points.z)] {
                    let own = &mut record[field(table, name)];
                    own.copy_from_slice(&values[index * own.len()..][..own.len()]);
                }
                record[field(table, "status")].fill(points.status[index].code().into());
            }
            Input::VelocityCotangents(seeds) => {
                let seeds = seeds[index].velocities.iter();
                put(
                    record,
                    sizes.places(world).zip(seeds.map(|s| [s.linear, s.angular].map(|v| v.extend(0.0)))),
                );
            }
            Input::ImpulseCotangents(seeds) => {
                put(record, seeds[index].impulses.iter().map(|seed| seed.extend(0.0)).enumerate());
            }
        }
    }
}

impl Packer for Worlds<'_> {
    fn pack(
        &self,
        input: usize,
        table: &Table,
        problems: Range<usize>,
        _: usize,
        mut out: wgpu::WriteOnly<'_, [u8]>,
    ) {
        let (mut record, bytes) = (vec![0.0; table.stride], 4 * table.stride);
        for (place, index) in problems.enumerate() {
            record.fill(0.0);
            self.write(self.inputs[input], table, index, &mut record);
            out.slice(place * bytes..(place + 1) * bytes).copy_from_slice(bytemuck::cast_slice(&record));
        }
    }

    fn unpack(
        &mut self,
        output: usize,
        table: &Table,
        problems: Range<usize>,
        bytes: &[u8],
        threads: &Threads,
    ) -> Result<(), Error> {
        let words =
            &mut self.fetched.buffers[output].2[problems.start * table.stride..problems.end * table.stride];
        let len = piece(table) * table.bytes_each() as usize;
        let pieces = bytemuck::cast_slice_mut(words).chunks_mut(len).zip(bytes.chunks(len));
        threads.share(pieces.len(), pieces, |pieces| {
            pieces.for_each(|(out, bytes)| out.copy_from_slice(bytes));
            Ok(())
        })
    }

    fn scratch(&self) -> Vec<(&'static str, Table)> {
        self.scratch.clone()
    }

    fn parameters(&self) -> Option<[f32; 4]> {
        Some(stages::parameters(self.fetched.scene.step))
    }
}

impl Fetched<'_> {
    /// Each world, with the layout of the buffer of this name and its record there.
    fn records(&self, name: &str) -> impl Iterator<Item = (&World<'_>, &Table, &[f32])> {
        self.buffers.iter().filter(move |buffer| buffer.0 == name).flat_map(|(_, table, words)| {
            let records = self.scene.worlds.iter().zip(words.chunks_exact(table.stride));
            records.map(move |(world, record)| (world, table, record))
        })
    }

    /// What `read` finds at the start of each body's words, in the caller's order.
    pub fn of_bodies<T>(&self, role: Role, read: impl Fn(&[f32]) -> T) -> Vec<T> {
        let sizes = self.scene.sizes;
        let words = self.records(role.name()).flat_map(|(world, _, record)| {
            let each = record.len() / (sizes.bodies + sizes.kinematic);
            sizes.places(world).map(move |place| &record[place * each..])
        });
        words.map(read).collect()
    }

    /// The same for each contact.
    pub fn of_contacts<T>(&self, role: Role, read: impl Fn(&[f32]) -> T) -> Vec<T> {
        let words = self.records(role.name()).flat_map(|(world, _, record)| {
            record.chunks_exact(record.len() / self.scene.sizes.contacts).take(world.contacts.len())
        });
        words.map(read).collect()
    }

    /// One field of one of the solver's buffers.
    pub fn field(&self, role: gpu::Role, name: &str) -> Vec<f32> {
        self.records(role.name())
            .flat_map(|(_, table, record)| &record[field(table, name)])
            .copied()
            .collect()
    }

    /// One word of each world's outcome.
    pub fn outcomes(&self, word: usize) -> impl Iterator<Item = u32> {
        self.records(Role::Outcomes.name()).map(move |(.., record)| record[word].to_bits())
    }

    pub fn statuses(&self, word: usize) -> Result<Vec<Status>, Error> {
        let known = self.outcomes(word).map(Status::from_word);
        known.collect::<Option<_>>().ok_or_else(|| device_error("it wrote no known status"))
    }
}

/// Where a field lies in a record.
fn field(table: &Table, name: &str) -> Range<usize> {
    table.fields.iter().find(|field| field.name == name).map_or(0..0, |field| table.range(field, 0, 0))
}

/// Writes each value at its place in a `record` that is an array of them.
fn put<T: Pod>(record: &mut [f32], values: impl Iterator<Item = (usize, T)>) {
    let bytes: &mut [u8] = bytemuck::cast_slice_mut(record);
    for (place, value) in values {
        bytes[place * size_of::<T>()..][..size_of::<T>()].copy_from_slice(bytemuck::bytes_of(&value));
    }
}
