//! The method, compiled for each precision and each instruction set.

use std::{any::Any, ops::Range};

use fearless_simd::Level;

use super::{
    derivatives::{self, GradientChunk, SensitivityChunk},
    schedule,
};
use crate::{
    Batch, Error, Real,
    cpu::{
        method::{Limits, SolutionChunk},
        simd::{On, dispatch},
    },
    derivative::{CotangentViews, Relaxation, TangentViews},
};

pub(super) type Outcome = Result<(), Error>;

/// The work on one chunk, for one precision and every instruction set.
#[derive(Debug)]
#[allow(clippy::type_complexity, reason = "each signature is written once")]
pub(super) struct Kernels<T> {
    pub solve: fn(Level, &Batch<'_, T>, Range<usize>, Limits, &mut SolutionChunk<'_, T>) -> Outcome,
    pub relax: fn(Level, &Relaxation<'_, T>, Range<usize>, &mut SolutionChunk<'_, T>) -> Outcome,
    pub backward: fn(
        Level,
        &Relaxation<'_, T>,
        &CotangentViews<'_, T>,
        Range<usize>,
        &mut GradientChunk<'_, T>,
    ) -> Outcome,
    pub jvp: fn(
        Level,
        &Relaxation<'_, T>,
        &TangentViews<'_, T>,
        Range<usize>,
        &mut SensitivityChunk<'_, T>,
    ) -> Outcome,
}

impl<T: Real> Kernels<T> {
    /// The kernels for `T`. They are looked up, so that a caller's crate need not compile them again.
    pub fn get() -> Result<&'static Self, Error> {
        static SINGLE: Kernels<f32> = Kernels::new();
        static DOUBLE: Kernels<f64> = Kernels::new();
        let found = [&SINGLE as &dyn Any, &DOUBLE].into_iter().find_map(<dyn Any>::downcast_ref);
        found.ok_or_else(|| Error::invalid("precision", "the CPU backend runs f32 and f64"))
    }

    const fn new() -> Self {
        Self {
            solve: |level, batch, chunk, limits, out| dispatch!(level, simd => schedule::solve::<On<_, T>>(simd, batch, chunk, limits, out)),
            relax: |level, job, chunk, out| dispatch!(level, simd => derivatives::relax::<On<_, T>>(simd, job, chunk, out)),
            backward: |level, job, seeds, chunk, out| dispatch!(level, simd => derivatives::backward::<On<_, T>>(simd, job, seeds, chunk, out)),
            jvp: |level, job, tangents, chunk, out| dispatch!(level, simd => derivatives::jvp::<On<_, T>>(simd, job, tangents, chunk, out)),
        }
    }
}
