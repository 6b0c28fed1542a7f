//! How much derivatives are smoothed.

use crate::Error;

/// How much derivatives are smoothed: the product of each slack and its multiplier at the relaxed point.
/// An `f64` converts into [`Absolute`](Self::Absolute).
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Kappa {
    /// Chosen for each problem from its own scale, so that a row is felt within about 1% of its size. The units
    /// of the cost then do not matter.
    Relative,
    /// This value, in the units of the cost, from 0 to 1e30. Zero gives the unsmoothed derivative.
    Absolute(f64),
}

impl From<f64> for Kappa {
    fn from(kappa: f64) -> Self {
        Self::Absolute(kappa)
    }
}

impl Kappa {
    /// No smoothing.
    pub(crate) const NONE: Self = Self::Absolute(0.0);

    pub(crate) fn checked(kappa: impl Into<Self>) -> Result<Self, Error> {
        match kappa.into() {
            Self::Absolute(kappa) if !(0.0..=1e30).contains(&kappa) => {
                Err(Error::invalid("kappa", format!("{kappa} is not from 0 to 1e30")))
            }
            kappa => Ok(kappa),
        }
    }

    /// As the shaders have it. Any negative number is relative, and a tiny one must not round to zero.
    #[cfg(feature = "_gpu")]
    pub(crate) fn word(self) -> f32 {
        match self {
            Self::Relative => -1.0,
            Self::Absolute(kappa) if kappa > 0.0 => (kappa as f32).max(f32::MIN_POSITIVE),
            Self::Absolute(_) => 0.0,
        }
    }
}
