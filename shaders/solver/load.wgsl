// Brings a problem, and a point of it, in from the buffers, and checks them.

/// `value`, with +inf replaced by the largest finite number.
fn below_infinity(value: f32) -> f32 {
    let bits = bitcast<u32>(value);
    return bitcast<f32>(bits - u32(bits == INFINITE_BITS));
}

/// A lower limit as an upper one.
fn negated(value: f32) -> f32 {
    return below_infinity(bitcast<f32>(bitcast<u32>(value) ^ 0x80000000u));
}

/// A bound under this is rounding noise, and is taken to be zero.
var<private> least_bound: f32;

/// The user's d. It is zero for padding, and in the tail of a cone that is off.
fn given_bounds() -> Rows {
    var bounds = Rows();
    #call indexed_rows(end=m)
        bounds[k] = select(0.0, problems[problems_b + i], real);
    #endcall
    #call indexed_rows(first=m, end=r)
        bounds[k] = select(0.0, {{ "select(below_infinity(problems[problems_h + i - M]), negated(problems[problems_l + i - M]), is_mirror(k))" if two_sided else "below_infinity(problems[problems_h + i - M])" }}, real);
    #endcall
    #for side in sides
    #set first = r + loop.index0 * n
    #call indexed_rows(first=first, end=first + n)
        bounds[k] = select(0.0, {{ "negated" if side == "lb" else "below_infinity" }}(problems[problems_{{ side }} + i - {{ first }}]), real);
    #endcall
    #endfor
    #call cones()
        #call tail()
            bounds[k + 1 + e] = select(bounds[k + 1 + e], 0.0, (bounds[k] >= NO_BOUND) & (size_bits(bounds[k + 1 + e]) < INFINITE_BITS));
        #endcall
    #endcall
    #call rows()
        bounds[k] = select(bounds[k], 0.0, magnitude(bounds[k]) < least_bound);
    #endcall
    return bounds;
}

/// Finds `least_bound` for a problem that has been loaded, with its `bounds`.
fn find_least_bound(bounds: Rows) {
    var most = largest_variable(kept[tid].q);
    #call rows()
        most = max(most, select(0.0, magnitude(bounds[k]), is_on(k)));
    #endcall
    least_bound = min(all_max(most), 1.0) * NOISE;
}

/// Loads the problem, with its `bounds`, and stops it if it has a NaN, a misplaced infinity, a rho <= 0, a
/// negative compliance or a cone with an l. Leaves a row's scale at 1 if it is on, and 0 if not.
fn load_problem(bounds: Rows) {
    var worst = 0u;
    kept[tid].q = Variables();
    kept[tid].row_scale = Rows();
    #call indexed_variables()
        kept[tid].q[k] = select(0.0, problems[problems_q + j], real);
        worst = max(worst, size_bits(kept[tid].q[k]));
    #endcall
    #call indexed_rows()
        worst = max(worst, size_bits(bounds[k]));
        kept[tid].row_scale[k] = f32(real & ((i < M) | (bounds[k] < NO_BOUND)));
    #endcall
    #call cones()
        prepare_cone(k);
        #call tail()
            worst = max(worst, select(0u, INFINITE_BITS, bounds[k + 1 + e] >= NO_BOUND));
            kept[tid].row_scale[k + 1 + e] *= kept[tid].row_scale[k];
        #endcall
    #endcall
    #if "l" in optional and cone_size
    #call indexed_rows(first=m + two_sided, end=r)
        let limit = negated(problems[problems_l + i - M]);
        worst = max(worst, select(0u, select(INFINITE_BITS, size_bits(limit), limit >= NO_BOUND), real));
    #endcall
    #endif
    #if compliant
    kept[tid].compliance = Rows();
    #for name, first, end in [["compliance_A", 0, m], ["compliance_G", m, r]] if name in optional
    #call indexed_rows(first=first, end=end)
        let given = select(0.0, problems[problems_{{ name }} + i - {{ first }}], real);
        worst = max(worst, select(bitcast<u32>(given), 0u, size_bits(given) == 0));
        kept[tid].compliance[k] = given;
    #endcall
    #endfor
    #endif
    #if elastic
    kept[tid].rho = Rows();
    #call indexed_rows(first=m, end=r)
        let rho = select(below_infinity(problems[problems_rho + i - M]), NO_BOUND, is_tail(k) | !real);
        worst = max(worst, select(INFINITE_BITS, size_bits(rho), bitcast<i32>(rho) > 0));
        kept[tid].rho[k] = select(0.0, max(rho, TINY), rho < NO_BOUND);
    #endcall
    #endif
    worst = max(worst, load_rows_and_cost());
    progress = Progress();
    stop(misfit, NUMERICAL_ERROR);
    stop(any_lane(worst >= INFINITE_BITS), INVALID_INPUT);
    x = Variables();
    z = Rows();
    s = Rows();
    t = Rows();
    u = Rows();
}

/// Loads and scales the point in `solutions`. Returns its status, or `INVALID_INPUT` if it is not finite.
fn load_point() -> f32 {
    var worst = 0u;
    #call indexed_variables()
        let given = select(0.0, solutions[solutions_x + j], real);
        worst = max(worst, size_bits(given));
        x[k] = sign(given) * scaled_size(given, inverse(kept[tid].column_scale[k]));
    #endcall
    #call indexed_rows()
        var given = select(0.0, solutions[solutions_y + i], real);
        worst = max(worst, size_bits(given));
        #if two_sided
        if (k >= {{ first_mirror }}) & (k < {{ first_cone }}) {
            given = max(select(given, -given, is_mirror(k)), 0.0);
        }
        #endif
        z[k] = sign(given) * scaled_size(given, scaled_size(kept[tid].scales.cost, inverse(kept[tid].row_scale[k])));
    #endcall
    #call rows()
        z[k] = select(0.0, z[k], is_on(k));
    #endcall
    #call(kind) inequalities()
        admit_{{ kind }}(k);
    #endcall
    let status = solutions[solutions_status];
    return select(status, INVALID_INPUT, any_lane(worst >= INFINITE_BITS) & (status == SOLVED));
}
