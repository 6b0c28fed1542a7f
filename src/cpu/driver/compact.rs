//! Leaves out the rows that are off, since simulators pad every problem to the worst case.
//!
//! Problems are sorted into buckets by how many rows they have on. A bucket's problems are copied, without the
//! others, into a smaller batch. The bucket depends on nothing but the problem, and so nor do its results.

use std::ops::Range;

use super::{kernels::Outcome, workspace::Workspace};
use crate::{
    Array, Batch, Real, Shape, Solution, Status,
    batch::View,
    cpu::{method::SolutionChunk, simd::MAX_WIDTH},
    memory::{refill, reserve},
    point::PointViews,
    shape::{PerArray, PerPart},
};

/// About how many values a bucket collects before it is solved: few enough to stay in the cache.
const BUCKET_VALUES: usize = 1 << 15;
/// The arrays that have an entry, or a row, for each row of `G`.
const BY_ROW: [Array; 4] = [Array::G, Array::h, Array::rho, Array::compliance_G];

/// How many single rows, and how many cones, a bucket's problems have room for.
type Room = [usize; 2];

/// How a batch's inequalities divide into those that can be left out one by one.
#[derive(Clone, Copy)]
struct Layout {
    whole: Room,
    /// The rows of each cone. Cones of different sizes count as one, which is always kept.
    cone_rows: usize,
    alike: bool,
}

impl Layout {
    fn of<T>(batch: &Batch<'_, T>) -> Self {
        let (cones, rows) = (batch.cones, batch.cones.iter().sum());
        let (singles, alike) = (batch.shape.inequalities - rows, cones.iter().all(|size| *size == cones[0]));
        let (count, cone_rows) =
            if alike { (cones.len(), cones.first().copied().unwrap_or(1)) } else { (1, rows) };
        Self { whole: [singles, count], cone_rows, alike }
    }

    fn rows(self, [singles, cones]: Room) -> usize {
        singles + cones * self.cone_rows
    }

    /// The bucket of a problem with these bounds. Sizes grow by a half or a third at a time, so that there are few.
    fn room<T: Real>(self, h: &[T]) -> Room {
        let rounded = |count: usize| {
            let power = count.next_power_of_two();
            if count <= power / 4 * 3 { power / 4 * 3 } else { power }
        };
        let (singles, cones) = h.split_at(self.whole[0]);
        let singles = singles.iter().filter(|&&bound| is_on(bound)).count();
        let cones =
            cones.iter().step_by(self.cone_rows).filter(|&&bound| is_on(bound) || !self.alike).count();
        let cones = if cones == 0 && self.whole[0] > 0 { 0 } else { rounded(cones) };
        [(4 * rounded(singles.div_ceil(4).max(1))).min(self.whole[0]), cones.min(self.whole[1])]
    }
}

/// A NaN counts as on, so that the solver meets it.
fn is_on<T: Real>(bound: T) -> bool {
    bound.partial_cmp(&T::from_f64(T::TUNING.no_bound)).is_none_or(std::cmp::Ordering::is_lt)
}

/// The smaller batch.
#[derive(Default)]
struct Copies<T> {
    arrays: PerArray<Vec<T>>,
    point: PerPart<Vec<T>>,
    status: Vec<Status>,
    /// For each problem, the row of the original that each of its own stands for; `usize::MAX` for padding.
    origins: Vec<usize>,
    solution: Solution<T>,
}

#[derive(Default)]
pub(super) struct Compactor<T> {
    /// Each bucket, with the problems that are waiting in it.
    buckets: Vec<(Room, Vec<usize>)>,
    copies: Copies<T>,
    workspace: Workspace,
}

/// Whether any problem of the `chunk` has enough rows off to be worth compacting.
pub(super) fn is_padded<T: Real>(batch: &Batch<'_, T>, chunk: &Range<usize>) -> bool {
    let (h, layout) = (batch.view(Array::h), Layout::of(batch));
    let problems = if h.is_shared() { 0..1 } else { chunk.clone() };
    let all = &h.values[problems.start * h.len..problems.end * h.len];
    let any_off = all.iter().fold(false, |off, &bound| off | (bound >= T::from_f64(T::TUNING.no_bound)));
    any_off && all.chunks(h.len).any(|bounds| layout.room(bounds) != layout.whole)
}

