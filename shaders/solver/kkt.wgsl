// The optimality conditions, and their Newton system with all but x eliminated.

// Products with C, and with `_sizes` those of the entries' magnitudes.
{% call fold_rows("C_times") %}total + entry * value{% endcall %}
{% call fold_rows("C_times_sizes") %}total + abs(entry) * abs(value){% endcall %}
{% call fold_columns("C_transposed_times") %}entry * value{% endcall %}
{% call fold_columns("C_transposed_times_sizes") %}abs(entry) * abs(value){% endcall %}

/// d + Rz: the bound, once the row has given way.
fn moved_bound(k: u32) -> f32 {
    return kept[tid].d[k]{{ " + compliance(k) * z[k]" if compliant else "" }};
}

/// A row's compliance in an auxiliary problem. It is as good as off if it could give way to the ray at a linear cost, or to
/// the contradiction at all.
fn auxiliary_compliance(k: u32) -> f32 {
    return select(select(FAR, PROOF, is_rigid(k)), select(1.0, FAR, gives(k)), progress.phase == SEEKING_RAY);
}

/// Computes `Qx`, `dual_residual` and `primal_residual` at the iterate: of an auxiliary problem, if there `may_be` one.
fn residuals(may_be: bool) {
    let auxiliary = may_be & seeking();
    let ray = progress.phase == SEEKING_RAY;
    let_go();
    Qx = Q_times(x);
    dual_residual = C_transposed_times(z);
    primal_residual = C_times(x);
    #call variables()
        dual_residual[k] += select(kept[tid].q[k] + Qx[k], select(0.0, Qx[k], ray), auxiliary);
    #endcall
    #call rows()
        primal_residual[k] -= select(moved_bound(k), select(kept[tid].d[k], 0.0, ray) + auxiliary_compliance(k) * z[k], auxiliary);
    #endcall
    let_go();
}

/// Adds `entry × value.y` to a `total` of an exact part and the rest. `value.x` is the value on its grid.
fn add_split(total: vec2f, entry: f32, value: vec2f) -> vec2f {
    let coarse = round(entry * (1.0 / GRID)) * GRID;
    return total + vec2f(coarse * value.x, coarse * sealed(value.y - value.x) + sealed(entry - coarse) * value.y);
}

{% call fold_rows("C_times_split", "vec2f", "vec2f") %}add_split(total, entry, value){% endcall %}

/// Sets `primal_residual` to Cx + `offset` with about 500 times less rounding. Both factors are split into a coarse
/// part, whose products and their sum are exact, and the rest.
fn sharpen_primal_residual(which: bool, offset: Rows) {
    let grid = power_of_two(max(all_max(largest_variable(x)), LEAST)) * GRID;
    var parts = array<vec2f, {{ held }}>();
    #call variables()
        parts[k] = vec2f(round(x[k] * inverse(grid)) * grid, x[k]);
    #endcall
    let sums = C_times_split(parts);
    #call rows()
        primal_residual[k] = select(primal_residual[k], sealed(sealed(sums[k].x) + offset[k]) + sums[k].y, which);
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
fn pivot_guard(entry: f32, added: f32, share: f32) -> vec2f {
    return vec2f(entry * share + added, abs(entry) * EPSILON + TINY);
}

/// The pivot, given what elimination has `left` of its entry. One that rounding has made negative is as
/// good with either sign. `abs` also keeps a compiler from adding the guard before the subtraction.
fn pivot(left: f32, guard: vec2f) -> f32 {
    return max(abs(left) + guard.x, guard.y);
}

/// Factors Q + C'WC, with its regularisation.
fn factor() {
    let_go();
    gram();
    var added = primal_regularisation;
    #for k in range(dense, slots | length)
    added[{{ (k - dense) % held }}] += weights[{{ k }}] * abs(units[{{ k }}]);
    #endfor
    cholesky(added, PRIMAL_REGULARISATION);
    let_go();
}

/// Solves for `dx` given `dual_residual` and `rhs`, and finds `C_dx`.
fn solve_reduced() {
    dx = C_transposed_times(rhs);
    #call variables()
        dx[k] = -(dx[k] + dual_residual[k]);
    #endcall
    dx = substitute(dx);
    C_dx = C_times(dx);
}

/// Finds `dz`, for a step that has no pairs to keep.
fn find_dz() {
    dz = C_dx;
    #call(kind) constraints()
        apply_{{ kind }}(k, &dz);
    #endcall
    #call rows()
        dz[k] += rhs[k];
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
