//! Whole steps on flat arrays. Each world has a row.

use bytemuck::cast;
use glam::{Quat, Vec3};
use pyo3::{
    prelude::*,
    types::{PyDict, PyList},
};

use super::{
    collision::quaternion_gradient,
    contact::{self, flat, spatial},
    engine::Engine,
    outputs::code,
    records::{Records, put},
    shape::NativeShape,
};
use crate::{
    Error, Kappa, Status,
    collision::Pose,
    simulation::{Outcome, RigidBody, RigidGradient, Scene, Simulator},
};

/// A part of a compound: its shape, its position and its rotation.
type Part = (u32, [f32; 3], [f32; 4]);

/// The options of a call, besides those of its contact step.
#[derive(FromPyObject)]
pub(super) struct Request {
    steps: usize,
    relax: bool,
    bodies: usize,
    kinematic_bodies: usize,
    gravity: [f32; 3],
    collision_kappa: f64,
    reach: Option<f32>,
    room: Option<[usize; 2]>,
    compounds: Vec<Vec<Part>>,
}

/// A call's worlds.
pub(super) struct Worlds {
    scene: Scene,
    request: Request,
    bodies: Vec<RigidBody>,
}

impl Worlds {
    /// The array `shape` holds indices into `shapes`, and then into the request's compounds.
    pub fn new(
        count: usize,
        arrays: &Bound<'_, PyDict>,
        kappa: Kappa,
        options: &Bound<'_, PyAny>,
        shapes: &Bound<'_, PyList>,
    ) -> PyResult<Self> {
        let (request, step): (Request, _) =
            (options.extract()?, options.extract::<contact::Request>()?.step()?);
        let shapes = shapes
            .iter()
            .map(|shape| Ok(shape.cast::<NativeShape>()?.get().0.clone()))
            .collect::<PyResult<Vec<_>>>()?;
        let mut scene = Scene::new(&shapes, request.bodies.saturating_sub(request.kinematic_bodies), step);
        scene = scene.kinematic_bodies(request.kinematic_bodies).gravity(request.gravity.into());
        scene = scene.collision_kappa(request.collision_kappa).contact_kappa(kappa);
        scene = request.reach.into_iter().fold(scene, Scene::reach);
        scene = request.room.into_iter().fold(scene, |scene, [pairs, contacts]| scene.room(pairs, contacts));
        for parts in &request.compounds {
            let pose = |&(shape, position, rotation): &Part| {
                Pose::new(shape, position.into(), Quat::from_array(rotation))
            };
            scene = scene.compound(&parts.iter().map(pose).collect::<Vec<_>>());
        }
        let bodies = Records::new(
            arrays,
            RigidBody::kinematic(Pose::new(0, Vec3::ZERO, Quat::IDENTITY)),
            count,
            request.bodies,
        )?
        .field("shape", |body, [index]: [i32; 1]| body.pose.shape = index.cast_unsigned())?
        .field("position", |body, position| body.pose.position = Vec3::from_array(position))?
        .field("rotation", |body, rotation| body.pose.rotation = Quat::from_array(rotation))?
        .field("velocity", |body, velocity| body.velocity = spatial(velocity))?
        .field("force", |body, force| body.force = spatial(force))?
        .field("mass", |body, [mass]| body.mass = mass)?
        .field("moments", |body, moments| body.moments = Vec3::from_array(moments))?
        .field("friction", |body, [friction]| body.friction = friction)?
        .field("groups", |body, [groups]: [i32; 1]| body.groups = groups.cast_unsigned())?
        .all;
        Ok(Self { scene, request, bodies })
    }

