// Proofs that a problem has no solution, read off an iterate that grows without end.

#set hard = "(i < M || kept[seat].rho[k] == 0.0)" if elastic else "true"

/// Whether the multipliers have grown into a Farkas certificate. If so it becomes the best iterate,
/// with d'z = -1 in the user's units.
fn certify_infeasible(measure: Measure) -> bool {
    let left = measure.soft_z_norm * (R - M) + measure.force_norm;
    var proven = false;
    if together(running() && measure.sound && left < measure.z_norm * FARKAS) {
        // -d'z, and the sum of |z| times each row's allowance, over the equalities and hard rows.
        var sums = vec4f();
        #call rows()
            let share = select(0.0, z[k], {{ hard }});
            sums.x -= share * kept[seat].d[k];
            sums.y += abs(share) * (measure.x_size * ROW_SHARE + abs(kept[seat].d[k]));
        #endcall
        sums = all_sum4(sums);
        proven = sums.x > sums.y * settings.tolerance && sums.x > left * max(measure.x_size, 1.0) * 30.0;
        if proven {
            let per_gap = 1.0 / sums.x;
            #call rows()
                kept[seat].best_z[k] = select(0.0, z[k] * per_gap * scales.cost, {{ hard }});
            #endcall
        }
    }
    return proven;
}

/// Whether x has grown into a ray of falling cost. If so it becomes the best iterate, with a slope
/// of -1 in the user's units.
fn certify_ray(measure: Measure) -> bool {
    let allowed = measure.x_norm * RAY;
    let flat = measure.Qx_norm <= allowed * scales.curvature && measure.x_norm > 100.0;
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
                kept[seat].best_x[k] = x[k] / sums.x * scales.cost;
            #endcall
            progress.dual = HUGE;
        }
    }
    return proven;
}
