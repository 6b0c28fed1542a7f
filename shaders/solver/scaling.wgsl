// Scales variables, rows, length and cost by powers of two, which adds no rounding.
//
// Each scale is found from the data alone, with no start from 1. So a change of units by powers of two
// gives the same scaled problem, to the bit.

/// What the data say about the size of x, once variables and rows have their scales.
struct Reach {
    /// The largest entry of q, and of the diagonal of Q.
    slope: f32,
    curvature: f32,
    /// How far the origin is from satisfying a row, at worst.
    violation: f32,
    /// The least nonzero bound.
    nearest: f32,
    /// The step that the cost alone would take, if it has both slope and curvature; otherwise `HUGE`.
    free_step: f32,
    /// The likely size of x.
    length: f32,
}

/// A value's exponent and a count of 1, unless it is zero. Their sums make a geometric mean, which is hardly
/// moved by an entry that is only rounding noise.
fn vote(value: f32) -> vec2f {
    let exponent = f32(i32(size_bits(value) >> 23));
    return vec2f(exponent, min(exponent, 1.0));
}

/// That mean, as a power of two, or else `otherwise` if nothing has voted.
fn mean_or(votes: vec2f, otherwise: f32) -> f32 {
    let exponent = min(i32((votes.x + 0.25) / max(votes.y, 1.0) + 0.5), 253);
    return select(otherwise, bitcast<f32>(exponent << 23), votes.y > 0.0);
}

/// Loads and scales the problem. Returns whether its solution is the origin.
fn prepare() -> bool {
    load_problem();
    #if geometric
    #call variables()
        kept[tid].column_scale[k] = 1.0;
    #endcall
    #else
    scale_variables();
    #endif
    let at_origin = scale_length_and_cost(scale_rows());
    scale_cost();
    scale_rows_of_C();
    let_go();
    return at_origin;
}

/// Finds each variable's scale.
fn scale_variables() {
    let unit_curvature = scale_by_curvature();
    var missing = count_unscaled();
    var stuck = missing == N;
    if anywhere(running() & (missing > 0.0)) {
        for (var trip = 0u; trip < u32(SCALING_ROUNDS); trip++) {
            scale_by_rows(stuck, unit_curvature, trip > 0);
            let left = count_unscaled();
            let give_up = (stuck & (left == missing) & (trip > 0)) | (trip + 1 >= u32(SCALING_ROUNDS));
            default_scales(give_up);
            stuck = left == missing;
            missing = select(left, 0.0, give_up);
            if !anywhere(running() & (missing > 0.0)) {
                break;
            }
        }
    }
}

/// Gives each variable with curvature the scale 1 / sqrt(Q[j][j]), and the others none. Returns the curvature
/// that this leaves the first: 1 or ½, as its root is a power of two or not. Zero for none.
fn scale_by_curvature() -> f32 {
    let diagonal = Q_diagonal();
    let least = max(all_max(largest_variable(diagonal)) * NOISE, TINY);
    // The first curved variable has the highest rank, which is odd if its root is a power of two.
    var rank = 0.0;
    #call indexed_variables()
        let square = (bitcast<u32>(power_of_two(diagonal[k])) >> 23) & 1;
        rank = max(rank, select(0.0, f32(2 * (N - j) + square), diagonal[k] > least));
    #endcall
    let first = u32(all_max(rank));
    #call indexed_variables()
        let exponent = bitcast<u32>(power_of_two(diagonal[k])) >> 23;
        let root = (exponent + 128) / 2 + (exponent & ~first & 1);
        kept[tid].column_scale[k] = select(f32(!real), inverse(bitcast<f32>(root << 23)), diagonal[k] > least);
    #endcall
    return select(0.0, select(0.5, 1.0, (first & 1) == 1), first > 0);
}

fn count_unscaled() -> f32 {
    var count = 0.0;
    #call variables()
        count += f32(kept[tid].column_scale[k] == 0.0);
    #endcall
    return all_sum(count);
}

/// Takes the user's own units for the variables that nothing else gives a scale.
fn default_scales(which: bool) {
    #call variables()
        kept[tid].column_scale[k] += f32(which & (kept[tid].column_scale[k] == 0.0));
    #endcall
}

