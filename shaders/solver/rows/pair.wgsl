// A complementary pair: (s, z), or an elastic row's (t, u). Both members stay positive, and their product
// goes to zero. As a vector, a pair has its slack first.
//
// Each kind of constraint has the functions of `Kind` in src/cpu/method/rows/mod.rs, named as `weigh_hard` is.
// single.wgsl makes them for the kinds whose rows stand alone, from those of `Row`, named as `hard_weight` is.

/// A row's part of the iterate and of the step, as values. Some compilers go to memory for every mention of a vector, but
/// all drop what is not used.
struct Row {
    on: bool,
    /// Whether it and its opposite meet: see bound.wgsl.
    fixed: bool,
    rho: f32,
    compliance: f32,
    z: f32,
    s: f32,
    t: f32,
    u: f32,
    residual: f32,
    give: f32,
    dz: f32,
    /// ds and dt, and the predictor's second-order term in each pair.
    slack_steps: vec2f,
    second_order: vec2f,
}

/// A row that `may_give` has a second pair if the problem is elastic.
fn row_at(k: u32, may_give: bool) -> Row {
    var row = Row(is_on(k), false, 0.0, compliance(k), z[k], s[k], 0.0, 0.0, primal_residual[k], give[k], dz[k], vec2f(ds[k], 0.0), vec2f(second_order_s[k], 0.0));
    #if elastic
    row.rho = select(0.0, rho[k], may_give);
    row.t = select(0.0, t[k], may_give);
    row.u = select(0.0, u[k], may_give);
    row.slack_steps.y = select(0.0, dt[k], may_give);
    row.second_order.y = select(0.0, second_order_t[k], may_give);
    #endif
    return row;
}

fn store_pairs(k: u32, which: bool, row: Row, may_give: bool) {
    z[k] = select(z[k], row.z, which);
    s[k] = select(s[k], row.s, which);
    #if elastic
    if may_give {
        t[k] = select(t[k], row.t, which);
        u[k] = select(u[k], row.u, which);
    }
    #endif
}

/// What the predictor does to the pairs. With g = dz/z, it has ds/s = -(1 + g).
struct Prediction {
    /// The largest relative fall of a slack or a multiplier, but at least 1.
    fall: f32,
    /// The sum of the terms ds dz.
    second_order: f32,
}

var<private> prediction: Prediction;

/// How far to move along a step.
struct Stride {
    which: bool,
    length: f32,
    /// The product to which a pair's lesser member is then raised.
    product: f32,
    /// The slack that a pair with that product has when neither member is the lesser.
    balanced: f32,
    /// The size of a slack over a multiplier's.
    softness: f32,
}

/// `value`, raised until its product with a positive `partner` is the one wanted.
fn raised(stride: Stride, value: f32, partner: f32) -> f32 {
    return max(value, stride.product / partner + TINY);
}

/// The pair at the end of a stride along `step`.
fn pair_advance(pair: vec2f, step: vec2f, stride: Stride) -> vec2f {
    let moved = pair + stride.length * step;
    let multiplier = raised(stride, moved.y, max(moved.x, stride.balanced));
    return vec2f(raised(stride, moved.x, multiplier), multiplier);
}

/// 1 / (s/z + delta), in a form that cannot overflow.
fn pair_weight(pair: vec2f, delta: f32) -> f32 {
    return pair.y / max(pair.x + delta * pair.y, TINY);
}

/// Takes in the predictor's step in the multiplier, and returns its second-order term.
fn pair_predict(slack: f32, multiplier: f32, step: f32) -> f32 {
    let g = step * reciprocal(multiplier);
    let term = -(slack * g + slack) * step;
    prediction = Prediction(max(prediction.fall, max(-g, g + 1.0)), prediction.second_order + term);
    return term;
}

/// The step in the slack, given what it aims for, and the larger relative fall of the two members.
fn pair_complete(slack: f32, multiplier: f32, aimed: f32, step: f32) -> vec2f {
    let g = step * reciprocal(multiplier);
    let change = aimed - (slack * g + slack);
    return vec2f(change, max(-g, -change / max(slack, TINY)));
}

/// The pair whose multiplier less its slack is `difference`, and whose product is `mu`.
fn split(difference: f32, mu: f32) -> vec2f {
    let size = min(abs(difference), MAX_FACTOR);
    let large = max((size + sqrt(size * size + 4.0 * mu)) * 0.5, abs(difference));
    let small = max(mu / large, TINY);
    return select(vec2f(large, small), vec2f(small, large), difference > 0.0);
}

/// The pair whose product is `mu`, and that keeps the difference of `slack` and `multiplier`.
fn recentred(slack: f32, multiplier: f32, mu: f32) -> vec2f {
    return split(multiplier - BALANCE * max(slack, 0.0), BALANCE * mu) * vec2f(1.0 / BALANCE, 1.0);
}

/// The lesser of the z and u that add up to `rho`, and whose slacks at a product of `mu` are `apart` by this much.
fn lesser_share(apart: f32, rho: f32, mu: f32) -> f32 {
    let b = quotient(apart * rho * 0.5, mu, MAX_FACTOR);
    return rho / (b + 1.0 + sqrt(b * b + 1.0));
}

/// What is left of `over` once a `row` has given way to its multiplier on the central path.
fn relieved(row: Row, over: f32, mu: f32) -> f32 {
    #if compliant
    let pair = split(over / (row.compliance + 1.0), mu / (row.compliance + 1.0));
    return pair.y - pair.x * (row.compliance + 1.0);
    #else
    return over;
    #endif
}

/// How far an inequality with this much `room` at the origin gives way in the least-squares start.
fn start_give(room: f32) -> f32 {
    let distance = max(room * START_REACH, 1.0);
    return distance * distance;
}

/// What is left of the penalty, times `exchange`; or `MOST`, which no residual reaches.
fn unspent(row: Row, exchange: f32) -> f32 {
    return min(row.rho - row.z, MOST * inverse(power_of_two(max(exchange, 1.0)))) * exchange;
}

fn gives(k: u32) -> bool {
    return penalty(k) > 0.0;
}
