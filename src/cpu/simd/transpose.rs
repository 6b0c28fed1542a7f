//! Moves values between the caller's problem-major arrays and lanes.

use std::ops::Range;

use fearless_simd::prelude::*;

use super::lanes::{Arch, Lanes, MAX_WIDTH, vectorized};
use crate::view::View;

/// Transposes a square of `A::WIDTH` vectors by repeated interleaving.
#[inline(always)]
fn transpose<A: Arch>(square: &mut [A::Vector; MAX_WIDTH]) {
    let half = A::WIDTH / 2;
    for _ in 0..A::WIDTH.ilog2() {
        let before = *square;
        for i in 0..half {
            (square[2 * i], square[2 * i + 1]) = before[i].interleave(before[i + half]);
        }
    }
}

/// Fills `out` with values `offset..` of each of `problems`. Spare lanes repeat the last problem,
/// and an absent array is zero.
pub fn gather<A: Arch>(
    view: View<'_, A::Real>,
    problems: &Range<usize>,
    offset: usize,
    out: &mut [Lanes<A>],
) {
    let Some(&witness) = out.first() else { return };
    vectorized!(witness, { gather_with(witness, view, problems, offset..offset + out.len(), None, out) })
}

/// [`gather`], with each of the first values going to its place in `out`.
pub fn gather_to<A: Arch>(
    view: View<'_, A::Real>,
    problems: &Range<usize>,
    places: &[u32],
    out: &mut [Lanes<A>],
) {
    let Some(&witness) = out.first() else { return };
    vectorized!(witness, { gather_with(witness, view, problems, 0..places.len(), Some(places), out) })
}

#[inline(always)]
fn gather_with<A: Arch>(
    witness: Lanes<A>,
    view: View<'_, A::Real>,
    problems: &Range<usize>,
    entries: Range<usize>,
    places: Option<&[u32]>,
    out: &mut [Lanes<A>],
) {
    let (simd, len, last) = (witness.0.token(), entries.len(), problems.len() - 1);
    let place = |index: usize| places.map_or(index, |places| places[index] as usize);
    if view.len == 0 || view.is_shared() {
        for index in 0..len {
            let value = view.values.get(entries.start + index).copied().unwrap_or_default();
            out[place(index)].0 = A::Vector::splat(simd, value);
        }
        return;
    }
    let values = &view.values[problems.start * view.stride + entries.start..];
    for start in (0..len).step_by(A::WIDTH) {
        // A last, short block overlaps the one before it, or else reads on into the next problem.
        let start = start.min(len.saturating_sub(A::WIDTH));
        let values = &values[start..];
        if values.len() < last * view.stride + A::WIDTH {
            for (index, lane) in (0..len).flat_map(|index| (0..A::WIDTH).map(move |lane| (index, lane))) {
                out[place(index)].set(lane, values[lane.min(last) * view.stride + index]);
            }
            return;
        }
        let (mut square, mut rest) = ([witness.0; MAX_WIDTH], values);
        for (lane, row) in square[..A::WIDTH].iter_mut().enumerate() {
            *row = A::Vector::from_slice(simd, &rest[..A::WIDTH]);
            rest = if lane < last { &rest[view.stride..] } else { rest };
        }
        transpose::<A>(&mut square);
        for (index, &column) in square[..A::WIDTH].iter().enumerate() {
            if index < len {
                out[place(start + index)].0 = column;
            }
        }
    }
}

/// Lanes, each paired with the problem that it is written to.
pub type Targets = [(usize, usize)];

/// Writes each target lane of `values` to `out[problem × stride + offset..]`. Zeros lose their
/// sign, which depends on the zero blocks that a group's products skipped.
pub fn scatter<A: Arch>(
    values: &[Lanes<A>],
    targets: &Targets,
    out: &mut [A::Real],
    stride: usize,
    offset: usize,
) {
    let Some(&witness) = values.first() else { return };
    vectorized!(witness, {
        let len = values.len();
        for start in (0..len).step_by(A::WIDTH) {
            // A last, short block overlaps the one before it.
            let start = start.min(len.saturating_sub(A::WIDTH));
            let mut square = [witness.0; MAX_WIDTH];
            for (index, row) in square[..A::WIDTH].iter_mut().enumerate() {
                *row = (values[(start + index).min(len - 1)] + 0.0).0;
            }
            transpose::<A>(&mut square);
            for &(lane, problem) in targets {
                let out = &mut out[problem * stride + offset + start..];
                if len >= A::WIDTH {
                    square[lane].store_slice(&mut out[..A::WIDTH]);
                } else {
                    copy_short(&square[lane].as_slice()[..len], &mut out[..len]);
                }
            }
        }
    })
}

/// Copies fewer than 16 values as two overlapping pieces of constant size, which beats `memcpy`.
#[inline(always)]
fn copy_short<T: Copy>(from: &[T], to: &mut [T]) {
    #[inline(always)]
    fn ends<T: Copy, const N: usize>(from: &[T], to: &mut [T]) {
        let tail = from.len() - N;
        to[..N].copy_from_slice(&from[..N]);
        to[tail..][..N].copy_from_slice(&from[tail..][..N]);
    }
    match from.len() {
        8.. => ends::<T, 8>(from, to),
        4.. => ends::<T, 4>(from, to),
        2.. => ends::<T, 2>(from, to),
        _ => to[0] = from[0],
    }
}
