//! Leaves out the rows that are off, since simulators pad every problem to the worst case.
//!
//! Problems are sorted into buckets by how many rows they have on. A bucket's problems are copied, without the
//! others, into a smaller batch. The bucket depends on nothing but the problem, and so nor do its results.

mod copies;
mod sections;

use std::ops::Range;

use self::{
    copies::Copies,
    sections::{Room, Sections, off_slacks},
};
use super::workspace::Workspace;
use crate::{
    Array, Batch, Error, Real, Solution,
    cpu::{
        method::SolutionChunk,
        simd::{Ahead, MAX_WIDTH},
    },
};

/// About how many values a bucket collects before it is solved: few enough to stay in the cache.
const BUCKET_VALUES: usize = 1 << 15;

#[derive(Default)]
pub(super) struct Compactor<T> {
    /// Each bucket, with the problems that are waiting in it.
    buckets: Vec<(Room, Vec<usize>)>,
    copies: Copies<T>,
    solution: Solution<T>,
    workspace: Workspace,
}

/// Whether any problem of the `chunk` has enough rows off to be worth compacting. Two-sided rows are all kept.
pub(super) fn is_padded<T: Real>(batch: &Batch<'_, T>, chunk: &Range<usize>) -> bool {
    let (h, sections) = (batch.view(Array::h), Sections::of(batch));
    let problems = if h.is_shared() { 0..1 } else { chunk.clone() };
    let all = &h.values[problems.start * h.len..problems.end * h.len];
    let any_off = all.iter().fold(false, |off, &bound| off | sections::is_off(bound));
    any_off && !batch.has(Array::l) && all.chunks(h.len).any(|bounds| sections.room(bounds) != sections.whole)
}

impl<T: Real> Compactor<T> {
    /// Solves a `chunk`, by having `solve` solve smaller batches.
    pub fn solve(
        &mut self,
        batch: &Batch<'_, T>,
        chunk: Range<usize>,
        out: &mut SolutionChunk<'_, T>,
        solve: impl Fn(&Batch<'_, T>, &mut SolutionChunk<'_, T>, &mut Workspace) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let Self { buckets, copies, solution, workspace } = self;
        let (sections, n, first) = (Sections::of(batch), batch.shape.variables, chunk.start);
        let mut flush = |(room, problems): &mut (Room, Vec<usize>)| {
            let (small, origins) = copies.fill(batch, sections, *room, problems)?;
            solution.resize(&small)?;
            for mut found in SolutionChunk::split(solution, small.parts(), small.count) {
                solve(&small, &mut found, workspace)?;
                for (from, (&to, origins)) in
                    problems.iter().zip(origins.chunks(sections.rows(*room))).enumerate()
                {
                    out.expand(to - first, (&found, from), origins, |s| off_slacks(batch, to, s));
                }
            }
            problems.clear();
            Ok(())
        };

        buckets.iter_mut().for_each(|(_, problems)| problems.clear());
        for problem in chunk {
            Ahead::after(batch, &(problem..problem + 1)).finish();
            // A faulty problem keeps all its rows, so that the solver meets the fault.
            let room = match sections.is_valid(batch, problem) {
                true => sections.room(batch.view(Array::h).of(problem)),
                false => sections.whole,
            };
            let at = buckets.iter().position(|bucket| bucket.0 == room).unwrap_or_else(|| {
                buckets.push((room, Vec::new()));
                buckets.len() - 1
            });
            buckets[at].1.push(problem);
            let (count, rows) = (buckets[at].1.len(), batch.shape.equalities + sections.rows(room));
            if count.is_multiple_of(2 * MAX_WIDTH) && count * n * (n + rows) >= BUCKET_VALUES {
                flush(&mut buckets[at])?;
            }
        }
        buckets.iter_mut().filter(|(_, problems)| !problems.is_empty()).try_for_each(flush)
    }
}
