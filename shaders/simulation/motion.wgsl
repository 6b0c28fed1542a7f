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

/// The body as the contact step takes it.
fn for_contact(body: Body, moves: bool) -> contact_Body {
    var found = contact_Body();
    found.position = body.position;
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
fn pull_back_contact(body: Body, moves: bool, motion: contact_BodyGradient, mass: contact_MassGradient, gradient: Gradient) -> Gradient {
    var found = gradient;
    found.position += mass.position;
    found.velocity = simulation_Spatial(motion.velocity.linear, motion.velocity.angular);
    if !moves {
        return found;
    }
    let axes = axes_of(body.rotation);
    let spin = tumble(body.moments, body.velocity.angular * axes);
    let grad_after = motion.velocity.angular * axes;
    let adjoint = spin.inverse * (2 * grad_after);
    let grad_momentum = adjoint + cross(spin.mean, adjoint) * (0.5 * DT);
    let grad_before = body.moments * grad_momentum - grad_after;
    let own = transpose(axes) * mass.inertia * axes;
    let unequal = body.moments.yzx - body.moments.zxy;
    let turning = cross(spin.after, grad_after) - cross(spin.before, grad_before);

    found.velocity.angular = axes * grad_before;
    found.rotation += axes * (turning + 2 * unequal * vec3f(own[1].z, own[2].x, own[0].y));
    found.moments += vec3f(own[0].x, own[1].y, own[2].z) + grad_momentum * spin.before - adjoint * spin.mean;
    found.mass += mass.mass + dot(GRAVITY, motion.force.linear);
    found.force.linear += motion.force.linear;
    found.force.angular += motion.force.angular;
    return found;
}

/// The body, once it has moved for a step at its new velocity. The turn is in Cayley's form.
fn advanced(body: Body, velocity: contact_Spatial) -> Body {
    let half = velocity.angular * (0.5 * DT);
    let q = body.rotation;
    var found = body;
    found.velocity = simulation_Spatial(velocity.linear, velocity.angular);
    found.position += velocity.linear * DT;
    found.rotation = normalize(q + vec4f(q.w * half + cross(half, q.xyz), -dot(half, q.xyz)));
    return found;
}

/// The gradient for the velocity that a body advances at.
fn pull_back_advance(gradient: Gradient, velocity: contact_Spatial) -> contact_Spatial {
    let half = velocity.angular * (0.5 * DT);
    let through_turn = (gradient.rotation - cross(half, gradient.rotation)) / (1 + dot(half, half));
    return contact_Spatial(gradient.velocity.linear + gradient.position * DT, gradient.velocity.angular + through_turn * DT);
}

/// The gradient for the rotation before it advances.
fn pull_back_turn(after: vec3f, velocity: contact_Spatial) -> vec3f {
    return after * axes_of(vec4f(velocity.angular * (0.5 * DT), 1));
}
