//! The arrays of an answer file, and writing one all or nothing.

use std::{
    borrow::Cow,
    fs::{self, File},
    io,
    path::Path,
};

use wgqp::{Real, Shape, Solution, Status};

/// One array of an answer file.
#[derive(Debug)]
pub struct Output<'a, T: Clone> {
    pub key: String,
    pub shape: Vec<usize>,
    pub values: Values<'a, T>,
}

#[derive(Debug, PartialEq)]
pub enum Values<'a, T: Clone> {
    Reals(Cow<'a, [T]>),
    Counts(&'a [u32]),
    Statuses(&'a [Status]),
}

/// The arrays of a solution, led by a batch axis if there is one.
pub fn answers<'a, T: Real>(
    solution: &'a Solution<T>,
    shape: Shape,
    batch_axis: Option<usize>,
) -> Vec<Output<'a, T>> {
    let output = |key: &str, len: Option<usize>, values| Output {
        key: key.to_owned(),
        shape: batch_axis.into_iter().chain(len).collect(),
        values,
    };
    let reals = |values: &'a [T]| Values::Reals(Cow::Borrowed(values));
    vec![
        output("x", Some(shape.variables), reals(&solution.x)),
        output("y", Some(shape.equalities), reals(&solution.y)),
        output("z", Some(shape.inequalities), reals(&solution.z)),
        output("s", Some(shape.inequalities), reals(&solution.s)),
        output("t", Some(shape.inequalities), reals(&solution.t)),
        output("objective", None, reals(&solution.objective)),
        output("status", None, Values::Statuses(&solution.status)),
        output("iterations", None, Values::Counts(&solution.iterations)),
        output("primal_residual", None, reals(&solution.primal_residual)),
        output("dual_residual", None, reals(&solution.dual_residual)),
        output("complementarity", None, reals(&solution.complementarity)),
    ]
}

/// Fills a temporary file beside `path` and renames it, so that a failure leaves `path` as it was.
pub fn replace(path: &Path, fill: impl FnOnce(&mut File) -> io::Result<()>) -> io::Result<()> {
    // A symbolic link keeps pointing at its file.
    let path = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
    let mut builder = tempfile::Builder::new();
    // As for any new file, the umask decides who may read it.
    #[cfg(unix)]
    builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
    let mut temporary = builder.prefix(".wgqp-").tempfile_in(path.parent().unwrap_or(&path))?;
    if let Ok(existing) = fs::metadata(&path) {
        temporary.as_file().set_permissions(existing.permissions())?;
    }
    fill(temporary.as_file_mut())?;
    temporary.as_file().sync_all()?;
    temporary.persist(&path)?;
    Ok(())
}
