// The backward pass is seed, the solver's relaxation and backward pass, and the two pull-backs.

@group(0) @binding({{ slots.velocity_cotangents }})
var<storage, read_write> velocity_cotangents: array<Spatial>;
@group(0) @binding({{ slots.impulse_cotangents }})
var<storage, read_write> impulse_cotangents: array<vec3f>;
@group(0) @binding({{ slots.body_gradients }})
var<storage, read_write> body_gradients: array<contact_BodyGradient>;
@group(0) @binding({{ slots.contact_gradients }})
var<storage, read_write> contact_gradients: array<contact_ContactGradient>;

/// Whether the world is being differentiated. Otherwise its gradients are zero.
fn has_gradients(world: u32) -> bool {
    let outcome = outcomes[world];
    return outcome.status == contact_SOLVED && outcome.gradient_status <= contact_INACCURATE;
}

/// Writes the loss's gradients with respect to x and z.
@compute @workgroup_size(WIDTH)
fn seed(@builtin(global_invocation_id) id: vec3u) {
    let world = problem_of(id);
    if is_past_count(world) {
        return;
    }
    var usable = true;
    for (var body = 0u; body < contact_BODIES; body++) {
        usable = usable && in_range(velocity_cotangents[world * contact_BODIES + body]);
    }
    for (var contact = 0u; contact < contact_CONTACTS; contact++) {
        usable = usable && within(impulse_cotangents[world * contact_CONTACTS + contact], LARGEST);
    }
    outcomes[world].gradient_status = select(contact_INVALID_INPUT, outcomes[world].status, usable);
    if !has_gradients(world) {
        return;
    }
    for (var body = 0u; body < contact_BODIES; body++) {
        let grad_velocity = velocity_cotangents[world * contact_BODIES + body];
        let grad_x = to_variables(load_mover(world, body), grad_velocity);
        set_cotangents_vector(qp_cotangent_x(world, 0, 6 * body), grad_x.linear);
        set_cotangents_vector(qp_cotangent_x(world, 0, 6 * body + 3), grad_x.angular);
    }
    for (var contact = 0u; contact < contact_CONTACTS; contact++) {
        let pyramid = load_pyramid(world, contact);
        let grad_impulse = impulse_cotangents[world * contact_CONTACTS + contact];
        for (var side = 0u; side < SIDES; side++) {
            let row = contact * SIDES + side;
            cotangents[qp_cotangent_z(world, 0, row)] = dot(edge(pyramid, side), grad_impulse);
        }
    }
}

fn relaxed_velocity(world: u32, end: End) -> Spatial {
    return add(end.mover.free, change_in_relaxed(end.mover, end.index, qp_relaxed_x(world, 0)));
}

fn velocity_give(world: u32, end: End) -> Spatial {
    return change_in_gradients(end.mover, end.index, qp_gradient_q(world, 0, 0));
}

fn contact_gradient(world: u32, contact: u32) -> contact_ContactGradient {
    let pyramid = load_pyramid(world, contact);
    // Friction tilts each edge: in h, in G, where grad_G = z grad_q' - grad_h x', and in the impulse.
    let own = relaxed_velocity(world, pyramid.body);
    let slip = relative(pyramid, own, relaxed_velocity(world, pyramid.other));
    let give = relative(pyramid, velocity_give(world, pyramid.body), velocity_give(world, pyramid.other));
    let pull = impulse_cotangents[world * contact_CONTACTS + contact] - give;
    var gradient = contact_ContactGradient();
    for (var side = 0u; side < SIDES && pyramid.usable; side++) {
        let row = contact * SIDES + side;
        let grad_h = gradients[qp_gradient_h(world, 0, row)];
        gradient.gap += grad_h / contact_DT;
        let z = relaxed[qp_relaxed_z(world, row)];
        gradient.friction += dot(tangent(pyramid, side), slip * grad_h + pull * z);
    }
    gradient.friction = select(gradient.friction, 0.0, pyramid.capped);
    return gradient;
}

/// Writes the gradients' status, and those of the gaps and of friction.
@compute @workgroup_size(WIDTH)
fn pull_back_contacts(@builtin(global_invocation_id) id: vec3u) {
    let world = problem_of(id);
    if is_past_count(world) {
        return;
    }
    if has_gradients(world) {
        let status = max(relaxed[qp_relaxed_status(world)], gradients[qp_gradient_status(world, 0)]);
        outcomes[world].gradient_status = u32(status);
    }
    for (var contact = 0u; contact < contact_CONTACTS; contact++) {
        var gradient = contact_ContactGradient();
        if has_gradients(world) {
            gradient = contact_gradient(world, contact);
        }
        contact_gradients[world * contact_CONTACTS + contact] = gradient;
    }
}

fn add_to_body(world: u32, end: End, impulse: vec3f) {
    if end.index != contact_FIXED {
        let at = world * contact_BODIES + end.index;
        body_gradients[at].velocity = add(body_gradients[at].velocity, spread(end, impulse));
    }
}

/// Writes the gradients of the velocities and forces.
@compute @workgroup_size(WIDTH)
fn pull_back_bodies(@builtin(global_invocation_id) id: vec3u) {
    let world = problem_of(id);
    if is_past_count(world) {
        return;
    }
    let first = world * contact_BODIES;
    for (var body = 0u; body < contact_BODIES; body++) {
        body_gradients[first + body] = contact_BodyGradient();
    }
    if !has_gradients(world) {
        return;
    }
    for (var contact = 0u; contact < contact_CONTACTS; contact++) {
        let pyramid = load_pyramid(world, contact);
        let along = along_edges_gradients(pyramid, qp_gradient_h(world, 0, contact * SIDES));
        add_to_body(world, pyramid.body, along);
        add_to_body(world, pyramid.other, -along);
    }
    for (var body = 0u; body < contact_BODIES; body++) {
        let grad_free = add(body_gradients[first + body].velocity, velocity_cotangents[first + body]);
        let grad_force = respond(load_mover(world, body), grad_free);
        body_gradients[first + body] = contact_BodyGradient(grad_free, grad_force);
    }
}
