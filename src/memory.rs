//! Allocation that fails with an error, and that spares a batch's outputs most page faults, which
//! can otherwise cost as much as a tiny problem's solve.

use std::{
    hint::black_box,
    sync::atomic::{AtomicUsize, Ordering},
};

use crate::Error;

/// `count × each` zeros, or an error where the host has no room for them.
pub(crate) fn zeros<T: bytemuck::Zeroable>(count: usize, each: usize) -> Result<Vec<T>, Error> {
    let len = count.saturating_mul(each);
    keep_between_calls(len.saturating_mul(size_of::<T>()));
    let mut values = bytemuck::try_zeroed_vec(len).map_err(|()| no_room(count, each))?;
    prefer_huge_pages(&mut values);
    Ok(values)
}

/// Gives `values` room for `count × each`. If it has just that already, it keeps what it holds.
pub(crate) fn refit<T: bytemuck::Zeroable>(
    values: &mut Vec<T>,
    count: usize,
    each: usize,
) -> Result<(), Error> {
    if values.len() != count.saturating_mul(each) {
        *values = Vec::new();
        *values = zeros(count, each)?;
    }
    Ok(())
}

/// Makes `values` `count` copies of `value`, in its own memory if that is enough.
pub(crate) fn refill<T: Clone>(values: &mut Vec<T>, value: T, count: usize) -> Result<(), Error> {
    values.clear();
    values.try_reserve_exact(count).map_err(|_| no_room(count, 1))?;
    values.resize(count, value);
    Ok(())
}

/// `count` copies of `value`, or an error where the host has no room for them.
pub(crate) fn repeated<T: Clone>(value: T, count: usize) -> Result<Vec<T>, Error> {
    let mut values = Vec::new();
    refill(&mut values, value, count).map(|()| values)
}

fn no_room(count: usize, each: usize) -> Error {
    Error::OutOfMemory(format!("the host has no room for {count} × {each} values"))
}

/// glibc gives free memory back to the system once there is twice its largest freed block, for
/// blocks under 32 MiB. A call's outputs are several arrays, so they would all go back after each
/// call. Freeing one untouched block of about their joint size prevents that.
fn keep_between_calls(array_bytes: usize) {
    static LARGEST: AtomicUsize = AtomicUsize::new(0);
    let bytes = array_bytes.saturating_mul(4).min(31 << 20);
    if cfg!(target_env = "gnu") && LARGEST.fetch_max(bytes, Ordering::Relaxed) < bytes {
        let mut block = Vec::<u8>::new();
        _ = block.try_reserve_exact(bytes);
        black_box(block);
    }
}

#[cfg(target_os = "linux")]
fn prefer_huge_pages<T>(values: &mut [T]) {
    const HUGE_PAGE: usize = 2 << 20;
    let start = values.as_mut_ptr().cast::<u8>();
    let skip = start.addr().wrapping_neg() % HUGE_PAGE;
    let bytes = size_of_val(values).saturating_sub(skip) / HUGE_PAGE * HUGE_PAGE;
    if bytes > 0 {
        // SAFETY: the range lies within `values`, and this advice changes no contents. It may fail,
        // to no effect.
        unsafe { libc::madvise(start.add(skip).cast(), bytes, libc::MADV_HUGEPAGE) };
    }
}

#[cfg(not(target_os = "linux"))]
fn prefer_huge_pages<T>(_: &mut [T]) {}

/// A new result, as `fill` leaves it.
pub(crate) fn filled<R: Default>(fill: impl FnOnce(&mut R) -> Result<(), Error>) -> Result<R, Error> {
    let mut result = R::default();
    fill(&mut result).map(|()| result)
}
