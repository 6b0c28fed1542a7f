//! The Newton matrix `base + M' diag(weights) M`, which is most of the work on a large problem.
//!
//! One panel of `M` at a time is weighted and copied to a buffer that stays in the first-level
//! cache, while the columns to its right stream past it.

use std::ops::Range;

use itertools::izip;

use super::{
    cholesky::{Cholesky, row_start},
    lanes::{Arch, Lanes, vectorized},
    matrix::{Matrix, take, with_width},
};

impl<A: Arch> Cholesky<A> {
    /// Sets the matrix to `base + M' diag(weights) M`, and `product` to `M' diag(weights) v`.
    pub fn form(
        &mut self,
        base: Option<&Matrix<A>>,
        matrix: &Matrix<A>,
        weights: &[Lanes<A>],
        v: &[Lanes<A>],
        product: &mut [Lanes<A>],
    ) {
        vectorized!(matrix.zero, {
            for (panel, span) in matrix.spans.iter().enumerate() {
                let Range { start: left, end } = matrix.panel(panel);
                with_width!(end - left, W => {
                    let mut sums = [matrix.zero; W];
                    let rows = izip!(matrix.rows(span), &weights[span.clone()], &v[span.clone()]);
                    if end < matrix.columns {
                        for ((row, &weight, &v), out) in rows.zip(&mut self.weighted.as_chunks_mut::<W>().0[span.clone()]) {
                            for (out, sum, entry) in izip!(out, &mut sums, take::<A, W>(row, left)) {
                                *out = weight * entry;
                                *sum = out.mul_add(v, *sum);
                            }
                        }
                    } else {
                        for (row, &weight, &v) in rows {
                            for (sum, entry) in sums.iter_mut().zip(take::<A, W>(row, left)) {
                                *sum = entry.mul_add(weight * v, *sum);
                            }
                        }
                    }
                    product[left..][..W].copy_from_slice(&sums);
                    self.triangle::<W>(base, matrix, weights, left, span);
                });
                let height = Matrix::<A>::PANEL / 2;
                for (later, other) in matrix.spans.iter().enumerate().skip(panel + 1) {
                    let first = span.start.max(other.start);
                    let (both, columns) = (first..span.end.min(other.end).max(first), matrix.panel(later));
                    for top in columns.clone().step_by(height) {
                        match ((columns.end - top).min(height), A::ROOMY) {
                            (1, true) => self.block::<1, 6>(base, matrix, (top, left), &both),
                            (2, true) => self.block::<2, 6>(base, matrix, (top, left), &both),
                            (_, true) => self.block::<3, 6>(base, matrix, (top, left), &both),
                            (1, false) => self.block::<1, 4>(base, matrix, (top, left), &both),
                            (_, false) => self.block::<2, 4>(base, matrix, (top, left), &both),
                        }
                    }
                }
            }
        })
    }

    /// The block where a panel meets itself.
    #[inline(always)]
    fn triangle<const W: usize>(
        &mut self,
        base: Option<&Matrix<A>>,
        matrix: &Matrix<A>,
        weights: &[Lanes<A>],
        left: usize,
        span: &Range<usize>,
    ) {
        let mut sums = [[matrix.zero; W]; W];
        for (row, &weight) in matrix.rows(span).zip(&weights[span.clone()]) {
            let row = take::<A, W>(row, left);
            for j in 0..W {
                let weighted = weight * row[j];
                for k in 0..W {
                    if k <= j {
                        sums[j][k] = weighted.mul_add(row[k], sums[j][k]);
                    }
                }
            }
        }
        self.store::<W, W, true>(base, (left, left), sums);
    }

    /// An `H × W` block below the diagonal, whose columns are the weighted panel's.
    #[inline(always)]
    fn block<const H: usize, const W: usize>(
        &mut self,
        base: Option<&Matrix<A>>,
        matrix: &Matrix<A>,
        (top, left): (usize, usize),
        span: &Range<usize>,
    ) {
        let mut sums = [[matrix.zero; W]; H];
        for (row, &across) in matrix.rows(span).zip(&self.weighted.as_chunks::<W>().0[span.clone()]) {
            let down = take::<A, H>(row, top);
            for j in 0..H {
                for k in 0..W {
                    sums[j][k] = down[j].mul_add(across[k], sums[j][k]);
                }
            }
        }
        self.store::<H, W, false>(base, (top, left), sums);
    }

    /// Stores a block's sums, plus `base`; on the `DIAGONAL`, their lower half.
    #[inline(always)]
    fn store<const H: usize, const W: usize, const DIAGONAL: bool>(
        &mut self,
        base: Option<&Matrix<A>>,
        (top, left): (usize, usize),
        sums: [[Lanes<A>; W]; H],
    ) {
        for (j, sums) in sums.into_iter().enumerate() {
            let len = if DIAGONAL { j + 1 } else { W };
            let out = &mut self.values[row_start(top + j) + left..][..len];
            let base = base.map(|base| &base.values[(top + j) * base.columns + left..][..len]);
            for k in 0..W {
                if k < len {
                    out[k] = base.map_or(sums[k], |base| base[k] + sums[k]);
                }
            }
        }
    }
}
