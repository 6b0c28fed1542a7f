// Second-order cones, s[0] >= |s[1..]|, as a kind of constraint. src/cpu/method/rows/cone/mod.rs explains the
// functions. The rest of the method sees a cone's rows as they were given.

/// Gives a new cone an axis, and no pairs.
fn prepare_cone(k: u32) {
    cone_state[cone_of(k)] = Cone();
    set_tail(k, &axes, true, polar(Tail()).unit);
}

fn admit_cone(k: u32) {
    let given = polar(tail_of(k, &z));
    let allowed = project(k, z[k], given.length);
    z[k] = allowed.x;
    set_tail(k, &z, allowed.y < given.length, tail_times(given.unit, allowed.y));
}

fn errors_cone(k: u32, residuals: ptr<private, Rows>, per_residual: f32, exchange: f32) -> vec2f {
    let head = (*residuals)[k];
    let pushed = tail_of(k, &z);
    let over = tail_of(k, residuals);
    let most = max(per_residual, exchange);
    let axis = polar(tail_plus(tail_times(pushed, exchange / most), per_residual / most, over)).unit;
    let along = vec2f(tail_dot(axis, pushed), tail_dot(axis, over));
    let across = vec2f(tail_largest(tail_plus(pushed, -along.x, axis)), tail_largest(tail_plus(over, -along.y, axis)));

    let violation = head + polar(over).length;
    let given = select(0.0, max(violation, 0.0), gives(k));
    let signs = vec2f(1.0, -1.0);
    let pairs = min((given - head - signs * along.y) * per_residual, (z[k] + signs * along.x) * (exchange * 0.5));
    let worst = max(max(pairs.x, pairs.y), min(across.x * exchange, across.y * per_residual));
    return vec2f((violation - given) * per_residual, max(worst, min(given * per_residual, unspent(k, z[k], exchange))));
}

fn implied_slacks_cone(k: u32) {
    let over = polar(tail_of(k, &primal_residual)).length;
    s[k] = max(-primal_residual[k], over);
    t[k] = select(0.0, max(primal_residual[k] + over, 0.0), gives(k));
    set_tail(k, &s, true, tail_times(tail_of(k, &primal_residual), -1.0));
}

fn slacks_cone(k: u32) {
    let both = cone_state[cone_of(k)].s * 0.5;
    s[k] = both.x + both.y;
    set_tail(k, &s, true, tail_times(tail_of(k, &axes), both.x - both.y));
}

fn products_cone(k: u32) -> vec2f {
    let cone = cone_state[cone_of(k)];
    return vec2f(dot(cone.s, cone.z) + t[k] * u[k], f32(cone.z.x > 0.0) + f32(u[k] > 0.0));
}

fn margins_cone(k: u32) -> vec2f {
    let cone = cone_state[cone_of(k)];
    let axis = tail_of(k, &axes);
    let moved = tail_plus(tail_of(k, &dz), -tail_dot(axis, tail_of(k, &dz)), axis);
    let pairs = 2.0 * abs(cone.ds * cone.step.xy);
    let across = tail_dot(tail_times(moved, frame_ratios(k).z), moved);
    return vec2f(min(cone.s.x, cone.s.y) + t[k], max(max(pairs.x, pairs.y), max(across, abs(dt[k] * cone.step.z))));
}

fn centre_cone(k: u32, which: bool, mu: f32) {
    let found = polar(tail_of(k, &primal_residual));
    let head = primal_residual[k];
    let over = vec2f(relieved(k, head + found.length, mu), relieved(k, head - found.length, mu));
    let violated = gives(k) & (over.x > penalty(k));
    let violation = select(0.0, over.x - penalty(k), violated);
    let on = which & is_on(k);
    set_tail(k, &axes, on, found.unit);
    set_pairs(k, on, split(over.x - violation, mu) * vec2f(1.0, 0.5), split(over.y - violation, mu) * vec2f(1.0, 0.5));
    place_cone(k, on, select(penalty(k) * 0.5, lesser_share(abs(over.x), penalty(k), mu), violated), mu);
}

