// Whether a problem is convex, and whether it is too ill-conditioned for f32.

/// Stops a problem whose Q has only one triangle, unless that is negligible. The host refuses all that this does, and a little
/// more: see src/triangle.rs.
fn check_triangles() {
    let found = all_max2(vec2f(triangles));
    let lone = found.x != found.y;
    if anywhere(lone) {
        var per_root = Q_diagonal();
        #call variables()
            per_root[k] = select(0.0, inverseSqrt(per_root[k]), per_root[k] > LEAST);
        #endcall
        let sums = Q_times_sizes(per_root);
        var most = 0.0;
        #call variables()
            most = max(most, sums[k] * per_root[k] - 1.0);
        #endcall
        stop(lone & (all_max(most) > NEGLIGIBLE_TRIANGLE * sqrt(f32(N))), INVALID_INPUT);
    }
}

/// Stops a problem whose Q is indefinite by more than the rounding of its own entries and of its largest. It is
/// ill-conditioned if it has a pivot that is tiny but not zero.
fn check_convexity() {
    let diagonal = Q_diagonal();
    var most = 0.0;
    #call variables()
        let per_scale = inverse(kept[tid].column_scale[k]);
        most = max(most, scaled_size(scaled_size(max(diagonal[k], 0.0), per_scale * inverse(kept[tid].scales.cost)), per_scale));
    #endcall
    var added = Variables({{ "TINY, " * held }});
    var suspect = running();
    for (var trip = 0; trip < 2; trip++) {
        copy_Q();
        let convex = cholesky(added, 0.0);
        let found = pivots();
        var tiny = false;
        #call variables()
            tiny |= (found[k] > diagonal[k] * (LARGEST_ROUNDINGS * EPSILON)) & (found[k] < diagonal[k] * LEAST_PIVOT);
        #endcall
        let all = all_max4(vec4f(f32(!convex), f32(tiny), most, 0.0));
        progress.ill_conditioned = select(progress.ill_conditioned, all.y, trip == 0);
        suspect &= all.x > 0.0;
        #call variables()
            let scale = kept[tid].column_scale[k];
            let of_largest = scaled_size(scaled_size(all.z, scale), kept[tid].scales.cost * scale);
            added[k] = (diagonal[k] * OWN_ROUNDINGS + of_largest * LARGEST_ROUNDINGS) * EPSILON + TINY;
        #endcall
        if !anywhere(suspect) {
            break;
        }
    }
    stop(suspect, NON_CONVEX);
}

/// Whether this lane has a variable whose forces dwarf its curvature, and what `holds` it besides. If the pivots of the
/// Newton matrix do not, the rounding of those forces decides where it ends. A body at rest on springs has an x of zero,
/// whose `x_size` is how far they are deflected.
fn is_swamped(x_size: f32, holds: Variables) -> bool {
    let diagonal = Q_diagonal();
    var found = false;
    #call variables()
        found |= (diagonal[k] > 0.0) & (max(diagonal[k], holds[k]) < variable_sizes.terms[k] * (LEAST_PIVOT / x_size));
    #endcall
    return found;
}
