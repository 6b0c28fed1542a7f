// The optimality conditions, and their Newton system with all but x eliminated.

#if team
/// Sets `dual_residual` to C'z.
fn fold_forces() {
    {{ fold_columns("dual_residual", "z[k]") }}
}

/// |C|'|z|: the size of the forces on each variable. A cone's multiplier is known only to the rounding of its head.
fn force_sizes() -> Variables {
    var sizes = Variables();
    {{ fold_columns("sizes", "z[head_of(k)]", "abs(entry) * abs(value)") }}
    return sizes;
}
#else
// A workgroup finds both at once, since each pass over C goes to memory.
var<private> known_force_sizes: Variables;

fn force_sizes() -> Variables {
    return known_force_sizes;
}

fn fold_forces() {
    var both = array<vec2f, {{ held }}>();
    {{ fold_columns("both", "vec2f(z[k], z[head_of(k)])", "vec2f(entry * value.x, abs(entry * value.y))", 2) }}
    #call variables()
        dual_residual[k] = both[k].x;
        known_force_sizes[k] = both[k].y;
    #endcall
}
#endif

/// d + Rz: the bound, once the row has given way.
fn moved_bound(k: u32) -> f32 {
    return d[k]{{ " + compliance(k) * z[k]" if compliant else "" }};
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
    fold_forces();
    #call variables()
        dual_residual[k] += select(kept[tid].q[k] + Qx[k], select(0.0, Qx[k], ray), auxiliary);
    #endcall
    #call fold_rows("x")
        primal_residual[k] = total - (select(d[k], 0.0, auxiliary & ray) + select(compliance(k), auxiliary_compliance(k), auxiliary) * z[k]);
    #endcall
    let_go();
}

/// Adds `entry × value.y` to a `total` of an exact part and the rest. `value.x` is the value on its grid.
fn add_split(total: vec2f, entry: f32, value: vec2f) -> vec2f {
    let coarse = round(entry * (1.0 / GRID)) * GRID;
    return total + vec2f(coarse * value.x, coarse * sealed(value.y - value.x) + sealed(entry - coarse) * value.y);
}

/// Sets `primal_residual` to Cx + `row_scratch` with about 500 times less rounding. Both factors are split into a coarse
/// part, whose products and their sum are exact, and the rest.
fn sharpen_primal_residual(which: bool) {
    let grid = power_of_two(max(all_max(largest_variable(x)), LEAST)) * GRID;
    var parts = array<vec2f, {{ held }}>();
    #call variables()
        parts[k] = vec2f(round(x[k] * inverse(grid)) * grid, x[k]);
    #endcall
    #call fold_rows("parts", "add_split(total, entry, value)", "vec2f", 2)
        primal_residual[k] = select(primal_residual[k], sealed(sealed(total.x) + row_scratch[k]) + total.y, which);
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
    var added = gram();
    #call variables()
        added[k] += primal_regularisation[k];
    #endcall
    cholesky(added, PRIMAL_REGULARISATION);
    let_go();
}

/// Solves for `dx` given `dual_residual` and `rhs`, and finds `C_dx`.
fn solve_reduced() {
    {{ fold_columns("dx", "rhs[k]") }}
    #call variables()
        dx[k] = -(dx[k] + dual_residual[k]);
    #endcall
    dx = substitute(dx);
    #call fold_rows("dx")
        C_dx[k] = total;
    #endcall
}

/// Finds `dz`, for a step that has no pairs to keep.
fn find_dz() {
    #call(kind) constraints()
        find_dz_{{ kind }}(k);
    #endcall
}
