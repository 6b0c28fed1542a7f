//! The method, compiled for each precision and each instruction set.

use std::{any::Any, ops::Range};

use fearless_simd::Level;

use super::{
    compact::{Compactor, is_padded},
    derivatives::{self, GradientChunk, SensitivityChunk},
    schedule,
    workspace::Workspace,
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
    pub solve:
        fn(Level, &Batch<'_, T>, Range<usize>, Limits, &mut SolutionChunk<'_, T>, &mut Workspace) -> Outcome,
    pub relax:
        fn(Level, &Relaxation<'_, T>, Range<usize>, &mut SolutionChunk<'_, T>, &mut Workspace) -> Outcome,
    pub backward: fn(
        Level,
        &Relaxation<'_, T>,
        &CotangentViews<'_, T>,
        Range<usize>,
        &mut GradientChunk<'_, T>,
        &mut Workspace,
    ) -> Outcome,
    pub jvp: fn(
        Level,
        &Relaxation<'_, T>,
        &TangentViews<'_, T>,
        Range<usize>,
        &mut SensitivityChunk<'_, T>,
        &mut Workspace,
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

    fn solve(
        level: Level,
        batch: &Batch<'_, T>,
        chunk: Range<usize>,
        limits: Limits,
        out: &mut SolutionChunk<'_, T>,
        workspace: &mut Workspace,
    ) -> Outcome {
        let whole = |batch: &Batch<'_, T>,
                     chunk: Range<usize>,
                     out: &mut SolutionChunk<'_, T>,
                     workspace: &mut Workspace| {
            dispatch!(level, simd => schedule::solve::<On<_, T>>(simd, batch, chunk, limits, out, workspace))
        };
        if !is_padded(batch, &chunk) {
            return whole(batch, chunk, out, workspace);
        }
        let compactor = workspace.get(batch, || Ok(Compactor::default()))?;
        compactor
            .solve(batch, chunk, out, |batch, out, workspace| whole(batch, 0..batch.count, out, workspace))
    }

    const fn new() -> Self {
        Self {
            solve: Self::solve,
            relax: |level, job, chunk, out, workspace| dispatch!(level, simd => derivatives::relax::<On<_, T>>(simd, job, chunk, out, workspace)),
            backward: |level, job, seeds, chunk, out, workspace| dispatch!(level, simd => derivatives::backward::<On<_, T>>(simd, job, seeds, chunk, out, workspace)),
            jvp: |level, job, tangents, chunk, out, workspace| dispatch!(level, simd => derivatives::jvp::<On<_, T>>(simd, job, tangents, chunk, out, workspace)),
        }
    }
}
