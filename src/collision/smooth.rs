//! The smoothed normal and gradients of a proximity.

use glam::Vec3A;

use super::{
    Proximity,
    pair::{Pair, Wrench, direction},
    query::Kind,
};
use crate::{Status, range::within};

/// An unsolved gradient this many times its likely size has diverged, and the exact one is kept.
pub(super) const RUNAWAY: f32 = 4.0;

/// The relaxed point of one problem, and the gradients of a loss for its `q` and `h`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Derivative<'a> {
    pub x: &'a [f32],
    pub z: &'a [f32],
    pub grad_q: &'a [f32],
    pub grad_h: &'a [f32],
    pub status: Status,
}

impl Kind {
    /// Adds `weight` times the separation's gradient with respect to `x`.
    pub fn seed_separation(self, x: &[f32], weight: f32, grad_x: &mut [f32]) {
        match self {
            Self::ClosestPoints => add_to(&mut grad_x[3..], direction(Vec3A::from_slice(&x[3..])) * weight),
            Self::ScaleFactor => grad_x[3] += weight,
        }
    }
}

impl Pair<'_> {
    /// Replaces the normal and the gradients by those of the relaxed problem.
    pub fn smoothen(&self, found: &mut Proximity, derivative: &Derivative<'_>) {
        let gradient = self.through_other_rows(derivative);
        found.gradient_status = derivative.status.max(found.status);
        if derivative.status == Status::Solved || self.is_plausible(found, gradient) {
            found.relaxed_separation = self.kind.separation(derivative.x) * self.unit();
            self.set_gradients(found, gradient);
        }
    }

    /// The chain rule through the other shape's rows, with `grad_G = z grad_q' - grad_h x'`.
    pub fn through_other_rows(&self, &Derivative { x, z, grad_q, grad_h, .. }: &Derivative<'_>) -> Wrench {
        let force = -self.push(grad_h);
        let arm = self.kind.held(x)[1] - self.other.shift;
        Wrench { force, torque: arm.cross(force) - self.push(z).cross(self.kind.held(grad_q)[1]) }
    }

    /// Whether a smoothed gradient is of a size that the geometry allows. It goes by the `exact` answer
    /// alone, since the relaxed point may have diverged with the gradient.
    fn is_plausible(&self, exact: &Proximity, Wrench { force, torque }: Wrench) -> bool {
        // How fast the separation changes with a shift, and how far the other shape is scaled.
        let (slope, scale) = match self.kind {
            Kind::ClosestPoints => (1.0, 1.0),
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
