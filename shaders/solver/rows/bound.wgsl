// A limit that has an opposite: a bound on a variable, or one side of a two-sided row. hard.wgsl explains the functions.
//
// Where two rigid opposites meet there is no room for a slack, so both are fixed: they act as equalities, and share a force
// of either sign. Only at the end does it go to the one that pushes.

/// The room between a row and its opposite; 1 unless both are on.
fn room_between(k: u32) -> f32 {
    let of_bound = select(k - {{ held }}, k + {{ held }}, k < {{ dense + held }});
    let other = select(of_bound, select(k - {{ mirrors }}, k + {{ mirrors }}, is_mirror(k)), k < {{ dense }});
    return select(1.0, kept[tid].d[k] + kept[tid].d[other], is_on(k) & is_on(other));
}

fn is_fixed(k: u32) -> bool {
    return (room_between(k) == 0.0) & ((k >= {{ dense }}) | is_rigid(k));
}

/// Gives the net force of two opposites to the one that pushes: where they are fixed, and if `also`, on every two-sided row.
fn settle(given: Rows, also: bool) -> Rows {
    var forces = given;
    #call opposites()
        let force = given[upper] - given[lower];
        let which = is_fixed(lower) | (also & is_mirror(lower));
        forces[lower] = select(given[lower], max(-force, 0.0), which);
        forces[upper] = select(given[upper], max(force, 0.0), which);
    #endcall
    return forces;
}

/// A row's two sides may push far harder than their net force, which would be lost in their rounding.
fn net_of_two_sides(given: Rows) -> Rows {
    var forces = settle(given, true);
    #call rows()
        forces[k] = select(given[k], forces[k], k < {{ dense }});
    #endcall
    return forces;
}

/// Where neither of two opposites has a slack, makes the one that does not push inactive, so that it has no part in a derivative.
fn release() {
    z = settle(z, false);
    #call opposites()
        let meet = is_on(lower) & is_on(upper) & (s[lower] == 0.0) & (s[upper] == 0.0);
        s[lower] = select(s[lower], 1.0, meet & (z[lower] == 0.0));
        s[upper] = select(s[upper], 1.0, meet & (z[lower] > 0.0));
    #endcall
}

fn bound_admit(k: u32, multiplier: f32) -> f32 {
    return select(max(multiplier, 0.0), multiplier, is_fixed(k));
}

/// One of two fixed rows is violated whichever way they are off.
fn bound_errors(k: u32, multiplier: f32, over: f32, exchange: f32) -> vec2f {
    return hard_errors(k, select(multiplier, 0.0, is_fixed(k)), over, exchange);
}

// Once it has been placed, a row has no slack only if it is fixed or off.

fn bound_products(k: u32) -> vec2f {
    return vec2f(s[k] * z[k], f32(s[k] > 0.0));
}

fn bound_centre(k: u32, which: bool, over: f32, mu: f32) {
    hard_place(k, which & is_on(k), select(split(over, mu), vec2f(0.0, over), is_fixed(k)));
}

fn bound_recentre(k: u32, mu: f32) {
    hard_place(k, is_on(k) & !is_fixed(k), recentred(-primal_residual[k], z[k], mu));
}

fn bound_snap(k: u32, exchange: f32) {
    hard_place(k, !is_fixed(k), select(vec2f(0.0, z[k]), vec2f(-primal_residual[k], 0.0), -primal_residual[k] > z[k] * exchange));
}

fn bound_weight(k: u32, delta: f32) -> f32 {
    return pair_weight(vec2f(s[k], select(1.0, z[k], s[k] > 0.0)), delta);
}

fn bound_ratios(k: u32) -> vec2f {
    return hard_ratios(k);
}

fn bound_predict(k: u32, step: f32) {
    hard_predict(k, select(0.0, step, s[k] > 0.0));
}

fn bound_aim(k: u32, goal: f32, correction: f32) -> f32 {
    return hard_aim(k, select(0.0, goal, s[k] > 0.0), correction);
}

fn bound_complete(k: u32) -> f32 {
    let found = pair_complete(s[k], select(0.0, z[k], s[k] > 0.0), ds[k], dz[k]);
    ds[k] = found.x;
    return found.y;
}

fn bound_second_order(k: u32) -> f32 {
    return hard_second_order(k);
}

fn bound_advance(k: u32, stride: Stride) {
    let pair = pair_advance(vec2f(s[k], z[k]), vec2f(ds[k], dz[k]), stride);
    hard_place(k, stride.which, select(vec2f(0.0, z[k] + stride.length * dz[k]), pair, s[k] > 0.0));
}
