// The optimality conditions, and their Newton system with all but x eliminated.

// Products with C, and with `_sizes` those of the entries' magnitudes.
{% call fold_rows("C_times") %}total + entry * value{% endcall %}
{% call fold_rows("C_times_sizes") %}total + abs(entry) * abs(value){% endcall %}
{% call fold_columns("C_transposed_times") %}entry * value{% endcall %}
{% call fold_columns("C_transposed_times_sizes") %}abs(entry) * abs(value){% endcall %}

/// What q counts for: 1, but 0 where any feasible point will do.
fn with_cost() -> f32 {
    return f32(progress.phase != FEASIBILITY);
}

/// d + Rz: the bound, once the row has given way.
fn moved_bound(k: u32) -> f32 {
    return kept[tid].d[k]{{ " + compliance(k) * z[k]" if compliant else "" }};
}

/// Computes `Qx`, `residual` and `excess` at the iterate.
fn residuals() {
    let_go();
    Qx = Q_times(x);
    residual = C_transposed_times(z);
    excess = C_times(x);
    #call variables()
        residual[k] += kept[tid].q[k] * with_cost() + Qx[k];
    #endcall
    #call rows()
        excess[k] -= moved_bound(k);
    #endcall
    let_go();
}

/// Adds `entry × value.y` to a `total` of an exact part and the rest. `value.x` is the value on its grid.
fn add_split(total: vec2f, entry: f32, value: vec2f) -> vec2f {
    let coarse = round(entry * (1.0 / GRID)) * GRID;
    return total + vec2f(coarse * value.x, coarse * sealed(value.y - value.x) + sealed(entry - coarse) * value.y);
}

{% call fold_rows("C_times_split", "vec2f", "vec2f") %}add_split(total, entry, value){% endcall %}

/// Sets `excess` to C x + load with about 500 times less rounding. Both factors are split into a coarse
/// part, whose products and their sum are exact, and the rest.
fn sharpen_excess(which: bool) {
    let grid = power_of_two(max(all_max(largest_variable(x)), LEAST)) * GRID;
    var parts = array<vec2f, {{ held }}>();
    #call variables()
        parts[k] = vec2f(round(x[k] * inverse(grid)) * grid, x[k]);
    #endcall
    let sums = C_times_split(parts);
    #call rows()
        excess[k] = select(excess[k], sealed(sealed(sums[k].x) + load[k]) + sums[k].y, which);
    #endcall
}

/// Sets the weights, and the loads to the predictor's.
fn weigh() {
    #call(kind) constraints()
        weigh_{{ kind }}(k);
    #endcall
}

/// This lane's sum of the pairs' products, and their number.
fn products() -> vec2f {
    var totals = vec2f();
    #call(kind) inequalities()
        totals += products_{{ kind }}(k);
    #endcall
    return totals;
}

/// What is added to a pivot whose diagonal entry was `entry`, and the least that it may then be: the entry's rounding.
fn pivot_guard(entry: f32, own_ridge: f32, share: f32) -> vec2f {
    return vec2f(entry * share + own_ridge, abs(entry) * EPSILON + TINY);
}

/// The pivot, given what elimination has `left` of its entry. One that rounding has made negative is as
/// good with either sign. `abs` also keeps a compiler from adding the guard before the subtraction.
fn pivot(left: f32, guard: vec2f) -> f32 {
    return max(abs(left) + guard.x, guard.y);
}

/// Factors C'WC + ridge, plus Q if `with_Q`, with `share` of the diagonal added to it.
fn factor(with_Q: bool, share: f32) {
    let_go();
    gram(with_Q);
    var added = ridge;
    #for k in range(dense, slots | length)
    added[{{ (k - dense) % held }}] += weights[{{ k }}] * abs(units[{{ k }}]);
    #endfor
    cholesky(added, share);
    let_go();
}

/// Solves for `dx` given `residual` and `load`, and leaves C dx in `dz`.
fn solve_reduced() {
    dx = C_transposed_times(load);
    #call variables()
        dx[k] = -(dx[k] + residual[k]);
    #endcall
    dx = substitute(dx);
    dz = C_times(dx);
}

/// Turns C dx into `dz`, for a step that has no pairs to keep.
fn find_dz() {
    #call(kind) constraints()
        apply_{{ kind }}(k, &dz);
    #endcall
    #call rows()
        dz[k] += load[k];
    #endcall
}

/// Loads C and Q, unscaled. Returns the largest `size_bits` that this lane saw in them.
fn load_rows_and_cost() -> u32 {
    #for k in range(dense, slots | length)
    units[{{ k }}] = {{ "-1.0" if sides[(k - dense) // held] == "lb" else "1.0" }};
    #endfor
    return load_matrices();
}

/// Applies the scales to them.
fn scale_rows_and_cost() {
    #for k in range(dense, slots | length)
    units[{{ k }}] *= kept[tid].column_scale[{{ (k - dense) % held }}] * kept[tid].row_scale[{{ k }}];
    #endfor
    scale_matrices();
}
