//! Files with OSQP's keys: `l <= Ax <= u`, and the upper triangle of `P`.

use wgqp::Real;

use super::arrays::{Arrays, Fault};

/// Whether the file has those keys. Then `A` holds its two-sided rows, so it cannot have other rows too.
pub fn has_its_keys<T>(arrays: &Arrays<T>) -> Result<bool, Fault> {
    let found =
        arrays.has("u") || (arrays.has("l") && arrays.has("A") && !arrays.has("G") && !arrays.has("b"));
    match ["G", "h", "b", "compliance_A"].into_iter().find(|key| found && arrays.has(key)) {
        Some(key) => Err(Fault::at(
            key,
            "cannot be mixed with OSQP's l <= Ax <= u; beside equalities, write those rows as l <= Gx <= h",
        )),
        None => Ok(found),
    }
}

/// The places above the diagonal of an `n × n` matrix, each with its mirror image.
fn pairs(n: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..n).flat_map(move |row| (row + 1..n).map(move |column| (row * n + column, column * n + row)))
}

/// Completes each matrix from its upper triangle. OSQP would ignore a lone lower one, so that is left for the solver to refuse.
pub fn mirror<T: Real>(matrices: &mut [T], n: usize) {
    for matrix in matrices.chunks_exact_mut(n * n) {
        if pairs(n).any(|(above, _)| matrix[above] != T::default()) {
            pairs(n).for_each(|(above, below)| matrix[below] = matrix[above]);
        }
    }
}

/// The adjoint of that: moves each gradient into its upper triangle.
pub fn fold<T: Real>(gradients: &mut [T], n: usize) {
    for gradient in gradients.chunks_exact_mut(n * n) {
        for (above, below) in pairs(n) {
            let moved = std::mem::take(&mut gradient[below]);
            gradient[above] += moved;
        }
    }
}
