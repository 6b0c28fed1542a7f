// An elastic inequality, Gx + s - t = h: a hard one with a second pair, of the violation t and the unspent
// penalty u = rho - z. Where the row is hard after all, rho = t = u = 0. hard.wgsl explains the functions.

{# A side of a two-sided row may be fixed, as a bound may. #}
#set base = "bound" if two_sided else "hard"

/// z and u, given the lesser, which keeps its precision: it is u where the row is `violated`.
fn shares(k: u32, lesser: f32, violated: bool) -> vec2f {
    let greater = penalty(k) - lesser;
    return select(vec2f(lesser, greater), vec2f(greater, lesser), violated);
}

/// Gives both pairs the product `mu`, with these `multipliers`, if the row gives.
fn elastic_place(k: u32, which: bool, multipliers: vec2f, mu: f32) {
    hard_place(k, which & gives(k), vec2f(mu / multipliers.x, multipliers.x));
    u[k] = select(u[k], multipliers.y, which & gives(k));
    t[k] = select(t[k], mu / multipliers.y, which & gives(k));
}

fn elastic_admit(k: u32, multiplier: f32) -> f32 {
    return {{ base }}_admit(k, select(multiplier, min(multiplier, penalty(k)), gives(k)));
}

fn elastic_errors(k: u32, multiplier: f32, over: f32, exchange: f32) -> vec2f {
    let hard = {{ base }}_errors(k, multiplier, over, exchange);
    return select(hard, vec2f(0.0, max(hard.y, min(over, unspent(k, multiplier, exchange)))), gives(k));
}

fn elastic_products(k: u32) -> vec2f {
    return {{ base }}_products(k) + vec2f(t[k] * u[k], f32(u[k] > 0.0));
}

fn elastic_centre(k: u32, which: bool, over: f32, mu: f32) {
    {{ base }}_centre(k, which, over, mu);
    elastic_place(k, which, shares(k, lesser_share(abs(over), penalty(k), mu), over > 0.0), mu);
}

fn elastic_recentre(k: u32, mu: f32) {
    let spare = recentred(primal_residual[k], penalty(k) - z[k], mu).y;
    {{ base }}_recentre(k, mu);
    elastic_place(k, true, shares(k, min(min(z[k], spare), penalty(k) * 0.5), spare < z[k]), mu);
}

fn elastic_snap(k: u32, exchange: f32) {
    let violated = gives(k) & (primal_residual[k] > unspent(k, z[k], exchange));
    {{ base }}_snap(k, exchange);
    z[k] = select(z[k], penalty(k), violated);
    t[k] = select(0.0, primal_residual[k], violated);
    u[k] = select(0.0, penalty(k) - z[k], gives(k));
}

fn elastic_weight(k: u32, delta: f32) -> f32 {
    let weight = {{ base }}_weight(k, delta);
    return select(weight, weight * (u[k] / (u[k] + weight * t[k])), u[k] > 0.0);
}

fn elastic_ratios(k: u32) -> vec2f {
    return vec2f({{ base }}_ratios(k).x, quotient(t[k], u[k], MOST));
}

fn elastic_predict(k: u32, step: f32) {
    {{ base }}_predict(k, step);
    second_order_t[k] = pair_predict(t[k], u[k], -step);
}

fn elastic_aim(k: u32, goal: f32, correction: f32) -> f32 {
    dt[k] = (goal - correction * second_order_t[k]) * reciprocal(u[k]);
    return {{ base }}_aim(k, goal, correction) - dt[k];
}

fn elastic_complete(k: u32) -> f32 {
    let found = pair_complete(t[k], u[k], dt[k], -dz[k]);
    dt[k] = found.x;
    return max({{ base }}_complete(k), found.y);
}

fn elastic_second_order(k: u32) -> f32 {
    return max({{ base }}_second_order(k), abs(dt[k] * dz[k]));
}

fn elastic_advance(k: u32, stride: Stride) {
    let slacks = vec2f(s[k], t[k]) + stride.length * vec2f(ds[k], dt[k]);
    let moved = vec2f(z[k], u[k]) + stride.length * vec2f(dz[k], -dz[k]);
    let soft = u[k] > 0.0;
    let violated = soft & (moved.y < moved.x);
    let lesser = raised(stride, select(moved.x, moved.y, violated), max(select(slacks.x, slacks.y, violated), stride.balanced));
    let multipliers = shares(k, select(lesser, min(lesser, penalty(k) * 0.5), soft), violated);
    let pair = vec2f(raised(stride, slacks.x, multipliers.x), multipliers.x);
    #if two_sided
    hard_place(k, stride.which, select(vec2f(0.0, moved.x), pair, s[k] > 0.0));
    #else
    hard_place(k, stride.which & (z[k] > 0.0), pair);
    #endif
    u[k] = select(u[k], multipliers.y, stride.which & soft);
    t[k] = select(t[k], raised(stride, slacks.y, multipliers.y), stride.which & soft);
}
