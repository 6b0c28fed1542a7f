// How far (x, z) is from a solution: at a glance, and then by the test that docs/accuracy.md states.
//
// Slacks are taken from x, as the caller will see them. A step may overflow, and leave any value at all.
// So the test trusts nothing but x and z, and only once their bits show that its own sums cannot overflow.

/// A tolerance, as the test uses it.
struct Limits {
    /// The relative residual that an error of 1 stands for: the tolerance, if rounding lets it be met.
    unit: f32,
    /// The error at which a problem is solved: 1, unless the tolerance is beyond that.
    goal: f32,
    /// What a residual is allowed, as a share of its terms, and of a row's terms |C||x|.
    of_terms: f32,
    of_row: f32,
}

fn limits_for(tolerance: f32) -> Limits {
    let allowed = max(vec3f(1.0, TERM_SHARE, ROW_SHARE) * tolerance, vec3f(2.0 * EPSILON));
    return Limits(allowed.x, select(1.0, tolerance / allowed.x, tolerance < allowed.x), allowed.y, allowed.z);
}

fn limits() -> Limits {
    return limits_for(settings.tolerance);
}

/// The sizes of x and of the dual terms, kept away from zero.
fn sizes() -> vec2f {
    let found = all_max2(vec2f(largest_variable(x), max(largest_row(z), largest_variable(Qx))));
    let x_size = max(found.x, kept[tid].scales.least_x);
    return vec2f(x_size, max(found.y, least_cost_terms(x_size)));
}

/// The least size that the terms in Qx + q are taken to have.
fn least_cost_terms(x_size: f32) -> f32 {
    return max(kept[tid].scales.slope, kept[tid].scales.curvature * x_size * LEAST_TERMS);
}

/// An iterate's sizes, and its residuals relative to them, with all variables and all rows taken alike.
struct Glance {
    x_size: f32,
    z_size: f32,
    /// The greater of the primal and the dual residual.
    residual: f32,
    complementarity: f32,
}

/// Whether the iterate is finite and within range.
fn is_sound(seen: Glance) -> bool {
    return (seen.x_size < 0.1 * FAR) & (seen.z_size < MOST);
}

fn glance_error(seen: Glance) -> f32 {
    return max(seen.residual, seen.complementarity);
}

fn glance_softness(seen: Glance) -> f32 {
    return max(quotient(seen.x_size, seen.z_size, HUGE), LEAST);
}

/// A cheap measure, which tells when the test is worth making. Gives all rows one softness, and all
/// variables one ridge. Needs `residuals`.
fn glance() -> Glance {
    let size = sizes();
    let exchange = glance_softness(Glance(size.x, size.y, 0.0, 0.0));
    var worst = vec2f();
    #call(kind) constraints()
        worst = max(worst, errors_{{ kind }}(k, vec2f(1.0), exchange));
    #endcall
    #call rows()
        softness[k] = exchange;
    #endcall
    #call variables()
        ridge[k] = RIDGE / exchange;
    #endcall
    worst /= size.x;
    worst = all_max2(vec2f(max(worst.x, largest_variable(residual) / size.y), worst.y));
    return Glance(size.x, size.y, worst.x, worst.y);
}

/// The worst residual of each kind, over what that variable or row is allowed.
struct Errors {
    primal: f32,
    dual: f32,
    complementarity: f32,
    /// That of Cx + s - t - d - Rz, with the iterate's own slacks.
    lag: f32,
    /// The sum of the pairs' products.
    gap: f32,
}

fn worst_error(errors: Errors) -> f32 {
    return max(max(errors.primal, errors.dual), errors.complementarity);
}

/// The test: each variable and each row is judged by its own terms. Each also gets its own ridge or softness.
fn examine(which: bool, seen: Glance) -> Errors {
    let gauged = gauge(which, seen.x_size, limits());
    var worst = vec4f();
    #call variables()
        worst.y = max(worst.y, abs(residual[k]) * gauged.per_terms[k]);
    #endcall
    #call(kind) constraints()
        let errors = errors_{{ kind }}(k, 1.0 / vec2f(gauged.allowance[k], gauged.allowance[k + {{ 1 if kind == "cone" else 0 }}]), gauged.per_force[k]);
        worst = max(worst, vec4f(errors.x, 0.0, errors.y, 0.0));
    #endcall
    #call(kind) inequalities()
        slacks_{{ kind }}(k);
    #endcall
    #call rows()
        worst.w = max(worst.w, magnitude((excess[k] + s[k] - t[k]) * (1.0 / gauged.allowance[k])));
    #endcall
    worst = all_max4(worst);
    worst.y = max(worst.y, min(worst.y + EPSILON, FAR) * runaway(gauged.per_terms, seen.x_size));
    return Errors(worst.x, worst.y / limits().of_terms, worst.z, worst.w, all_sum(products().x));
}

/// Rows that leave no room allow multipliers of any size, which must not excuse themselves. This is the work of
/// the forces, over the most that the cost accounts for.
fn runaway(per_terms: Variables, x_size: f32) -> f32 {
    var work = 0.0;
    var cost = max(largest_variable(Qx), least_cost_terms(x_size));
    #call variables()
        work = max(work, abs(x[k]) / x_size / per_terms[k]);
    #endcall
    #if elastic or compliant
    #call rows()
        cost = max(cost, max(penalty(k) * (t[k] / x_size), compliance(k) * z[k] * (z[k] / x_size)));
    #endcall
    #endif
    let found = all_max2(vec2f(work, cost));
    return quotient(found.x * (1.0 / MOST_WORK), found.y, FAR);
}

