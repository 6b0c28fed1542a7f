// A step is assemble, the solver, and finish. Each further pass adds correct_solved and the solver.

#include "contact/declarations.wgsl"
#include "stages.wgsl"

struct Parameters {
    dt: f32,
}

@group(0) @binding({{ slots.parameters }}) var<uniform> parameters: Parameters;
#for name, element in [
    ["bodies", "contact_Body"], ["contacts", "contact_Contact"], ["compliances", "f32"],
    ["velocities", "Spatial"], ["impulses", "vec3f"], ["outcomes", "contact_Outcome"],
    ["velocity_cotangents", "Spatial"], ["impulse_cotangents", "vec3f"], ["tape", "f32"], ["sums", "Sums"],
    ["body_gradients", "contact_BodyGradient"], ["contact_gradients", "contact_ContactGradient"],
    ["mass_gradients", "contact_MassGradient"], ["surface_gradients", "contact_SurfaceGradient"],
]
@group(0) @binding({{ slots[name] }}) var<storage, read_write> {{ name }}: array<{{ element }}>;
#endfor

#include "contact/mover.wgsl"
#include "contact/cone.wgsl"
#include "contact/sliding.wgsl"
#include "contact/model.wgsl"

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
        var cone = Cone();
        if usable {
            cone = load_cone(world, contact);
            usable = !cone.spoilt;
        }
        write_rows(world, contact, cone);
        correct(world, contact, cone, 0, given(cone));
        #if compliant
        usable = write_compliance(world, contact, cone) && usable;
        #endif
    }
    let status = select(contact_INVALID_INPUT, contact_UNSOLVED, usable);
    outcomes[world] = contact_Outcome(status, 0, contact_UNSOLVED);
}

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
