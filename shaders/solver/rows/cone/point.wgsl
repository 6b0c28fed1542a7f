// A cone's part of the iterate: two pairs in a frame that turns. src/cpu/method/rows/cone/point.rs explains it.
// An elastic cone has its t and u at its head. A cone that is off has pairs of zero.

/// A cone and its first row, as values.
struct ConeRows {
    cone: Cone,
    head: Row,
}

fn cone_at(k: u32) -> ConeRows {
    return ConeRows(cone_state[cone_of(k)], row_at(k, true));
}

/// Makes a `point` the iterate, and writes its multiplier out, row by row.
fn store_cone(k: u32, which: bool, point: ConeRows) {
    let c = cone_of(k);
    let spread = nearest_spread(point.cone, point.cone.spread);
    cone_state[c].s = select(cone_state[c].s, point.cone.s, which);
    cone_state[c].z = select(cone_state[c].z, point.cone.z, which);
    cone_state[c].spread = select(cone_state[c].spread, spread, which);
    z[k] = select(z[k], point.cone.z.x + point.cone.z.y, which);
    #if elastic
    t[k] = select(t[k], point.head.t, which);
    u[k] = select(u[k], point.head.u, which);
    #endif
    #call tail()
        z[at] = select(z[at], axes[at] * spread, which);
    #endcall
}

/// a for the two pairs, and across.
fn frame_ratios(cone: Cone) -> vec3f {
    let across = quotient((cone.s.x + cone.s.y) * 0.5, cone.z.x + cone.z.y, MOST);
    return vec3f(quotient(cone.s.x, cone.z.x, MOST), quotient(cone.s.y, cone.z.y, MOST), across);
}

/// Sets the two pairs, each of which has its slack first.
fn set_pairs(point: ptr<function, ConeRows>, plus: vec2f, minus: vec2f) {
    (*point).cone.s = vec2f(plus.x, minus.x);
    (*point).cone.z = vec2f(plus.y, minus.y);
}

/// The nearest to `spread` that the pairs allow, given their rounding.
fn nearest_spread(cone: Cone, spread: f32) -> f32 {
    let rounding = min(cone.z.x, cone.z.y) * (8.0 * EPSILON);
    return min(max(spread, cone.z.x - cone.z.y - rounding), cone.z.x - cone.z.y + rounding);
}

/// Takes the frame and the multiplier from an iterate whose slack is worth `balance` of its multiplier. Returns the
/// residual of each pair, less any violation, and then that violation.
fn orient(k: u32, point: ptr<function, ConeRows>, balance: f32) -> vec3f {
    {{ polar("found", "z[at] + balance * primal_residual[at]") }}
    // The multiplier and the residual along the axis.
    var along = vec2f();
    #call tail()
        let both = vec2f(z[at], primal_residual[at]);
        let entry = unit(found, both.x + balance * both.y, at == k + 1);
        axes[at] = entry;
        along += entry * both;
    #endcall
    let head = (*point).head;
    let signs = vec2f(1.0, -1.0);
    (*point).cone.spread = along.x;
    (*point).cone.z = max((head.z + signs * along.x) * 0.5, vec2f());
    let violation = select(0.0, max(head.residual + tail_residual(k), 0.0), head.rho > 0.0);
    return vec3f(head.residual + signs * along.y - violation, violation);
}

/// If the cone gives, makes its head and the unspent penalty add up to rho. The lesser keeps its precision: it is
/// `spare` if that is less than the head.
fn fit_penalty(point: ptr<function, ConeRows>, spare: f32) {
    let pushes = (*point).cone.z;
    let price = (*point).head.rho;
    let head = pushes.x + pushes.y;
    let lesser = min(min(spare, head), price * 0.5);
    let both = select(vec2f(lesser, price - lesser), vec2f(price - lesser, lesser), spare < head);
    (*point).cone.z = select(pushes, pushes * reciprocal(head) * both.x, price > 0.0);
    (*point).head.u = select((*point).head.u, both.y, price > 0.0);
}

/// That, with all three pairs on the central path at `mu`.
fn centre_penalty(point: ptr<function, ConeRows>, spare: f32, mu: f32) {
    fit_penalty(point, spare);
    let gives = (*point).head.rho > 0.0;
    (*point).cone.s = select((*point).cone.s, mu * 0.5 / max((*point).cone.z, vec2f(TINY)), gives);
    (*point).head.t = select((*point).head.t, mu * reciprocal((*point).head.u), gives);
}

/// Turns the frame to where s - softness × z points, once the pairs have moved. Across the axis, z then has its part
/// of the step, and s has `-across` times that.
fn turn_frame(k: u32, point: ptr<function, ConeRows>, which: bool, stride: Stride, across: f32) {
    let cone = (*point).cone;
    #call tail()
        directions[at] = (dz[at] - cone.step.w * axes[at]) * stride.length;
    #endcall
    {{ polar("moved", "directions[at]") }}
    let along = vec2f((cone.s.x - cone.s.y) * 0.5, nearest_spread(cone, cone.spread + stride.length * cone.step.w));
    let ahead = along.x - stride.softness * along.y;
    let sides = vec2f(abs(ahead) + MIN_BARRIER, magnitude((across + stride.softness) * moved.length));
    let angle = normalize(sides * inverse(power_of_two(max(sides.x, sides.y))));
    let sine = select(-angle.y, angle.y, ahead < 0.0);
    let lost = sine * sine / (angle.x + 1.0);

    // What the new frame cannot hold is left to the next residual, and so is any fall by more than half.
    let shifts = vec2f(-sine * across * moved.length - lost * along.x, (sine * moved.length - lost * along.y) * 0.5);
    (*point).cone.s = max(cone.s + vec2f(shifts.x, -shifts.x), cone.s * 0.5);
    (*point).cone.z = max(cone.z + vec2f(shifts.y, -shifts.y), cone.z * 0.5);
    (*point).cone.spread = along.y + 2.0 * shifts.y;
    var squares = 0.0;
    #call tail()
        let turned = axes[at] * angle.x + sine * unit(moved, directions[at], at == k + 1);
        directions[at] = turned;
        squares += turned * turned;
    #endcall
    #call tail()
        axes[at] = select(axes[at], directions[at] * inverseSqrt(max(squares, TINY)), which & (squares > 0.25));
    #endcall
}