    pub fn step<'py>(&self, py: Python<'py>, engine: &Engine) -> PyResult<Bound<'py, PyDict>> {
        let (bodies, outcomes) =
            engine.run(py, |solver| self.roll_out(&mut Simulator::new(solver, &self.scene)?, |_| {}))?;
        let named = PyDict::new(py);
        put(&named, "next_position", &bodies, |body| body.pose.position.to_array())?;
        put(&named, "next_rotation", &bodies, |body| body.pose.rotation.to_array())?;
        put(&named, "next_velocity", &bodies, |body| flat(&body.velocity))?;
        put(&named, "status", &outcomes, |outcome| [code(outcome.status)])?;
        put(&named, "dropped", &outcomes, |outcome| {
            [outcome.dropped_pairs, outcome.dropped_contacts].map(u32::cast_signed)
        })?;
        Ok(named)
    }

    /// The gradients under their arrays' names. The cotangents are the arrays `grad_next_position` and so on.
    pub fn backward<'py>(
        &self,
        arrays: &Bound<'py, PyDict>,
        engine: &Engine,
    ) -> PyResult<Bound<'py, PyDict>> {
        let each = self.request.bodies;
        let seeds = Records::new(
            arrays,
            (RigidGradient::default(), [0.0; 4]),
            self.bodies.len() / each.max(1),
            each,
        )?
        .field("grad_next_position", |seed, position| seed.0.pose.position = Vec3::from_array(position))?
        .field("grad_next_rotation", |seed, rotation| seed.1 = rotation)?
        .field("grad_next_velocity", |seed, velocity| seed.0.velocity = spatial(velocity))?
        .all;
        let (gradients, outcomes) = engine.run(arrays.py(), |solver| {
            let (mut simulator, mut history) = (Simulator::new(solver, &self.scene)?, Vec::new());
            let (last, mut outcomes) =
                self.roll_out(&mut simulator, |bodies| history.push(bodies.to_vec()))?;
            let seed = |(&(mut seed, of_quaternion), body): (&(RigidGradient, _), &RigidBody)| {
                seed.pose.rotation =
                    (Quat::from_array(of_quaternion) * body.pose.rotation.conjugate()).xyz() / 2.0;
                seed
            };
            let mut gradients: Vec<_> = seeds.iter().zip(&last).map(seed).collect();
            for bodies in history.iter().rev() {
                add(&mut outcomes, simulator.backward(bodies, &mut gradients)?);
            }
            let worlds = gradients.chunks_mut(each).zip(&outcomes);
            worlds
                .filter(|(_, outcome)| outcome.status == Status::InvalidInput)
                .for_each(|(own, _)| own.fill(RigidGradient::default()));
            Ok((gradients, outcomes))
        })?;
        let (named, both): (_, Vec<_>) =
            (PyDict::new(arrays.py()), gradients.iter().zip(&self.bodies).collect());
        put(&named, "status", &outcomes, |outcome| [code(outcome.status)])?;
        put(&named, "position", &gradients, |gradient| gradient.pose.position.to_array())?;
        put(&named, "rotation", &both, |(gradient, body)| {
            quaternion_gradient(gradient.pose.rotation, body.pose.rotation)
        })?;
        put(&named, "velocity", &gradients, |gradient| flat(&gradient.velocity))?;
        put(&named, "force", &gradients, |gradient| flat(&gradient.force))?;
        put(&named, "mass", &gradients, |gradient| [gradient.mass])?;
        put(&named, "moments", &gradients, |gradient| gradient.moments.to_array())?;
        put(&named, "friction", &gradients, |gradient| [gradient.friction])?;
        put(&named, "size", &gradients, |gradient| {
            cast::<_, [f32; 4]>(gradient.size.half_extents.extend(gradient.size.radius))
        })?;
        Ok(named)
    }

    /// The bodies after all the steps, and each world's outcome over them. `keep` sees the bodies before each.
    fn roll_out(
        &self,
        simulator: &mut Simulator<'_>,
        mut keep: impl FnMut(&[RigidBody]),
    ) -> Result<(Vec<RigidBody>, Vec<Outcome>), Error> {
        let (mut bodies, mut outcomes) = (self.bodies.clone(), Vec::new());
        for _ in 0..self.request.steps {
            keep(&bodies);
            add(
                &mut outcomes,
                if self.request.relax { simulator.relax(&mut bodies) } else { simulator.step(&mut bodies) }?,
            );
        }
        Ok((bodies, outcomes))
    }
}

/// Counts in one more step: the worst status, and the most that any step has dropped.
fn add(outcomes: &mut Vec<Outcome>, step: Vec<Outcome>) {
    outcomes.resize(step.len(), Outcome::default());
    for (all, one) in outcomes.iter_mut().zip(step) {
        all.count(one.status);
        all.dropped_pairs = all.dropped_pairs.max(one.dropped_pairs);
        all.dropped_contacts = all.dropped_contacts.max(one.dropped_contacts);
    }
}
