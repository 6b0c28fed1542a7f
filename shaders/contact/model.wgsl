// One world's problem, and the way back from its solution. src/contact/model.rs states it.

const ROWS_EACH = {{ axes | length }}u;
/// The axis of each of a contact's rows.
var<private> axes = array<vec3f, ROWS_EACH>(
    #for axis in axes
    vec3f({{ axis }}),
    #endfor
);

/// Writes a contact's rows of G.
fn write_rows(world: u32, contact: u32, cone: Cone) {
    for (var k = 0u; k < ROWS_EACH; k++) {
        let along = direction(cone, axes[k]);
        let own = to_variables(cone.body.mover, spread(cone.body, -along));
        let other = to_variables(cone.other.mover, spread(cone.other, along));
        for (var body = 0u; body < MOVING; body++) {
            var entries = Spatial();
            if body == cone.body.mover.index {
                entries = own;
            } else if body == cone.other.mover.index {
                entries = other;
            }
            let at = qp_G(world, contact * ROWS_EACH + k, 6 * body);
            set_problems_vector(at, entries.linear);
            set_problems_vector(at + 3, entries.angular);
        }
    }
}

#if compliant
/// Writes how far a contact gives way. Returns whether its compliance can be used.
fn write_compliance(world: u32, contact: u32, cone: Cone) -> bool {
    let compliance = compliances[world * contact_CONTACTS + contact];
    let usable = within(vec3f(compliance), LARGEST) && compliance >= 0;
    let softness = select(0.0, compliance, usable && cone.on) / (parameters.dt * parameters.dt);
    #if round
    problems[qp_compliance_G(world, contact * ROWS_EACH)] = softness;
    #else
    for (var k = 0u; k < ROWS_EACH; k++) {
        problems[qp_G(world, contact * ROWS_EACH + k, 6 * MOVING + contact)] = -sqrt(softness);
    }
    #endif
    return usable || is_off(world, contact);
}

#endif
/// Writes a contact's part of h. It may close faster than its gap allows by `correction`.
fn write_bounds(world: u32, contact: u32, cone: Cone, correction: f32) {
    let unhindered = relative(cone, Pair(free(cone.body.mover), free(cone.other.mover)));
    for (var k = 0u; k < ROWS_EACH; k++) {
        let bound = axes[k].x * (cone.approach + correction) + dot(direction(cone, axes[k]), unhindered);
        problems[qp_h(world, contact * ROWS_EACH + k)] = select(qp_INFINITE, bound, cone.on);
    }
}

/// Writes its part of h with the correction for sliding at these velocities, if the step has one.
fn correct(world: u32, contact: u32, cone: Cone, kappa: f32, pair: Pair) {
    var correction = 0.0;
    #if passes
    if cone.on {
        let found = slide(cone, kappa, pair);
        correction = found.friction * found.speed;
    }
    #endif
    write_bounds(world, contact, cone, correction);
}

#for name, x, z in [
    ["solutions", "qp_x(world, at)", "qp_z(world, row)"],
    ["relaxed", "qp_relaxed_x(world, at)", "qp_relaxed_z(world, row)"],
    ["gradients", "qp_gradient_q(world, 0, at)", "qp_gradient_h(world, 0, row)"],
]
/// W'x for one body, with what stands for x in `{{ name }}`.
fn change_in_{{ name }}(world: u32, mover: Mover) -> Spatial {
    if mover.index >= MOVING {
        return Spatial();
    }
    let at = 6 * mover.index;
    return to_velocity(mover, Spatial({{ name }}_vector({{ x }}), {{ name }}_vector({{ x }} + 3)));
}

/// The sum of a contact's axes, each times its row's value in `{{ name }}`.
fn weigh_axes_in_{{ name }}(world: u32, contact: u32) -> vec3f {
    var sum = vec3f();
    for (var k = 0u; k < ROWS_EACH; k++) {
        let row = contact * ROWS_EACH + k;
        sum += axes[k] * {{ name }}[{{ z }}];
    }
    return sum;
}

#endfor
#for name, status in [["solutions", "qp_status"], ["relaxed", "qp_relaxed_status"]]
/// The next velocities of a contact's bodies, at the point in `{{ name }}`.
fn next_in_{{ name }}(world: u32, cone: Cone) -> Pair {
    let body = plus(free(cone.body.mover), change_in_{{ name }}(world, cone.body.mover));
    return Pair(body, plus(free(cone.other.mover), change_in_{{ name }}(world, cone.other.mover)));
}

/// Corrects h for the sliding at that point. Where there is none, the next pass starts afresh.
fn correct_from_{{ name }}(world: u32, kappa: f32) {
    let found = has_point(u32({{ name }}[{{ status }}(world)]));
    for (var contact = 0u; contact < contact_CONTACTS; contact++) {
        let cone = load_cone(world, contact);
        if cone.on {
            var pair = given(cone);
            if found {
                pair = next_in_{{ name }}(world, cone);
            }
            correct(world, contact, cone, kappa, pair);
        }
    }
}

/// Writes the velocities and impulses: those at that point if the bodies are `pushed`, or else those of free flight.
fn write_motion_from_{{ name }}(world: u32, pushed: bool) {
    for (var body = 0u; body < contact_BODIES; body++) {
        let mover = load_mover(world, body);
        var velocity = Spatial();
        if pushed {
            velocity = plus(free(mover), change_in_{{ name }}(world, mover));
        } else if outcomes[world].status != contact_INVALID_INPUT {
            velocity = free(mover);
        }
        velocities[world * contact_BODIES + body] = velocity;
    }
    for (var contact = 0u; contact < contact_CONTACTS; contact++) {
        var impulse = vec3f();
        if pushed && !is_off(world, contact) {
            impulse = direction(load_cone(world, contact), weigh_axes_in_{{ name }}(world, contact));
        }
        impulses[world * contact_CONTACTS + contact] = impulse;
    }
}

#endfor
