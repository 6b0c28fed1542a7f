//! The second try: solves again, on the CPU in `f64`, what `f32` left unfinished or could not be sure of.
//!
//! Each call picks its problems from the first try's result, copies them to `f64` a part at a time,
//! and copies back only the outcomes that are final and that fit `f32`.

mod dependence;
mod gather;
mod scatter;

use self::{
    dependence::is_nearly_dependent,
    gather::{Subset, gather_each, parts},
    scatter::{Outputs, copy_problem, fits, mark_misfits},
};
use crate::{
    Array, Batch, Error, Gradients, Real, Sensitivities, Settings, Solution, Status,
    cpu::Cpu,
    derivative::{CotangentViews, Relaxation, TangentViews},
    memory::{filled, repeated, zeros},
    settings::Attempt,
    shape::PerArray,
    view::{Owned, View},
};

/// Improves the results of a first try. Without a CPU, it leaves them as they are.
#[derive(Clone, Copy, Debug)]
pub(crate) struct SecondTry<'a> {
    pub cpu: Option<&'a Cpu>,
}

impl<'a> SecondTry<'a> {
    /// The CPU, if this batch gets a second try.
    fn cpu_for<T: Real>(self, batch: &Batch<'_, T>) -> Option<&'a Cpu> {
        self.cpu.filter(|_| size_of::<T>() < size_of::<f64>() && !batch.one_try)
    }

    /// The settings of the first try.
    pub fn first<T: Real>(self, batch: &Batch<'_, T>, settings: &Settings) -> Settings {
        settings.attempt(if self.cpu_for(batch).is_some() { Attempt::First } else { Attempt::Only })
    }

    pub fn solve<T: Real>(
        self,
        batch: &Batch<'_, T>,
        settings: &Settings,
        first: &mut Solution<T>,
    ) -> Result<(), Error> {
        let Some(cpu) = self.cpu_for(batch) else { return Ok(()) };
        doubt_equalities(cpu, batch, &mut first.status)?;
        let picked = problems_where(&first.status, |_, status| match status {
            Status::Solved | Status::InvalidInput | Status::Unsolved => false,
            Status::MaxIterations => !settings.has_deadline(),
            _ => true,
        });
        first.report.second_tries = picked.len();
        if !picked.is_empty() {
            first.from_second_try = repeated(false, batch.count)?;
        }
        for problems in parts(&picked, batch.shape, 1) {
            let mut second = solve_in_f64(cpu, &Subset::new(batch, problems)?.batch(), settings)?;
            mark_misfits(&mut second);
            for (from, &to) in problems.iter().enumerate() {
                if is_verdict(second.status[from])
                    && !vanishes(values_of(&second.x, from, batch.shape.variables))
                {
                    copy_problem(&mut second, from, first, to);
                    first.from_second_try[to] = true;
                }
            }
        }
        Ok(())
    }

    pub fn relax<T: Real>(
        self,
        job: &Relaxation<'_, T>,
        mut first: Solution<T>,
    ) -> Result<Solution<T>, Error> {
        self.differentiate(job, 1, &mut first, |cpu, job, _| filled(|out| cpu.relax(job, out)))?;
        Ok(first)
    }

    pub fn jvp<T: Real>(
        self,
        job: &Relaxation<'_, T>,
        tangents: &TangentViews<'_, T>,
        mut first: Sensitivities<T>,
    ) -> Result<Sensitivities<T>, Error> {
        let directions = tangents.directions;
        self.differentiate(job, directions, &mut first, |cpu, job, problems| {
            let arrays = gather_each(tangents.arrays, problems)?;
            let tangents = TangentViews { arrays: arrays.each_ref().map(Owned::view), directions };
            filled(|out| cpu.jvp(job, &tangents, out))
        })?;
        Ok(first)
    }

    /// Corrects `first`, except for its sums over the batch. If those are now out of date, it returns
    /// what is needed to make them again.
    pub fn backward<T: Real>(
        self,
        job: &Relaxation<'_, T>,
        seeds: &CotangentViews<'_, T>,
        first: &mut Gradients<T>,
    ) -> Result<Option<Sums>, Error> {
        let CotangentViews { directions, wanted, .. } = *seeds;
        let summed = Array::map(|array| wanted[array as usize] && seeds.summed[array as usize]);
        let mut sums = Array::map(|_| Vec::new());
        let replaced = self.differentiate(job, directions, first, |cpu, job, problems| {
            let seeds = gather_each(seeds.parts, problems)?;
            let parts = seeds.each_ref().map(Owned::view);
            let apart = CotangentViews { parts, directions, wanted, summed: Array::map(|_| false) };
            let mut second = filled(|out| cpu.backward(job, &apart, out))?;
            mark_misfits(&mut second);
            move_into_sums(&mut second, summed, &mut sums)?;
            Ok(second)
        })?;
        if replaced.is_empty() || !summed.contains(&true) {
            return Ok(None);
        }
        let mut others = repeated(Status::Unsolved, job.batch.count)?;
        for (problem, status) in others.iter_mut().enumerate() {
            if replaced.binary_search(&problem).is_err() {
                *status = job.point.status.of(problem)[0];
            }
        }
        Ok(Some(Sums { sums, others }))
    }

    /// Takes again, with `derivative`, each derivative that `f32` left unfinished or whose problem only
    /// a second try solved. Returns the problems whose part of `first` it replaced, in order.
    fn differentiate<T: Real, Second: Outputs<f64>>(
        self,
        job: &Relaxation<'_, T>,
        directions: usize,
        first: &mut impl Outputs<T>,
        mut derivative: impl FnMut(&Cpu, &Relaxation<'_, f64>, &[usize]) -> Result<Second, Error>,
    ) -> Result<Vec<usize>, Error> {
        let mut replaced = Vec::new();
        let Some(cpu) = self.cpu_for(&job.batch) else { return Ok(replaced) };
        let picked = problems_where(first.fields().status, |problem, status| {
            job.point.status.of(problem) == [Status::Solved]
                && (is_unfinished(status) || job.point.is_from_second_try(problem))
        });
        first.fields().report.second_tries = picked.len();
        let warm = Batch { start: Some(job.point.to_point()), ..job.batch };
        for problems in parts(&picked, warm.shape, directions) {
            // A point that has been rounded to f32 is no solution in f64.
            let subset = Subset::new(&warm, problems)?;
            let batch = subset.batch();
            let solution = solve_in_f64(cpu, &batch, &Settings::new())?;
            let mut second =
                derivative(cpu, &Relaxation::new(&batch, (&solution).into(), job.kappa)?, problems)?;
            mark_misfits(&mut second);
            for (from, &to) in problems.iter().enumerate() {
                if second.fields().status[from] == Status::Solved {
                    copy_problem(&mut second, from, first, to);
                    replaced.push(to);
                } else if let status @ Status::Solved = &mut first.fields().status[to] {
                    // f32 could not solve this problem, so its word on the derivative is not enough.
                    *status = Status::Inaccurate;
                }
            }
        }
        Ok(replaced)
    }
}

/// The second try's share of the gradients that are summed over the batch.
///
/// Subtracting the first try's share would leave its rounding error, which can exceed the true sum.
/// So the other problems are summed again, without it.
#[derive(Debug)]
pub(crate) struct Sums {
    /// Empty for an array that is not summed.
    sums: PerArray<Vec<f64>>,
    /// The point's statuses, with `Unsolved` for the problems that are in `sums`.
    others: Vec<Status>,
}

impl Sums {
    /// `job`, less the problems that are already summed.
    pub fn others<'a, T: Real>(&'a self, job: &Relaxation<'a, T>) -> Relaxation<'a, T> {
        let mut others = *job;
        others.point.status = View { values: &self.others, len: 1, stride: 1 };
        others
    }

    /// Sets the summed gradients to these sums plus those of the [`others`](Self::others).
    pub fn complete<T: Real>(&self, gradients: &mut Gradients<T>, others: &Gradients<T>) {
        for (gradient, sum, other) in itertools::izip!(&mut gradients.arrays, &self.sums, &others.arrays) {
            for (total, &sum, &other) in itertools::izip!(gradient, sum, other) {
                *total = T::from_f64(sum + other.into());
            }
        }
        let report = &mut gradients.report;
        report.device_time =
            report.device_time.map(|time| time + others.report.device_time.unwrap_or_default());
    }
}

/// Adds each solved problem's gradients of the `summed` arrays to `sums`, and empties those arrays.
fn move_into_sums(
    gradients: &mut Gradients<f64>,
    summed: PerArray<bool>,
    sums: &mut PerArray<Vec<f64>>,
) -> Result<(), Error> {
    let mut terms = Vec::new();
    for (gradient, sum, summed) in itertools::izip!(&mut gradients.arrays, sums, summed) {
        if summed {
            if sum.is_empty() {
                *sum = zeros(1, gradient.len() / gradients.status.len())?;
            }
            terms.push((sum, std::mem::take(gradient)));
        }
    }
    for (problem, status) in gradients.status.iter_mut().enumerate() {
        // Half of the range is left for the other problems' sum.
        let has_room = terms.iter().all(|(sum, gradient)| {
            sum.iter()
                .zip(values_of(gradient, problem, sum.len()))
                .all(|(sum, term)| fits(2.0 * (sum + term)))
        });
        if !has_room {
            *status = Status::NumericalError;
        } else if *status == Status::Solved {
            for (sum, gradient) in &mut terms {
                let term = values_of(gradient, problem, sum.len());
                sum.iter_mut().zip(term).for_each(|(sum, term)| *sum += term);
            }
        }
    }
    Ok(())
}

/// Marks as inaccurate the solved problems whose equalities are nearly dependent.
fn doubt_equalities<T: Real>(cpu: &Cpu, batch: &Batch<'_, T>, statuses: &mut [Status]) -> Result<(), Error> {
    if batch.shape.equalities + batch.two_sided() < 2 {
        return Ok(());
    }
    let is_shared = |&array: &Array| !batch.has(array) || batch.view(array).is_shared();
    let shared = !batch.has(Array::l) && [Array::Q, Array::A, Array::compliance_A].iter().all(is_shared);
    let len = if shared { statuses.len().max(1) } else { 1024 };
    cpu.threads.share(statuses.len().div_ceil(len), statuses.chunks_mut(len).enumerate(), |chunks| {
        let (mut rows, mut found) = (Vec::new(), None);
        for (chunk, statuses) in chunks {
            for (problem, status) in
                (chunk * len..).zip(statuses).filter(|(_, status)| **status == Status::Solved)
            {
                let known = found.take().filter(|_| shared);
                if *found.insert(known.unwrap_or_else(|| is_nearly_dependent(batch, problem, &mut rows))) {
                    *status = Status::Inaccurate;
                }
            }
        }
        Ok(())
    })
}

/// Solves to the caller's tolerance if there is one. Otherwise it aims at the default of `f64`, and
/// settles for that of `f32`: data that was once rounded to `f32` may not be consistent beyond it.
fn solve_in_f64(cpu: &Cpu, batch: &Batch<'_, f64>, settings: &Settings) -> Result<Solution<f64>, Error> {
    let mut solution = filled(|out| cpu.solve(batch, &settings.attempt(Attempt::Second), out))?;
    let enough = settings.tolerance(settings.tolerance_for::<f32>());
    for wary in [false, true] {
        let left = problems_where(&solution.status, |_, status| match wary {
            false => matches!(status, Status::Infeasible | Status::Unbounded),
            true => is_unfinished(status),
        });
        if !left.is_empty() {
            let (subset, settings) = (Subset::new(batch, &left)?, enough.attempt(Attempt::Last { wary }));
            let mut settled = filled(|out| cpu.solve(&subset.batch(), &settings, out))?;
            for (from, &to) in left.iter().enumerate() {
                if is_verdict(settled.status[from]) {
                    copy_problem(&mut settled, from, &mut solution, to);
                }
            }
        }
    }
    Ok(solution)
}

/// Whether a status says something about the problem, rather than about the solver.
fn is_verdict(status: Status) -> bool {
    matches!(status, Status::Solved | Status::Infeasible | Status::Unbounded | Status::NonConvex)
}

/// Whether more precision might give a better outcome.
fn is_unfinished(status: Status) -> bool {
    matches!(status, Status::Inaccurate | Status::MaxIterations | Status::NumericalError)
}

/// Whether `x` is not zero, but so small throughout that `f32` would lose its digits.
fn vanishes(x: &[f64]) -> bool {
    x.iter().any(|&value| value != 0.0) && x.iter().all(|value| value.abs() < f32::MIN_POSITIVE.into())
}

fn problems_where(statuses: &[Status], wanted: impl Fn(usize, Status) -> bool) -> Vec<usize> {
    (0..statuses.len()).filter(|&problem| wanted(problem, statuses[problem])).collect()
}

/// One problem's `len` values of a flat array.
fn values_of(values: &[f64], problem: usize, len: usize) -> &[f64] {
    &values[problem * len..][..len]
}
