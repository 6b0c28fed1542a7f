// After the relaxed step's passes come seed, the solver's backward pass and pull_back. Each earlier pass adds
// seed_earlier and those two again. Then deliver writes the gradients.

/// Whether the world is being differentiated. Otherwise its gradients are zero.
fn has_gradients(world: u32) -> bool {
    return was_solved(world) && outcomes[world].gradient_status <= contact_INACCURATE;
}

/// Starts the sums from the caller's cotangents.
@compute @workgroup_size(WIDTH)
fn seed(@builtin(global_invocation_id) id: vec3u) {
    let world = problem_of(id);
    if is_past_count(world) {
        return;
    }
    worsen(world, relaxed[qp_relaxed_status(world)]);
    var usable = true;
    for (var body = 0u; body < contact_BODIES; body++) {
        var sum = BodySum();
        sum.seed = velocity_cotangents[world * contact_BODIES + body];
        usable = usable && in_range(sum.seed);
        sums[world].bodies[body] = sum;
    }
    for (var contact = 0u; contact < contact_CONTACTS; contact++) {
        var sum = ContactSum();
        sum.seed = impulse_cotangents[world * contact_CONTACTS + contact];
        usable = usable && within(sum.seed, LARGEST);
        sums[world].contacts[contact] = sum;
    }
    if !usable {
        outcomes[world].gradient_status = contact_INVALID_INPUT;
    }
    if has_gradients(world) {
        write_cotangents(world);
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

/// Goes back to the pass before, and seeds it through the correction that was made from it.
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
    write_cotangents(world);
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
        var sum = ContactSum();
        var normal = vec3f();
        if cone.on {
            #if passes
            pull_back_correction(world, contact, cone, given(cone));
            #endif
            sum = sums[world].contacts[contact];
            normal = normal_gradient(cone, sum.turn);
        }
        let at = world * contact_CONTACTS + contact;
        contact_gradients[at] = contact_ContactGradient(sum.gap, select(sum.friction, 0.0, cone.capped));
        surface_gradients[at] = contact_SurfaceGradient(sum.point, sum.compliance, normal);
    }
    for (var body = 0u; body < contact_BODIES; body++) {
        var sum = BodySum();
        if has_gradients(world) {
            sum = sums[world].bodies[body];
        }
        // What is left in the seed comes from the first pass's correction.
        let at = world * contact_BODIES + body;
        body_gradients[at] = contact_BodyGradient(plus(sum.velocity, sum.seed), sum.force);
        mass_gradients[at] = contact_MassGradient(sum.position, sum.mass, (sum.inertia + transpose(sum.inertia)) * 0.5);
    }
}
