//! The direction in which two shapes that are near each other part soonest.
//!
//! The *difference* is the set of every point of the anchor less every point of the other. The signed distance is the
//! origin's from its surface. GJK finds that from outside, and EPA from inside. Both keep a polytope within the
//! difference, so the origin's signed distance from that polytope is an upper bound, however soon they stop.
//!
//! A sphere, a capsule and a rounded polytope are searched without their margins, which only move the answer.

use glam::Vec3A;

use super::{
    pair::{Pair, Side},
    simplex::{Simplex, distance_of, normal_of},
};
use crate::stages::record;

/// The most points of the difference that each of the two methods looks at.
pub(super) const MOST_POINTS: usize = 64;
/// They stop once their bounds agree to this share of the pair's largest length.
pub(super) const RESOLUTION: f32 = 1e-6;

record! {
    /// A direction from the anchor to the other shape, and their separation along it.
    #[derive(Clone, Copy, Debug, Default)]
    pub(super) struct Estimate {
        pub normal: Vec3A,
        pub separation: f32,
        /// How much more the signed distance could be, if EPA has stopped short.
        pub doubt: f32,
    }
}

/// A triangle of EPA's polytope.
#[derive(Clone, Copy, Debug, Default)]
struct Triangle {
    /// Anticlockwise from outside.
    corners: [u8; 3],
    normal: Vec3A,
    /// From the origin. The plane of a sliver is too uncertain to give this.
    distance: f32,
}

impl Pair<'_> {
    /// `None` where the shapes are at least `enough` apart.
    pub fn search(&self, enough: f32) -> Option<Estimate> {
        if let Some(normal) = self.plane_normal() {
            let separation = self.slab_width(normal);
            return (separation < enough).then_some(Estimate { normal, separation, doubt: 0.0 });
        }
        if self.other.shift.length() >= 1.0 + self.ratio + enough {
            return None;
        }
        let margins = (self.anchor.shape.margin() + self.other.shape.margin()) / self.size;
        let found = self.approach(enough + margins, RESOLUTION * self.length())?;
        Some(Estimate { separation: found.separation - margins, ..found })
    }

    /// The point of the difference that is farthest along `normal`.
    fn farthest(&self, normal: Vec3A) -> Vec3A {
        let point = |side: &Side<'_>, along| side.shape.farthest_within_margin(along, self.size);
        let other = self.other.turn * point(&self.other, self.other.local(-normal));
        point(&self.anchor, normal) - other - self.other.shift
    }

    /// GJK.
    fn approach(&self, enough: f32, tolerance: f32) -> Option<Estimate> {
        let normal = self.other.shift.normalize_or(Vec3A::X);
        let mut simplex = Simplex { points: [Vec3A::ZERO; 3], count: 0, normal, distance: f32::MAX };
        for _ in 0..MOST_POINTS {
            let (point, [a, b, c]) = (self.farthest(simplex.normal), simplex.points);
            let slab = -simplex.normal.dot(point);
            if slab >= enough {
                return None;
            }
            if simplex.distance - slab <= tolerance {
                break;
            }
            simplex = match simplex.count {
                0 => Simplex::point(point),
                1 => Simplex::segment(a, point, tolerance),
                2 => Simplex::triangle([a, b, point], normal_of([a, b, point]), tolerance),
                _ => {
                    // Of two that only rounding tells apart, the larger has the better normal.
                    let rank = |side: &Simplex| side.distance - tolerance * side.count as f32;
                    let mut nearest = Simplex { count: 0, distance: f32::MAX, ..simplex };
                    for side in [[a, b, point], [b, c, point], [c, a, point]] {
                        let normal = normal_of(side);
                        if normal.dot(point) < 0.0 {
                            let next = Simplex::triangle(side, normal, tolerance);
                            nearest = if rank(&next) < rank(&nearest) { next } else { nearest };
                        }
                    }
                    if nearest.count == 0 || nearest.distance <= tolerance {
                        return Some(self.expand([a, b, c, point], tolerance));
                    }
                    nearest
                }
            };
        }
        Some(Estimate { normal: simplex.normal, separation: simplex.distance, doubt: 0.0 })
    }

    /// EPA, from a tetrahedron that holds the origin. Its first three points go anticlockwise as seen from the last.
    fn expand(&self, tetrahedron: [Vec3A; 4], tolerance: f32) -> Estimate {
        let mut points = [Vec3A::ZERO; MOST_POINTS];
        points[..4].copy_from_slice(&tetrahedron);
        let mut triangles = Vec::with_capacity(2 * MOST_POINTS);
        let first = [[0, 2, 1], [0, 1, 3], [1, 2, 3], [2, 0, 3]];
        triangles.extend(first.map(|corners| Triangle::new(&points, corners)));
        let (mut best, mut horizon) =
            (Estimate { separation: f32::MIN, ..Estimate::default() }, Vec::with_capacity(MOST_POINTS));
        let mut least_depth = 0.0_f32;
        for next in 4..MOST_POINTS {
            // Floats that are not negative are in the order of their bits, which is quicker to follow.
            let keys = triangles
                .iter()
                .zip(0..)
                .map(|(each, index)| u64::from(each.distance.to_bits()) << 32 | index);
            let Some(nearest) = keys.min().map(|key| triangles[key as u32 as usize]) else { break };
            // Rounding may fold a sliver of the polytope inwards, but what it has held is still within the difference.
            least_depth = least_depth.max(nearest.distance);
            let point = self.farthest(nearest.normal);
            if nearest.height(&points, point) <= tolerance {
                return Estimate { normal: nearest.normal, separation: -least_depth, doubt: 0.0 };
            }
            if -nearest.normal.dot(point) > best.separation {
                (best.normal, best.separation) = (nearest.normal, -nearest.normal.dot(point));
            }
            best.doubt = -least_depth - best.separation;
            if best.doubt <= tolerance {
                break;
            }
            // The triangles that the point sees go. Those of their sides that they do not share make the horizon.
            for index in (0..triangles.len()).rev() {
                if triangles[index].height(&points, point) > tolerance / 2.0 {
                    let [a, b, c] = triangles.swap_remove(index).corners;
                    for (from, to) in [(a, b), (b, c), (c, a)] {
                        match horizon.iter().position(|&side| side == [to, from]) {
                            Some(shared) => drop(horizon.swap_remove(shared)),
                            None => horizon.push([from, to]),
                        }
                    }
                }
            }
            if triangles.len() + horizon.len() > 2 * MOST_POINTS {
                break;
            }
            points[next] = point;
            triangles
                .extend(horizon.drain(..).map(|[from, to]| Triangle::new(&points, [from, to, next as u8])));
        }
        best
    }
}

impl Triangle {
    fn new(points: &[Vec3A], corners: [u8; 3]) -> Self {
        let at = |corner: usize| points[usize::from(corners[corner])];
        let at = [at(0), at(1), at(2)];
        let normal = normal_of(at);
        Self { corners, normal, distance: distance_of(at, normal) }
    }

    /// How far `point` is above it.
    fn height(&self, points: &[Vec3A], point: Vec3A) -> f32 {
        self.normal.dot(point - points[usize::from(self.corners[0])])
    }
}
