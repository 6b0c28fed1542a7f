// The kinds of constraint whose rows stand alone, so that W is diagonal.

#for kind in slots | map(attribute="kind") | unique if kind not in ["cone", "tail"]
#set equality = kind == "equality"
fn admit_{{ kind }}(k: u32, values: ptr<private, Rows>) {
    (*values)[k] = {{ kind }}_admit(k, (*values)[k]);
}

/// `per_excess` is that of a constraint's first row, and of all its rows together.
fn errors_{{ kind }}(k: u32, per_excess: vec2f, exchange: f32) -> vec2f {
    return {{ kind }}_errors(k, z[k], excess[k] * per_excess.x, exchange);
}

fn centre_{{ kind }}(k: u32, which: bool, mu: f32) {
    let over = dz[k] - kept[tid].d[k];
    {{ kind }}_centre(k, which, {{ "over / (compliance(k) * START_EQUALITY + 1.0)" if equality else "relieved(k, over, mu)" }}, mu);
}

fn weigh_{{ kind }}(k: u32) {
    weights[k] = {{ kind }}_weight(k, yielding(k, progress.damping));
    load[k] = weights[k] * excess[k];
}

fn complete_{{ kind }}(k: u32) -> f32 {
    dz[k] = weights[k] * dz[k] + load[k];
    return {{ "0.0" if equality else kind ~ "_complete(k)" }};
}

fn advance_{{ kind }}(k: u32, stride: Stride) {
    {{ kind }}_advance(k, stride);
}

fn apply_{{ kind }}(k: u32, values: ptr<private, Rows>) {
    (*values)[k] *= weights[k];
}

/// The weights of the start if `restart`, and otherwise those of a projection.
fn pose_fit_{{ kind }}(k: u32, restart: bool, first: bool) {
    let give = {{ "1.0 / START_EQUALITY" if equality else "start_give(kept[tid].d[k])" }} + compliance(k);
    weights[k] = select({{ "select(abs(load[k]), f32(is_rigid(k)), first)" if equality else "abs(load[k])" }}, 1.0 / give, restart);
}

fn pose_guess_{{ kind }}(k: u32) {
    let stiffness = 1.0 / yielding(k, GUESS_DAMPING);
    let pushed = excess[k] * stiffness + z[k];
    let allowed = {{ kind }}_admit(k, pushed);
    weights[k] = select(0.0, stiffness, allowed == pushed);
    load[k] = select(allowed - z[k], excess[k] * stiffness, allowed == pushed);
}

fn pose_derivative_{{ kind }}(k: u32) {
    weights[k] = 1.0 / (kept[tid].d[k] + progress.damping * softness[k]);
}

fn correct_excess_{{ kind }}(k: u32) {}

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
    s[k] = max(-excess[k], 0.0);
    t[k] = select(0.0, max(excess[k], 0.0), gives(k));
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
    {{ kind }}_predict(k, weights[k] * dz[k] + load[k]);
}

fn aim_{{ kind }}(k: u32, goal: f32, correction: f32) {
    load[k] += weights[k] * {{ kind }}_aim(k, goal, correction);
}

/// The part of a that the derivatives' system keeps for the row, and its t/u.
fn ratios_{{ kind }}(k: u32) -> vec2f {
    let ratios = {{ kind }}_ratios(k);
    return vec2f(ratios.x + ratios.y, ratios.y);
}
#endif

#endfor
/// Whether a row cannot give way, and so may have a part in a Farkas certificate.
fn is_rigid(k: u32) -> bool {
    return penalty(k) + compliance(k) == 0.0;
}
