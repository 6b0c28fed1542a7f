//! The contact step on flat arrays. Each world has a row, and all have equally many bodies and contacts.

use bytemuck::cast;
use glam::{Mat3, Vec3};
use numpy::IntoPyArray;
use pyo3::{prelude::*, types::PyDict};

use super::{
    engine::Engine,
    exception,
    inputs::{settings, unsigned},
    outputs::code,
    records::{Records, put},
};
use crate::{
    Kappa,
    contact::{Body, Contact, Cotangents, Motion, Spatial, Step, World},
};

/// The options of a call, and the sizes of a world.
#[derive(FromPyObject)]
pub(super) struct Request {
    dt: f32,
    sides: i64,
    round_cones: bool,
    sliding_passes: i64,
    penalty: Option<f32>,
    tolerance: Option<f64>,
    max_iterations: Option<i64>,
    relax: bool,
    kinematic: Vec<usize>,
    bodies: usize,
    contacts: usize,
}

impl Request {
    pub fn step(&self) -> PyResult<Step> {
        let step = Step::new(self.dt)
            .sides(unsigned("sides", self.sides)?)
            .round_cones(self.round_cones)
            .sliding_passes(unsigned("sliding_passes", self.sliding_passes)?)
            .settings(settings(self.tolerance, self.max_iterations)?);
        Ok(self.penalty.map_or(step, |rho| step.penalty(rho)))
    }
}

/// Refuses a bad option at once. Returns the values that a world's state has for each body, for each contact,
/// and besides.
#[pyfunction]
pub(super) fn check_step(request: Request) -> PyResult<[usize; 3]> {
    request.step()?.state_widths().map_err(exception)
}

/// A call's worlds.
pub(super) struct Worlds {
    step: Step,
    request: Request,
    count: usize,
    bodies: Vec<Body>,
    contacts: Vec<Contact>,
    /// Those of an earlier step, if there was one.
    states: Option<Vec<f32>>,
}

impl Worlds {
    pub fn new(count: usize, arrays: &Bound<'_, PyDict>, request: Request) -> PyResult<Self> {
        let step = request.step()?;
        let mut bodies = Records::new(arrays, Body::new(0.0, Mat3::ZERO, Vec3::ZERO), count, request.bodies)?
            .field("mass", |body, [mass]| body.mass = mass)?
            .field("inertia", |body, inertia| body.inertia = Mat3::from_cols_array(&inertia))?
            .field("position", |body, position| body.position = Vec3::from_array(position))?
            .field("velocity", |body, velocity| body.velocity = spatial(velocity))?
            .field("force", |body, force| body.force = spatial(force))?
            .all;
        for (body, index) in bodies.iter_mut().zip((0..request.bodies).cycle()) {
            body.kinematic = request.kinematic.contains(&index);
        }
        let contacts =
            Records::new(arrays, Contact::new(0, Vec3::ZERO, Vec3::ZERO), count, request.contacts)?
                .field("body", |contact, [body]: [i32; 1]| contact.body = body.cast_unsigned())?
                .field("other", |contact, [other]: [i32; 1]| contact.other = other.try_into().ok())?
                .field("point", |contact, point| contact.point = Vec3::from_array(point))?
                .field("normal", |contact, normal| contact.normal = Vec3::from_array(normal))?
                .field("gap", |contact, [gap]| contact.gap = gap)?
                .field("friction", |contact, [friction]| contact.friction = friction)?
                .field("tangent", |contact, tangent| contact.tangent = Vec3::from_array(tangent))?
                .field("compliance", |contact, [compliance]| contact.compliance = compliance)?
                .all;
        let width = step.state_width(request.bodies, request.contacts).map_err(exception)?;
        let states = || Records::new(arrays, 0.0, count, width)?.field("state", |to, [from]| *to = from);
        let states = arrays.contains("state")?.then(states).transpose()?.map(|states| states.all);
        Ok(Self { step, request, count, bodies, contacts, states })
    }

    /// The step, from the array `state` if there is one. Its own state is the exact one even if it is relaxed.
    pub fn solve<'py>(&self, py: Python<'py>, engine: &Engine, kappa: Kappa) -> PyResult<Bound<'py, PyDict>> {
        let (step, worlds) = (self.step, self.worlds());
        let (motion, states) = engine.run(py, |solver| {
            let motion = match &self.states {
                Some(states) => step.solve_warm(solver, &worlds, &step.restore(&worlds, states)?),
                None => step.solve(solver, &worlds),
            }?;
            let states = step.states(&worlds, &motion)?;
            Ok((
                if self.request.relax { step.relax(solver, &worlds, &motion, kappa)? } else { motion },
                states,
            ))
        })?;
        let (named, Motion { velocities, impulses, status, iterations, .. }) = (PyDict::new(py), motion);
        put(&named, "velocities", &velocities, flat)?;
        put(&named, "impulses", &impulses, |impulse| impulse.to_array())?;
        put(&named, "status", &status, |&status| [code(status)])?;
        put(&named, "iterations", &iterations, |iterations| [iterations.cast_signed()])?;
        named.set_item("state", states.into_pyarray(py))?;
        Ok(named)
    }

    /// The gradients under their arrays' names, of the step that left the array `state`. The cotangents are the
    /// arrays `grad_velocities` and `grad_impulses`.
    pub fn backward<'py>(
        &self,
        arrays: &Bound<'py, PyDict>,
        engine: &Engine,
        kappa: Kappa,
    ) -> PyResult<Bound<'py, PyDict>> {
        let (step, worlds, states) = (self.step, self.worlds(), self.states.as_deref().unwrap_or_default());
        let velocities = Records::new(arrays, Spatial::ZERO, self.count, self.request.bodies)?
            .field("grad_velocities", |seed, values| *seed = spatial(values))?;
        let impulses = Records::new(arrays, Vec3::ZERO, self.count, self.request.contacts)?
            .field("grad_impulses", |seed, values| *seed = Vec3::from_array(values))?;
        let seeds = Cotangents::new().velocities(&velocities.all).impulses(&impulses.all);
        let found = engine.run(arrays.py(), |solver| {
            step.backward(solver, &worlds, &step.restore(&worlds, states)?, &seeds, kappa)
        })?;
        let named = PyDict::new(arrays.py());
        put(&named, "status", &found.status, |&status| [code(status)])?;
        put(&named, "inertia", &found.inertias, Mat3::to_cols_array)?;
        put(&named, "velocity", &found.velocities, flat)?;
        put(&named, "force", &found.forces, flat)?;
        for (name, vectors) in
            [("position", found.positions), ("point", found.points), ("normal", found.normals)]
        {
            put(&named, name, &vectors, |vector| vector.to_array())?;
        }
        for (name, values) in [
            ("mass", found.masses),
            ("gap", found.gaps),
            ("friction", found.frictions),
            ("compliance", found.compliances),
        ] {
            named.set_item(name, values.into_pyarray(arrays.py()))?;
        }
        Ok(named)
    }

    fn worlds(&self) -> Vec<World<'_>> {
        let Request { bodies, contacts, .. } = self.request;
        let world =
            |i| World::new(&self.bodies[i * bodies..][..bodies], &self.contacts[i * contacts..][..contacts]);
        (0..self.count).map(world).collect()
    }
}

pub(super) fn spatial(values: [f32; 6]) -> Spatial {
    let [linear, angular] = cast(values);
    Spatial::new(linear, angular)
}

pub(super) fn flat(spatial: &Spatial) -> [f32; 6] {
    cast([spatial.linear, spatial.angular])
}
