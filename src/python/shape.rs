//! A convex shape as a Python class, so that the package can keep the ones that it has built.

use std::collections::HashMap;

use glam::Vec3;
use pyo3::prelude::*;

use super::exception;
use crate::{
    Error,
    collision::{ConvexShape, simplified},
};

#[pyclass(frozen, name = "ConvexShape", module = "wgqp._native")]
pub(super) struct NativeShape(pub ConvexShape);

#[pymethods]
impl NativeShape {
    /// `kind` is the name of a constructor. `geometry` holds its points, or its normals with their offsets,
    /// and `sizes` its other arguments by name.
    #[new]
    fn new(py: Python<'_>, kind: &str, geometry: Vec<f32>, sizes: Sizes) -> PyResult<Self> {
        py.detach(|| build(kind, &geometry, &sizes)).map(Self).map_err(exception)
    }

    /// The rows that it adds to a pair's problem, less those of a cone.
    #[getter]
    fn face_count(&self) -> usize {
        self.0.face_count()
    }

    #[getter]
    fn radius(&self) -> f32 {
        self.0.radius()
    }
}

/// The points of which `ConvexShape::from_points_within` takes the hull.
#[pyfunction]
pub(super) fn simplify(py: Python<'_>, points: Vec<[f32; 3]>, tolerance: f32) -> PyResult<Vec<[f32; 3]>> {
    py.detach(|| simplified(bytemuck::cast_slice(&points), tolerance))
        .map(bytemuck::cast_vec)
        .map_err(exception)
}

#[derive(FromPyObject)]
struct Sizes(HashMap<String, Vec<f32>>);

impl Sizes {
    fn get<const N: usize>(&self, name: &'static str) -> Result<[f32; N], Error> {
        let values = self.0.get(name).and_then(|values| values.as_slice().try_into().ok());
        values.ok_or_else(|| Error::invalid(name, format!("it needs {N} values")))
    }

    fn scalar(&self, name: &'static str) -> Result<f32, Error> {
        self.get(name).map(|[value]| value)
    }

    fn vector(&self, name: &'static str) -> Result<Vec3, Error> {
        self.get(name).map(Vec3::from_array)
    }
}

fn build(kind: &str, geometry: &[f32], sizes: &Sizes) -> Result<ConvexShape, Error> {
    let (radius, half_length) = (|| sizes.scalar("radius"), || sizes.scalar("half_length"));
    let polytope = match (kind, geometry) {
        ("sphere", _) => return ConvexShape::sphere(radius()?),
        ("ellipsoid", _) => return ConvexShape::ellipsoid(sizes.vector("radii")?),
        ("capsule", _) => return ConvexShape::capsule(radius()?, half_length()?),
        ("cylinder", _) => return ConvexShape::cylinder(radius()?, half_length()?),
        ("cone", _) => return ConvexShape::cone(radius()?, half_length()?),
        ("half_space", &[x, y, z, offset]) => return ConvexShape::half_space(Vec3::new(x, y, z), offset),
        ("cuboid", _) => ConvexShape::cuboid(sizes.vector("half_extents")?),
        ("from_points", _) => fitted(sizes, |stretch| {
            let points = geometry.chunks_exact(3).map(|point| Vec3::from_slice(point) * stretch);
            ConvexShape::from_points(&points.collect::<Vec<_>>())
        }),
        ("from_half_spaces", _) => fitted(sizes, |stretch| {
            let faces = geometry.chunks_exact(4).map(|face| (Vec3::from_slice(face) / stretch, face[3]));
            ConvexShape::from_half_spaces(&faces.collect::<Vec<_>>())
        }),
        _ => Err(Error::invalid("kind", format!("'{kind}' is no kind of shape"))),
    }?;
    if sizes.0.contains_key("radius") { polytope.rounded(radius()?) } else { Ok(polytope) }
}

/// A polytope, stretched about its origin until its bounding box has the `half_extents`, if there are any.
fn fitted(
    sizes: &Sizes,
    stretched: impl Fn(Vec3) -> Result<ConvexShape, Error>,
) -> Result<ConvexShape, Error> {
    let polytope = stretched(Vec3::ONE)?;
    if !sizes.0.contains_key("half_extents") {
        return Ok(polytope);
    }
    let half_extents = sizes.vector("half_extents")?;
    if !half_extents.is_finite() || half_extents.min_element() <= 0.0 {
        return Err(Error::invalid("half_extents", format!("{half_extents} is not finite and above 0")));
    }
    stretched(half_extents / polytope.half_extents())
}
