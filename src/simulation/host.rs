//! A simulation's commands on the host.

use glam::{Quat, Vec3};
use rayon::prelude::*;

use super::{
    Outcome,
    broad::{BroadPhase, Slot, Travel},
    pair::{Pair, join, pull_back_give},
    setup::Setup,
    stages::{Command, Memory, Stage},
};
use crate::{
    Error, Status,
    collision::{self, Manifold, Path, Pose},
    contact::{self, Contact},
    memory::refill,
    stages::{Engine, Problems},
};

/// The fewest slots worth handing to another thread.
const GRAIN: usize = 1024;
/// What an empty slot gives collision.
const NOWHERE: Pose = Pose::new(u32::MAX, Vec3::ZERO, Quat::from_xyzw(0.0, 0.0, 0.0, 0.0));

/// What the host keeps from step to step, besides the slots.
#[derive(Debug, Default)]
pub(super) struct Kept {
    starts: collision::Starts,
    problems: Problems,
    axes: Vec<Vec3>,
    pub of_collision: collision::stages::Memory,
    pub of_contact: contact::stages::Memory,
}

pub(super) struct Host<'a> {
    setup: &'a Setup,
    collision: collision::Host<'a>,
    pub contact: contact::Host<'a>,
    pub of_collision: &'a mut collision::stages::Memory,
    pub of_contact: &'a mut contact::stages::Memory,
}

impl<'a> Host<'a> {
    pub fn new(setup: &'a Setup, worlds: usize, kept: &'a mut Kept) -> Self {
        let (scene, Kept { starts, problems, axes, of_collision, of_contact }) = (&setup.scene, kept);
        let mut collision = collision::Host::new(&scene.shapes, scene.query(), Some(starts));
        (collision.pairs, *axes) = (0..worlds * setup.pairs, scene.step.axes());
        let contact = contact::Host::new((&scene.step, axes), setup.sizes, scene.contact_kappa, problems);
        Self { setup, collision, contact, of_collision, of_contact }
    }

    pub async fn run(
        &mut self,
        engine: Engine<'_>,
        command: Command,
        memory: &mut Memory,
    ) -> Result<(), Error> {
        match command {
            Command::Own(stage) => self.stage(stage, memory),
            Command::Collision(operation) => self.collision.run(engine, operation, self.of_collision).await,
            Command::Contact(operation) => self.contact.run(engine, operation, self.of_contact).await,
        }
    }

