// Unscales a finished problem and writes it out.

fn user_variable(k: u32) -> f32 {
    return x[k] * kept[tid].column_scale[k];
}

fn force_scale(k: u32) -> f32 {
    return scaled_size(row_scale[k], inverse(kept[tid].scales.cost));
}

fn user_force(k: u32) -> f32 {
    return z[k] * force_scale(k);
}

struct Overflows {
    /// Whether this lane's x, z and slacks are past the range of f32, in the user's units.
    parts: vec3<bool>,
    /// The largest of its x and z there.
    largest: f32,
}

fn find_overflows() -> Overflows {
    var found = Overflows();
    #call variables()
        found.parts.x |= (magnitude(x[k]) >= HUGE) | overflows(x[k], kept[tid].column_scale[k]);
        found.largest = max(found.largest, magnitude(user_variable(k)));
    #endcall
    #call rows()
        let both = vec2f(z[k], force_scale(k));
        found.parts.y |= (max(magnitude(both.x), both.y) >= HUGE) | overflows(both.x, both.y);
        found.largest = max(found.largest, magnitude(both.x * both.y));
        #if "solve" in parts or "relax" in parts
        found.parts.z |= has_slacks(k) & overflows(abs(s[k]) + violated_by(k), inverse(row_scale[k]));
        #endif
    #endcall
    return found;
}

/// Whether x or z is too large to be a factor of a gradient.
fn too_large(found: Overflows) -> bool {
    return any_lane(any(found.parts) | (found.largest >= MAX_FACTOR));
}

/// A power of two, with the first bits of a positive `passenger` in its empty fraction.
fn pack(power: f32, passenger: f32) -> f32 {
    return select(0.0, bitcast<f32>(bitcast<u32>(power) | (size_bits(passenger) >> 8)), power > 0.0);
}

fn unpack(packed: f32) -> vec2f {
    let bits = bitcast<u32>(packed);
    return bitcast<vec2f>(vec2u(bits & INFINITE_BITS, select(ONE_BITS, (bits << 9) >> 1, bits != 0)));
}

