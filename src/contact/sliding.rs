//! De Saxcé's correction, which lets a contact close faster by as much as its sliding would part it.
//!
//! That is the friction times the sliding speed, which has a kink at rest, and for a pyramid another across each
//! face. A relaxed step rounds these off over a *width* of `sqrt(kappa / mass)`, the speed within which it feels
//! a contact. The rounded speed is still zero at rest, and tends to the true one.

use glam::{Vec2, Vec3};

use super::{
    Spatial,
    cone::Cone,
    model::{LEAST_SPEED, Model},
    mover::Mover,
};
use crate::Kappa;

/// A larger friction is corrected as if it were this. A pass would remove so little of its error that a body
/// that ought to stop dead would fall through the floor instead.
pub(super) const MOST_CORRECTED: f32 = 2.0;
/// At a relative kappa, the width is this share of the speed at which the bodies would meet if nothing hindered them.
pub(super) const RELATIVE_WIDTH: f32 = 0.01;
/// An edge that is so many widths behind the leading one has no weight.
pub(super) const FAR_BEHIND: f32 = 40.0;

/// A contact's sliding, as the correction sees it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Slide {
    /// The friction that is corrected for.
    pub friction: f32,
    pub speed: f32,
    /// The gradient of `speed` with respect to the relative velocity, and to either body's inverse mass.
    pub slope: Vec3,
    pub mass_slope: f32,
}

impl Model<'_> {
    /// How `cone` slides when its bodies have these velocities.
    pub fn slide(&self, cone: &Cone, kappa: Kappa, velocity_of: impl Fn(&Mover) -> Spatial) -> Slide {
        let slip = cone.parts(cone.relative(|body| velocity_of(&self.movers[body])));
        let inverse_mass: f32 = cone.ends().map(|end| self.movers[end.body].inverse_mass()).sum();
        let width = match kappa {
            Kappa::Absolute(kappa) => (kappa as f32).sqrt() * inverse_mass.sqrt(),
            Kappa::Relative => RELATIVE_WIDTH * cone.relative(|body| self.movers[body].free()).length(),
        };
        let width = width.max(LEAST_SPEED);
        let (speed, slope) =
            if self.sizes.round { round_speed(slip, width) } else { pyramid_speed(slip, width, self.axes) };
        // The speed doubles if the slip and the width both do, which gives its gradient in the width.
        let by_width = if kappa == Kappa::Relative { 0.0 } else { speed - slip.dot(slope) };
        let mass_slope = by_width / (2.0 * inverse_mass);
        Slide { friction: cone.friction.min(MOST_CORRECTED), speed, slope: cone.across(slope), mass_slope }
    }
}

/// `slip² / sqrt(slip² + width²)`, and its gradient.
fn round_speed(slip: Vec2, width: f32) -> (f32, Vec2) {
    let scaled = slip.extend(width) / slip.abs().max_element().max(width);
    let share = scaled.normalize().truncate();
    (share.dot(slip), share * (2.0 - share.length_squared()))
}

/// The mean of the speeds against each edge, weighted by `exp(speed / width)`, and its gradient.
fn pyramid_speed(slip: Vec2, width: f32, axes: &[Vec3]) -> (f32, Vec2) {
    let against = || axes.iter().map(|axis| -Vec2::new(axis.y, axis.z));
    let top = against().map(|side| side.dot(slip)).fold(0.0, f32::max);
    let (mut total, mut lag, mut sides, mut lagging) = (0.0, 0.0, Vec2::ZERO, Vec2::ZERO);
    for side in against() {
        let behind = (top - side.dot(slip)).clamp(0.0, FAR_BEHIND * width) / width;
        let weight = (-behind).exp();
        total += weight;
        lag += weight * behind;
        sides += side * weight;
        lagging += side * (weight * behind);
    }
    (top - width * lag / total, (sides * (1.0 + lag / total) - lagging) / total)
}
