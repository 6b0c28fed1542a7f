// The linear system at the relaxed point, which serves gradients and tangents alike:
//
//     Q dx + C' dz = -seed_x
//     C dx - a dz  = -seed_z        a = s/z + t/u

/// Scales the problem as the relaxation did, and factors the system. Returns whether there is one.
fn factor_sensitivity() -> bool {
    let stiffness = relaxed[relaxed_stiffness];
    let usable = together(stiffness > 0.0);
    kept[seat].scales.cost = relaxed[relaxed_cost];
    #call variables()
        kept[seat].column_scale[k] = relaxed[relaxed_column_scale + j];
    #endcall
    #call rows()
        kept[seat].row_scale[k] = relaxed[relaxed_row_scale + i];
    #endcall
    if usable {
        load_matrices();
        scale_matrices();
        #call rows()
            kept[seat].d[k] = relaxed[relaxed_compliance + i];
            weights[k] = 1.0 / (kept[seat].d[k] + relaxed[relaxed_damping] / stiffness);
        #endcall
        factor(stiffness * RELAX_RIDGE, RELAX_RIDGE);
    }
    return usable;
}

/// Solves for the step that answers the seeds, and writes it with its status. While it does, the
/// iterate holds the step, the best iterate the seeds, and `d` each row's `a`.
fn solve_sensitivity(usable: bool) {
    var worst = 0u;
    #call variables()
        worst = max(worst, size_bits(seeds[seeds_x + j]));
        kept[seat].best_x[k] = seeds[seeds_x + j] * (kept[seat].column_scale[k] * kept[seat].scales.cost);
    #endcall
    #call rows()
        worst = max(worst, size_bits(seeds[seeds_y + i]));
        kept[seat].best_z[k] = seeds[seeds_y + i] * kept[seat].row_scale[k];
    #endcall
    let valid = all_max(spoilt(worst)) == 0.0;
    var status = select(relaxed[relaxed_status], INVALID_INPUT, usable && !valid);
    x = Variables();
    z = Rows();
    if together(usable && valid) {
        status = max(status, refine());
    }

    let point = unscale(x, z);
    let size = norms(point.x, point.z);
    status = select(status, NUMERICAL_ERROR, usable && valid && max(size.x, size.y) >= MAX_FACTOR);
    let has = usable && status <= INACCURATE;
    #call variables()
        steps[steps_x + j] = select(0.0, point.x[k], has);
    #endcall
    #call rows()
        steps[steps_y + i] = select(0.0, point.z[k], has);
    #endcall
    if lane == 0 {
        steps[steps_status] = status;
    }
}

/// Refines the step against the undamped system, and returns how that ended.
fn refine() -> f32 {
    let stiffness = relaxed[relaxed_stiffness];
    var outcome = INACCURATE;
    residual = kept[seat].best_x;
    excess = kept[seat].best_z;
    for (var trip = 0; trip < i32(REFINE_PASSES); trip++) {
        solve_reduced(excess);
        #call variables()
            x[k] += dx[k];
        #endcall
        #call rows()
            z[k] += dz[k];
        #endcall
        // Redundant rows leave dz a rounding noise that no pass removes.
        let size = norms(x, z) * vec2f(stiffness, 1.0);
        let moved = norms(dx, dz) * vec2f(stiffness, 1.0);
        let allowed = max(size.x, size.y) * REFINE_TOLERANCE;
        if together(moved.x <= allowed && moved.y <= allowed + size.x * (NOISE_SHARE * ROUNDING / relaxed[relaxed_damping])) {
            outcome = SOLVED;
            break;
        }
        Qx = Q_times(x);
        force = C_transposed_times(z);
        excess = C_times(x);
        #call variables()
            residual[k] = kept[seat].best_x[k] + Qx[k] + force[k];
        #endcall
        #call rows()
            excess[k] += kept[seat].best_z[k] - kept[seat].d[k] * z[k];
        #endcall
    }
    return outcome;
}
