// Second-order cones, s[0] >= |s[1..]|, as a kind of constraint. src/cpu/method/rows/cone/mod.rs explains the
// functions. The rest of the method sees a cone's rows as they were given.

/// Gives a new cone an axis, and no pairs.
fn prepare_cone(k: u32) {
    cone_state[cone_of(k)] = Cone();
    set_tail(k, &axes, true, polar(Tail()).unit);
}

fn admit_cone(k: u32, values: ptr<private, Rows>) {
    let given = polar(tail_of(k, values));
    let allowed = project(k, (*values)[k], given.length);
    (*values)[k] = allowed.x;
    set_tail(k, values, allowed.y < given.length, tail_times(given.unit, allowed.y));
}

fn errors_cone(k: u32, per_allowance: vec2f, exchange: f32) -> vec2f {
    let per_excess = per_allowance.y;
    let pushed = tail_of(k, &z);
    let over = tail_of(k, &excess);
    let most = max(per_excess, exchange);
    let axis = polar(tail_plus(tail_times(pushed, exchange / most), per_excess / most, over)).unit;
    let along = vec2f(tail_dot(axis, pushed), tail_dot(axis, over));
    let across = vec2f(tail_largest(tail_plus(pushed, -along.x, axis)), tail_largest(tail_plus(over, -along.y, axis)));

    let violation = excess[k] + polar(over).length;
    let given = select(0.0, max(violation, 0.0), gives(k));
    let signs = vec2f(1.0, -1.0);
    let pairs = min((given - excess[k] - signs * along.y) * per_excess, (z[k] + signs * along.x) * (exchange * 0.5));
    let of_head = (excess[k] - given) * per_allowance.x;
    let apex = min(-of_head, (z[k] - abs(along.x)) * (exchange * 0.5));
    let worst = max(max(max(pairs.x, pairs.y), apex), min(across.x * exchange, across.y * per_excess));
    return vec2f(max(of_head, (violation - given) * per_excess), max(worst, min(given * per_excess, unspent(k, z[k], exchange))));
}

fn implied_slacks_cone(k: u32) {
    let over = polar(tail_of(k, &excess)).length;
    s[k] = max(-excess[k], over);
    t[k] = select(0.0, max(excess[k] + over, 0.0), gives(k));
    set_tail(k, &s, true, tail_times(tail_of(k, &excess), -1.0));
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
    let pairs = 2.0 * abs(cone.change * cone.step.xy);
    let across = tail_dot(tail_times(moved, frame_ratios(k).z), moved);
    return vec2f(min(cone.s.x, cone.s.y) + t[k], max(max(pairs.x, pairs.y), max(across, abs(change_t[k] * cone.step.z))));
}

fn centre_cone(k: u32, which: bool, mu: f32) {
    var given = tail_of(k, &dz);
    #call tail()
        given[e] -= kept[tid].d[k + 1 + e];
    #endcall
    let found = polar(given);
    let head = dz[k] - kept[tid].d[k];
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
    weights[k] = yielding(k, progress.damping) + quotient(t[k], u[k], MOST);
    load[k] = excess[k];
    #call tail()
        weights[k + 1 + e] = yielding(k + 1 + e, progress.damping);
        load[k + 1 + e] = excess[k + 1 + e];
    #endcall
    set_weights(k, frame_ratios(k));
    cone_state[cone_of(k)].step = weighted_step(k, &load);
    cone_state[cone_of(k)].change = vec2f();
}

fn predict_cone(k: u32) {
    let cone = cone_state[cone_of(k)];
    let found = cone.step + step_for(k, &dz);
    cone_state[cone_of(k)].change = vec2f(pair_predict(cone.s.x, cone.z.x, found.x), pair_predict(cone.s.y, cone.z.y, found.y));
    #if elastic
    change_t[k] = pair_predict(t[k], u[k], -found.z);
    #endif
}

fn aim_cone(k: u32, goal: f32, correction: f32) {
    let c = cone_of(k);
    let aimed = (goal * 0.5 - correction * cone_state[c].change) * vec2f(reciprocal(cone_state[c].z.x), reciprocal(cone_state[c].z.y));
    cone_state[c].change = aimed;
    change_t[k] = (goal - correction * change_t[k]) * reciprocal(u[k]);
    let pull = response_to(k, vec4f(vec3f(aimed, (aimed.x + aimed.y) * 0.5) - change_t[k], (aimed.x - aimed.y) * 0.5));
    cone_state[c].step += pull;
    load[k] += pull.z;
    set_tail(k, &load, true, tail_plus(tail_of(k, &load), pull.w, tail_of(k, &tilts)));
}

fn complete_cone(k: u32) -> f32 {
    let c = cone_of(k);
    cone_state[c].step += weighted_step(k, &dz);
    dz[k] += load[k];
    set_tail(k, &dz, true, tail_plus(tail_of(k, &dz), 1.0, tail_of(k, &load)));
    let cone = cone_state[c];
    let plus = pair_complete(cone.s.x, cone.z.x, cone.change.x, cone.step.x);
    let minus = pair_complete(cone.s.y, cone.z.y, cone.change.y, cone.step.y);
    let violation = pair_complete(t[k], u[k], change_t[k], -cone.step.z);
    cone_state[c].change = vec2f(plus.x, minus.x);
    change_t[k] = violation.x;
    return max(max(plus.y, minus.y), violation.y);
}

