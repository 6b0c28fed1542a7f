// Scales variables, rows, length and cost by powers of two, which adds no rounding.
//
// Each scale is found from the data alone, with no start from 1. So a change of units by powers of two
// gives the same scaled problem, to the bit.

/// What the data say about the size of x, once variables and rows have their scales.
struct Reach {
    /// The scales that bring each row's largest entry near 1; none for a row of zeros or of noise.
    row_scale: Rows,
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

/// An entry up to this size is rounding noise, and has no vote.
var<private> least_entry: f32;

{% call fold_rows("row_votes", "f32", "vec2f") %}total + vote(select(0.0, entry * value, abs(entry) > least_entry)){% endcall %}
{% call fold_rows("row_maxima", "f32", "vec2f") %}max(total, vec2f(magnitude(entry), scaled_size(entry, value))){% endcall %}
{% call fold_columns("column_votes", "vec2f") %}vote(select(0.0, entry * value, abs(entry) > least_entry)){% endcall %}

/// Loads and scales the problem. Returns whether its solution is the origin.
fn prepare() -> bool {
    least_bound = 0.0;
    var bounds = given_bounds();
    load_problem(bounds);
    find_least_bound(bounds);
    #call rows()
        bounds[k] = select(bounds[k], 0.0, magnitude(bounds[k]) < least_bound);
    #endcall
    // A cone is scaled as a single row with this bound would be.
    #call cones()
        var centre = Tail();
        #call tail()
            centre[e] = bounds[k + 1 + e];
        #endcall
        bounds[k] = select(bounds[k], -max(abs(bounds[k]), tail_largest(centre)), bounds[k] < polar(centre).length);
        #call tail()
            bounds[k + 1 + e] = bounds[k] * kept[tid].row_scale[k + 1 + e];
        #endcall
    #endcall
    #if geometric
    #call variables()
        kept[tid].column_scale[k] = 1.0;
    #endcall
    #else
    scale_variables(bounds);
    #endif
    let at_origin = scale_length_and_cost(bounds, scale_rows(bounds));
    scale_rows_and_cost();
    let_go();
    return at_origin;
}

/// Finds each variable's scale.
fn scale_variables(bounds: Rows) {
    let unit_curvature = scale_by_curvature();
    var missing = count_unscaled();
    var stuck = missing == N;
    if anywhere(running() & (missing > 0.0)) {
        // The entry of a bound always counts.
        least_entry = min(all_max(largest_dense(row_maxima(Variables())).x) * NOISE, 0.5);
        for (var trip = 0u; trip < u32(SCALING_ROUNDS); trip++) {
            scale_by_rows(bounds, stuck, unit_curvature, trip > 0);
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

/// The largest of this lane's `sizes` among the rows of A and G that are on.
fn largest_dense(sizes: array<vec2f, {{ [slots | length, 1] | max }}>) -> vec2f {
    var most = vec2f();
    #for k in range(dense)
    most = max(most, sizes[{{ k }}] * kept[tid].row_scale[{{ k }}]);
    #endfor
    return most;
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
/// Where that has got `stuck`, a variable's own cost serves.
fn scale_by_rows(bounds: Rows, stuck: bool, unit_curvature: f32, any_cost: bool) {
    var by_row = row_votes(kept[tid].column_scale);
    {% call pool("by_row") %}total + value{% endcall %}
    var lengths = vec2f();
    var slopes = vec2f();
    let least_push = max(all_max(largest_variable(kept[tid].q)) * NOISE, TINY);
    #call rows()
        lengths += vote(bounds[k] * kept[tid].row_scale[k] * inverse(mean_or(by_row[k], 0.0)));
    #endcall
    #call variables()
        slopes += vote(select(0.0, kept[tid].q[k] * kept[tid].column_scale[k], abs(kept[tid].q[k]) > least_push));
    #endcall
    let totals = all_sum4(vec4f(lengths, slopes));
    let span = mean_or(totals.xy, f32(stuck));
    let slope = mean_or(totals.zw, select(f32(any_cost), span * unit_curvature, unit_curvature > 0.0));

    var share = Rows();
    #call rows()
        let votes = by_row[k] + vote(select(0.0, bounds[k] * inverse(span), by_row[k].y == 0.0));
        share[k] = kept[tid].row_scale[k] * inverse(mean_or(votes, 0.0));
    #endcall
    let by_column = column_votes(share);
    #call variables()
        let scale = kept[tid].column_scale[k];
        let push = abs(kept[tid].q[k]);
        let costed = stuck & (scale == 0.0) & (push > least_push) & (slope > 0.0);
        let by_cost = select(scale, power_of_two(quotient(slope, push, HUGE)), costed);
        let by_rows = inverse(mean_or(by_column[k], 0.0));
        kept[tid].column_scale[k] = select(scale, select(by_cost, by_rows, by_rows > 0.0), scale == 0.0);
    #endcall
}

/// A row's compliance counts as an entry, since the row is one with a variable of its own. So an entry that is lost beside it
/// has no say. A row of noise is negligible beside the largest both in the user's units and in the scaled ones.
fn scale_rows(bounds: Rows) -> Reach {
    var reach = Reach();
    var sizes = row_maxima(kept[tid].column_scale);
    {% call pool("sizes") %}max(total, value){% endcall %}
    let diagonal = Q_diagonal();
    // The slope, the curvature, and the largest entry of A and G, as given and scaled.
    var of_cost = vec4f(0.0, 0.0, largest_dense(sizes));
    #call variables()
        let scale = kept[tid].column_scale[k];
        of_cost = max(of_cost, vec4f(scaled_size(kept[tid].q[k], scale), scaled_size(scaled_size(diagonal[k], scale), scale), 0.0, 0.0));
    #endcall
    of_cost = all_max4(of_cost);
    var entries = Rows();
    #call rows()
        entries[k] = select(sizes[k].y, 0.0, (k < {{ dense }}) & all(sizes[k] < of_cost.zw * NOISE));
        #if compliant
        entries[k] = max(entries[k], sqrt(compliance(k)) * sqrt(of_cost.y));
        #endif
    #endcall
    #if compliant
    {% call pool("entries") %}max(total, value){% endcall %}
    #endif
    // The violation, the farthest bound, the nearest one negated, and the largest entry.
    var of_rows = vec4f(0.0, 0.0, -HUGE, 0.0);
    #call(kind) rows_by_kind()
        let entry = entries[k] * kept[tid].row_scale[k];
        reach.row_scale[k] = select(0.0, inverse(power_of_two(entry)), entry > TINY);
        let size = scaled_size(bounds[k], reach.row_scale[k]);
        let violation = {{ "size" if kind == "equality" else "select(0.0, size, bounds[k] < 0.0)" }};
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
fn scale_length_and_cost(bounds: Rows, reach: Reach) -> bool {
    let span = power_of_two(reach.length);
    let given = {{ "given_bounds()" if cone_size else "bounds" }};
    // The largest penalty, whether a zero row rules out the origin, the largest scale and the largest compliance.
    var found = vec4f();
    #call(kind) rows_by_kind()
        // A zero row is off if it holds, and otherwise keeps only the sign of its bound.
        let violation = {{ "abs" if kind == "equality" else "-" }}(bounds[k]);
        let fails = (reach.row_scale[k] == 0.0) & (violation > ZERO_ROW);
        let scale = select(scaled_size(reach.row_scale[k], inverse(span)), inverse(power_of_two(violation)), fails);
        kept[tid].row_scale[k] = scale;
        kept[tid].d[k] = sign(given[k]) * min(scaled_size(given[k], scale), FAR);
        #if elastic
        kept[tid].rho[k] = scaled_size(kept[tid].rho[k], inverse(scale));
        #endif
        #if compliant
        kept[tid].compliance[k] = scaled_size(scaled_size(compliance(k), scale), scale);
        #endif
        let clamped = is_tail(k) & (abs(kept[tid].d[k]) >= FAR);
        found = max(found, vec4f(penalty(k), f32(fails), select(scale, HUGE, clamped), compliance(k)));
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

/// Applies the `cost`'s scale to the penalties and compliances.
fn price_giving(cost: f32) {
    #call rows()
        #if elastic
        kept[tid].rho[k] = select(0.0, max(penalty(k) * cost, LEAST), gives(k));
        #endif
        #if compliant
        kept[tid].compliance[k] = min(scaled_size(compliance(k), inverse(cost)), MOST);
        #endif
    #endcall
}