{# Writes the parts of the point that `has` (x, z, slacks) allows, and zeros for the rest. No shuffle may follow. #}
#macro write_point(name)
    synchronise();
    if !present {
        return;
    }
    #call real_variables()
        {{ name }}[{{ name }}_x + j] = select(0.0, user_x[k], has.x);
    #endcall
    #call indexed_rows(mirrored=false)
        let row = user_row(k);
        if real {
            {{ name }}[{{ name }}_y + i] = select(0.0, row.x, has.y);
        }
        if real & !is_equality(k) & !is_bound(k) {
            {{ name }}[{{ name }}_s + min(i, {{ [r - 1, m] | max }}) - M] = select(0.0, row.y, has.z);
            {{ name }}[{{ name }}_t + min(i, {{ [r - 1, m] | max }}) - M] = select(0.0, row.z, has.z);
        }
    #endcall
    #call absent_rows()
        {{ name }}[{{ name }}_y + i] = 0.0;
        if i < R {
            {{ name }}[{{ name }}_s + i - M] = select(0.0, slack, has.z);
            {{ name }}[{{ name }}_t + i - M] = 0.0;
        }
    #endcall
#endmacro

#if "solve" in parts or "relax" in parts
/// Whether a row is an inequality of G whose slacks the iterate holds. One that is off or far has its bound for a slack.
fn has_slacks(k: u32) -> bool {
    return !is_equality(k) & !is_bound(k) & is_on(k) & (d[k] < FAR);
}

/// The z, s and t of a row, in the user's units. A row's two sides are joined.
fn user_row(k: u32) -> vec3f {
    let limit = bound[k];
    var row = vec3f(user_force(k), select(vec2f(select(max(limit, 0.0), limit, is_tail(k)), 0.0), vec2f(s[k], violated_by(k)) * inverse(row_scale[k]), has_slacks(k)));
    #if two_sided
    let lower = opposite_of(k);
    let scale = inverse(row_scale[lower]);
    let given_way = (compliance(lower) * z[lower] + violated_by(lower)) * scale;
    let joined = vec3f(row.x - user_force(lower), max(row.y - given_way, 0.0), row.z - select(0.0, violated_by(lower) * scale, has_slacks(lower)));
    row = select(row, joined, is_upper_side(k));
    #endif
    return row;
}

/// x in the user's units. A team has not kept the user's bounds, and loads them again.
fn begin_output() -> Variables {
    #if team
    #call indexed_rows(first=m, end=r)
        load_bound(k, i, real);
    #endcall
    #endif
    return Variables({% for k in range(held) %}user_variable({{ k }}), {% endfor %});
}
#endif

#if "solve" in parts
/// Writes the answer.
fn write_solution() {
    x = kept[tid].answer_x;
    let bends = Q_times(x);
    var objective = 0.0;
    #call variables()
        objective += (0.5 * bends[k] + kept[tid].q[k]) * x[k];
    #endcall
    #call fold_rows("x")
        let force = answer_z[k];
        let given_way = compliance(k) * force;
        z[k] = force;
        primal_residual[k] = total - {{ "(d[k] + given_way)" if compliant else "d[k]" }};
        #if compliant
        objective += 0.5 * given_way * force;
        #endif
    #endcall
    #call(kind) inequalities()
        let over = implied_slacks_{{ kind }}(k);
        #if elastic
        // In a solution, the violation of a row whose force is far from its penalty is only rounding.
        let row = row_at(k, true);
        let counted = select(over, 0.0, (progress.status == SOLVED) & (row.z < row.rho - row.z));
        t[k] = counted;
        objective += counted * row.rho;
        #endif
    #endcall
    objective = all_sum(objective);
    #call opposites()
        settle(lower, upper, is_fixed(lower));
    #endcall
    var user_x = begin_output();
    let per_cost = inverse(kept[tid].scales.cost);
    // A solution crosses no bound, even by rounding.
    #for side in sides
    #set sign = "-" if side == "lb" else ""
    #call indexed_variables()
        let limit = without_noise({{ "negated" if side == "lb" else "below_infinity" }}(problems[problems_{{ side }} + j]));
        user_x[k] = select(user_x[k], {{ sign }}limit, (progress.status == SOLVED) & ({{ sign }}user_x[k] > limit));
    #endcall
    #endfor

    let has_point = progress.status <= MAX_ITERATIONS;
    var has = vec3(has_point | (progress.status == UNBOUNDED), has_point | (progress.status == INFEASIBLE), has_point);
    let overflowed = any_lane(any(has & find_overflows().parts) | (has_point & overflows(objective, per_cost)));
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
    // Each row's a, and in the user's units its t/u.
    #call rows()
        row_pairs[k] = vec2f(compliance(k), 0.0);
    #endcall
    #call(kind) inequalities()
        slacks_{{ kind }}(k);
        let found = ratios_{{ kind }}(k);
        let per_scale = inverse(row_scale[k]);
        row_pairs[k] += vec2f(found.x, scaled_size(scaled_size(found.y, scaled_size(kept[tid].scales.cost, per_scale)), per_scale));
    #endcall
    let user_x = begin_output();
    let overflowed = too_large(find_overflows()) & has_relaxed_point();
    let usable = has_relaxed_point() & !overflowed;
    let has = vec3(usable);
    {{ write_point("relaxed") }}
    #call real_variables()
        relaxed[relaxed_column_scale + j] = select(0.0, pack(kept[tid].column_scale[k], primal_regularisation[k]), usable);
    #endcall
    #call indexed_rows(mirrored=false)
        if real {
            write_factors(k, i, usable);
        }
    #endcall
    #call absent_rows()
        #for name in (["give"] if elastic else []) + (["upper_share", "lower_share", "force"] if "l" in optional else [])
        if i < R {
            relaxed[relaxed_{{ name }} + i - M] = 0.0;
        }
        #endfor
    #endcall
    #call indexed_cones()
        let found = select(vec3f(), frame_ratios(cone_state[cone_of(k)]), usable);
        if real {
            {% for at in range(3) %}relaxed[relaxed_frame + 3 * c + {{ at }}] = found[{{ at }}]; {% endfor %}
        }
    #endcall
    if lane == 0 {
        relaxed[relaxed_status] = select(progress.status, NUMERICAL_ERROR, overflowed & (progress.status != INACCURATE));
        relaxed[relaxed_cost] = select(0.0, kept[tid].scales.cost, usable);
        relaxed[relaxed_regularisation] = progress.dual_regularisation;
        relaxed[relaxed_usable] = f32(usable);
    }
}

/// Writes what the derivatives need of row `i`, or zeros unless it is `usable`.
fn write_factors(k: u32, i: u32, usable: bool) {
    var factors = vec4f(row_pairs[k], user_force(k), pack(row_scale[k], softness[k]));
    var share = vec2f(1.0, 0.0);
    #if two_sided
    // To a derivative, a row's two sides are one row. Each takes a share of its force, as springs side by side do.
    let lower = opposite_of(k);
    let other = vec4f(row_pairs[lower], user_force(lower), pack(row_scale[lower], softness[lower]));
    let on = vec2(is_on(k), is_on(lower));
    let sum = factors.x + other.x;
    share = select(share, select(vec2f(on), vec2f(quotient(other.x, sum, 1.0), quotient(factors.x, sum, 1.0)), all(on)), is_upper_side(k));
    let joined = vec4f(select(other.x * share.y, factors.x * share.x, share.x > share.y), share.x * factors.yz - share.y * other.yz, select(other.w, factors.w, on.x));
    factors = select(factors, joined, is_upper_side(k));
    #endif
    factors = select(vec4f(), factors, usable);
    relaxed[relaxed_ratio + i] = factors.x;
    relaxed[relaxed_row_scale + i] = factors.w;
    if !is_equality(k) & !is_bound(k) {
        #if elastic
        relaxed[relaxed_give + (i - M)] = factors.y;
        #endif
        #if "l" in optional
        relaxed[relaxed_upper_share + (i - M)] = select(0.0, share.x, usable);
        relaxed[relaxed_lower_share + (i - M)] = select(0.0, share.y, usable);
        relaxed[relaxed_force + (i - M)] = factors.z;
        #endif
        #if cone_runs
        relaxed[relaxed_axis + (i - M)] = select(0.0, axes[k], usable & is_tail(k));
        #endif
    }
}
#endif
