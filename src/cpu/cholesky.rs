//! The small dense Cholesky factorisation, in its square-root-free form `L D L'`.

use super::{
    lanes::{Arch, Lanes, Mask, vectorized},
    matrix::with_width,
};
use crate::Error;

/// A symmetric matrix's lower triangle, then its factor: `L` below the diagonal and `1/D` on it.
pub(super) struct Cholesky<A: Arch> {
    pub values: Vec<Lanes<A>>,
    n: usize,
    /// The row of `L D` that the current column needs.
    scaled: Vec<Lanes<A>>,
    pivots: Vec<Lanes<A>>,
    zero: Lanes<A>,
}

/// Sizes up to this are compiled as constants, and so unrolled.
const TINY: usize = 6;

impl<A: Arch> Cholesky<A> {
    pub fn new(zero: Lanes<A>, n: usize) -> Result<Self, Error> {
        Ok(Self { values: zero.repeat(n * n)?, n, scaled: zero.repeat(n)?, pivots: zero.repeat(n)?, zero })
    }

    /// Factors in place, after adding `ridge` and `share` of itself to each diagonal entry. A pivot
    /// lost to rounding is replaced; the result says where every pivot was positive anyway.
    pub fn factor(&mut self, ridge: Lanes<A>, share: f64) -> Mask<A> {
        vectorized!(self.zero, {
            if self.n <= TINY {
                with_width!(self.n, N => factor_tiny::<A, N>(&mut self.values, ridge, share))
            } else {
                self.factor_by_columns(ridge, share)
            }
        })
    }

    #[inline(always)]
    fn factor_by_columns(&mut self, ridge: Lanes<A>, share: f64) -> Mask<A> {
        let n = self.n;
        let mut positive = self.zero.eq(0.0);
        for j in 0..n {
            let (row, below) = self.values[j * n..].split_at_mut(n);
            let scaled = &mut self.scaled[..j];
            let mut taken = self.zero;
            for ((scaled, &entry), &pivot) in scaled.iter_mut().zip(&row[..j]).zip(&self.pivots) {
                *scaled = entry * pivot;
                taken = scaled.mul_add(entry, taken);
            }
            self.pivots[j] = pivot(row[j], taken, ridge, share, &mut positive);
            row[j] = self.pivots[j].recip();
            let mut blocks = below.chunks_exact_mut(4 * n);
            for block in &mut blocks {
                eliminate::<A, 4>(block, n, scaled, row[j]);
            }
            match blocks.into_remainder() {
                [] => {}
                rest if rest.len() == n => eliminate::<A, 1>(rest, n, scaled, row[j]),
                rest if rest.len() == 2 * n => eliminate::<A, 2>(rest, n, scaled, row[j]),
                rest => eliminate::<A, 3>(rest, n, scaled, row[j]),
            }
        }
        positive
    }

    /// Overwrites `b` with the solution of `L D L' x = b`.
    pub fn solve(&self, b: &mut [Lanes<A>]) {
        vectorized!(self.zero, {
            if self.n <= TINY {
                with_width!(self.n, N => solve_tiny::<A, N>(&self.values, b))
            } else {
                self.solve_by_rows(b)
            }
        })
    }

    #[inline(always)]
    fn solve_by_rows(&self, b: &mut [Lanes<A>]) {
        let n = self.n;
        for (j, row) in self.values.chunks_exact(n).enumerate() {
            let mut sum = b[j];
            for (&entry, &known) in row.iter().zip(&b[..j]) {
                sum = (-entry).mul_add(known, sum);
            }
            b[j] = sum;
        }
        for (j, b) in b.iter_mut().enumerate() {
            *b *= self.values[j * (n + 1)];
        }
        for (j, row) in self.values.chunks_exact(n).enumerate().rev() {
            let known = -b[j];
            for (b, entry) in b[..j].iter_mut().zip(row) {
                *b = entry.mul_add(known, *b);
            }
        }
    }
}

/// The pivot left on a diagonal entry once `taken` has been eliminated from it.
#[inline(always)]
fn pivot<A: Arch>(
    entry: Lanes<A>,
    taken: Lanes<A>,
    ridge: Lanes<A>,
    share: f64,
    positive: &mut Mask<A>,
) -> Lanes<A> {
    let pivot = (entry - taken) + entry.mul_add(share, ridge);
    *positive = *positive & pivot.gt(0.0);
    pivot.abs().max(entry.mul_add(A::TUNING.epsilon, A::TUNING.tiny))
}

/// Finishes the next column of `L` in `R` rows at once, so that their sums overlap.
#[inline(always)]
fn eliminate<A: Arch, const R: usize>(
    rows: &mut [Lanes<A>],
    n: usize,
    scaled: &[Lanes<A>],
    inverse: Lanes<A>,
) {
    let j = scaled.len();
    let known: [&[Lanes<A>]; R] = std::array::from_fn(|r| &rows[r * n..][..j]);
    let mut sums: [Lanes<A>; R] = std::array::from_fn(|r| rows[r * n + j]);
    for (k, &scaled) in scaled.iter().enumerate() {
        for r in 0..R {
            sums[r] = (-scaled).mul_add(known[r][k], sums[r]);
        }
    }
    for r in 0..R {
        rows[r * n + j] = sums[r] * inverse;
    }
}

// The tiny forms loop over all of `0..N` and test inside, which compilers unroll more readily than
// a triangular range.

#[inline(always)]
fn factor_tiny<A: Arch, const N: usize>(values: &mut [Lanes<A>], ridge: Lanes<A>, share: f64) -> Mask<A> {
    let l = &mut values.as_chunks_mut::<N>().0[..N];
    let mut taken = [ridge.splat(0.0); N];
    let mut positive = taken[0].eq(0.0);
    for j in 0..N {
        let inverse = pivot(l[j][j], taken[j], ridge, share, &mut positive).recip();
        l[j][j] = inverse;
        let column: [Lanes<A>; N] = std::array::from_fn(|i| l[i][j]);
        for i in 0..N {
            if i > j {
                let entry = column[i] * inverse;
                l[i][j] = entry;
                taken[i] = entry.mul_add(column[i], taken[i]);
                for k in 0..N {
                    if k > j && k < i {
                        l[i][k] = (-entry).mul_add(column[k], l[i][k]);
                    }
                }
            }
        }
    }
    positive
}

#[inline(always)]
fn solve_tiny<A: Arch, const N: usize>(values: &[Lanes<A>], b: &mut [Lanes<A>]) {
    let (l, b) = (&values.as_chunks::<N>().0[..N], &mut b[..N]);
    let mut x: [Lanes<A>; N] = std::array::from_fn(|j| b[j]);
    for j in 0..N {
        for i in 0..N {
            if i > j {
                x[i] = (-l[i][j]).mul_add(x[j], x[i]);
            }
        }
        x[j] *= l[j][j];
    }
    for j in (0..N).rev() {
        for k in 0..N {
            if k < j {
                x[k] = (-l[j][k]).mul_add(x[j], x[k]);
            }
        }
    }
    b.copy_from_slice(&x);
}
