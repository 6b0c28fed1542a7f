//! When to stop iterating.

use crate::{Error, Real};

pub(crate) const MOST_ITERATIONS: u32 = 1000;

/// Which of the tries at a problem a solve is.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Attempt {
    /// Its outcome stands.
    Only,
    /// A second try follows, and is left the answers that `f32` cannot be sure of.
    First,
    /// It is in `f64`, on data that `f32` has rounded.
    Second,
    /// The same, but it settles for that rounding: if `wary`, only where `Q` is well-conditioned.
    Last { wary: bool },
}

/// When to stop iterating. Values are checked by the call that uses them.
#[derive(Clone, Copy, Debug, PartialEq)]
#[must_use]
pub struct Settings {
    tolerance: Option<f64>,
    pub(crate) max_iterations: u32,
    pub(crate) attempt: Attempt,
}

impl Settings {
    /// The default settings.
    pub const fn new() -> Self {
        Self { tolerance: None, max_iterations: 60, attempt: Attempt::Only }
    }

    /// The relative error at which a problem is solved, above 0 and below 1.
    /// Default: [`Real::DEFAULT_TOLERANCE`].
    pub const fn tolerance(mut self, tolerance: f64) -> Self {
        self.tolerance = Some(tolerance);
        self
    }

    /// The most iterations that one problem may take, from 1 to 1,000. Default: 60.
    pub const fn max_iterations(mut self, max_iterations: u32) -> Self {
        self.max_iterations = max_iterations;
        self
    }

    /// A budget below the default is a deadline, which a second try would defeat.
    pub(crate) fn has_deadline(&self) -> bool {
        self.max_iterations < Self::new().max_iterations
    }

    pub(crate) const fn attempt(mut self, attempt: Attempt) -> Self {
        self.attempt = attempt;
        self
    }

    pub(crate) fn tolerance_for<T: Real>(&self) -> f64 {
        self.tolerance.unwrap_or(T::DEFAULT_TOLERANCE)
    }

    pub(crate) fn check(&self) -> Result<(), Error> {
        if let Some(tolerance) = self.tolerance.filter(|&t| !(t > 0.0 && t < 1.0)) {
            return Err(Error::invalid("tolerance", format!("{tolerance} is not between 0 and 1")));
        }
        if !(1..=MOST_ITERATIONS).contains(&self.max_iterations) {
            let reason = format!("{} is not from 1 to {MOST_ITERATIONS}", self.max_iterations);
            return Err(Error::invalid("max_iterations", reason));
        }
        Ok(())
    }
}

impl Default for Settings {
    fn default() -> Self {
        Self::new()
    }
}
