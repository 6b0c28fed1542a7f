// What the two layouts' Cholesky factorisations share.

struct Pivot {
    /// Positive unless the matrix is indefinite or the pivot was lost to rounding.
    raw: f32,
    /// The reciprocal of a pivot that is safe to use either way.
    reciprocal: f32,
}

/// The pivot left on a diagonal entry once `taken` has been eliminated from it, and `ridge` and
/// `share` of itself have been added.
fn pivot(entry: f32, taken: f32, ridge: f32, share: f32) -> Pivot {
    let raw = (entry - taken) + (entry * share + ridge);
    return Pivot(raw, 1.0 / max(abs(raw), entry * EPSILON + TINY));
}

/// Factors Q + C' diag(weights) C + ridge.
fn factor(ridge: f32, share: f32) {
    let_go();
    gram(true);
    cholesky(ridge, share);
    let_go();
}

/// Stops a problem whose Q is not positive definite even after a nudge the size of rounding.
fn check_convexity() {
    copy_Q();
    let least = cholesky(kept[seat].scales.curvature * (0.05 * CONVEXITY) + TINY, CONVEXITY);
    let indefinite = all_max(f32(!(least > 0.0)));
    stop(indefinite > 0.0, NON_CONVEX);
}