fn recentre_cone(k: u32, mu: f32) {
    let over = orient(k, BALANCE);
    let pushes = cone_state[cone_of(k)].z;
    let doubled = vec2f(2.0, 1.0);
    set_pairs(k, is_on(k), recentred(-0.5 * over.x, pushes.x, 0.25 * mu) * doubled, recentred(-0.5 * over.y, pushes.y, 0.25 * mu) * doubled);
    place_cone(k, is_on(k), recentred(over.z, penalty(k) - pushes.x - pushes.y, mu).y, mu);
}

fn snap_cone(k: u32, given_exchange: f32) {
    let exchange = clamp(given_exchange, 1.0 / FAR, FAR);
    let over = orient(k, 1.0 / exchange);
    let c = cone_of(k);
    let pushes = cone_state[c].z;
    let spare = max(penalty(k) - pushes.x - pushes.y, 0.0);
    let violated = gives(k) & (over.z > spare * exchange);
    let inactive = -over.xy > pushes * exchange;
    cone_state[c].s = select(vec2f(), -over.xy, inactive);
    cone_state[c].z = select(pushes, vec2f(), inactive);
    t[k] = select(0.0, over.z, violated);
    u[k] = select(spare, 0.0, violated);
    write_multiplier(k, true);
}

fn weigh_cone(k: u32) {
    weights[k] = give[k] + quotient(t[k], u[k], MOST);
    rhs[k] = primal_residual[k];
    #call tail()
        weights[k + 1 + e] = give[k + 1 + e];
        rhs[k + 1 + e] = primal_residual[k + 1 + e];
    #endcall
    set_weights(k, frame_ratios(k));
    cone_state[cone_of(k)].step = weighted_step(k, &rhs);
    cone_state[cone_of(k)].second_order = vec2f();
}

fn predict_cone(k: u32) {
    let cone = cone_state[cone_of(k)];
    let found = cone.step + step_for(k, &C_dx);
    cone_state[cone_of(k)].second_order = vec2f(pair_predict(cone.s.x, cone.z.x, found.x), pair_predict(cone.s.y, cone.z.y, found.y));
    #if elastic
    second_order_t[k] = pair_predict(t[k], u[k], -found.z);
    #endif
}

fn aim_cone(k: u32, goal: f32, correction: f32) {
    let c = cone_of(k);
    let aimed = (goal * 0.5 - correction * cone_state[c].second_order) * vec2f(reciprocal(cone_state[c].z.x), reciprocal(cone_state[c].z.y));
    cone_state[c].ds = aimed;
    dt[k] = (goal - correction * second_order_t[k]) * reciprocal(u[k]);
    let pull = response_to(k, vec4f(vec3f(aimed, (aimed.x + aimed.y) * 0.5) - dt[k], (aimed.x - aimed.y) * 0.5));
    cone_state[c].step += pull;
    rhs[k] += pull.z;
    set_tail(k, &rhs, true, tail_plus(tail_of(k, &rhs), pull.w, tail_of(k, &tilts)));
}

fn complete_cone(k: u32) -> f32 {
    let c = cone_of(k);
    dz[k] = C_dx[k];
    set_tail(k, &dz, true, tail_of(k, &C_dx));
    cone_state[c].step += weighted_step(k, &dz);
    dz[k] += rhs[k];
    set_tail(k, &dz, true, tail_plus(tail_of(k, &dz), 1.0, tail_of(k, &rhs)));
    let cone = cone_state[c];
    let plus = pair_complete(cone.s.x, cone.z.x, cone.ds.x, cone.step.x);
    let minus = pair_complete(cone.s.y, cone.z.y, cone.ds.y, cone.step.y);
    let violation = pair_complete(t[k], u[k], dt[k], -cone.step.z);
    cone_state[c].ds = vec2f(plus.x, minus.x);
    dt[k] = violation.x;
    return max(max(plus.y, minus.y), violation.y);
}

