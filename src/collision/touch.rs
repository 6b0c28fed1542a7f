//! The exact answer for a pair, from its solution, and the check of it against the geometry.

use glam::Vec3A;

use super::{
    Proximity,
    pair::{Pair, Wrench, direction},
    query::Kind,
};
use crate::Status;

/// Closest points nearer than this many sizes touch.
pub(super) const TOUCHING: f32 = 1e-5;
/// A solved separation is confirmed to within this many sizes, ...
pub(super) const CONFIRMED: f32 = 8e-4;
/// ... and this share of the pair's largest length, which is where rounding comes from.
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
    /// How much nearer the shapes could be, going by the slab between them.
    doubt: f32,
}

impl Pair<'_> {
    /// The exact answer, from the problem's solution.
    pub fn finish(&self, x: &[f32], z: &[f32], status: Status) -> Proximity {
        let (touch, status) = if self.anchor.shape.is_half_space() {
            let touch = self.half_spaces();
            if self.kind == Kind::ScaleFactor && !touch.overlap {
                return Proximity::failed(Status::Infeasible);
            }
            (touch, Status::Solved)
        } else if status.has_point() {
            let touch = match self.kind {
                Kind::ClosestPoints => self.closest_points(x, z),
                Kind::ScaleFactor => self.scale_factor(x, z),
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

    /// The shapes are apart only where a slab between them proves it.
    fn closest_points(&self, x: &[f32], z: &[f32]) -> Touch {
        let (d, points) = (Vec3A::from_slice(&x[3..]), self.witnesses(x));
        let (distance, normal) = (d.length(), self.plane_normal().unwrap_or_else(|| direction(d)));
        let mut slab = self.slab_width(normal);
        if distance - slab > CONFIRMED && distance > TOUCHING {
            // A wide face magnifies the least tilt of `d`. The multipliers give its own normal.
            slab = slab.max(self.slab_width(direction(self.push(z))));
        }
        let overlap = distance <= TOUCHING || (slab <= 0.0 && distance <= CONFIRMED);
        let (separation, force) = if overlap { (0.0, Vec3A::ZERO) } else { (distance, normal) };
        let gradient = Wrench { force, torque: (points[1] - self.other.shift).cross(force) };
        let cores = [self.anchor.core(x), self.other.core(x)];
        Touch { overlap, separation, points, cores, gradient, doubt: separation - slab.max(0.0) }
    }

    fn scale_factor(&self, x: &[f32], z: &[f32]) -> Touch {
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
            points: self.witnesses(x),
            cores: [self.anchor.core(x) / scale, self.other.core(x) / scale],
            gradient: Wrench { force, torque: (Vec3A::from_slice(x) - shift).cross(force) },
            doubt: self.reach(normal) - normal.dot(shift) / scale,
        }
    }

    /// Two half-spaces overlap, unless they face each other across a gap.
    fn half_spaces(&self) -> Touch {
        let (own, into) =
            (Vec3A::from_vec4(self.anchor.shape.faces[0]), self.plane_normal().unwrap_or_default());
        let (gap, inward) = (into.dot(self.other.shift).max(0.0), into - own);
        if gap > TOUCHING && inward.length() <= FACING {
            let gradient = Wrench { force: into, torque: Vec3A::ZERO };
            return Touch {
                separation: gap,
                points: [Vec3A::ZERO, into * gap],
                gradient,
                ..Touch::default()
            };
        }
        // `inward` leads deeper into both.
        let point = inward * (2.0 * gap / inward.length_squared().max(FACING * FACING));
        Touch { overlap: true, points: [point; 2], ..Touch::default() }
    }

    /// How far the two shapes reach towards each other along `normal`, from their centres.
    fn reach(&self, normal: Vec3A) -> f32 {
        (self.anchor.shape.support(normal) + self.other.shape.support(self.other.local(-normal))) / self.size
    }

    /// The width of the slab between the two shapes along `normal`.
    fn slab_width(&self, normal: Vec3A) -> f32 {
        normal.dot(self.other.shift) - self.reach(normal)
    }

    /// Checks an answer against the geometry, since the solver's own test allows slivers more error.
    /// Points inside their shapes bound the separation from above, and the slab from below.
    fn confirms(&self, touch: &Touch) -> bool {
        let (Touch { points, cores, .. }, size) = (touch, self.size);
        let other = self.other.local(points[1] - self.other.shift);
        let own = self.anchor.shape.excess(points[0] * size, cores[0] * size);
        let outside = own.max(self.other.shape.excess(other * size, cores[1] * size)) / size;
        let rounding = ROUNDING * self.other.shift.length().max(self.ratio);
        touch.doubt.abs() <= CONFIRMED + rounding && outside <= CONFIRMED / 4.0 + rounding
    }
}
