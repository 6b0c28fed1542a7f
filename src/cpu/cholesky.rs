//! The small dense Cholesky factorisation, in its square-root-free form `L D L'`.

use super::{
    lanes::{Arch, Lanes, Mask, vectorized},
    matrix::{Matrix, take, with_width},
};
use crate::Error;

/// A symmetric matrix's lower triangle, row after row, then its factor: `L` below the diagonal and `1/D` on it.
pub(super) struct Cholesky<A: Arch> {
    pub values: Vec<Lanes<A>>,
    /// The weighted panel that [`form`](Self::form) works from.
    pub weighted: Vec<Lanes<A>>,
    n: usize,
    /// The row of `L D` that the current column needs.
    scaled: Vec<Lanes<A>>,
    pivots: Vec<Lanes<A>>,
    zero: Lanes<A>,
}

/// Sizes up to this are compiled as constants, and so unrolled.
const TINY: usize = 6;

/// Where a row starts in a packed triangle.
#[inline(always)]
pub(super) const fn row_start(row: usize) -> usize {
    row * (row + 1) / 2
}

impl<A: Arch> Cholesky<A> {
    pub fn new(zero: Lanes<A>, n: usize, rows: usize) -> Result<Self, Error> {
        let (values, weighted) = (
            zero.repeat(row_start(n))?,
            zero.repeat(if n > Matrix::<A>::PANEL { rows * Matrix::<A>::PANEL } else { 0 })?,
        );
        Ok(Self { values, weighted, n, scaled: zero.repeat(n)?, pivots: zero.repeat(n)?, zero })
    }

    /// Sets the matrix to a symmetric one.
    #[inline(always)]
    pub fn copy(&mut self, matrix: &Matrix<A>) {
        for (j, row) in matrix.values.chunks_exact(self.n).enumerate() {
            for (value, &entry) in self.values[row_start(j)..].iter_mut().zip(&row[..=j]) {
                *value = entry;
            }
        }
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
            let row = &mut self.values[row_start(j)..][..=j];
            let scaled = &mut self.scaled[..j];
            let mut taken = self.zero;
            for ((scaled, &entry), &pivot) in scaled.iter_mut().zip(&row[..j]).zip(&self.pivots) {
                *scaled = entry * pivot;
                taken = scaled.mul_add(entry, taken);
            }
            self.pivots[j] = pivot(row[j], taken, ridge, share, &mut positive);
            let inverse = self.pivots[j].recip();
            row[j] = inverse;
            for top in (j + 1..n).step_by(6) {
                with_width!(n - top, R => eliminate::<A, R>(&mut self.values, top, scaled, inverse));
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

    /// Takes rows four at a time, so that their sums overlap.
    #[inline(always)]
    fn solve_by_rows(&self, b: &mut [Lanes<A>]) {
        let first = (self.n - 1) % 4 + 1;
        with_width!(first, R => self.forward::<R>(0, b));
        for top in (first..self.n).step_by(4) {
            self.forward::<4>(top, b);
        }
        for (j, b) in b.iter_mut().enumerate() {
            *b *= self.values[row_start(j) + j];
        }
        for top in (first..self.n).step_by(4).rev() {
            self.backward::<4>(top, b);
        }
        with_width!(first, R => self.backward::<R>(0, b));
    }

    #[inline(always)]
    fn forward<const R: usize>(&self, top: usize, b: &mut [Lanes<A>]) {
        let rows: [&[Lanes<A>]; R] = std::array::from_fn(|r| &self.values[row_start(top + r)..][..top]);
        let mut sums = take::<A, R>(b, top);
        for (k, &known) in b[..top].iter().enumerate() {
            for r in 0..R {
                sums[r] = (-known).mul_add(rows[r][k], sums[r]);
            }
        }
        for r in 0..R {
            for k in 0..r {
                sums[r] = (-sums[k]).mul_add(self.values[row_start(top + r) + top + k], sums[r]);
            }
        }
        b[top..][..R].copy_from_slice(&sums);
    }

    #[inline(always)]
    fn backward<const R: usize>(&self, top: usize, b: &mut [Lanes<A>]) {
        let rows: [&[Lanes<A>]; R] = std::array::from_fn(|r| &self.values[row_start(top + r)..][..top]);
        let mut known = take::<A, R>(b, top);
        for r in (0..R).rev() {
            for k in 0..r {
                known[k] = (-known[r]).mul_add(self.values[row_start(top + r) + top + k], known[k]);
            }
        }
        b[top..][..R].copy_from_slice(&known);
        for (k, b) in b[..top].iter_mut().enumerate() {
            for r in (0..R).rev() {
                *b = (-known[r]).mul_add(rows[r][k], *b);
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
    top: usize,
    scaled: &[Lanes<A>],
    inverse: Lanes<A>,
) {
    let j = scaled.len();
    let known: [&[Lanes<A>]; R] = std::array::from_fn(|r| &rows[row_start(top + r)..][..j]);
    let mut sums: [Lanes<A>; R] = std::array::from_fn(|r| rows[row_start(top + r) + j]);
    for (k, &scaled) in scaled.iter().enumerate() {
        for r in 0..R {
            sums[r] = (-scaled).mul_add(known[r][k], sums[r]);
        }
    }
    for r in 0..R {
        rows[row_start(top + r) + j] = sums[r] * inverse;
    }
}

// The tiny forms loop over all of `0..N` and test inside, which compilers unroll more readily than
// a triangular range.

#[inline(always)]
fn factor_tiny<A: Arch, const N: usize>(values: &mut [Lanes<A>], ridge: Lanes<A>, share: f64) -> Mask<A> {
    let l = &mut values[..row_start(N)];
    let mut taken = [ridge.splat(0.0); N];
    let mut positive = taken[0].eq(0.0);
    for j in 0..N {
        let inverse = pivot(l[row_start(j) + j], taken[j], ridge, share, &mut positive).recip();
        l[row_start(j) + j] = inverse;
        let column: [Lanes<A>; N] = std::array::from_fn(|i| l[row_start(i.max(j)) + j]);
        for i in 0..N {
            if i > j {
                let entry = column[i] * inverse;
                l[row_start(i) + j] = entry;
                taken[i] = entry.mul_add(column[i], taken[i]);
                for k in 0..N {
                    if k > j && k < i {
                        l[row_start(i) + k] = (-entry).mul_add(column[k], l[row_start(i) + k]);
                    }
                }
            }
        }
    }
    positive
}

#[inline(always)]
fn solve_tiny<A: Arch, const N: usize>(values: &[Lanes<A>], b: &mut [Lanes<A>]) {
    let (l, b) = (&values[..row_start(N)], &mut b[..N]);
    let mut x: [Lanes<A>; N] = std::array::from_fn(|j| b[j]);
    for j in 0..N {
        for i in 0..N {
            if i > j {
                x[i] = (-l[row_start(i) + j]).mul_add(x[j], x[i]);
            }
        }
        x[j] *= l[row_start(j) + j];
    }
    for j in (0..N).rev() {
        for k in 0..N {
            if k < j {
                x[k] = (-l[row_start(j) + k]).mul_add(x[j], x[k]);
            }
        }
    }
    b.copy_from_slice(&x);
}
