//! The smoothed normal and gradients of a proximity.

use glam::Vec3A;

use super::{
    Proximity,
    pair::{DIRECTIONLESS, Pair, Point, Wrench, direction},
    query::Kind,
};
use crate::{Status, range::within};

/// An unsolved gradient this many times its likely size has diverged, and the exact one is kept.
pub(super) const RUNAWAY: f32 = 4.0;

/// The relaxed point of one problem, and the gradients of a loss for its `q` and `h`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Derivative<'a> {
    pub point: Point<'a>,
    /// `x` at the solution.
    pub exact: &'a [f32],
    pub grad_q: &'a [f32],
    pub grad_h: &'a [f32],
    pub status: Status,
}

impl Pair<'_> {
    /// Adds `weight` times the separation's gradient with respect to `x`.
    pub fn seed_separation(&self, point: Point<'_>, weight: f32, grad_x: &mut [f32]) {
        if self.kind == Kind::ScaleFactor {
            return grad_x[3] += weight;
        }
        let d = Vec3A::from_slice(&point.x[3..]);
        let (normal, shift) = (direction(d), self.parting.shift());
        let turning = normal * self.both_insets(point) - shift.reject_from_normalized(normal);
        add_to(&mut grad_x[3..], (normal + turning / d.length().max(DIRECTIONLESS)) * weight);
    }

    /// Replaces the normal and the gradients by those of the relaxed problem.
    pub fn smoothen(&self, found: &mut Proximity, derivative: &Derivative<'_>) {
        let mut gradient = self.through_other_rows(derivative);
        if self.parting.length > 0.0 {
            let grad_parting = gradient.force - self.normal_at(derivative.point.x);
            gradient.add(self.through_parting(derivative.exact, grad_parting).sides[1].wrench);
        }
        found.gradient_status = derivative.status.max(found.status);
        if derivative.status == Status::Solved || self.is_plausible(found, gradient) {
            found.relaxed_separation = self.separation(derivative.point) * self.unit();
            self.set_gradients(found, gradient);
        }
    }

    /// The chain rule through the other shape's rows, with `grad_G = z grad_q' - grad_h x'`.
    pub fn through_other_rows(&self, &Derivative { point, grad_q, grad_h, .. }: &Derivative<'_>) -> Wrench {
        let force = -self.push(grad_h);
        let arm = self.held(point.x)[1] - self.other.shift;
        Wrench { force, torque: arm.cross(force) - self.push(point.z).cross(self.kind.held(grad_q)[1]) }
    }

    /// Whether a smoothed gradient is of a size that the geometry allows. It goes by the `exact` answer
    /// alone, since the relaxed point may have diverged with the gradient.
    fn is_plausible(&self, exact: &Proximity, Wrench { force, torque }: Wrench) -> bool {
        // How fast the separation changes with a shift, and how far the other shape is scaled.
        let (slope, scale) = match self.kind {
            Kind::SignedDistance | Kind::ClosestPoints => (1.0, 1.0),
            Kind::ScaleFactor => {
                ((exact.gradients[0].position.length() * self.size).max(1.0), exact.separation.max(1.0))
            }
        };
        // The solver gives zeros for a gradient that overflowed.
        force != Vec3A::ZERO
            && within(force, RUNAWAY * slope)
            && within(torque, RUNAWAY * slope * scale * self.ratio)
    }
}

/// Adds `vector` to the first three of `values`.
pub(super) fn add_to(values: &mut [f32], vector: Vec3A) {
    (Vec3A::from_slice(values) + vector).write_to_slice(values);
}
