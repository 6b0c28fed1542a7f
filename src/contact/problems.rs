//! The worlds of one call as a batch, each padded to the largest.

use glam::{Vec2, Vec3};
use rayon::prelude::*;

use super::{Motion, Spatial, Step, World, model::Model};
use crate::{Batch, BatchBuilder, Error, Report, Shape, Status, memory::zeros};

/// The fewest worlds worth handing to another thread.
const GRAIN: usize = 256;
/// The CPU backend's limits, which are the wider: nothing is assembled that no backend takes.
const MOST_VARIABLES: usize = 256;
const MOST_ROWS: usize = 4096;

/// What every problem of a batch has room for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Sizes {
    pub bodies: usize,
    pub contacts: usize,
    pub sides: usize,
}

impl Sizes {
    pub fn variables(self) -> usize {
        self.bodies.saturating_mul(6)
    }

    pub fn rows(self) -> usize {
        self.contacts.saturating_mul(self.sides)
    }

    pub fn shape(self) -> Shape {
        Shape::new(self.variables(), 0, self.rows())
    }

    /// `Q`, which all worlds share.
    pub fn identity(self) -> Vec<f32> {
        let n = self.variables();
        (0..n * n).map(|index| f32::from(index % (n + 1) == 0)).collect()
    }
}

/// The arrays of a batch, and the models that they came from.
#[derive(Debug)]
#[allow(non_snake_case, reason = "matrices are capitals, as in the maths")]
pub(super) struct Problems<'a> {
    pub worlds: &'a [World<'a>],
    /// `None` for a world that holds a value that cannot be used.
    pub models: Vec<Option<Model>>,
    pub sizes: Sizes,
    pub sides: Vec<Vec2>,
    Q: Vec<f32>,
    q: Vec<f32>,
    G: Vec<f32>,
    h: Vec<f32>,
    rho: Option<Vec<f32>>,
}

#[allow(non_snake_case, reason = "matrices are capitals, as in the maths")]
impl<'a> Problems<'a> {
    /// Leaves room for at least `room` contacts in each world.
    pub fn new(step: &Step, worlds: &'a [World<'a>], room: usize) -> Result<Self, Error> {
        step.check()?;
        worlds.iter().enumerate().try_for_each(|(index, world)| check_indices(index, world))?;
        let bodies = worlds.iter().map(|world| world.bodies.len()).fold(1, usize::max);
        let contacts = worlds.iter().map(|world| world.contacts.len()).fold(room.max(1), usize::max);
        let sizes = Sizes { bodies, contacts, sides: step.sides };
        Error::at_most("bodies in a world", bodies, MOST_VARIABLES / 6)?;
        Error::at_most("contacts in a world", contacts, MOST_ROWS / step.sides)?;

        let (n, rows, sides) = (sizes.variables(), sizes.rows(), step.side_directions());
        let (mut G, mut h) = (zeros::<f32>(worlds.len(), rows * n)?, zeros::<f32>(worlds.len(), rows)?);
        let parts = (worlds, G.par_chunks_mut(rows * n), h.par_chunks_mut(rows)).into_par_iter();
        let models = parts.with_min_len(GRAIN).map(|(world, G, h)| {
            h.fill(f32::INFINITY);
            Model::new(world, step.dt).inspect(|model| model.assemble(&sides, n, G, h))
        });
        let (models, rho) = (models.collect(), step.penalty.map(|rho| vec![rho; rows]));
        Ok(Self { worlds, models, sizes, sides, Q: sizes.identity(), q: vec![0.0; n], G, h, rho })
    }

    pub fn batch(&self) -> BatchBuilder<'_, f32> {
        let batch = Batch::builder(self.sizes.shape(), self.worlds.len());
        let batch = batch.cost(&self.Q, &self.q).inequalities(&self.G, &self.h);
        self.rho.as_ref().map_or(batch, |rho| batch.penalties(rho))
    }

    /// The velocities and impulses at `x` and `z`.
    pub fn motion(
        &self,
        [x, z]: [Vec<f32>; 2],
        mut status: Vec<Status>,
        iterations: Vec<u32>,
        report: Report,
    ) -> Motion {
        let (mut velocities, mut impulses) = (Vec::new(), Vec::new());
        let points = x.chunks_exact(self.sizes.variables()).zip(z.chunks_exact(self.sizes.rows()));
        for (((world, model), status), (x, z)) in
            self.worlds.iter().zip(&self.models).zip(&mut status).zip(points)
        {
            let first = impulses.len();
            impulses.resize(first + world.contacts.len(), Vec3::ZERO);
            match model {
                None => {
                    *status = Status::InvalidInput;
                    velocities.extend(world.bodies.iter().map(|_| Spatial::ZERO));
                }
                Some(model) if has_point(*status) => {
                    velocities.extend((0..world.bodies.len()).map(|body| model.velocity(body, x)));
                    for (contact, pyramid) in model.active() {
                        impulses[first + contact] =
                            pyramid.along_edges(&self.sides, &z[contact * self.sides.len()..]);
                    }
                }
                Some(model) => velocities.extend(model.movers.iter().map(|mover| mover.free)),
            }
        }
        Motion { velocities, impulses, status, iterations, report, sizes: self.sizes, x, z }
    }

    /// `x` and `z` of an earlier step of as many worlds, cut or padded to these sizes.
    pub fn start(&self, previous: &Motion) -> Result<[Vec<f32>; 2], Error> {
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
        let x = resized(&previous.x, previous.sizes.variables(), self.sizes.variables())?;
        Ok([x, resized(&previous.z, previous.sizes.rows(), self.sizes.rows())?])
    }

    /// Fails unless `motion` has the sizes of a step of these worlds.
    pub fn check_motion(&self, motion: &Motion) -> Result<(), Error> {
        let counts = [motion.status.len(), motion.velocities.len(), motion.impulses.len()];
        let [bodies, contacts] = self.totals();
        if motion.sizes == self.sizes && counts == [self.worlds.len(), bodies, contacts] {
            Ok(())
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
}

/// Whether `x` and `z` hold an iterate, rather than a certificate or nothing.
fn has_point(status: Status) -> bool {
    matches!(status, Status::Solved | Status::Inaccurate | Status::MaxIterations)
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
