// A cone's part of the iterate: two pairs in a frame that turns. src/cpu/method/rows/cone/point.rs explains it.
// An elastic cone has its t and u at its head. A cone that is off has pairs of zero.

/// a for the two pairs, and across.
fn frame_ratios(k: u32) -> vec3f {
    let cone = cone_state[cone_of(k)];
    let across = quotient((cone.s.x + cone.s.y) * 0.5, cone.z.x + cone.z.y, MOST);
    return vec3f(quotient(cone.s.x, cone.z.x, MOST), quotient(cone.s.y, cone.z.y, MOST), across);
}

/// Sets the two pairs, each of which has its slack first.
fn set_pairs(k: u32, which: bool, plus: vec2f, minus: vec2f) {
    let c = cone_of(k);
    cone_state[c].s = select(cone_state[c].s, vec2f(plus.x, minus.x), which);
    cone_state[c].z = select(cone_state[c].z, vec2f(plus.y, minus.y), which);
}

/// The nearest to `spread` that the pairs allow, given their rounding.
fn nearest_spread(k: u32, spread: f32) -> f32 {
    let pushes = cone_state[cone_of(k)].z;
    let rounding = min(pushes.x, pushes.y) * (8.0 * EPSILON);
    return min(max(spread, pushes.x - pushes.y - rounding), pushes.x - pushes.y + rounding);
}

/// Writes the multiplier out, row by row.
fn write_multiplier(k: u32, which: bool) {
    let cone = cone_state[cone_of(k)];
    let spread = nearest_spread(k, cone.spread);
    cone_state[cone_of(k)].spread = select(cone.spread, spread, which);
    z[k] = select(z[k], cone.z.x + cone.z.y, which);
    set_tail(k, &z, which, tail_times(tail_of(k, &axes), spread));
}

/// Takes the frame and the multiplier from a point whose slack is worth `balance` of its multiplier. Returns the
/// residual of each pair, less any violation, and then that violation.
fn orient(k: u32, balance: f32) -> vec3f {
    let axis = polar(tail_plus(tail_of(k, &z), balance, tail_of(k, &primal_residual))).unit;
    set_tail(k, &axes, true, axis);
    let signs = vec2f(1.0, -1.0);
    let spread = tail_dot(axis, tail_of(k, &z));
    cone_state[cone_of(k)].spread = spread;
    cone_state[cone_of(k)].z = max((z[k] + signs * spread) * 0.5, vec2f());
    let violation = select(0.0, max(primal_residual[k] + polar(tail_of(k, &primal_residual)).length, 0.0), gives(k));
    return vec3f(primal_residual[k] + signs * tail_dot(axis, tail_of(k, &primal_residual)) - violation, violation);
}

/// If the cone gives, makes its head and the unspent penalty add up to rho. The lesser keeps its precision: it is
/// `spare` if that is less than the head.
fn fit_penalty(k: u32, which: bool, spare: f32) {
    let c = cone_of(k);
    let head = cone_state[c].z.x + cone_state[c].z.y;
    let lesser = min(min(spare, head), penalty(k) * 0.5);
    let both = select(vec2f(lesser, penalty(k) - lesser), vec2f(penalty(k) - lesser, lesser), spare < head);
    cone_state[c].z = select(cone_state[c].z, cone_state[c].z * reciprocal(head) * both.x, which & gives(k));
    u[k] = select(u[k], both.y, which & gives(k));
}

/// That, with all three pairs on the central path at `mu`. Then writes the multiplier out.
fn place_cone(k: u32, which: bool, spare: f32, mu: f32) {
    #if elastic
    let c = cone_of(k);
    fit_penalty(k, which, spare);
    cone_state[c].s = select(cone_state[c].s, mu * 0.5 / max(cone_state[c].z, vec2f(TINY)), which & gives(k));
    t[k] = select(t[k], mu * reciprocal(u[k]), which & gives(k));
    #endif
    write_multiplier(k, which);
}

/// Turns the frame to where s - softness × z points, once the pairs have moved. Across the axis, z then has its part
/// of the step, and s has `-across` times that.
fn turn_frame(k: u32, which: bool, stride: Stride, across: f32) {
    let c = cone_of(k);
    let cone = cone_state[c];
    let axis = tail_of(k, &axes);
    let moved = polar(tail_times(tail_plus(tail_of(k, &dz), -cone.step.w, axis), stride.length));
    let along = vec2f((cone.s.x - cone.s.y) * 0.5, nearest_spread(k, cone.spread + stride.length * cone.step.w));
    let ahead = along.x - stride.softness * along.y;
    let sides = vec2f(abs(ahead) + MIN_BARRIER, magnitude((across + stride.softness) * moved.length));
    let angle = normalize(sides * inverse(power_of_two(max(sides.x, sides.y))));
    let sine = select(-angle.y, angle.y, ahead < 0.0);
    let lost = sine * sine / (angle.x + 1.0);

    // What the new frame cannot hold is left to the next residual, and so is any fall by more than half.
    let shifts = vec2f(-sine * across * moved.length - lost * along.x, (sine * moved.length - lost * along.y) * 0.5);
    cone_state[c].s = select(cone.s, max(cone.s + vec2f(shifts.x, -shifts.x), cone.s * 0.5), which);
    cone_state[c].z = select(cone.z, max(cone.z + vec2f(shifts.y, -shifts.y), cone.z * 0.5), which);
    cone_state[c].spread = select(cone.spread, along.y + 2.0 * shifts.y, which);
    let turned = tail_plus(tail_times(axis, angle.x), sine, moved.unit);
    let squares = tail_dot(turned, turned);
    set_tail(k, &axes, which & (squares > 0.25), tail_times(turned, inverseSqrt(max(squares, TINY))));
}
