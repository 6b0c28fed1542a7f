//! Products with a small dense matrix, one problem to a lane.
//!
//! Columns are taken a panel at a time, with the panel's width a compile-time constant so that its
//! sums stay in registers; a tiny problem is a single panel. Each panel skips the rows above and
//! below its nonzero entries, which is most of them when rows touch one or two bodies each.

use std::{ops::Range, slice::ChunksExact};

use itertools::izip;

use super::lanes::{Arch, Lanes, vectorized};
use crate::Error;

/// Calls `$body` with `$width`, at most 6, as the constant `$W`.
macro_rules! with_width {
    ($width:expr, $W:ident => $body:expr) => {
        with_width!(@arms $width, $W, $body, 1 2 3 4 5)
    };
    (@arms $width:expr, $W:ident, $body:expr, $($n:literal)*) => {
        match $width {
            $($n => { const $W: usize = $n; $body })*
            _ => { const $W: usize = 6; $body }
        }
    };
}
pub(super) use with_width;

/// A row-major matrix.
pub(super) struct Matrix<A: Arch> {
    pub values: Vec<Lanes<A>>,
    pub columns: usize,
    /// For each panel, the rows outside which it is zero in every lane.
    pub spans: Vec<Range<usize>>,
    pub zero: Lanes<A>,
}

impl<A: Arch> Matrix<A> {
    /// As wide as the registers allow for a triangle of sums. Six is also one rigid body.
    pub const PANEL: usize = if A::ROOMY { 6 } else { 4 };

    pub fn new(zero: Lanes<A>, rows: usize, columns: usize) -> Result<Self, Error> {
        let spans = vec![0..rows; columns.div_ceil(Self::PANEL)];
        Ok(Self { values: zero.repeat(rows * columns)?, columns, spans, zero })
    }

    #[inline(always)]
    pub fn diagonal(&self, j: usize) -> Lanes<A> {
        self.values[j * (self.columns + 1)]
    }

    /// Finds the zero blocks. Call it after changing `values`.
    #[inline(always)]
    pub fn find_spans(&mut self) {
        if self.spans.len() == 1 {
            return;
        }
        let rows = self.values.len() / self.columns;
        for panel in 0..self.spans.len() {
            let mut span = 0..rows;
            while !span.is_empty() && self.is_zero(span.start, panel) {
                span.start += 1;
            }
            while !span.is_empty() && self.is_zero(span.end - 1, panel) {
                span.end -= 1;
            }
            self.spans[panel] = span;
        }
    }

    #[inline(always)]
    fn is_zero(&self, row: usize, panel: usize) -> bool {
        let mut size = self.zero;
        for value in &self.values[row * self.columns..][self.panel(panel)] {
            size += value.abs();
        }
        !(!size.eq(0.0)).any()
    }

    #[inline(always)]
    pub fn panel(&self, panel: usize) -> Range<usize> {
        panel * Self::PANEL..self.columns.min((panel + 1) * Self::PANEL)
    }

    #[inline(always)]
    pub fn rows(&self, span: &Range<usize>) -> ChunksExact<'_, Lanes<A>> {
        self.values[span.start * self.columns..span.end * self.columns].chunks_exact(self.columns)
    }

    /// `out = M x`; with `ABS`, of the entries' magnitudes.
    pub fn times<const ABS: bool>(&self, x: &[Lanes<A>], out: &mut [Lanes<A>]) {
        vectorized!(self.zero, {
            if self.spans.len() == 1 {
                return with_width!(self.columns, W => {
                    let x = &x[..W];
                    for (row, out) in self.values.as_chunks::<W>().0.iter().zip(out) {
                        *out = dot::<A, W, ABS>(row, x, self.zero);
                    }
                });
            }
            out.fill(self.zero);
            for (panel, span) in self.spans.iter().enumerate() {
                let Range { start, end } = self.panel(panel);
                with_width!(end - start, W => {
                    let x = take::<A, W>(x, start);
                    for (row, out) in self.rows(span).zip(&mut out[span.clone()]) {
                        *out = dot::<A, W, ABS>(&row[start..][..W], &x, *out);
                    }
                });
            }
        })
    }

    /// `out = M' v`; with `ABS`, of the entries' magnitudes.
    pub fn transposed_times<const ABS: bool>(&self, v: &[Lanes<A>], out: &mut [Lanes<A>]) {
        vectorized!(self.zero, {
            for (panel, span) in self.spans.iter().enumerate() {
                let Range { start, end } = self.panel(panel);
                with_width!(end - start, W => {
                    let mut sums = [self.zero; W];
                    for (row, &v) in self.rows(span).zip(&v[span.clone()]) {
                        for (sum, &entry) in sums.iter_mut().zip(&row[start..][..W]) {
                            *sum = product::<A, ABS>(entry, v, *sum);
                        }
                    }
                    out[start..][..W].copy_from_slice(&sums);
                });
            }
        })
    }

    /// `across = M x` and `down = M' v`, in one pass over the matrix.
    pub fn times_both_ways(
        &self,
        x: &[Lanes<A>],
        v: &[Lanes<A>],
        across: &mut [Lanes<A>],
        down: &mut [Lanes<A>],
    ) {
        vectorized!(self.zero, {
            across.fill(self.zero);
            for (panel, span) in self.spans.iter().enumerate() {
                let Range { start, end } = self.panel(panel);
                with_width!(end - start, W => {
                    let (x, mut sums) = (take::<A, W>(x, start), [self.zero; W]);
                    for (row, &v, out) in izip!(self.rows(span), &v[span.clone()], &mut across[span.clone()]) {
                        let row = take::<A, W>(row, start);
                        *out = dot::<A, W, false>(&row, &x, *out);
                        for (sum, entry) in sums.iter_mut().zip(row) {
                            *sum = entry.mul_add(v, *sum);
                        }
                    }
                    down[start..][..W].copy_from_slice(&sums);
                });
            }
        })
    }
}

#[inline(always)]
pub(super) fn take<A: Arch, const W: usize>(values: &[Lanes<A>], start: usize) -> [Lanes<A>; W] {
    let values = &values[start..start + W];
    std::array::from_fn(|index| values[index])
}

#[inline(always)]
fn product<A: Arch, const ABS: bool>(a: Lanes<A>, b: Lanes<A>, sum: Lanes<A>) -> Lanes<A> {
    if ABS { a.abs().mul_add(b.abs(), sum) } else { a.mul_add(b, sum) }
}

#[inline(always)]
fn dot<A: Arch, const W: usize, const ABS: bool>(
    a: &[Lanes<A>],
    b: &[Lanes<A>],
    mut sum: Lanes<A>,
) -> Lanes<A> {
    for j in 0..W {
        sum = product::<A, ABS>(a[j], b[j], sum);
    }
    sum
}
