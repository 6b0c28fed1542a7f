//! Products with a small dense matrix, one problem to a lane.
//!
//! Columns are stored and taken a panel at a time, with the panel's width a compile-time constant so
//! that its sums stay in registers; a tiny problem is a single panel. Each panel skips the rows above
//! and below its nonzero entries, which is most of them when rows touch one or two bodies each.
//! Products with the transpose go from the last panel, which the product before left in the cache.
//!
//! Below the dense rows there may be *unit* rows, the bounds. Each has one entry, in each column in turn.

use std::ops::Range;

use itertools::izip;

use crate::{
    Error,
    cpu::simd::{Arch, Lanes, Move, gather, gather_to, vectorized},
    memory::zeros,
    view::View,
};

/// Calls `$body` with `$width`, at most `A::UNROLLED`, as the constant `$W`.
macro_rules! with_width {
    ($width:expr, $W:ident => $body:expr) => {
        if const { A::UNROLLED == 2 } {
            with_width!(@arms $width, $W, $body, 1; 2)
        } else {
            with_width!(@arms $width, $W, $body, 1 2 3 4 5; 6)
        }
    };
    (@arms $width:expr, $W:ident, $body:expr, $($n:literal)*; $last:literal) => {
        match $width {
            $($n => { const $W: usize = $n; $body })*
            _ => { const $W: usize = $last; $body }
        }
    };
}
pub(super) use with_width;

pub struct Matrix<A: Arch> {
    /// One panel after another, each by rows.
    pub values: Vec<Lanes<A>>,
    /// The entry of each unit row.
    pub units: Vec<Lanes<A>>,
    /// The dense rows.
    pub(super) rows: usize,
    pub(super) columns: usize,
    /// Runs of rows that are weighted together, in order. A span has all of one or none.
    pub joined: Vec<Range<usize>>,
    /// For each panel, the rows outside which it is zero in every lane.
    pub spans: Vec<Range<usize>>,
    /// Where each entry of the row-major matrix is in `values`.
    places: Vec<u32>,
    pub zero: Lanes<A>,
}

impl<A: Arch> Matrix<A> {
    /// As wide as the registers allow for a triangle of sums. Six is also one rigid body.
    pub const PANEL: usize = if A::ROOMY || A::UNROLLED < 4 { A::UNROLLED } else { 4 };

    pub fn new(zero: Lanes<A>, rows: usize, columns: usize) -> Result<Self, Error> {
        // A few columns are one panel, whatever the registers. It is never searched for zeros.
        let spans =
            if columns <= A::UNROLLED { vec![0..rows; 1] } else { vec![0..0; columns.div_ceil(Self::PANEL)] };
        let (values, places) = (zero.repeat(rows * columns)?, zeros(rows, columns)?);
        let mut matrix =
            Self { values, units: Vec::new(), rows, columns, joined: Vec::new(), spans, places, zero };
        let mut place = 0;
        for panel in 0..matrix.spans.len() {
            let panel = matrix.panel(panel);
            for entry in matrix.places.chunks_exact_mut(columns).flat_map(|row| &mut row[panel.clone()]) {
                (*entry, place) = (place, place + 1);
            }
        }
        Ok(matrix)
    }

    /// Loads some rows from the caller's array.
    #[inline(always)]
    pub fn load(&mut self, rows: Range<usize>, view: View<'_, A::Real>, problems: &Range<usize>) {
        let entries = rows.start * self.columns..rows.end * self.columns;
        if self.spans.len() == 1 {
            gather(view, problems, 0, &mut self.values[entries]);
        } else {
            gather_to(view, problems, &self.places[entries], &mut self.values);
        }
    }

    /// Sets some rows to minus as many that follow them.
    #[inline(always)]
    pub fn mirror(&mut self, rows: Range<usize>) {
        let (own, opposite) = self.places[rows.start * self.columns..].split_at(rows.len() * self.columns);
        for (&own, &opposite) in own.iter().zip(opposite) {
            self.values[own as usize] = -self.values[opposite as usize];
        }
    }

