//! The shapes with flat faces only.

use glam::{DVec3, Vec3, Vec4};

use super::{
    ConvexShape,
    bevel::bevels,
    hull::hull_planes,
    shape::{Facet, Rates},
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

    fn polytope(name: &'static str, planes: Vec<Plane>) -> Result<Self, Error> {
        let solid = Solid::new(planes).map_err(|reason| Error::invalid(name, reason))?;
        let center = solid.centroid.as_vec3();
        let origin = center.as_dvec3();
        let face = |plane: &Plane| plane.normal.as_vec3().extend(plane.depth(origin) as f32);
        let faces: Vec<Vec4> = solid.planes.iter().chain(&bevels(&solid)).map(face).collect();
        Error::at_most("faces of a polytope", faces.len(), MAX_FACES)?;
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
        let (vertices, facets) = (corners.iter().map(vertex).collect(), facets(&solid, &corners));
        let radius = farthest.length() as f32;
        Self { faces, vertices, facets, center, radius, rates, ..Self::EMPTY }
            .checked(name, "polytope", thickness)
    }
}

fn vertex(corner: &DVec3) -> Vec4 {
    corner.as_vec3().extend(1.0)
}

/// A facet for each face, with up to four of its corners.
fn facets(solid: &Solid, corners: &[DVec3]) -> Vec<Facet> {
    let mut outlines = vec![Vec::new(); solid.planes.len()];
    for edge in &solid.edges {
        edge.faces.iter().for_each(|&face| outlines[face].extend(edge.ends));
    }
    let facet = |(mut outline, plane): (Vec<usize>, &Plane)| {
        outline.sort_unstable();
        outline.dedup();
        let kept = widest_corners(outline.iter().map(|&index| corners[index]).collect(), plane.normal);
        let kept: Vec<Vec4> = kept.iter().map(vertex).collect();
        Facet::new(plane.normal.as_vec3().extend(0.0), &kept)
    };
    outlines.into_iter().zip(&solid.planes).map(facet).collect()
}

/// Up to four corners of a face that keep most of its area, in order round it. The first has the most.
fn widest_corners(mut corners: Vec<DVec3>, normal: DVec3) -> Vec<DVec3> {
    let (middle, (x, y)) =
        (corners.iter().sum::<DVec3>() / corners.len() as f64, normal.any_orthonormal_pair());
    let angle = |corner: &DVec3| (corner - middle).dot(y).atan2((corner - middle).dot(x));
    corners.sort_by(|a, b| angle(a).total_cmp(&angle(b)));
    let by_area = |corners: &[DVec3]| {
        let area = |at: usize| {
            let [before, after] = [at + corners.len() - 1, at + 1].map(|next| corners[next % corners.len()]);
            (before - corners[at]).cross(after - corners[at]).length()
        };
        let order = |&a: &usize, &b: &usize| area(a).total_cmp(&area(b));
        [(0..corners.len()).min_by(order), (0..corners.len()).max_by(order)].map(Option::unwrap_or_default)
    };
    while corners.len() > 4 {
        corners.remove(by_area(&corners)[0]);
    }
    let widest = by_area(&corners)[1];
    corners.rotate_left(widest);
    corners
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
