// A limit that has an opposite: a bound on a variable, or one side of a two-sided row. hard.wgsl explains the functions.
//
// Where two rigid opposites meet there is no room for a slack, so both are fixed: they act as equalities, and share a force
// of either sign. Only at the end does it go to the one that pushes.

/// The room between a row and its opposite; 1 unless both are on.
fn room_between(k: u32) -> f32 {
    let other = opposite_of(k);
    return select(1.0, d[k] + d[other], is_on(k) & is_on(other));
}

fn is_fixed(k: u32) -> bool {
    return (room_between(k) == 0.0) & (is_bound(k) | is_rigid(k));
}

/// Gives the net force of two opposites to the one that pushes.
fn settle(lower: u32, upper: u32, which: bool) {
    let force = z[upper] - z[lower];
    z[lower] = select(z[lower], max(-force, 0.0), which);
    z[upper] = select(z[upper], max(force, 0.0), which);
}

/// A row's two sides may push far harder than their net force, which would be lost in their rounding.
fn net_two_sides(which: bool) {
    #call opposites(bounds=false)
        settle(lower, upper, which);
    #endcall
}

/// Where neither of two opposites has a slack, makes the one that does not push inactive, so that it has no part in a derivative.
fn release() {
    #call opposites()
        settle(lower, upper, is_fixed(lower));
        let meet = is_on(lower) & is_on(upper) & (s[lower] == 0.0) & (s[upper] == 0.0);
        s[lower] = select(s[lower], 1.0, meet & (z[lower] == 0.0));
        s[upper] = select(s[upper], 1.0, meet & (z[lower] > 0.0));
    #endcall
}

fn bound_admit(row: Row, multiplier: f32) -> f32 {
    return select(max(multiplier, 0.0), multiplier, row.fixed);
}

/// One of two fixed rows is violated whichever way they are off.
fn bound_errors(row: Row, over: f32, exchange: f32) -> vec2f {
    return hard_errors(with_pair(row, row.fixed, vec2f()), over, exchange);
}

// Once it has been placed, a row has no slack only if it is fixed or off.

fn bound_products(row: Row) -> vec2f {
    return vec2f(row.s * row.z, f32(row.s > 0.0));
}

fn bound_centre(row: Row, over: f32, mu: f32) -> Row {
    return with_pair(row, row.on, select(split(over, mu), vec2f(0.0, over), row.fixed));
}

fn bound_recentre(row: Row, mu: f32) -> Row {
    return with_pair(row, row.on & !row.fixed, recentred(-row.residual, row.z, mu));
}

fn bound_weight(row: Row, delta: f32) -> f32 {
    return pair_weight(vec2f(row.s, select(1.0, row.z, row.s > 0.0)), delta);
}

fn bound_predict(row: Row, step: f32) -> vec2f {
    return hard_predict(row, select(0.0, step, row.s > 0.0));
}

fn bound_aim(row: Row, goal: f32, correction: f32) -> vec2f {
    return hard_aim(row, select(0.0, goal, row.s > 0.0), correction);
}

fn bound_complete(row: Row, step: f32) -> vec3f {
    return hard_complete(with_pair(row, row.s <= 0.0, vec2f()), step);
}

fn bound_advance(row: Row, stride: Stride) -> Row {
    let pair = pair_advance(vec2f(row.s, row.z), vec2f(row.slack_steps.x, row.dz), stride);
    return with_pair(row, true, select(vec2f(0.0, row.z + stride.length * row.dz), pair, row.s > 0.0));
}