struct Gauge {
    /// The reciprocal of the size of each variable's terms.
    per_terms: Variables,
    /// What each row is allowed, and the reciprocal of the largest multiplier that is negligible there.
    allowance: Rows,
    per_force: Rows,
}

/// Adds an entry to its row's terms, its largest share of a variable's terms, and its softness.
fn add_gauged(total: vec3f, entry: f32, variable: vec2f) -> vec3f {
    let part = abs(entry) * variable;
    return vec3f(total.x + part.x, max(total.y, part.y), total.z + part.x * part.y);
}

{% call fold_rows("gauge_rows", "vec2f", "vec3f") %}add_gauged(total, entry, value){% endcall %}

/// Finds what each variable and each row is allowed, and sets its ridge or its softness.
fn gauge(which: bool, x_size: f32, allowed: Limits) -> Gauge {
    var gauged = Gauge();
    let by_column = gauge_variables(x_size, allowed);
    #call variables()
        gauged.per_terms[k] = by_column[k].y;
        ridge[k] = select(ridge[k], RIDGE / max(by_column[k].x * by_column[k].y, LEAST), which);
    #endcall
    var by_row = gauge_rows(by_column);
    #call rows()
        by_row[k].x = abs(kept[tid].d[k]) * allowed.of_terms + by_row[k].x * allowed.of_row + TINY;
    #endcall
    // A slack on a cone's boundary is made of all its rows, so the tail gets the sum of their allowances. The head
    // keeps its own, for the apex.
    var pooled = by_row;
    {% call pool("pooled") %}vec3f(total.x + value.x, max(total.yz, value.yz)){% endcall %}
    #for k in range(first_cone, dense)
    {
        let own = by_row[{{ k }}];
        let whole = pooled[{{ k }}];
        let idle = select(1.0, whole.z * IDLE_SOFTNESS, is_on({{ k }}));
        by_row[{{ k }}] = vec3f(select(whole.x, own.x, !is_tail({{ k }}) & (own.y > 0.0)), whole.y, select(idle, own.z, own.y > 0.0));
    }
    #endfor
    #call rows()
        softness[k] = select(softness[k], select(1.0, clamp(by_row[k].z, LEAST, MOST), by_row[k].y > 0.0), which);
        gauged.allowance[k] = by_row[k].x;
        gauged.per_force[k] = by_row[k].y * (1.0 / allowed.of_terms);
        #if compliant
        gauged.per_force[k] = max(gauged.per_force[k], quotient(compliance(k), by_row[k].x, HUGE));
        #endif
    #endcall
    {% call pool("gauged.per_force") %}max(total, value){% endcall %}
    let_go();
    return gauged;
}

/// A derivative is resisted by curvature, and not by the forces that cancel at the solution. So there a curved
/// variable's terms are lowered towards its own `bend`, lest the rows' weights swamp it.
fn softened(per_terms: f32, bend: f32) -> f32 {
    let softer = clamp(1.0 / max(bend, TINY), per_terms, per_terms * SOFTENING);
    return select(per_terms, softer, (progress.phase == RELAXING) & (bend > 0.0));
}

/// Each variable's size, and the reciprocal of the size of the terms in its entry of Qx + q + C'z. Where
/// either vanishes, the least that the data suggest stands in.
fn gauge_variables(x_size: f32, allowed: Limits) -> array<vec2f, {{ held }}> {
    var forces = C_transposed_times_sizes({{ "cone_pushes()" if cone_size else "z" }});
    let bends = Q_times_sizes(x);
    let diagonal = Q_diagonal();
    var least_x = kept[tid].scales.least_x;
    #call variables()
        let push = abs(kept[tid].q[k]);
        forces[k] = max(forces[k], push);
        least_x = select(least_x, min(least_x, quotient(forces[k], diagonal[k], HUGE)), (push > 0.0) & (diagonal[k] > 0.0));
    #endcall
    least_x = max(-all_max(-least_x), LEAST);
    let excused = select(min(EXCUSED / x_size, 1.0), 1.0, progress.moved < SETTLED);
    let rounding = excused * (2.0 * EPSILON / allowed.of_terms);

    var by_column = array<vec2f, {{ held }}>();
    var least_terms = HUGE;
    let trust = kept[tid].scales.trust;
    #call variables()
        let curvature = max(diagonal[k], 0.0);
        let size = max(abs(x[k]), select(least_x, max(least_x * trust, LEAST), is_flat(curvature)));
        let terms = bends[k] * rounding + max(max(forces[k], abs(Qx[k])), curvature * size * LEAST_TERMS);
        // A variable with no cost is marked by the sign, and gets the least terms of those that have one.
        let costless = curvature + abs(kept[tid].q[k]) == 0.0;
        least_terms = select(min(least_terms, terms), least_terms, costless);
        by_column[k] = vec2f(size, select(max(terms, LEAST), -terms, costless));
    #endcall
    least_terms = -all_max(-least_terms);
    least_terms = max(select(1.0, least_terms, least_terms < HUGE) * trust, LEAST);
    #call variables()
        let terms = by_column[k].y;
        by_column[k].y = 1.0 / select(max(least_terms, -terms), terms, terms > 0.0);
        by_column[k].y = softened(by_column[k].y, diagonal[k] * by_column[k].x);
    #endcall
    return by_column;
}
