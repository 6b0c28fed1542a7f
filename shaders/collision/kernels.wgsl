// The stages, each with an invocation for a pair. src/collision/stages.rs says what they do, and in what order.

#include "collision/declarations.wgsl"
#include "stages.wgsl"
#include "rotation.wgsl"
#include "collision/shape.wgsl"
#include "collision/pair.wgsl"
#include "collision/point.wgsl"
#include "collision/touch.wgsl"
#include "collision/simplex.wgsl"
#include "collision/polygon.wgsl"
#include "collision/region.wgsl"
#include "collision/clip.wgsl"
#include "collision/meeting.wgsl"

#if signed
#include "collision/search.wgsl"

/// It sets in gradually, over the length that is smoothed, so that gradients have no jump there.
fn find_parting(pair: Pair) -> Parting {
    let width = select(0.0, sqrt(settings.kappa), is_smoothed());
    let estimate = search(pair, CLEARANCE + width);
    let lack = CLEARANCE - estimate.separation;
    let slope = saturate(0.5 + 0.5 * lack / max(width, 1e-18));
    return Parting(estimate, max(lack, slope * slope * width), slope);
}

#include "collision/sweep.wgsl"

@compute @workgroup_size(WIDTH)
fn sweep(@builtin(global_invocation_id) id: vec3u) {
    let problem = problem_of(id);
    if !is_past_count(problem) {
        paths[problem].time = time_of(problem);
    }
}
#endif

@compute @workgroup_size(WIDTH)
fn assemble(@builtin(global_invocation_id) id: vec3u) {
    let problem = problem_of(id);
    if is_past_count(problem) {
        return;
    }
    placed[problem] = collision_Placed(poses_of(problem), Parting(), vec3f());
    var pair = load_pair(problem);
    #if signed
    if is_posed(pair) {
        pair.parting = find_parting(pair);
        placed[problem].parting = pair.parting;
    }
    #endif
    write_problem(problem, pair);
}

@compute @workgroup_size(WIDTH)
fn finish(@builtin(global_invocation_id) id: vec3u) {
    let problem = problem_of(id);
    if !is_past_count(problem) {
        proximities[problem] = exact_answer(load_pair(problem), problem);
    }
}

#for name in ["exact", "relaxed"]
@compute @workgroup_size(WIDTH)
fn meet_{{ name }}(@builtin(global_invocation_id) id: vec3u) {
    let problem = problem_of(id);
    if is_past_count(problem) {
        return;
    }
    let pair = load_pair(problem);
    let exact = exact_answer(pair, problem);
    var found: collision_Manifold;
    found.gaps = vec4f(collision_OFF);
    found.status = select(collision_INVALID_INPUT, exact.status, is_posed(pair));
    if has_point(found.status) {
        found.separation = exact.separation;
        found.points = exact.points;
        var point = solution_of(pair, problem);
        #if name == "relaxed"
        if found.status == collision_SOLVED && relaxed[qp_relaxed_status(problem)] == qp_SOLVED {
            point = relaxed_of(pair, problem);
            found.separation = separation_at(pair, point) * unit(pair);
        } else {
            found.status = max(found.status, collision_INACCURATE);
        }
        #endif
        found = manifold_at(pair, point, found);
    }
    manifolds[problem] = found;
}

#endfor
#if derivatives
#include "collision/parting.wgsl"
#include "collision/smooth.wgsl"
#include "collision/backward.wgsl"

@compute @workgroup_size(WIDTH)
fn seed(@builtin(global_invocation_id) id: vec3u) {
    let problem = problem_of(id);
    if !is_past_count(problem) {
        clear_seeds(problem);
        let pair = load_pair(problem);
        seed_separation(pair, problem, relaxed_of(pair, problem), 1);
    }
}

@compute @workgroup_size(WIDTH)
fn smoothen(@builtin(global_invocation_id) id: vec3u) {
    let problem = problem_of(id);
    if is_past_count(problem) {
        return;
    }
    let pair = load_pair(problem);
    if is_posed(pair) && solutions[qp_status(problem)] == qp_SOLVED {
        proximities[problem] = smoothened(pair, problem, proximities[problem]);
    }
}

@compute @workgroup_size(WIDTH)
fn seed_manifolds(@builtin(global_invocation_id) id: vec3u) {
    let problem = problem_of(id);
    if is_past_count(problem) {
        return;
    }
    clear_seeds(problem);
    fail(problem, select(collision_INVALID_INPUT, manifolds[problem].status, is_bounded_cotangent(manifold_cotangents[problem])));
    if pair_gradients[problem].status == collision_SOLVED {
        let pair = load_pair(problem);
        var point = solution_of(pair, problem);
        if is_smoothed() {
            point = relaxed_of(pair, problem);
        }
        add_pulls(pair, problem, seed_pair(pair, problem, point));
    }
}

@compute @workgroup_size(WIDTH)
fn pull_back(@builtin(global_invocation_id) id: vec3u) {
    let problem = problem_of(id);
    if is_past_count(problem) || pair_gradients[problem].status != collision_SOLVED {
        return;
    }
    if derivative_status(problem) > collision_INACCURATE {
        fail(problem, derivative_status(problem));
        return;
    }
    let pair = load_pair(problem);
    pair_gradients[problem].status = derivative_status(problem);
    add_pulls(pair, problem, through_rows(pair, problem));
}
#endif
