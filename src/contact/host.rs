//! Contact's stages on the host.

use glam::Vec3;
use rayon::prelude::*;

use super::{
    Sizes, Spatial, Step,
    model::Model,
    stages::{BodyGradient, ContactGradient, Memory, Outcome, Stage},
    sums::{BodySum, ContactSum, Derivative, Sums},
};
use crate::{
    Error, Kappa, Solution, Status,
    memory::{refill, zeros},
    range::in_range,
    stages::{Engine, Operation, Problems},
};

/// The fewest worlds worth handing to another thread.
const GRAIN: usize = 256;

pub(crate) struct Host<'a> {
    step: &'a Step,
    kappa: Kappa,
    /// The memory's sizes, and the problems'. Those leave out the last contacts if no world has used them.
    room: Sizes,
    sizes: Sizes,
    axes: &'a [Vec3],
    pub problems: &'a mut Problems,
    /// `None` for a world that holds a value that cannot be used.
    models: Vec<Option<Model<'a>>>,
    /// The `h`, the solutions and the relaxed points of the relaxed passes before the one in hand.
    tape: Vec<(Vec<f32>, [Solution<f32>; 2])>,
}

impl<'a> Host<'a> {
    /// `axes` are the step's. The `problems` are new, or those of the step before.
    pub fn new(
        (step, axes): (&'a Step, &'a [Vec3]),
        room: Sizes,
        kappa: Kappa,
        problems: &'a mut Problems,
    ) -> Self {
        Self { step, kappa, room, sizes: room, axes, problems, models: Vec::new(), tape: Vec::new() }
    }

    pub async fn run(
        &mut self,
        engine: Engine<'_>,
        operation: Operation<Stage>,
        memory: &mut Memory,
    ) -> Result<(), Error> {
        match operation {
            Operation::Stage(stage) => self.stage(stage, memory),
            _ => self.problems.run(engine, operation, (&self.step.settings, self.kappa)).await,
        }
    }

    fn stage(&mut self, stage: Stage, memory: &mut Memory) -> Result<(), Error> {
        let (outcomes, Problems { solutions, relaxed, gradients, .. }) =
            (&mut memory.outcomes, &mut *self.problems);
        match stage {
            Stage::Correct | Stage::Finish => {
                for (world, outcome) in
                    outcomes.iter_mut().enumerate().filter(|(_, it)| it.status != Status::InvalidInput)
                {
                    let status = solutions.status[world];
                    outcome.status =
                        if status == Status::Unsolved { status } else { outcome.status.max(status) };
                    outcome.iterations += solutions.iterations[world];
                }
            }
            Stage::Accept => worsen(outcomes, &solutions.status, |outcome| outcome.status == Status::Solved),
            Stage::CorrectRelaxed | Stage::FinishRelaxed | Stage::Seed => {
                worsen(outcomes, &relaxed.status, |outcome| outcome.status == Status::Solved)
            }
            Stage::PullBack => worsen(outcomes, &gradients.status, Outcome::has_gradients),
            _ => {}
        }
        match stage {
            Stage::Check => self.check(memory),
            Stage::Assemble => self.assemble()?,
            Stage::Resume => {
                solutions.status.clone_from(&memory.kept_status);
                refill(&mut solutions.iterations, 0, outcomes.len())?;
                solutions.x = resized(&memory.kept_x, self.room.variables(), self.sizes.variables())?;
                solutions.z = resized(&memory.kept_z, self.room.rows(), self.sizes.rows())?;
            }
            Stage::Correct => self.correct(Some(false), Kappa::NONE),
            Stage::Finish => {
                refill(&mut memory.velocities, Spatial::ZERO, memory.bodies.len())?;
                refill(&mut memory.impulses, Vec3::ZERO, memory.contacts.len())?;
                self.write_motion(memory, false);
            }
            Stage::Keep => {
                memory.kept_x = resized(&solutions.x, self.sizes.variables(), self.room.variables())?;
                memory.kept_z = resized(&solutions.z, self.sizes.rows(), self.room.rows())?;
            }
            Stage::KeepRelaxed => {
                for world in
                    (0..outcomes.len()).filter(|&world| self.problems.relaxed.status[world].has_point())
                {
                    let [x, z] =
                        self.problems.parts(world, &self.problems.relaxed.x, &self.problems.relaxed.z);
                    memory.kept_x[world * self.room.variables()..][..x.len()].copy_from_slice(x);
                    memory.kept_z[world * self.room.rows()..][..z.len()].copy_from_slice(z);
                }
            }
            Stage::BeginRelaxing => {
                outcomes.iter_mut().for_each(|outcome| outcome.gradient_status = outcome.status);
                self.tape.clear();
                self.correct(None, self.kappa);
            }
            Stage::Accept => solutions
                .status
                .iter_mut()
                .filter(|status| status.has_point())
                .for_each(|status| *status = Status::Solved),
            Stage::CorrectRelaxed => {
                let points = [solutions.clone(), relaxed.clone()];
                self.tape.push((self.problems.h.clone(), points));
                self.correct(Some(true), self.kappa);
            }
            Stage::FinishRelaxed => self.write_motion(memory, true),
            Stage::Seed => self.seed(memory),
            Stage::WriteCotangents => {
                self.problems.clear_cotangents()?;
                let (mut grad_x, mut grad_z) =
                    (std::mem::take(&mut self.problems.grad_x), std::mem::take(&mut self.problems.grad_z));
                for (world, model, sums) in self.sums(memory) {
                    sums.write_cotangents(
                        model,
                        &mut grad_x[world * self.sizes.variables()..],
                        &mut grad_z[world * self.sizes.rows()..],
                    );
                }
                (self.problems.grad_x, self.problems.grad_z) = (grad_x, grad_z);
            }
            Stage::PullBack => {
                for (world, model, mut sums) in self.sums(memory) {
                    let [x, z] =
                        self.problems.parts(world, &self.problems.relaxed.x, &self.problems.relaxed.z);
                    let [grad_q, grad_h] = self.problems.gradients_of(world);
                    sums.pull_back(model, &Derivative { x, z, grad_q, grad_h });
                }
            }
            Stage::SeedEarlier => {
                if let Some((h, points)) = self.tape.pop() {
                    (self.problems.h, [self.problems.solutions, self.problems.relaxed]) = (h, points);
                }
                for (world, model, mut sums) in self.sums(memory) {
                    let x = &self.problems.relaxed.x[world * self.sizes.variables()..];
                    sums.pull_back_correction(model, self.kappa, |mover| mover.next(x));
                }
            }
            Stage::Deliver => self.deliver(memory)?,
        }
        Ok(())
    }

