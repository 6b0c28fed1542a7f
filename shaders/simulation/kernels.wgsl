// The entry points, each with an invocation for a world. src/simulation/gpu/binding.rs puts them in order round
// collision and contact.

{{ borrowed }}
#include "simulation/declarations.wgsl"
#include "stages.wgsl"
#include "rotation.wgsl"
#include "simulation/motion.wgsl"

#set types = [
    ("bodies", "Body"), ("outcomes", "simulation_Outcome"), ("body_gradients", "Gradient"),
    ("poses", "collision_Pose"), ("pairs", "vec2u"), ("manifolds", "collision_Manifold"),
    ("manifold_cotangents", "collision_Manifold"), ("pair_gradients", "collision_PairGradient"),
    ("contact_bodies", "contact_Body"), ("contacts", "contact_Contact"), ("velocities", "contact_Spatial"),
    ("contact_outcomes", "contact_Outcome"), ("velocity_cotangents", "contact_Spatial"),
    ("motion_gradients", "contact_BodyGradient"), ("contact_gradients", "contact_ContactGradient"),
    ("mass_gradients", "contact_MassGradient"), ("surface_gradients", "contact_SurfaceGradient"),
]
#for name, type in types
@group(0) @binding({{ slots[name] }}) var<storage, read_write> {{ name }}: array<{{ type }}>;
#endfor

const BODIES = simulation_BODIES;
const MOVING = {{ moving }}u;
const PAIRS = {{ pairs | length }}u;
const PLACES = {{ places }}u;

/// Every two bodies of a world of which one moves. That one is second, so the normal points into it.
var<private> own_pairs = array<vec2u, PAIRS>({% for pair in pairs %}vec2u({{ pair }}), {% endfor %});

fn counted(outcome: simulation_Outcome, status: u32) -> simulation_Outcome {
    let invalid = outcome.status == simulation_INVALID_INPUT || status == simulation_INVALID_INPUT;
    let worst = select(max(outcome.status, status), simulation_INVALID_INPUT, invalid);
    return simulation_Outcome(worst, outcome.unsolved + u32(status != simulation_SOLVED));
}

/// The outcome of the contact step alone, or of its relaxation or its derivative if it has had one.
fn contact_outcome(world: u32) -> simulation_Outcome {
    let own = contact_outcomes[world];
    return counted(simulation_Outcome(), select(own.gradient_status, own.status, own.gradient_status == simulation_UNSOLVED));
}

/// Writes the inputs of collision, and the bodies of contact.
@compute @workgroup_size(WIDTH)
fn pose(@builtin(global_invocation_id) id: vec3u) {
    let world = problem_of(id);
    for (var i = 0u; i < BODIES && !is_past_count(world); i++) {
        let body = bodies[world * BODIES + i];
        poses[world * BODIES + i] = collision_Pose(body.position, body.shape, body.rotation);
        contact_bodies[world * BODIES + i] = for_contact(body, i < MOVING);
    }
    for (var i = 0u; i < PAIRS && !is_past_count(world); i++) {
        pairs[world * PAIRS + i] = own_pairs[i] + world * BODIES;
    }
}

/// Turns the manifolds into contacts.
@compute @workgroup_size(WIDTH)
fn join(@builtin(global_invocation_id) id: vec3u) {
    let world = problem_of(id);
    for (var i = 0u; i < PAIRS && !is_past_count(world); i++) {
        let pair = own_pairs[i];
        let at = world * PAIRS + i;
        // Contact refuses a negative friction, which must not be lost in the mean. Nor must a NaN.
        let own = vec3f(bodies[world * BODIES + pair.x].friction, bodies[world * BODIES + pair.y].friction, 0);
        let friction = select(-1.0, 0.5 * (own.x + own.y), within(own, INFINITE) && all(own >= vec3f()));
        for (var slot = 0u; slot < PLACES; slot++) {
            let gap = select(contact_OFF, manifolds[at].gaps[slot], manifolds[at].gaps[slot] <= REACH);
            contacts[at * PLACES + slot] =
                contact_Contact(manifolds[at].contacts[slot], gap, manifolds[at].normal, friction, vec3f(), pair.y, pair.x);
        }
    }
}

@compute @workgroup_size(WIDTH)
fn advance(@builtin(global_invocation_id) id: vec3u) {
    let world = problem_of(id);
    if is_past_count(world) {
        return;
    }
    var outcome = contact_outcome(world);
    for (var at = world * PAIRS; at < (world + 1) * PAIRS; at++) {
        outcome = counted(outcome, manifolds[at].status);
    }
    outcomes[world] = outcome;
    for (var at = world * BODIES; at < (world + 1) * BODIES && outcome.status != simulation_INVALID_INPUT; at++) {
        bodies[at] = advanced(bodies[at], velocities[at]);
    }
}

/// Writes the cotangents of contact.
@compute @workgroup_size(WIDTH)
fn seed(@builtin(global_invocation_id) id: vec3u) {
    let world = problem_of(id);
    for (var at = world * BODIES; at < (world + 1) * BODIES && !is_past_count(world); at++) {
        velocity_cotangents[at] = pull_back_advance(body_gradients[at], velocities[at]);
    }
}

/// Writes the cotangents of collision.
@compute @workgroup_size(WIDTH)
fn seed_pairs(@builtin(global_invocation_id) id: vec3u) {
    let world = problem_of(id);
    for (var at = world * PAIRS; at < (world + 1) * PAIRS && !is_past_count(world); at++) {
        var normal = vec3f();
        for (var slot = 0u; slot < PLACES; slot++) {
            manifold_cotangents[at].contacts[slot] = surface_gradients[at * PLACES + slot].point;
            manifold_cotangents[at].gaps[slot] = contact_gradients[at * PLACES + slot].gap;
            normal += surface_gradients[at * PLACES + slot].normal;
        }
        manifold_cotangents[at].normal = normal;
    }
}

/// Writes the outcome of the derivatives.
@compute @workgroup_size(WIDTH)
fn judge(@builtin(global_invocation_id) id: vec3u) {
    let world = problem_of(id);
    if is_past_count(world) {
        return;
    }
    var outcome = contact_outcome(world);
    for (var at = world * PAIRS; at < (world + 1) * PAIRS; at++) {
        outcome = counted(outcome, pair_gradients[at].status);
    }
    outcomes[world] = outcome;
}

@compute @workgroup_size(WIDTH)
fn pull_back(@builtin(global_invocation_id) id: vec3u) {
    let world = problem_of(id);
    if is_past_count(world) || outcomes[world].status == simulation_INVALID_INPUT {
        return;
    }
    for (var i = 0u; i < BODIES; i++) {
        let at = world * BODIES + i;
        var gradient = body_gradients[at];
        gradient.rotation = pull_back_turn(gradient.rotation, velocities[at]);
        body_gradients[at] = pull_back_contact(bodies[at], i < MOVING, motion_gradients[at], mass_gradients[at], gradient);
    }
    for (var i = 0u; i < 2 * PAIRS; i++) {
        let at = world * PAIRS + i / 2;
        let side = i % 2;
        let body = world * BODIES + own_pairs[i / 2][side];
        body_gradients[body].position += pair_gradients[at].poses[side].position;
        body_gradients[body].rotation += pair_gradients[at].poses[side].rotation;
        body_gradients[body].half_extents += pair_gradients[at].sizes[side].half_extents;
        body_gradients[body].radius += pair_gradients[at].sizes[side].radius;
        for (var slot = 0u; slot < PLACES; slot++) {
            body_gradients[body].friction += 0.5 * contact_gradients[at * PLACES + slot].friction;
        }
    }
}
