// A query is assemble, the solver, and finish; a smoothed one goes on with the relaxation, seed,
// the backward pass, and smoothen.

#include "collision/declarations.wgsl"
#include "stages.wgsl"
#include "collision/polytope.wgsl"
#include "collision/pair.wgsl"
#include "collision/touch.wgsl"

@group(0) @binding({{ slots.proximities }}) var<storage, read_write> proximities: array<collision_Proximity>;

/// Writes a row for each face, the anchor's first, and switches the rest off.
@compute @workgroup_size(WIDTH)
fn assemble(@builtin(global_invocation_id) id: vec3u) {
    let problem = problem_of(id);
    if is_past_count(problem) {
        return;
    }
    let pair = load_pair(problem);
    for (var row = 0u; row < qp_INEQUALITIES; row++) {
        let is_other = row >= pair.anchor.faces;
        var normal = vec3f();
        var offset = 0.0;
        var bound = qp_INFINITE;
        if pair.usable && row < pair.anchor.faces + pair.other.faces {
            var plane: vec4f;
            if is_other {
                plane = face(pair.other, row - pair.anchor.faces);
            } else {
                plane = face(pair.anchor, row);
            }
            normal = select(plane.xyz, pair.turn * plane.xyz, is_other);
            offset = plane.w / pair.anchor.radius;
            bound = select(0.0, dot(normal, pair.shift), is_other);
        }
        set_problems_vector(qp_G(problem, row, 0), normal);
        #if scaling
        problems[qp_G(problem, row, 3)] = -offset;
        problems[qp_h(problem, row)] = bound;
        #else
        set_problems_vector(qp_G(problem, row, 3), select(vec3f(), normal, is_other));
        problems[qp_h(problem, row)] = bound + offset;
        #endif
    }
    #if scaling
    problems[qp_q(problem, 3)] = f32(pair.usable);
    #endif
}

@compute @workgroup_size(WIDTH)
fn finish(@builtin(global_invocation_id) id: vec3u) {
    let problem = problem_of(id);
    if is_past_count(problem) {
        return;
    }
    let pair = load_pair(problem);
    var status = u32(solutions[qp_status(problem)]);
    proximities[problem] = collision_Proximity();
    if !pair.usable {
        status = collision_INVALID_INPUT;
    } else if !has_point(status) {
        // Two solids always have an answer, so a certificate that they have none is rounding.
        status = collision_NUMERICAL_ERROR;
    } else {
        let touch = find_touch(pair, problem);
        if status == collision_SOLVED && !confirms(pair, touch) {
            status = collision_INACCURATE;
        }
        let anchor = u32(pair.swapped);
        let to_world = pair.axes * pair.anchor.radius;
        proximities[problem].points[anchor] = pair.position + (pair.anchor_arm + to_world * touch.own);
        proximities[problem].points[1 - anchor] = pair.position + (pair.anchor_arm + to_world * touch.other);
        proximities[problem].overlap = u32(touch.overlap);
        proximities[problem].separation = touch.separation * unit(pair);
        proximities[problem].relaxed_separation = touch.separation * unit(pair);
        set_gradients(pair, problem, touch.force, touch.torque);
    }
    proximities[problem].status = status;
    proximities[problem].gradient_status = status;
}

#if smoothed
/// Writes the gradient of the relaxed separation with respect to x.
@compute @workgroup_size(WIDTH)
fn seed(@builtin(global_invocation_id) id: vec3u) {
    let problem = problem_of(id);
    if is_past_count(problem) {
        return;
    }
    #if scaling
    cotangents[qp_cotangent_x(problem, 0, 3)] = 1;
    #else
    let d = relaxed_vector(qp_relaxed_x(problem, 3));
    set_cotangents_vector(qp_cotangent_x(problem, 0, 3), direction(d, DIRECTIONLESS));
    #endif
}

/// Whether a smoothed gradient is of a size that the geometry allows. It goes by the exact answer alone,
/// since the relaxed point may have diverged with the gradient.
fn is_plausible(pair: Pair, problem: u32, force: vec3f, torque: vec3f) -> bool {
    // How fast the separation changes with a shift, and how far the other polytope is scaled.
    #if scaling
    let slope = max(length(proximities[problem].gradients[0].position) * pair.anchor.radius, 1);
    let scale = max(proximities[problem].separation, 1);
    #else
    let slope = 1.0;
    let scale = 1.0;
    #endif
    let lever = scale * pair.other.radius / pair.anchor.radius;
    // The solver gives zeros for a gradient that overflowed.
    return any(force != vec3f()) && within(force, RUNAWAY * slope) && within(torque, RUNAWAY * slope * lever);
}

/// Replaces the normal and the gradients by those of the relaxed problem.
@compute @workgroup_size(WIDTH)
fn smoothen(@builtin(global_invocation_id) id: vec3u) {
    let problem = problem_of(id);
    if is_past_count(problem) {
        return;
    }
    let pair = load_pair(problem);
    if !pair.usable || solutions[qp_status(problem)] != qp_SOLVED {
        return;
    }
    var point = relaxed_vector(qp_relaxed_x(problem, 0));
    var grad_point = gradients_vector(qp_gradient_q(problem, 0, 0));
    #if scaling
    let separation = max(relaxed[qp_relaxed_x(problem, 3)], 0);
    #else
    let d = relaxed_vector(qp_relaxed_x(problem, 3));
    let separation = length(d);
    point += d;
    grad_point += gradients_vector(qp_gradient_q(problem, 0, 3));
    #endif
    // The chain rule through the other's rows, with grad_G = z grad_q' - grad_h x'.
    let force = along_other_normals_gradients(pair, qp_gradient_h(problem, 0, 0));
    let push = along_other_normals_relaxed(pair, qp_relaxed_z(problem, 0));
    let status = max(relaxed[qp_relaxed_status(problem)], gradients[qp_gradient_status(problem, 0)]);
    proximities[problem].gradient_status = max(u32(status), proximities[problem].status);
    let torque = cross(point - pair.shift, force) + cross(push, grad_point);
    if status == qp_SOLVED || is_plausible(pair, problem, force, torque) {
        set_gradients(pair, problem, force, torque);
        proximities[problem].relaxed_separation = separation * unit(pair);
    }
}
#endif
