// The stages of a step. src/contact/stages.rs says what they do, and in what order. Each has an invocation for a
// world, but `assemble` has one for a contact.

#include "contact/declarations.wgsl"
#include "stages.wgsl"

fn dt() -> f32 {
    return parameters.x;
}

#include "contact/mover.wgsl"
#include "contact/cone.wgsl"
#include "contact/sliding.wgsl"
#include "contact/model.wgsl"

@compute @workgroup_size(WIDTH)
fn check(@builtin(global_invocation_id) id: vec3u) {
    let world = problem_of(id);
    if is_past_count(world) {
        return;
    }
    var usable = true;
    for (var body = 0u; body < contact_BODIES; body++) {
        usable = usable && load_mover(world, body).usable;
    }
    for (var contact = 0u; contact < contact_CONTACTS; contact++) {
        usable = usable && (is_off(world, contact) || is_usable(contacts[world * contact_CONTACTS + contact]));
    }
    outcomes[world] = contact_Outcome(select(contact_INVALID_INPUT, contact_UNSOLVED, usable), 0, contact_UNSOLVED);
}

@compute @workgroup_size(WIDTH)
fn assemble(@builtin(global_invocation_id) id: vec3u) {
    let world = problem_of(id) / contact_CONTACTS;
    let contact = problem_of(id) % contact_CONTACTS;
    if is_past_count(world) {
        return;
    }
    var cone = Cone();
    if outcomes[world].status != contact_INVALID_INPUT {
        cone = load_cone(world, contact);
    }
    if cone.on {
        write_rows(world, contact, cone);
    }
    correct(world, contact, cone, 0, given(cone));
}

@compute @workgroup_size(WIDTH)
fn resume(@builtin(global_invocation_id) id: vec3u) {
    let world = problem_of(id);
    if is_past_count(world) {
        return;
    }
    solutions[qp_status(world)] = f32(kept_status[world]);
    solutions[qp_iterations(world)] = 0;
    #for part, len in [["x", "qp_VARIABLES"], ["z", "qp_INEQUALITIES"]]
    for (var at = 0u; at < {{ len }}; at++) {
        solutions[qp_{{ part }}(world, at)] = kept_{{ part }}[world * {{ len }} + at];
    }
    #endfor
}

#for name, label in [["solutions", "qp_"], ["relaxed", "qp_relaxed_"]]
@compute @workgroup_size(WIDTH)
fn keep_{{ name }}(@builtin(global_invocation_id) id: vec3u) {
    let world = problem_of(id);
    if is_past_count(world){{ " || !has_point(u32(relaxed[qp_relaxed_status(world)]))" if name == "relaxed" else "" }} {
        return;
    }
    #for part, len in [["x", "qp_VARIABLES"], ["z", "qp_INEQUALITIES"]]
    for (var at = 0u; at < {{ len }}; at++) {
        kept_{{ part }}[world * {{ len }} + at] = {{ name }}[{{ label }}{{ part }}(world, at)];
    }
    #endfor
}

#endfor
/// Counts in the pass that has just been solved. A world's status is the worst of its passes'.
fn note_solved(world: u32) {
    if outcomes[world].status != contact_INVALID_INPUT {
        let status = u32(solutions[qp_status(world)]);
        outcomes[world].status = select(max(outcomes[world].status, status), status, status == contact_UNSOLVED);
        outcomes[world].iterations += u32(solutions[qp_iterations(world)]);
    }
}

@compute @workgroup_size(WIDTH)
fn correct_solved(@builtin(global_invocation_id) id: vec3u) {
    let world = problem_of(id);
    if is_past_count(world) || outcomes[world].status == contact_INVALID_INPUT {
        return;
    }
    note_solved(world);
    correct_from_solutions(world, 0);
}

@compute @workgroup_size(WIDTH)
fn finish(@builtin(global_invocation_id) id: vec3u) {
    let world = problem_of(id);
    if is_past_count(world) {
        return;
    }
    note_solved(world);
    write_motion_from_solutions(world, has_point(outcomes[world].status));
}

#include "contact/relax.wgsl"
#include "contact/sums.wgsl"
#include "contact/backward.wgsl"
