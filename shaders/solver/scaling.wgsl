// Loads a problem, checks it, and equilibrates it by powers of two.

/// What the right-hand sides say about the size of x, once rows have unit size.
struct Reach {
    /// How far the origin is from satisfying a row, at worst.
    violation: f32,
    /// The smallest nonzero right-hand side.
    nearest: f32,
    /// A typical one.
    typical: f32,
}

/// Loads and scales the problem, and stops it if it is not valid. Returns whether its solution is
/// the origin.
fn prepare() -> bool {
    progress = Progress();
    let valid = load_problem();
    stop(!valid, INVALID_INPUT);
    var at_origin = false;
    if together(valid) {
        scale_columns();
        at_origin = scale_length_and_cost(scale_rows());
        scale_matrices();
        let_go();
    }
    return at_origin;
}

/// `value`, with +inf replaced by the largest finite number.
fn below_infinity(value: f32) -> f32 {
    let bits = bitcast<u32>(value);
    return bitcast<f32>(bits - u32(bits == INFINITE_BITS));
}

/// Returns whether there is no NaN, misplaced infinity or rho <= 0. Leaves a row's scale at 1 if
/// it has a bound, and 0 if not.
fn load_problem() -> bool {
    var worst = load_matrices();
    #call variables()
        let q = problems[problems_q + j];
        worst = max(worst, size_bits(q));
        kept[seat].q[k] = q;
    #endcall
    #call rows(end=m)
        let b = problems[problems_b + i];
        worst = max(worst, size_bits(b));
        kept[seat].bound[k] = b;
        kept[seat].row_scale[k] = 1.0;
    #endcall
    #call rows(first=m)
        let h = below_infinity(problems[problems_h + i - M]);
        worst = max(worst, size_bits(h));
        kept[seat].bound[k] = h;
        kept[seat].row_scale[k] = f32(h < NO_BOUND);
        #if elastic
        let rho = below_infinity(problems[problems_rho + i - M]);
        worst = max(worst, select(INFINITE_BITS, size_bits(rho), bitcast<i32>(rho) > 0));
        kept[seat].rho[k] = select(0.0, max(rho, TINY), rho < NO_BOUND);
        #endif
    #endcall
    return all_max(spoilt(worst)) == 0.0;
}

/// Two Sinkhorn passes over |C|, with sqrt(diag Q) as one more row that weighs as much as all the
/// others.
fn scale_columns() {
    const count = f32(max(R, 1));
    var roots = given_diagonal();
    var columns = Variables();
    #call variables()
        roots[k] = sqrt(abs(roots[k]));
        columns[k] = 1.0;
    #endcall
    for (var sweep = 0u; sweep < rolled(2); sweep++) {
        var shares = C_times_sizes(columns);
        #call rows()
            shares[k] = select(0.0, kept[seat].row_scale[k] / max(shares[k], TINY), shares[k] > TINY);
        #endcall
        let sizes = C_transposed_times_sizes(shares);
        var total = 0.0;
        #call variables()
            total += roots[k] * columns[k];
        #endcall
        let weight = count / (all_sum(total) + TINY);
        #call variables()
            let size = roots[k] * weight + sizes[k];
            columns[k] = select(columns[k], (2.0 * count / N) / max(size, TINY), size > TINY);
        #endcall
    }
    #call variables()
        kept[seat].column_scale[k] = power_of_two(columns[k]);
    #endcall
}

/// Brings each row's largest entry near 1. A zero row has a zero scale until the length is known.
fn scale_rows() -> Reach {
    let sizes = row_maxima(kept[seat].column_scale);
    // The violation, the farthest bound, and, negated, the nearest and the nearest telling ones.
    var found = vec4f(0.0, 0.0, -HUGE, -HUGE);
    #call rows()
        let bound = kept[seat].bound[k];
        let scale = select(0.0, kept[seat].row_scale[k] * inverse(power_of_two(sizes[k])), sizes[k] > TINY);
        kept[seat].row_scale[k] = scale;
        let size = magnitude(bound * scale);
        let distance = select(size, HUGE, size == 0.0);
        found = max(found, vec4f(
            select(0.0, size, i < M || bound < 0.0),
            select(0.0, size, bound < LARGE_BOUND),
            -distance,
            -select(HUGE, distance, abs(bound) > SMALL_BOUND),
        ));
    #endcall
    found = all_max4(found);
    return Reach(found.x, -found.z, min(select(-found.z, found.y, found.y > 0.0), -16.0 * found.w));
}

