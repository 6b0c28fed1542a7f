//! The entry point: steps from host arrays to host arrays.

use super::{Outcome, RigidBody, RigidGradient, Scene, motion::BodyGradient, scene::PLACES};
use crate::{
    Error, Solver, Status,
    blocking::block_on,
    collision::{Collider, Manifold, Pose},
    contact::{Body, Contact, Cotangents, Motion, World},
};

/// Steps the worlds of a [`Scene`] on a [`Solver`]. Each step starts from the one before, so keep it.
///
/// Every call takes the bodies of all the worlds, with one world after another.
///
/// # Errors
/// Every call returns [`Error::Invalid`] where the bodies do not make whole worlds, or name a shape that the scene
/// lacks, and whatever the solver returns.
#[derive(Debug)]
pub struct Simulator<'a> {
    solver: &'a Solver,
    scene: Scene,
    collider: Collider<'a>,
    previous: Option<Motion>,
}

/// A step's inputs to collision and to contact.
struct Posed {
    poses: Vec<Pose>,
    pairs: Vec<[u32; 2]>,
    manifolds: Vec<Manifold>,
    bodies: Vec<Body>,
    contacts: Vec<Contact>,
}

impl<'a> Simulator<'a> {
    /// # Errors
    /// [`Error::Invalid`] names a value of the scene that is out of range.
    pub fn new(solver: &'a Solver, scene: &Scene) -> Result<Self, Error> {
        scene.check()?;
        Ok(Self {
            solver,
            scene: scene.clone(),
            collider: Collider::new(solver, &scene.shapes),
            previous: None,
        })
    }

    /// Moves every world on by one step, and says what happened to each.
    pub fn step(&mut self, bodies: &mut [RigidBody]) -> Result<Vec<Outcome>, Error> {
        block_on(self.step_async(bodies))
    }

    /// [`step`](Self::step), without blocking on the GPU.
    pub async fn step_async(&mut self, bodies: &mut [RigidBody]) -> Result<Vec<Outcome>, Error> {
        self.advance(bodies, false).await
    }

    /// The step that [`backward`](Self::backward) differentiates: [`step`](Self::step), relaxed to the scene's
    /// [`collision_kappa`](Scene::collision_kappa) and [`contact_kappa`](Scene::contact_kappa).
    pub fn relax(&mut self, bodies: &mut [RigidBody]) -> Result<Vec<Outcome>, Error> {
        block_on(self.relax_async(bodies))
    }

    /// [`relax`](Self::relax), without blocking on the GPU.
    pub async fn relax_async(&mut self, bodies: &mut [RigidBody]) -> Result<Vec<Outcome>, Error> {
        self.advance(bodies, true).await
    }

    /// Takes a loss's `gradients` back through the step that started from `bodies`. An outcome has the statuses of
    /// the derivatives.
    pub fn backward(
        &mut self,
        bodies: &[RigidBody],
        gradients: &mut [RigidGradient],
    ) -> Result<Vec<Outcome>, Error> {
        block_on(self.backward_async(bodies, gradients))
    }

    /// [`backward`](Self::backward), without blocking on the GPU.
    pub async fn backward_async(
        &mut self,
        bodies: &[RigidBody],
        gradients: &mut [RigidGradient],
    ) -> Result<Vec<Outcome>, Error> {
        if gradients.len() != bodies.len() {
            return Err(Error::invalid(
                "gradients",
                format!("there are {} for {} bodies", gradients.len(), bodies.len()),
            ));
        }
        let posed = self.pose(bodies, true).await?;
        let worlds = posed.worlds(&self.scene);
        let motion = self.solve(&worlds).await?;
        let Scene { step, contact_kappa: kappa, gravity, moving, .. } = self.scene;
        let relaxed = step.relax_async(self.solver, &worlds, &motion, kappa).await?;

        // The caller's gradients change only once nothing can fail.
        let mut earlier = gradients.to_vec();
        let seeds = earlier.iter_mut().zip(&relaxed.velocities);
        let seeds: Vec<_> =
            seeds.map(|(gradient, &velocity)| gradient.pull_back_advance(velocity, step.dt)).collect();
        let found = step
            .backward_async(self.solver, &worlds, &motion, &Cotangents::new().velocities(&seeds), kappa)
            .await?;

        let mut cotangents = vec![Manifold::default(); posed.pairs.len()];
        for place in 0..posed.contacts.len() {
            let (cotangent, slot) = (&mut cotangents[place / PLACES], place % PLACES);
            (cotangent.contacts[slot], cotangent.gaps[slot]) = (found.points[place], found.gaps[place]);
            cotangent.normal += found.normals[place];
            for body in posed.pairs[place / PLACES] {
                earlier[body as usize].friction += 0.5 * found.frictions[place];
            }
        }
        let query = self.scene.query(true);
        let of_pairs = self.collider.backward_async(&query, &posed.poses, &posed.pairs, &cotangents).await?;
        for (pair, of_pair) in posed.pairs.iter().zip(&of_pairs) {
            for ((&body, pose), size) in pair.iter().zip(of_pair.poses).zip(of_pair.sizes) {
                let gradient = &mut earlier[body as usize];
                gradient.pose.position += pose.position;
                gradient.pose.rotation += pose.rotation;
                gradient.size.half_extents += size.half_extents;
                gradient.size.radius += size.radius;
            }
        }
        for (i, (body, gradient)) in bodies.iter().zip(&mut earlier).enumerate() {
            let (position, mass, inertia) = (found.positions[i], found.masses[i], found.inertias[i]);
            let given = BodyGradient {
                position,
                velocity: found.velocities[i],
                force: found.forces[i],
                mass,
                inertia,
            };
            body.pull_back_contact((i % self.scene.bodies() < moving, gravity, step.dt), &given, gradient);
        }
        let outcomes = outcomes(&found.status, &of_pairs, |pair| pair.status);
        for (i, (gradient, earlier)) in gradients.iter_mut().zip(earlier).enumerate() {
            if outcomes[i / self.scene.bodies()].status != Status::InvalidInput {
                *gradient = earlier;
            }
        }
        Ok(outcomes)
    }

