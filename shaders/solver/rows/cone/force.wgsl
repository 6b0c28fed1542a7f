// The force of a cone whose rows give way. src/cpu/method/rows/cone/force.rs explains it.

struct Force {
    head: f32,
    /// The slack over the force: how far the cone gives way across its axis, besides `give`.
    across: f32,
    /// The mean of the tail's `give`.
    give: f32,
    /// Whether the head has reached the penalty.
    capped: bool,
}

/// The force at this `length` along a step in which the first `row` would `rise` by so much. Leaves what the tail asks for
/// in `row_scratch`, and its direction in `directions`.
fn find_force(k: u32, row: Row, length: f32, rise: f32) -> Force {
    let head = row.give * row.z + (row.residual + length * rise);
    let last = give[cone_end(k) - 1];
    var force = Force();
    var guess = select(MOST, 0.0, head > 0.0);
    var uneven = false;
    #call tail()
        let soft = give[at];
        row_scratch[at] = soft * z[at] + (primal_residual[at] + select(0.0, length * C_dx[at], length > 0.0));
        uneven |= abs(soft - last) > last * ROUNDING;
    #endcall
    for (var trip = 0; trip < i32(SECULAR_PASSES); trip++) {
        #call tail()
            directions[at] = row_scratch[at] * select(1.0, (last + guess) / (give[at] + guess), uneven);
        #endcall
        {{ polar("found", "directions[at]") }}
        var sums = vec2f();
        #call tail()
            let soft = give[at];
            let direction = unit(found, directions[at], at == k + 1);
            directions[at] = direction;
            sums += direction * direction * ((last + guess) / (soft + guess)) * vec2f(1.0, soft);
        #endcall
        let size = select(found.length, found.length / sums.x, uneven);
        force.give = select(last, sums.y / sums.x, uneven);
        // This sum cancels, so no compiler may multiply it out.
        let wanted = max(max(head / row.give, sealed(head + size) / (row.give + force.give)), 0.0);
        force.capped = (row.rho > 0.0) & (wanted > row.rho);
        force.head = select(wanted, row.rho, force.capped);
        force.across = select(MOST, max(quotient(size, force.head, MOST) - force.give, 0.0), force.head > 0.0);
        let moving = uneven & (abs(force.across - guess) > (force.across + force.give) * sqrt(EPSILON));
        guess = select(guess, force.across, moving);
        if !{{ "anywhere(moving)" if team else "moving" }} {
            break;
        }
    }
    return force;
}

/// The force's entry in a row of the tail, which is so `soft`.
fn tail_force(force: Force, at: u32, soft: f32) -> f32 {
    return select(0.0, row_scratch[at] / (soft + force.across), force.head > 0.0);
}
