// The entry points. src/collision/gpu/stages.rs puts them in order round the solver's kernels.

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

@group(0) @binding({{ slots.proximities }}) var<storage, read_write> proximities: array<collision_Proximity>;
@group(0) @binding({{ slots.manifolds }}) var<storage, read_write> manifolds: array<collision_Manifold>;

#if signed
#include "collision/search.wgsl"

/// It sets in gradually, over the length that is smoothed, so that gradients have no jump there.
fn find_parting(pair: Pair) -> Parting {
    let width = sqrt(settings.kappa);
    let estimate = search(pair, CLEARANCE + width);
    let lack = CLEARANCE - estimate.separation;
    let slope = saturate(0.5 + 0.5 * lack / max(width, 1e-18));
    return Parting(estimate, max(lack, slope * slope * width), slope);
}
#endif

@compute @workgroup_size(WIDTH)
fn assemble(@builtin(global_invocation_id) id: vec3u) {
    let problem = problem_of(id);
    if is_past_count(problem) {
        return;
    }
    place_poses(problem);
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

@compute @workgroup_size(WIDTH)
fn meet_exact(@builtin(global_invocation_id) id: vec3u) {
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
        found = manifold_at(pair, solution_of(pair, problem), found);
    }
    manifolds[problem] = found;
}

/// Replaces a solved manifold by that of the relaxed point.
@compute @workgroup_size(WIDTH)
fn meet_relaxed(@builtin(global_invocation_id) id: vec3u) {
    let problem = problem_of(id);
    if is_past_count(problem) || manifolds[problem].status != collision_SOLVED {
        return;
    }
    if relaxed[qp_relaxed_status(problem)] != qp_SOLVED {
        manifolds[problem].status = collision_INACCURATE;
        return;
    }
    let pair = load_pair(problem);
    let point = relaxed_of(pair, problem);
    manifolds[problem].separation = separation_at(pair, point) * unit(pair);
    manifolds[problem] = manifold_at(pair, point, manifolds[problem]);
}

#if derivatives
#include "collision/parting.wgsl"
#include "collision/smooth.wgsl"
#include "collision/backward.wgsl"

@group(0) @binding({{ slots.manifold_cotangents }})
var<storage, read_write> manifold_cotangents: array<collision_Manifold>;
@group(0) @binding({{ slots.pair_gradients }})
var<storage, read_write> pair_gradients: array<collision_PairGradient>;

/// Writes the gradient of the relaxed separation with respect to x.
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

#for name, point_of in [("exact", "solution_of"), ("relaxed", "relaxed_of")]
/// Goes back from the {{ name }} manifold to x and z, and writes the gradients that do not go through them.
@compute @workgroup_size(WIDTH)
fn seed_{{ name }}(@builtin(global_invocation_id) id: vec3u) {
    let problem = problem_of(id);
    if is_past_count(problem) {
        return;
    }
    clear_seeds(problem);
    fail(problem, select(collision_INVALID_INPUT, manifolds[problem].status, is_bounded_cotangent(manifold_cotangents[problem])));
    if pair_gradients[problem].status == collision_SOLVED {
        let pair = load_pair(problem);
        add_pulls(pair, problem, seed_pair(pair, problem, {{ point_of }}(pair, problem)));
    }
}

#endfor
/// Adds the gradients that go through the rows.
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
