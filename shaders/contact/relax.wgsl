// The stages of the relaxed step.

/// A world's part of `tape` has the number of passes that are kept there, and then each one's h and relaxed point.
const ROWS = contact_CONTACTS * ROWS_EACH;
const RELAXED_WORDS = {{ relaxed_words }}u;
const TAPE_WORDS = 1 + {{ [passes - 1, 0] | max }}u * (ROWS + RELAXED_WORDS);

/// Adds the pass in hand to the tape if `keep`. Otherwise takes the last one off it, and puts that in hand.
fn wind_tape(world: u32, keep: bool) {
    let kept = u32(tape[world * TAPE_WORDS]) - u32(!keep);
    tape[world * TAPE_WORDS] = f32(kept + u32(keep));
    var at = world * TAPE_WORDS + 1 + kept * (ROWS + RELAXED_WORDS);
    #for name, first, words in [
        ["problems", "qp_h(world, 0)", "ROWS"], ["relaxed", "world * RELAXED_WORDS", "RELAXED_WORDS"],
    ]
    for (var word = 0u; word < {{ words }}; word++) {
        if keep {
            tape[at] = {{ name }}[{{ first }} + word];
        } else {
            {{ name }}[{{ first }} + word] = tape[at];
        }
        at++;
    }
    #endfor
}

/// A step that fell short is relaxed too, from its best iterate.
fn is_relaxed(world: u32) -> bool {
    return !is_past_count(world) && has_point(outcomes[world].status);
}

fn was_solved(world: u32) -> bool {
    return !is_past_count(world) && outcomes[world].status == contact_SOLVED;
}

/// Makes a solved world's `gradient_status` the worse of itself and `status`.
fn worsen(world: u32, status: f32) {
    if was_solved(world) {
        outcomes[world].gradient_status = max(outcomes[world].gradient_status, u32(status));
    }
}

@compute @workgroup_size(WIDTH)
fn begin_relaxing(@builtin(global_invocation_id) id: vec3u) {
    let world = problem_of(id);
    if is_past_count(world) {
        return;
    }
    outcomes[world].gradient_status = outcomes[world].status;
    #if passes
    tape[world * TAPE_WORDS] = 0;
    for (var contact = 0u; contact < contact_CONTACTS && is_relaxed(world); contact++) {
        let cone = load_cone(world, contact);
        correct(world, contact, cone, settings.kappa, given(cone));
    }
    #endif
}

@compute @workgroup_size(WIDTH)
fn accept(@builtin(global_invocation_id) id: vec3u) {
    let world = problem_of(id);
    if !is_relaxed(world) {
        return;
    }
    worsen(world, solutions[qp_status(world)]);
    if has_point(u32(solutions[qp_status(world)])) {
        solutions[qp_status(world)] = qp_SOLVED;
    }
}

@compute @workgroup_size(WIDTH)
fn correct_relaxed(@builtin(global_invocation_id) id: vec3u) {
    let world = problem_of(id);
    if !is_relaxed(world) {
        return;
    }
    worsen(world, relaxed[qp_relaxed_status(world)]);
    wind_tape(world, true);
    correct_from_relaxed(world, settings.kappa);
}

@compute @workgroup_size(WIDTH)
fn finish_relaxed(@builtin(global_invocation_id) id: vec3u) {
    let world = problem_of(id);
    if !is_relaxed(world) {
        return;
    }
    worsen(world, relaxed[qp_relaxed_status(world)]);
    if was_solved(world) || has_point(u32(relaxed[qp_relaxed_status(world)])) {
        write_motion_from_relaxed(world, has_point(outcomes[world].gradient_status));
    }
}
