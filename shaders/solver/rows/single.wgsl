// The kinds of constraint whose rows stand alone, so that W is diagonal.

#for kind in [m and "equality", singles and single_kind, sides and bound_kind] | select | unique
#set equality = kind == "equality"
#set second = kind == "elastic"
fn {{ kind }}_at(k: u32) -> Row {
    #if kind == "bound" or (second and two_sided)
    var row = row_at(k, {{ second | lower }});
    row.fixed = is_fixed(k);
    return row;
    #else
    return row_at(k, {{ second | lower }});
    #endif
}

fn admit_{{ kind }}(k: u32, which: bool) {
    let row = {{ kind }}_at(k);
    z[k] = select(row.z, {{ kind }}_admit(row, row.z), which);
}

/// The primal and complementarity errors, given the factors that make the residual and the multiplier comparable.
fn errors_{{ kind }}(k: u32, per_residual: f32, exchange: f32) -> vec2f {
    let row = {{ kind }}_at(k);
    return {{ kind }}_errors(row, row.residual * per_residual, exchange);
}

fn centre_{{ kind }}(k: u32, which: bool, mu: f32) {
    let row = {{ kind }}_at(k);
    let over = {{ "row.residual / (row.compliance * START_EQUALITY + 1.0)" if equality else "relieved(row, row.residual, mu)" }};
    store_pairs(k, which, {{ kind }}_centre(row, over, mu), {{ second | lower }});
}

fn weigh_{{ kind }}(k: u32) {
    let row = {{ kind }}_at(k);
    let weight = {{ kind }}_weight(row, row.give);
    weights[k] = weight;
    rhs[k] = weight * row.residual;
}

/// rhs = W `primal_residual`.
fn find_rhs_{{ kind }}(k: u32) {
    rhs[k] = weights[k] * primal_residual[k];
}

fn find_dz_{{ kind }}(k: u32) -> f32 {
    let step = weights[k] * C_dx[k] + rhs[k];
    dz[k] = step;
    return step;
}

fn complete_{{ kind }}(k: u32) -> f32 {
    let step = find_dz_{{ kind }}(k);
    #if equality
    return 0.0;
    #else
    let found = {{ kind }}_complete({{ kind }}_at(k), step);
    ds[k] = found.x;
    {{ "dt[k] = found.y;" if second else "" }}
    return found.z;
    #endif
}

fn advance_{{ kind }}(k: u32, stride: Stride) {
    store_pairs(k, stride.which, {{ kind }}_advance({{ kind }}_at(k), stride), {{ second | lower }});
}

fn pose_start_{{ kind }}(k: u32) {
    weights[k] = 1.0 / ({{ "1.0 / START_EQUALITY" if equality else "start_give(d[k])" }} + compliance(k));
}

/// How far the row's force changes once its residual has `moved`, and the derivative of that.
fn push_{{ kind }}(k: u32, moved: f32) -> vec2f {
    let row = {{ kind }}_at(k);
    let stiffness = 1.0 / row.give;
    let change = (row.residual + moved) * stiffness;
    let asked = change + row.z;
    let force = {{ kind }}_admit(row, asked);
    return select(vec2f(force - row.z, 0.0), vec2f(change, stiffness), force == asked);
}

fn pose_newton_{{ kind }}(k: u32, which: bool) {
    let found = push_{{ kind }}(k, 0.0);
    rhs[k] = found.x;
    weights[k] = found.y;
}

/// What the change in the force adds to the cost's slope and curvature, this `length` along the step.
fn slope_{{ kind }}(k: u32, length: f32) -> vec2f {
    let moved = C_dx[k];
    return push_{{ kind }}(k, length * moved) * vec2f(1.0, moved) * moved;
}

fn pose_derivative_{{ kind }}(k: u32) {
    weights[k] = 1.0 / (ratio[k] + progress.dual_regularisation * softness[k]);
}

fn correct_residual_{{ kind }}(k: u32) {}

#if equality
fn margins_equality(k: u32) -> vec2f {
    return vec2f();
}
#else
/// How far the iterate is from the boundary, and the size of what a full step has left in the products.
fn margins_{{ kind }}(k: u32) -> vec2f {
    let row = {{ kind }}_at(k);
    let left = abs(row.slack_steps * row.dz);
    return vec2f(row.s + row.t, max(left.x, left.y));
}

/// Sets s from the residual, and returns t.
fn implied_slacks_{{ kind }}(k: u32) -> f32 {
    let row = {{ kind }}_at(k);
    s[k] = max(-row.residual, 0.0);
    return select(0.0, max(row.residual, 0.0), row.rho > 0.0);
}

fn slacks_{{ kind }}(k: u32) {}

fn products_{{ kind }}(k: u32) -> vec2f {
    return {{ kind }}_products({{ kind }}_at(k));
}

fn recentre_{{ kind }}(k: u32, mu: f32) {
    store_pairs(k, true, {{ kind }}_recentre({{ kind }}_at(k), mu), {{ second | lower }});
}

fn snap_{{ kind }}(k: u32, exchange: f32) {
    store_pairs(k, true, {{ "elastic" if second else "hard" }}_snap({{ kind }}_at(k), exchange), {{ second | lower }});
}

fn predict_{{ kind }}(k: u32) {
    let found = {{ kind }}_predict({{ kind }}_at(k), weights[k] * C_dx[k] + rhs[k]);
    second_order_s[k] = found.x;
    {{ "second_order_t[k] = found.y;" if second else "" }}
}

fn aim_{{ kind }}(k: u32, goal: f32, correction: f32) {
    let found = {{ kind }}_aim({{ kind }}_at(k), goal, correction);
    ds[k] = found.x;
    {{ "dt[k] = found.y;" if second else "" }}
    rhs[k] += weights[k] * (found.x - found.y);
}

/// The part of a that the derivatives' system keeps for the row, and its t/u.
fn ratios_{{ kind }}(k: u32) -> vec2f {
    let ratios = {{ "elastic" if second else "hard" }}_ratios({{ kind }}_at(k));
    return vec2f(ratios.x + ratios.y, ratios.y);
}
#endif

#endfor
/// Whether a row cannot give way, and so may have a part in a Farkas certificate. A cone's rows give way if its head does.
fn is_rigid(k: u32) -> bool {
    let head = head_of(k);
    return penalty(head) + compliance(k){{ " + compliance(head)" if cone_runs else "" }} == 0.0;
}
