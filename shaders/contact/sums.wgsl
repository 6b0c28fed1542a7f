// The chain rule for one world, summed over the passes. src/contact/sums.rs explains it.

struct BodySum {
    seed: Spatial,
    velocity: Spatial,
    force: Spatial,
    position: vec3f,
    mass: f32,
    inertia: mat3x3f,
}

struct ContactSum {
    seed: vec3f,
    /// With respect to the correction of the pass in hand.
    correction: f32,
    point: vec3f,
    gap: f32,
    /// With respect to a small turn of the whole cone.
    turn: vec3f,
    friction: f32,
    compliance: f32,
}

/// One world's gradients so far.
struct Sums {
    bodies: array<BodySum, contact_BODIES>,
    contacts: array<ContactSum, contact_CONTACTS>,
}

/// Writes the seeds as gradients with respect to x and z.
fn write_cotangents(world: u32) {
    for (var body = 0u; body < MOVING; body++) {
        let grad_x = to_variables(load_mover(world, body), sums[world].bodies[body].seed);
        set_cotangents_vector(qp_cotangent_x(world, 0, 6 * body), grad_x.linear);
        set_cotangents_vector(qp_cotangent_x(world, 0, 6 * body + 3), grad_x.angular);
    }
    for (var contact = 0u; contact < contact_CONTACTS; contact++) {
        let cone = load_cone(world, contact);
        for (var k = 0u; k < ROWS_EACH; k++) {
            let grad_z = dot(direction(cone, axes[k]), sums[world].contacts[contact].seed);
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
        sums[world].contacts[contact].point += arm;
        sums[world].bodies[cone.{{ end }}.mover.index].position -= arm;
    }
    #endfor
    sums[world].contacts[contact].turn += cross(vector, relative(cone, pair));
    return relative(cone, pair);
}

/// Adds `J' vector` to the seeds of the contact's bodies.
fn seed_bodies(world: u32, cone: Cone, vector: vec3f) {
    #for end, signed in [["body", "vector"], ["other", "-vector"]]
    if cone.{{ end }}.mover.index != contact_FIXED {
        let sum = &sums[world].bodies[cone.{{ end }}.mover.index];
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

    var sum = sums[world].contacts[contact];
    sum.turn += cross(impulse, sum.seed);
    sum.friction += dot(across(cone, grad_h.yz), slip) + dot(across(cone, z.yz), sum.seed - yielded);
    sum.gap += grad_h.x / parameters.dt;
    sum.compliance += (grad_h.x / parameters.dt) * (z.x / parameters.dt);
    sum.correction = grad_h.x;
    sum.seed = vec3f();
    sums[world].contacts[contact] = sum;
}

/// The same for a body, after its contacts.
fn pull_back_body(world: u32, mover: Mover) {
    // More mass acts as an impulse against the body's whole change of velocity.
    let give = change_in_gradients(world, mover);
    let change = plus(mover.forced, change_in_relaxed(world, mover));
    var sum = sums[world].bodies[mover.index];
    sum.velocity = plus(sum.velocity, sum.seed);
    sum.force = plus(sum.force, times(give, -parameters.dt));
    sum.mass += dot(give.linear, change.linear);
    let spin = change.angular;
    sum.inertia += mat3x3f(give.angular * spin.x, give.angular * spin.y, give.angular * spin.z);
    sum.seed = Spatial();
    sums[world].bodies[mover.index] = sum;
}

/// Adds what that pass's correction gives, and seeds the velocities that it was made from.
fn pull_back_correction(world: u32, contact: u32, cone: Cone, pair: Pair) {
    let found = slide(cone, settings.kappa, pair);
    let correction = sums[world].contacts[contact].correction;
    if cone.friction <= MOST_CORRECTED {
        sums[world].contacts[contact].friction += correction * found.speed;
    }
    let grad_speed = correction * found.friction;
    pull_back_product(world, contact, cone, found.slope * grad_speed, pair);
    seed_bodies(world, cone, found.slope * grad_speed);
    #for end in ["body", "other"]
    if cone.{{ end }}.mover.index < MOVING {
        let lightness = inverse_mass(cone.{{ end }}.mover);
        sums[world].bodies[cone.{{ end }}.mover.index].mass -= grad_speed * (found.mass_slope * lightness) * lightness;
    }
    #endfor
}
