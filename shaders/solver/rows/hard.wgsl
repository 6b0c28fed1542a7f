// A hard inequality, Gx + s = h: one pair, (s, z). `over` is the row's residual.

/// The nearest multiplier that the row allows.
fn hard_admit(k: u32, multiplier: f32) -> f32 {
    return max(multiplier, 0.0);
}

/// The primal and complementarity errors. A multiplier times `exchange` compares with `over`.
fn hard_errors(k: u32, multiplier: f32, over: f32, exchange: f32) -> vec2f {
    return vec2f(over, min(-over, multiplier * exchange));
}

/// The sum of the pairs' products, and their number.
fn hard_products(k: u32) -> vec2f {
    return vec2f(s[k] * z[k], f32(z[k] > 0.0));
}

fn hard_place(k: u32, which: bool, pair: vec2f) {
    s[k] = select(s[k], pair.x, which);
    z[k] = select(z[k], pair.y, which);
}

/// Puts the row on the central path at `mu`, from `over` alone.
fn hard_centre(k: u32, which: bool, over: f32, mu: f32) {
    hard_place(k, which & is_on(k), split(over, mu));
}

/// Puts each pair on the central path at `mu`, keeping its difference.
fn hard_recentre(k: u32, mu: f32) {
    hard_place(k, is_on(k), recentred(-primal_residual[k], z[k], mu));
}

/// Makes the row exactly inactive or active, whichever is nearer.
fn hard_snap(k: u32, exchange: f32) {
    hard_place(k, true, select(vec2f(0.0, z[k]), vec2f(-primal_residual[k], 0.0), -primal_residual[k] > z[k] * exchange));
}

fn hard_weight(k: u32, delta: f32) -> f32 {
    return pair_weight(vec2f(s[k], z[k]), delta);
}

/// s/z and t/u, where z or u may be zero.
fn hard_ratios(k: u32) -> vec2f {
    return vec2f(quotient(s[k], z[k], MOST), 0.0);
}

/// Takes in the predictor's dz.
fn hard_predict(k: u32, step: f32) {
    second_order_s[k] = pair_predict(s[k], z[k], step);
}

/// Aims for products of `goal`, less `correction` times the predictor's second-order terms. Returns what
/// that adds to the row's right-hand side.
fn hard_aim(k: u32, goal: f32, correction: f32) -> f32 {
    ds[k] = (goal - correction * second_order_s[k]) * reciprocal(z[k]);
    return ds[k];
}

/// Completes the step from dz, and returns the largest relative fall in a pair.
fn hard_complete(k: u32) -> f32 {
    let found = pair_complete(s[k], z[k], ds[k], dz[k]);
    ds[k] = found.x;
    return found.y;
}

/// The size of the second-order terms that a full step leaves in the products.
fn hard_second_order(k: u32) -> f32 {
    return abs(ds[k] * dz[k]);
}

/// Moves along the step.
fn hard_advance(k: u32, stride: Stride) {
    hard_place(k, stride.which & (z[k] > 0.0), pair_advance(vec2f(s[k], z[k]), vec2f(ds[k], dz[k]), stride));
}
