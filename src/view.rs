//! One of the caller's arrays, per problem or shared by the batch.

use crate::{Error, memory::reserve};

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

/// The values that some problems have in a [`View`].
#[derive(Debug)]
pub(crate) struct Owned<T> {
    pub values: Vec<T>,
    pub len: usize,
    pub stride: usize,
}

impl<T> Default for Owned<T> {
    fn default() -> Self {
        Self { values: Vec::new(), len: 0, stride: 0 }
    }
}

impl<T> Owned<T> {
    /// Takes those of `problems`, in its own memory if that is enough. A shared array stays shared.
    pub fn gather<S: Copy>(
        &mut self,
        view: View<'_, S>,
        problems: &[usize],
        convert: impl Fn(S) -> T,
    ) -> Result<(), Error> {
        let problems = if view.stride == 0 { &[0] } else { problems };
        (self.len, self.stride) = (view.len, view.stride);
        reserve(&mut self.values, problems.len() * view.len)?;
        for &problem in problems {
            self.values.extend(view.of(problem).iter().map(|&value| convert(value)));
        }
        Ok(())
    }

    pub fn view(&self) -> View<'_, T> {
        View { values: &self.values, len: self.len, stride: self.stride }
    }
}
