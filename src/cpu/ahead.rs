//! Brings the next group's problems into the cache while the current group iterates.

use std::ops::Range;

use crate::{Batch, Real, shape::PerArray};

const LINE: usize = 64;

/// The bytes that have yet to be asked for.
#[derive(Default)]
pub(super) struct Ahead<'a> {
    arrays: PerArray<&'a [u8]>,
}

impl<'a> Ahead<'a> {
    pub fn new<T: Real>(batch: &Batch<'a, T>, problems: Range<usize>) -> Self {
        let bytes = |values: &'a [T], stride| {
            bytemuck::cast_slice(&values[problems.start * stride..problems.end * stride])
        };
        Self { arrays: batch.arrays.map(|view| bytes(view.values, view.stride)) }
    }

    /// Asks for up to `lines` more cache lines.
    #[inline(always)]
    pub fn fetch(&mut self, lines: usize) {
        let mut left = lines * LINE;
        for rest in &mut self.arrays {
            let (now, later) = rest.split_at(left.min(rest.len()));
            now.iter().step_by(LINE).for_each(prefetch);
            (*rest, left) = (later, left - now.len());
        }
    }
}

/// Stable Rust has a prefetch for x86 only. Elsewhere the hardware's own must do.
#[inline(always)]
fn prefetch(_byte: &u8) {
    #[cfg(target_arch = "x86_64")]
    #[allow(unused_unsafe, reason = "older compilers need it")]
    // SAFETY: every x86-64 processor has SSE, and a prefetch reads and writes nothing.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T1 }>(
            std::ptr::from_ref(_byte).cast(),
        );
    }
}
