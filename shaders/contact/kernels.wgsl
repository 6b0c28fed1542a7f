// A step is assemble, the solver, and finish.

#include "contact/declarations.wgsl"
#include "stages.wgsl"
#include "contact/model.wgsl"

@group(0) @binding({{ slots.velocities }}) var<storage, read_write> velocities: array<Spatial>;
@group(0) @binding({{ slots.impulses }}) var<storage, read_write> impulses: array<vec3f>;
@group(0) @binding({{ slots.outcomes }}) var<storage, read_write> outcomes: array<contact_Outcome>;

/// Writes one row: the contact may close no faster along this edge than its gap allows.
fn write_row(world: u32, row: u32, pyramid: Pyramid, along: vec3f) {
    for (var body = 0u; body < contact_BODIES; body++) {
        var entries = Spatial();
        if body == pyramid.body.index {
            entries = to_variables(pyramid.body.mover, spread(pyramid.body, -along));
        } else if body == pyramid.other.index {
            entries = to_variables(pyramid.other.mover, spread(pyramid.other, along));
        }
        set_problems_vector(qp_G(world, row, 6 * body), entries.linear);
        set_problems_vector(qp_G(world, row, 6 * body + 3), entries.angular);
    }
    let free = relative(pyramid, pyramid.body.mover.free, pyramid.other.mover.free);
    problems[qp_h(world, row)] = select(qp_INFINITE, pyramid.approach + dot(along, free), pyramid.usable);
}

/// Writes the problem, and marks the world `INVALID_INPUT` if it holds a value that cannot be used.
@compute @workgroup_size(WIDTH)
fn assemble(@builtin(global_invocation_id) id: vec3u) {
    let world = problem_of(id);
    if is_past_count(world) {
        return;
    }
    var usable = true;
    for (var body = 0u; body < contact_BODIES; body++) {
        usable = usable && load_mover(world, body).usable;
    }
    for (var contact = 0u; contact < contact_CONTACTS; contact++) {
        var pyramid = Pyramid();
        if usable {
            pyramid = load_pyramid(world, contact);
            usable = pyramid.usable || !pyramid.on;
        }
        for (var side = 0u; side < SIDES; side++) {
            write_row(world, contact * SIDES + side, pyramid, edge(pyramid, side));
        }
    }
    let status = select(contact_INVALID_INPUT, contact_UNSOLVED, usable);
    outcomes[world] = contact_Outcome(status, 0, contact_UNSOLVED);
}

@compute @workgroup_size(WIDTH)
fn finish(@builtin(global_invocation_id) id: vec3u) {
    let world = problem_of(id);
    if is_past_count(world) {
        return;
    }
    let usable = outcomes[world].status != contact_INVALID_INPUT;
    if usable {
        outcomes[world].status = u32(solutions[qp_status(world)]);
        outcomes[world].iterations = u32(solutions[qp_iterations(world)]);
    }
    let pushed = has_point(outcomes[world].status);
    for (var body = 0u; body < contact_BODIES; body++) {
        let mover = load_mover(world, body);
        var velocity = Spatial();
        if pushed {
            velocity = add(mover.free, change_in_solutions(mover, body, qp_x(world, 0)));
        } else if usable {
            velocity = mover.free;
        }
        velocities[world * contact_BODIES + body] = velocity;
    }
    for (var contact = 0u; contact < contact_CONTACTS; contact++) {
        var impulse = vec3f();
        if pushed {
            impulse = along_edges_solutions(load_pyramid(world, contact), qp_z(world, contact * SIDES));
        }
        impulses[world * contact_CONTACTS + contact] = impulse;
    }
}

#if derivatives
#include "contact/backward.wgsl"
#endif
