//! Brings the next group's problems into the cache while the current group iterates.

use std::ops::Range;

use crate::{Batch, Real, shape::PerArray};

const LINE: usize = 64;
const FIRST_LINES: usize = 32;

/// The bytes that have yet to be asked for.
#[derive(Default)]
pub struct Ahead<'a> {
    arrays: PerArray<&'a [u8]>,
    current: usize,
}

/// A run of cache lines, to be asked for one at a time amid other work.
pub struct Lines<'a>(&'a [u8]);

impl<'a> Ahead<'a> {
    /// The group that follows `group`.
    pub fn after<T: Real>(batch: &Batch<'a, T>, group: &Range<usize>) -> Self {
        let problems = group.end..batch.count.min(group.end + group.len());
        let bytes = |values: &'a [T], stride| {
            bytemuck::cast_slice(&values[problems.start * stride..problems.end * stride])
        };
        Self { arrays: batch.arrays.map(|view| bytes(view.values, view.stride)), current: 0 }
    }

    /// The vectors of one `problem`, as far as rows that are on are likely to reach.
    pub fn vectors_of<T: Real>(batch: &Batch<'a, T>, problem: usize) -> Self {
        let mut ahead = Self::after(batch, &(problem - 1..problem));
        ahead.arrays.iter_mut().for_each(|bytes| *bytes = &bytes[..bytes.len().min(FIRST_LINES * LINE)]);
        ahead
    }

    /// Asks at once for all that is left.
    #[inline(always)]
    pub fn finish(&mut self) {
        self.arrays.iter_mut().for_each(|rest| fetch_all(std::mem::take(rest)));
    }

    /// The next lines, at most `count` of them.
    #[inline(always)]
    pub fn claim(&mut self, count: usize) -> Lines<'a> {
        while let Some(rest) = self.arrays.get_mut(self.current) {
            if !rest.is_empty() {
                return Lines(rest.split_off(..rest.len().min(count * LINE)).unwrap_or_default());
            }
            self.current += 1;
        }
        Lines(&[])
    }
}

impl Lines<'_> {
    #[inline(always)]
    pub fn fetch(&mut self) {
        if let Some((line, rest)) = self.0.split_first_chunk::<LINE>() {
            prefetch(&line[0]);
            self.0 = rest;
        }
    }
}

/// Asks at once for `values`. Many lines then arrive together, where loads and stores would wait for a few at a time.
#[inline(always)]
pub fn fetch_all<T: bytemuck::Pod>(values: &[T]) {
    bytemuck::cast_slice(values).iter().step_by(LINE).for_each(|byte: &u8| prefetch(byte));
}

/// Asks for what comes a page after `value`. The hardware's own prefetching stops at the end of each.
#[inline(always)]
pub fn fetch_beyond<T>(value: &T) {
    prefetch(std::ptr::from_ref(value).cast::<u8>().wrapping_add(4096));
}

/// Stable Rust has a prefetch for x86 only. Elsewhere the hardware's own must do.
#[inline(always)]
fn prefetch(_byte: *const u8) {
    #[cfg(target_arch = "x86_64")]
    #[allow(unused_unsafe, reason = "older compilers need it")]
    // SAFETY: every x86-64 processor has SSE, and a prefetch reads and writes nothing, whatever its address.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T1 }>(_byte.cast());
    }
}
