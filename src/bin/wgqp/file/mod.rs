//! Problem and answer files: `.npz` and `.json`, as `docs/command.md` describes them.
//!
//! A reader turns bytes into [`Arrays`], [`Problem`] gives them their meaning, and [`save`] goes
//! the other way. Nothing here knows the rest of the command, so the fuzzer includes it whole.

mod arrays;
mod extent;
mod json;
mod npy;
mod npz;
mod osqp;
mod output;
mod problem;
mod source;
#[cfg(test)]
mod tests;
mod text;

use std::{
    fs::File,
    io::{self, BufReader, BufWriter, Read, Seek},
    path::Path,
};

use arrays::Arrays;
pub use arrays::Fault;
use output::Output;
pub use output::{answers, replace};
pub use problem::Problem;
pub use source::Source;
use wgqp::Real;

/// The most values that a file's arrays may hold together: 8 GiB of `f32`.
pub const MAX_VALUES: usize = 1 << 31;

/// A kind of file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Npz,
    Json,
}

impl Format {
    /// The format that a file's extension names.
    pub fn of(path: &Path) -> Result<Self, Fault> {
        match path.extension().map(|extension| extension.to_ascii_lowercase()) {
            Some(extension) if extension == "npz" => Ok(Self::Npz),
            Some(extension) if extension == "json" => Ok(Self::Json),
            _ => Err(Fault::new("the name must end in .npz or .json")),
        }
    }
}

/// Reads problems of at most `limit` values in all.
pub fn read<T: Real>(source: impl Read + Seek, format: Format, limit: usize) -> Result<Problem<T>, Fault> {
    let mut arrays = Arrays::new(limit);
    match format {
        Format::Npz => npz::read(source, &mut arrays)?,
        Format::Json => json::read(source, &mut arrays)?,
    }
    Problem::new(arrays, limit)
}

/// Whether a file's numbers are in `f64`, as those of JSON always are. Any fault in it is left for [`read`] to find.
pub fn is_double(path: &Path) -> bool {
    match Format::of(path) {
        Ok(Format::Npz) => File::open(path).is_ok_and(|file| npz::is_double(BufReader::new(file))),
        format => format.is_ok(),
    }
}

/// Writes an answer file.
pub fn save<T: Real>(path: &Path, format: Format, outputs: &[Output<'_, T>]) -> io::Result<()> {
    replace(path, |file| match format {
        Format::Npz => npz::write(BufWriter::new(file), outputs),
        Format::Json => json::write(BufWriter::new(file), outputs),
    })
}
