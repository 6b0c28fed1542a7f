// An elastic inequality, Gx + s - t = h: a hard one with a second pair, of the violation t and the unspent
// penalty u = rho - z. Where the row is hard after all, rho = t = u = 0. hard.wgsl explains the functions.

{# A side of a two-sided row may be fixed, as a bound may. #}
#set base = "bound" if two_sided else "hard"

/// z and u, given the lesser, which keeps its precision: it is u where the row is `violated`.
fn shares(row: Row, lesser: f32, violated: bool) -> vec2f {
    let greater = row.rho - lesser;
    return select(vec2f(lesser, greater), vec2f(greater, lesser), violated);
}

/// Gives both pairs the product `mu`, with these `multipliers`, if the row gives.
fn with_pairs(given: Row, multipliers: vec2f, mu: f32) -> Row {
    var row = with_pair(given, given.rho > 0.0, vec2f(mu / multipliers.x, multipliers.x));
    row.u = select(row.u, multipliers.y, row.rho > 0.0);
    row.t = select(row.t, mu / multipliers.y, row.rho > 0.0);
    return row;
}

fn elastic_admit(row: Row, multiplier: f32) -> f32 {
    return {{ base }}_admit(row, select(multiplier, min(multiplier, row.rho), row.rho > 0.0));
}

fn elastic_errors(row: Row, over: f32, exchange: f32) -> vec2f {
    let hard = {{ base }}_errors(row, over, exchange);
    return select(hard, vec2f(0.0, max(hard.y, min(over, unspent(row, exchange)))), row.rho > 0.0);
}

fn elastic_products(row: Row) -> vec2f {
    return {{ base }}_products(row) + vec2f(row.t * row.u, f32(row.u > 0.0));
}

fn elastic_centre(row: Row, over: f32, mu: f32) -> Row {
    return with_pairs({{ base }}_centre(row, over, mu), shares(row, lesser_share(abs(over), row.rho, mu), over > 0.0), mu);
}

fn elastic_recentre(given: Row, mu: f32) -> Row {
    let spare = recentred(given.residual, given.rho - given.z, mu).y;
    let row = {{ base }}_recentre(given, mu);
    return with_pairs(row, shares(row, min(min(row.z, spare), row.rho * 0.5), spare < row.z), mu);
}

fn elastic_snap(given: Row, exchange: f32) -> Row {
    let violated = (given.rho > 0.0) & (given.residual > unspent(given, exchange));
    var row = hard_snap(given, exchange);
    row.z = select(row.z, row.rho, violated);
    row.t = select(0.0, row.residual, violated);
    row.u = select(0.0, row.rho - row.z, row.rho > 0.0);
    return row;
}

fn elastic_weight(row: Row, delta: f32) -> f32 {
    let weight = {{ base }}_weight(row, delta);
    return select(weight, weight * (row.u / (row.u + weight * row.t)), row.u > 0.0);
}

fn elastic_ratios(row: Row) -> vec2f {
    return vec2f(hard_ratios(row).x, quotient(row.t, row.u, MOST));
}

fn elastic_predict(row: Row, step: f32) -> vec2f {
    return vec2f({{ base }}_predict(row, step).x, pair_predict(row.t, row.u, -step));
}

fn elastic_aim(row: Row, goal: f32, correction: f32) -> vec2f {
    return vec2f({{ base }}_aim(row, goal, correction).x, (goal - correction * row.second_order.y) * reciprocal(row.u));
}

fn elastic_complete(row: Row, step: f32) -> vec3f {
    let hard = {{ base }}_complete(row, step);
    let found = pair_complete(row.t, row.u, row.slack_steps.y, -step);
    return vec3f(hard.x, found.x, max(hard.z, found.y));
}

fn elastic_advance(given: Row, stride: Stride) -> Row {
    let slacks = vec2f(given.s, given.t) + stride.length * given.slack_steps;
    let moved = vec2f(given.z, given.u) + stride.length * vec2f(given.dz, -given.dz);
    let soft = given.u > 0.0;
    let violated = soft & (moved.y < moved.x);
    let lesser = raised(stride, select(moved.x, moved.y, violated), max(select(slacks.x, slacks.y, violated), stride.balanced));
    let multipliers = shares(given, select(lesser, min(lesser, given.rho * 0.5), soft), violated);
    let pair = vec2f(raised(stride, slacks.x, multipliers.x), multipliers.x);
    #if two_sided
    var row = with_pair(given, true, select(vec2f(0.0, moved.x), pair, given.s > 0.0));
    #else
    var row = with_pair(given, given.z > 0.0, pair);
    #endif
    row.u = select(row.u, multipliers.y, soft);
    row.t = select(row.t, raised(stride, slacks.y, multipliers.y), soft);
    return row;
}