    fn stage(&mut self, stage: Stage, memory: &mut Memory) -> Result<(), Error> {
        let Self { setup, of_collision, of_contact, .. } = self;
        let Memory {
            rigid_bodies: bodies,
            rigid_gradients: gradients,
            world_outcomes: outcomes,
            travels,
            slots,
        } = memory;
        let (each, pairs, contacts, dt) =
            (setup.sizes.all_bodies(), setup.pairs, setup.sizes.contacts, setup.scene.step.dt);
        let (worlds, grain, moves) =
            (bodies.len() / each, GRAIN.div_ceil(pairs), |at: usize| at % each < setup.sizes.bodies);
        let world_of = |slot: usize| slot / pairs * each..(slot / pairs + 1) * each;
        let is_valid = |outcomes: &[Outcome], world: usize| outcomes[world].status != Status::InvalidInput;
        match stage {
            Stage::Bound => {
                let both = bodies.iter().enumerate().map(|(at, body)| {
                    (body.for_contact(moves(at), setup), Travel::of(body, moves(at), setup))
                });
                (of_contact.bodies, *travels) = both.unzip();
            }
            Stage::FindPairs { smoothed } => {
                if slots.len() != worlds * pairs {
                    refill(slots, Slot::default(), worlds * pairs)?;
                }
                let all =
                    (bodies.par_chunks(each), travels.par_chunks_mut(each), slots.par_chunks_mut(pairs))
                        .into_par_iter();
                let found = all.with_min_len(grain).map(|(bodies, travels, slots)| {
                    let dropped_pairs =
                        BroadPhase { setup, reach: setup.reach(smoothed), bodies, travels }.find_pairs(slots);
                    Outcome { dropped_pairs, ..Outcome::default() }
                });
                found.collect_into_vec(outcomes);
            }
            Stage::Aim | Stage::Place => {
                if stage == Stage::Aim {
                    refill(&mut of_collision.poses, NOWHERE, 2 * slots.len())?;
                    refill(&mut of_collision.paths, Path { ends: [NOWHERE; 2], time: 1.0 }, slots.len())?;
                    of_collision.manifolds.clear();
                    of_collision.pair_gradients.clear();
                }
                let all = (slots, of_collision.poses.par_chunks_mut(2), &mut of_collision.paths)
                    .into_par_iter()
                    .enumerate();
                all.with_min_len(GRAIN).filter(|(_, (slot, ..))| slot.is_on).for_each(
                    |(at, (slot, poses, path))| {
                        let (world, Slot { bodies: named, parts, .. }) = (&bodies[world_of(at)], *slot);
                        let after = |time| {
                            [0, 1].map(|side| {
                                world[named[side] as usize]
                                    .part_after(&setup.parts[parts[side] as usize], time)
                            })
                        };
                        match stage {
                            Stage::Aim => (slot.time, path.ends) = (0.0, after(dt)),
                            _ => slot.time = path.time * dt,
                        }
                        poses.copy_from_slice(&after(slot.time));
                    },
                );
            }
            Stage::Join => {
                of_contact.contacts.resize(worlds * contacts, Contact::OFF);
                let manifolds = of_collision.manifolds.par_chunks(pairs);
                let all = (
                    bodies.par_chunks(each),
                    slots.par_chunks_mut(pairs),
                    manifolds,
                    of_contact.contacts.par_chunks_mut(contacts),
                    outcomes,
                );
                all.into_par_iter().with_min_len(grain).for_each(
                    |(world, slots, manifolds, contacts, outcome)| {
                        outcome.dropped_contacts = join(setup, world, slots, manifolds, contacts);
                    },
                );
            }
            Stage::Judge | Stage::JudgeGradients => {
                for (world, (outcome, step)) in outcomes.iter_mut().zip(&of_contact.outcomes).enumerate() {
                    let is_short = outcome.dropped_pairs > 0 || outcome.dropped_contacts > 0;
                    outcome.status = if is_short { Status::Inaccurate } else { Status::Solved };
                    outcome.count(if step.gradient_status == Status::Unsolved {
                        step.status
                    } else {
                        step.gradient_status
                    });
                    for at in (world * pairs..(world + 1) * pairs).filter(|&at| slots[at].is_on) {
                        outcome.count(if stage == Stage::Judge {
                            of_collision.manifolds[at].status
                        } else {
                            of_collision.pair_gradients[at].status
                        });
                    }
                }
            }
            Stage::Advance => {
                for (at, body) in
                    bodies.iter_mut().enumerate().filter(|(at, _)| is_valid(outcomes, at / each))
                {
                    body.advance(of_contact.velocities[at], dt);
                }
            }
            Stage::Seed => {
                let seeds = gradients.iter().zip(&of_contact.velocities);
                of_contact.velocity_cotangents =
                    seeds.map(|(gradient, &velocity)| gradient.pull_back_advance(velocity, dt)).collect();
                refill(&mut of_contact.impulse_cotangents, Vec3::ZERO, worlds * contacts)?;
            }
            Stage::SeedPairs => {
                refill(&mut of_collision.manifold_cotangents, Manifold::default(), slots.len())?;
                for (at, slot) in slots.iter().enumerate().filter(|(_, slot)| slot.is_on) {
                    let pair = Pair::new(slot, &bodies[world_of(at)], &of_collision.manifolds[at]);
                    of_collision.manifold_cotangents[at] = pair.pull_back_contacts(
                        &of_contact.contact_gradients[at / pairs * contacts..],
                        |_, _, _, _| {},
                    );
                }
            }
            Stage::PullBack => {
                for (at, gradient) in
                    gradients.iter_mut().enumerate().filter(|(at, _)| is_valid(outcomes, at / each))
                {
                    gradient.pose.rotation = gradient.pull_back_turn(of_contact.velocities[at], dt);
                    bodies[at].pull_back_contact(
                        (moves(at), setup.scene.gravity, dt),
                        &of_contact.body_gradients[at],
                        gradient,
                    );
                }
            }
            Stage::PullBackPairs => {
                for world in (0..worlds).filter(|&world| is_valid(outcomes, world)) {
                    pull_back_give(
                        setup,
                        &bodies[world * each..],
                        &of_contact.contact_gradients[world * contacts..][..contacts],
                        &mut gradients[world * each..],
                    );
                }
                for (at, slot) in
                    slots.iter().enumerate().filter(|(at, slot)| slot.is_on && is_valid(outcomes, at / pairs))
                {
                    let (pair, contacts) = (
                        Pair::new(slot, &bodies[world_of(at)], &of_collision.manifolds[at]),
                        &of_contact.contact_gradients[at / pairs * contacts..],
                    );
                    pair.pull_back(
                        setup,
                        contacts,
                        &of_collision.pair_gradients[at],
                        &mut gradients[world_of(at)],
                    );
                }
            }
        }
        Ok(())
    }
}
