// The main loop: the predictor-corrector until the solution is near, and then Newton's method.

/// Iterates until the problem stops or has taken `pause` iterations. Judging an iterate again changes nothing.
///
/// Rare work is in the outer loop, since some drivers run every branch.
fn iterate(pause: f32) {
    // The iteration whose iterate has been searched for a certificate.
    var searched_at = -1.0;
    for (var attempt = 0; attempt < {{ 32 * most_iterations }}; attempt++) {
        if anywhere(in_phase(COLD)) {
            start_cold(in_phase(COLD));
        }
        residuals(true);
        var seen = estimate();
        let was_interior = in_phase(INTERIOR);
        var interior = leave_interior(seen) & (progress.iterations < pause);
        var stale = false;
        if anywhere(interior) {
            for (var trip = 0; trip <= {{ most_iterations }}; trip++) {
                interior_step(interior, seen);
                residuals(false);
                seen = estimate();
                interior = leave_interior(seen) & (progress.iterations < pause);
                if !anywhere(interior) {
                    break;
                }
            }
            // Such a problem has waited through residuals that were not its own.
            stale = seeking();
        }
        #if two_sided
        let left = was_interior & !in_phase(INTERIOR);
        let settled = net_of_two_sides(z);
        #call rows()
            z[k] = select(z[k], settled[k], left);
        #endcall
        stale |= left;
        #endif
        if anywhere(stale) {
            continue;
        }

        var errors: Errors;
        var due = false;
        for (var trip = 0; trip <= {{ most_iterations }}; trip++) {
            let newton = running() & (progress.phase >= NEWTON);
            find_sizes(newton, seen.x_size);
            errors = find_errors(seen);
            due = is_search_due(seen, errors) & (searched_at != progress.iterations);
            check_termination(newton & !due, seen, errors);
            let stepping = give_up(newton & !due, seen, errors) & (progress.iterations < pause);
            if anywhere(due) | !anywhere(stepping) {
                break;
            }
            newton_step(stepping, seen, errors);
            residuals(true);
            seen = estimate();
        }

        let searches = anywhere(due);
        if searches {
            let restarted = seek_certificates(due, seen, errors);
            searched_at = select(select(searched_at, progress.iterations, due), -1.0, restarted);
        }
        if !searches & !anywhere(in_phase(COLD)) {
            break;
        }
    }
}

/// Ends the attempt if it is out of time or has stalled, and returns whether it goes on. One that has not had a cold start gets it.
fn give_up(which: bool, seen: Estimate, errors: Errors) -> bool {
    let out_of_time = which & (progress.iterations >= settings.max_iterations);
    #if geometric
    // The shapes will confirm this answer, or refuse it.
    stop((out_of_time | (which & (progress.stalled >= PATIENCE / 2.0))) & (best_error() <= NEAR_IF_SLOW), SOLVED);
    #endif
    stop(out_of_time, MAX_ITERATIONS);
    let newton = which & in_phase(NEWTON);
    note_error(newton & is_sound(seen), worst_error(errors));
    let late = (progress.stalled >= PATIENCE) | (progress.iterations >= progress.deadline);
    let stuck = newton & (late | !is_sound(seen));
    stop(stuck & (progress.deadline == HUGE), INACCURATE);
    begin(stuck, COLD);
    return which & running() & !stuck;
}
