//! An open problem file, which a second try reads again for its `f64` values.

use std::{
    fs::File,
    io::{BufReader, Seek},
    panic::RefUnwindSafe,
    path::Path,
    sync::OnceLock,
};

use wgqp::{Array, Originals, Real};

use super::{Fault, Format, MAX_VALUES, Problem, read};

/// The problems in a file. The file stays open, so that replacing it meanwhile does no harm.
#[derive(Debug)]
pub struct Source<T> {
    pub problem: Problem<T>,
    file: File,
    format: Format,
    /// Read only once a problem needs it, since it takes twice the memory of `problem`.
    in_f64: OnceLock<Result<Problem<f64>, Fault>>,
}

impl<T: Real> Source<T> {
    pub fn open(path: &Path) -> Result<Self, Fault> {
        let format = Format::of(path)?;
        let file = File::open(path).map_err(|error| Fault::new(format!("cannot be opened: {error}")))?;
        let problem = read(BufReader::new(&file), format, MAX_VALUES)?;
        Ok(Self { problem, file, format, in_f64: OnceLock::new() })
    }

    /// Why a second try had to make do with the rounded values, if it had to.
    pub fn fault(&self) -> Option<&Fault> {
        self.in_f64.get()?.as_ref().err()
    }

    fn read_again(&self) -> Result<Problem<f64>, Fault> {
        (&self.file).rewind().map_err(|error| Fault::new(format!("cannot be read again: {error}")))?;
        let again = read::<f64>(BufReader::new(&self.file), self.format, MAX_VALUES)?;
        let is_unchanged = |&array: &Array| {
            let rounded = again.array(array).iter().map(|&value| T::from_f64(value).into());
            let first = self.problem.array(array).iter().map(|&value| value.into());
            rounded.map(f64::to_bits).eq(first.map(f64::to_bits))
        };
        if Array::ALL.iter().all(is_unchanged) { Ok(again) } else { Err(Fault::new("has changed")) }
    }
}

impl<T: Real + RefUnwindSafe> Originals for Source<T> {
    fn original(&self, array: Array) -> Option<&[f64]> {
        if !self.problem.rounded {
            return None;
        }
        Some(self.in_f64.get_or_init(|| self.read_again()).as_ref().ok()?.array(array))
    }
}