    /// Takes over some lanes of `source`.
    #[inline(always)]
    pub fn adopt(&mut self, source: &Self, lanes: Move<A>) {
        lanes.apply_all(&source.units, &mut self.units);
        for (panel, theirs) in source.spans.iter().enumerate() {
            let span = &mut self.spans[panel];
            if span.start == span.end {
                *span = theirs.clone();
            } else if !theirs.is_empty() {
                *span = span.start.min(theirs.start)..span.end.max(theirs.end);
            }
            let block = self.block_range(panel, &self.spans[panel]);
            for (ours, &theirs) in self.values[block.clone()].iter_mut().zip(&source.values[block]) {
                lanes.apply(theirs, ours);
            }
        }
    }

    #[inline(always)]
    pub fn diagonal(&self, j: usize) -> Lanes<A> {
        self.values[self.places[j * (self.columns + 1)] as usize]
    }

    /// Finds the zero blocks. Call it after loading.
    #[inline(always)]
    pub fn find_spans(&mut self) {
        if self.spans.len() == 1 {
            return;
        }
        for panel in 0..self.spans.len() {
            let mut span = 0..self.rows;
            while !span.is_empty() && self.is_zero(span.start, panel) {
                span.start += 1;
            }
            while !span.is_empty() && self.is_zero(span.end - 1, panel) {
                span.end -= 1;
            }
            let joined_with = |row: usize| self.joined.iter().find(|rows| rows.contains(&row));
            if !span.is_empty() {
                span.start = joined_with(span.start).map_or(span.start, |rows| rows.start);
                span.end = joined_with(span.end - 1).map_or(span.end, |rows| rows.end);
            }
            self.spans[panel] = span;
        }
    }

    #[inline(always)]
    fn is_zero(&self, row: usize, panel: usize) -> bool {
        let mut size = self.zero;
        for value in self.block(panel, &(row..row + 1)) {
            size += value.abs();
        }
        !(!size.eq(0.0)).any()
    }

    /// A panel's columns.
    #[inline(always)]
    pub fn panel(&self, panel: usize) -> Range<usize> {
        panel * Self::PANEL..if panel + 1 == self.spans.len() {
            self.columns
        } else {
            (panel + 1) * Self::PANEL
        }
    }

    #[inline(always)]
    fn block_range(&self, panel: usize, rows: &Range<usize>) -> Range<usize> {
        let Range { start, end } = self.panel(panel);
        start * self.rows + rows.start * (end - start)..start * self.rows + rows.end * (end - start)
    }

    /// Some rows of a panel.
    #[inline(always)]
    pub fn block(&self, panel: usize, rows: &Range<usize>) -> &[Lanes<A>] {
        &self.values[self.block_range(panel, rows)]
    }

    #[inline(always)]
    fn fold_unit_rows<V: Copy, T: Copy>(
        &self,
        columns: &[V],
        totals: &mut [T],
        fold: impl Fn(T, Lanes<A>, V) -> T,
    ) {
        let mut first = 0;
        while first < self.units.len() {
            for (total, &entry, &value) in
                izip!(&mut totals[self.rows + first..], &self.units[first..], columns)
            {
                *total = fold(*total, entry, value);
            }
            first += self.columns;
        }
    }

    #[inline(always)]
    fn fold_unit_columns<V: Copy, T: Copy>(
        &self,
        rows: &[V],
        totals: &mut [T],
        fold: impl Fn(T, Lanes<A>, V) -> T,
    ) {
        let mut first = 0;
        while first < self.units.len() {
            for (total, &entry, &value) in
                izip!(&mut *totals, &self.units[first..], &rows[self.rows + first..])
            {
                *total = fold(*total, entry, value);
            }
            first += self.columns;
        }
    }

    /// Adds the unit rows' part of [`transposed_times`](Self::transposed_times).
    #[inline(always)]
    pub(super) fn unit_product<const ABS: bool>(&self, v: &[Lanes<A>], out: &mut [Lanes<A>]) {
        self.fold_unit_columns(
            v,
            out,
            #[inline(always)]
            |sum, entry, v| product::<A, ABS>(entry, v, sum),
        );
    }

