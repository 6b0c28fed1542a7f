// The main loop for teams, whose neighbours may be in other phases.

/// Iterates until the problem stops. Judging an iterate again changes nothing.
///
/// Rare work is in the outer loop, since some drivers run every branch.
fn iterate() {
    #if warm
    if anywhere(is_on_trial) {
        residuals(false);
        review_start(estimate());
    }
    #endif
    // The iteration whose iterate has been searched for a certificate.
    var searched_at = -1.0;
    for (var attempt = 0; attempt < {{ 32 * most_iterations }}; attempt++) {
        if anywhere(in_phase(COLD)) {
            pose_cold_start();
            factor();
            solve_reduced();
            finish_cold_start(in_phase(COLD));
        }
        residuals(true);
        var seen = estimate();
        let was_interior = in_phase(INTERIOR);
        var interior = leave_interior(seen);
        var stale = false;
        if anywhere(interior) {
            for (var trip = 0; trip <= {{ most_iterations }}; trip++) {
                pose_interior_step(interior, seen);
                factor();
                solve_reduced();
                let affine = predict();
                solve_reduced();
                finish_interior_step(interior, seen, affine);
                residuals(false);
                seen = estimate();
                interior = leave_interior(seen);
                if !anywhere(interior) {
                    break;
                }
            }
            // Such a problem has waited through residuals that were not its own.
            stale = seeking();
        }
        #if two_sided
        let left = was_interior & !in_phase(INTERIOR);
        net_two_sides(left);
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
            let stepping = give_up(newton & !due, seen, errors);
            if anywhere(due) | !anywhere(stepping) {
                break;
            }
            let noise = pose_newton_step(stepping, errors);
            factor();
            solve_reduced();
            finish_newton_step(stepping, seen, errors, noise);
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
