//! Collision on flat arrays. Each pair has a row, with its own two poses.

use bytemuck::cast;
use glam::{Quat, Vec3};
use pyo3::{
    prelude::*,
    types::{PyDict, PyList},
};

use super::{
    engine::Engine,
    exception,
    inputs::{choice, settings},
    outputs::code,
    records::{Records, put},
    shape::NativeShape,
};
use crate::{
    Error,
    collision::{Collider, ConvexShape, Manifold, Pose, PoseGradient, Query},
};

/// The options of a call.
#[derive(FromPyObject)]
pub(super) struct Request {
    query: String,
    tolerance: Option<f64>,
    max_iterations: Option<i64>,
}

/// A call's pairs. Pair `i` has the poses `2 i` and `2 i + 1`.
pub(super) struct Pairs {
    query: Query,
    shapes: Vec<ConvexShape>,
    poses: Vec<Pose>,
    pairs: Vec<[u32; 2]>,
}

impl Pairs {
    /// The array `shape` holds indices into `shapes`.
    pub fn new(
        count: usize,
        arrays: &Bound<'_, PyDict>,
        kappa: f64,
        request: &Request,
        shapes: &Bound<'_, PyList>,
    ) -> PyResult<Self> {
        Error::at_most("pairs in a call", count, u32::MAX as usize / 2).map_err(exception)?;
        let query =
            match choice("query", &request.query, &["signed_distance", "closest_points", "scale_factor"])? {
                "signed_distance" => Query::signed_distance(),
                "closest_points" => Query::closest_points(),
                _ => Query::scale_factor(),
            };
        let query = query.kappa(kappa).settings(settings(request.tolerance, request.max_iterations)?);
        let mut poses = Records::new(arrays, Pose::new(0, Vec3::ZERO, Quat::IDENTITY), count, 2)?
            .field("shape", |pose, [index]: [i32; 1]| pose.shape = index.cast_unsigned())?
            .field("position", |pose, position| pose.position = Vec3::from_array(position))?
            .field("rotation", |pose, rotation| pose.rotation = Quat::from_array(rotation))?
            .all;
        let shapes = keep_used(shapes, &mut poses)?;
        Ok(Self { query, shapes, poses, pairs: (0..count as u32).map(|i| [2 * i, 2 * i + 1]).collect() })
    }

    pub fn query<'py>(&self, py: Python<'py>, engine: &Engine) -> PyResult<Bound<'py, PyDict>> {
        let found = self.run(py, engine, |collider| collider.query(&self.query, &self.poses, &self.pairs))?;
        let named = PyDict::new(py);
        put(&named, "status", &found, |found| [code(found.status)])?;
        put(&named, "overlap", &found, |found| [found.overlap])?;
        put(&named, "separation", &found, |found| [found.separation])?;
        put(&named, "points", &found, |found| cast::<_, [f32; 6]>(found.points))?;
        put(&named, "normal", &found, |found| found.normal.to_array())?;
        put(&named, "relaxed_separation", &found, |found| [found.relaxed_separation])?;
        put(&named, "gradient_status", &found, |found| [code(found.gradient_status)])?;
        self.put_pose_gradients(&named, found.iter().flat_map(|found| found.gradients))?;
        Ok(named)
    }

    pub fn manifolds<'py>(&self, py: Python<'py>, engine: &Engine) -> PyResult<Bound<'py, PyDict>> {
        let Self { query, poses, pairs, .. } = self;
        let found = self.run(py, engine, |collider| collider.manifolds(query, poses, pairs))?;
        let named = PyDict::new(py);
        put(&named, "status", &found, |found| [code(found.status)])?;
        put(&named, "separation", &found, |found| [found.separation])?;
        put(&named, "points", &found, |found| cast::<_, [f32; 6]>(found.points))?;
        put(&named, "normal", &found, |found| found.normal.to_array())?;
        put(&named, "contacts", &found, |found| cast::<_, [f32; 12]>(found.contacts))?;
        put(&named, "gaps", &found, |found| found.gaps)?;
        Ok(named)
    }

    /// The cotangents are the arrays named `grad_separation`, `grad_points` and so on.
    pub fn backward<'py>(
        &self,
        arrays: &Bound<'py, PyDict>,
        engine: &Engine,
    ) -> PyResult<Bound<'py, PyDict>> {
        let (py, Self { query, poses, pairs, .. }) = (arrays.py(), self);
        let seeds = Records::new(arrays, Manifold::default(), pairs.len(), 1)?
            .field("grad_separation", |seed, [separation]| seed.separation = separation)?
            .field("grad_points", |seed, points: [f32; 6]| seed.points = cast(points))?
            .field("grad_normal", |seed, normal| seed.normal = Vec3::from_array(normal))?
            .field("grad_contacts", |seed, contacts: [f32; 12]| seed.contacts = cast(contacts))?
            .field("grad_gaps", |seed, gaps| seed.gaps = gaps)?
            .all;
        let found = self.run(py, engine, |collider| collider.backward(query, poses, pairs, &seeds))?;
        let named = PyDict::new(py);
        put(&named, "status", &found, |found| [code(found.status)])?;
        put(&named, "size_gradients", &found, |found| {
            cast::<_, [f32; 8]>(found.sizes.map(|size| size.half_extents.extend(size.radius)))
        })?;
        self.put_pose_gradients(&named, found.iter().flat_map(|found| found.poses))?;
        Ok(named)
    }

    /// The device keeps the pipelines, so a new collider costs only its buffers.
    fn run<A: Send>(
        &self,
        py: Python<'_>,
        engine: &Engine,
        call: impl FnOnce(&Collider<'_>) -> Result<A, Error> + Send,
    ) -> PyResult<A> {
        engine.run(py, |solver| call(&Collider::new(solver, &self.shapes)))
    }

    fn put_pose_gradients(
        &self,
        named: &Bound<'_, PyDict>,
        gradients: impl Iterator<Item = PoseGradient>,
    ) -> PyResult<()> {
        let all: Vec<_> = gradients.zip(&self.poses).collect();
        put(named, "position_gradients", &all, |(gradient, _)| gradient.position.to_array())?;
        put(named, "rotation_gradients", &all, |(gradient, pose)| {
            quaternion_gradient(gradient.rotation, pose.rotation)
        })
    }
}

/// The shapes that the poses name, which then name their places in that shorter list.
fn keep_used(shapes: &Bound<'_, PyList>, poses: &mut [Pose]) -> PyResult<Vec<ConvexShape>> {
    let (mut used, mut places) = (Vec::new(), vec![None; shapes.len()]);
    for pose in poses {
        let index = pose.shape as usize;
        let no_shape = || exception(Error::invalid("shape", format!("there is no shape {index}")));
        let place = places.get_mut(index).ok_or_else(no_shape)?;
        if place.is_none() {
            used.push(shapes.get_item(index)?.cast::<NativeShape>()?.get().0.clone());
        }
        pose.shape = *place.get_or_insert(used.len() as u32 - 1);
    }
    Ok(used)
}

/// The gradient with respect to a quaternion `q` of any length, from that for a small `turn` about the world's
/// axes. A change `dq` makes the turn `2 dq q* / |q|²`.
pub(super) fn quaternion_gradient(turn: Vec3, q: Quat) -> [f32; 4] {
    // A quaternion that cannot be used, such as zero, has no gradient for its turn either.
    if turn == Vec3::ZERO {
        return [0.0; 4];
    }
    let (axis, w) = (q.xyz(), q.w);
    ((turn * w + turn.cross(axis)).extend(-turn.dot(axis)) * (2.0 / q.length_squared())).to_array()
}
