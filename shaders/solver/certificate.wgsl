// Proofs that a problem has no solution, read off an iterate that grows without end. Each is checked entry
// by entry, so that a small term cannot hide behind a large one.

/// Whether to seek a Farkas certificate: progress has stalled, with multipliers that push on violated rows.
fn looks_infeasible(which: bool, seen: Glance) -> bool {
    var push = 0.0;
    #call rows()
        push += select(0.0, z[k] * (1.0 / seen.z_size), penalty(k) == 0.0) * excess[k];
    #endcall
    return all_sum(push) > 0.0 && which && progress.stalled >= 2.0;
}

/// Makes the multipliers of the rows that cannot be violated a candidate for the certificate, in `load`.
fn draw_candidate() {
    let per_norm = reciprocal(all_max(largest_row(z)));
    #call rows()
        load[k] = select(0.0, z[k] * per_norm, penalty(k) == 0.0);
    #endcall
}

/// Poses the projection of the candidate onto C'z = 0, in which each multiplier moves in proportion to its size.
fn pose_projection(first: bool) {
    #call(kind) rows_by_kind()
        weights[k] = {{ "select(abs(load[k]), 1.0, first)" if kind == "equality" else "abs(load[k])" }};
    #endcall
    #call variables()
        residual[k] = 0.0;
        ridge[k] = TINY;
    #endcall
}

/// Takes that projection. If it is a certificate, keeps it, with d'z = -1 in the user's units, as the best
/// iterate, and stops the problem. Returns whether another projection may yet make it one.
fn certify_infeasible(which: bool) -> bool {
    // The gap -d'z, the size of its terms, and what the residual could add to it at this x.
    var sums = vec3f();
    #call(kind) rows_by_kind()
        // A multiplier that loses nearly all of its size has no part in the certificate.
        let moved = {{ kind }}_admit(k, load[k] + weights[k] * dz[k]);
        load[k] = select(moved, 0.0, abs(moved) < abs(load[k]) * 0.1 || magnitude(moved) > FAR);
        sums += vec3f(-load[k] * kept[seat].d[k], abs(load[k] * kept[seat].d[k]), 0.0);
    #endcall
    let left = C_transposed_times(load);
    let terms = C_transposed_times_sizes(load);
    var unbalanced = false;
    #call variables()
        unbalanced |= abs(left[k]) > terms[k] * FARKAS;
        sums.z += abs(left[k] * x[k]);
    #endcall
    sums = all_sum3(sums);
    let hopeful = which && sums.x > sums.y * limits().unit;
    let proven = !any_lane(unbalanced) && hopeful && sums.x > sums.z * 30.0;
    #call rows()
        kept[seat].best_z[k] = select(kept[seat].best_z[k], load[k] / sums.x * kept[seat].scales.cost, proven);
    #endcall
    stop(proven, INFEASIBLE);
    return hopeful && !proven;
}

/// Returns whether x has grown into a ray of falling cost, and keeps it, with a slope of -1 in the user's
/// units, as the best iterate.
fn certify_ray(which: bool, seen: Glance) -> bool {
    let size = seen.x_size;
    let bent = any_lane(largest_variable(Qx) > size * kept[seat].scales.curvature * RAY);
    var proven = which && size > 100.0 && !bent;
    if anywhere(proven) {
        var ray = Variables();
        #call variables()
            ray[k] = select(0.0, x[k], abs(x[k]) > size * 1e-4);
        #endcall
        let bends = Q_times(ray);
        let diagonal = Q_diagonal();
        // The fall in cost and the size of its terms; then the bend, and the size of its terms.
        var sums = vec4f();
        #call variables()
            let fall = -kept[seat].q[k] * ray[k];
            sums += vec4f(fall, abs(fall), abs(bends[k] * ray[k]), diagonal[k] * ray[k] * ray[k]);
        #endcall
        let rise = C_times(ray);
        let terms = C_times_sizes(ray);
        var blocked = false;
        #call(kind) rows_by_kind()
            blocked |= {{ kind }}_errors(k, 0.0, rise[k], 0.0).x > terms[k] * RAY;
            sums.x -= penalty(k) * max(rise[k], 0.0);
        #endcall
        sums = all_sum4(sums);
        proven = !any_lane(blocked) && proven && sums.x > sums.y * (10.0 * limits().unit) && sums.z <= sums.w * RAY_BEND;
        #call variables()
            kept[seat].best_x[k] = select(kept[seat].best_x[k], ray[k] / sums.x * kept[seat].scales.cost, proven);
        #endcall
        progress.dual = select(progress.dual, HUGE, proven);
    }
    return proven;
}