/// Brings the likely size of x, and the cost there, near 1. Returns whether x = 0 is the solution.
fn scale_length_and_cost(reach: Reach) -> bool {
    let diagonal = given_diagonal();
    var found = vec4f(0.0, 0.0, -HUGE, 0.0);
    #call variables()
        let scale = kept[seat].column_scale[k];
        found = max(found, vec4f(magnitude(kept[seat].q[k] * scale), magnitude(diagonal[k] * scale * scale), -scale, 0.0));
    #endcall
    found = all_max4(found);
    let slope = found.x;
    let curvature = found.y;
    let curved = slope > 0.0 && curvature > slope * TINY;
    let free_step = select(HUGE, slope / select(1.0, curvature, curved), curved);
    let likely = max(reach.violation, select(reach.typical, free_step, curved));
    let span = power_of_two(select(1.0, likely, likely < HUGE && likely > TINY));
    let per_span = inverse(span);

    // Whether a zero row rules out the origin, the largest penalty, and the least scale, negated.
    var seen = vec4f(0.0, 0.0, -HUGE, 0.0);
    #call rows()
        let bound = kept[seat].bound[k];
        var scale = kept[seat].row_scale[k] * per_span;
        let zero_row = scale == 0.0 && (i < M || bound < NO_BOUND) && abs(bound) > ZERO_ROW;
        scale = select(scale, inverse(power_of_two(abs(bound))), zero_row);
        kept[seat].row_scale[k] = scale;
        kept[seat].d[k] = select(select(FAR, 0.0, i < M), min(bound * scale, FAR), scale > 0.0);
        seen.x = max(seen.x, f32(zero_row && (i < M || bound < 0.0)));
        seen.z = max(seen.z, -select(HUGE, scale, scale > 0.0));
    #endcall
    #if elastic
    #call rows(first=m)
        let scale = kept[seat].row_scale[k];
        kept[seat].rho[k] = magnitude(kept[seat].rho[k] * select(0.0, inverse(scale), scale > 0.0));
        seen.y = max(seen.y, kept[seat].rho[k]);
    #endcall
    #endif
    seen = all_max4(seen);

    let costless = slope == 0.0 && curvature == 0.0;
    let size = magnitude(select(max(slope, curvature * span) * span, select(1.0, seen.y, seen.y > 0.0), costless));
    let cost = inverse(power_of_two(size));
    let fits = size > TINY && max(max(size, seen.y), max(reach.violation, max(slope, curvature))) < HUGE;
    stop(!fits || magnitude(seen.y * cost) >= FAR * FAR, NUMERICAL_ERROR);
    #if elastic
    #call rows(first=m)
        let rho = kept[seat].rho[k];
        kept[seat].rho[k] = select(0.0, max(rho * cost, 1.0 / FAR), rho > 0.0);
    #endcall
    #endif
    #call variables()
        let scale = kept[seat].column_scale[k];
        kept[seat].q[k] = kept[seat].q[k] * scale * (cost * span);
        kept[seat].column_scale[k] = scale * span;
    #endcall
    let least_x = min(free_step, reach.nearest);
    kept[seat].scales = Scales(
        cost,
        curvature * span * (cost * span),
        max(select(1.0, least_x * per_span, least_x < HUGE), 1.0 / FAR),
        f32(costless),
        -seen.z,
        -found.z * span,
    );
    return slope == 0.0 && reach.violation == 0.0 && seen.x == 0.0;
}