    fn check(&mut self, memory: &mut Memory) {
        let (room, step, axes) = (self.room, self.step, self.axes);
        let worlds =
            memory.bodies.par_chunks(room.all_bodies()).zip(memory.contacts.par_chunks(room.contacts));
        let last_on = worlds
            .clone()
            .with_min_len(GRAIN)
            .filter_map(|(_, contacts)| contacts.iter().rposition(|contact| !contact.is_off()));
        // They only grow, so that each contact keeps its rows.
        let contacts = (last_on.max().unwrap_or(0) + 1).max(self.problems.rows / room.rows_each);
        let sizes = Sizes { contacts, ..room };
        let models = worlds
            .with_min_len(GRAIN)
            .map(|(bodies, all)| Model::new(bodies, &all[..contacts], step, sizes, axes));
        (self.models, self.sizes) = (models.collect(), sizes);
        let status =
            |model: &Option<_>| if model.is_some() { Status::Unsolved } else { Status::InvalidInput };
        memory.outcomes =
            self.models.iter().map(|model| Outcome { status: status(model), ..Outcome::default() }).collect();
    }

    #[allow(non_snake_case, reason = "matrices are capitals, as in the maths")]
    fn assemble(&mut self) -> Result<(), Error> {
        let (sizes, count, problems) = (self.sizes, self.models.len(), &mut *self.problems);
        let (n, rows) = (sizes.variables(), sizes.rows());
        if (problems.count, problems.variables, problems.rows) != (count, n, rows) {
            if problems.count == count && count > 0 {
                problems.solutions.x = resized(&problems.solutions.x, problems.variables, n)?;
                problems.solutions.z = resized(&problems.solutions.z, problems.rows, rows)?;
            }
            (problems.count, problems.variables, problems.rows, problems.cones) =
                (count, n, rows, sizes.cones());
            (problems.Q, problems.q, problems.G) = (sizes.identity(), vec![0.0; n], zeros(count, rows * n)?);
            problems.rho = self.step.penalty.map_or_else(Vec::new, |rho| vec![rho; rows]);
        }
        refill(&mut problems.h, f32::INFINITY, count * rows)?;
        let worlds = (&self.models, problems.G.par_chunks_mut(rows * n), problems.h.par_chunks_mut(rows))
            .into_par_iter();
        worlds.with_min_len(GRAIN).for_each(|(model, G, h)| {
            let Some(model) = model else { return };
            model.write_rows(G);
            model.write_bounds(h, |_| 0.0);
        });
        if sizes.compliant && sizes.round {
            refill(&mut problems.compliance, 0.0, count * rows)?;
            let worlds = self.models.iter().zip(problems.compliance.chunks_exact_mut(rows));
            worlds.for_each(|(model, own)| model.iter().for_each(|model| model.write_compliances(own)));
        }
        self.correct(None, Kappa::NONE);
        Ok(())
    }

    /// Corrects `h` for the sliding at the `relaxed` points or at the solutions, or else for that at the start of the step.
    fn correct(&mut self, relaxed: Option<bool>, kappa: Kappa) {
        let Problems { h, variables: n, rows, solutions, relaxed: points, .. } = &mut *self.problems;
        let last = relaxed.map(|relaxed| if relaxed { &*points } else { &*solutions });
        let passes = self.step.passes;
        (&self.models, h.par_chunks_mut(*rows)).into_par_iter().enumerate().with_min_len(GRAIN).for_each(
            |(world, (model, h))| {
                let Some(model) = model.as_ref().filter(|_| passes > 0) else { return };
                match last.filter(|last| last.status[world].has_point()) {
                    Some(last) => model.correct(h, kappa, |mover| mover.next(&last.x[world * *n..])),
                    None => model.correct(h, kappa, |mover| mover.velocity),
                }
            },
        );
    }

