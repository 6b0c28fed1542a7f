//! Takes derivatives without the rows that are off, and gives those rows zeros.

use std::ops::Range;

use fearless_simd::Level;

use super::{
    super::{derivatives::DerivativeChunk, kernels::Outcome, workspace::Workspace},
    bucket::{Bucket, Inputs},
    origins::has_all,
    sorter::{Consumer, Sorter, is_plain},
};
use crate::{
    Array, Batch, Real, Shape, Status,
    memory::{refill, refit},
    shape::PerArray,
};

/// What is asked for.
#[derive(Clone, Copy)]
pub struct Derivatives {
    pub directions: usize,
    /// The arrays that results are laid out as, and those of them that are summed over the chunk.
    pub wanted: PerArray<bool>,
    pub summed: PerArray<bool>,
}

/// Differentiates some problems as they stand.
type Kernel<'a, T> = &'a dyn Fn(
    &Inputs<'_, T>,
    Derivatives,
    Range<usize>,
    &mut DerivativeChunk<'_, T>,
    &mut Workspace,
) -> Outcome;

#[derive(Default)]
struct Memory<T> {
    arrays: PerArray<Vec<T>>,
    status: Vec<Status>,
    workspace: Workspace,
}

struct Expander<'a, 'b, T> {
    batch: &'a Batch<'a, T>,
    first: usize,
    asked: Derivatives,
    out: &'a mut DerivativeChunk<'b, T>,
    kernel: Kernel<'a, T>,
    memory: &'a mut Memory<T>,
}

/// Has `kernel` work on a `chunk`, without the rows that are off if that is quicker.
pub fn differentiate<T: Real>(
    level: Level,
    (inputs, asked): (&Inputs<'_, T>, Derivatives),
    chunk: Range<usize>,
    (out, workspace): (&mut DerivativeChunk<'_, T>, &mut Workspace),
    kernel: Kernel<'_, T>,
) -> Outcome {
    let batch = &inputs.batch;
    if is_plain(batch, &chunk, false) {
        return kernel(inputs, asked, chunk, out, workspace);
    }
    let (sorter, memory) = workspace.get(batch, || Ok(<(Sorter<T>, Memory<T>)>::default()))?;
    if sorter.is_needless(level, batch, chunk.clone(), false)? {
        return kernel(inputs, asked, chunk, out, &mut memory.workspace);
    }
    let mut expander = Expander { batch, first: chunk.start, asked, out, kernel, memory };
    sorter.sort(level, (inputs, false), &mut chunk.clone(), &mut expander)
}

impl<T: Real> Consumer<T> for Expander<'_, '_, T> {
    fn expect(&mut self, _: usize, _: usize) -> Outcome {
        Ok(())
    }

    fn consume(&mut self, bucket: &Bucket<T>, inputs: &Inputs<'_, T>) -> Outcome {
        let (Memory { arrays, status, workspace }, small) = (&mut *self.memory, &inputs.batch);
        let (Derivatives { directions, wanted, summed }, whole) = (self.asked, self.batch.shape);
        let len = |shape: Shape, array: Array| {
            if wanted[array as usize] && self.batch.has(array) { shape.len(array) } else { 0 }
        };
        refill(status, Status::Unsolved, small.count)?;
        for (&array, values) in Array::ALL.iter().zip(&mut *arrays) {
            refit(values, small.count, directions * len(small.shape, array))?;
        }
        let mut found = DerivativeChunk { arrays: arrays.each_mut().map(Vec::as_mut_slice), status };
        let apart = Derivatives { summed: Array::map(|_| false), ..self.asked };
        (self.kernel)(inputs, apart, 0..small.count, &mut found, workspace)?;

        for (&array, values, out) in itertools::izip!(Array::ALL, &found.arrays, &mut self.out.arrays) {
            let (each, all) = (len(small.shape, array), len(whole, array));
            for (from, (member, origins)) in bucket.origins(whole).enumerate().filter(|_| all > 0) {
                let at = if summed[array as usize] { 0 } else { member.problem - self.first };
                for direction in 0..directions {
                    let values = &values[(from * directions + direction) * each..][..each];
                    let out = &mut out[(at * directions + direction) * all..][..all];
                    if summed[array as usize] {
                        origins.scatter(array, values, out, |out, value| *out += value);
                    } else if has_all(small.shape, whole, array) {
                        out.copy_from_slice(values);
                    } else {
                        out.fill(T::default());
                        origins.scatter(array, values, out, |out, value| *out = value);
                    }
                }
            }
        }
        for (member, &status) in bucket.members.iter().zip(&*found.status) {
            self.out.status[member.problem - self.first] = status;
        }
        Ok(())
    }
}
