// The kinds of constraint whose rows stand alone, so that W is diagonal.

#for kind in slots | map(attribute="kind") | unique if kind not in ["cone", "tail"]
#set equality = kind == "equality"
fn admit_{{ kind }}(k: u32) {
    z[k] = {{ kind }}_admit(k, z[k]);
}

/// The primal and complementarity errors, given the factors that make the `residuals` and the multipliers comparable.
fn errors_{{ kind }}(k: u32, residuals: ptr<private, Rows>, per_residual: f32, exchange: f32) -> vec2f {
    return {{ kind }}_errors(k, z[k], (*residuals)[k] * per_residual, exchange);
}

fn centre_{{ kind }}(k: u32, which: bool, mu: f32) {
    let over = primal_residual[k];
    {{ kind }}_centre(k, which, {{ "over / (compliance(k) * START_EQUALITY + 1.0)" if equality else "relieved(k, over, mu)" }}, mu);
}

fn weigh_{{ kind }}(k: u32) {
    weights[k] = {{ kind }}_weight(k, give[k]);
    rhs[k] = weights[k] * primal_residual[k];
}

fn complete_{{ kind }}(k: u32) -> f32 {
    dz[k] = weights[k] * C_dx[k] + rhs[k];
    return {{ "0.0" if equality else kind ~ "_complete(k)" }};
}

fn advance_{{ kind }}(k: u32, stride: Stride) {
    {{ kind }}_advance(k, stride);
}

fn apply_{{ kind }}(k: u32, values: ptr<private, Rows>) {
    (*values)[k] *= weights[k];
}

fn pose_start_{{ kind }}(k: u32) {
    weights[k] = 1.0 / ({{ "1.0 / START_EQUALITY" if equality else "start_give(kept[tid].d[k])" }} + compliance(k));
}

/// How far a `residual` changes the row's force, and the derivative of that.
fn push_{{ kind }}(k: u32, residual: f32) -> vec2f {
    let stiffness = 1.0 / give[k];
    let asked = residual * stiffness + z[k];
    let force = {{ kind }}_admit(k, asked);
    return select(vec2f(force - z[k], 0.0), vec2f(residual * stiffness, stiffness), force == asked);
}

fn pose_newton_{{ kind }}(k: u32, which: bool) {
    let found = push_{{ kind }}(k, primal_residual[k]);
    rhs[k] = found.x;
    weights[k] = found.y;
}

/// What the change in the force adds to the cost's slope and curvature, this `length` along the step.
fn slope_{{ kind }}(k: u32, length: f32) -> vec2f {
    return push_{{ kind }}(k, primal_residual[k] + length * C_dx[k]) * vec2f(1.0, C_dx[k]) * C_dx[k];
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
/// How far the iterate is from the boundary, and what a full step has left in the products.
fn margins_{{ kind }}(k: u32) -> vec2f {
    return vec2f(s[k] + t[k], {{ kind }}_second_order(k));
}

fn implied_slacks_{{ kind }}(k: u32) {
    s[k] = max(-primal_residual[k], 0.0);
    t[k] = select(0.0, max(primal_residual[k], 0.0), gives(k));
}

fn slacks_{{ kind }}(k: u32) {}

fn products_{{ kind }}(k: u32) -> vec2f {
    return {{ kind }}_products(k);
}

fn recentre_{{ kind }}(k: u32, mu: f32) {
    {{ kind }}_recentre(k, mu);
}

fn snap_{{ kind }}(k: u32, exchange: f32) {
    {{ kind }}_snap(k, exchange);
}

fn predict_{{ kind }}(k: u32) {
    {{ kind }}_predict(k, weights[k] * C_dx[k] + rhs[k]);
}

fn aim_{{ kind }}(k: u32, goal: f32, correction: f32) {
    rhs[k] += weights[k] * {{ kind }}_aim(k, goal, correction);
}

/// The part of a that the derivatives' system keeps for the row, and its t/u.
fn ratios_{{ kind }}(k: u32) -> vec2f {
    let ratios = {{ kind }}_ratios(k);
    return vec2f(ratios.x + ratios.y, ratios.y);
}
#endif

#endfor
/// Whether a row cannot give way, and so may have a part in a Farkas certificate. A cone's rows give way if its head does.
fn is_rigid(k: u32) -> bool {
    #if cone_size
    let head = select(k, k - (k - min(k, {{ first_cone }})) % {{ cone_size }}, is_tail(k));
    return penalty(head) + compliance(head) + compliance(k) == 0.0;
    #else
    return penalty(k) + compliance(k) == 0.0;
    #endif
}
