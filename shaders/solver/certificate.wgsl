// Proofs that a problem has no solution. src/cpu/method/certificate.rs explains how they are found.

#if opposed
/// Stops a problem in which some opposite rows cross. If they could give way, that is a fault in the input.
fn certify_crossed_bounds() {
    // The overlap of the bounds, that of all opposites, and that of those which give way.
    var overlap = vec3f();
    #call opposites()
        overlap -= min(room_between(lower), 0.0) * vec3f(f32(!is_mirror(lower)), 1.0, f32(!is_rigid(lower)));
    #endcall
    overlap = all_sum3(overlap);
    stop(overlap.z > 0.0, INVALID_INPUT);
    #call opposites()
        let marked = running() & !is_mirror(lower) & (room_between(lower) < 0.0);
        answer_z[lower] = select(0.0, kept[tid].scales.cost * reciprocal(overlap.x), marked);
        answer_z[upper] = answer_z[lower];
    #endcall
    stop(overlap.y > 0.0, INFEASIBLE);
}

#endif

fn is_pushed(errors: Errors) -> bool {
    return in_phase(NEWTON) & (errors.rigid_force > progress.alarm) & (errors.primal > ROUNDING);
}

/// Whether the iterate has run away, or is that of an auxiliary problem.
fn is_search_due(seen: Estimate, errors: Errors) -> bool {
    return seeking() | is_pushed(errors) | (in_phase(NEWTON) & (seen.x_size > progress.alarm) & (seen.x_size < HUGE));
}

/// Starts an auxiliary problem where the iterate has run away, and ends one that has given its certificate or cannot. Returns
/// whether that has changed the iterate.
fn seek_certificates(due: bool, seen: Estimate, errors: Errors) -> bool {
    let pushed = due & is_pushed(errors);
    let of_ray = due & in_phase(SEEKING_RAY);
    let of_rows = due & in_phase(SEEKING_CONTRADICTION);
    let ray = certify_ray(of_ray | (due & in_phase(NEWTON) & !pushed));
    let feasible = certify_infeasible(of_rows, errors);
    let out_of_time = (of_ray | of_rows) & ((progress.stalled >= PATIENCE) | !is_sound(seen));
    let far = ray.likely & !of_ray;
    stop((feasible | out_of_time) & (progress.has_ray > 0.0), select(INACCURATE, UNBOUNDED, feasible));
    let failed = (out_of_time | feasible | (of_ray & !ray.likely)) & !ray.proven & running();

    // The answer holds the iterate meanwhile. An x that has not run away is already near the least violation.
    let afresh = ray.proven | (pushed & (seen.x_size >= GROWTH));
    keep((pushed | far) & is_sound(seen), errors);
    #call variables()
        x[k] = select(select(select(x[k], 0.0, afresh), x[k] / seen.x_size, far), kept[tid].answer_x[k], failed);
    #endcall
    #call rows(only="due")
        z[k] = select(select(z[k], 0.0, pushed | far | ray.proven), answer_z[k], failed);
    #endcall
    progress.alarm = select(progress.alarm, min(select(errors.rigid_force, seen.x_size, far) * GROWTH, HUGE), pushed | far);
    progress.has_ray = max(progress.has_ray, f32(ray.proven));
    begin(pushed | far | ray.proven | failed, select(select(SEEKING_CONTRADICTION, SEEKING_RAY, far), NEWTON, failed));
    return pushed | far | ray.proven | failed;
}

/// How far a rigid row is violated, in the auxiliary problem.
fn violation_of(k: u32) -> f32 {
    return select(0.0, quotient(abs(z[k]) * PROOF, row_terms[k], HUGE), is_rigid(k));
}

