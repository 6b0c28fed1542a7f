//! One of the caller's arrays, per problem or shared by the batch.

use crate::Error;

/// A slice whose length has been checked: `len` values for each problem, `stride` apart.
#[derive(Clone, Copy, Debug)]
pub(crate) struct View<'a, T> {
    pub values: &'a [T],
    /// Zero for an absent array.
    pub len: usize,
    /// Zero for a shared array.
    pub stride: usize,
}

impl<'a, T> View<'a, T> {
    pub const ABSENT: Self = Self { values: &[], len: 0, stride: 0 };

    pub fn new(array: &'static str, values: &'a [T], len: usize, count: usize) -> Result<Self, Error> {
        if Some(values.len()) == len.checked_mul(count) {
            Ok(Self { values, len, stride: len })
        } else if values.len() == len {
            Ok(Self { values, len, stride: 0 })
        } else {
            Err(Error::Length { array, found: values.len(), each: len, count })
        }
    }

    /// A view of each of some slices that may be left out.
    pub fn each<const N: usize>(
        names: [&'static str; N],
        slices: [Option<&'a [T]>; N],
        lens: [usize; N],
        count: usize,
    ) -> Result<[Self; N], Error> {
        let mut views = [const { Self::ABSENT }; N];
        for (view, name, values, len) in itertools::izip!(&mut views, names, slices, lens) {
            if let Some(values) = values {
                *view = Self::new(name, values, len, count)?;
            }
        }
        Ok(views)
    }

    pub fn is_shared(&self) -> bool {
        self.stride < self.len
    }

    /// The values of one problem.
    #[inline]
    pub fn of(&self, problem: usize) -> &'a [T] {
        &self.values[problem * self.stride..][..self.len]
    }
}