    async fn advance(&mut self, bodies: &mut [RigidBody], relaxed: bool) -> Result<Vec<Outcome>, Error> {
        let posed = self.pose(bodies, relaxed).await?;
        let (worlds, Scene { step, contact_kappa, .. }) = (posed.worlds(&self.scene), &self.scene);
        let (step, kappa) = (*step, *contact_kappa);
        let mut motion = self.solve(&worlds).await?;
        if relaxed {
            motion = step.relax_async(self.solver, &worlds, &motion, kappa).await?;
        }
        let outcomes = outcomes(&motion.status, &posed.manifolds, |manifold| manifold.status);
        for (i, (body, velocity)) in bodies.iter_mut().zip(motion.velocities).enumerate() {
            if outcomes[i / self.scene.bodies()].status != Status::InvalidInput {
                body.advance(velocity, step.dt);
            }
        }
        Ok(outcomes)
    }

    /// Finds the contacts.
    async fn pose(&self, bodies: &[RigidBody], relaxed: bool) -> Result<Posed, Error> {
        let (scene, each, own_pairs) = (&self.scene, self.scene.bodies(), self.scene.pairs());
        Error::at_most("bodies", bodies.len(), u32::MAX as usize)?;
        if !bodies.len().is_multiple_of(each) {
            return Err(Error::invalid("bodies", format!("{} do not make worlds of {each}", bodies.len())));
        }
        let firsts = (0..bodies.len() as u32).step_by(each);
        let pairs: Vec<_> = firsts
            .flat_map(|first| own_pairs.iter().map(move |pair| pair.map(|body| first + body)))
            .collect();
        let poses: Vec<_> = bodies.iter().map(|body| body.pose).collect();
        let manifolds = self.collider.manifolds_async(&scene.query(relaxed), &poses, &pairs).await?;

        let contacts = pairs.iter().zip(&manifolds).flat_map(|(pair, manifold)| {
            // Contact refuses a negative friction, which must not be lost in the mean.
            let [a, b] = pair.map(|body| bodies[body as usize].friction);
            let friction = if a.min(b) < 0.0 { -1.0 } else { 0.5 * (a + b) };
            let [other, body] = pair.map(|body| body % each as u32);
            manifold.contacts.into_iter().zip(manifold.gaps).map(move |(point, gap)| {
                let gap = if gap <= scene.reach { gap } else { Manifold::OFF };
                Contact::new(body, point, manifold.normal).other(other).gap(gap).friction(friction)
            })
        });
        let for_contact = |(i, body): (usize, &RigidBody)| {
            body.for_contact(i % each < scene.moving, scene.gravity, scene.step.dt)
        };
        let (contacts, bodies) = (contacts.collect(), bodies.iter().enumerate().map(for_contact).collect());
        Ok(Posed { poses, pairs, manifolds, bodies, contacts })
    }

    async fn solve(&mut self, worlds: &[World<'_>]) -> Result<Motion, Error> {
        let motion = match self.previous.take().filter(|previous| previous.status.len() == worlds.len()) {
            Some(previous) => self.scene.step.solve_warm_async(self.solver, worlds, &previous).await?,
            None => self.scene.step.solve_async(self.solver, worlds).await?,
        };
        Ok(self.previous.insert(motion).clone())
    }
}

impl Posed {
    fn worlds(&self, scene: &Scene) -> Vec<World<'_>> {
        let contacts = self.contacts.chunks_exact(PLACES * scene.pairs().len());
        let worlds = self.bodies.chunks_exact(scene.bodies()).zip(contacts);
        worlds.map(|(bodies, contacts)| World::new(bodies, contacts)).collect()
    }
}

/// Each world's outcome, from the status of its contact step and those of its pairs.
fn outcomes<T>(steps: &[Status], pairs: &[T], status: fn(&T) -> Status) -> Vec<Outcome> {
    let worlds = pairs.chunks_exact((pairs.len() / steps.len().max(1)).max(1)).zip(steps);
    worlds.map(|(pairs, &step)| Outcome::of(pairs.iter().map(status).chain([step]))).collect()
}
