// The relative kappa: a share of the least energy that a problem's own rows and variables suggest.
// src/cpu/method/kappa.rs explains each.

#set springs = "compliance_A" in optional

/// In the units of the scaled cost. Needs the solution's `residuals`.
fn relative_kappa() -> f32 {
    var diagonal = Q_diagonal();
    #if springs
    #call cones()
        pose_start_cone(k);
    #endcall
    #call rows()
        weights[k] = select(0.0, 1.0 / compliance(k), is_equality(k) & (compliance(k) > TINY));
    #endcall
    var of_springs = Variables();
    {{ fold_columns("of_springs", "weights[k]", "entry * entry * value") }}
    var added = gram();
    #call variables()
        diagonal[k] += of_springs[k];
        added[k] += TINY;
    #endcall
    #else
    copy_Q();
    let added = Variables({{ "TINY, " * held }});
    #endif
    cholesky(added, 0.0);
    let found = pivots();

    // Each variable's size, the mean size of x in its units, and its softness.
    var by_column = array<vec3f, {{ held }}>();
    // The cost's largest term at x, and at the step that it alone would take.
    var of_cost = vec2f();
    #call variables()
        let push = abs(kept[tid].q[k]);
        by_column[k].z = select(0.0, 1.0 / found[k], found[k] > max(diagonal[k] * (OWN_ROUNDINGS * EPSILON), NOISE));
        of_cost = max(of_cost, vec2f(magnitude((diagonal[k] * abs(x[k]) + push) * x[k]), push * push * by_column[k].z));
    #endcall
    of_cost = all_max2(of_cost);
    // An x that the rows hold at the origin has no size but that of this step.
    let pinned = of_cost.x < of_cost.y * PROOF;
    var total = 0.0;
    #call variables()
        by_column[k].x = select(abs(x[k]), abs(kept[tid].q[k]) * by_column[k].z, pinned);
        total += scaled_size(by_column[k].x, kept[tid].column_scale[k]) / N;
    #endcall
    total = all_sum(total);
    #call variables()
        by_column[k].y = min(scaled_size(total, inverse(kept[tid].column_scale[k])), FAR);
    #endcall
    // The least energy negated, and the most that a force does over its row's terms.
    var energies = vec2f(-HUGE, 0.0);

    // Each row's terms and softness, which a cone's share; and its length if it passes through the origin.
    #call fold_rows("by_column", "add_sizes(total, entry, value)", "vec3f", 3)
        row_pairs[k] = total.xz + vec2f(abs(d[k]), compliance(k));
        row_scratch[k] = total.y;
    #endcall
    {% call pool("row_pairs") %}vec2f(total.x + value.x, max(total.y, value.y)){% endcall %}
    #call rows()
        let terms = row_pairs[k].x;
        let soft = row_pairs[k].y;
        let on = is_on(k) & !is_equality(k);
        let span = select(max(terms, row_scratch[k]), terms, abs(d[k]) > row_scratch[k] * RELATIVE_KAPPA);
        let energy = quotient(span * span, soft, HUGE) + magnitude(z[k] * span);
        energies = max(energies, vec2f(-select(HUGE, energy, on & (soft > 0.0) & (span > 0.0)), select(0.0, magnitude(z[k] * terms), on)));
        // From here on it is the reciprocal of the row's room.
        let room = abs(primal_residual[k]) + magnitude(z[k] * soft);
        row_scratch[k] = select(0.0, 1.0 / room, on & (room > span * LEAST_ROOM + TINY));
    #endcall

    // How near the rows are on both sides of each variable, and how much nearer on one. A cone's tail holds it on both.
    var nearness = array<vec2f, {{ held }}>();
    {{ fold_columns("nearness", "vec2f(1.0, f32(!is_tail(k))) * row_scratch[head_of(k)]", "vec2f(abs(entry), entry) * value", 2) }}
    #call variables()
        let far = nearness[k].x - abs(nearness[k].y);
        let chord = quotient(2.0, nearness[k].x + abs(nearness[k].y), FAR) + quotient(2.0, far, FAR);
        let energy = quotient(chord * chord, by_column[k].z, HUGE);
        energies.x = max(energies.x, -select(HUGE, energy, (far > 0.0) & (by_column[k].z > 0.0)));
    #endcall
    energies = all_max2(energies);
    let whole = max(select(of_cost.x, of_cost.y, pinned), energies.y);
    let least = min(-energies.x, select(HUGE, whole, whole > 0.0));
    let kappa = select(1.0, least, least < HUGE) * RELATIVE_KAPPA;
    let_go();
    // Within reason, it is raised until the slacks of the rows that push are not lost in rounding.
    return clamp(energies.y * LEAST_ROOM, kappa, kappa * GROWTH);
}