/// Stops the problem if its multipliers are a Farkas certificate, and makes that its answer, with d'z = -1 in the user's
/// units. Returns whether it violates no row.
fn certify_infeasible(which: bool, errors: Errors) -> bool {
    // The violation, and the largest multiplier.
    var most = vec2f(errors.primal, 0.0);
    // As the search goes on, the constraints that are violated by rounding alone cease to take part.
    let waited = progress.stalled / PATIENCE;
    // The gap -d'z, and what rounding and the residual could add to it at this x.
    var sums = vec2f();
    synchronise();
    #call rows()
        let over = violation_of(k);
        let candidate = select(0.0, z[k], {{ "violation_of(head_of(k))" if cone_runs else "over" }} > waited * waited * ROUNDING);
        sums += vec2f(-candidate * d[k], abs(candidate) * row_terms[k] * ROUNDING);
        most = max(most, vec2f(magnitude(over), abs(candidate)));
        row_scratch[k] = candidate;
    #endcall
    most = all_max2(most);
    // What is left of the forces on each variable, and their terms. A cone's multiplier is known only to the rounding of its head.
    var left = array<vec2f, {{ held }}>();
    {{ fold_columns("left", "vec2f(row_scratch[k], row_scratch[head_of(k)])", "vec2f(entry * value.x, abs(entry * value.y))", 2) }}
    var unbalanced = 0.0;
    #call variables()
        unbalanced += f32(abs(left[k].x) > left[k].y * PROOF + most.y * NOISE);
        sums.y += abs(left[k].x * x[k]) * (1.0 / ROUGHLY);
    #endcall
    let all = all_sum3(vec3f(sums, unbalanced));
    let proven = which & (all.x > all.y) & (all.z == 0.0) & (most.y < MOST);
    #call rows(only="proven")
        answer_z[k] = select(answer_z[k], row_scratch[k] / all.x * kept[tid].scales.cost, proven);
    #endcall
    stop(proven, INFEASIBLE);
    return which & !proven & (most.x <= PROOF);
}

struct Ray {
    /// Whether x is roughly a ray of falling cost, and whether it is proven to be one.
    likely: bool,
    proven: bool,
}

/// A ray that is proven becomes the answer, with a slope of -1 in the user's units.
fn certify_ray(which: bool) -> Ray {
    let size = all_max(largest_variable(x));
    var ray = Variables();
    #call variables()
        ray[k] = select(0.0, x[k] / size, abs(x[k]) > size * sqrt(ROUNDING));
    #endcall
    let bends = Q_times(ray);
    let diagonal = Q_diagonal();
    // The fall in cost and the size of its terms; then the bend, and the size of its terms.
    var sums = vec4f();
    #call variables()
        let fall = -kept[tid].q[k] * ray[k];
        sums += vec4f(fall, abs(fall), abs(bends[k] * ray[k]), diagonal[k] * ray[k] * ray[k]);
    #endcall
    // The residuals of the ray, and their terms.
    #call fold_rows("ray", "total + vec2f(entry * value, abs(entry * value))", "vec2f")
        primal_residual[k] = total.x;
        row_scratch[k] = total.y;
    #endcall
    {% call pool("row_scratch") %}total + value{% endcall %}
    // How far a row blocks it: by that row's own terms, and by those of the whole ray.
    var blocked = vec2f();
    #call(kind) constraints()
        let over = errors_{{ kind }}(k, 1.0, 0.0).x;
        blocked = max(blocked, over / max(vec2f(row_scratch[k]), vec2f(TINY, 1.0)));
        sums.x -= penalty(k) * max(primal_residual[k]{{ " + tail_residual(k)" if kind == "cone" else "" }}, 0.0);
    #endcall
    sums = all_sum4(sums);
    blocked = all_max2(blocked);
    let likely = which & (size > ROUGHLY) & (size < HUGE) & (sums.x > 0.0) & (blocked.y <= ROUGHLY) & (sums.z <= kept[tid].scales.curvature * ROUGHLY);
    let proven = likely
        & (progress.phase == SEEKING_RAY)
        & (blocked.x <= PROOF)
        & (sums.x > sums.y * (PROOF / ROUGHLY))
        & (sums.z <= sums.w * (ROUNDING * FLAT_RAY));
    #call variables()
        kept[tid].answer_x[k] = select(kept[tid].answer_x[k], ray[k] / sums.x * kept[tid].scales.cost, proven);
    #endcall
    return Ray(likely, proven);
}
