// The main loop for a workgroup, which has one problem. Every phase shares one copy of the linear algebra.

/// Iterates until the problem stops or has taken all the `STEPS` of this dispatch, of which a cold start is one.
/// Judging an iterate again changes nothing.
fn iterate() {
    var steps = 0u;
    // The iteration whose iterate has been searched for a certificate.
    var searched_at = -1.0;
    for (var trip = 0; trip < {{ 32 * most_iterations }}; trip++) {
        var cold = anywhere(in_phase(COLD));
        var interior = false;
        var newton = false;
        var seen: Estimate;
        var errors: Errors;
        if !cold {
            residuals(true);
            seen = estimate();
            #if warm
            let restarted = review_start(seen);
            #else
            const restarted = false;
            #endif
            let was_interior = in_phase(INTERIOR);
            interior = anywhere(leave_interior(seen));
            #if two_sided
            let left = was_interior & !interior;
            net_two_sides(left);
            #else
            const left = false;
            #endif
            if anywhere(restarted | left) {
                continue;
            }
            if !interior {
                find_sizes(running(), seen.x_size);
                errors = find_errors(seen);
                if anywhere(is_search_due(seen, errors) & (searched_at != progress.iterations)) {
                    searched_at = select(progress.iterations, -1.0, seek_certificates(true, seen, errors));
                    continue;
                }
                check_termination(running(), seen, errors);
                newton = anywhere(give_up(running(), seen, errors));
                cold = anywhere(in_phase(COLD));
            }
        }
        if (steps == STEPS) | !(cold | interior | newton) {
            break;
        }
        steps++;

        var noise = 0.0;
        if cold {
            pose_cold_start();
        } else if interior {
            pose_interior_step(true, seen);
        } else {
            noise = pose_newton_step(true, errors);
        }
        if !has_same_weights(newton) {
            factor();
        }
        var affine: Affine;
        for (var solved = 0; solved < 1 + i32(interior); solved++) {
            solve_reduced();
            if interior & (solved == 0) {
                affine = predict();
            }
        }
        if cold {
            finish_cold_start(true);
        } else if interior {
            finish_interior_step(true, seen, affine);
        } else {
            finish_newton_step(true, seen, errors, noise);
        }
    }
}
