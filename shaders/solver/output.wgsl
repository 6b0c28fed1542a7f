// Unscales a finished problem and writes it out.

/// A point in the user's units.
struct Unscaled {
    x: Variables,
    z: Rows,
    s: Rows,
    t: Rows,
    /// Whether this lane's x, z and slacks are past the range of f32.
    overflowed: vec3<bool>,
}

fn unscale(of_variables: Variables, of_rows: Rows) -> Unscaled {
    var point = Unscaled();
    var overflowed = vec2(largest_variable(of_variables), largest_row(of_rows)) >= vec2(HUGE);
    #call variables()
        overflowed.x |= overflows(of_variables[k], kept[tid].column_scale[k]);
        point.x[k] = of_variables[k] * kept[tid].column_scale[k];
    #endcall
    #call rows()
        let scale = scaled_size(kept[tid].row_scale[k], inverse(kept[tid].scales.cost));
        overflowed.y |= (scale >= HUGE) | overflows(of_rows[k], scale);
        point.z[k] = of_rows[k] * scale;
    #endcall
    point.overflowed = vec3(overflowed, false);
    return point;
}

/// Whether x or z is too large to be a factor of a gradient.
fn too_large(point: Unscaled) -> bool {
    return any_lane(any(point.overflowed) | (max(largest_variable(point.x), largest_row(point.z)) >= MAX_FACTOR));
}

/// A power of two, with the first bits of a positive `passenger` in its empty fraction.
fn pack(power: f32, passenger: f32) -> f32 {
    return select(0.0, bitcast<f32>(bitcast<u32>(power) | (size_bits(passenger) >> 8)), power > 0.0);
}

fn unpack(packed: f32) -> vec2f {
    let bits = bitcast<u32>(packed);
    return bitcast<vec2f>(vec2u(bits & INFINITE_BITS, select(ONE_BITS, (bits << 9) >> 1, bits != 0)));
}

