//! The small dense Cholesky factorisation, in its square-root-free form `L D L'`.

use std::array::from_fn;

use super::{
    matrix::{Matrix, take, with_width},
    runs::Runs,
};
use crate::{
    Error,
    cpu::simd::{Arch, Lanes, Mask, vectorized},
};

/// A symmetric matrix's lower triangle, row after row, then its factor: `L` below the diagonal and `1/D` on it.
pub struct Cholesky<A: Arch> {
    pub values: Vec<Lanes<A>>,
    /// The weighted panel that [`form`](Self::form) works from.
    pub weighted: Vec<Lanes<A>>,
    /// The rows in which neither that panel nor the one that streams past it is zero.
    pub(super) shared_rows: Runs,
    n: usize,
    /// The rows of `L D` that the current columns need, transposed.
    scaled: Vec<Lanes<A>>,
    /// `D`.
    pub pivots: Vec<Lanes<A>>,
    zero: Lanes<A>,
}

/// Runs `$body` for each `$index` below `$count`, which is a constant of at most 6. As a loop,
/// it would be too long to unroll, and its arrays would not stay in registers.
macro_rules! unrolled {
    ($index:ident < $count:ident => $body:expr) => {
        unrolled!(@each $index, $count, $body, 0 1 2 3 4 5)
    };
    (@each $index:ident, $count:ident, $body:expr, $($n:literal)*) => {$(
        if let Some($index) = ($n..$count).next() {
            $body
        }
    )*};
}

/// Where a row starts in a packed triangle.
#[inline(always)]
pub const fn row_start(row: usize) -> usize {
    row * (row + 1) / 2
}

impl<A: Arch> Cholesky<A> {
    pub fn new(zero: Lanes<A>, n: usize, rows: usize) -> Result<Self, Error> {
        Ok(Self {
            values: zero.repeat(row_start(n))?,
            weighted: zero.repeat(rows * A::UNROLLED.min(n))?,
            shared_rows: Runs::new(rows)?,
            n,
            scaled: zero.repeat(if n > A::UNROLLED { 4 * n } else { 0 })?,
            pivots: zero.repeat(n)?,
            zero,
        })
    }

    /// An entry of the matrix, before it is factored.
    #[inline(always)]
    pub fn diagonal(&self, j: usize) -> Lanes<A> {
        self.values[row_start(j) + j]
    }

    /// Sets the matrix to a symmetric one.
    #[inline(always)]
    pub fn copy(&mut self, matrix: &Matrix<A>) {
        for panel in 0..matrix.runs.len() {
            let start = matrix.panel(panel).start;
            with_width!(matrix.panel(panel).len(), W => {
                for (j, row) in (start..).zip(matrix.block(panel, &(start..self.n)).as_chunks::<W>().0) {
                    let out = &mut self.values[row_start(j) + start..];
                    for k in 0..W {
                        if start + k <= j {
                            out[k] = row[k];
                        }
                    }
                }
            });
        }
    }

    /// Factors in place, after adding to each diagonal entry its `regularisation` and `share` of itself. A
    /// pivot lost to rounding is replaced; the result says where every pivot was positive anyway.
    pub fn factor(&mut self, regularisation: &[Lanes<A>], share: f64) -> Mask<A> {
        vectorized!(self.zero, {
            if const { A::UNROLLED == 2 } {
                self.factor_by_tiles::<2>(regularisation, share)
            } else if const { A::ROOMY } {
                self.factor_by_tiles::<4>(regularisation, share)
            } else {
                self.factor_by_tiles::<3>(regularisation, share)
            }
        })
    }

    /// Takes columns `T` at a time, after a first few that leave a whole number of such tiles.
    #[inline(always)]
    fn factor_by_tiles<const T: usize>(&mut self, regularisation: &[Lanes<A>], share: f64) -> Mask<A> {
        let first = self.n - self.n.saturating_sub(A::UNROLLED).next_multiple_of(T);
        let mut positive = with_width!(first, W => self.factor_columns::<W, T>(0, regularisation, share));
        for left in (first..self.n).step_by(T) {
            positive = positive & self.factor_columns::<T, T>(left, regularisation, share);
        }
        positive
    }

    // Loops run over all of `0..W` and test inside, which compilers unroll more readily than a
    // triangular range.