fn advance_cone(k: u32, stride: Stride) {
    let cone = cone_state[cone_of(k)];
    let which = stride.which & (cone.z.x > 0.0);
    let across = frame_ratios(k).z;
    var half = stride;
    half.product *= 0.5;
    let plus = pair_advance(vec2f(cone.s.x, cone.z.x), vec2f(cone.ds.x, cone.step.x), half);
    set_pairs(k, which, plus, pair_advance(vec2f(cone.s.y, cone.z.y), vec2f(cone.ds.y, cone.step.y), half));
    turn_frame(k, which, stride, across);
    #if elastic
    let violation = t[k] + stride.length * dt[k];
    let spare = u[k] - stride.length * cone.step.z;
    let violated = spare < dot(cone_state[cone_of(k)].z, vec2f(1.0));
    fit_penalty(k, which, select(spare, raised(stride, spare, max(violation, stride.balanced)), violated));
    t[k] = select(t[k], raised(stride, violation, max(u[k], TINY)), which & gives(k));
    #endif
    write_multiplier(k, which);
}

fn apply_cone(k: u32, values: ptr<private, Rows>) {
    _ = weighted_step(k, values);
}

fn pose_start_cone(k: u32) {
    var centre = Tail();
    #call tail()
        centre[e] = kept[tid].d[k + 1 + e];
    #endcall
    let own = start_give(kept[tid].d[k] - polar(centre).length);
    #for e in range(cone_size)
    weights[k + {{ e }}] = 1.0 / (own + compliance(k + {{ e }}));
    #endfor
    set_tail(k, &tilts, true, Tail());
    cone_state[cone_of(k)].coupling = vec2f();
}

fn pose_newton_cone(k: u32, which: bool) {
    let force = find_force(k, primal_residual[k], tail_of(k, &primal_residual));
    set_tail(k, &axes, which, force.axis);
    rhs[k] = force.head - z[k];
    set_tail(k, &rhs, true, tail_plus(force.tail, -1.0, tail_of(k, &z)));
    weights[k] = select(give[k], MOST, force.capped);
    set_tail(k, &weights, true, tail_of(k, &give));
    set_weights(k, vec3f(select(MOST, 0.0, force.head > 0.0), select(0.0, MOST, force.across > 0.0), force.across));
}

fn slope_cone(k: u32, length: f32) -> vec2f {
    let moved = tail_of(k, &C_dx);
    let force = find_force(k, primal_residual[k] + length * C_dx[k], tail_plus(tail_of(k, &primal_residual), length, moved));
    var tilted = vec2f();
    #call tail()
        tilted += force.axis[e] / (give[k + 1 + e] + force.across) * vec2f(moved[e], force.axis[e]);
    #endcall
    let along = tilted.x / max(tilted.y, TINY);
    let of_head = select(give[k], HUGE, force.capped);
    let sliding = select(0.0, (C_dx[k] + along) * (C_dx[k] + along) / (of_head + force.give), force.head > 0.0);
    let sticking = C_dx[k] * C_dx[k] / of_head + along * along / force.give;
    var found = vec2f((force.head - z[k]) * C_dx[k], select(sticking, sliding, force.across > 0.0));
    #call tail()
        let across = moved[e] - force.axis[e] * along;
        found += vec2f((force.tail[e] - z[k + 1 + e]) * moved[e], across * across / (give[k + 1 + e] + force.across));
    #endcall
    return found;
}

/// The rest of a goes to the derivatives' system with the frame.
fn ratios_cone(k: u32) -> vec2f {
    return vec2f(quotient(t[k], u[k], MOST));
}

/// Lowers each row's `ratio` to the least a + R in any direction.
fn pose_derivative_cone(k: u32) {
    let ratios = cone_state[cone_of(k)].ratios;
    var least = ratio[k];
    #for e in range(cone_size)
    weights[k + {{ e }}] = ratio[k + {{ e }}] + progress.dual_regularisation * softness[k + {{ e }}];
    least = select(least, min(least, ratio[k + {{ e }}]), is_on(k + {{ e }}));
    #endfor
    #for e in range(cone_size)
    ratio[k + {{ e }}] = least + 0.5 * min(ratios.x, ratios.y);
    #endfor
    set_weights(k, ratios);
}

fn correct_residual_cone(k: u32) {
    #for e in range(cone_size)
    primal_residual[k + {{ e }}] = dz[k + {{ e }}] * softness[k + {{ e }}] * progress.dual_regularisation;
    #endfor
}
