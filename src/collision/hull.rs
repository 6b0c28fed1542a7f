//! The planes of a point cloud's convex hull.

use glam::{DMat3, DVec3, Vec3};

use super::{
    quickhull,
    solid::{MAX_FACES, Plane},
};
use crate::Error;

/// No detail of the hull larger than this many widths is lost.
const DETAIL: f64 = 1e-4;

pub(super) type Triangle = [DVec3; 3];

pub(super) const TOO_MANY_FACES: &str =
    "faces in a hull (`from_points_within`, or `tolerance` in Python, simplifies one)";

/// Planes that enclose every point, one for each set of coplanar triangles.
pub(super) fn hull_planes(points: &[Vec3]) -> Result<Vec<Plane>, Error> {
    let cloud = Cloud::new(points)?;
    cloud.merge(&cloud.triangles())
}

#[derive(Debug)]
pub(super) struct Cloud {
    /// Without repeats.
    pub points: Vec<DVec3>,
    /// Four of them that are far apart.
    pub tetrahedron: [usize; 4],
    /// Orthogonal axes, each about as long as the cloud is wide along it, and their inverse.
    axes: DMat3,
    stretch: DMat3,
    /// The spacing of `f32` at the farthest point.
    rounding: f64,
}

impl Cloud {
    /// Fails where the points span no volume.
    pub fn new(points: &[Vec3]) -> Result<Self, Error> {
        if !points.iter().all(|point| point.is_finite()) {
            return Err(Error::invalid("points", "a value is not finite"));
        }
        let flat = || Error::invalid("points", "the hull is empty or flat: the points lie in one plane");
        let mut points: Vec<DVec3> = points.iter().map(|point| point.as_dvec3() + 0.0).collect();
        points.sort_by_key(|point| point.to_array().map(f64::to_bits));
        points.dedup();
        let rounding = f64::from(f32::EPSILON) * points.iter().map(|p| p.length()).fold(0.0, f64::max);
        let mut rest: Vec<DVec3> = points.iter().map(|&point| point - points[0]).collect();
        let (mut axes, mut tetrahedron) = ([DVec3::ZERO; 3], [0; 4]);
        for (axis, corner) in axes.iter_mut().zip(&mut tetrahedron) {
            let each = rest.iter().copied().zip(0..);
            (*axis, *corner) =
                each.max_by(|a, b| a.0.length_squared().total_cmp(&b.0.length_squared())).ok_or_else(flat)?;
            if axis.length() <= 8.0 * rounding {
                return Err(flat());
            }
            rest.iter_mut().for_each(|point| *point = point.reject_from(*axis));
        }
        let axes = DMat3::from_cols(axes[0], axes[1], axes[2]);
        Ok(Self { points, tetrahedron, axes, stretch: axes.inverse(), rounding })
    }

    /// The hull's triangles, anticlockwise from outside and largest first.
    pub fn triangles(&self) -> Vec<Triangle> {
        let indices = quickhull::triangles(&self.points, self.tetrahedron).into_iter();
        let mut triangles: Vec<Triangle> =
            indices.map(|corners| corners.map(|index| self.points[index])).collect();
        triangles.sort_by(|a, b| area(b).length_squared().total_cmp(&area(a).length_squared()));
        triangles
    }

    /// A plane for each set of coplanar triangles.
    pub fn merge(&self, triangles: &[Triangle]) -> Result<Vec<Plane>, Error> {
        // Faces are also compared once stretched: a small step on a thin shape can move its rim far.
        let stretched = |normal: DVec3| (self.axes.transpose() * normal).normalize_and_length();
        let noise = 8.0 * self.rounding;
        let mut planes: Vec<Plane> = Vec::new();
        for triangle in triangles {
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
            planes.push(Plane { normal, offset });
            if planes.len() > MAX_FACES {
                return Err(Error::Limit { what: TOO_MANY_FACES, found: triangles.len(), limit: MAX_FACES });
            }
        }
        Ok(planes)
    }
}

/// Along the normal, and twice as long as the triangle's area.
pub(super) fn area(&[a, b, c]: &Triangle) -> DVec3 {
    (b - a).cross(c - a)
}

/// The triangle's least height.
fn height(triangle @ &[a, b, c]: &Triangle) -> f64 {
    area(triangle).length() / a.distance(b).max(b.distance(c)).max(c.distance(a))
}
