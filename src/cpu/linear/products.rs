//! Products of a matrix with vectors.
//!
//! Those with the transpose go from the last panel, which the product before left in the cache.

use itertools::izip;

use super::matrix::{Matrix, take, with_width};
use crate::cpu::simd::{Arch, Lanes, vectorized};

impl<A: Arch> Matrix<A> {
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

    /// `out = M x`; with `ABS`, of the entries' magnitudes.
    pub fn times<const ABS: bool>(&self, x: &[Lanes<A>], out: &mut [Lanes<A>]) {
        vectorized!(self.zero, {
            let alone = self.runs.len() == 1;
            out[if alone { self.rows } else { 0 }..].fill(self.zero);
            for (panel, runs) in self.runs.iter().enumerate() {
                with_width!(self.panel(panel).len(), W => {
                    let x = take::<_, W>(x, panel * Self::PANEL);
                    for run in runs.iter() {
                        let (fours, rest) = self.block(panel, run).as_chunks::<W>().0.as_chunks::<4>();
                        let (four_outs, rest_outs) = out[run.clone()].as_chunks_mut::<4>();
                        for (rows, out) in fours.iter().zip(four_outs) {
                            *out = dots::<A, W, 4, ABS>(rows, &x, if alone { [self.zero; 4] } else { *out });
                        }
                        for (&row, out) in rest.iter().zip(rest_outs) {
                            [*out] = dots::<A, W, 1, ABS>(&[row], &x, [if alone { self.zero } else { *out }]);
                        }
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
            for panel in (0..self.runs.len()).rev() {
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
        let mut sums = [self.zero; W];
        for run in self.runs[panel].iter() {
            for (row, &v) in self.block(panel, run).as_chunks::<W>().0.iter().zip(&v[run.clone()]) {
                for j in 0..W {
                    sums[j] = product::<A, ABS>(row[j], v, sums[j]);
                }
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
            for (panel, runs) in self.runs.iter().enumerate().rev() {
                with_width!(self.panel(panel).len(), W => {
                    let (x, mut sums) = (take::<_, W>(x, panel * Self::PANEL), [self.zero; W]);
                    for run in runs.iter() {
                        let rows = self.block(panel, run).as_chunks::<W>().0;
                        for (&row, &v, out) in izip!(rows, &v[run.clone()], &mut across[run.clone()]) {
                            [*out] = dots::<A, W, 1, false>(&[row], &x, [*out]);
                            for j in 0..W {
                                sums[j] = row[j].mul_add(v, sums[j]);
                            }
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