    /// Finishes the `W` columns from `left` on: their diagonal tile, then the tiles of `T` rows below.
    #[inline(always)]
    fn factor_columns<const W: usize, const T: usize>(
        &mut self,
        left: usize,
        regularisation: &[Lanes<A>],
        share: f64,
    ) -> Mask<A> {
        let (values, scaled) = (&mut self.values[..], &mut self.scaled.as_chunks_mut::<W>().0[..left]);
        let rows: [&[Lanes<A>]; W] = from_fn(|j| &values[row_start(left + j)..][..=left + j]);
        // What elimination has taken from the diagonal, and what it has left of the other entries.
        let mut taken = [self.zero; W];
        let mut tile = [[self.zero; W]; W];
        unrolled!(j < W => tile[j][..=j].copy_from_slice(&rows[j][left..][..=j]));
        for (column, (scaled, &pivot)) in scaled.iter_mut().zip(&self.pivots).enumerate() {
            let known: [Lanes<A>; W] = from_fn(|j| rows[j][column]);
            for j in 0..W {
                scaled[j] = known[j] * pivot;
                taken[j] = scaled[j].mul_add(known[j], taken[j]);
                for k in 0..W {
                    if k < j {
                        tile[j][k] = (-scaled[j]).mul_add(known[k], tile[j][k]);
                    }
                }
            }
        }

        let (mut positive, pivots) = (self.zero.eq(0.0), &mut self.pivots[left..][..W]);
        let regularisation = &regularisation[left..][..W];
        unrolled!(j < W => {
            pivots[j] = pivot(tile[j][j], taken[j], regularisation[j], share, &mut positive);
            tile[j][j] = pivots[j].recip();
            let column: [Lanes<A>; W] = from_fn(|i| tile[i][j]);
            for i in 0..W {
                if i > j {
                    tile[i][j] = column[i] * column[j];
                    taken[i] = tile[i][j].mul_add(column[i], taken[i]);
                    for k in 0..W {
                        if k > j && k < i {
                            tile[i][k] = (-tile[i][j]).mul_add(column[k], tile[i][k]);
                        }
                    }
                }
            }
            values[row_start(left + j) + left..][..=j].copy_from_slice(&tile[j][..=j]);
        });
        for top in (left + W..self.n).step_by(T) {
            eliminate::<A, W, T>(values, top, scaled, &tile);
        }
        positive
    }

    /// Overwrites `b` with the solution of `L D L' x = b`.
    pub fn solve(&self, b: &mut [Lanes<A>]) {
        vectorized!(self.zero, {
            if self.n <= A::UNROLLED {
                with_width!(self.n, N => solve_tiny::<A, N>(&self.values, b))
            } else if const { A::UNROLLED == 2 } {
                self.solve_by_rows::<2>(b)
            } else {
                self.solve_by_rows::<4>(b)
            }
        })
    }

    /// Takes rows `T` at a time, so that their sums overlap.
    #[inline(always)]
    fn solve_by_rows<const T: usize>(&self, b: &mut [Lanes<A>]) {
        let first = (self.n - 1) % T + 1;
        with_width!(first, R => self.forward::<R>(0, b));
        for top in (first..self.n).step_by(T) {
            self.forward::<T>(top, b);
        }
        for (j, b) in b.iter_mut().enumerate() {
            *b *= self.values[row_start(j) + j];
        }
        for top in (first..self.n).step_by(T).rev() {
            self.backward::<T>(top, b);
        }
        with_width!(first, R => self.backward::<R>(0, b));
    }

    #[inline(always)]
    fn forward<const R: usize>(&self, top: usize, b: &mut [Lanes<A>]) {
        let rows: [&[Lanes<A>]; R] = from_fn(|r| &self.values[row_start(top + r)..][..top]);
        let mut sums = take::<_, R>(b, top);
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
        let rows: [&[Lanes<A>]; R] = from_fn(|r| &self.values[row_start(top + r)..][..top]);
        let mut known = take::<_, R>(b, top);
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
    regularisation: Lanes<A>,
    share: f64,
    positive: &mut Mask<A>,
) -> Lanes<A> {
    let (left, added) = (entry - taken, entry.mul_add(share, regularisation));
    *positive = *positive & left.gt(-added);
    (left.abs() + added).max(entry.abs().mul_add(A::TUNING.epsilon, A::TUNING.tiny))
}

/// Finishes the next `W` columns of `L` in `T` rows, given the factored tile on their `diagonal`.
#[inline(always)]
fn eliminate<A: Arch, const W: usize, const T: usize>(
    values: &mut [Lanes<A>],
    top: usize,
    scaled: &[[Lanes<A>; W]],
    diagonal: &[[Lanes<A>; W]; W],
) {
    let left = scaled.len();
    let known: [&[Lanes<A>]; T] = from_fn(|r| &values[row_start(top + r)..][..left]);
    let mut tile: [[Lanes<A>; W]; T] = from_fn(|r| take::<_, W>(values, row_start(top + r) + left));
    for (column, &scaled) in scaled.iter().enumerate() {
        for r in 0..T {
            for j in 0..W {
                tile[r][j] = (-scaled[j]).mul_add(known[r][column], tile[r][j]);
            }
        }
    }
    for (r, mut row) in tile.into_iter().enumerate() {
        let out = &mut values[row_start(top + r) + left..][..W];
        for j in 0..W {
            for k in 0..W {
                if k < j {
                    row[j] = (-row[k]).mul_add(diagonal[j][k], row[j]);
                }
            }
            out[j] = row[j] * diagonal[j][j];
        }
    }
}

#[inline(always)]
fn solve_tiny<A: Arch, const N: usize>(values: &[Lanes<A>], b: &mut [Lanes<A>]) {
    let (l, b) = (&values[..row_start(N)], &mut b[..N]);
    let mut x = take::<_, N>(b, 0);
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
