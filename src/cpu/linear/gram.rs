//! The Newton matrix `base + M' W M`, which is most of the work on a large problem.
//!
//! One panel of `M` at a time is weighted and copied to a buffer, and the columns to its right then
//! stream past it.

use itertools::izip;

use super::{
    cholesky::{Cholesky, row_start},
    matrix::{Matrix, take, with_width},
};
use crate::cpu::simd::{Ahead, Arch, Lanes, Lines, vectorized};

/// A vector, and where its product with the transposed matrix goes.
type Product<'a, A> = (&'a [Lanes<A>], &'a mut [Lanes<A>]);

/// The weights `W`: a diagonal, and more for each of the matrix's sets of `joined` rows.
#[derive(Clone, Copy)]
pub struct Weights<'a, A: Arch> {
    pub diagonal: &'a [Lanes<A>],
    /// With `e` a set's first row, and `g` the sum of its others, each times its `tilt`, a coupling `[cross, along]`
    /// adds `cross (e g' + g e') + along g g'`.
    pub couplings: &'a [[Lanes<A>; 2]],
    pub tilts: &'a [Lanes<A>],
}

impl<A: Arch> Cholesky<A> {
    /// Sets the matrix to `base + M' W M`, and takes any `product` while each panel is in
    /// the cache. This is arithmetic enough to hide the fetching of what lies `ahead`.
    pub fn form(
        &mut self,
        base: Option<&Matrix<A>>,
        matrix: &Matrix<A>,
        weights: Weights<'_, A>,
        mut product: Option<Product<'_, A>>,
        ahead: &mut Ahead<'_>,
    ) {
        vectorized!(matrix.zero, {
            let last = matrix.runs.len() - 1;
            for panel in 0..last {
                if const { A::UNROLLED == 2 } {
                    self.whole_panel::<2>(base, matrix, weights, (panel, &mut product), ahead);
                } else if const { A::ROOMY } {
                    self.whole_panel::<6>(base, matrix, weights, (panel, &mut product), ahead);
                } else {
                    self.whole_panel::<4>(base, matrix, weights, (panel, &mut product), ahead);
                }
            }
            with_width!(matrix.panel(last).len(), W => {
                self.triangle::<W, false>(base, matrix, weights, last, ahead);
                if let Some((v, out)) = product {
                    matrix.panel_product::<W, false>(last, v, out);
                    matrix.unit_product::<false>(v, out);
                }
            });
            for (j, entry, weight) in
                izip!((0..matrix.columns).cycle(), &matrix.units, &weights.diagonal[matrix.rows..])
            {
                self.values[row_start(j) + j] += entry.abs() * *weight;
            }
        })
    }

