//! How a body answers an impulse. Nothing else knows what a body's variables are: a row of the Jacobian goes in through
//! [`Mover::write`], and a velocity comes out through [`Mover::change`].

use glam::{Mat3, Vec3};

use super::{Body, Spatial};
use crate::range::in_range;

/// The least mass.
pub(super) const LIGHTEST: f32 = 1e-12;
/// The least pivot of an inertia: on its own, and as a share of its diagonal entry.
pub(super) const LEAST_PIVOT: f32 = 1e-20;
pub(super) const PIVOT_SHARE: f32 = 1e-6;

#[derive(Clone, Copy, Debug)]
pub(super) struct Mover {
    /// Where its variables start. A kinematic body has none.
    first: Option<usize>,
    /// The two blocks of `W`, which are zero for a kinematic body.
    linear: f32,
    angular: Mat3,
    /// The velocity at the start of the step, and what the force adds to it.
    pub velocity: Spatial,
    pub forced: Spatial,
}

impl Mover {
    pub const VARIABLES: usize = 6;

    /// `None` where the body cannot be used. One that is kinematic has no `place` among those that move.
    pub fn new(body: &Body, place: Option<usize>, dt: f32) -> Option<Self> {
        let Body { mass, inertia, position, velocity, force, .. } = *body;
        if ![position, velocity.linear, velocity.angular].into_iter().all(in_range) {
            return None;
        }
        let mut mover =
            Self { first: None, linear: 0.0, angular: Mat3::ZERO, velocity, forced: Spatial::ZERO };
        let Some(place) = place else { return Some(mover) };
        let rest =
            [Vec3::splat(mass), inertia.x_axis, inertia.y_axis, inertia.z_axis, force.linear, force.angular];
        if !rest.into_iter().all(in_range) || mass < LIGHTEST {
            return None;
        }
        (mover.first, mover.linear, mover.angular) =
            (Some(Self::VARIABLES * place), mass.sqrt().recip(), inverse_root(inertia)?);
        mover.forced = mover.to_velocity(mover.to_variables(force.times(dt)));
        (in_range(mover.free().linear) && in_range(mover.free().angular)).then_some(mover)
    }

    /// The next velocity, if nothing touches it.
    pub fn free(&self) -> Spatial {
        self.velocity.plus(self.forced)
    }

    pub fn inverse_mass(&self) -> f32 {
        self.linear * self.linear
    }

    /// `W impulse`.
    fn to_variables(self, impulse: Spatial) -> Spatial {
        Spatial::new(impulse.linear * self.linear, self.angular * impulse.angular)
    }

    /// `W'x`.
    fn to_velocity(self, x: Spatial) -> Spatial {
        Spatial::new(x.linear * self.linear, self.angular.transpose() * x.angular)
    }

    /// Writes `W impulse` into its part of a `row` that has all the world's variables.
    pub fn write(&self, impulse: Spatial, row: &mut [f32]) {
        if let Some(first) = self.first {
            let Spatial { linear, angular } = self.to_variables(impulse);
            linear.write_to_slice(&mut row[first..]);
            angular.write_to_slice(&mut row[first + 3..]);
        }
    }

    /// `W'x`, where `x` has all the world's variables.
    pub fn change(&self, x: &[f32]) -> Spatial {
        let own = |first| Spatial::new(Vec3::from_slice(&x[first..]), Vec3::from_slice(&x[first + 3..]));
        self.first.map_or(Spatial::ZERO, |first| self.to_velocity(own(first)))
    }

    /// The next velocity at `x`.
    pub fn next(&self, x: &[f32]) -> Spatial {
        self.free().plus(self.change(x))
    }
}

/// The inverse of the Cholesky factor of the symmetric part, if that is positive definite.
fn inverse_root(inertia: Mat3) -> Option<Mat3> {
    let Mat3 { x_axis: x, y_axis: y, z_axis: z } = (inertia + inertia.transpose()) * 0.5;
    let per_root =
        |pivot: f32, entry: f32| (pivot > LEAST_PIVOT.max(PIVOT_SHARE * entry)).then(|| pivot.sqrt().recip());
    let a = per_root(x.x, x.x)?;
    let (yx, zx) = (x.y * a, x.z * a);
    let b = per_root(y.y - yx * yx, y.y)?;
    let zy = (y.z - zx * yx) * b;
    let c = per_root(z.z - zx * zx - zy * zy, z.z)?;
    let below = -yx * a * b;
    Some(Mat3::from_cols_array(&[a, below, -(zx * a + zy * below) * c, 0.0, b, -zy * b * c, 0.0, 0.0, c]))
}
