//! The chain rule from a loss on velocities and impulses back to a step's inputs.

use glam::Vec3;

use super::{
    Cotangents, Gradients, Motion, Spatial,
    model::{Model, add, in_range},
    problems::Problems,
};
use crate::{Array, Error, Point, Solver, Status, memory::zeros};

/// One world's cotangents.
#[derive(Clone, Copy, Debug)]
struct Seeds<'a> {
    velocities: &'a [Spatial],
    impulses: &'a [Vec3],
}

/// One world's relaxed point, and the gradients of its problem.
#[derive(Clone, Copy, Debug)]
struct Derivative<'a> {
    x: &'a [f32],
    z: &'a [f32],
    grad_q: &'a [f32],
    grad_h: &'a [f32],
}

impl Problems<'_> {
    pub async fn backward(
        &self,
        solver: &Solver,
        motion: &Motion,
        cotangents: &Cotangents<'_>,
        dt: f32,
        kappa: f64,
    ) -> Result<Gradients, Error> {
        let [bodies, contacts] = self.totals();
        let velocities = or_zeros("cotangents of the velocities", cotangents.velocities, bodies)?;
        let impulses = or_zeros("cotangents of the impulses", cotangents.impulses, contacts)?;
        let seeds = self.split(Seeds { velocities: &velocities, impulses: &impulses });
        let [grad_x, grad_z] = self.seed(&seeds)?;

        let batch = self.batch().build()?;
        // The backward pass starts here too: the way to the relaxed point finds the damping it needs.
        let point = Point::new(&motion.x).z(&motion.z).status(&motion.status);
        let relaxed = solver.relax_async(&batch, point, kappa).await?;
        let wanted = crate::Cotangents::new().gradients(&[Array::q, Array::h]).sum_shared(false);
        let found = solver.backward_async(&batch, point, &wanted.x(&grad_x).z(&grad_z), kappa).await?;

        let mut gradients = Gradients {
            forces: Vec::with_capacity(bodies),
            velocities: Vec::with_capacity(bodies),
            gaps: Vec::with_capacity(contacts),
            frictions: Vec::with_capacity(contacts),
            status: Vec::with_capacity(seeds.len()),
            report: found.report.clone(),
        };
        let (n, rows) = (self.sizes.variables(), self.sizes.rows());
        for (i, (model, seeds)) in self.models.iter().zip(&seeds).enumerate() {
            let firsts = [gradients.velocities.len(), gradients.gaps.len()];
            gradients.extend(seeds);
            let status = relaxed.status[i].max(found.status[i]);
            let Some(model) = model.as_ref().filter(|_| seeds.are_usable()) else {
                gradients.status.push(Status::InvalidInput);
                continue;
            };
            gradients.status.push(status);
            if motion.status[i] == Status::Solved && status <= Status::Inaccurate {
                let derivative = Derivative {
                    x: &relaxed.x[i * n..],
                    z: &relaxed.z[i * rows..],
                    grad_q: &found[Array::q][i * n..],
                    grad_h: &found[Array::h][i * rows..],
                };
                self.pull_back(model, seeds, &derivative, dt, &mut gradients, firsts);
            }
        }
        Ok(gradients)
    }

    /// Each world's share of `all`.
    fn split<'a>(&self, mut all: Seeds<'a>) -> Vec<Seeds<'a>> {
        let mut shares = Vec::with_capacity(self.worlds.len());
        for world in self.worlds {
            let (velocities, impulses);
            (velocities, all.velocities) = all.velocities.split_at(world.bodies.len());
            (impulses, all.impulses) = all.impulses.split_at(world.contacts.len());
            shares.push(Seeds { velocities, impulses });
        }
        shares
    }

    /// The loss's gradients with respect to `x` and `z`.
    fn seed(&self, seeds: &[Seeds<'_>]) -> Result<[Vec<f32>; 2], Error> {
        let (n, rows) = (self.sizes.variables(), self.sizes.rows());
        let (mut grad_x, mut grad_z) = (zeros::<f32>(seeds.len(), n)?, zeros::<f32>(seeds.len(), rows)?);
        for (i, (model, seeds)) in self.models.iter().zip(seeds).enumerate() {
            let Some(model) = model else { continue };
            for (body, (mover, &seed)) in model.movers.iter().zip(seeds.velocities).enumerate() {
                grad_x[i * n + 6 * body..][..6].copy_from_slice(&mover.to_variables(seed));
            }
            for (contact, pyramid) in model.active() {
                for (grad_z, &side) in
                    grad_z[i * rows + contact * self.sides.len()..].iter_mut().zip(&self.sides)
                {
                    *grad_z = pyramid.edge(side).dot(seeds.impulses[contact]);
                }
            }
        }
        Ok([grad_x, grad_z])
    }

    /// Writes one world's gradients, from its first body and first contact on.
    fn pull_back(
        &self,
        model: &Model,
        seeds: &Seeds<'_>,
        derivative: &Derivative<'_>,
        dt: f32,
        gradients: &mut Gradients,
        [first_body, first_contact]: [usize; 2],
    ) {
        let grad_free = &mut gradients.velocities[first_body..];
        grad_free.copy_from_slice(seeds.velocities);
        for (contact, pyramid) in model.active() {
            let rows = contact * self.sides.len()..(contact + 1) * self.sides.len();
            let (z, grad_h) = (&derivative.z[rows.clone()], &derivative.grad_h[rows]);
            for (body, part) in pyramid.spread(pyramid.along_edges(&self.sides, grad_h)) {
                grad_free[body] = add(grad_free[body], part);
            }
            gradients.gaps[first_contact + contact] = grad_h.iter().sum::<f32>() / dt;
            if pyramid.capped {
                continue;
            }

            // Friction tilts each edge: in h, in the impulse, and in G, whose gradient is
            // z grad_q' - grad_h x'.
            let slip = pyramid.relative(|body| model.velocity(body, derivative.x));
            let give =
                pyramid.relative(|body| model.movers[body].to_velocity(&derivative.grad_q[6 * body..]));
            let tilt = |k: usize| slip * grad_h[k] + (seeds.impulses[contact] - give) * z[k];
            gradients.frictions[first_contact + contact] =
                self.sides.iter().enumerate().map(|(k, &side)| pyramid.tangent(side).dot(tilt(k))).sum();
        }
        for ((force, mover), &grad_free) in
            gradients.forces[first_body..].iter_mut().zip(&model.movers).zip(&*grad_free)
        {
            *force = mover.respond(grad_free, dt);
        }
    }
}

impl Seeds<'_> {
    fn are_usable(&self) -> bool {
        let velocities = self.velocities.iter().flat_map(|seed| [seed.linear, seed.angular]);
        velocities.chain(self.impulses.iter().copied()).all(in_range)
    }
}

impl Gradients {
    /// Adds zeros for one world.
    fn extend(&mut self, seeds: &Seeds<'_>) {
        for values in [&mut self.forces, &mut self.velocities] {
            values.resize(values.len() + seeds.velocities.len(), Spatial::ZERO);
        }
        for values in [&mut self.gaps, &mut self.frictions] {
            values.resize(values.len() + seeds.impulses.len(), 0.0);
        }
    }
}

/// `values`, which must be `len` long, or else that many zeros.
fn or_zeros<T: Copy + Default>(
    name: &'static str,
    values: Option<&[T]>,
    len: usize,
) -> Result<Vec<T>, Error> {
    match values {
        None => Ok(vec![T::default(); len]),
        Some(values) if values.len() == len => Ok(values.to_vec()),
        Some(values) => {
            Err(Error::invalid(name, format!("there are {}, and the worlds need {len}", values.len())))
        }
    }
}
