//! The planes of a point cloud's convex hull.
//!
//! `quickhull` decides which points make a triangle. It works in `f32` with fixed tolerances, so it
//! is given the cloud stretched to the same width in every direction, and slightly shaken, as it can
//! go wrong on coplanar points. The planes are worked out here, in `f64`, from the original points,
//! and each is checked against the whole cloud.

use std::{
    collections::HashMap,
    hash::{BuildHasher, BuildHasherDefault, DefaultHasher},
};

use glam::{DMat3, DVec3, Vec3};
use quickhull::ConvexTriangleMesh;

use super::solid::{MAX_FACES, Plane};
use crate::Error;

/// How far points are shaken at each attempt, in the cloud's widths. On lattices of points, about one
/// attempt in thirty fails.
const SHAKES: [f64; 12] = [1e-5, 1e-5, 1e-5, 1e-5, 2e-5, 2e-5, 2e-5, 2e-5, 4e-5, 4e-5, 4e-5, 4e-5];
/// No detail of the hull larger than this many widths is lost.
const DETAIL: f64 = 1e-4;

type Triangle = [DVec3; 3];

/// Planes that enclose every point, one for each set of coplanar triangles.
pub(super) fn hull_planes(points: &[Vec3]) -> Result<Vec<Plane>, Error> {
    if !points.iter().all(|point| point.is_finite()) {
        return Err(Error::invalid("points", "a value is not finite"));
    }
    let cloud = Cloud::new(points)
        .ok_or_else(|| Error::invalid("points", "the hull is empty or flat: the points lie in one plane"))?;
    let attempt = |(attempt, shake)| cloud.merge(cloud.triangulate(attempt, shake)?);
    let planes = SHAKES.into_iter().enumerate().find_map(attempt);
    let planes = planes.ok_or_else(|| Error::invalid("points", "no hull that holds them was found"))?;
    Error::at_most("faces of a polytope", planes.len(), MAX_FACES)?;
    Ok(planes)
}

#[derive(Debug)]
struct Cloud {
    /// Without repeats.
    points: Vec<DVec3>,
    /// Orthogonal axes, each about as long as the cloud is wide along it, and their inverse.
    axes: DMat3,
    stretch: DMat3,
    /// The spacing of `f32` at the farthest point.
    rounding: f64,
}

impl Cloud {
    /// `None` where the points span no volume.
    fn new(points: &[Vec3]) -> Option<Self> {
        let mut points: Vec<DVec3> = points.iter().map(|point| point.as_dvec3() + 0.0).collect();
        points.sort_by_key(|point| point.to_array().map(f64::to_bits));
        points.dedup();
        let rounding = f64::from(f32::EPSILON) * points.iter().map(|p| p.length()).fold(0.0, f64::max);
        let mut rest: Vec<DVec3> = points.iter().map(|&point| point - points[0]).collect();
        let mut axes = [DVec3::ZERO; 3];
        for axis in &mut axes {
            *axis = *rest.iter().max_by(|a, b| a.length_squared().total_cmp(&b.length_squared()))?;
            if axis.length() <= 8.0 * rounding {
                return None;
            }
            rest.iter_mut().for_each(|point| *point = point.reject_from(*axis));
        }
        let axes = DMat3::from_cols(axes[0], axes[1], axes[2]);
        Some(Self { points, axes, stretch: axes.inverse(), rounding })
    }

    /// The hull's triangles, anticlockwise from outside and largest first.
    fn triangulate(&self, attempt: usize, shake: f64) -> Option<Vec<Triangle>> {
        let origin = self.points[0];
        let shaken = |(index, &point): (usize, &DVec3)| {
            let offset = scatter(index + attempt * self.points.len()) * shake;
            (self.stretch * (point - origin) + offset).as_vec3().to_array()
        };
        let cloud: Vec<[f32; 3]> = self.points.iter().enumerate().map(shaken).collect();
        let originals: HashMap<_, _> =
            cloud.iter().map(|point| point.map(f32::to_bits)).zip(&self.points).collect();
        let cloud: Vec<_> = cloud.into_iter().map(Into::into).collect();
        let mesh = ConvexTriangleMesh::try_from_points(&cloud, None).ok()?;
        let corner = |index: u32| {
            Some(**originals.get(&mesh.vertices().get(index as usize)?.to_array().map(f32::to_bits))?)
        };
        let triangles = mesh.indices().iter().map(|&[a, b, c]| Some([corner(a)?, corner(b)?, corner(c)?]));
        let mut triangles: Vec<Triangle> = triangles.collect::<Option<_>>()?;

        // The stretch may have been a reflection.
        if triangles.iter().map(|triangle| (triangle[0] - origin).dot(area(triangle))).sum::<f64>() < 0.0 {
            triangles.iter_mut().for_each(|triangle| triangle.reverse());
        }
        triangles.sort_by(|a, b| area(b).length_squared().total_cmp(&area(a).length_squared()));
        Some(triangles)
    }

    /// A plane for each set of coplanar triangles, up to one past the limit. `None` where a triangle
    /// cuts through the cloud.
    fn merge(&self, triangles: Vec<Triangle>) -> Option<Vec<Plane>> {
        // Faces are also compared once stretched: a small step on a thin shape can move its rim far.
        let stretched = |normal: DVec3| (self.axes.transpose() * normal).normalize_and_length();
        let noise = 8.0 * self.rounding;
        let mut planes: Vec<Plane> = Vec::new();
        for triangle in &triangles {
            // Three points on one edge, but for rounding, span no face.
            let stretched_height = height(&triangle.map(|corner| self.stretch * corner));
            let is_line = height(triangle) <= noise && stretched_height <= DETAIL;
            let Some(normal) = area(triangle).try_normalize().filter(|_| !is_line) else { continue };
            let (across, width) = stretched(normal);
            let holds = |plane: &Plane| {
                triangle.iter().all(|&corner| plane.depth(corner) <= noise.min(DETAIL * width))
                    && stretched(plane.normal).0.dot(across) > 0.99
            };
            if planes.iter().any(holds) {
                continue;
            }
            let offset = self.points.iter().map(|point| point.dot(normal)).fold(f64::MIN, f64::max);
            let plane = Plane { normal, offset };
            // The narrower the triangle, the more that a small error tilts it.
            if plane.depth(triangle[0]) / width * stretched_height > DETAIL {
                return None;
            }
            planes.push(plane);
            if planes.len() > MAX_FACES {
                break;
            }
        }
        (planes.len() >= 4).then_some(planes)
    }
}

/// A point of the cube from -1 to 1 that looks random, from the hash of `index`.
fn scatter(index: usize) -> DVec3 {
    let bits = BuildHasherDefault::<DefaultHasher>::new().hash_one(index as u64);
    DVec3::from([0, 16, 32].map(|shift| f64::from((bits >> shift) as i16) / 32768.0))
}

/// Along the normal, and twice as long as the triangle's area.
fn area(&[a, b, c]: &Triangle) -> DVec3 {
    (b - a).cross(c - a)
}

/// The triangle's least height.
fn height(triangle @ &[a, b, c]: &Triangle) -> f64 {
    area(triangle).length() / a.distance(b).max(b.distance(c)).max(c.distance(a))
}
