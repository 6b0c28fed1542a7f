//! The flat arrays of collision and contact, which have a row for each pair or world, or one that all share.

use numpy::{Element, IntoPyArray, PyReadonlyArray1};
use pyo3::{prelude::*, types::PyDict};

use super::exception;
use crate::{Error, memory::repeated};

/// Records, such as poses or bodies, that take their fields from a call's arrays.
pub(super) struct Records<'a, 'py, R> {
    arrays: &'a Bound<'py, PyDict>,
    /// How many of them one row holds.
    each: usize,
    pub all: Vec<R>,
}

impl<'a, 'py, R: Clone> Records<'a, 'py, R> {
    /// `each` copies of `default` for each of `count` rows.
    pub fn new(arrays: &'a Bound<'py, PyDict>, default: R, count: usize, each: usize) -> PyResult<Self> {
        Ok(Self { arrays, each, all: repeated(default, count.saturating_mul(each)).map_err(exception)? })
    }

    /// Gives each record its `N` values from the array of this name, if there is one.
    pub fn field<T: Element + Copy, const N: usize>(
        mut self,
        name: &'static str,
        set: impl Fn(&mut R, [T; N]),
    ) -> PyResult<Self> {
        let Some(array) = self.arrays.get_item(name)? else { return Ok(self) };
        let array: PyReadonlyArray1<'_, T> = array.extract()?;
        let (values, whole, row) = (array.as_slice()?, self.all.len() * N, self.each * N);
        if values.len() != whole && values.len() != row {
            let reason = format!("it has {} values, but needs {whole}, or {row} to share", values.len());
            return Err(exception(Error::invalid(name, reason)));
        }
        let values = values.as_chunks::<N>().0.iter().cycle();
        self.all.iter_mut().zip(values).for_each(|(record, &values)| set(record, values));
        Ok(self)
    }
}

/// Writes the `values` of each record, one record after another, under this name.
pub(super) fn put<R, T: Element, const N: usize>(
    named: &Bound<'_, PyDict>,
    name: &str,
    records: &[R],
    values: impl Fn(&R) -> [T; N],
) -> PyResult<()> {
    let all: Vec<[T; N]> = records.iter().map(values).collect();
    named.set_item(name, all.into_flattened().into_pyarray(named.py()))
}
