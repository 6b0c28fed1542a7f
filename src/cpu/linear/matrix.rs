//! A small dense matrix, one problem to a lane.
//!
//! Columns are stored and taken a panel at a time, with the panel's width a compile-time constant so
//! that its sums stay in registers; a tiny problem is a single panel. Each panel skips the rows where
//! it is zero in every lane, which is most of them when rows touch one joint, or one or two bodies.
//!
//! Below the dense rows there may be *unit* rows, the bounds. Each has one entry, in each column in turn.

use std::ops::Range;

use itertools::izip;

use super::runs::Runs;
use crate::{
    Error,
    cpu::simd::{Arch, Lanes, Mask, Move, gather, gather_to, poison},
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
    /// The last rows, in sets that are weighted together. A panel skips all of a set or none.
    pub joined: Vec<Range<usize>>,
    /// For each panel, the rows outside which it is zero in every lane; and room for one more.
    pub(super) runs: Vec<Runs>,
    spare: Runs,
    /// Where each entry of the row-major matrix is in `values`.
    places: Vec<u32>,
    pub zero: Lanes<A>,
}

impl<A: Arch> Matrix<A> {
    /// As wide as the registers allow for a triangle of sums. Six is also one rigid body.
    pub const PANEL: usize = if A::ROOMY || A::UNROLLED < 4 { A::UNROLLED } else { 4 };

