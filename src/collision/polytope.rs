//! The shapes with flat faces only.

use glam::{DVec3, Vec3, Vec4};

use super::{
    ConvexShape,
    bevel::bevels,
    facet::facets,
    hull::{TOO_MANY_FACES, hull_planes},
    shape::Rates,
    simplify::simplified,
    solid::{MAX_FACES, Plane, Solid},
};
use crate::Error;

/// Polytopes. Each constructor drops the faces that do not shape the polytope. It fails with [`Error::Invalid`]
/// where that is empty, flat or unbounded, and with [`Error::Limit`] past 2,048 faces.
impl ConvexShape {
    /// The box from `-half_extents` to `half_extents`.
    pub fn cuboid(half_extents: Vec3) -> Result<Self, Error> {
        let sides =
            Vec3::AXES.iter().zip(half_extents.to_array()).flat_map(|(&n, half)| [(n, half), (-n, half)]);
        let cuboid = Self::polytope("half_extents", planes("half_extents", sides)?)?;
        Ok(Self { center: Vec3::ZERO, ..cuboid })
    }

    /// The points `p` with `normal · p <= offset` for every `(normal, offset)`. Normals may have any
    /// length but zero.
    pub fn from_half_spaces(half_spaces: &[(Vec3, f32)]) -> Result<Self, Error> {
        Error::at_most("faces of a polytope", half_spaces.len(), MAX_FACES)?;
        Self::polytope("half_spaces", planes("half_spaces", half_spaces.iter().copied())?)
    }

    /// The convex hull of `points`, with coplanar triangles merged into one face.
    pub fn from_points(points: &[Vec3]) -> Result<Self, Error> {
        Self::polytope("points", hull_planes(points)?)
    }

    /// The convex hull of as few of `points` as leave none more than `tolerance` outside it. A scanned shape may have
    /// thousands of faces, and each is a row of its pairs' problems.
    pub fn from_points_within(points: &[Vec3], tolerance: f32) -> Result<Self, Error> {
        Self::from_points(&simplified(points, tolerance)?)
    }

    /// Those of a polytope's bounding box.
    #[cfg(feature = "python")]
    pub(crate) fn half_extents(&self) -> Vec3 {
        self.rates.stretch.recip()
    }

    fn polytope(name: &'static str, planes: Vec<Plane>) -> Result<Self, Error> {
        let solid = Solid::new(planes).map_err(|reason| Error::invalid(name, reason))?;
        let center = solid.centroid.as_vec3();
        let origin = center.as_dvec3();
        let face = |plane: &Plane| plane.normal.as_vec3().extend(plane.depth(origin) as f32);
        let faces: Vec<Vec4> = solid.planes.iter().chain(&bevels(&solid)).map(face).collect();
        Error::at_most(
            if name == "points" { TOO_MANY_FACES } else { "faces of a polytope" },
            faces.len(),
            MAX_FACES,
        )?;
        let thickness = faces.iter().map(|face| face.w).fold(f32::INFINITY, f32::min);

        let corners: Vec<DVec3> = solid.vertices.iter().map(|&vertex| vertex - origin).collect();
        let farthest = corners.iter().copied().max_by(|a, b| a.length().total_cmp(&b.length()));
        let farthest = farthest.unwrap_or_default();
        let [low, high] = [DVec3::min, DVec3::max].map(|most| corners.iter().copied().fold(farthest, most));
        let stretch = 2.0 / (high - low);
        let rates = Rates {
            stretch: stretch.as_vec3(),
            center: (origin * stretch).as_vec3(),
            rounding: Vec4::ZERO,
            radius: (farthest * farthest.normalize_or_zero() * stretch).as_vec3().extend(0.0),
        };
        let vertices = corners.iter().map(|corner| corner.as_vec3().extend(1.0)).collect();
        let ((facets, outlines), radius) =
            (facets(&solid, &corners, farthest.length()), farthest.length() as f32);
        Self { faces, vertices, facets, outlines, center, radius, rates, ..Self::EMPTY }
            .checked(name, "polytope", thickness)
    }
}

fn planes(name: &'static str, half_spaces: impl Iterator<Item = (Vec3, f32)>) -> Result<Vec<Plane>, Error> {
    half_spaces.map(|half_space| plane(name, half_space)).collect()
}

/// Normalises a half-space.
pub(super) fn plane(name: &'static str, (normal, offset): (Vec3, f32)) -> Result<Plane, Error> {
    if !normal.is_finite() || !offset.is_finite() {
        return Err(Error::invalid(name, "a value is not finite"));
    }
    match DVec3::from(normal).length() {
        0.0 => Err(Error::invalid(name, "a normal is zero")),
        length => Ok(Plane { normal: normal.as_dvec3() / length, offset: f64::from(offset) / length }),
    }
}
