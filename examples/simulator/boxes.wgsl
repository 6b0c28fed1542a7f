// A box over a floor at z = 0, one world an invocation. wgqp's declarations go in front.

const HALF = vec3f(0.25, 0.2, 0.15);
const MASS = 1.0;
const GRAVITY = vec3f(0, 0, -9.81);
/// No corner comes down this far in one step.
const OUT_OF_REACH = 0.2;

/// `State` in simulation.rs.
struct State {
    position: vec3f,
    friction: f32,
    rotation: vec4f,
    velocity: vec3f,
    solved: u32,
    spin: vec3f,
    iterations: u32,
    /// The height of the lowest corner, now and at its lowest, and a bound on any corner's speed,
    /// all over the box's shortest side.
    height: f32,
    lowest: f32,
    speed: f32,
}

@group(0) @binding(0) var<storage, read_write> states: array<State>;
@group(0) @binding(1) var<storage, read_write> bodies: array<contact_Body>;
@group(0) @binding(2) var<storage, read_write> contacts: array<contact_Contact>;
@group(0) @binding(3) var<storage, read_write> velocities: array<contact_Spatial>;
@group(0) @binding(4) var<storage, read_write> outcomes: array<contact_Outcome>;

fn rotate(q: vec4f, v: vec3f) -> vec3f {
    return v + 2 * cross(q.xyz, cross(q.xyz, v) + q.w * v);
}

fn axes_of(q: vec4f) -> mat3x3f {
    return mat3x3f(rotate(q, vec3f(1, 0, 0)), rotate(q, vec3f(0, 1, 0)), rotate(q, vec3f(0, 0, 1)));
}

/// Writes the body, and a contact for each corner of its lowest face that is near the floor.
@compute @workgroup_size(64)
fn find_contacts(@builtin(global_invocation_id) id: vec3u) {
    let world = id.x;
    if world >= arrayLength(&states) {
        return;
    }
    let state = states[world];
    let axes = axes_of(state.rotation);
    let moments = MASS / 3 * (HALF.yzx * HALF.yzx + HALF.zxy * HALF.zxy);
    let inertia = mat3x3f(axes[0] * moments.x, axes[1] * moments.y, axes[2] * moments.z) * transpose(axes);
    let force = contact_Spatial(MASS * GRAVITY, -cross(state.spin, inertia * state.spin));
    let velocity = contact_Spatial(state.velocity, state.spin);
    bodies[world] = contact_Body(state.position, MASS, inertia, velocity, force);

    let rise = transpose(axes)[2] * HALF;
    let steep = abs(rise);
    let down = select(select(2u, 1u, steep.y > steep.z), 0u, steep.x > max(steep.y, steep.z));
    for (var corner = 0u; corner < contact_CONTACTS; corner++) {
        var signs = vec3f();
        signs[down] = -sign(rise[down]);
        signs[(down + 1) % 3] = select(1.0, -1.0, (corner & 1) != 0);
        signs[(down + 2) % 3] = select(1.0, -1.0, (corner & 2) != 0);
        let point = state.position + axes * (signs * HALF);
        let gap = select(point.z, contact_OFF, point.z > OUT_OF_REACH);
        contacts[world * contact_CONTACTS + corner] =
            contact_Contact(point, gap, vec3f(0, 0, 1), state.friction, vec3f(), 0, vec3f(), contact_FIXED, 0);
    }
}

/// Moves the box at its new velocity, and keeps the figures.
@compute @workgroup_size(64)
fn advance(@builtin(global_invocation_id) id: vec3u) {
    let world = id.x;
    if world >= arrayLength(&states) {
        return;
    }
    var state = states[world];
    state.velocity = velocities[world].linear;
    state.spin = velocities[world].angular;
    state.position += state.velocity * contact_DT;
    let q = state.rotation;
    let turn = state.spin * (contact_DT / 2);
    state.rotation = normalize(q + vec4f(q.w * turn + cross(turn, q.xyz), -dot(turn, q.xyz)));

    let side = 2 * HALF.z;
    state.height = (state.position.z - dot(abs(transpose(axes_of(state.rotation))[2]), HALF)) / side;
    state.lowest = min(state.lowest, state.height);
    state.speed = (length(state.velocity) + length(state.spin) * length(HALF)) / side;
    state.solved += u32(outcomes[world].status == contact_SOLVED);
    state.iterations += outcomes[world].iterations;
    states[world] = state;
}
