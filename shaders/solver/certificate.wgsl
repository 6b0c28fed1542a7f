// Proofs that a problem has no solution, read off an iterate that grows without end.

#set hard = "(i < M || kept[seat].rho[k] == 0.0)" if elastic else "true"

/// Whether the multipliers nearly cancel while pushing on violated rows.
fn looks_infeasible(measure: Measure) -> bool {
    let left = measure.soft_z_norm + measure.force_norm;
    let due = running() && measure.sound && progress.iterations >= progress.next_search;
    var push = 0.0;
    if together(due && measure.primal > 1.0 && left < measure.z_norm * FARKAS_HINT) {
        #call rows()
            push += select(0.0, z[k] * excess[k], {{ hard }});
        #endcall
        push = all_sum(push);
    }
    return push > left * measure.x_size * 0.03;
}

/// Projects the multipliers onto C'z = 0, each moving in proportion to its size. If that gives a
/// Farkas certificate it becomes the best iterate, with d'z = -1 in the user's units.
fn certify_infeasible() -> bool {
    progress.next_search = progress.iterations + FARKAS_PAUSE;
    let sizes = norms(x, z);
    let x_size = max(sizes.x, kept[seat].scales.least_x);
    var candidate = Rows();
    #call rows()
        candidate[k] = select(0.0, z[k] / sizes.y, {{ hard }});
    #endcall
    var left = C_transposed_times(candidate);
    var proven = false;
    for (var trip = 0u; trip < rolled(u32(FARKAS_PASSES)); trip++) {
        #call rows()
            weights[k] = select(candidate[k], 1.0, i < M);
        #endcall
        gram(false);
        cholesky(FARKAS_RIDGE, FARKAS_RIDGE);
        let change = C_times(substitute(left));

        var gap = 0.0;
        var allowed = 0.0;
        #call rows()
            let moved = candidate[k] - weights[k] * change[k];
            candidate[k] = select(max(moved, 0.0), moved, i < M);
            gap -= candidate[k] * kept[seat].d[k];
            allowed += abs(candidate[k]) * (x_size * ROW_SHARE + abs(kept[seat].d[k]));
        #endcall
        gap = all_sum(gap);
        allowed = all_sum(allowed) * settings.tolerance;
        left = C_transposed_times(candidate);
        let found = norms(left, candidate);
        proven = found.y < HUGE && found.x < found.y * FARKAS && gap > max(allowed, found.x * max(x_size, 1.0) * 30.0);
        if together(proven) {
            #call rows()
                kept[seat].best_z[k] = candidate[k] / gap * kept[seat].scales.cost;
            #endcall
            break;
        }
        let_go();
    }
    return proven;
}

/// Whether x has grown into a ray of falling cost. If so it becomes the best iterate, with a slope
/// of -1 in the user's units.
fn certify_ray(measure: Measure) -> bool {
    let allowed = measure.x_norm * RAY;
    let flat = measure.Qx_norm <= allowed * kept[seat].scales.curvature && measure.x_norm > 100.0;
    var proven = false;
    if together(running() && measure.sound && progress.phase != FEASIBILITY && flat) {
        // The fall in cost, x'Qx, and the size of that sum's terms.
        var sums = vec4f();
        // How far a row blocks the ray, and the size of q.
        var found = vec4f();
        let diagonal = Q_diagonal();
        #call variables()
            sums += x[k] * vec4f(-kept[seat].q[k], Qx[k], diagonal[k] * x[k], 0.0);
            found.y = max(found.y, abs(kept[seat].q[k]));
        #endcall
        let rise = C_times(x);
        #call rows()
            found.x = max(found.x, select(select(0.0, rise[k], {{ hard }}), abs(rise[k]), i < M));
        #endcall
        #if elastic
        #call rows(first=m)
            sums.x -= kept[seat].rho[k] * max(rise[k], 0.0);
        #endcall
        #endif
        sums = all_sum4(sums);
        found = all_max4(found);
        proven = found.x <= allowed
            && sums.x > found.y * measure.x_norm * (10.0 * settings.tolerance)
            && sums.y <= sums.z * ROUNDING + sums.x * 1e-4;
        if proven {
            #call variables()
                kept[seat].best_x[k] = x[k] / sums.x * kept[seat].scales.cost;
            #endcall
            progress.dual = HUGE;
        }
    }
    return proven;
}
