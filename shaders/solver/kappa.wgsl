// The relative kappa: a share of the least energy that a problem's own rows and variables suggest.
// src/cpu/method/kappa.rs explains each.

#set springs = "compliance_A" in optional
#if springs
{% call fold_columns("gram_diagonal") %}entry * entry * value{% endcall %}
#endif

/// In the units of the scaled cost. Needs the solution's `residuals`.
fn relative_kappa() -> f32 {
    var diagonal = Q_diagonal();
    #if springs
    #call cones()
        pose_start_cone(k);
    #endcall
    #call(kind) rows_by_kind()
        weights[k] = {{ "select(0.0, 1.0 / compliance(k), compliance(k) > TINY)" if kind == "equality" else "0.0" }};
    #endcall
    let of_springs = gram_diagonal(weights);
    #call variables()
        diagonal[k] += of_springs[k];
    #endcall
    gram();
    #else
    copy_Q();
    #endif
    cholesky(Variables({{ "TINY, " * held }}), 0.0);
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

    var by_row = size_rows(by_column);
    #call rows()
        by_row[k] += vec3f(abs(kept[tid].d[k]), 0.0, compliance(k));
    #endcall
    var pooled = by_row;
    {% call pool("pooled") %}vec3f(total.x + value.x, max(total.yz, value.yz)){% endcall %}
    // The reciprocal of each row's room.
    var nearness = Rows();
    #call(kind) rows_by_kind()
        #if kind != "equality"
        let span = select(max(pooled[k].x, by_row[k].y), pooled[k].x, abs(kept[tid].d[k]) > by_row[k].y * RELATIVE_KAPPA);
        let counts = is_on(k) & (pooled[k].z > 0.0) & (span > 0.0);
        let energy = quotient(span * span, pooled[k].z, HUGE) + magnitude(z[k] * span);
        energies = max(energies, vec2f(-select(HUGE, energy, counts), magnitude(z[k] * pooled[k].x)));
        let room = abs(primal_residual[k]) + magnitude(z[k] * pooled[k].z);
        nearness[k] = select(0.0, 1.0 / room, is_on(k) & (room > span * LEAST_ROOM + TINY));
        #endif
    #endcall

    {% call pool("nearness") %}total{% endcall %}
    let both = C_transposed_times_sizes(nearness);
    #call rows()
        nearness[k] = select(nearness[k], 0.0, is_tail(k));
    #endcall
    let balance = C_transposed_times(nearness);
    #call variables()
        let far = both[k] - abs(balance[k]);
        let chord = quotient(2.0, both[k] + abs(balance[k]), FAR) + quotient(2.0, far, FAR);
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
