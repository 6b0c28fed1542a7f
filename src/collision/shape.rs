//! A convex shape in its own frame. It is data, so that no later step has code for each kind.
//!
//! Lengths are from the shape's centre. Scaled by `a`, the shape is the points `y` with
//!
//! ```text
//! faces   n·y <= a b                                    for each (n, b)
//! cone    s[0] >= |s[1..]|,   s[i] = a b[i] - n[i]·y    for its four (n, b), if it is round
//! ```
//!
//! A capsule or a rounded polytope is all that is near a *core*. It has variables of its own, `g`: the faces
//! hold `g`, and the cone holds `y - core_scale g`.

use glam::{Mat4, Vec3, Vec3A, Vec4};

use super::facet::Facet;
use crate::Error;

/// The rows of a cone.
pub(super) const CONE: usize = 4;

/// A convex shape in its own frame. A [`Pose`](super::Pose) places it.
///
/// Every constructor fails with [`Error::Invalid`], naming the argument, for a value that is not finite or out
/// of range. A shape's radius must be from 1e-12 to 1e12, and its thickness over 1e-6 of that.
#[derive(Clone, Debug, PartialEq)]
pub struct ConvexShape {
    /// Each face's unit normal, and its distance from the centre.
    pub(super) faces: Vec<Vec4>,
    pub(super) cone: Option<[Vec4; CONE]>,
    /// How many of the last entries of `g` are variables: 0, 1 or 3.
    pub(super) core: usize,
    /// 1, but for a capsule: its faces stay apart however short it is.
    pub(super) core_scale: f32,
    /// The shape is also the hull of an ellipsoid with `radii`, put at `core_scale` times each vertex and scaled
    /// by its `w`. A half-space has none.
    pub(super) vertices: Vec<Vec4>,
    pub(super) radii: Vec3,
    pub(super) facets: Vec<Facet>,
    /// The corners of all its faces, as its vertices are given.
    pub(super) outlines: Vec<Vec4>,
    pub(super) center: Vec3,
    pub(super) radius: f32,
    pub(super) rates: Rates,
}

/// How a shape follows from the arguments in a [`SizeGradient`](super::SizeGradient).
///
/// Gradients are first found for a *stretch*: in `xyz` that of the shape, or of its core, along its own axes,
/// and in `w` a longer way from the core to the surface.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Rates {
    /// The stretch, and the centre's move, for a unit more of each half extent.
    pub stretch: Vec3,
    pub center: Vec3,
    /// The stretch for a unit more of the argument `radius`.
    pub rounding: Vec4,
    /// The growth of the shape's own radius for a unit more of each half extent, and of `radius`.
    pub radius: Vec4,
}

impl ConvexShape {
    pub(super) const EMPTY: Self = Self {
        faces: Vec::new(),
        cone: None,
        core: 0,
        core_scale: 1.0,
        vertices: Vec::new(),
        radii: Vec3::ZERO,
        facets: Vec::new(),
        outlines: Vec::new(),
        center: Vec3::ZERO,
        radius: 0.0,
        rates: Rates { stretch: Vec3::ZERO, center: Vec3::ZERO, rounding: Vec4::ZERO, radius: Vec4::ZERO },
    };

    /// The number of flat faces, or of those of the core for a capsule or a rounded polytope. A pair's problem
    /// has a row for each face of both shapes.
    ///
    /// A polytope's edge or point sharper than 30° counts as one more: a plane that touches it there keeps
    /// distances accurate.
    pub fn face_count(&self) -> usize {
        self.faces.len()
    }

    /// Each face's unit `normal` and `offset`, for `normal · p <= offset`: those that
    /// [`face_count`](Self::face_count) counts.
    pub fn half_spaces(&self) -> impl ExactSizeIterator<Item = (Vec3, f32)> {
        self.faces.iter().map(|face| (face.truncate(), face.dot(self.center.extend(self.core_scale))))
    }

    /// The centroid, about which [`Query::scale_factor`](super::Query::scale_factor) scales. A rounded
    /// polytope keeps the polytope's, and a half-space has a point of its plane.
    pub fn center(&self) -> Vec3 {
        self.center
    }

    /// The distance from the centre to the farthest point: infinite for a half-space. The smaller radius of a
    /// pair is its size.
    pub fn radius(&self) -> f32 {
        self.radius
    }