    pub fn new(zero: Lanes<A>, rows: usize, columns: usize) -> Result<Self, Error> {
        // A few columns are one panel, whatever the registers. It is never searched for zeros.
        let panels = if columns <= A::UNROLLED { 1 } else { columns.div_ceil(Self::PANEL) };
        let mut runs = (0..panels).map(|_| Runs::new(rows)).collect::<Result<Vec<_>, _>>()?;
        runs[0].push(0..if panels == 1 { rows } else { 0 });
        let (values, places, spare) = (zero.repeat(rows * columns)?, zeros(rows, columns)?, Runs::new(rows)?);
        let mut matrix =
            Self { values, units: Vec::new(), rows, columns, joined: Vec::new(), runs, spare, places, zero };
        let mut place = 0;
        for panel in 0..matrix.runs.len() {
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
        if self.runs.len() == 1 {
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
        for (panel, theirs) in source.runs.iter().enumerate() {
            if source.runs.len() > 1 {
                self.spare.set_union(&self.runs[panel], theirs);
                std::mem::swap(&mut self.spare, &mut self.runs[panel]);
            }
            for run in self.runs[panel].iter() {
                let block = self.block_range(panel, run);
                lanes.apply_all(&source.values[block.clone()], &mut self.values[block]);
            }
        }
    }

    /// Zeroes each dense row in the lanes where its entry of `on` is zero.
    #[inline(always)]
    pub fn clear_rows(&mut self, on: &[Lanes<A>]) {
        for (places, on) in self.places.chunks_exact(self.columns).zip(on) {
            let off = on.eq(0.0);
            if off.any() {
                for &place in places {
                    off.assign(&mut self.values[place as usize], 0.0);
                }
            }
        }
    }

    /// The lanes where a square matrix has entries on one side of its diagonal only.
    #[inline(always)]
    pub fn is_triangular(&self) -> Mask<A> {
        let (n, [mut below, mut above]) = (self.columns, [self.zero; 2]);
        for j in 1..n {
            for i in 0..j {
                below += self.values[self.places[j * n + i] as usize].abs();
                above += self.values[self.places[i * n + j] as usize].abs();
            }
            if !below.min(above).eq(0.0).any() {
                break;
            }
        }
        below.min(above).eq(0.0) & below.max(above).gt(0.0)
    }

    #[inline(always)]
    pub fn diagonal(&self, j: usize) -> Lanes<A> {
        self.values[self.places[j * (self.columns + 1)] as usize]
    }

    /// Finds the zero blocks. Call it after loading.
    #[inline(always)]
    pub fn find_runs(&mut self) {
        let singles = self.joined.first().map_or(self.rows, |rows| rows.start);
        for panel in 0..if self.columns > A::UNROLLED { self.runs.len() } else { 0 } {
            let mut runs = std::mem::take(&mut self.runs[panel]);
            runs.clear();
            with_width!(self.panel(panel).len(), W => {
                let rows = self.block(panel, &(0..singles)).as_chunks::<W>().0;
                let mut start = 0;
                for (i, row) in rows.iter().enumerate() {
                    if is_zero(self.zero, row) {
                        runs.push(start..i);
                        start = i + 1;
                    }
                }
                runs.push(start..singles);
            });
            for rows in &self.joined {
                if !is_zero(self.zero, self.block(panel, rows)) {
                    runs.push(rows.clone());
                }
            }
            self.runs[panel] = runs;
        }
    }

    /// Zero in the lanes where every entry is finite, and NaN elsewhere. Needs [`find_runs`](Self::find_runs).
    #[inline(always)]
    pub fn poison(&self) -> Lanes<A> {
        let mut sum = self.zero;
        for (panel, runs) in self.runs.iter().enumerate() {
            for run in runs.iter() {
                sum += poison(self.zero, self.block(panel, run));
            }
        }
        sum
    }

    /// A panel's columns.
    #[inline(always)]
    pub fn panel(&self, panel: usize) -> Range<usize> {
        panel * Self::PANEL..if panel + 1 == self.runs.len() {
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
    pub(super) fn fold_unit_rows<V: Copy, T: Copy>(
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
    pub(super) fn fold_unit_columns<V: Copy, T: Copy>(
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

    /// Folds each row's entries into its `total`, each with its column's value. Zeros may be skipped.
    #[inline(always)]
    pub fn fold_rows<V: Copy, T: Copy>(
        &self,
        columns: &[V],
        totals: &mut [T],
        fold: impl Fn(T, Lanes<A>, V) -> T,
    ) {
        for (panel, runs) in self.runs.iter().enumerate() {
            with_width!(self.panel(panel).len(), W => {
                let values = take::<V, W>(columns, panel * Self::PANEL);
                for run in runs.iter() {
                    for (row, total) in self.block(panel, run).as_chunks::<W>().0.iter().zip(&mut totals[run.clone()]) {
                        let mut so_far = *total;
                        for j in 0..W {
                            so_far = fold(so_far, row[j], values[j]);
                        }
                        *total = so_far;
                    }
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
        for (panel, runs) in self.runs.iter().enumerate() {
            with_width!(self.panel(panel).len(), W => {
                let mut so_far = take::<T, W>(totals, panel * Self::PANEL);
                for run in runs.iter() {
                    for (row, &value) in self.block(panel, run).as_chunks::<W>().0.iter().zip(&rows[run.clone()]) {
                        for j in 0..W {
                            so_far[j] = fold(so_far[j], row[j], value);
                        }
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
        for (panel, runs) in self.runs.iter().enumerate() {
            with_width!(self.panel(panel).len(), W => {
                let scales = take::<_, W>(columns, panel * Self::PANEL);
                for run in runs.iter() {
                    let block = self.block_range(panel, run);
                    for (row, &scale) in self.values[block].as_chunks_mut::<W>().0.iter_mut().zip(&rows[run.clone()]) {
                        for j in 0..W {
                            row[j] = row[j] * scales[j] * scale;
                        }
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
}

/// Whether `values` are zero in every lane. The first is enough to tell of most that are not.
#[inline(always)]
fn is_zero<A: Arch>(zero: Lanes<A>, values: &[Lanes<A>]) -> bool {
    if (!values[0].eq(0.0)).any() {
        return false;
    }
    let mut size = zero;
    for value in &values[1..] {
        size += value.abs();
    }
    !(!size.eq(0.0)).any()
}

#[inline(always)]
pub fn take<T: Copy, const W: usize>(values: &[T], start: usize) -> [T; W] {
    let values = &values[start..start + W];
    std::array::from_fn(|index| values[index])
}
