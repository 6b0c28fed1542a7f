// A hard inequality, Gx + s = h: one pair, (s, z). `over` is the row's residual.

/// The nearest multiplier that the row allows.
fn hard_admit(row: Row, multiplier: f32) -> f32 {
    return max(multiplier, 0.0);
}

/// The primal and complementarity errors. A multiplier times `exchange` compares with `over`.
fn hard_errors(row: Row, over: f32, exchange: f32) -> vec2f {
    return vec2f(over, min(-over, row.z * exchange));
}

/// The sum of the pairs' products, and their number.
fn hard_products(row: Row) -> vec2f {
    return vec2f(row.s * row.z, f32(row.z > 0.0));
}

fn with_pair(given: Row, which: bool, pair: vec2f) -> Row {
    var row = given;
    row.s = select(row.s, pair.x, which);
    row.z = select(row.z, pair.y, which);
    return row;
}

/// Puts the row on the central path at `mu`, from `over` alone.
fn hard_centre(row: Row, over: f32, mu: f32) -> Row {
    return with_pair(row, row.on, split(over, mu));
}

/// Puts each pair on the central path at `mu`, keeping its difference.
fn hard_recentre(row: Row, mu: f32) -> Row {
    return with_pair(row, row.on, recentred(-row.residual, row.z, mu));
}

/// Makes the row exactly inactive or active, whichever is nearer.
fn hard_snap(row: Row, exchange: f32) -> Row {
    return with_pair(row, !row.fixed, select(vec2f(0.0, row.z), vec2f(-row.residual, 0.0), -row.residual > row.z * exchange));
}

fn hard_weight(row: Row, delta: f32) -> f32 {
    return pair_weight(vec2f(row.s, row.z), delta);
}

/// s/z and t/u, where z or u may be zero.
fn hard_ratios(row: Row) -> vec2f {
    return vec2f(quotient(row.s, row.z, MOST), 0.0);
}

/// Takes in the predictor's dz, and returns each pair's second-order term.
fn hard_predict(row: Row, step: f32) -> vec2f {
    return vec2f(pair_predict(row.s, row.z, step), 0.0);
}

/// Aims for products of `goal`, less `correction` times the predictor's second-order terms. Returns the parts of ds and dt
/// that do not depend on dz.
fn hard_aim(row: Row, goal: f32, correction: f32) -> vec2f {
    return vec2f((goal - correction * row.second_order.x) * reciprocal(row.z), 0.0);
}

/// Completes the step from dz. Returns ds, dt, and the largest relative fall in a pair.
fn hard_complete(row: Row, step: f32) -> vec3f {
    let found = pair_complete(row.s, row.z, row.slack_steps.x, step);
    return vec3f(found.x, 0.0, found.y);
}

/// Moves along the step.
fn hard_advance(row: Row, stride: Stride) -> Row {
    return with_pair(row, row.z > 0.0, pair_advance(vec2f(row.s, row.z), vec2f(row.slack_steps.x, row.dz), stride));
}
