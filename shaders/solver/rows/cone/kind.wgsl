// Second-order cones, s[0] >= |s[1..]|, as a kind of constraint. src/cpu/method/rows/cone/mod.rs explains the
// functions. The rest of the method sees a cone's rows as they were given.

/// Gives a new cone an axis, and no pairs.
fn prepare_cone(k: u32) {
    let c = cone_of(k);
    cone_state[c].s = vec2f();
    cone_state[c].z = vec2f();
    cone_state[c].spread = 0.0;
    #call tail()
        axes[at] = f32(at == k + 1);
    #endcall
}

fn admit_cone(k: u32, which: bool) {
    let head = row_at(k, true);
    {{ polar("given", "z[at]") }}
    let allowed = project(head, given.length);
    z[k] = select(head.z, allowed.x, which);
    #call tail()
        let entry = z[at];
        z[at] = select(entry, unit(given, entry, at == k + 1) * allowed.y, which & (allowed.y < given.length));
    #endcall
}

fn errors_cone(k: u32, per_residual: f32, exchange: f32) -> vec2f {
    let head = row_at(k, true);
    let blend = vec2f(exchange, per_residual) / max(per_residual, exchange);
    #set both = "vec2f(z[at], primal_residual[at])"
    {{ polar("axis", "dot(blend, " ~ both ~ ")") }}
    // The multiplier's and the residual's parts along that axis, and across it.
    var along = vec2f();
    #call tail()
        let both = {{ both }};
        along += unit(axis, dot(blend, both), at == k + 1) * both;
    #endcall
    var across = vec2f();
    #call tail()
        let both = {{ both }};
        let left = both - along * unit(axis, dot(blend, both), at == k + 1);
        across = max(across, vec2f(magnitude(left.x), magnitude(left.y)));
    #endcall

    let violation = head.residual + tail_residual(k);
    let given = select(0.0, max(violation, 0.0), head.rho > 0.0);
    let signs = vec2f(1.0, -1.0);
    let pairs = min((given - head.residual - signs * along.y) * per_residual, (head.z + signs * along.x) * (exchange * 0.5));
    let worst = max(max(pairs.x, pairs.y), min(across.x * exchange, across.y * per_residual));
    return vec2f((violation - given) * per_residual, max(worst, min(given * per_residual, unspent(head, exchange))));
}

fn implied_slacks_cone(k: u32) -> f32 {
    let head = row_at(k, true);
    let over = tail_residual(k);
    s[k] = max(-head.residual, over);
    #call tail()
        s[at] = -primal_residual[at];
    #endcall
    return select(0.0, max(head.residual + over, 0.0), head.rho > 0.0);
}

fn slacks_cone(k: u32) {
    let both = cone_state[cone_of(k)].s * 0.5;
    s[k] = both.x + both.y;
    #call tail()
        s[at] = axes[at] * (both.x - both.y);
    #endcall
}

fn products_cone(k: u32) -> vec2f {
    let point = cone_at(k);
    return vec2f(dot(point.cone.s, point.cone.z) + point.head.t * point.head.u, f32(point.cone.z.x > 0.0) + f32(point.head.u > 0.0));
}

fn margins_cone(k: u32) -> vec2f {
    let point = cone_at(k);
    let cone = point.cone;
    var along = 0.0;
    #call tail()
        along += axes[at] * dz[at];
    #endcall
    var across = 0.0;
    #call tail()
        let moved = dz[at] - along * axes[at];
        across += moved * frame_ratios(cone).z * moved;
    #endcall
    let pairs = 2.0 * abs(cone.ds * cone.step.xy);
    return vec2f(min(cone.s.x, cone.s.y) + point.head.t, max(max(pairs.x, pairs.y), max(across, abs(point.head.slack_steps.y * cone.step.z))));
}

