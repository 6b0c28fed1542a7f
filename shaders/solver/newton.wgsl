// Newton's method on the active rows, with an exact linesearch. src/cpu/method/newton.rs explains it.

/// Poses the system of one step. Returns the `row_noise`.
fn pose_newton_step(stepping: bool, errors: Errors) -> f32 {
    adapt_regularisation(stepping, errors);
    #call rows()
        give[k] = select(regularised_give(k), auxiliary_compliance(k), seeking());
    #endcall
    // An auxiliary problem has many solutions, among which rounding must not wander.
    let hold = select(1.0, DUAL_REGULARISATION, progress.phase == SEEKING_RAY);
    #call variables()
        primal_regularisation[k] = select(primal_regularisation[k], hold, seeking());
    #endcall
    #call(kind) constraints()
        pose_newton_{{ kind }}(k, stepping);
    #endcall
    park_progress();
    return row_noise();
}

/// Takes the step. If it is small, it is the last; a start that was already solved does not move.
fn finish_newton_step(stepping: bool, seen: Estimate, errors: Errors, noise: f32) {
    find_dz();
    fetch_progress();

    let size = all_max2(vec2f(step_size(), largest_variable(dx)));
    let loose = any_lane(is_swamped(max(max(seen.x_size, errors.deflection), size.y), pivots()));
    progress.loose = select(progress.loose, f32(loose), stepping);
    let small = stepping & in_phase(NEWTON) & (max(worst_error(errors), max(size.x, errors.primal / PROGRESS)) <= settings.tolerance);
    let which = stepping & !small;
    let found = linesearch(which, quotient(max(seen.x_size, 1.0) * LARGE, size.y, FAR), noise);
    // A step that a row has cut short goes just past it, where the rounding of x cannot hide that it was reached.
    let length = found.length + select(quotient(seen.x_size * (2.0 * EPSILON), size.y, FLAT_SLOPE), 0.0, found.full);
    let last = small & (progress.iterations > 0.0);
    move_along(which | last, select(length, 1.0, small), found.full | last);
    keep(small, errors);
    accept(small, errors);
    note_newton_step(which, length, found.full, errors);
}

/// This lane's largest entry of the step: in x over that variable's size, or in z over the terms that it acts on.
fn step_size() -> f32 {
    var most = 0.0;
    #call variables()
        most = max(most, quotient(magnitude(dx[k]), variable_sizes.value[k], HUGE));
    #endcall
    let share = min(progress.dual_regularisation * settings.tolerance / PROOF, 1.0);
    #call rows()
        most = max(most, scaled_size(dz[k], power_of_two(per_force[k])) * select(share, 1.0, compliance(k) > 0.0));
    #endcall
    return most;
}

struct Search {
    length: f32,
    /// Whether the full step will do.
    full: bool,
}

/// Finds where the cost's slope along the step vanishes, by Newton's method in a bracket, up to a length of `most`.
fn linesearch(which: bool, most: f32, noise: f32) -> Search {
    let bends = Q_times(dx);
    // The slope and the curvature that the forces leave as they are, what their change adds at the start, and the noise.
    var sums = vec4f(0.0, 0.0, 0.0, noise);
    #call variables()
        let curvature = (bends[k] + primal_regularisation[k] * dx[k]) * dx[k];
        sums += vec4f(dual_residual[k] * dx[k], curvature, 0.0, abs(dx[k]) * variable_sizes.terms[k] * ROUNDING);
    #endcall
    #call rows()
        sums.z += rhs[k] * C_dx[k];
    #endcall
    sums = all_sum4(sums);
    let flat = abs(sums.x + sums.z) * FLAT_SLOPE + LIKELY_ROUNDING * sums.w;

    var found = Search(min(most, 1.0), which & (most >= 1.0));
    var bracket = vec2f(0.0, HUGE);
    var searching = which;
    for (var trip = 0; trip < i32(LINESEARCH_TRIPS); trip++) {
        var of_rows = vec2f();
        #call(kind) constraints()
            of_rows += slope_{{ kind }}(k, found.length);
        #endcall
        of_rows = all_sum2(of_rows);
        let slope = sums.x + found.length * sums.y + of_rows.x;
        let steep = searching & (abs(slope) > flat);
        found.full &= !steep;
        searching = steep & ((slope > 0.0) | (found.length < most));
        bracket = select(vec2f(bracket.x, found.length), vec2f(found.length, bracket.y), slope < 0.0);
        let root = found.length - sign(slope) * quotient(magnitude(slope), sums.y + of_rows.y, HUGE);
        let between = select(sqrt(max(bracket.x, bracket.y * EPSILON)) * sqrt(bracket.y), most, bracket.y == HUGE);
        let next = min(select(between, root, (root > bracket.x) & (root < bracket.y)), most);
        found.length = select(found.length, next, searching);
        if !anywhere(searching) {
            break;
        }
    }
    return found;
}

/// What the rounding of Cx can add to that slope, through this lane's rows that push or are about to.
fn row_noise() -> f32 {
    var noise = 0.0;
    #call rows()
        let rounding = row_terms[k] * ROUNDING;
        let doubt = min(abs(primal_residual[k]), rounding);
        noise += select(weights[k], 1.0 / give[k], doubt < rounding) * doubt * doubt;
    #endcall
    return noise;
}

/// Moves x, and if the step is `full`, z too. The forces that the step predicts are free of the rounding of Cx.
fn move_along(which: bool, length: f32, full: bool) {
    #call variables()
        x[k] = select(x[k], x[k] + length * dx[k], which);
    #endcall
    #call rows(only="full")
        z[k] = select(z[k], z[k] + dz[k], full);
    #endcall
    #call(kind) inequalities()
        admit_{{ kind }}(k, full);
    #endcall
    #if two_sided
    net_two_sides(full);
    #endif
}
