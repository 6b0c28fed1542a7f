//! One time step's parameters.

use std::f64::consts::TAU;

use glam::{DVec2, Vec3};

use crate::{Error, Settings};

const MOST_PASSES: usize = 32;

/// One time step. Values are checked by the call that uses them.
///
/// # Errors
/// Every call returns [`Error::Invalid`] for a parameter or a body's index that is out of range,
/// and whatever the [`Solver`](crate::Solver) returns. A value that cannot be used, such as a NaN or a zero mass,
/// spoils only its own world, whose status says so.
#[derive(Clone, Copy, Debug, PartialEq)]
#[must_use]
pub struct Step {
    pub(crate) dt: f32,
    sides: usize,
    pub(super) round: bool,
    pub(crate) passes: usize,
    pub(super) penalty: Option<f32>,
    pub(super) settings: Settings,
}

impl Step {
    /// A step that lasts `dt`, from 1e-6 to 1e6, with Coulomb's friction: round cones, and sliding without lift.
    pub const fn new(dt: f32) -> Self {
        Self { dt, sides: 4, round: true, passes: 2, penalty: None, settings: Settings::new() }
    }

    /// Replaces each friction cone by a pyramid of so many sides, from 3 to 64. Its edges lie on the cone, so between
    /// them friction is weaker, by up to `cos(π / sides)`.
    pub const fn sides(self, sides: usize) -> Self {
        Self { sides, round: false, ..self }
    }

    /// Whether friction cones are round, so that friction is the same in every direction. A contact then
    /// takes three rows, and its tangent does not matter. Otherwise they are pyramids, of 4 sides unless
    /// [`sides`](Self::sides) has said. Default: yes.
    pub const fn round_cones(self, round: bool) -> Self {
        Self { round, ..self }
    }

    /// Keeps sliding bodies on the floor, by De Saxcé's correction: each contact may close faster by
    /// `friction × sliding speed`, which cancels the lift.
    ///
    /// The step is solved `passes` times, up to 32. The first takes that speed from the bodies' given
    /// velocities, and each other from the pass before. A pass leaves about `friction² / (1 + friction²)` of
    /// the error. A friction above 2 is corrected as if it were 2. With 0 it is the plain convex step: one solve, with
    /// no correction. Default: 2.
    pub const fn sliding_passes(self, passes: usize) -> Self {
        Self { passes, ..self }
    }

    /// Makes contacts elastic, so that a crushed body still has an answer: a round cone, or each edge of a
    /// pyramid, gives way once its impulse along the normal reaches `rho`. Default: contacts are hard.
    pub const fn penalty(self, rho: f32) -> Self {
        Self { penalty: Some(rho), ..self }
    }

    /// When the solver stops. Default: [`Settings::new`].
    pub const fn settings(self, settings: Settings) -> Self {
        Self { settings, ..self }
    }

    pub(crate) fn check(&self) -> Result<(), Error> {
        if !(1e-6..=1e6).contains(&self.dt) {
            return Err(Error::invalid("dt", format!("{} is not from 1e-6 to 1e6", self.dt)));
        }
        if !(3..=64).contains(&self.sides) {
            return Err(Error::invalid("sides", format!("{} is not from 3 to 64", self.sides)));
        }
        if self.passes > MOST_PASSES {
            let reason = format!("{} is not from 0 to {MOST_PASSES}", self.passes);
            return Err(Error::invalid("sliding_passes", reason));
        }
        if let Some(rho) = self.penalty.filter(|rho| rho.is_nan() || *rho <= 0.0) {
            return Err(Error::invalid("penalty", format!("{rho} is not above 0")));
        }
        self.settings.check()
    }

    pub(super) fn rows_each(&self) -> usize {
        if self.round { 3 } else { self.sides }
    }

    /// The *axis* of each of a contact's rows: how much it has of the normal, and of each tangent times the
    /// friction.
    pub(crate) fn axes(&self) -> Vec<Vec3> {
        if self.round {
            return Vec3::AXES.into();
        }
        let exact = |point: DVec2| DVec2::select(point.abs().cmplt(DVec2::splat(1e-9)), DVec2::ZERO, point);
        (0..self.sides)
            .map(|side| exact(DVec2::from_angle(TAU * side as f64 / self.sides as f64)).as_vec2())
            .map(|side| Vec3::new(1.0, side.x, side.y))
            .collect()
    }
}