fn centre_cone(k: u32, which: bool, mu: f32) {
    var point = cone_at(k);
    let head = point.head;
    {{ polar("found", "primal_residual[at]") }}
    let over = vec2f(relieved(head, head.residual + found.length, mu), relieved(head, head.residual - found.length, mu));
    let violated = (head.rho > 0.0) & (over.x > head.rho);
    let violation = select(0.0, over.x - head.rho, violated);
    #call tail()
        axes[at] = select(axes[at], unit(found, primal_residual[at], at == k + 1), which);
    #endcall
    set_pairs(&point, split(over.x - violation, mu) * vec2f(1.0, 0.5), split(over.y - violation, mu) * vec2f(1.0, 0.5));
    centre_penalty(&point, select(head.rho * 0.5, lesser_share(abs(over.x), head.rho, mu), violated), mu);
    store_cone(k, which & head.on, point);
}

fn recentre_cone(k: u32, mu: f32) {
    var point = cone_at(k);
    let over = orient(k, &point, BALANCE);
    let pushes = point.cone.z;
    let doubled = vec2f(2.0, 1.0);
    set_pairs(&point, recentred(-0.5 * over.x, pushes.x, 0.25 * mu) * doubled, recentred(-0.5 * over.y, pushes.y, 0.25 * mu) * doubled);
    centre_penalty(&point, recentred(over.z, point.head.rho - pushes.x - pushes.y, mu).y, mu);
    store_cone(k, point.head.on, point);
}

fn snap_cone(k: u32, given_exchange: f32) {
    var point = cone_at(k);
    let exchange = clamp(given_exchange, 1.0 / FAR, FAR);
    let over = orient(k, &point, 1.0 / exchange);
    let pushes = point.cone.z;
    let spare = max(point.head.rho - pushes.x - pushes.y, 0.0);
    let violated = (point.head.rho > 0.0) & (over.z > spare * exchange);
    let inactive = -over.xy > pushes * exchange;
    point.cone.s = select(vec2f(), -over.xy, inactive);
    point.cone.z = select(pushes, vec2f(), inactive);
    point.head.t = select(0.0, over.z, violated);
    point.head.u = select(spare, 0.0, violated);
    store_cone(k, true, point);
}

fn weigh_cone(k: u32) {
    let point = cone_at(k);
    set_weights(k, frame_ratios(point.cone), point.head.give + quotient(point.head.t, point.head.u, MOST));
    let c = cone_of(k);
    cone_state[c].step = find_rhs_cone(k);
    cone_state[c].second_order = vec2f();
}

fn predict_cone(k: u32) {
    let point = cone_at(k);
    let cone = point.cone;
    let found = cone.step + step_for(cone.response, C_dx[k], tilt_times_C_dx(k));
    cone_state[cone_of(k)].second_order = vec2f(pair_predict(cone.s.x, cone.z.x, found.x), pair_predict(cone.s.y, cone.z.y, found.y));
    #if elastic
    second_order_t[k] = pair_predict(point.head.t, point.head.u, -found.z);
    #endif
}

fn aim_cone(k: u32, goal: f32, correction: f32) {
    let point = cone_at(k);
    let cone = point.cone;
    let aimed = (goal * 0.5 - correction * cone.second_order) * vec2f(reciprocal(cone.z.x), reciprocal(cone.z.y));
    let of_violation = (goal - correction * point.head.second_order.y) * reciprocal(point.head.u);
    let pull = response_to(cone.response, vec4f(vec3f(aimed, (aimed.x + aimed.y) * 0.5) - of_violation, (aimed.x - aimed.y) * 0.5));
    let c = cone_of(k);
    cone_state[c].ds = aimed;
    cone_state[c].step = cone.step + pull;
    {{ "dt[k] = of_violation;" if elastic else "" }}
    rhs[k] += pull.z;
    #call tail()
        rhs[at] += pull.w * tilts[at];
    #endcall
}

fn complete_cone(k: u32) -> f32 {
    let point = cone_at(k);
    let cone = point.cone;
    let step = cone.step + find_dz_cone(k);
    let plus = pair_complete(cone.s.x, cone.z.x, cone.ds.x, step.x);
    let minus = pair_complete(cone.s.y, cone.z.y, cone.ds.y, step.y);
    let violation = pair_complete(point.head.t, point.head.u, point.head.slack_steps.y, -step.z);
    let c = cone_of(k);
    cone_state[c].step = step;
    cone_state[c].ds = vec2f(plus.x, minus.x);
    {{ "dt[k] = violation.x;" if elastic else "" }}
    return max(max(plus.y, minus.y), violation.y);
}

