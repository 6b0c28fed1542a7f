//! The method, compiled for each precision and each instruction set.

use std::{any::Any, ops::Range};

use fearless_simd::Level;

use super::{
    derivatives::{self, DerivativeChunk},
    parts::{self, Derivatives, Inputs, beside_arrays, parts_of},
    schedule,
    workspace::Workspace,
};
use crate::{
    Array, Batch, Error, Real,
    cpu::{
        method::{Limits, SolutionChunk},
        simd::{On, dispatch},
    },
    derivative::{CotangentViews, Relaxation, TangentViews},
    view::View,
};

pub(super) type Outcome = Result<(), Error>;

/// Where a chunk's results go, and the memory to work in.
type Places<'a, C> = (&'a mut C, &'a mut Workspace);

/// The work on one chunk, for one precision and every instruction set.
#[derive(Debug)]
#[allow(clippy::type_complexity, reason = "each signature is written once")]
pub(super) struct Kernels<T> {
    pub solve: fn(Level, &Batch<'_, T>, Limits, Range<usize>, Places<'_, SolutionChunk<'_, T>>) -> Outcome,
    pub relax: fn(Level, &Relaxation<'_, T>, Range<usize>, Places<'_, SolutionChunk<'_, T>>) -> Outcome,
    pub backward: fn(
        Level,
        &Relaxation<'_, T>,
        &CotangentViews<'_, T>,
        Range<usize>,
        Places<'_, DerivativeChunk<'_, T>>,
    ) -> Outcome,
    pub jvp: fn(
        Level,
        &Relaxation<'_, T>,
        &TangentViews<'_, T>,
        Range<usize>,
        Places<'_, DerivativeChunk<'_, T>>,
    ) -> Outcome,
}

impl<'a, T: Real> Relaxation<'a, T> {
    fn inputs(&self) -> Inputs<'a, T> {
        Inputs { batch: self.batch, point: Some(self.point), changes: Array::map(|_| View::ABSENT) }
    }

    /// The same job on other `inputs`.
    fn on(&self, inputs: &Inputs<'a, T>) -> Self {
        Self { batch: inputs.batch, point: inputs.point.unwrap_or(self.point), ..*self }
    }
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
            solve: |level, batch, limits, chunk, places| {
                let inputs = Inputs {
                    batch: *batch,
                    point: batch.warm_start()?,
                    changes: Array::map(|_| View::ABSENT),
                };
                parts::solve(level, (&inputs, true), chunk, places, &|inputs, chunk, out, workspace| {
                    let problems = (&inputs.batch, inputs.point.as_ref());
                    dispatch!(level, simd => schedule::solve::<On<_, T>>(simd, problems, chunk, limits, out, workspace))
                })
            },
            relax: |level, job, chunk, places| {
                parts::solve(
                    level,
                    (&job.inputs(), false),
                    chunk,
                    places,
                    &|inputs, chunk, out, workspace| dispatch!(level, simd => derivatives::relax::<On<_, T>>(simd, &job.on(inputs), chunk, out, workspace)),
                )
            },
            backward: |level, job, seeds, chunk, places| {
                let CotangentViews { directions, wanted, summed, .. } = *seeds;
                let inputs = Inputs { changes: beside_arrays(seeds.parts), ..job.inputs() };
                let asked = Derivatives { directions, wanted, summed };
                parts::differentiate(
                    level,
                    (&inputs, asked),
                    chunk,
                    places,
                    &|inputs, asked, chunk, out, workspace| {
                        let seeds = CotangentViews {
                            parts: parts_of(inputs.changes),
                            summed: asked.summed,
                            ..*seeds
                        };
                        dispatch!(level, simd => derivatives::backward::<On<_, T>>(simd, &job.on(inputs), &seeds, chunk, out, workspace))
                    },
                )
            },
            jvp: |level, job, &TangentViews { arrays, directions }, chunk, places| {
                let wanted = Array::map(|array| Array::BESIDE_PARTS.contains(&array));
                let asked = Derivatives { directions, wanted, summed: Array::map(|_| false) };
                let inputs = Inputs { changes: arrays, ..job.inputs() };
                parts::differentiate(
                    level,
                    (&inputs, asked),
                    chunk,
                    places,
                    &|inputs, _, chunk, out, workspace| {
                        let tangents = TangentViews { arrays: inputs.changes, directions };
                        dispatch!(level, simd => derivatives::jvp::<On<_, T>>(simd, &job.on(inputs), &tangents, chunk, out, workspace))
                    },
                )
            },
        }
    }
}
