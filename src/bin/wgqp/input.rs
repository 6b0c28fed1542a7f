//! Opens the problem file that a subcommand is given, and warns of a likely mistake in it.

use std::path::Path;

use wgqp::{Array, Real};

use crate::{
    failure::{Failure, note},
    file::Source,
};

pub fn open<T: Real>(path: &Path) -> Result<Source<T>, Failure> {
    let source = Source::<T>::open(path).map_err(|fault| Failure::file(path, fault))?;
    let problem = &source.problem;
    if let Some(index) = problem.batch().ok().and_then(|batch| batch.first_lone_triangle()) {
        let key = problem.key(Array::Q);
        let is_shared = problem.array(Array::Q).len() == problem.shape.len(Array::Q);
        let place = if is_shared { String::new() } else { format!(", first in problem {index}") };
        note(&format!(
            "warning: {}: one triangle of `{key}` is all zero and the other is not{place}. wgqp uses the \
             symmetric part, which halves the entries off the diagonal. If you stored one triangle of a \
             symmetric matrix, as for OSQP or PIQP, give all of it: {key} + {key}' - diag({key})",
            path.display()
        ));
    }
    Ok(source)
}