    /// The velocities and impulses at the `relaxed` points or at the solutions. A world with neither is in free flight.
    fn write_motion(&self, memory: &mut Memory, relaxed: bool) {
        let points = if relaxed { &self.problems.relaxed } else { &self.problems.solutions };
        let motions = memory
            .velocities
            .chunks_mut(self.room.all_bodies())
            .zip(memory.impulses.chunks_mut(self.room.contacts));
        for (world, (velocities, impulses)) in motions.enumerate() {
            let Outcome { status, gradient_status, .. } = memory.outcomes[world];
            let is_kept = relaxed
                && !(status == Status::Solved || (status.has_point() && points.status[world].has_point()));
            let Some(model) = self.models[world].as_ref().filter(|_| !is_kept) else { continue };
            let ([x, z], pushed) = (
                self.problems.parts(world, &points.x, &points.z),
                if relaxed { gradient_status } else { status }.has_point(),
            );
            for (velocity, mover) in velocities.iter_mut().zip(&model.movers) {
                *velocity = if pushed { mover.next(x) } else { mover.free() };
            }
            for (contact, cone) in model.active() {
                impulses[contact] =
                    if pushed { cone.direction(model.weigh_axes(contact, z)) } else { Vec3::ZERO };
            }
        }
    }

    fn seed(&self, memory: &mut Memory) {
        let Memory { velocity_cotangents, impulse_cotangents, outcomes, .. } = memory;
        let seeds = velocity_cotangents
            .chunks(self.room.all_bodies())
            .zip(impulse_cotangents.chunks(self.room.contacts));
        for (outcome, (velocities, impulses)) in outcomes.iter_mut().zip(seeds) {
            if !velocities
                .iter()
                .flat_map(|seed| [seed.linear, seed.angular])
                .chain(impulses.iter().copied())
                .all(in_range)
            {
                outcome.gradient_status = Status::InvalidInput;
            }
        }
        memory.body_sums = velocity_cotangents.iter().map(|&seed| BodySum::new(seed)).collect();
        memory.contact_sums = impulse_cotangents.iter().map(|&seed| ContactSum::new(seed)).collect();
    }

    /// Each world that has gradients, with its model and its sums.
    fn sums<'b>(&'b self, memory: &'b mut Memory) -> impl Iterator<Item = (usize, &'b Model<'a>, Sums<'b>)> {
        let sums = memory
            .body_sums
            .chunks_mut(self.room.all_bodies())
            .zip(memory.contact_sums.chunks_mut(self.room.contacts));
        let worlds = sums.zip(&self.models).zip(&memory.outcomes).enumerate();
        worlds.filter_map(|(world, (((bodies, contacts), model), outcome))| {
            Some((world, model.as_ref().filter(|_| outcome.has_gradients())?, Sums { bodies, contacts }))
        })
    }

    fn deliver(&self, memory: &mut Memory) -> Result<(), Error> {
        let (mut bodies, mut contacts): (Vec<BodyGradient>, _) = (Vec::new(), Vec::new());
        refill(&mut bodies, BodySum::new(Spatial::ZERO).gradient(), memory.bodies.len())?;
        refill(&mut contacts, ContactGradient::default(), memory.contacts.len())?;
        for (world, model, mut sums) in self.sums(memory) {
            if self.step.passes > 0 {
                sums.pull_back_correction(model, self.kappa, |mover| mover.velocity);
            }
            sums.deliver(
                model,
                &mut bodies[world * self.room.all_bodies()..],
                &mut contacts[world * self.room.contacts..],
            );
        }
        (memory.body_gradients, memory.contact_gradients) = (bodies, contacts);
        Ok(())
    }
}

impl Outcome {
    /// Whether the world is being differentiated. Otherwise its gradients are zero.
    fn has_gradients(&self) -> bool {
        self.status == Status::Solved && self.gradient_status <= Status::Inaccurate
    }
}

/// Makes the `gradient_status` of the worlds that are `counted` the worse of itself and what was `found`.
fn worsen(outcomes: &mut [Outcome], found: &[Status], counted: fn(&Outcome) -> bool) {
    for (outcome, &found) in outcomes.iter_mut().zip(found).filter(|(outcome, _)| counted(outcome)) {
        outcome.gradient_status = outcome.gradient_status.max(found);
    }
}

/// Rows of one length, cut or padded with zeros to another.
pub(super) fn resized(values: &[f32], from: usize, to: usize) -> Result<Vec<f32>, Error> {
    let mut resized = zeros::<f32>(values.len() / from, to)?;
    for (old, new) in values.chunks_exact(from).zip(resized.chunks_exact_mut(to)) {
        new[..from.min(to)].copy_from_slice(&old[..from.min(to)]);
    }
    Ok(resized)
}
