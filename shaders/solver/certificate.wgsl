// Proofs that a problem has no solution, read off an iterate that grows without end. Each is checked entry
// by entry, so that a small term cannot hide behind a large one.

/// `values`, but zero in the rows that can give way, and in the cones whose heads can.
fn rigid_part(values: Rows) -> Rows {
    var part = values;
    #call rows()
        part[k] = select(0.0, part[k], is_rigid(k));
    #endcall
    #call cones()
        #call tail()
            part[k + 1 + e] = select(0.0, part[k + 1 + e], is_rigid(k));
        #endcall
    #endcall
    return part;
}

#if sides | length == 2
/// Stops a problem in which some bounds cross.
fn certify_crossed_bounds() {
    var overlap = 0.0;
    #call bound_pairs()
        overlap -= min(room_between(lower), 0.0);
    #endcall
    overlap = all_sum(overlap);
    #call bound_pairs()
        kept[tid].best_z[lower] = select(0.0, kept[tid].scales.cost * reciprocal(overlap), running() & (room_between(lower) < 0.0));
        kept[tid].best_z[upper] = kept[tid].best_z[lower];
    #endcall
    stop(overlap > 0.0, INFEASIBLE);
}

#endif
/// Whether to seek a Farkas certificate: progress has stalled, with multipliers that push on violated rows.
fn looks_infeasible(which: bool, seen: Glance) -> bool {
    let candidate = rigid_part(z);
    var push = 0.0;
    #call rows()
        push += candidate[k] * (1.0 / seen.z_size) * excess[k];
    #endcall
    return (all_sum(push) > 0.0) & which & (progress.stalled >= 2.0);
}

/// Makes the multipliers of the rows that cannot be violated a candidate for the certificate, in `load`.
fn draw_candidate() {
    let per_norm = reciprocal(all_max(largest_row(z)));
    load = rigid_part(z);
    #call rows()
        load[k] *= per_norm;
    #endcall
}

/// Takes the candidate's projection onto C'z = 0. If it is a certificate, keeps it, with d'z = -1 in the user's units,
/// as the best iterate, and stops the problem. Returns whether another projection may yet make it one.
fn certify_infeasible(which: bool) -> bool {
    find_dz();
    dz = rigid_part(dz);
    #call(kind) constraints()
        admit_{{ kind }}(k, &dz);
        // A multiplier that loses nearly all of its size has no part in the certificate.
        let lost = (abs(dz[k]) < abs(load[k]) * 0.1) | (magnitude(dz[k]) > FAR);
        #for e in range(cone_size if kind == "cone" else 1)
        load[k + {{ e }}] = select(dz[k + {{ e }}], 0.0, lost);
        #endfor
    #endcall
    // The gap -d'z, the size of its terms, and what the residual could add to it at this x.
    var sums = vec3f();
    #call rows()
        sums += vec3f(-load[k] * kept[tid].d[k], abs(load[k] * kept[tid].d[k]), 0.0);
    #endcall
    let left = C_transposed_times(load);
    let terms = C_transposed_times_sizes(load);
    var unbalanced = false;
    #call variables()
        unbalanced |= abs(left[k]) > terms[k] * FARKAS;
        sums.z += abs(left[k] * x[k]);
    #endcall
    sums = all_sum3(sums);
    let hopeful = which & (sums.x > sums.y * limits().unit);
    let proven = !any_lane(unbalanced) & hopeful & (sums.x > sums.z * 30.0);
    #call rows()
        kept[tid].best_z[k] = select(kept[tid].best_z[k], load[k] / sums.x * kept[tid].scales.cost, proven);
    #endcall
    stop(proven, INFEASIBLE);
    return hopeful & !proven;
}

/// Returns whether x has grown into a ray of falling cost, and keeps it, with a slope of -1 in the user's
/// units, as the best iterate.
fn certify_ray(which: bool, seen: Glance) -> bool {
    let size = seen.x_size;
    let bent = any_lane(largest_variable(Qx) > size * kept[tid].scales.curvature * RAY);
    var proven = which & (size > 100.0) & !bent;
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
            let fall = -kept[tid].q[k] * ray[k];
            sums += vec4f(fall, abs(fall), abs(bends[k] * ray[k]), diagonal[k] * ray[k] * ray[k]);
        #endcall
        var terms = C_times_sizes(ray);
        #call cones()
            #call tail()
                terms[k] += terms[k + 1 + e];
            #endcall
        #endcall
        let iterate_excess = excess;
        excess = C_times(ray);
        var blocked = false;
        #call(kind) constraints()
            blocked |= errors_{{ kind }}(k, vec2f(1.0), 0.0).x > terms[k] * RAY;
            sums.x -= penalty(k) * max(excess[k]{{ " + polar(tail_of(k, &excess)).length" if kind == "cone" else "" }}, 0.0);
        #endcall
        excess = iterate_excess;
        sums = all_sum4(sums);
        proven = !any_lane(blocked) & proven & (sums.x > sums.y * (10.0 * limits().unit)) & (sums.z <= sums.w * RAY_BEND);
        #call variables()
            kept[tid].best_x[k] = select(kept[tid].best_x[k], ray[k] / sums.x * kept[tid].scales.cost, proven);
        #endcall
        progress.dual = select(progress.dual, HUGE, proven);
    }
    return proven;
}
