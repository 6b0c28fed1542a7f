// Brings a problem, and a point of it, in from the buffers, and checks them. A row that is off may hold anything.

/// The largest entry of A and G.
var<private> largest_entry: f32;

/// Loads the problem, and stops it if it has a NaN, a misplaced infinity, a rho <= 0, a negative compliance or a cone with
/// an l. Leaves a row's scale at 1 if it is on, and 0 if not, and in `d` the bound to scale it by.
fn load_problem() {
    var worst = 0u;
    #call indexed_variables()
        kept[tid].q[k] = select(0.0, problems[problems_q + j], real);
        worst = max(worst, size_bits(kept[tid].q[k]));
    #endcall
    var most = largest_variable(kept[tid].q);
    least_bound = 0.0;
    place_rows();
    #call indexed_rows()
        let limit = load_bound(k, i, real);
        let in_tail = is_tail(k);
        let on = real & !is_in_cone_that_is_off(k) & (is_equality(k) | in_tail | !is_off(limit));
        row_scale[k] = f32(on);
        most = max(most, select(0.0, magnitude(limit), on));
        worst = max(worst, select(size_bits(limit), INFINITE_BITS, in_tail & is_off(limit)));
        worst = max(worst, load_giving(k, i, on, in_tail));
    #endcall
    worst = max(worst, load_cost());
    let of_rows = load_rows();
    let found = all_max4(vec4f(f32(max(worst, of_rows) >= INFINITE_BITS), most, magnitude(bitcast<f32>(of_rows)), 0.0));
    least_bound = min(found.y, 1.0) * NOISE;
    largest_entry = found.z;
    progress = Progress();
    stop(misfit, NUMERICAL_ERROR);
    stop(found.x > 0.0, INVALID_INPUT);

    #call rows()
        let limit = without_noise(bound[k]);
        bound[k] = limit;
        d[k] = limit;
    #endcall
    // A cone is scaled as a single row with this bound would be.
    #call cones()
        {{ polar("centre", "bound[at]") }}
        var largest = 0.0;
        #call tail(first=0)
            largest = max(largest, magnitude(bound[at]));
        #endcall
        let of_head = bound[k];
        let stand_in = select(of_head, -largest, of_head < centre.length);
        #call tail(first=0)
            d[at] = stand_in * row_scale[at];
        #endcall
    #endcall
}

/// Loads the compliance and the penalty of row `i`, if it is `on`. Returns infinity's bits, or more, if they are not valid.
fn load_giving(k: u32, i: u32, on: bool, in_tail: bool) -> u32 {
    var worst = 0u;
    let of_G = !is_equality(k) & !is_bound(k);
    #if compliant
    var given = 0.0;
    #for name, first, which in [["compliance_A", 0, "is_equality(k)"], ["compliance_G", m, "of_G"]] if name in optional
    given = select(given, problems[problems_{{ name }} + select(0u, i - {{ first }}, {{ which }})], on & {{ which }});
    #endfor
    worst = select(bitcast<u32>(given), 0u, size_bits(given) == 0);
    compliances[k] = given;
    #endif
    #if elastic
    let price = select(NO_BOUND, below_infinity(problems[problems_rho + select(0u, i - M, of_G)]), on & of_G & !in_tail);
    worst = max(worst, select(INFINITE_BITS, size_bits(price), bitcast<i32>(price) > 0));
    rho[k] = select(0.0, max(price, TINY), price < NO_BOUND);
    #endif
    #if "l" in optional and cone_runs
    let limit = negated(problems[problems_l + select(0u, i - M, of_G)]);
    worst = max(worst, select(0u, INFINITE_BITS, on & is_in_cone(k) & !is_off(limit)));
    #endif
    return worst;
}

/// Puts the iterate at the origin, with no pairs.
fn clear_iterate() {
    x = Variables();
    #call rows()
        z[k] = 0.0;
        s[k] = 0.0;
        #if elastic
        t[k] = 0.0;
        u[k] = 0.0;
        second_order_t[k] = 0.0;
        #endif
    #endcall
    #call cones()
        prepare_cone(k);
    #endcall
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
        given = select(given, max(select(given, -given, is_mirror(k)), 0.0), is_mirror(k) | is_upper_side(k));
        let scale = row_scale[k];
        z[k] = select(0.0, sign(given) * scaled_size(given, scaled_size(kept[tid].scales.cost, inverse(scale))), scale > 0.0);
    #endcall
    #call(kind) inequalities()
        admit_{{ kind }}(k, true);
    #endcall
    let status = solutions[solutions_status];
    return select(status, INVALID_INPUT, any_lane(worst >= INFINITE_BITS) & (status == SOLVED));
}
