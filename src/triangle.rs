//! Finds a `Q` that has only one triangle. Some solvers mirror it and others halve it, so it is ambiguous.

#[cfg(feature = "_gpu")]
use crate::threads::Threads;
use crate::{Array, Batch, Error, Real, Status};

/// The values that are worth a thread.
#[cfg(feature = "_gpu")]
const GRAIN: usize = 1 << 18;

impl<T: Real> Batch<'_, T> {
    /// The first problem whose `Q` has one triangle all zero, and the other not negligible. Solving it is an error,
    /// since the triangle could stand for a symmetric matrix, or for one with half of its entries.
    pub fn first_lone_triangle(&self) -> Option<usize> {
        (0..self.distinct_costs()).find(|&problem| self.has_lone_triangle(problem))
    }

    /// Fails if that is why any problem's `status` is invalid.
    pub(crate) fn refuse_lone_triangle_among(&self, status: &[Status]) -> Result<(), Error> {
        let mut invalid =
            (0..self.distinct_costs()).filter(|&problem| status[problem] == Status::InvalidInput);
        if invalid.any(|problem| self.has_lone_triangle(problem)) { Err(self.ambiguity()) } else { Ok(()) }
    }

    #[cfg(feature = "_gpu")]
    pub(crate) fn refuse_lone_triangle(&self, threads: &Threads) -> Result<(), Error> {
        let (count, len) = (self.distinct_costs(), GRAIN.div_ceil(self.shape.len(Array::Q)));
        threads.share(count.div_ceil(len), (0..count).step_by(len), |starts| {
            for start in starts {
                if (start..count.min(start + len)).any(|problem| self.has_lone_triangle(problem)) {
                    return Err(self.ambiguity());
                }
            }
            Ok(())
        })
    }

    fn ambiguity(&self) -> Error {
        let first = self.first_lone_triangle().filter(|_| self.distinct_costs() > 1);
        let place = first.map(|problem| format!(", first in problem {problem}")).unwrap_or_default();
        let cures = "If it is one triangle of a symmetric matrix, as for OSQP or PIQP, give Q + Q' - diag(Q). If the \
                     cost is x'Qx / 2 as it stands, give (Q + Q') / 2";
        Error::invalid("Q", format!("one triangle is all zero and the other is not{place}. {cures}"))
    }

    fn distinct_costs(&self) -> usize {
        if self.view(Array::Q).is_shared() { self.count.min(1) } else { self.count }
    }

    /// A dense symmetric matrix is told from its first pair.
    pub(crate) fn has_lone_triangle(&self, problem: usize) -> bool {
        let (n, matrix, zero) = (self.shape.variables, self.view(Array::Q).of(problem), T::default());
        let any = |entries: &[T]| entries.iter().fold(false, |any, &entry| any | (entry != zero));
        let (mut lower, mut upper) = (false, false);
        for (j, row) in matrix.chunks_exact(n).enumerate() {
            (lower, upper) = (lower || any(&row[..j]), upper || any(&row[j + 1..]));
            if lower && upper {
                return false;
            }
        }
        // Beside a zero on the diagonal, either reading is not convex.
        let root = |j: usize| matrix[j * (n + 1)].into().sqrt();
        let off_diagonal = (0..n * n).filter(|at| at / n != at % n);
        let shares = off_diagonal.map(|at| matrix[at].into() / root(at / n) / root(at % n));
        lower != upper
            && shares.filter(|share| share.is_finite()).map(|share| share * share).sum::<f64>().sqrt()
                > T::TUNING.negligible_triangle
    }
}
