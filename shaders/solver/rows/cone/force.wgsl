// The force of a cone whose rows give way. src/cpu/method/rows/cone/force.rs explains it.

struct Force {
    head: f32,
    tail: Tail,
    /// The tail's direction.
    axis: Tail,
    /// The slack over the force: how far the cone gives way across its axis, besides `give`.
    across: f32,
    /// The mean of the tail's `give`.
    give: f32,
    /// Whether the head has reached the penalty.
    capped: bool,
}

/// The force at a primal residual with this head and this tail.
fn find_force(k: u32, of_head: f32, of_tail: Tail) -> Force {
    let head = give[k] * z[k] + of_head;
    var asked = Tail();
    #call tail()
        asked[e] = give[k + 1 + e] * z[k + 1 + e] + of_tail[e];
    #endcall
    var force = Force();
    force.across = select(MOST, 0.0, head > 0.0);
    for (var trip = 0; trip < {{ "i32(SECULAR_PASSES)" if cone_size > 2 else 1 }}; trip++) {
        var shares = Tail();
        var shared_out = Tail();
        #call tail()
            shares[e] = (give[k + 1] + force.across) / (give[k + 1 + e] + force.across);
            shared_out[e] = asked[e] * shares[e];
        #endcall
        let found = polar(shared_out);
        var sums = vec2f();
        #call tail()
            sums += found.unit[e] * found.unit[e] * shares[e] * vec2f(1.0, give[k + 1 + e]);
        #endcall
        let size = found.length / sums.x;
        force.give = sums.y / sums.x;
        // This sum cancels, so no compiler may multiply it out.
        let wanted = max(max(head / give[k], sealed(head + size) / (give[k] + force.give)), 0.0);
        force.capped = gives(k) & (wanted > penalty(k));
        force.head = select(wanted, penalty(k), force.capped);
        force.across = select(MOST, max(quotient(size, force.head, MOST) - force.give, 0.0), force.head > 0.0);
        force.axis = found.unit;
    }
    #call tail()
        force.tail[e] = select(0.0, asked[e] / (give[k + 1 + e] + force.across), force.head > 0.0);
    #endcall
    return force;
}
