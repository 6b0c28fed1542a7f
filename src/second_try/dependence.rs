//! Finds the problems whose equalities are nearly dependent. Rounding can move their answers far and leave no trace in a
//! residual, so `f32` cannot be sure of them.

use crate::{Array, Batch, Real, tuning::Tuning};

/// Whether a problem's rigid equalities are nearly dependent, or its compliant ones are an ill-conditioned sum of squares.
/// `rows` is room for them.
pub(super) fn is_nearly_dependent<T: Real>(
    batch: &Batch<'_, T>,
    problem: usize,
    rows: &mut Vec<f64>,
) -> bool {
    let (n, of) = (batch.shape.variables, |array: Array| batch.view(array).of(problem));
    let is_rigid =
        |compliance: Array, i: usize| of(compliance).get(i).is_none_or(|&give| give == T::default());
    let is_equality = |i: usize| {
        let is_hard = of(Array::rho).get(i).is_none_or(|&rho| rho.into() >= Tuning::F32.no_bound);
        of(Array::l).get(i) == Some(&of(Array::h)[i]) && is_hard && is_rigid(Array::compliance_G, i)
    };
    let of_a = of(Array::A).chunks(n).enumerate().filter(|&(i, _)| is_rigid(Array::compliance_A, i));
    let of_g = of(Array::G).chunks(n).take(batch.two_sided()).enumerate().filter(|&(i, _)| is_equality(i));
    rows.clear();
    for (_, row) in of_a.chain(of_g) {
        rows.extend(row.iter().map(|&entry| entry.into()));
    }
    // Each variable in the unit that its curvature gives it, as the solver has it.
    let cost = batch.view(Array::Q).of(problem);
    let curvatures = || cost.iter().step_by(n + 1).map(|&entry| entry.into());
    if curvatures().all(|curvature: f64| curvature > 0.0) {
        for (j, curvature) in curvatures().enumerate() {
            let scale = f64::sqrt(curvature).recip();
            rows.iter_mut().skip(j).step_by(n).for_each(|entry| *entry *= scale);
        }
    }

    if has_little_left(rows, n, Tuning::F32.least_pivot.powi(2)) {
        return true;
    }

    // Those squares stand in for `Q` where it has no curvature, so their columns are held to its rule.
    rows.clear();
    let squares =
        || of(Array::A).chunks(n).zip(of(Array::compliance_A)).filter(|(_, give)| (**give).into() > 0.0);
    for (j, _) in curvatures().enumerate().filter(|&(_, curvature)| curvature == 0.0) {
        rows.extend(squares().map(|(row, &give)| row[j].into() / f64::sqrt(give.into())));
    }
    !rows.is_empty() && has_little_left(rows, squares().count(), Tuning::F32.least_pivot)
}

/// Whether under this `share` is left of the square of one of the `rows`, of `n` entries, once the earlier ones are taken out by
/// Gram and Schmidt's method. If only the rounding of `f64` is left, it repeats them exactly, and does no harm.
fn has_little_left(rows: &mut [f64], n: usize, share: f64) -> bool {
    (0..rows.len()).step_by(n).any(|start| {
        let (earlier, rest) = rows.split_at_mut(start);
        let row = &mut rest[..n];
        let whole = dot(row, row);
        for unit in earlier.chunks(n) {
            let along = dot(row, unit);
            row.iter_mut().zip(unit).for_each(|(entry, unit)| *entry -= along * unit);
        }
        let left = dot(row, row);
        let is_new = left > whole * Tuning::F64.proof.powi(2);
        let scale = if is_new { left.sqrt().recip() } else { 0.0 };
        row.iter_mut().for_each(|entry| *entry *= scale);
        is_new && left < whole * share
    })
}

/// Eight sums side by side, which need not wait for each other.
fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a, a_rest), (b, b_rest), mut sums) = (a.as_chunks::<8>(), b.as_chunks::<8>(), [0.0; 8]);
    for (a, b) in a.iter().zip(b) {
        sums = std::array::from_fn(|at| sums[at] + a[at] * b[at]);
    }
    let halves: [f64; 4] = std::array::from_fn(|at| sums[at] + sums[at + 4]);
    a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f64>()
        + ((halves[0] + halves[2]) + (halves[1] + halves[3]))
}
