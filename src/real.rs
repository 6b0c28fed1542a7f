//! The two floating-point types.

use std::fmt::{Debug, Display};

/// `f32` or `f64`. The GPU runs `f32` only.
///
/// The trait is sealed, and what its sealed supertrait brings with it may change.
pub trait Real:
    sealed::Sealed + Copy + Default + PartialOrd + Debug + Display + Into<f64> + Send + Sync + 'static
{
    /// The tolerance that [`Settings`](crate::Settings) default to: 1e-5 in `f32`, 1e-9 in `f64`.
    const DEFAULT_TOLERANCE: f64;

    /// The nearest value to `value`.
    fn from_f64(value: f64) -> Self;
}

impl Real for f32 {
    const DEFAULT_TOLERANCE: f64 = 1e-5;

    #[inline(always)]
    fn from_f64(value: f64) -> Self {
        value as f32
    }
}

impl Real for f64 {
    const DEFAULT_TOLERANCE: f64 = 1e-9;

    #[inline(always)]
    fn from_f64(value: f64) -> Self {
        value
    }
}

pub(crate) mod sealed {
    use crate::tuning::Tuning;

    pub trait Sealed: bytemuck::Pod + fearless_simd::SimdFloatElement {
        #[doc(hidden)]
        const TUNING: Tuning;
    }

    impl Sealed for f32 {
        const TUNING: Tuning = Tuning::F32;
    }

    impl Sealed for f64 {
        const TUNING: Tuning = Tuning::F64;
    }
}
