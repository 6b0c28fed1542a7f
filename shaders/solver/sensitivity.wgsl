// The linear system at the relaxed point, which serves gradients and tangents alike:
//
//     Q dx + C' dz = -seed_x
//     C dx - a dz  = -seed_z        a = s/z + t/u + R
//
// While it is solved, the iterate holds the solution so far.

/// Scales the problem as the relaxation did, and factors the system. Returns whether there is one.
fn factor_sensitivity() -> bool {
    let usable = (relaxed[relaxed_usable] == 1.0) & !misfit;
    kept[tid].scales.cost = relaxed[relaxed_cost];
    progress.dual_regularisation = relaxed[relaxed_regularisation];
    #call indexed_variables()
        let both = unpack(select(0.0, relaxed[relaxed_column_scale + j], real));
        kept[tid].column_scale[k] = both.x;
        primal_regularisation[k] = both.y;
    #endcall
    place_rows();
    #call indexed_rows()
        // The relaxation has joined a row's two sides, so the lower is off.
        let both = unpack(select(0.0, relaxed[relaxed_row_scale + i], real & !is_mirror(k)));
        row_scale[k] = both.x;
        ratio[k] = select(0.0, relaxed[relaxed_ratio + i], real);
        softness[k] = both.y;
    #endcall
    #if cone_runs
    #call cones()
        prepare_cone(k);
    #endcall
    #call indexed_rows(first=m, end=r)
        axes[k] = select(axes[k], relaxed[relaxed_axis + i - M], real & is_tail(k));
    #endcall
    #call indexed_cones()
        cone_state[cone_of(k)].ratios = select(vec3f(), vec3f({% for at in range(3) %}relaxed[relaxed_frame + 3 * c + {{ at }}], {% endfor %}), real);
    #endcall
    #endif
    #call(kind) constraints()
        pose_derivative_{{ kind }}(k);
    #endcall
    if anywhere(usable) {
        load_cost();
        load_rows();
        scale_cost();
        scale_rows_of_C();
        factor();
    }
    return usable;
}

/// Solves for the step that answers the seeds, and writes it with its status.
fn solve_sensitivity(usable: bool) {
    var worst = 0u;
    #call indexed_variables()
        let seed = select(0.0, seeds[seeds_x + j], real);
        worst = max(worst, size_bits(seed));
        kept[tid].seed_x[k] = sign(seed) * scaled_size(seed, kept[tid].column_scale[k] * kept[tid].scales.cost);
    #endcall
    var most = largest_variable(kept[tid].seed_x);
    #call indexed_rows()
        let seed = select(0.0, seeds[seeds_y + i], real & !is_mirror(k));
        worst = max(worst, size_bits(seed));
        seed_z[k] = sign(seed) * scaled_size(seed, row_scale[k]);
        most = max(most, magnitude(seed_z[k]));
        z[k] = 0.0;
        primal_residual[k] = seed_z[k];
    #endcall
    let valid = !any_lane(worst >= INFINITE_BITS) & usable;
    var status = select(relaxed[relaxed_status], INVALID_INPUT, usable & !valid);
    x = Variables();
    if anywhere(valid) {
        status = max(status, select(UNSOLVED, INACCURATE, refine(valid)));
    }

    // How far an inaccurate one has strayed depends on the units, which must not change its status.
    let overflowed = too_large(find_overflows()) & valid;
    let out_of_scale = any_lane(most > MAX_FACTOR);
    status = select(status, NUMERICAL_ERROR, (overflowed & ((status != INACCURATE) | out_of_scale)) | misfit);
    let has = usable & (status <= INACCURATE) & !overflowed;
    #call indexed_variables()
        write_step(steps_x + j, select(0.0, user_variable(k), has), real);
    #endcall
    #call indexed_rows(mirrored=false)
        write_step(steps_y + i, select(0.0, user_force(k), has), real);
    #endcall
    #call absent_rows()
        steps[steps_y + i] = 0.0;
    #endcall
    write_step(steps_status, {{ "status" if team else "select(status, NUMERICAL_ERROR, has_broken_down())" }}, lane == 0);
}