fn advance_cone(k: u32, stride: Stride) {
    var point = cone_at(k);
    let cone = point.cone;
    let which = stride.which & (cone.z.x > 0.0);
    var half = stride;
    half.product *= 0.5;
    let plus = pair_advance(vec2f(cone.s.x, cone.z.x), vec2f(cone.ds.x, cone.step.x), half);
    set_pairs(&point, plus, pair_advance(vec2f(cone.s.y, cone.z.y), vec2f(cone.ds.y, cone.step.y), half));
    turn_frame(k, &point, which, stride, frame_ratios(cone).z);
    #if elastic
    let violation = point.head.t + stride.length * point.head.slack_steps.y;
    let spare = point.head.u - stride.length * cone.step.z;
    let violated = spare < point.cone.z.x + point.cone.z.y;
    fit_penalty(&point, select(spare, raised(stride, spare, max(violation, stride.balanced)), violated));
    point.head.t = select(point.head.t, raised(stride, violation, max(point.head.u, TINY)), point.head.rho > 0.0);
    #endif
    store_cone(k, which, point);
}

fn pose_start_cone(k: u32) {
    {{ polar("centre", "d[at]") }}
    let soft = start_give(d[k] - centre.length);
    #call tail(first=0)
        weights[at] = 1.0 / (soft + compliance(at));
        tilts[at] = 0.0;
    #endcall
    cone_state[cone_of(k)].coupling = vec2f();
}

fn pose_newton_cone(k: u32, which: bool) {
    let head = row_at(k, true);
    let force = find_force(k, head, 0.0, 0.0);
    rhs[k] = force.head - head.z;
    #call tail()
        axes[at] = select(axes[at], directions[at], which);
        rhs[at] = tail_force(force, at, give[at]) - z[at];
    #endcall
    let ratios = vec3f(select(MOST, 0.0, force.head > 0.0), select(0.0, MOST, force.across > 0.0), force.across);
    set_weights(k, ratios, select(head.give, MOST, force.capped));
}

fn slope_cone(k: u32, length: f32) -> vec2f {
    let head = row_at(k, true);
    let rise = C_dx[k];
    let force = find_force(k, head, length, rise);
    var tilted = vec2f();
    #call tail()
        let direction = directions[at];
        tilted += direction / (give[at] + force.across) * vec2f(C_dx[at], direction);
    #endcall
    let along = tilted.x / max(tilted.y, TINY);
    let of_head = select(head.give, HUGE, force.capped);
    let sliding = select(0.0, (rise + along) * (rise + along) / (of_head + force.give), force.head > 0.0);
    let sticking = rise * rise / of_head + along * along / force.give;
    var found = vec2f((force.head - head.z) * rise, select(sticking, sliding, force.across > 0.0));
    #call tail()
        let moved = C_dx[at];
        let soft = give[at];
        let across = moved - directions[at] * along;
        found += vec2f((tail_force(force, at, soft) - z[at]) * moved, across * across / (soft + force.across));
    #endcall
    return found;
}

/// The rest of a goes to the derivatives' system with the frame.
fn ratios_cone(k: u32) -> vec2f {
    let head = row_at(k, true);
    return vec2f(quotient(head.t, head.u, MOST));
}

/// Lowers each row's `ratio` to the least a + R in any direction.
fn pose_derivative_cone(k: u32) {
    let ratios = cone_state[cone_of(k)].ratios;
    var least = ratio[k];
    #call tail(first=0)
        give[at] = ratio[at] + progress.dual_regularisation * softness[at];
        least = select(least, min(least, ratio[at]), is_on(at));
    #endcall
    #call tail(first=0)
        ratio[at] = least + 0.5 * min(ratios.x, ratios.y);
    #endcall
    set_weights(k, ratios, give[k]);
}

fn correct_residual_cone(k: u32) {
    #call tail(first=0)
        primal_residual[at] = dz[at] * softness[at] * progress.dual_regularisation;
    #endcall
}
