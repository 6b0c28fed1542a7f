//! The parts of a surface that a shape can rest on.
//!
//! A face of a scanned hull is too small for that, so faces that are nearly coplanar also make a *patch*. Its corners are
//! vertices of the shape.

use std::ops::Range;

use glam::{DVec3, Vec4};

use super::solid::Solid;

/// A patch stands for its faces if it is flat to this many sizes.
pub(super) const FLAT: f32 = 2e-2;
/// The most that a face may be tilted from its patch.
const STEEPEST_IN_PATCH: f64 = 0.1;
/// A patch keeps at least this share of its area as it sheds its rim.
const KEPT_AREA: f64 = 0.7;
/// The most corners of an outline.
pub(super) const MOST_CORNERS: usize = 32;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Figure {
    Point,
    Line,
    Disc,
    Face,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Facet {
    pub figure: Figure,
    /// The facet that looks most along a direction has the largest product with `(direction, |direction.xy|)`. A patch's
    /// is zero, as it is reached through its faces.
    pub normal: Vec4,
    /// A point, as the shape's vertices are given. Then, for a line, the way to its other end, and for a face, two
    /// directions in its plane.
    pub span: [Vec4; 3],
    /// A face's corners among the shape's outlines, anticlockwise from outside. A half-space has none.
    pub outline: Range<usize>,
    /// How far the surface within the outline is from flat.
    pub roughness: f32,
    /// The facet of the patch that it is part of.
    pub patch: Option<usize>,
}

impl Facet {
    pub fn new(figure: Figure, normal: Vec4, span: [Vec4; 3]) -> Self {
        Self { figure, normal, span, outline: 0..0, roughness: 0.0, patch: None }
    }

    /// The axes and the origin of its spots, as the shape's vertices are given.
    pub fn frame(&self) -> [Vec4; 4] {
        let [start, along, _] = self.span;
        match self.figure {
            Figure::Point | Figure::Line => [along, Vec4::ZERO, Vec4::ZERO, start],
            Figure::Disc => [Vec4::W, Vec4::W, Vec4::ZERO, start.with_w(0.0)],
            Figure::Face => Vec4::AXES,
        }
    }
}

/// A face of a polytope.
struct Face {
    normal: DVec3,
    area: f64,
    corners: Vec<DVec3>,
}

/// The facets of a polytope whose `vertices` are within `radius` of the origin, and their outlines.
pub(super) fn facets(solid: &Solid, vertices: &[DVec3], radius: f64) -> (Vec<Facet>, Vec<Vec4>) {
    let mut corners = vec![Vec::new(); solid.planes.len()];
    for edge in &solid.edges {
        edge.faces.iter().for_each(|&face| corners[face].extend(edge.ends.map(|end| vertices[end])));
    }
    let faces = corners.into_iter().zip(&solid.planes).map(|(corners, plane)| {
        let corners = outline(corners, plane.normal);
        let fan = corners.windows(2).map(|side| (side[0] - corners[0]).cross(side[1] - corners[0]).length());
        Face { normal: plane.normal, area: fan.sum(), corners }
    });
    let mut faces: Vec<Face> = faces.filter(|face| face.area > 0.0).collect();
    faces.sort_by(|a, b| b.area.total_cmp(&a.area));

    let mut outlines = Vec::new();
    let mut facet = |members: &[usize], normal: DVec3| {
        let corners: Vec<DVec3> =
            members.iter().flat_map(|&face| faces[face].corners.iter().copied()).collect();
        let [low, high] = heights(&corners, normal);
        let (corners, first) = (outline(corners, normal), outlines.len());
        outlines.extend(corners.iter().map(|corner| corner.as_vec3().extend(1.0)));
        let (outline, roughness) = (first..outlines.len(), (high - low) as f32);
        Facet { outline, roughness, ..Facet::new(Figure::Face, Vec4::ZERO, widest_span(&corners)) }
    };
    // A face keeps its own plane, but reaches as far as the faces that no small body could tell from it.
    let (mut facets, flat) =
        (vec![Facet::new(Figure::Face, Vec4::ZERO, [Vec4::ZERO; 3]); faces.len()], f64::from(FLAT));
    for (members, normal) in patches(&faces, flat / 4.0, flat * radius) {
        let shared = facet(&members, normal);
        for face in members {
            let Face { normal, corners, .. } = &faces[face];
            let (x, y) = normal.any_orthonormal_pair();
            let span = [corners[0].extend(1.0), (x * radius).extend(0.0), (y * radius).extend(0.0)];
            facets[face] = Facet {
                normal: normal.as_vec3().extend(0.0),
                span: span.map(|each| each.as_vec4()),
                ..shared.clone()
            };
        }
    }
    for (members, normal) in patches(&faces, STEEPEST_IN_PATCH, flat * radius) {
        if members.len() > 1 {
            let patch = Some(facets.len());
            members.iter().for_each(|&face| facets[face].patch = patch);
            facets.push(facet(&members, normal));
        }
    }
    (facets, outlines)
}

/// Sorts the faces into patches, each with its normal. A patch grows from the largest face that is left, and takes those
/// within an angle of `tilt` and a distance of `thickness` of their mean plane. It then sheds its rim for as long as that
/// makes it much flatter at little cost.
fn patches(faces: &[Face], tilt: f64, thickness: f64) -> Vec<(Vec<usize>, DVec3)> {
    let area = |members: &[usize]| members.iter().map(|&face| faces[face].area).sum::<f64>();
    let mean = |members: &[usize]| {
        members.iter().map(|&face| faces[face].normal * faces[face].area).sum::<DVec3>().normalize_or_zero()
    };
    let flattest = |members: &[usize], thickness: f64| -> Vec<usize> {
        let normal = mean(members);
        let range = |face: usize| heights(&faces[face].corners, normal);
        let top = members.iter().map(|&face| range(face)[1]).fold(f64::MIN, f64::max);
        members.iter().copied().filter(|&face| range(face)[0] >= top - thickness).collect()
    };
    let (mut left, mut patches, cosine): (Vec<usize>, _, _) =
        ((0..faces.len()).collect(), Vec::new(), tilt.cos());
    while let Some(&seed) = left.first() {
        let like = |normal: DVec3| -> Vec<usize> {
            left.iter().copied().filter(|&face| faces[face].normal.dot(normal) >= cosine).collect()
        };
        let mut members = flattest(&like(mean(&like(faces[seed].normal))), thickness);
        let least = KEPT_AREA * area(&members);
        for halvings in 2..8 {
            let thinner = flattest(&members, thickness / f64::from(1 << halvings));
            if area(&thinner) <= least {
                break;
            }
            members = thinner;
        }
        if members.is_empty() {
            members.push(seed);
        }
        left.retain(|face| members.binary_search(face).is_err());
        let normal = mean(&members);
        patches.push((members, normal));
    }
    patches
}

/// The least and the greatest of `points` along `normal`.
fn heights(points: &[DVec3], normal: DVec3) -> [f64; 2] {
    let each = points.iter().map(|point| point.dot(normal));
    each.fold([f64::MAX, f64::MIN], |[low, high], height| [low.min(height), high.max(height)])
}

/// The corners of the hull of `points` as seen along `normal`, anticlockwise, by Andrew's monotone chain. Past
/// [`MOST_CORNERS`], those that add least go.
fn outline(mut points: Vec<DVec3>, normal: DVec3) -> Vec<DVec3> {
    let (x, y) = normal.any_orthonormal_pair();
    points.sort_by(|a, b| a.dot(x).total_cmp(&b.dot(x)).then(a.dot(y).total_cmp(&b.dot(y))));
    let area = |[a, b, c]: [DVec3; 3]| (b - a).cross(c - b).dot(normal);
    let mut hull = Vec::new();
    for _ in 0..2 {
        let first = hull.len();
        for &point in &points {
            while matches!(hull[first..], [.., a, b] if area([a, b, point]) <= 0.0) {
                hull.pop();
            }
            hull.push(point);
        }
        hull.pop();
        points.reverse();
    }
    while hull.len() > MOST_CORNERS {
        let added = |at: usize| area([hull.len() - 1, 0, 1].map(|step| hull[(at + step) % hull.len()]));
        hull.remove((0..hull.len()).min_by(|&a, &b| added(a).total_cmp(&added(b))).unwrap_or_default());
    }
    hull
}

/// A corner, and the ways to two more that make a large triangle.
fn widest_span(corners: &[DVec3]) -> [Vec4; 3] {
    let most = |size: &dyn Fn(DVec3) -> f64| {
        corners.iter().copied().max_by(|&a, &b| size(a).total_cmp(&size(b))).unwrap_or_default()
    };
    let a = most(&|corner| corner.distance(corners[0]));
    let along = most(&|corner| corner.distance(a)) - a;
    let across = (most(&|corner| (corner - a).cross(along).length()) - a).reject_from(along);
    [a.extend(1.0), along.extend(0.0), across.extend(0.0)].map(|each| each.as_vec4())
}