fn advance_cone(k: u32, stride: Stride) {
    let cone = cone_state[cone_of(k)];
    let which = stride.which & (cone.z.x > 0.0);
    let across = frame_ratios(k).z;
    var half = stride;
    half.product *= 0.5;
    let plus = pair_advance(vec2f(cone.s.x, cone.z.x), vec2f(cone.change.x, cone.step.x), half);
    set_pairs(k, which, plus, pair_advance(vec2f(cone.s.y, cone.z.y), vec2f(cone.change.y, cone.step.y), half));
    turn_frame(k, which, stride, across);
    #if elastic
    let violation = t[k] + stride.length * change_t[k];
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

fn pose_fit_cone(k: u32, restart: bool, first: bool) {
    var centre = Tail();
    #call tail()
        centre[e] = kept[tid].d[k + 1 + e];
    #endcall
    let give = start_give(kept[tid].d[k] - polar(centre).length);
    #for e in range(cone_size)
    weights[k + {{ e }}] = select(select(MOST, 0.0, is_rigid(k) & is_rigid(k + {{ e }})), give + compliance(k + {{ e }}), restart);
    #endfor
    let along = tail_dot(tail_of(k, &axes), tail_of(k, &load));
    let pushes = vec3f((load[k] + along) * 0.5, (load[k] - along) * 0.5, load[k]);
    set_weights(k, select(1.0 / max(pushes, vec3f(LEAST)), vec3f(), restart));
}

fn pose_guess_cone(k: u32) {
    var give = 0.0;
    #for e in range(cone_size)
    weights[k + {{ e }}] = yielding(k + {{ e }}, GUESS_DAMPING);
    give = max(give, weights[k + {{ e }}]);
    #endfor
    let asked = polar(tail_plus(tail_of(k, &z), 1.0 / give, tail_of(k, &excess)));
    let force = project(k, z[k] + excess[k] / give, asked.length);
    set_tail(k, &axes, true, asked.unit);
    dz[k] = force.x - z[k];
    set_tail(k, &dz, true, tail_plus(tail_times(asked.unit, force.y), -1.0, tail_of(k, &z)));
    #for e in range(cone_size)
    load[k + {{ e }}] = excess[k + {{ e }}] - compliance(k + {{ e }}) * dz[k + {{ e }}];
    #endfor
    weights[k] = select(weights[k], MOST, gives(k) & (force.x == penalty(k)));
    let across = select(MOST, quotient(give * (asked.length - force.y), force.x, MOST), force.x > 0.0);
    set_weights(k, vec3f(select(MOST, 0.0, force.x > 0.0), select(MOST, 0.0, asked.length < force.x), across));
    apply_cone(k, &load);
    load[k] += dz[k];
    set_tail(k, &load, true, tail_plus(tail_of(k, &load), 1.0, tail_of(k, &dz)));
}

/// The rest of a goes to the derivatives' system with the frame.
fn ratios_cone(k: u32) -> vec2f {
    return vec2f(quotient(t[k], u[k], MOST));
}

/// Needs the frame's ratios in `step`. Leaves in `d` the least a + R.
fn pose_derivative_cone(k: u32) {
    let ratios = cone_state[cone_of(k)].step.xyz;
    var least = kept[tid].d[k];
    #for e in range(cone_size)
    weights[k + {{ e }}] = kept[tid].d[k + {{ e }}] + progress.damping * softness[k + {{ e }}];
    least = select(least, min(least, kept[tid].d[k + {{ e }}]), is_on(k + {{ e }}));
    #endfor
    #for e in range(cone_size)
    kept[tid].d[k + {{ e }}] = least + 0.5 * min(ratios.x, ratios.y);
    #endfor
    set_weights(k, ratios);
}

fn correct_excess_cone(k: u32) {
    #for e in range(cone_size)
    excess[k + {{ e }}] = dz[k + {{ e }}] * softness[k + {{ e }}] * progress.damping;
    #endfor
}

/// The multipliers, as the variables' terms count them. A tail is known only to the rounding of its head, so it
/// counts as a share of that at least. A head's length includes its bound, which is all that a ball's has.
fn cone_pushes() -> Rows {
    var counted = z;
    let lengths = C_times_sizes(Variables({{ "1.0, " * held }}));
    #call cones()
        #call tail()
            let share = quotient((lengths[k] + abs(kept[tid].d[k])) * TAIL_LEVERAGE, lengths[k + 1 + e], 1.0);
            counted[k + 1 + e] = max(abs(z[k + 1 + e]), z[k] * share * LEAST_TAIL);
        #endcall
    #endcall
    return counted;
}

/// Whether a slow problem's gap is nearly closed while its residuals lag. Closing it further would pin its cones
/// to their boundaries, where their frames cannot turn to mend them.
fn gap_is_ahead(lagging: f32, complementarity: f32) -> bool {
    return (progress.iterations >= HELD_FROM) & (complementarity <= min(lagging * HELD_LEAD, HELD_WITHIN));
}
