// Mehrotra's predictor-corrector iteration.

/// What a problem needs before it can step on. Both errands are least-squares fits.
struct Errand {
    /// A cold start, at a product of `least_product` or more.
    restart: bool,
    least_product: f32,
    /// A search for a Farkas certificate.
    search: bool,
}

/// Iterates, from a cold start if `cold`, until the problem stops or has taken `pause` iterations.
/// Judging an iterate again changes nothing.
///
/// Rare work is in the outer loops, and each loop ends on its test, because some drivers run every branch.
fn iterate(cold: bool, pause: f32) {
    var errand = Errand(cold, 0.0, false);
    var searched_at = -1.0;
    for (var attempt = 0; attempt < {{ 32 * most_iterations }}; attempt++) {
        run_errand(errand);
        residuals();
        var seen = glance();
        var stepping = sort(seen) & (progress.iterations < pause);
        var errands = false;
        var held = false;
        for (var exam = 0; exam <= {{ most_iterations }}; exam++) {
            if anywhere(stepping) {
                for (var trip = 0; trip <= i32(GLANCE_ITERATIONS); trip++) {
                    take_step(stepping, held, seen);
                    held = false;
                    residuals();
                    seen = glance();
                    stepping = sort(seen) & (progress.iterations < pause);
                    if !anywhere(stepping) {
                        break;
                    }
                }
            }
            let due = running() & (progress.phase != ROUGH);
            let errors = examine(due, seen);
            errand = judge(due, seen, errors, searched_at == progress.iterations);
            searched_at = select(searched_at, progress.iterations, errand.search);
            errands = anywhere(errand.restart | errand.search);
            stepping = due & running() & !errands & (progress.iterations < pause);
            #if cone_size
            held = due & gap_is_ahead(max(errors.primal, errors.dual), errors.complementarity);
            #endif
            adapt_damping(stepping, errors);
            if !anywhere(stepping) {
                break;
            }
        }
        if !errands {
            break;
        }
    }
}

/// Takes one predictor-corrector step. If it is `held`, the gap falls slowly.
fn take_step(which: bool, held: bool, seen: Glance) {
    let bold = progress.phase <= BOLD;
    weigh();
    #if spill
    kept[tid].parked = progress;
    #endif
    factor(true, RIDGE_SHARE);

    // The affine step says how much centring is needed.
    let affine = predict();
    let share = max(affine.left * affine.left * select(affine.left, BOLD_CENTRING, bold), select(0.0, HELD_SHARE, held));
    let goal = max(affine.mean * share, MIN_BARRIER);

    // The combined step.
    let inside = correct(goal, select(affine.reach, min(affine.reach * BOLD_CORRECTION, 1.0), bold));

    // A bold step crosses the boundary, and is brought back to about where a careful one would end.
    let length = select(inside, bold_length(inside), bold);
    let product = select(0.0, ((1.0 - inside) * (1.0 - inside) * affine.mean + goal) * BOLD_PRODUCT, bold);
    advance(which, length, product, glance_softness(seen));
    #if spill
    progress = kept[tid].parked;
    #endif
    note_step(which, length, all_max(largest_variable(dx)) / seen.x_size);
}

/// Returns whether the problem steps on after a glance. If not, it waits for its examination.
fn sort(seen: Glance) -> bool {
    let rough = in_phase(ROUGH);
    note_error(rough & is_sound(seen), glance_error(seen));
    let promising = is_sound(seen)
        & (glance_error(seen) > GLANCE_SHARE * limits().unit)
        & (progress.stalled < GLANCE_PATIENCE)
        & (progress.iterations < min(GLANCE_ITERATIONS, settings.max_iterations));
    progress.phase = select(progress.phase, WAITING, rough & !promising);
    progress.mark = select(progress.mark, HUGE, rough & !promising);
    return rough & promising;
}

/// Stops an examined problem if its outcome is known, and returns what it needs otherwise. `searched` says
/// that no certificate could be made from this iterate.
fn judge(which: bool, seen: Glance, errors: Errors, searched: bool) -> Errand {
    let sound = which & is_sound(seen);
    progress.phase = select(progress.phase, BOLD, which & (progress.phase == WAITING));
    let bold = progress.phase == BOLD;
    let seeking = progress.phase == FEASIBILITY;
    let error = select(worst_error(errors), errors.primal, seeking);
    keep_if_best(sound & !seeking, errors);
    stop(sound & (error <= limits().goal), select(SOLVED, UNBOUNDED, seeking));

    let search = looks_infeasible(sound & running() & (errors.primal > 1.0) & !searched, seen);
    let open = which & !search;
    stop(open & (progress.iterations >= settings.max_iterations), MAX_ITERATIONS);
    let ray = certify_ray(open & sound & running() & !seeking, seen);

    note_error_and_gap(open & sound, error, errors.gap);
    let stuck = open & !ray & (!sound | (progress.stalled >= PATIENCE));
    stop(stuck & !bold, INACCURATE);
    let abandoned = open & running() & bold & !ray & (stuck | (progress.iterations >= BOLD_ITERATIONS));
    begin(abandoned | ray, select(CAREFUL, FEASIBILITY, ray));
    // An abandoned attempt has shown how large x and z are, so the next starts no nearer the boundary than that.
    return Errand(abandoned | ray, select(0.0, min(seen.x_size * seen.z_size, 1e8), abandoned & sound), search);
}

/// Keeps the iterate, with its errors, if it is the best so far.
fn keep_if_best(which: bool, errors: Errors) {
    let best = which & (worst_error(errors) < max(max(progress.primal, progress.dual), progress.complementarity));
    progress.primal = select(progress.primal, errors.primal, best);
    progress.dual = select(progress.dual, errors.dual, best);
    progress.complementarity = select(progress.complementarity, errors.complementarity, best);
    #call variables()
        kept[tid].best_x[k] = select(kept[tid].best_x[k], x[k], best);
    #endcall
    #call rows()
        kept[tid].best_z[k] = select(kept[tid].best_z[k], z[k], best);
    #endcall
}

/// A restart takes one fit, and a search up to `FARKAS_PASSES`. They share the code, which is long.
fn run_errand(errand: Errand) {
    var restarting = errand.restart;
    var searching = errand.search;
    if anywhere(restarting | searching) {
        draw_candidate();
        for (var trip = 0; trip < i32(FARKAS_PASSES); trip++) {
            pose_fit(restarting, trip == 0);
            factor(restarting, select(FARKAS_RIDGE, RIDGE_SHARE, restarting));
            solve_reduced();
            start_cold(restarting, errand.least_product);
            restarting = false;
            if anywhere(searching) {
                searching = certify_infeasible(searching);
            }
            if !anywhere(searching) {
                break;
            }
        }
    }
}