/// Sizes each row by its scaled entries, or else by its bound, and then each unscaled variable by its rows.
/// Where that has got `stuck`, a variable's own cost serves. A compliant equality is a square in the cost, so its
/// curvature comes before any bound: its own may be a target that is nearly zero.
fn scale_by_rows(stuck: bool, unit_curvature: f32, any_cost: bool) {
    // An entry up to this size is rounding noise, and has no vote. That of a bound always counts.
    let least_entry = min(largest_entry * NOISE, 0.5);
    #set ballot = "vote(select(0.0, entry * value, abs(entry) > least_entry))"
    #call fold_rows("kept[tid].column_scale", "total + " ~ ballot, "vec2f")
        row_pairs[k] = total;
    #endcall
    {% call pool("row_pairs") %}total + value{% endcall %}
    var lengths = vec2f();
    var slopes = vec2f();
    let least_push = max(all_max(largest_variable(kept[tid].q)) * NOISE, TINY);
    #call rows()
        lengths += vote(d[k] * row_scale[k] * inverse(mean_or(row_pairs[k], 0.0)));
    #endcall
    #call variables()
        slopes += vote(select(0.0, kept[tid].q[k] * kept[tid].column_scale[k], abs(kept[tid].q[k]) > least_push));
    #endcall
    let totals = all_sum4(vec4f(lengths, slopes));
    #if compliant and m
    var square = 0.0;
    #call rows()
        let root = select(0.0, sqrt(compliance(k)), is_equality(k));
        row_pairs[k] += vote(select(0.0, root, row_pairs[k].y == 0.0));
        square = max(square, root);
    #endcall
    let span = mean_or(totals.xy, f32(stuck & (any_cost | (all_max(square) == 0.0))));
    #else
    let span = mean_or(totals.xy, f32(stuck));
    #endif
    let slope = mean_or(totals.zw, select(f32(any_cost), span * unit_curvature, unit_curvature > 0.0));

    #call rows()
        let of_entries = row_pairs[k];
        let votes = of_entries + vote(select(0.0, d[k] * inverse(span), of_entries.y == 0.0));
        row_scratch[k] = row_scale[k] * inverse(mean_or(votes, 0.0));
    #endcall
    var by_column = array<vec2f, {{ held }}>();
    {{ fold_columns("by_column", "row_scratch[k]", ballot, 2) }}
    #call variables()
        let scale = kept[tid].column_scale[k];
        let push = abs(kept[tid].q[k]);
        let costed = stuck & (scale == 0.0) & (push > least_push) & (slope > 0.0);
        let by_cost = select(scale, power_of_two(quotient(slope, push, HUGE)), costed);
        let by_rows = inverse(mean_or(by_column[k], 0.0));
        kept[tid].column_scale[k] = select(scale, select(by_cost, by_rows, by_rows > 0.0), scale == 0.0);
    #endcall
}

/// Finds each row's `unit_scale`; a row of zeros or of noise gets none. A row's compliance counts as an entry, since the
/// row is one with a variable of its own. So an entry that is lost beside it has no say. A row of noise is negligible beside
/// the largest both in the user's units and in the scaled ones.
fn scale_rows() -> Reach {
    var reach = Reach();
    // The slope, the curvature, and the largest entry of A and G, as given and scaled.
    var of_cost = vec4f();
    #call fold_rows("kept[tid].column_scale", "max(total, vec2f(magnitude(entry), scaled_size(entry, value)))", "vec2f")
        row_pairs[k] = total;
        of_cost = max(of_cost, vec4f(0.0, 0.0, select(total, vec2f(), is_bound(k))));
    #endcall
    {% call pool("row_pairs") %}max(total, value){% endcall %}
    let diagonal = Q_diagonal();
    #call variables()
        let scale = kept[tid].column_scale[k];
        of_cost = max(of_cost, vec4f(scaled_size(kept[tid].q[k], scale), scaled_size(scaled_size(diagonal[k], scale), scale), 0.0, 0.0));
    #endcall
    of_cost = all_max4(of_cost);
    #call rows()
        let sizes = row_pairs[k];
        let entry = select(sizes.y, 0.0, !is_bound(k) & all(sizes < of_cost.zw * NOISE));
        unit_scale[k] = {{ "max(entry, sqrt(compliance(k)) * sqrt(of_cost.y))" if compliant else "entry" }};
    #endcall
    #if compliant
    {% call pool("unit_scale") %}max(total, value){% endcall %}
    #endif
    // The violation, the farthest bound, the nearest one negated, and the largest entry.
    var of_rows = vec4f(0.0, 0.0, -HUGE, 0.0);
    #call rows()
        let entry = unit_scale[k] * row_scale[k];
        let scale = select(0.0, inverse(power_of_two(entry)), entry > TINY);
        unit_scale[k] = scale;
        let limit = d[k];
        let size = scaled_size(limit, scale);
        let violation = select(0.0, size, is_equality(k) | (limit < 0.0));
        of_rows = max(of_rows, vec4f(violation, size, -select(HUGE, size, size > 0.0), entry));
    #endcall
    of_rows = all_max4(of_rows);
    stop(max(of_rows.w, max(of_cost.x, of_cost.y)) >= HUGE, NUMERICAL_ERROR);

    reach.violation = of_rows.x;
    reach.nearest = -of_rows.z;
    reach.slope = of_cost.x;
    reach.curvature = of_cost.y;
    let curved = (reach.slope > 0.0) & (reach.curvature > 0.0);
    reach.free_step = select(HUGE, quotient(reach.slope, reach.curvature, HUGE), curved);
    let typical = reach.nearest * sqrt(quotient(of_rows.y, reach.nearest, HUGE));
    let likely = max(reach.violation, select(typical, reach.free_step, curved));
    reach.length = select(1.0, likely, likely > TINY);
    return reach;
}

