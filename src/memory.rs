//! Allocation that fails with an error.

use crate::Error;

/// `count × each` zeros, or an error where the host has no room for them.
pub(crate) fn zeros<T: bytemuck::Zeroable>(count: usize, each: usize) -> Result<Vec<T>, Error> {
    bytemuck::try_zeroed_vec(count.saturating_mul(each)).map_err(|()| no_room(count, each))
}

/// Gives `values` room for `count × each`. Its memory, and what that holds, are kept if they are enough.
pub(crate) fn refit<T: bytemuck::Zeroable + Clone>(
    values: &mut Vec<T>,
    count: usize,
    each: usize,
) -> Result<(), Error> {
    if values.capacity() >= count.saturating_mul(each) {
        values.resize(count * each, T::zeroed());
    } else {
        *values = Vec::new();
        *values = zeros(count, each)?;
    }
    Ok(())
}

/// Empties `values`, and gives it room for `count`.
pub(crate) fn reserve<T>(values: &mut Vec<T>, count: usize) -> Result<(), Error> {
    values.clear();
    values.try_reserve_exact(count).map_err(|_| no_room(count, 1))
}

/// Makes `values` `count` copies of `value`, in its own memory if that is enough.
pub(crate) fn refill<T: Clone>(values: &mut Vec<T>, value: T, count: usize) -> Result<(), Error> {
    reserve(values, count)?;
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

/// A new result, as `fill` leaves it.
pub(crate) fn filled<R: Default>(fill: impl FnOnce(&mut R) -> Result<(), Error>) -> Result<R, Error> {
    let mut result = R::default();
    fill(&mut result).map(|()| result)
}