impl<T: Real> Compactor<T> {
    /// Solves a `chunk`, by having `solve` solve smaller batches.
    pub fn solve(
        &mut self,
        batch: &Batch<'_, T>,
        chunk: Range<usize>,
        out: &mut SolutionChunk<'_, T>,
        solve: impl Fn(&Batch<'_, T>, &mut SolutionChunk<'_, T>, &mut Workspace) -> Outcome,
    ) -> Outcome {
        let (Self { buckets, copies, workspace }, layout, n) =
            (self, Layout::of(batch), batch.shape.variables);
        let (start, first) = (batch.warm_start()?, chunk.start);
        let mut flush = |room: Room, problems: &mut Vec<usize>| {
            copies.fill(batch, start.as_ref(), layout, room, problems)?;
            let Copies { arrays, point, status, origins, solution } = &mut *copies;
            let (rows, cones) =
                (layout.rows(room), if layout.alike { &batch.cones[..room[1]] } else { batch.cones });
            let shape = Shape { inequalities: rows, ..batch.shape };
            let view = |given: View<'_, T>, len, by_row| View {
                values: &[],
                len,
                stride: if by_row || !given.is_shared() { len } else { 0 },
            };
            let arrays = Array::map(|array| {
                let len = if batch.has(array) { shape.len(array) } else { 0 };
                View {
                    values: &arrays[array as usize][..],
                    ..view(batch.view(array), len, BY_ROW.contains(&array))
                }
            });
            let start = start.map(|start| {
                let part = |at: usize| {
                    let len = if at == 2 && start.parts[at].len > 0 { rows } else { start.parts[at].len };
                    View { values: &point[at][..], ..view(start.parts[at], len, at == 2) }
                };
                let status = View { values: &status[..], len: 1, stride: 1 };
                PointViews { parts: std::array::from_fn(part), status, from_second_try: View::ABSENT }
                    .to_point()
            });
            let small = Batch { shape, count: problems.len(), arrays, cones, start, ..*batch };
            solution.resize(&small)?;
            for mut found in SolutionChunk::split(solution, small.parts(), small.count) {
                solve(&small, &mut found, workspace)?;
                for (from, (&to, origins)) in problems.iter().zip(origins.chunks(rows)).enumerate() {
                    out.expand(to - first, (&found, from), origins, |s| off_slacks(batch, to, s));
                }
            }
            problems.clear();
            Ok(())
        };

        buckets.iter_mut().for_each(|(_, problems)| problems.clear());
        for problem in chunk {
            let room = layout.room(batch.view(Array::h).of(problem));
            let at = buckets.iter().position(|bucket| bucket.0 == room).unwrap_or_else(|| {
                buckets.push((room, Vec::new()));
                buckets.len() - 1
            });
            let problems = &mut buckets[at].1;
            problems.push(problem);
            let values = problems.len() * n * (n + batch.shape.equalities + layout.rows(room));
            if problems.len().is_multiple_of(2 * MAX_WIDTH) && values >= BUCKET_VALUES {
                flush(room, problems)?;
            }
        }
        buckets
            .iter_mut()
            .filter(|(_, problems)| !problems.is_empty())
            .try_for_each(|(room, problems)| flush(*room, problems))
    }
}

/// Gives each row the slack that it has if it is off.
fn off_slacks<T: Real>(batch: &Batch<'_, T>, problem: usize, s: &mut [T]) {
    let (largest, mut end) = (T::from_f64(T::TUNING.largest), s.len());
    for (s, &bound) in s.iter_mut().zip(batch.view(Array::h).of(problem)) {
        *s = if bound < largest { bound } else { largest };
    }
    for size in batch.cones.iter().rev() {
        s[end + 1 - size..end].fill(T::default());
        end -= size;
    }
}

