// How far (x, z) is from a solution.
//
// Each residual is divided by what it is allowed, so an error of at most 1 means solved. Slacks are
// taken from x, as the caller will see them. docs/accuracy.md states the test.

struct Measure {
    primal: f32,
    dual: f32,
    complementarity: f32,
    /// The worst of those three.
    error: f32,
    /// Whether the iterate is finite and within range.
    sound: bool,
    /// The worst violation of an equality or a hard row.
    violation: f32,
    /// The largest entry of the dual residual, and the least that any entry is allowed.
    dual_norm: f32,
    dual_allowance: f32,
    /// The sizes of x and of the multipliers, kept away from zero.
    x_size: f32,
    z_size: f32,
    x_norm: f32,
    z_norm: f32,
    soft_z_norm: f32,
    Qx_norm: f32,
    force_norm: f32,
}

/// Measures the iterate. Needs `residuals`.
fn measure_iterate() -> Measure {
    let tolerance = settings.tolerance;
    var sizes = vec4f();
    // The dual terms, scaled and in the user's units, then z and the z of elastic rows.
    var duals = vec4f(kept[seat].scales.least_dual, 0.0, 0.0, 0.0);
    #call variables()
        sizes = max(sizes, vec4f(magnitude(x[k]), abs(Qx[k]), abs(force[k]), magnitude(residual[k])));
        let term = max(abs(kept[seat].q[k]), max(abs(Qx[k]), abs(force[k])));
        duals.x = max(duals.x, term);
        duals.y = max(duals.y, term * inverse(kept[seat].column_scale[k]));
    #endcall
    #call rows()
        duals.z = max(duals.z, magnitude(z[k]));
    #endcall
    #if elastic
    #call rows(first=m)
        duals.w = max(duals.w, min(z[k], kept[seat].rho[k]));
    #endcall
    #endif
    sizes = all_max4(sizes);
    duals = all_max4(duals);
    let terms = duals.x;
    var measure = Measure();
    measure.x_norm = sizes.x;
    measure.Qx_norm = sizes.y;
    measure.force_norm = sizes.z;
    measure.dual_norm = sizes.w;
    measure.z_norm = duals.z;
    measure.soft_z_norm = duals.w;
    measure.x_size = max(measure.x_norm, kept[seat].scales.least_x);
    measure.z_size = dual_size(measure.x_size, max(terms, measure.z_norm));
    measure.sound = measure.x_norm < 0.1 * FAR && measure.z_norm < FAR * FAR && measure.dual_norm < HUGE;

    // Rounding is excused only so far: a runaway x or z must not excuse itself.
    let curvature = kept[seat].scales.curvature * ROUNDING;
    let rounding = min(curvature * measure.x_norm, max(terms * (10.0 * tolerance), curvature * 16.0))
        + min(measure.z_norm, terms * 1e3 + measure.soft_z_norm * 16.0) * ROUNDING;
    measure.dual_allowance = max(terms * tolerance + rounding, TINY);
    measure.dual = measure.dual_norm / measure.dual_allowance;
    let user_allowance = (kept[seat].scales.cost + duals.y) * (USER_SHARE * tolerance);
    if together(user_allowance * kept[seat].scales.least_column_scale < measure.dual_allowance) {
        let found = dual_error_by_column(measure.dual_allowance, user_allowance);
        measure.dual = found.x;
        measure.dual_allowance = -found.y;
    }

    let found = row_errors(measure.x_size * (ROW_SHARE * tolerance), 1.0 / measure.dual_allowance);
    measure.primal = found.x;
    measure.complementarity = found.y;
    measure.violation = found.z;
    measure.error = max(max(measure.primal, measure.dual), measure.complementarity);
    let_go();
    return measure;
}

/// The dual error and, negated, the least allowance, where the user's units allow some variable
/// less than the scaled ones do.
fn dual_error_by_column(allowance: f32, user_allowance: f32) -> vec4f {
    let cost_terms = Q_times_sizes(x);
    let row_terms = C_transposed_times_sizes(z);
    var found = vec4f(0.0, -allowance, 0.0, 0.0);
    #call variables()
        let own = clamp((cost_terms[k] + row_terms[k]) * ROUNDING + user_allowance * kept[seat].column_scale[k], TINY, allowance);
        found = max(found, vec4f(abs(residual[k]) / own, -own, 0.0, 0.0));
    #endcall
    return all_max4(found);
}

/// The primal error, the complementarity error and the worst violation.
fn row_errors(allowance: f32, per_force: f32) -> vec4f {
    let user_allowance = USER_SHARE * settings.tolerance;
    var terms = Rows();
    if together(kept[seat].scales.least_row_scale * user_allowance < allowance) {
        terms = C_times_sizes(x);
    }
    var found = vec4f();
    #call rows()
        let scale = kept[seat].row_scale[k];
        let own = select(allowance, min(allowance, terms[k] * ROUNDING + scale * user_allowance), scale > 0.0);
        let error = excess[k] / (abs(kept[seat].d[k]) * settings.tolerance + own);
        if i < M {
            found = max(found, vec4f(abs(error), 0.0, abs(excess[k]), 0.0));
        } else {
            #if elastic
            let rho = kept[seat].rho[k];
            found = max(found, select(vec4f(error, 0.0, excess[k], 0.0), vec4f(0.0, min(error, (rho - z[k]) * per_force), 0.0, 0.0), rho > 0.0));
            #else
            found.x = max(found.x, error);
            found.z = max(found.z, excess[k]);
            #endif
            found.y = max(found.y, min(-error, z[k] * per_force));
        }
    #endcall
    return all_max4(found);
}
