// The chain rule for one world, summed over the passes. src/contact/sums.rs explains it.

@compute @workgroup_size(WIDTH)
fn write_cotangents(@builtin(global_invocation_id) id: vec3u) {
    let world = problem_of(id);
    if !has_gradients(world) {
        return;
    }
    for (var body = 0u; body < MOVING; body++) {
        write_to_cotangents(load_mover(world, body), body_sums[world * contact_BODIES + body].seed, qp_cotangent_x(world, 0, 0));
    }
    for (var contact = 0u; contact < contact_CONTACTS; contact++) {
        let cone = load_cone(world, contact);
        for (var k = 0u; k < ROWS_EACH; k++) {
            let grad_z = dot(direction(cone, axes[k]), contact_sums[world * contact_CONTACTS + contact].seed);
            cotangents[qp_cotangent_z(world, 0, contact * ROWS_EACH + k)] = grad_z;
        }
    }
}

/// Adds the gradient of `vector · J v` with respect to the arms, and to a turn of the cone that takes `vector`
/// with it. Returns J v.
fn pull_back_product(world: u32, contact: u32, cone: Cone, vector: vec3f, pair: Pair) -> vec3f {
    #for end, signed in [["body", "vector"], ["other", "-vector"]]
    if cone.{{ end }}.mover.index != contact_FIXED {
        let arm = cross({{ signed }}, pair.{{ end }}.angular);
        contact_sums[world * contact_CONTACTS + contact].point += arm;
        {{ "contact_sums[world * contact_CONTACTS + contact].offset += arm;" if end == "other" else "" }}
        body_sums[world * contact_BODIES + cone.{{ end }}.mover.index].position -= arm;
    }
    #endfor
    contact_sums[world * contact_CONTACTS + contact].turn += cross(vector, relative(cone, pair));
    return relative(cone, pair);
}

/// Adds `J' vector` to the seeds of the contact's bodies.
fn seed_bodies(world: u32, cone: Cone, vector: vec3f) {
    #for end, signed in [["body", "vector"], ["other", "-vector"]]
    if cone.{{ end }}.mover.index != contact_FIXED {
        let sum = &body_sums[world * contact_BODIES + cone.{{ end }}.mover.index];
        (*sum).seed = plus((*sum).seed, spread(cone.{{ end }}, {{ signed }}));
    }
    #endfor
}

/// Adds what one pass gives through a contact that is on, with its correction held, and uses up its seed.
fn pull_back_contact(world: u32, contact: u32, cone: Cone) {
    let z = weigh_axes_in_relaxed(world, contact);
    let grad_h = weigh_axes_in_gradients(world, contact);
    let impulse = direction(cone, z);
    let along = direction(cone, grad_h);
    let give = Pair(change_in_gradients(world, cone.body.mover), change_in_gradients(world, cone.other.mover));
    let slip = pull_back_product(world, contact, cone, along, next_in_relaxed(world, cone));
    let yielded = pull_back_product(world, contact, cone, -impulse, give);
    seed_bodies(world, cone, along);

    var sum = contact_sums[world * contact_CONTACTS + contact];
    sum.turn += cross(impulse, sum.seed);
    sum.friction += dot(across(cone, grad_h.yz), slip) + dot(across(cone, z.yz), sum.seed - yielded);
    sum.gap += grad_h.x / dt();
    sum.compliance += (grad_h.x / dt()) * (z.x / dt());
    sum.correction = grad_h.x;
    sum.seed = vec3f();
    contact_sums[world * contact_CONTACTS + contact] = sum;
}

/// The same for a body, after its contacts.
fn pull_back_body(world: u32, mover: Mover) {
    // More mass acts as an impulse against the body's whole change of velocity.
    let give = change_in_gradients(world, mover);
    let change = plus(mover.forced, change_in_relaxed(world, mover));
    var sum = body_sums[world * contact_BODIES + mover.index];
    sum.velocity = plus(sum.velocity, sum.seed);
    sum.force = plus(sum.force, times(give, -dt()));
    sum.mass += dot(give.linear, change.linear);
    let spin = change.angular;
    sum.inertia += mat3x3f(give.angular * spin.x, give.angular * spin.y, give.angular * spin.z);
    sum.seed = Spatial();
    body_sums[world * contact_BODIES + mover.index] = sum;
}

/// Adds what that pass's correction gives, and seeds the velocities that it was made from.
fn pull_back_correction(world: u32, contact: u32, cone: Cone, pair: Pair) {
    let found = slide(cone, settings.kappa, pair);
    let correction = contact_sums[world * contact_CONTACTS + contact].correction;
    if cone.friction <= MOST_CORRECTED {
        contact_sums[world * contact_CONTACTS + contact].friction += correction * found.speed;
    }
    let grad_speed = correction * found.friction;
    pull_back_product(world, contact, cone, found.slope * grad_speed, pair);
    seed_bodies(world, cone, found.slope * grad_speed);
    #for end in ["body", "other"]
    if cone.{{ end }}.mover.index < MOVING {
        let lightness = inverse_mass(cone.{{ end }}.mover);
        body_sums[world * contact_BODIES + cone.{{ end }}.mover.index].mass -= grad_speed * (found.mass_slope * lightness) * lightness;
    }
    #endfor
}
