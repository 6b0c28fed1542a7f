//! A convex polytope in its own frame.

use glam::{DVec3, Vec3, Vec3A, Vec4};

use super::{
    bevel::bevels,
    hull::hull_planes,
    solid::{MAX_FACES, Plane, Solid},
};
use crate::Error;

/// A bounded convex polytope with an interior, in its own frame. A [`Pose`](super::Pose) places it.
///
/// Every constructor drops the faces that do not shape the polytope, and fails with
/// [`Error::Invalid`] where it is empty, flat, unbounded or not finite, and with [`Error::Limit`]
/// past 2,048 faces.
#[derive(Clone, Debug, PartialEq)]
pub struct Polytope {
    /// Each face's unit normal, and its distance from the centre.
    pub(super) faces: Vec<Vec4>,
    /// The corners, from the centre.
    pub(super) vertices: Vec<Vec3>,
    pub(super) center: Vec3,
    pub(super) radius: f32,
}

impl Polytope {
    /// The box from `-half_extents` to `half_extents`.
    pub fn cuboid(half_extents: Vec3) -> Result<Self, Error> {
        let sides =
            Vec3::AXES.iter().zip(half_extents.to_array()).flat_map(|(&n, half)| [(n, half), (-n, half)]);
        let mut cuboid = Self::new("half_extents", planes("half_extents", sides)?)?;
        cuboid.center = Vec3::ZERO;
        Ok(cuboid)
    }

    /// The points `p` with `normal · p <= offset` for every `(normal, offset)`. Normals may have any
    /// length but zero.
    pub fn from_half_spaces(half_spaces: &[(Vec3, f32)]) -> Result<Self, Error> {
        Error::at_most("faces of a polytope", half_spaces.len(), MAX_FACES)?;
        Self::new("half_spaces", planes("half_spaces", half_spaces.iter().copied())?)
    }

    /// The convex hull of `points`, with coplanar triangles merged into one face.
    pub fn from_points(points: &[Vec3]) -> Result<Self, Error> {
        Self::new("points", hull_planes(points)?)
    }

    /// The number of faces. A pair's problem has a row for each face of both polytopes.
    ///
    /// An edge or a point sharper than 30° counts as one more: a plane that touches it there keeps
    /// distances accurate.
    pub fn face_count(&self) -> usize {
        self.faces.len()
    }

    /// Each face's unit `normal` and `offset`, for `normal · p <= offset`: those that
    /// [`face_count`](Self::face_count) counts.
    pub fn half_spaces(&self) -> impl ExactSizeIterator<Item = (Vec3, f32)> {
        self.faces.iter().map(|face| (face.truncate(), face.dot(self.center.extend(1.0))))
    }

    /// The centroid, about which [`Query::scale_factor`](super::Query::scale_factor) scales.
    pub fn center(&self) -> Vec3 {
        self.center
    }

    /// The distance from the centre to the farthest corner. The smaller radius of a pair is its size.
    pub fn radius(&self) -> f32 {
        self.radius
    }

    /// How far the polytope reaches from its centre along `direction`.
    pub(super) fn support(&self, direction: Vec3A) -> f32 {
        self.vertices.iter().map(|vertex| vertex.dot(direction.into())).fold(0.0, f32::max)
    }

    /// How far `point`, from the centre, is past the worst face. Zero inside.
    pub(super) fn excess(&self, point: Vec3A) -> f32 {
        self.faces.iter().map(|face| face.dot(point.extend(-1.0))).fold(0.0, f32::max)
    }

    fn new(name: &'static str, planes: Vec<Plane>) -> Result<Self, Error> {
        let solid = Solid::new(planes).map_err(|reason| Error::invalid(name, reason))?;
        let center = solid.centroid.as_vec3();
        let origin = center.as_dvec3();
        let face = |plane: &Plane| plane.normal.as_vec3().extend(plane.depth(origin) as f32);
        let faces: Vec<Vec4> = solid.planes.iter().chain(&bevels(&solid)).map(face).collect();
        Error::at_most("faces of a polytope", faces.len(), MAX_FACES)?;
        let radius = solid.vertices.iter().map(|vertex| vertex.distance(origin)).fold(0.0, f64::max) as f32;
        if !(1e-12..=1e12).contains(&radius) {
            return Err(Error::invalid(name, format!("the radius {radius:e} is not from 1e-12 to 1e12")));
        }
        if !faces.iter().all(|face| face.w > 1e-6 * radius) {
            return Err(Error::invalid(name, "the polytope is flat: thinner than 1e-6 of its radius"));
        }
        let vertices = solid.vertices.iter().map(|&vertex| (vertex - origin).as_vec3()).collect();
        Ok(Self { faces, vertices, center, radius })
    }
}

/// Normalises the half-spaces.
fn planes(name: &'static str, half_spaces: impl Iterator<Item = (Vec3, f32)>) -> Result<Vec<Plane>, Error> {
    let plane = |(normal, offset): (Vec3, f32)| {
        if !normal.is_finite() || !offset.is_finite() {
            return Err(Error::invalid(name, "a value is not finite"));
        }
        match DVec3::from(normal).length() {
            0.0 => Err(Error::invalid(name, "a normal is zero")),
            length => Ok(Plane { normal: normal.as_dvec3() / length, offset: f64::from(offset) / length }),
        }
    };
    half_spaces.map(plane).collect()
}
