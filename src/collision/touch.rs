//! The exact answer for a pair, from its solution, and the check of it against the geometry.

use glam::Vec3A;

use super::{
    Proximity,
    pair::{FAR, Pair, Point, Wrench, direction},
    query::Kind,
};
use crate::Status;

/// Closest points nearer than this many sizes touch.
pub(super) const TOUCHING: f32 = 1e-5;
/// A solved separation is confirmed to within this many sizes, ...
pub(super) const CONFIRMED: f32 = 8e-4;
/// ... and this share of the pair's largest length.
pub(super) const ROUNDING: f32 = 4e-6;
/// Under this scale factor, or this many sizes apart, the two centres are one point.
pub(super) const LEAST_SCALE: f32 = 1e-12;
/// Half-spaces face each other if their normals are opposite to within this angle.
pub(super) const FACING: f32 = 1e-6;

/// An exact answer, in the pair's frame and units.
#[derive(Clone, Copy, Debug, Default)]
struct Touch {
    overlap: bool,
    separation: f32,
    points: [Vec3A; 2],
    /// The points of the cores that go with them.
    cores: [Vec3A; 2],
    /// The separation's gradient for the other shape.
    gradient: Wrench,
    /// How far off the separation could be, going by the slab between the shapes.
    doubt: f32,
}

impl Pair<'_> {
    /// The exact answer, from the problem's solution.
    pub fn finish(&self, point: Point<'_>, status: Status) -> Proximity {
        let (touch, status) = if self.anchor.shape.is_half_space() {
            let touch = self.half_spaces();
            match (self.kind, touch.overlap) {
                (Kind::ScaleFactor, false) => return Proximity::failed(Status::Infeasible),
                (Kind::SignedDistance, true) if touch.gradient.force == Vec3A::ZERO => {
                    return Proximity { overlap: true, ..Proximity::failed(Status::Unbounded) };
                }
                _ => (touch, Status::Solved),
            }
        } else if status.has_point() {
            let touch = match self.kind {
                Kind::ScaleFactor => self.scale_factor(point),
                _ => self.closest_points(point),
            };
            (
                touch,
                if status == Status::Solved && !self.confirms(&touch) { Status::Inaccurate } else { status },
            )
        } else {
            // Two solids always have an answer, so a certificate that they have none is rounding.
            return Proximity::failed(Status::NumericalError);
        };
        let mut found = Proximity::failed(status);
        found.points = self.in_order(touch.points.map(|point| self.place(point)));
        (found.overlap, found.separation) = (touch.overlap, touch.separation * self.unit());
        found.relaxed_separation = found.separation;
        self.set_gradients(&mut found, touch.gradient);
        found
    }

    /// Sets the normal and both gradients from the other shape's. Moving both together changes nothing.
    pub fn set_gradients(&self, found: &mut Proximity, other: Wrench) {
        found.normal = self.orient(direction(other.force * self.span()));
        found.gradients = self.pose_gradients(self.balance(other, Wrench::default()), self.unit());
    }

    /// The shapes are apart only where a slab between them proves it. The depth of an overlap is between that slab's
    /// and the search's bound.
    fn closest_points(&self, point @ Point { x, z, .. }: Point<'_>) -> Touch {
        let (distance, normal, points) = (self.separation(point), self.normal_at(x), self.witnesses(point));
        let (mut slab, is_signed) = (self.slab_width(normal), self.kind == Kind::SignedDistance);
        if distance - slab > CONFIRMED && (is_signed || distance > TOUCHING) {
            // A wide face magnifies the least tilt of `d`. The multipliers give its own normal.
            slab = slab.max(self.slab_width(direction(self.push(z))));
        }
        let overlap = distance <= TOUCHING || (!is_signed && slab <= 0.0 && distance <= CONFIRMED);
        let (separation, force) = if overlap && !is_signed { (0.0, Vec3A::ZERO) } else { (distance, normal) };
        let searched = self.parting.estimate.separation + self.parting.estimate.doubt;
        let most = if self.parting.length > 0.0 { separation.max(searched) } else { separation };
        let doubt = most - if is_signed { slab.min(separation) } else { slab.max(0.0) };
        let gradient = Wrench { force, torque: (points[1] - self.other.shift).cross(force) };
        let cores = [self.anchor.core(x), self.other.core(x)];
        Touch { overlap, separation, points, cores, gradient, doubt }
    }

    fn scale_factor(&self, point @ Point { x, z, .. }: Point<'_>) -> Touch {
        let (scale, shift) = (x[3], self.other.shift);
        if self.plane_normal().is_some_and(|normal| normal.dot(shift) <= LEAST_SCALE) {
            return Touch { overlap: true, ..Touch::default() };
        }
        if scale.min(shift.length()) <= LEAST_SCALE {
            return Touch {
                overlap: true,
                points: [Vec3A::ZERO, shift],
                doubt: shift.length(),
                ..Touch::default()
            };
        }
        let force = self.push(z);
        let normal = force.normalize_or_zero();
        Touch {
            overlap: scale <= 1.0,
            separation: scale,
            points: self.witnesses(point),
            cores: [self.anchor.core(x) / scale, self.other.core(x) / scale],
            gradient: Wrench { force, torque: (Vec3A::from_slice(x) - shift).cross(force) },
            doubt: self.reach(normal) - normal.dot(shift) / scale,
        }
    }

    /// Two half-spaces overlap, unless they face each other across a gap. Only if they face each other has that a depth.
    fn half_spaces(&self) -> Touch {
        let (own, into) =
            (Vec3A::from_vec4(self.anchor.shape.faces[0]), self.plane_normal().unwrap_or_default());
        let (gap, inward) = (into.dot(self.other.shift), into - own);
        if (gap > TOUCHING || self.kind == Kind::SignedDistance) && inward.length() <= FACING {
            let gradient = Wrench { force: into, torque: Vec3A::ZERO };
            return Touch {
                overlap: gap <= TOUCHING,
                separation: gap,
                points: [Vec3A::ZERO, into * gap],
                gradient,
                ..Touch::default()
            };
        }
        // `inward` leads deeper into both.
        let point = inward * (2.0 * gap.max(0.0) / inward.length_squared().max(FACING * FACING));
        Touch { overlap: true, points: [point; 2], ..Touch::default() }
    }

    /// How far the two shapes reach towards each other along `normal`, from their centres.
    fn reach(&self, normal: Vec3A) -> f32 {
        (self.anchor.shape.support(normal) + self.other.shape.support(self.other.local(-normal))) / self.size
    }

    /// The width of the slab between the two shapes along `normal`. A normal of zero proves nothing.
    pub fn slab_width(&self, normal: Vec3A) -> f32 {
        if normal == Vec3A::ZERO { -FAR } else { normal.dot(self.other.shift) - self.reach(normal) }
    }

    /// Checks an answer against the geometry, since the solver's own test allows slivers more error.
    /// Points inside their shapes bound the separation from above, and the slab from below.
    fn confirms(&self, touch: &Touch) -> bool {
        let (Touch { points, cores, .. }, size) = (touch, self.size);
        let other = self.other.local(points[1] - self.other.shift);
        let own = self.anchor.shape.excess(points[0] * size, cores[0] * size);
        let outside = own.max(self.other.shape.excess(other * size, cores[1] * size)) / size;
        let rounding = ROUNDING * self.length();
        touch.doubt.abs() <= CONFIRMED + rounding && outside <= CONFIRMED / 4.0 + rounding
    }
}