/// Brings the likely size of x, and the cost there, near 1, and applies all the scales to the vectors.
/// Returns whether the solution is the origin.
fn scale_length_and_cost(reach: Reach) -> bool {
    let span = power_of_two(reach.length);
    // The largest penalty, whether a zero row rules out the origin, the largest scale and the largest compliance.
    var found = vec4f();
    #call rows()
        // A zero row is off if it holds, and otherwise keeps only the sign of its bound.
        let given = vec3f(d[k], bound[k], unit_scale[k]);
        let violation = select(-given.x, abs(given.x), is_equality(k));
        let fails = (given.z == 0.0) & (violation > ZERO_ROW);
        let scale = select(scaled_size(given.z, inverse(span)), inverse(power_of_two(violation)), fails);
        let size = min(scaled_size(given.y, scale), FAR);
        row_scale[k] = scale;
        d[k] = sign(given.y) * size;
        let giving = scaled_giving(k, scale);
        found = max(found, vec4f(giving.x, f32(fails), select(scale, HUGE, is_tail(k) & (size >= FAR)), giving.y));
    #endcall
    #call variables()
        found.z = max(found.z, scaled_size(kept[tid].column_scale[k], span));
    #endcall
    found = all_max4(found);

    // Without a cost, what the rows charge for giving way stands in for it.
    let charge = max(found.x, reciprocal(found.w));
    let costless = (reach.slope == 0.0) & (reach.curvature == 0.0);
    let steepest = max(reach.slope, scaled_size(reach.curvature, span));
    let size = select(scaled_size(steepest, span), select(1.0, charge, charge > 0.0), costless);
    let cost = inverse(power_of_two(size));
    let fits = (size > TINY) & (max(max(size, steepest), max(reach.length, max(found.x, found.z))) < HUGE);
    stop(!fits | (scaled_size(found.x, cost) >= MOST), NUMERICAL_ERROR);

    let linear = cost * span;
    #call variables()
        kept[tid].q[k] = kept[tid].q[k] * kept[tid].column_scale[k] * linear;
        kept[tid].column_scale[k] *= span;
    #endcall
    let curvature = reach.curvature * span * linear;
    var least_x = min(reach.free_step, reach.nearest);
    least_x = select(EPSILON, least_x * inverse(span), least_x < HUGE);
    price_giving(cost);
    kept[tid].scales = Scales(cost, curvature, select(reach.slope * linear, 1.0, costless), max(least_x, LEAST));
    return (reach.slope == 0.0) & (reach.violation == 0.0) & (found.y == 0.0);
}

/// A row's penalty and compliance, given its `scale`.
fn scaled_giving(k: u32, scale: f32) -> vec2f {
    return vec2f({{ "scaled_size(rho[k], inverse(scale))" if elastic else "0.0" }}, {{ "scaled_size(scaled_size(compliances[k], scale), scale)" if compliant else "0.0" }});
}

/// Applies the rows' scales, and the `cost`'s, to the penalties and compliances.
fn price_giving(cost: f32) {
    #call rows()
        let giving = scaled_giving(k, row_scale[k]);
        #if elastic
        rho[k] = select(0.0, max(giving.x * cost, LEAST), giving.x > 0.0);
        #endif
        #if compliant
        compliances[k] = min(scaled_size(giving.y, inverse(cost)), MOST);
        #endif
    #endcall
}
