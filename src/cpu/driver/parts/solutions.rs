//! Puts solutions together from those of their parts.

use std::ops::Range;

use fearless_simd::Level;

use super::{
    super::{kernels::Outcome, workspace::Workspace},
    bucket::{Bucket, Inputs},
    sorter::{Consumer, Sorter, is_plain},
};
use crate::{
    Array, Batch, Real, Solution, Status,
    cpu::{method::SolutionChunk, simd::fetch_all},
};

/// Solves, or relaxes, some problems as they stand.
type Kernel<'a, T> =
    &'a dyn Fn(&Inputs<'_, T>, Range<usize>, &mut SolutionChunk<'_, T>, &mut Workspace) -> Outcome;

#[derive(Default)]
struct Memory<T> {
    solution: Solution<T>,
    workspace: Workspace,
    /// The objective of each part, by its number, and the numbers of each problem that has several.
    objectives: Vec<T>,
    split: Vec<(usize, Range<usize>)>,
    /// The problems that must be solved whole after all.
    unsettled: Vec<usize>,
}

struct Assembler<'a, 'b, T> {
    batch: &'a Batch<'a, T>,
    first: usize,
    out: &'a mut SolutionChunk<'b, T>,
    kernel: Kernel<'a, T>,
    memory: &'a mut Memory<T>,
}

/// Has `kernel` work on a `chunk`, in parts if that is quicker. Only if they may be `split` do problems have several.
pub fn solve<T: Real>(
    level: Level,
    (inputs, split): (&Inputs<'_, T>, bool),
    chunk: Range<usize>,
    (out, workspace): (&mut SolutionChunk<'_, T>, &mut Workspace),
    kernel: Kernel<'_, T>,
) -> Outcome {
    let batch = &inputs.batch;
    if is_plain(batch, &chunk, split) {
        return kernel(inputs, chunk, out, workspace);
    }
    let (sorter, memory) = workspace.get(batch, || Ok(<(Sorter<T>, Memory<T>)>::default()))?;
    if sorter.is_needless(level, batch, chunk.clone(), split)? {
        return kernel(inputs, chunk, out, &mut memory.workspace);
    }
    memory.objectives.clear();
    memory.split.clear();
    let mut assembler = Assembler { batch, first: chunk.start, out, kernel, memory };
    sorter.sort(level, (inputs, split), &mut chunk.clone(), &mut assembler)?;

    // Only the whole problem can show what is rounding noise in it, and what its certificate is.
    let mut unsettled = std::mem::take(&mut assembler.memory.unsettled);
    unsettled.clear();
    for (problem, parts) in &assembler.memory.split {
        let objective = assembler.memory.objectives[parts.clone()].iter().map(|&part| part.into()).sum();
        let (at, objective) = (problem - chunk.start, T::from_f64(objective));
        assembler.out.figures[0][at] = objective;
        if !has_point(assembler.out.status[at]) || !objective.into().is_finite() {
            unsettled.push(*problem);
        }
    }
    assembler.memory.objectives.clear();
    sorter.sort(level, (inputs, false), &mut unsettled.iter().copied(), &mut assembler)?;
    assembler.memory.unsettled = unsettled;
    Ok(())
}

fn has_point(status: Status) -> bool {
    status.code() <= Status::MaxIterations.code()
}

impl<T: Real> Consumer<T> for Assembler<'_, '_, T> {
    /// Answers as if every row were off.
    fn expect(&mut self, problem: usize, parts: usize) -> Outcome {
        let (Memory { objectives, split, .. }, at) = (&mut *self.memory, problem - self.first);
        split.extend((parts > 1).then(|| (problem, objectives.len()..objectives.len() + parts)));
        objectives.resize(objectives.len() + parts, T::default());
        (self.out.status[at], self.out.iterations[at]) = (Status::Unsolved, 0);
        self.out.figures.iter_mut().for_each(|figures| figures[at] = T::default());

        let (h, largest) = (self.batch.view(Array::h).of(problem), T::from_f64(T::TUNING.largest));
        let [_, _, z, _, _, s, t] = &mut self.out.arrays;
        for values in [&z, &s] {
            fetch_all(values.get((at + 1) * h.len()..(at + 2) * h.len()).unwrap_or_default());
        }
        let [z, s, t] = [z, s, t].map(|values| &mut values[at * h.len()..][..h.len()]);
        z.fill(T::default());
        if self.batch.has(Array::rho) {
            t.fill(T::default());
        }
        let (slack, mut end) = (|bound: T| if bound < largest { bound } else { largest }, h.len());
        for size in self.batch.cones.iter().rev() {
            end -= size;
            s[end..][..*size].fill(T::default());
            s[end] = slack(h[end]);
        }
        s[..end].iter_mut().zip(h).for_each(|(s, &bound)| *s = slack(bound));
        Ok(())
    }

    fn consume(&mut self, bucket: &Bucket<T>, inputs: &Inputs<'_, T>) -> Outcome {
        let (Memory { solution, workspace, objectives, .. }, out) = (&mut *self.memory, &mut *self.out);
        let (small, whole) = (&inputs.batch, self.batch.shape);
        solution.resize(small)?;
        let Some(mut found) = SolutionChunk::split(solution, small.parts(), small.count).next() else {
            return Ok(());
        };
        (self.kernel)(inputs, 0..small.count, &mut found, workspace)?;

        let arrays = itertools::izip!(SolutionChunk::<T>::BESIDE, &found.arrays, &mut out.arrays);
        for (array, values, out) in arrays.filter(|(_, values, _)| !values.is_empty()) {
            let len = whole.len(array);
            for ((member, origins), values) in
                bucket.origins(whole).zip(values.chunks_exact(small.shape.len(array)))
            {
                let out = &mut out[(member.problem - self.first) * len..][..len];
                origins.scatter(array, values, out, |out, value| *out = value);
            }
        }
        for (from, member) in bucket.members.iter().enumerate() {
            let (at, status) = (member.problem - self.first, found.status[from]);
            if status.code() > out.status[at].code() {
                out.status[at] = status;
            }
            out.iterations[at] = out.iterations[at].max(found.iterations[from]);
            (objectives[member.number], out.figures[0][at]) =
                (found.figures[0][from], found.figures[0][from]);
            for (out, found) in out.figures[1..].iter_mut().zip(&found.figures[1..]) {
                out[at] = if found[from] > out[at] { found[from] } else { out[at] };
            }
            if !has_point(status) {
                let [.., s, _] = &mut out.arrays;
                s[at * whole.inequalities..][..whole.inequalities].fill(T::default());
            }
        }
        Ok(())
    }
}
