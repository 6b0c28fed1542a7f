//! Where two polygons lie over each other, seen along a normal, and the four of its corners that hold a body best.

use glam::Vec3A;

use super::{
    facet::{Figure, MOST_CORNERS},
    polygon::Polygon,
};

/// A corner this many sizes outside a polygon is on its edge.
pub(super) const ON_EDGE: f32 = 1e-3;
/// Contacts are at least this many sizes apart.
pub(super) const SPACING: f32 = 5e-3;
/// A corner is among the deepest if it is within this share of the spread of their gaps.
pub(super) const DEEPEST_SHARE: f32 = 0.02;
/// Of two losses that differ by less than this share, the earlier counts as less.
pub(super) const LIKE_LOSSES: f32 = 0.02;

/// An edge of the anchor's polygon, or from [`MOST_CORNERS`] up, of the other's.
pub(super) type Line = usize;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Corner {
    /// On the anchor's polygon.
    pub point: Vec3A,
    /// The lines that meet in it, and the one that leads on to the next corner.
    pub lines: [Line; 2],
    onward: Line,
}

/// A convex polygon, anticlockwise about the normal.
#[derive(Debug)]
pub(super) struct Region {
    normal: Vec3A,
    pub corners: Vec<Corner>,
}

impl Region {
    /// Cuts the anchor's polygon by each edge of the other's, after Sutherland and Hodgman.
    pub fn new([own, other]: &[Polygon<'_>; 2]) -> Self {
        let corner = |index: usize| {
            let lines = [(index + own.count() - 1) % own.count(), index];
            Corner { point: own.at(own.corner(index)), lines, onward: index }
        };
        let (mut corners, mut kept): (Vec<_>, _) = ((0..own.count()).map(corner).collect(), Vec::new());
        for index in 0..other.count() {
            // A line's ends cut first. Only for another line has it a width.
            let index = if other.facet.figure == Figure::Line { [1, 3, 0, 2][index] } else { index };
            let (edge, line) = (other.edge(index), MOST_CORNERS + index);
            let [near, far] = if own.facet.figure == Figure::Line { edge.width } else { [0.0; 2] };
            let (start, along) =
                (other.at(edge.start), other.at(edge.along).reject_from_normalized(other.toward));
            let (outward, square) = (
                along.cross(other.toward).normalize_or_zero(),
                along.length_squared().max(f32::MIN_POSITIVE),
            );
            let past = |corner: &Corner| outward.dot(corner.point - start);
            let is_outside = |corner: &Corner| {
                let share = (along.dot(corner.point - start) / square).clamp(0.0, 1.0);
                past(corner) > ON_EDGE + near + (far - near) * share
            };
            if !corners.iter().any(is_outside) {
                continue;
            }
            for (from, to) in corners.iter().zip(corners.iter().cycle().skip(1)) {
                let (leaves, enters) =
                    (is_outside(to) && !is_outside(from), is_outside(from) && !is_outside(to));
                // A corner that is on the edge already stands for the crossing.
                let crosses = (leaves || enters) && past(from).min(past(to)) < 0.0;
                if !is_outside(from) {
                    kept.push(Corner {
                        onward: if leaves && !crosses { line } else { from.onward },
                        ..*from
                    });
                }
                if crosses {
                    let point = from.point.lerp(to.point, past(from) / (past(from) - past(to)));
                    let lines = if leaves { [from.onward, line] } else { [line, from.onward] };
                    kept.push(Corner { point, lines, onward: lines[1] });
                }
            }
            std::mem::swap(&mut corners, &mut kept);
            kept.clear();
        }
        Self { normal: own.toward, corners }
    }

    /// Drops the corners that matter least, until at most four are left and none is too close to the rest. A body stays
    /// up only over the hull of its contacts, so any of the `centres` that is over the region stays over it. The deepest
    /// corners stay too, if their gaps, which grow along `slope`, differ by more than `level`.
    pub fn reduce(&mut self, centres: [Vec3A; 2], slope: Vec3A, level: f32) {
        let count = self.corners.len();
        let is_over = |&centre: &Vec3A| {
            (0..count)
                .all(|at| self.clearance(self.corners[at].point, self.point(at + 1), centre) >= -ON_EDGE)
        };
        let centres = centres.map(|centre| Some(centre).filter(|centre| count > 4 && is_over(centre)));
        let gaps = self.corners.iter().map(|corner| corner.point.dot(slope));
        let [low, high] = gaps.fold([f32::MAX, f32::MIN], |[low, high], gap| [low.min(gap), high.max(gap)]);
        let deep = if high - low > level { low + DEEPEST_SHARE * (high - low) } else { f32::MIN };
        let loss = |region: &Self, at: usize| {
            let [before, point, after] = [region.corners.len() - 1, 0, 1].map(|step| region.point(at + step));
            let (chord, length) = (after - before).normalize_and_length();
            let height = point.distance(before + chord * chord.dot(point - before).clamp(0.0, length));
            if height <= SPACING {
                return height / SPACING - 1.0;
            }
            let clearances = centres.iter().flatten().map(|&centre| region.clearance(before, after, centre));
            let loss = height / clearances.fold(1.0, f32::min).max(ON_EDGE);
            if point.dot(slope) <= deep { loss / (ON_EDGE * ON_EDGE) } else { loss }
        };
        let mut losses: Vec<f32> = (0..count).map(|at| loss(self, at)).collect();
        while losses.len() > 1 {
            let is_less = |next: f32, least: f32| next < least - LIKE_LOSSES * least.abs();
            let least = (0..losses.len())
                .fold(0, |least, at| if is_less(losses[at], losses[least]) { at } else { least });
            if losses.len() <= 4 && losses[least] > 0.0 {
                break;
            }
            self.corners.remove(least);
            losses.remove(least);
            for at in [least + losses.len() - 1, least].map(|at| at % losses.len()) {
                losses[at] = loss(self, at);
            }
        }
    }

    fn point(&self, at: usize) -> Vec3A {
        self.corners[at % self.corners.len()].point
    }

    /// How far `point` is inside the line from one corner to a later one. Two that are too close have no line.
    fn clearance(&self, from: Vec3A, to: Vec3A, point: Vec3A) -> f32 {
        let (inward, length) = self.normal.cross(to - from).normalize_and_length();
        if length > SPACING { inward.dot(point - from) } else { 1.0 }
    }
}