impl<T: Real> Copies<T> {
    fn fill(
        &mut self,
        batch: &Batch<'_, T>,
        start: Option<&PointViews<'_, T>>,
        layout: Layout,
        room: Room,
        problems: &[usize],
    ) -> Outcome {
        let (rows, h, n) = (layout.rows(room), batch.view(Array::h), batch.shape.variables);
        refill(&mut self.origins, usize::MAX, problems.len() * rows)?;
        for (&problem, origins) in problems.iter().zip(self.origins.chunks_mut(rows)) {
            let (h, all) = (h.of(problem), room == layout.whole);
            let (singles, cones) = origins.split_at_mut(room[0]);
            singles
                .iter_mut()
                .zip((0..layout.whole[0]).filter(|&i| all || is_on(h[i])))
                .for_each(|(origin, i)| *origin = i);
            let heads = (layout.whole[0]..h.len())
                .step_by(layout.cone_rows)
                .filter(|&i| all || !layout.alike || is_on(h[i]));
            for (cone, head) in cones.chunks_mut(layout.cone_rows).zip(heads) {
                cone.iter_mut().zip(head..).for_each(|(origin, i)| *origin = i);
            }
        }

        let origins = &self.origins;
        for (&array, out) in Array::EVERY.iter().zip(&mut self.arrays) {
            let (width, padding) = match array {
                Array::G => (n, 0.0),
                Array::h | Array::rho => (1, f64::INFINITY),
                Array::compliance_G => (1, 0.0),
                _ => (0, 0.0),
            };
            copy(batch.view(array), problems, origins, width, T::from_f64(padding), out)?;
        }
        for (&problem, bounds) in problems.iter().zip(self.arrays[Array::h as usize].chunks_mut(rows)) {
            if !is_valid(batch, problem, layout) {
                bounds[0] = T::from_f64(f64::NAN);
            }
        }
        let Some(start) = start else { return Ok(()) };
        for (at, (&part, out)) in start.parts.iter().zip(&mut self.point).enumerate() {
            copy(part, problems, origins, usize::from(at == 2), T::default(), out)?;
        }
        reserve(&mut self.status, problems.len())?;
        self.status.extend(problems.iter().map(|&problem| start.status.of(problem)[0]));
        Ok(())
    }
}

/// Copies the rows `origins`, each of `width` values, of each of `problems`; or all of each, for a width of zero.
fn copy<T: Copy>(
    view: View<'_, T>,
    problems: &[usize],
    origins: &[usize],
    width: usize,
    padding: T,
    out: &mut Vec<T>,
) -> Outcome {
    if width == 0 || view.len == 0 {
        let problems = if view.is_shared() { &[0] } else { problems };
        reserve(out, problems.len() * view.len)?;
        problems.iter().for_each(|&problem| out.extend_from_slice(view.of(problem)));
        return Ok(());
    }
    reserve(out, origins.len() * width)?;
    for (&problem, origins) in problems.iter().zip(origins.chunks(origins.len() / problems.len())) {
        let values = view.of(problem);
        if width == 1 {
            out.extend(origins.iter().map(|&i| values.get(i).copied().unwrap_or(padding)));
            continue;
        }
        for run in origins.chunk_by(|&a, &b| b == a.saturating_add(1)) {
            match values.get(run[0].saturating_mul(width)..).filter(|_| run[run.len() - 1] != usize::MAX) {
                Some(rest) => out.extend_from_slice(&rest[..run.len() * width]),
                None => out.resize(out.len() + run.len() * width, padding),
            }
        }
    }
    Ok(())
}

/// Whether the solver would find no fault with a problem's inequalities. Those that are off must be sound too.
fn is_valid<T: Real>(batch: &Batch<'_, T>, problem: usize, layout: Layout) -> bool {
    let [rows, h, rho, compliance] = BY_ROW.map(|array| batch.view(array).of(problem));
    let [least, zero, most] = [f64::NEG_INFINITY, 0.0, f64::INFINITY].map(T::from_f64);
    let (singles, cones) = rho.split_at(layout.whole[0].min(rho.len()));
    rows.iter().fold(true, |valid, &entry| valid & (entry > least) & (entry < most))
        && h.iter().fold(true, |valid, &bound| valid & (bound > least))
        && compliance.iter().fold(true, |valid, &give| valid & (give >= zero) & (give < most))
        && singles.iter().chain(cones.iter().step_by(layout.cone_rows)).all(|&rho| rho > zero)
}
