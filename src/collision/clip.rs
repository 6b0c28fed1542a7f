//! Where two polygons lie over each other, seen along a normal.
//!
//! That region's corners are of three kinds: a corner of the anchor's polygon over the other's, one of the
//! other's over the anchor's, and a crossing of two edges. Each is a point of both polygons, with two
//! coordinates left free, and a gap between them along the normal: three unknowns, and three equations.

use glam::{Vec3A, Vec4};

use super::polygon::Polygon;

/// The four corners of each polygon, and then the sixteen crossings.
pub(super) const CANDIDATES: usize = 24;
/// Edges that cross at a smaller angle are parallel, and a polygon is seen edge on.
pub(super) const GRAZING: f32 = 1e-2;
/// A corner this many sizes outside a polygon is on its edge.
pub(super) const ON_EDGE: f32 = 1e-3;

/// A weight for each point of the anchor's polygon, and of the other's.
type Weights = [Vec4; 2];

/// One corner of the region.
#[derive(Clone, Copy, Debug)]
pub(super) struct Clip {
    /// The anchor's point, and how far along the normal the other's is.
    pub point: Vec3A,
    pub gap: f32,
    weights: Weights,
    /// How the anchor's point moves with each free coordinate.
    slides: [Vec3A; 2],
    /// The rows of the equations' inverse: for the two coordinates, and for the gap.
    inverse: [Vec3A; 3],
}

impl Clip {
    /// `None` unless this candidate is a corner of the region.
    pub fn new(polygons: &[Polygon<'_>; 2], normal: Vec3A, candidate: usize) -> Option<Self> {
        let [start, first, second] = recipe(polygons.each_ref().map(Polygon::count), candidate)?;
        let between = |[own, other]: Weights| polygons[1].at(other) - polygons[0].at(own);
        let (u, v) = (-between(first), -between(second));
        let volume = u.cross(v).dot(normal);
        if volume.abs() <= GRAZING * u.length() * v.length() {
            return None;
        }
        let inverse = [v.cross(normal), normal.cross(u), u.cross(v)].map(|row| row / volume);
        let [s, t, gap] = inverse.map(|row| row.dot(between(start)));
        let weights = [0, 1].map(|side| start[side] + first[side] * s + second[side] * t);
        let point = polygons[0].at(weights[0]);

        let on_line = |along: f32| (0.0..=1.0).contains(&along);
        let under = &polygons[usize::from(candidate < 4)];
        let inside = match under.count() {
            _ if candidate >= 8 => on_line(s) && on_line(t),
            2 => {
                (s - s.clamp(0.0, 1.0)).abs() * u.length() <= ON_EDGE
                    && t.abs() * v.length() <= under.line_width(s.clamp(0.0, 1.0)) + ON_EDGE
            }
            count => (0..count).all(|corner| {
                let [from, to] = [corner, (corner + 1) % count].map(|corner| under.points[corner]);
                let inward = normal.cross(to - from) * volume.signum();
                inward.dot(point - from) >= -ON_EDGE * inward.length()
            }),
        };
        let slides = [first, second].map(|[own, _]| polygons[0].at(own));
        inside.then_some(Self { point, gap, weights, slides, inverse })
    }

    /// Adds the gradients for both polygons' points, from those for `point` and `gap`. Returns the normal's.
    pub fn pull_back(&self, grad_point: Vec3A, grad_gap: f32, gradients: &mut [[Vec3A; 4]; 2]) -> Vec3A {
        let [s, t] = self.slides.map(|slide| slide.dot(grad_point));
        let grad_between = self.inverse[0] * s + self.inverse[1] * t + self.inverse[2] * grad_gap;
        for (side, gradient) in [grad_point - grad_between, grad_between].into_iter().enumerate() {
            for (sum, weight) in gradients[side].iter_mut().zip(self.weights[side].to_array()) {
                *sum += gradient * weight;
            }
        }
        grad_between * -self.gap
    }
}

/// A candidate's weights at the start, and their change with each free coordinate. `None` where polygons with
/// these `counts` of corners have no such candidate.
fn recipe(counts: [usize; 2], candidate: usize) -> Option<[Weights; 3]> {
    let edge = |from: usize, to: usize| Vec4::AXES[to] - Vec4::AXES[from];
    if candidate < 8 {
        let (side, corner) = (candidate / 4, candidate % 4);
        let on = |own: Vec4, under: Vec4| if side == 0 { [own, under] } else { [under, own] };
        let [first, second] = [1, counts[1 - side].max(3) - 1].map(|to| on(Vec4::ZERO, edge(0, to)));
        return (corner < counts[side] && counts[1 - side] != 1)
            .then(|| [on(Vec4::AXES[corner], Vec4::X), first, second]);
    }
    let (own, other) = (candidate / 4 - 2, candidate % 4);
    let edges = counts.map(|count| if count > 2 { count } else { count / 2 });
    (own < edges[0] && other < edges[1]).then(|| {
        let (first, second) = (edge(own, (own + 1) % counts[0]), edge(other, (other + 1) % counts[1]));
        [[Vec4::AXES[own], Vec4::AXES[other]], [first, Vec4::ZERO], [Vec4::ZERO, second]]
    })
}