    /// Folds each row's entries into its `total`, each with its column's value. Zeros may be skipped.
    #[inline(always)]
    pub fn fold_rows<V: Copy, T: Copy>(
        &self,
        columns: &[V],
        totals: &mut [T],
        fold: impl Fn(T, Lanes<A>, V) -> T,
    ) {
        for (panel, span) in self.spans.iter().enumerate() {
            with_width!(self.panel(panel).len(), W => {
                let values = take::<V, W>(columns, panel * Self::PANEL);
                let rows = self.block(panel, span).as_chunks::<W>().0;
                for (row, total) in rows.iter().zip(&mut totals[span.clone()]) {
                    let mut so_far = *total;
                    for j in 0..W {
                        so_far = fold(so_far, row[j], values[j]);
                    }
                    *total = so_far;
                }
            });
        }
        self.fold_unit_rows(columns, totals, fold);
    }

    /// Folds each column's entries into its `total`, each with its row's value. Zeros may be skipped.
    #[inline(always)]
    pub fn fold_columns<V: Copy, T: Copy>(
        &self,
        rows: &[V],
        totals: &mut [T],
        fold: impl Fn(T, Lanes<A>, V) -> T,
    ) {
        for (panel, span) in self.spans.iter().enumerate() {
            with_width!(self.panel(panel).len(), W => {
                let mut so_far = take::<T, W>(totals, panel * Self::PANEL);
                for (row, &value) in self.block(panel, span).as_chunks::<W>().0.iter().zip(&rows[span.clone()]) {
                    for j in 0..W {
                        so_far[j] = fold(so_far[j], row[j], value);
                    }
                }
                totals[panel * Self::PANEL..][..W].copy_from_slice(&so_far);
            });
        }
        self.fold_unit_columns(rows, totals, fold);
    }

    /// Multiplies each entry by its column's scale, then by its row's.
    #[inline(always)]
    pub fn scale(&mut self, rows: &[Lanes<A>], columns: &[Lanes<A>]) {
        for (entry, &column, &row) in izip!(&mut self.units, columns.iter().cycle(), &rows[self.rows..]) {
            *entry = *entry * column * row;
        }
        for (panel, span) in self.spans.iter().enumerate() {
            let block = self.block_range(panel, span);
            with_width!(self.panel(panel).len(), W => {
                let scales = take::<_, W>(columns, panel * Self::PANEL);
                let entries = self.values[block].as_chunks_mut::<W>().0;
                for (row, &scale) in entries.iter_mut().zip(&rows[span.clone()]) {
                    for j in 0..W {
                        row[j] = row[j] * scales[j] * scale;
                    }
                }
            });
        }
    }

    /// Replaces a square matrix by its symmetric part, scaled on both sides and by `factor`.
    #[inline(always)]
    pub fn scale_symmetric(&mut self, scales: &[Lanes<A>], factor: Lanes<A>) {
        let (n, values, places) = (self.columns, &mut self.values[..], &self.places[..]);
        for (j, &own) in scales.iter().enumerate() {
            let half = factor * own * 0.5;
            for (i, (&scale, &below)) in scales[..=j].iter().zip(&places[j * n..]).enumerate() {
                let (below, above) = (below as usize, places[i * n + j] as usize);
                let entry = (values[below] + values[above]) * scale * half;
                (values[below], values[above]) = (entry, entry);
            }
        }
    }

    /// Zeroes what the first panel will not write of a product.
    #[inline(always)]
    fn clear_outside_first(&self, out: &mut [Lanes<A>]) {
        out[..self.spans[0].start].fill(self.zero);
        out[self.spans[0].end..].fill(self.zero);
    }

