//! A corner of the region where two polygons lie over each other, as a contact.
//!
//! It is of one of three kinds: a corner of the anchor's polygon over the other's, one of the other's over the anchor's,
//! or a crossing of two edges. Each is a spot of both polygons, with two coordinates left free, and a gap between them
//! along the normal: three unknowns, and three equations.

use glam::{Vec3A, Vec4};

use super::{facet::MOST_CORNERS, polygon::Polygon, region::Corner};

/// Edges that cross at a smaller angle are parallel, and a polygon is seen edge on.
pub(super) const GRAZING: f32 = 1e-2;

/// A spot of the anchor's polygon, and one of the other's.
type Spots = [Vec4; 2];

#[derive(Clone, Copy, Debug)]
pub(super) struct Clip {
    /// The anchor's point, and how far along the normal the other's is.
    pub point: Vec3A,
    pub gap: f32,
    spots: Spots,
    /// How the anchor's point moves with each free coordinate.
    slides: [Vec3A; 2],
    /// The rows of the equations' inverse: for the two coordinates, and for the gap.
    inverse: [Vec3A; 3],
}

impl Clip {
    /// `None` where the equations graze.
    pub fn new(polygons: &[Polygon<'_>; 2], corner: &Corner) -> Option<Self> {
        let ([start, first, second], normal) = (recipe(polygons, corner), polygons[0].toward);
        let between = |[own, other]: Spots| polygons[1].at(other) - polygons[0].at(own);
        let (u, v) = (-between(first), -between(second));
        let volume = u.cross(v).dot(normal);
        if volume.abs() <= GRAZING * u.length() * v.length() {
            return None;
        }
        let inverse = [v.cross(normal), normal.cross(u), u.cross(v)].map(|row| row / volume);
        let [s, t, gap] = inverse.map(|row| row.dot(between(start)));
        let spots = [0, 1].map(|side| start[side] + first[side] * s + second[side] * t);
        let slides = [first, second].map(|[own, _]| polygons[0].at(own));
        Some(Self { point: polygons[0].at(spots[0]), gap, spots, slides, inverse })
    }

    /// Adds the gradients for both polygons' frames, from those for `point` and `gap`. Returns the normal's.
    pub fn pull_back(&self, grad_point: Vec3A, grad_gap: f32, gradients: &mut [[Vec3A; 4]; 2]) -> Vec3A {
        let [s, t] = self.slides.map(|slide| slide.dot(grad_point));
        let grad_between = self.inverse[0] * s + self.inverse[1] * t + self.inverse[2] * grad_gap;
        for (side, gradient) in [grad_point - grad_between, grad_between].into_iter().enumerate() {
            for (sum, coordinate) in gradients[side].iter_mut().zip(self.spots[side].to_array()) {
                *sum += gradient * coordinate;
            }
        }
        grad_between * -self.gap
    }
}

/// A corner's spots at the start, and their change with each free coordinate.
fn recipe(polygons: &[Polygon<'_>; 2], corner: &Corner) -> [Spots; 3] {
    let sides = corner.lines.map(|line| line / MOST_CORNERS);
    let edge = |line: usize| polygons[line / MOST_CORNERS].edge(line % MOST_CORNERS);
    if sides[0] != sides[1] {
        let [own, other] = [sides[0], sides[1]].map(|place| edge(corner.lines[place]));
        return [[own.start, other.start], [own.along, Vec4::ZERO], [Vec4::ZERO, other.along]];
    }
    let (edge, [start, first, second]) = (edge(corner.lines[1]), polygons[1 - sides[0]].plane());
    if sides[0] == 0 {
        return [[edge.start, start], [Vec4::ZERO, first], [Vec4::ZERO, second]];
    }
    // It is at the edge's start, unless an edge before that cut too little to count.
    let (other, offset) = (&polygons[1], corner.point - polygons[1].at(edge.start));
    let along = other.at(edge.along).reject_from_normalized(other.toward);
    let share = along.dot(offset) / along.length_squared().max(f32::MIN_POSITIVE);
    [[start, edge.start + edge.along * share], [first, Vec4::ZERO], [second, Vec4::ZERO]]
}