    /// The centre and the half extents of the box along its axes that holds it; or a half-space's point and normal.
    pub(crate) fn bounds(&self) -> [Vec3; 2] {
        if self.is_half_space() {
            return [self.center, self.faces[0].truncate()];
        }
        let [high, low] =
            [1.0, -1.0].map(|side| Vec3::from(Vec3A::AXES.map(|axis| self.support(axis * side))));
        [self.center + (high - low) / 2.0, (high + low) / 2.0]
    }

    pub(super) fn is_half_space(&self) -> bool {
        self.vertices.is_empty()
    }

    /// How far the shape reaches from its centre along `direction`. For a half-space, that must be its normal.
    pub(super) fn support(&self, direction: Vec3A) -> f32 {
        let along = (direction * self.core_scale).extend((direction * Vec3A::from(self.radii)).length());
        farthest(&self.vertices, along)
    }

    /// The vertex at which it reaches farthest along `direction`.
    pub(super) fn farthest_vertex(&self, direction: Vec3A) -> Vec4 {
        let along = (direction * self.core_scale).extend((direction * Vec3A::from(self.radii)).length());
        let farther = |(most, best): (Vec4, Vec4), &vertex: &Vec4| {
            let reach = vertex.dot_into_vec(along);
            (most.max(reach), Vec4::select(reach.cmpgt(most), vertex, best))
        };
        self.vertices.iter().fold((Vec4::MIN, Vec4::ZERO), farther).1
    }

    /// How far a sphere, a capsule or a rounded polytope reaches past a polytope. Zero for the other shapes.
    pub(super) fn margin(&self) -> f32 {
        if self.radii == Vec3::splat(self.radii.x) { self.radii.x } else { 0.0 }
    }

    /// The farthest point along `direction` of the shape without its margin, in units of `size`.
    pub(super) fn farthest_within_margin(&self, direction: Vec3A, size: f32) -> Vec3A {
        let (vertex, per_size) = (self.farthest_vertex(direction), size.recip());
        let (core, radii) =
            (Vec3A::from_vec4(vertex) * self.core_scale, Vec3A::from(self.radii - self.margin()));
        if radii == Vec3A::ZERO {
            return core * per_size;
        }
        (core + radii * (radii * per_size * direction).normalize_or_zero() * vertex.w) * per_size
    }

    /// About how far `point` is outside, with `core` as its `g`. Zero inside.
    pub(super) fn excess(&self, point: Vec3A, core: Vec3A) -> f32 {
        let held = if self.core > 0 { core } else { point }.extend(-1.0);
        let past_faces = farthest(&self.faces, held) * self.core_scale;
        let Some(cone) = self.cone else { return past_faces };
        let from_core = (point - core * self.core_scale).extend(-1.0);
        let [head, x, y, z] = cone.map(|row| row.dot(from_core));
        let across = Vec3A::new(x, y, z).length();
        if head + across <= 0.0 {
            return past_faces;
        }
        let slope = cone[0] + (cone[1] * x + cone[2] * y + cone[3] * z) / across.max(f32::MIN_POSITIVE);
        past_faces.max((head + across) / slope.truncate().length().max(LEAST_THICKNESS))
    }

    /// Refuses a shape that is too large or small, or whose surface comes within `thickness` of its centre.
    pub(super) fn checked(self, name: &'static str, kind: &str, thickness: f32) -> Result<Self, Error> {
        let radius = self.radius;
        if !(1e-12..=1e12).contains(&radius) {
            return Err(Error::invalid(name, format!("the radius {radius:e} is not from 1e-12 to 1e12")));
        }
        if thickness <= LEAST_THICKNESS * radius {
            return Err(Error::invalid(name, format!("the {kind} is flat: thinner than 1e-6 of its radius")));
        }
        Ok(self)
    }
}

/// The largest product of one of `vectors` with `along`, or zero. They are taken four at a time.
fn farthest(vectors: &[Vec4], along: Vec4) -> f32 {
    let (fours, rest) = vectors.as_chunks::<4>();
    let most = fours
        .iter()
        .fold(Vec4::ZERO, |most, &[a, b, c, d]| (Mat4::from_cols(a, b, c, d).transpose() * along).max(most));
    rest.iter().fold(most, |most, vector| vector.dot_into_vec(along).max(most)).max_element()
}

/// As a share of a shape's radius.
pub(super) const LEAST_THICKNESS: f32 = 1e-6;