/// The next direction's shuffles follow, so a lane with nothing to write does not branch: it zeroes a spare word.
fn write_step(at: u32, value: f32, wanted: bool) {
    #if team and not thread
    steps[select(steps_spare, at, wanted & present)] = select(0.0, value, wanted & present);
    #else
    if wanted {
        steps[at] = value;
    }
    #endif
}

/// Refines the step against the unregularised system, by solves of the regularised one. Returns whether it fell short.
fn refine(which: bool) -> bool {
    // An inequality may be so stiff that the rounding of C dx could decide its force.
    var stiff = false;
    #call rows()
        stiff |= (ratio[k] > 0.0) & (ratio[k] < softness[k] * TIGHT);
    #endcall
    let tight = any_lane(stiff);
    var refining = which;
    dual_residual = kept[tid].seed_x;
    for (var trip = 0; trip < i32(REFINE_PASSES); trip++) {
        #call(kind) constraints()
            find_rhs_{{ kind }}(k);
        #endcall
        solve_reduced();
        find_dz();
        #call variables()
            x[k] = select(x[k], x[k] + dx[k], refining);
        #endcall
        #call rows()
            z[k] = select(z[k], z[k] + dz[k], refining);
        #endcall
        if trip > 0 {
            refining &= !has_converged();
        }
        if !anywhere(refining) {
            break;
        }
        unregularised_residuals(refining & tight);
    }
    return refining;
}

fn unregularised_residuals(tight: bool) {
    let_go();
    Qx = Q_times(x);
    fold_forces();
    #call variables()
        dual_residual[k] += kept[tid].seed_x[k] + Qx[k];
    #endcall
    #call fold_rows("x")
        row_scratch[k] = seed_z[k] - ratio[k] * z[k];
        primal_residual[k] = total + row_scratch[k];
    #endcall
    if anywhere(tight) {
        sharpen_primal_residual(tight);
    }
    #call(kind) constraints()
        correct_residual_{{ kind }}(k);
    #endcall
}

/// Whether the last correction shows every entry to be right, by its own terms.
///
/// Where rows are nearly dependent, regularisation lets a pass remove as little as a / (a + delta) of a force's
/// error, so a correction is divided by that. Rows with no a may repeat each other, and are excused once
/// they hold to rounding.
fn has_converged() -> bool {
    let_go();
    var most_doubted = 0.0;
    #call fold_rows("x", "total + abs(entry) * abs(value)")
        let a = ratio[k];
        let delta = softness[k] * progress.dual_regularisation;
        let holds = (a == 0.0) & (abs(dz[k]) * delta <= total * EPSILON);
        row_scratch[k] = select(dz[k] * quotient(a + delta, a, 1.0 / LEAST_RATE), 0.0, holds);
        most_doubted = max(most_doubted, magnitude(row_scratch[k]));
    #endcall
    // The size of the doubts about each variable's forces, and of those forces.
    var sums = array<vec2f, {{ held }}>();
    {{ fold_columns("sums", "abs(vec2f(row_scratch[k], z[k]))", "abs(entry) * value", 2) }}
    var terms = Variables();
    let bends = Q_times_sizes(x);
    #call variables()
        terms[k] = sums[k].y + (bends[k] + abs(kept[tid].seed_x[k]));
    #endcall
    let force = largest_force();
    let overflow = select(0.0, HUGE, max(largest_variable(x), force) > HUGE / LARGE);
    let sizes = all_max2(vec2f(max(largest_variable(terms), overflow), force));
    let most = sizes.x;
    // A row of tiny entries moves no variable, but its force is a result too.
    var converged = (most < HUGE) & (most_doubted <= max(most, sizes.y) * DERIVATIVE_TOLERANCE);
    #call variables()
        let counted = max(terms[k], most * LEAST_DERIVATIVE);
        let size = abs(x[k]) + quotient(counted * PRIMAL_REGULARISATION, primal_regularisation[k], HUGE);
        converged &= (sums[k].x <= counted * DERIVATIVE_TOLERANCE) & (abs(dx[k]) <= size * DERIVATIVE_TOLERANCE);
    #endcall
    return !any_lane(!converged);
}
