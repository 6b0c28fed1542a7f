// One world's problem, and the way back from its solution. src/contact/model.rs states it.

const ROWS_EACH = {{ axes | length }}u;
/// The axis of each of a contact's rows.
var<private> axes = array<vec3f, ROWS_EACH>(
    #for axis in axes
    vec3f({{ axis }}),
    #endfor
);

/// Writes the rows of a contact that is on, and how far they give way.
fn write_rows(world: u32, contact: u32, cone: Cone) {
    for (var k = 0u; k < ROWS_EACH; k++) {
        let along = direction(cone, axes[k]);
        let row = qp_G(world, contact * ROWS_EACH + k, 0);
        for (var at = 0u; at < FREEDOMS; at++) {
            problems[row + at] = 0;
        }
        write_to_problems(cone.body.mover, spread(cone.body, -along), row);
        write_to_problems(cone.other.mover, spread(cone.other, along), row);
        #if compliant and not round
        problems[row + FREEDOMS + contact] = -sqrt(cone.softness);
        #endif
    }
    #if compliant and round
    problems[qp_compliance_G(world, contact * ROWS_EACH)] = cone.softness;
    #endif
}

/// Writes a contact's part of h. It may close faster than its gap allows by `correction`.
fn write_bounds(world: u32, contact: u32, cone: Cone, correction: f32) {
    let unhindered = relative(cone, Pair(free(cone.body.mover), free(cone.other.mover)));
    for (var k = 0u; k < ROWS_EACH; k++) {
        let bound = axes[k].x * (cone.approach + correction) + dot(direction(cone, axes[k]), unhindered);
        problems[qp_h(world, contact * ROWS_EACH + k)] = select(qp_INFINITE, select(bound, 0.0, abs(bound) < LEAST_SPEED), cone.on);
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

#for name, z in [["solutions", "qp_z(world, row)"], ["relaxed", "qp_relaxed_z(world, row)"], ["gradients", "qp_gradient_h(world, 0, row)"]]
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
