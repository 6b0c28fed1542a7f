// Unscales a finished problem and writes it out.

/// A point in the user's units.
struct Unscaled {
    x: Variables,
    z: Rows,
    s: Rows,
    t: Rows,
}

fn unscale(of_variables: Variables, of_rows: Rows) -> Unscaled {
    var point = Unscaled();
    #call variables()
        point.x[k] = of_variables[k] * kept[seat].column_scale[k];
    #endcall
    #call rows()
        point.z[k] = of_rows[k] * (kept[seat].row_scale[k] * inverse(kept[seat].scales.cost));
    #endcall
    return point;
}

/// Whether x, z and the slacks hold a value that is not finite, as 1 or 0 for each.
fn overflows(point: Unscaled) -> vec3f {
    var worst = vec3u();
    #call variables()
        worst.x = max(worst.x, size_bits(point.x[k]));
    #endcall
    #call rows()
        worst.y = max(worst.y, size_bits(point.z[k]));
        worst.z = max(worst.z, max(size_bits(point.s[k]), size_bits(point.t[k])));
    #endcall
    return all_max4(vec4f(spoilt(worst.x), spoilt(worst.y), spoilt(worst.z), 0.0)).xyz;
}

{# Writes the parts of `point` that `has` (x, z, slacks) allows, and zeros for the rest. #}
#macro write_point(name)
    finish_reading();
    #call variables()
        {{ name }}[{{ name }}_x + j] = select(0.0, point.x[k], has.x);
    #endcall
    #call rows()
        {{ name }}[{{ name }}_y + i] = select(0.0, point.z[k], has.y);
    #endcall
    #call rows(first=m)
        {{ name }}[{{ name }}_s + i - M] = select(0.0, point.s[k], has.z);
        {{ name }}[{{ name }}_t + i - M] = select(0.0, point.t[k], has.z);
    #endcall
#endmacro

#if "solve" in parts
/// Writes the best iterate, or the certificate.
fn write_solution() {
    let best = kept[seat].best_x;
    var point = unscale(best, kept[seat].best_z);
    let bent = Q_times(best);
    let products = C_times(best);
    var objective = 0.0;
    #call variables()
        objective += (0.5 * bent[k] + kept[seat].q[k]) * best[k];
    #endcall
    #call rows(first=m)
        let scale = kept[seat].row_scale[k];
        let slack = kept[seat].bound[k] - select(0.0, products[k] * inverse(scale), scale > 0.0);
        point.s[k] = max(slack, 0.0);
        #if elastic
        point.t[k] = select(0.0, max(-slack, 0.0), kept[seat].rho[k] > 0.0);
        objective += point.t[k] * scale * kept[seat].rho[k];
        #endif
    #endcall
    objective = all_sum(objective) * inverse(kept[seat].scales.cost);

    var status = progress.status;
    let has_point = status <= MAX_ITERATIONS;
    var has = vec3(has_point || status == UNBOUNDED, has_point || status == INFEASIBLE, has_point);
    let overflowed = overflows(point) + vec3f(0.0, 0.0, spoilt(size_bits(objective)));
    if any(has & (overflowed > vec3f())) {
        status = NUMERICAL_ERROR;
        has = vec3(false);
    }
    {{ write_point("solutions") }}
    if lane == 0 {
        let errors = select(vec3f(), vec3f(progress.primal, progress.dual, progress.complementarity), has.z) * settings.tolerance;
        solutions[solutions_objective] = select(0.0, objective, has.z);
        solutions[solutions_status] = status;
        solutions[solutions_iterations] = progress.iterations;
        solutions[solutions_primal_residual] = errors.x;
        solutions[solutions_dual_residual] = errors.y;
        solutions[solutions_complementarity] = errors.z;
    }
}
#endif

#if "relax" in parts
/// `top / bottom` for a complementary pair, which is `FAR` where `bottom` is zero.
fn ratio(top: f32, bottom: f32) -> f32 {
    return top / max(max(bottom, top * (1.0 / FAR)), TINY);
}

/// Writes the relaxed point, and all that the derivatives need besides the problem itself.
fn write_relaxed() {
    var point = unscale(x, z);
    var compliance = Rows();
    var give = Rows();
    #call rows(first=m)
        let per_scale = inverse(kept[seat].row_scale[k]);
        point.s[k] = select(max(kept[seat].bound[k], 0.0), s[k] * per_scale, kept[seat].d[k] < FAR);
        compliance[k] = ratio(s[k], z[k]);
        #if elastic
        if kept[seat].rho[k] > 0.0 {
            point.t[k] = t[k] * per_scale;
            compliance[k] += ratio(t[k], u[k]);
            give[k] = magnitude(ratio(t[k], u[k]) * (kept[seat].scales.cost * per_scale) * per_scale);
        }
        #endif
    #endcall

    var status = progress.status;
    let size = norms(point.x, point.z);
    let overflowed = overflows(point).z > 0.0 || max(size.x, size.y) >= MAX_FACTOR;
    var usable = progress.phase == RELAXING && status <= INACCURATE;
    if usable && overflowed {
        status = NUMERICAL_ERROR;
        usable = false;
    }
    let sized = sizes();
    let has = vec3(usable);
    {{ write_point("relaxed") }}
    #call variables()
        relaxed[relaxed_column_scale + j] = select(0.0, kept[seat].column_scale[k], usable);
    #endcall
    #call rows()
        relaxed[relaxed_row_scale + i] = select(0.0, kept[seat].row_scale[k], usable);
        relaxed[relaxed_compliance + i] = select(0.0, compliance[k], usable);
    #endcall
    #if elastic
    #call rows(first=m)
        relaxed[relaxed_give + i - M] = select(0.0, give[k], usable);
    #endcall
    #endif
    if lane == 0 {
        relaxed[relaxed_status] = status;
        relaxed[relaxed_cost] = select(0.0, kept[seat].scales.cost, usable);
        relaxed[relaxed_damping] = progress.damping;
        relaxed[relaxed_stiffness] = select(0.0, sized.y / sized.x, usable);
    }
}
#endif