    /// All the blocks in the columns of a panel that is not the last.
    #[inline(always)]
    fn whole_panel<const W: usize>(
        &mut self,
        base: Option<&Matrix<A>>,
        matrix: &Matrix<A>,
        weights: Weights<'_, A>,
        (panel, product): (usize, &mut Option<Product<'_, A>>),
        ahead: &mut Ahead<'_>,
    ) {
        self.triangle::<W, true>(base, matrix, weights, panel, ahead);
        if let Some((v, out)) = product {
            matrix.panel_product::<W, false>(panel, v, out);
        }
        for (later, other) in matrix.runs.iter().enumerate().skip(panel + 1) {
            self.shared_rows.set_intersection(&matrix.runs[panel], other);
            let columns = matrix.panel(later);
            for top in columns.clone().step_by(W / 2) {
                let height = columns.end - top;
                if const { W == 6 } && height >= 3 {
                    self.block::<3, W>(base, matrix, (top, panel), ahead);
                } else if const { W >= 4 } && height >= 2 {
                    self.block::<2, W>(base, matrix, (top, panel), ahead);
                } else {
                    self.block::<1, W>(base, matrix, (top, panel), ahead);
                }
            }
        }
    }

    /// The block where a panel meets itself. With `KEEP`, the weighted panel is kept for its others.
    #[inline(always)]
    fn triangle<const W: usize, const KEEP: bool>(
        &mut self,
        base: Option<&Matrix<A>>,
        matrix: &Matrix<A>,
        weights: Weights<'_, A>,
        panel: usize,
        ahead: &mut Ahead<'_>,
    ) {
        if !matrix.joined.is_empty() {
            self.weigh_joined::<W>(matrix, weights, panel);
        }
        let mut sums = [[matrix.zero; W]; W];
        // With 16 registers, the sums of a wider triangle are taken in two passes.
        if const { A::ROOMY || W <= 4 } {
            self.sum_triangle::<W, KEEP, 0, W>(&mut sums, matrix, weights.diagonal, panel, ahead);
        } else {
            self.sum_triangle::<W, KEEP, 0, 4>(&mut sums, matrix, weights.diagonal, panel, ahead);
            self.sum_triangle::<W, KEEP, 4, W>(&mut sums, matrix, weights.diagonal, panel, ahead);
        }
        self.store::<W, W, true>(base, (panel * Matrix::<A>::PANEL, panel), sums);
    }

    /// Rows `TOP..END` of that block, from the single rows of the matrix and then the joined ones.
    #[inline(always)]
    fn sum_triangle<const W: usize, const KEEP: bool, const TOP: usize, const END: usize>(
        &mut self,
        sums: &mut [[Lanes<A>; W]; W],
        matrix: &Matrix<A>,
        weights: &[Lanes<A>],
        panel: usize,
        ahead: &mut Ahead<'_>,
    ) {
        let kept = self.weighted.as_chunks_mut::<W>().0;
        let singles = matrix.joined.first().map_or(matrix.rows, |rows| rows.start);
        for run in matrix.runs[panel].iter() {
            let middle = singles.min(run.end).max(run.start);
            let (single, joined) = (run.start..middle, middle..run.end);
            let mut lines = [(); 2].map(|()| ahead.claim(single.len()));
            let rows = matrix.block(panel, &single).as_chunks::<W>().0;
            for (kept, row, &weight) in izip!(&mut kept[single.clone()], rows, &weights[single]) {
                lines.iter_mut().for_each(Lines::fetch);
                let mut weighted = *row;
                for entry in &mut weighted[TOP..END] {
                    *entry *= weight;
                }
                if KEEP {
                    *kept = weighted;
                }
                add_triangle::<A, W, TOP, END>(sums, &weighted, row);
            }
            if !joined.is_empty() {
                for (row, weighted) in
                    matrix.block(panel, &joined).as_chunks::<W>().0.iter().zip(&kept[joined])
                {
                    add_triangle::<A, W, TOP, END>(sums, weighted, row);
                }
            }
        }
    }

    /// Weights a panel's joined rows.
    fn weigh_joined<const W: usize>(&mut self, matrix: &Matrix<A>, weights: Weights<'_, A>, panel: usize) {
        vectorized!(matrix.zero, {
            let (runs, kept) = (&matrix.runs[panel], self.weighted.as_chunks_mut::<W>().0);
            for (rows, &[cross, along]) in matrix.joined.iter().zip(weights.couplings) {
                let (Some((&head, tail)), true) =
                    (matrix.block(panel, rows).as_chunks::<W>().0.split_first(), runs.contains(rows.start))
                else {
                    continue;
                };
                let (later, mut sum, mut shared) = (rows.start + 1..rows.end, [matrix.zero; W], head);
                for (row, &tilt) in tail.iter().zip(&weights.tilts[later.clone()]) {
                    for j in 0..W {
                        sum[j] = row[j].mul_add(tilt, sum[j]);
                    }
                }
                for j in 0..W {
                    kept[rows.start][j] = head[j].mul_add(weights.diagonal[rows.start], cross * sum[j]);
                    shared[j] = head[j].mul_add(cross, along * sum[j]);
                }
                for (i, row) in later.zip(tail) {
                    for j in 0..W {
                        kept[i][j] = row[j].mul_add(weights.diagonal[i], shared[j] * weights.tilts[i]);
                    }
                }
            }
        })
    }

    /// An `H × W` block below the diagonal, whose columns are the weighted panel's, over the `shared_rows`.
    #[inline(always)]
    fn block<const H: usize, const W: usize>(
        &mut self,
        base: Option<&Matrix<A>>,
        matrix: &Matrix<A>,
        (top, panel): (usize, usize),
        ahead: &mut Ahead<'_>,
    ) {
        let (mut sums, width) = ([[matrix.zero; W]; H], matrix.panel(top / W).len());
        for run in self.shared_rows.iter() {
            let (mut rest, mut lines) = (matrix.block(top / W, run), ahead.claim(run.len()));
            for &across in &self.weighted.as_chunks::<W>().0[run.clone()] {
                lines.fetch();
                let row;
                (row, rest) = rest.split_at(width);
                let down = take::<_, H>(row, top % W);
                for j in 0..H {
                    for k in 0..W {
                        sums[j][k] = down[j].mul_add(across[k], sums[j][k]);
                    }
                }
            }
        }
        self.store::<H, W, false>(base, (top, panel), sums);
    }

    /// Stores a block's sums, plus `base`; on the `DIAGONAL`, their lower half.
    #[inline(always)]
    fn store<const H: usize, const W: usize, const DIAGONAL: bool>(
        &mut self,
        base: Option<&Matrix<A>>,
        (top, panel): (usize, usize),
        sums: [[Lanes<A>; W]; H],
    ) {
        let base = base.map(|base| &base.block(panel, &(top..top + H)).as_chunks::<W>().0[..H]);
        let values = &mut self.values[panel * Matrix::<A>::PANEL..];
        for (j, sums) in sums.into_iter().enumerate() {
            let len = if DIAGONAL { j + 1 } else { W };
            let out = &mut values[row_start(top + j)..][..len];
            for k in 0..W {
                if k < len {
                    out[k] = base.map_or(sums[k], |base| base[j][k] + sums[k]);
                }
            }
        }
    }
}

#[inline(always)]
fn add_triangle<A: Arch, const W: usize, const TOP: usize, const END: usize>(
    sums: &mut [[Lanes<A>; W]; W],
    weighted: &[Lanes<A>; W],
    row: &[Lanes<A>; W],
) {
    for j in 0..W {
        for k in 0..W {
            if k <= j && j >= TOP && j < END {
                sums[j][k] = weighted[j].mul_add(row[k], sums[j][k]);
            }
        }
    }
}
