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
                    let weighted = &mut self.weighted.as_chunks_mut::<W>().0[span.clone()];
                    for (out, row, &weight, &v) in izip!(weighted, matrix.rows(span), &weights[span.clone()], &v[span.clone()]) {
                        for (out, sum, entry) in izip!(out, &mut sums, take::<A, W>(row, left)) {
                            *out = weight * entry;
                            *sum = out.mul_add(v, *sum);
                        }
                    }
                    product[left..][..W].copy_from_slice(&sums);
                    self.block::<W, W, true>(base, matrix, (left, left), span);
                });
                let height = Matrix::<A>::PANEL / 2;
                for (later, other) in matrix.spans.iter().enumerate().skip(panel + 1) {
                    let first = span.start.max(other.start);
                    let (both, columns) = (first..span.end.min(other.end).max(first), matrix.panel(later));
                    for top in columns.clone().step_by(height) {
                        match ((columns.end - top).min(height), A::ROOMY) {
                            (1, true) => self.block::<1, 6, false>(base, matrix, (top, left), &both),
                            (2, true) => self.block::<2, 6, false>(base, matrix, (top, left), &both),
                            (_, true) => self.block::<3, 6, false>(base, matrix, (top, left), &both),
                            (1, false) => self.block::<1, 4, false>(base, matrix, (top, left), &both),
                            (_, false) => self.block::<2, 4, false>(base, matrix, (top, left), &both),
                        }
                    }
                }
            }
        })
    }

    /// An `H × W` block whose columns are the weighted panel's; on the `DIAGONAL`, its lower half.
    #[inline(always)]
    fn block<const H: usize, const W: usize, const DIAGONAL: bool>(
        &mut self,
        base: Option<&Matrix<A>>,
        matrix: &Matrix<A>,
        (top, left): (usize, usize),
        span: &Range<usize>,
    ) {
        let mut sums = [[matrix.zero; W]; H];
        for (row, &across) in matrix.rows(span).zip(&self.weighted.as_chunks::<W>().0[span.clone()]) {
            for (j, down) in take::<A, H>(row, top).into_iter().enumerate() {
                for k in 0..W {
                    if !DIAGONAL || k <= j {
                        sums[j][k] = down.mul_add(across[k], sums[j][k]);
                    }
                }
            }
        }
        for (j, sums) in sums.iter().enumerate() {
            let len = if DIAGONAL { j + 1 } else { W };
            let out = &mut self.values[row_start(top + j) + left..][..len];
            let base = base.map_or([matrix.zero; W], |base| take::<A, W>(&base.values, (top + j) * base.columns + left));
            for k in 0..W {
                if k < len {
                    out[k] = base[k] + sums[k];
                }
            }
        }
    }
}