    /// `out = M x`; with `ABS`, of the entries' magnitudes.
    pub fn times<const ABS: bool>(&self, x: &[Lanes<A>], out: &mut [Lanes<A>]) {
        vectorized!(self.zero, {
            self.clear_outside_first(out);
            for (panel, span) in self.spans.iter().enumerate() {
                with_width!(self.panel(panel).len(), W => {
                    let x = take::<_, W>(x, panel * Self::PANEL);
                    let (fours, rest) = self.block(panel, span).as_chunks::<W>().0.as_chunks::<4>();
                    let (four_outs, rest_outs) = out[span.clone()].as_chunks_mut::<4>();
                    for (rows, out) in fours.iter().zip(four_outs) {
                        *out = dots::<A, W, 4, ABS>(rows, &x, if panel == 0 { [self.zero; 4] } else { *out });
                    }
                    for (&row, out) in rest.iter().zip(rest_outs) {
                        [*out] = dots::<A, W, 1, ABS>(&[row], &x, [if panel == 0 { self.zero } else { *out }]);
                    }
                });
            }
            self.fold_unit_rows(
                x,
                out,
                #[inline(always)]
                |sum, entry, x| product::<A, ABS>(entry, x, sum),
            );
        })
    }

    /// `out = M' v`; with `ABS`, of the entries' magnitudes.
    pub fn transposed_times<const ABS: bool>(&self, v: &[Lanes<A>], out: &mut [Lanes<A>]) {
        vectorized!(self.zero, {
            for panel in (0..self.spans.len()).rev() {
                with_width!(self.panel(panel).len(), W => self.panel_product::<W, ABS>(panel, v, out));
            }
            self.unit_product::<ABS>(v, out);
        })
    }

    /// One panel's part of [`transposed_times`](Self::transposed_times).
    #[inline(always)]
    pub fn panel_product<const W: usize, const ABS: bool>(
        &self,
        panel: usize,
        v: &[Lanes<A>],
        out: &mut [Lanes<A>],
    ) {
        let (span, mut sums) = (&self.spans[panel], [self.zero; W]);
        for (row, &v) in self.block(panel, span).as_chunks::<W>().0.iter().zip(&v[span.clone()]) {
            for j in 0..W {
                sums[j] = product::<A, ABS>(row[j], v, sums[j]);
            }
        }
        out[panel * Self::PANEL..][..W].copy_from_slice(&sums);
    }

    /// `across += M x` and `down = M' v`, in one pass over the matrix.
    pub fn times_both_ways(
        &self,
        x: &[Lanes<A>],
        v: &[Lanes<A>],
        across: &mut [Lanes<A>],
        down: &mut [Lanes<A>],
    ) {
        vectorized!(self.zero, {
            for (panel, span) in self.spans.iter().enumerate().rev() {
                with_width!(self.panel(panel).len(), W => {
                    let (x, mut sums) = (take::<_, W>(x, panel * Self::PANEL), [self.zero; W]);
                    let rows = self.block(panel, span).as_chunks::<W>().0;
                    for (&row, &v, out) in izip!(rows, &v[span.clone()], &mut across[span.clone()]) {
                        [*out] = dots::<A, W, 1, false>(&[row], &x, [*out]);
                        for j in 0..W {
                            sums[j] = row[j].mul_add(v, sums[j]);
                        }
                    }
                    down[panel * Self::PANEL..][..W].copy_from_slice(&sums);
                });
            }
            self.fold_unit_rows(
                x,
                across,
                #[inline(always)]
                |sum, entry, x| entry.mul_add(x, sum),
            );
            self.unit_product::<false>(v, down);
        })
    }
}

#[inline(always)]
pub fn take<T: Copy, const W: usize>(values: &[T], start: usize) -> [T; W] {
    let values = &values[start..start + W];
    std::array::from_fn(|index| values[index])
}

#[inline(always)]
fn product<A: Arch, const ABS: bool>(a: Lanes<A>, b: Lanes<A>, sum: Lanes<A>) -> Lanes<A> {
    if ABS { a.abs().mul_add(b.abs(), sum) } else { a.mul_add(b, sum) }
}

/// Adds to `sums` the products of `R` rows with `x`, together so that their latencies overlap.
#[inline(always)]
fn dots<A: Arch, const W: usize, const R: usize, const ABS: bool>(
    rows: &[[Lanes<A>; W]; R],
    x: &[Lanes<A>; W],
    mut sums: [Lanes<A>; R],
) -> [Lanes<A>; R] {
    for j in 0..W {
        for r in 0..R {
            sums[r] = product::<A, ABS>(rows[r][j], x[j], sums[r]);
        }
    }
    sums
}
