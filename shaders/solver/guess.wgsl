// Tries a starting point as it is, and improves it by guessing which constraints are active.
// src/cpu/method/guess.rs explains why that works.

/// Stops the problem if its iterate is a solution, or becomes one by guessing. Returns a glance at where it is.
fn try_point(which: bool) -> Glance {
    let most = select(0.0, min(GUESSES, settings.max_iterations), is_soft());
    var examined = false;
    var seen: Glance;
    for (var trip = 0; trip <= {{ "i32(GUESSES * GUESSES)" if compliant else 0 }}; trip++) {
        residuals();
        seen = glance();
        let open = is_plausible(seen) & which & running();
        let guessing = open & (progress.iterations < most);
        let close = open & (examined | (glance_error(seen) < GUESS_CLOSE * limits().unit));
        // A problem that is close waits for the others, and they are then examined together.
        var stepping = guessing & !close;
        let others_step = anywhere(stepping);
        if anywhere(close & !others_step) {
            let errors = examine(close, seen);
            keep_if_best(close, errors);
            stop(close & (worst_error(errors) <= limits().goal), SOLVED);
            stepping = guessing & running();
            examined |= close;
        }
        #if compliant
        if !anywhere(stepping) {
            break;
        }
        guess(stepping, seen);
        #endif
    }
    return seen;
}

/// Whether an iterate has the size that scaling expects.
fn is_plausible(seen: Glance) -> bool {
    let forces = {{ "max(all_max(largest_row(kept[tid].rho)), 1.0)" if elastic else "1.0" }};
    return is_sound(seen) & (seen.x_size < WARM_SIZE) & (seen.z_size < forces * WARM_SIZE);
}

/// Whether every inequality that is on is compliant enough to guess by.
fn is_soft() -> bool {
    #if compliant
    var rigid = false;
    #for k in range(slots | length) if slots[k].kind != "equality"
    rigid |= is_on({{ k }}) & (compliance({{ k }}) <= SOFT);
    #endfor
    return !any_lane(rigid);
    #else
    return false;
    #endif
}

fn guess(which: bool, seen: Glance) {
    #call(kind) constraints()
        pose_guess_{{ kind }}(k);
    #endcall
    factor(true, RIDGE_SHARE);
    solve_reduced();
    find_dz();
    #call rows()
        dz[k] += z[k];
    #endcall
    #call(kind) inequalities()
        admit_{{ kind }}(k, &dz);
    #endcall
    #call rows()
        z[k] = select(z[k], dz[k], which);
    #endcall
    #call variables()
        x[k] = select(x[k], x[k] + dx[k], which);
    #endcall
    progress.iterations += f32(which);
    progress.moved = select(progress.moved, all_max(largest_variable(dx)) / seen.x_size, which);
}
