// The sizes of an iterate, and of each variable's and each row's own terms, by which it is judged and regularised.

struct VariableSizes {
    /// The size of the variable itself, and that of the terms in its entry of Qx + q + C'z.
    value: Variables,
    terms: Variables,
}

var<private> variable_sizes: VariableSizes;

/// The sizes of x and of the dual terms, kept away from zero.
fn overall_sizes() -> vec2f {
    let found = all_max2(vec2f(largest_variable(x), max(largest_force(), largest_variable(Qx))));
    let x_size = max(found.x, kept[tid].scales.least_x);
    return vec2f(x_size, max(found.y, least_cost_terms(x_size)));
}

/// The least size that the terms in Qx + q are taken to have.
fn least_cost_terms(x_size: f32) -> f32 {
    return max(kept[tid].scales.slope, kept[tid].scales.curvature * x_size * LEAST_TERMS);
}

fn overall_softness(x_size: f32, z_size: f32) -> f32 {
    return max(quotient(x_size, z_size, HUGE), LEAST);
}

/// Adds an entry to its row's terms, its largest share of a variable's terms, and its softness. The `variable` has its
/// size, the reciprocal of its terms, and its own softness.
fn add_sizes(total: vec3f, entry: f32, variable: vec3f) -> vec3f {
    let part = abs(entry) * variable;
    return vec3f(total.x + part.x, max(total.y, part.y), total.z + part.z * abs(entry));
}

/// Finds each variable's and each row's own sizes. If `which`, they set the regularisation.
fn find_sizes(which: bool, x_size: f32) {
    let by_column = size_variables();
    #call variables()
        let added = by_column[k].x / max(x_size, 1.0) * (PRIMAL_REGULARISATION / by_column[k].z);
        primal_regularisation[k] = select(primal_regularisation[k], added, which);
    #endcall
    #call fold_rows("by_column", "add_sizes(total, entry, value)", "vec3f", 3)
        let sizes = vec3f(total.x + (abs(d[k]) + TINY), total.yz);
        #if cone_runs
        row_terms[k] = sizes.x;
        per_force[k] = sizes.y;
        row_scratch[k] = sizes.z;
        #else
        set_sizes(k, which, sizes);
        #endif
    #endcall
    #if cone_runs
    #call cones()
        join_sizes(k);
    #endcall
    #call rows()
        set_sizes(k, which, vec3f(row_terms[k], per_force[k], row_scratch[k]));
    #endcall
    #if compliant
    {% call pool("per_force") %}max(total, value){% endcall %}
    #endif
    #endif
    let_go();
}

fn set_sizes(k: u32, which: bool, sizes: vec3f) {
    softness[k] = select(softness[k], select(1.0, clamp(sizes.z, LEAST, MOST), sizes.z > 0.0), which);
    row_terms[k] = sizes.x;
    per_force[k] = {{ "max(sizes.y, quotient(compliance(k), sizes.x, HUGE))" if compliant else "sizes.y" }};
}

#if cone_runs
/// A slack on a cone's boundary is made of all its rows, and a multiplier is known only to the rounding of its head.
/// An idle variable makes a row stiff, which lets rounding throw a cone's force about. So in Newton's method its rows
/// give way alike, until the regularisation has had to be cut. Their own softness is in `row_scratch`.
fn join_sizes(k: u32) {
    let alike = (progress.dual_regularisation > DUAL_REGULARISATION / 2.0) & (progress.phase < RELAXING);
    var pooled = vec3f();
    #call tail(first=0)
        pooled = vec3f(pooled.x + row_terms[at], max(pooled.yz, vec2f(per_force[at], row_scratch[at])));
    #endcall
    let least = select(row_scratch[k], pooled.z, alike);
    pooled.y = min(pooled.y, 1.0 / max(z[k], TINY));
    #call tail(first=0)
        row_terms[at] = pooled.x;
        per_force[at] = pooled.y;
        let soft = row_scratch[at];
        row_scratch[at] = select(pooled.z, max(soft, least), soft > pooled.z * NOISE);
    #endcall
}

#endif
/// Where a variable is zero, the least size that the data suggest stands in: the nearest bound, the step that a force alone
/// would take, or a small share of the largest variable. Noise can inflate the scale of a variable with no curvature, so in
/// the user's units its size is never far beyond the largest.
fn size_variables() -> array<vec3f, {{ held }}> {
    var terms = force_sizes();
    let diagonal = Q_diagonal();
    // That least size negated, the largest variable both scaled and in the user's units, and the least scale negated.
    var found = vec4f(-kept[tid].scales.least_x, 0.0, 0.0, -HUGE);
    #call variables()
        let push = abs(kept[tid].q[k]);
        terms[k] += push;
        let step = select(HUGE, quotient(terms[k], diagonal[k], HUGE), (push > 0.0) & (diagonal[k] > 0.0));
        found = max(found, vec4f(-step, abs(x[k]), scaled_size(x[k], kept[tid].column_scale[k]), -select(HUGE, kept[tid].column_scale[k], kept[tid].column_scale[k] > 0.0)));
    #endcall
    found = all_max4(found);
    let least_x = max(-found.x, found.y * LEAST_SIZE);
    let user_most = min(max(found.z, scaled_size(least_x, -found.w)), HUGE / GROWTH) * GROWTH;
    #call variables()
        let most = select(scaled_size(user_most, inverse(kept[tid].column_scale[k])), HUGE, diagonal[k] > 0.0);
        variable_sizes.value[k] = max(max(abs(x[k]), min(least_x, most)), LEAST);
    #endcall
    let bends = Q_times_sizes(variable_sizes.value);

    // A variable with no cost gets a share of the least terms of those that have one. Noise can inflate their scales,
    // so in the user's units it never gets more than the whole.
    var costed = vec2f(HUGE);
    #call variables()
        terms[k] += bends[k];
        let own = vec2f(terms[k], scaled_size(terms[k], inverse(kept[tid].column_scale[k])));
        costed = select(costed, min(costed, own), bends[k] + abs(kept[tid].q[k]) > 0.0);
    #endcall
    costed = -all_max2(-costed);
    let least_terms = select(1.0, costed.x, costed.x < HUGE);
    var by_column = array<vec3f, {{ held }}>();
    #call variables()
        // A derivative is resisted by curvature, and not by the forces that cancel at the solution.
        let softening = select(1.0, 1.0 / SOFTENING, (progress.phase == RELAXING) & (diagonal[k] > 0.0));
        let stiffness = max(quotient(max(terms[k], least_terms) * softening, variable_sizes.value[k], MOST), diagonal[k]);
        let share = min(least_terms{{ "" if geometric else " * COSTLESS_TERMS" }}, scaled_size(costed.y, kept[tid].column_scale[k]));
        variable_sizes.terms[k] = max(max(terms[k], share), LEAST);
        by_column[k] = vec3f(variable_sizes.value[k], 1.0 / variable_sizes.terms[k], 1.0 / max(stiffness, LEAST));
    #endcall
    return by_column;
}
