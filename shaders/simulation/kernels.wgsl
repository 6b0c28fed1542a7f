// A simulation's own stages. src/simulation/stages.rs says what they do, and puts them in order round those of collision
// and contact. Each has an invocation for a world, a body or a slot.

#include "simulation/declarations.wgsl"
#include "stages.wgsl"
#include "rotation.wgsl"

const BODIES = simulation_BODIES;
const MOVING = {{ moving }}u;
const SHAPES = {{ shapes }}u;
const PAIRS = {{ pairs }}u;
const CONTACTS = {{ contacts }}u;
const PLACES = {{ places }}u;

#include "simulation/motion.wgsl"
#include "simulation/broad.wgsl"
#include "simulation/pair.wgsl"

fn is_valid(world: u32) -> bool {
    return !is_past_count(world) && world_outcomes[world].status != simulation_INVALID_INPUT;
}

@compute @workgroup_size(WIDTH)
fn bound(@builtin(global_invocation_id) id: vec3u) {
    let at = problem_of(id);
    if is_past_count(at / BODIES) {
        return;
    }
    let body = rigid_bodies[at];
    bodies[at] = for_contact(body, at % BODIES < MOVING);
    travels[at] = simulation_Travel(-1, 0, 0, 0);
    if is_usable(body) {
        travels[at] = travel_of(body, at % BODIES < MOVING);
    }
}

@compute @workgroup_size(WIDTH)
fn find_pairs(@builtin(global_invocation_id) id: vec3u) {
    let world = problem_of(id);
    if !is_past_count(world) {
        pass_speeds_on(world * BODIES);
        review_slots(world);
        let dropped = add_pairs(world);
        world_outcomes[world] = simulation_Outcome(simulation_UNSOLVED, 0, max(dropped, u32(has_broken_down())), 0);
    }
}

/// The poses of a slot's parts after so long. An empty one's name no shape.
fn poses_after(at: u32, time: f32) -> array<collision_Pose, 2> {
    var both = array(collision_Pose(vec3f(), 0xffffffff, vec4f()), collision_Pose(vec3f(), 0xffffffff, vec4f()));
    if slots[at].is_on == 1 {
        #for side in range(2)
        both[{{ side }}] = part_after(rigid_bodies[at / PAIRS * BODIES + slots[at].bodies[{{ side }}]], parts[slots[at].parts[{{ side }}]], time);
        #endfor
    }
    return both;
}

fn write_poses(at: u32, time: f32) {
    let both = poses_after(at, time);
    slots[at].time = time * f32(slots[at].is_on);
    poses[2 * at] = both[0];
    poses[2 * at + 1] = both[1];
}

@compute @workgroup_size(WIDTH)
fn aim(@builtin(global_invocation_id) id: vec3u) {
    let at = problem_of(id);
    if !is_past_count(at / PAIRS) {
        write_poses(at, 0);
        paths[at] = collision_Path(poses_after(at, DT), 1);
    }
}

@compute @workgroup_size(WIDTH)
fn place(@builtin(global_invocation_id) id: vec3u) {
    let at = problem_of(id);
    if !is_past_count(at / PAIRS) {
        write_poses(at, paths[at].time * DT);
    }
}

@compute @workgroup_size(WIDTH)
fn join(@builtin(global_invocation_id) id: vec3u) {
    let world = problem_of(id);
    if !is_past_count(world) {
        world_outcomes[world].dropped_contacts = write_contacts(world);
    }
}

fn count_in(world: u32, status: u32) {
    let outcome = &world_outcomes[world];
    let is_invalid = (*outcome).status == simulation_INVALID_INPUT || status == simulation_INVALID_INPUT;
    (*outcome).status = select(max((*outcome).status, status), simulation_INVALID_INPUT, is_invalid);
    (*outcome).unsolved += u32(status != simulation_SOLVED);
}

#for name, answers in [["judge", "manifolds"], ["judge_gradients", "pair_gradients"]]
@compute @workgroup_size(WIDTH)
fn {{ name }}(@builtin(global_invocation_id) id: vec3u) {
    let world = problem_of(id);
    if is_past_count(world) {
        return;
    }
    let is_short = (world_outcomes[world].dropped_pairs | world_outcomes[world].dropped_contacts) > 0;
    world_outcomes[world].status = select(simulation_SOLVED, simulation_INACCURATE, is_short);
    let step = outcomes[world];
    count_in(world, select(step.gradient_status, step.status, step.gradient_status == simulation_UNSOLVED));
    for (var at = world * PAIRS; at < (world + 1) * PAIRS; at++) {
        if slots[at].is_on == 1 {
            count_in(world, {{ answers }}[at].status);
        }
    }
}

#endfor
@compute @workgroup_size(WIDTH)
fn advance(@builtin(global_invocation_id) id: vec3u) {
    let at = problem_of(id);
    if is_valid(at / BODIES) {
        rigid_bodies[at] = advanced(rigid_bodies[at], velocities[at]);
    }
}

@compute @workgroup_size(WIDTH)
fn seed(@builtin(global_invocation_id) id: vec3u) {
    let at = problem_of(id);
    if !is_past_count(at / BODIES) {
        velocity_cotangents[at] = pull_back_advance(rigid_gradients[at], velocities[at].angular, DT);
    }
}

@compute @workgroup_size(WIDTH)
fn seed_pairs(@builtin(global_invocation_id) id: vec3u) {
    let at = problem_of(id);
    if !is_past_count(at / PAIRS) {
        manifold_cotangents[at] = cotangent_of(load_pair(at));
    }
}

@compute @workgroup_size(WIDTH)
fn pull_back(@builtin(global_invocation_id) id: vec3u) {
    let at = problem_of(id);
    if is_valid(at / BODIES) {
        var gradient = rigid_gradients[at];
        gradient.rotation = pull_back_turn(gradient.rotation, velocities[at].angular, DT);
        rigid_gradients[at] = pull_back_contact(rigid_bodies[at], at % BODIES < MOVING, body_gradients[at], gradient);
    }
}

@compute @workgroup_size(WIDTH)
fn pull_back_pairs(@builtin(global_invocation_id) id: vec3u) {
    let world = problem_of(id);
    if !is_valid(world) {
        return;
    }
    pull_back_give(world);
    for (var at = world * PAIRS; at < (world + 1) * PAIRS; at++) {
        for (var side = 0u; side < 2 * slots[at].is_on; side++) {
            pull_back_side(load_pair(at), side);
        }
    }
}