{# Writes the parts of `point` that `has` (x, z, slacks) allows, and zeros for the rest. No shuffle may follow. #}
#macro write_point(name)
    finish_reading();
    if !present {
        return;
    }
    #call real_variables()
        {{ name }}[{{ name }}_x + j] = select(0.0, point.x[k], has.x);
    #endcall
    #call real_rows(mirrored=false)
        {{ name }}[{{ name }}_y + i] = select(0.0, point.z[k], has.y);
    #endcall
    #call real_rows(first=m, end=r, mirrored=false)
        {{ name }}[{{ name }}_s + i - M] = select(0.0, point.s[k], has.z);
        {{ name }}[{{ name }}_t + i - M] = select(0.0, point.t[k], has.z);
    #endcall
#endmacro

#if "solve" in parts or "relax" in parts
/// `point`, with s and t unscaled. A row that is off or far has its bound for a slack. A row's two sides are joined.
fn with_slacks(given: Unscaled) -> Unscaled {
    var point = given;
    let bounds = given_bounds();
    #call indexed_rows(first=m, end=r)
        let near = is_on(k) & (kept[tid].d[k] < FAR);
        let scale = inverse(kept[tid].row_scale[k]);
        point.overflowed.z |= near & overflows(abs(s[k]) + t[k], scale);
        point.s[k] = select(select(max(bounds[k], 0.0), bounds[k], is_tail(k)), s[k] * scale, near);
        point.t[k] = select(0.0, t[k] * scale, near);
    #endcall
    #call opposites(bounds=false)
        let given_way = (compliance(lower) * z[lower] + t[lower]) * inverse(kept[tid].row_scale[lower]);
        point.s[upper] = max(point.s[upper] - given_way, 0.0);
        point.t[upper] -= point.t[lower];
        point.z[upper] -= point.z[lower];
    #endcall
    return point;
}
#endif

#if "solve" in parts
/// Writes the answer.
fn write_solution() {
    let answer = kept[tid].answer_x;
    let bends = Q_times(answer);
    z = kept[tid].answer_z;
    primal_residual = C_times(answer);
    var objective = 0.0;
    #call variables()
        objective += (0.5 * bends[k] + kept[tid].q[k]) * answer[k];
    #endcall
    #call rows()
        primal_residual[k] -= moved_bound(k);
        #if compliant
        objective += 0.5 * compliance(k) * z[k] * z[k];
        #endif
    #endcall
    #call(kind) inequalities()
        implied_slacks_{{ kind }}(k);
        // In a solution, the violation of a row whose force is far from its penalty is only rounding.
        t[k] = select(t[k], 0.0, (progress.status == SOLVED) & (z[k] < penalty(k) - z[k]));
        objective += t[k] * penalty(k);
    #endcall
    objective = all_sum(objective);
    var point = with_slacks(unscale(answer, {{ "settle(z, false)" if opposed else "z" }}));
    let per_cost = inverse(kept[tid].scales.cost);
    #if sides
    // A solution crosses no bound, even by rounding.
    let bounds = given_bounds();
    #for k in range(dense, slots | length)
    #set j, sign = [(k - dense) % held, "-" if sides[(k - dense) // held] == "lb" else ""]
    point.x[{{ j }}] = select(point.x[{{ j }}], {{ sign }}bounds[{{ k }}], (progress.status == SOLVED) & ({{ sign }}point.x[{{ j }}] > bounds[{{ k }}]));
    #endfor
    #endif

    let has_point = progress.status <= MAX_ITERATIONS;
    var has = vec3(has_point | (progress.status == UNBOUNDED), has_point | (progress.status == INFEASIBLE), has_point);
    let overflowed = any_lane(any(has & point.overflowed) | (has_point & overflows(objective, per_cost)));
    has &= vec3(!overflowed);
    {{ write_point("solutions") }}
    if lane == 0 {
        let errors = select(vec3f(), vec3f(progress.primal, progress.dual, progress.complementarity), has.z);
        solutions[solutions_objective] = select(0.0, objective * per_cost, has.z);
        solutions[solutions_status] = select(progress.status, NUMERICAL_ERROR, overflowed);
        solutions[solutions_iterations] = progress.iterations;
        solutions[solutions_primal_residual] = errors.x;
        solutions[solutions_dual_residual] = errors.y;
        solutions[solutions_complementarity] = errors.z;
    }
}
#endif

#if "relax" in parts
/// Writes the relaxed point, and all that the derivatives need besides the problem itself.
fn write_relaxed() {
    #if opposed
    release();
    #endif
    var ratios = Rows();
    var violations = Rows();
    #call(kind) inequalities()
        slacks_{{ kind }}(k);
        let found = ratios_{{ kind }}(k);
        let per_scale = inverse(kept[tid].row_scale[k]);
        ratios[k] = found.x;
        violations[k] = scaled_size(scaled_size(found.y, scaled_size(kept[tid].scales.cost, per_scale)), per_scale);
    #endcall
    #call rows()
        ratios[k] += compliance(k);
    #endcall
    let apart = unscale(x, z);
    let point = with_slacks(apart);
    var scales = kept[tid].row_scale;
    #if "l" in optional
    // To a derivative, a row's two sides are one row. Each takes a share of its force, as springs side by side do.
    var shares = array<vec2f, {{ slots | length }}>({{ "vec2f(1.0, 0.0), " * slots | length }});
    var forces = apart.z;
    #call opposites(bounds=false)
        let on = vec2(is_on(upper), is_on(lower));
        let sum = ratios[upper] + ratios[lower];
        let share = select(vec2f(on), vec2f(quotient(ratios[lower], sum, 1.0), quotient(ratios[upper], sum, 1.0)), all(on));
        shares[upper] = share;
        ratios[upper] = select(ratios[lower] * share.y, ratios[upper] * share.x, share.x > share.y);
        violations[upper] = share.x * violations[upper] - share.y * violations[lower];
        forces[upper] = share.x * forces[upper] - share.y * forces[lower];
        softness[upper] = select(softness[lower], softness[upper], on.x);
        scales[upper] = select(scales[lower], scales[upper], on.x);
    #endcall
    #endif
    let overflowed = too_large(point) & has_relaxed_point();
    let usable = has_relaxed_point() & !overflowed;
    let has = vec3(usable);
    {{ write_point("relaxed") }}
    #call real_variables()
        relaxed[relaxed_column_scale + j] = select(0.0, pack(kept[tid].column_scale[k], primal_regularisation[k]), usable);
    #endcall
    #call real_rows(mirrored=false)
        relaxed[relaxed_row_scale + i] = select(0.0, pack(scales[k], softness[k]), usable);
        relaxed[relaxed_ratio + i] = select(0.0, ratios[k], usable);
    #endcall
    #if "l" in optional
    #call real_rows(first=m, end=r, mirrored=false)
        relaxed[relaxed_upper_share + i - M] = select(0.0, shares[k].x, usable);
        relaxed[relaxed_lower_share + i - M] = select(0.0, shares[k].y, usable);
        relaxed[relaxed_force + i - M] = select(0.0, forces[k], usable);
    #endcall
    #endif
    #if cone_size
    #call real_rows(first=m, end=r, mirrored=false)
        relaxed[relaxed_axis + i - M] = select(0.0, axes[k], usable);
    #endcall
    #call real_cones()
        let found = select(vec3f(), frame_ratios(k), usable);
        {% for at in range(3) %}relaxed[relaxed_frame + 3 * c + {{ at }}] = found[{{ at }}]; {% endfor %}
    #endcall
    #endif
    #if elastic
    #call real_rows(first=m, end=r, mirrored=false)
        relaxed[relaxed_give + i - M] = select(0.0, violations[k], usable);
    #endcall
    #endif
    if lane == 0 {
        relaxed[relaxed_status] = select(progress.status, NUMERICAL_ERROR, overflowed & (progress.status != INACCURATE));
        relaxed[relaxed_cost] = select(0.0, kept[tid].scales.cost, usable);
        relaxed[relaxed_regularisation] = progress.dual_regularisation;
        relaxed[relaxed_usable] = f32(usable);
    }
}
#endif
