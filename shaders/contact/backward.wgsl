// The stages of the backward pass.

/// Whether the world is being differentiated. Otherwise its gradients are zero.
fn has_gradients(world: u32) -> bool {
    return was_solved(world) && outcomes[world].gradient_status <= contact_INACCURATE;
}

@compute @workgroup_size(WIDTH)
fn seed(@builtin(global_invocation_id) id: vec3u) {
    let world = problem_of(id);
    if is_past_count(world) {
        return;
    }
    worsen(world, relaxed[qp_relaxed_status(world)]);
    var usable = true;
    for (var body = 0u; body < contact_BODIES; body++) {
        var sum = contact_BodySum();
        sum.seed = velocity_cotangents[world * contact_BODIES + body];
        usable = usable && in_range(sum.seed);
        body_sums[world * contact_BODIES + body] = sum;
    }
    for (var contact = 0u; contact < contact_CONTACTS; contact++) {
        var sum = contact_ContactSum();
        sum.seed = impulse_cotangents[world * contact_CONTACTS + contact];
        usable = usable && within(sum.seed, LARGEST);
        contact_sums[world * contact_CONTACTS + contact] = sum;
    }
    if !usable {
        outcomes[world].gradient_status = contact_INVALID_INPUT;
    }
}

@compute @workgroup_size(WIDTH)
fn pull_back(@builtin(global_invocation_id) id: vec3u) {
    let world = problem_of(id);
    if has_gradients(world) {
        worsen(world, gradients[qp_gradient_status(world, 0)]);
    }
    if !has_gradients(world) {
        return;
    }
    for (var contact = 0u; contact < contact_CONTACTS; contact++) {
        let cone = load_cone(world, contact);
        if cone.on {
            pull_back_contact(world, contact, cone);
        }
    }
    for (var body = 0u; body < contact_BODIES; body++) {
        pull_back_body(world, load_mover(world, body));
    }
}

@compute @workgroup_size(WIDTH)
fn seed_earlier(@builtin(global_invocation_id) id: vec3u) {
    let world = problem_of(id);
    if !has_gradients(world) {
        return;
    }
    wind_tape(world, false);
    for (var contact = 0u; contact < contact_CONTACTS; contact++) {
        let cone = load_cone(world, contact);
        if cone.on {
            pull_back_correction(world, contact, cone, next_in_relaxed(world, cone));
        }
    }
}

@compute @workgroup_size(WIDTH)
fn deliver(@builtin(global_invocation_id) id: vec3u) {
    let world = problem_of(id);
    if is_past_count(world) {
        return;
    }
    for (var contact = 0u; contact < contact_CONTACTS; contact++) {
        var cone = Cone();
        if has_gradients(world) {
            cone = load_cone(world, contact);
        }
        var sum = contact_ContactSum();
        var normal = vec3f();
        if cone.on {
            #if passes
            pull_back_correction(world, contact, cone, given(cone));
            #endif
            sum = contact_sums[world * contact_CONTACTS + contact];
            normal = normal_gradient(cone, sum.turn);
        }
        let friction = select(sum.friction, 0.0, cone.capped);
        contact_gradients[world * contact_CONTACTS + contact] = contact_ContactGradient(sum.point, sum.gap, normal, friction, sum.offset, sum.compliance);
    }
    for (var body = 0u; body < contact_BODIES; body++) {
        var sum = contact_BodySum();
        if has_gradients(world) {
            sum = body_sums[world * contact_BODIES + body];
        }
        // What is left in the seed comes from the first pass's correction.
        let inertia = (sum.inertia + transpose(sum.inertia)) * 0.5;
        body_gradients[world * contact_BODIES + body] = contact_BodyGradient(plus(sum.velocity, sum.seed), sum.force, sum.position, sum.mass, inertia);
    }
}
