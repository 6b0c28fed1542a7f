// One body before and after the contact step, and the way back through each. src/simulation/motion.rs does the same.

alias Body = simulation_RigidBody;
alias Gradient = simulation_RigidGradient;

const DT = simulation_DT;
const GRAVITY = vec3f(GRAVITY_X, GRAVITY_Y, GRAVITY_Z);

/// A free body's spin over one step, along its own axes.
struct Tumble {
    before: vec3f,
    mean: vec3f,
    after: vec3f,
    /// Takes the angular momentum to `mean`, from the right.
    inverse: mat3x3f,
}

fn tumble(moments: vec3f, before: vec3f) -> Tumble {
    // The moments are taken as shares of the largest, lest their determinant underflow.
    let largest = max(moments.x, max(moments.y, moments.z));
    let shares = moments / largest;
    let half = shares * before * (0.5 * DT);
    let x = vec3f(shares.x, -half.z, half.y);
    let y = vec3f(half.z, shares.y, -half.x);
    let z = vec3f(-half.y, half.x, shares.z);
    let inverse = mat3x3f(cross(y, z), cross(z, x), cross(x, y)) * (1 / (dot(x, cross(y, z)) * largest));
    let mean = (moments * before) * inverse;
    return Tumble(before, mean, 2 * mean - before, inverse);
}

/// Whether the values that the contact step does not check can be used.
fn is_usable(body: Body) -> bool {
    let q = body.rotation;
    let is_turned = within(q.xyz, LONGEST_ROTATION) && within(q.www, LONGEST_ROTATION) && dot(q, q) >= SHORTEST_ROTATION * SHORTEST_ROTATION;
    let is_moved = within(body.position, LARGEST) && within(body.velocity.linear, LARGEST) && within(body.velocity.angular, LARGEST);
    return body.shape < SHAPES && is_turned && is_moved && within(vec3f(body.friction), ROUGHEST) && body.friction >= 0;
}

/// The body as the contact step takes it. One that cannot be used is put out of range.
fn for_contact(body: Body, moves: bool) -> contact_Body {
    var found = contact_Body();
    found.position = select(vec3f(INFINITE), body.position, is_usable(body));
    found.velocity = contact_Spatial(body.velocity.linear, body.velocity.angular);
    // Arithmetic need not pass a NaN on, so a body that has one is left with no mass, which contact refuses.
    let bounded = within(body.velocity.angular, LARGEST) && within(body.moments, INFINITE)
        && within(vec3f(body.mass), LARGEST) && within(body.force.linear, INFINITE);
    if moves && bounded && all(body.moments > vec3f()) {
        let axes = axes_of(body.rotation);
        found.mass = body.mass;
        found.inertia = mat3x3f(axes[0] * body.moments.x, axes[1] * body.moments.y, axes[2] * body.moments.z) * transpose(axes);
        found.velocity.angular = axes * tumble(body.moments, body.velocity.angular * axes).after;
        found.force = contact_Spatial(body.force.linear + GRAVITY * body.mass, body.force.angular);
    }
    return found;
}

/// Adds what goes back through `for_contact` to `gradient`, and sets its velocity.
fn pull_back_contact(body: Body, moves: bool, given: contact_BodyGradient, gradient: Gradient) -> Gradient {
    var found = gradient;
    found.position += given.position;
    found.velocity = simulation_Spatial(given.velocity.linear, given.velocity.angular);
    if !moves {
        return found;
    }
    let axes = axes_of(body.rotation);
    let spin = tumble(body.moments, body.velocity.angular * axes);
    let grad_after = given.velocity.angular * axes;
    let adjoint = spin.inverse * (2 * grad_after);
    let grad_momentum = adjoint + cross(spin.mean, adjoint) * (0.5 * DT);
    let grad_before = body.moments * grad_momentum - grad_after;
    let own = transpose(axes) * given.inertia * axes;
    let unequal = body.moments.yzx - body.moments.zxy;
    let turning = cross(spin.after, grad_after) - cross(spin.before, grad_before);

    found.velocity.angular = axes * grad_before;
    found.rotation += axes * (turning + 2 * unequal * vec3f(own[1].z, own[2].x, own[0].y));
    found.moments += vec3f(own[0].x, own[1].y, own[2].z) + grad_momentum * spin.before - adjoint * spin.mean;
    found.mass += given.mass + dot(GRAVITY, given.force.linear);
    found.force.linear += given.force.linear;
    found.force.angular += given.force.angular;
    return found;
}

/// The rotation `q` after turning for so long, in Cayley's form and unnormalised.
fn turned(q: vec4f, spin: vec3f, time: f32) -> vec4f {
    return product(vec4f(spin * (0.5 * time), 1), q);
}

fn product(a: vec4f, b: vec4f) -> vec4f {
    return vec4f(a.w * b.xyz + b.w * a.xyz + cross(a.xyz, b.xyz), a.w * b.w - dot(a.xyz, b.xyz));
}

/// The body, once it has moved for a step at its new velocity.
fn advanced(body: Body, velocity: contact_Spatial) -> Body {
    var found = body;
    found.velocity = simulation_Spatial(velocity.linear, velocity.angular);
    found.position += velocity.linear * DT;
    found.rotation = normalize(turned(body.rotation, velocity.angular, DT));
    return found;
}

/// From the body's origin to that of one of its parts, once it has kept its velocity for so long.
fn arm_after(body: Body, part: simulation_Part, time: f32) -> vec3f {
    return axes_of(turned(body.rotation, body.velocity.angular, time)) * part.pose.position;
}

/// That part's pose.
fn part_after(body: Body, part: simulation_Part, time: f32) -> collision_Pose {
    let position = body.position + body.velocity.linear * time + arm_after(body, part, time);
    return collision_Pose(position, part.pose.shape, product(turned(normalize(body.rotation), body.velocity.angular, time), part.pose.rotation));
}

/// The gradient for the velocity that a body advances at, with this `spin` and for so long.
fn pull_back_advance(gradient: Gradient, spin: vec3f, time: f32) -> contact_Spatial {
    let half = spin * (0.5 * time);
    let through_turn = (gradient.rotation - cross(half, gradient.rotation)) / (1 + dot(half, half));
    return contact_Spatial(gradient.velocity.linear + gradient.position * time, gradient.velocity.angular + through_turn * time);
}

/// The gradient for the rotation before it advances.
fn pull_back_turn(after: vec3f, spin: vec3f, time: f32) -> vec3f {
    return after * axes_of(vec4f(spin * (0.5 * time), 1));
}
