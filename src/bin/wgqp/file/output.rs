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

/// A solution's `z`, `s` and `t` as files have them: with a row for each of the `bounds`, lower and upper, after
/// those of `G`.
fn with_bounds<'a, T: Real>(
    solution: &'a Solution<T>,
    shape: Shape,
    bounds: [Option<&[T]>; 2],
) -> [Cow<'a, [T]>; 3] {
    let Solution { z, s, t, z_lb, z_ub, .. } = solution;
    if bounds == [None; 2] {
        return [z, s, t].map(|values| Cow::Borrowed(&values[..]));
    }
    let (n, p, mut rows) = (shape.variables, shape.inequalities, [const { Vec::new() }; 3]);
    let largest = if size_of::<T>() == size_of::<f32>() { f32::MAX.into() } else { f64::MAX };
    for (problem, (x, status)) in solution.x.chunks(n).zip(&solution.status).enumerate() {
        for (rows, own) in rows.iter_mut().zip([z, s, t]) {
            rows.extend(&own[problem * p..][..p]);
        }
        let has_point = matches!(status, Status::Solved | Status::Inaccurate | Status::MaxIterations);
        for (bounds, multipliers, sign) in [(bounds[0], z_lb, -1.0), (bounds[1], z_ub, 1.0)] {
            let Some(bounds) = bounds else { continue };
            let slack = |(&x, &bound): (&T, &T)| (sign * (bound.into() - x.into())).clamp(0.0, largest) + 0.0;
            let slacks = x.iter().zip(&bounds[problem * n % bounds.len()..]).map(slack);
            rows[0].extend(&multipliers[problem * n..][..n]);
            rows[1].extend(slacks.map(|slack| T::from_f64(if has_point { slack } else { 0.0 })));
            rows[2].extend(x.iter().map(|_| T::default()));
        }
    }
    rows.map(Cow::Owned)
}

/// The arrays of a solution, led by a batch axis if there is one.
pub fn answers<'a, T: Real>(
    solution: &'a Solution<T>,
    shape: Shape,
    bounds: [Option<&[T]>; 2],
    batch_axis: Option<usize>,
) -> Vec<Output<'a, T>> {
    let output = |key: &str, len: Option<usize>, values| Output {
        key: key.to_owned(),
        shape: batch_axis.into_iter().chain(len).collect(),
        values,
    };
    let reals = |values: &'a [T]| Values::Reals(Cow::Borrowed(values));
    let [z, s, t] = with_bounds(solution, shape, bounds).map(Values::Reals);
    let rows = Some(shape.inequalities + shape.variables * bounds.iter().flatten().count());
    vec![
        output("x", Some(shape.variables), reals(&solution.x)),
        output("y", Some(shape.equalities), reals(&solution.y)),
        output("z", rows, z),
        output("s", rows, s),
        output("t", rows, t),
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
