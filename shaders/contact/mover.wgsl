// How a body answers an impulse.

alias Spatial = contact_Spatial;

/// The bodies that have variables.
const MOVING = contact_BODIES - contact_KINEMATIC_BODIES;

fn plus(a: Spatial, b: Spatial) -> Spatial {
    return Spatial(a.linear + b.linear, a.angular + b.angular);
}

fn times(a: Spatial, factor: f32) -> Spatial {
    return Spatial(a.linear * factor, a.angular * factor);
}

fn in_range(value: Spatial) -> bool {
    return within(value.linear, LARGEST) && within(value.angular, LARGEST);
}

struct Mover {
    /// Whether the rest means anything.
    usable: bool,
    /// Its place in its world, or `FIXED`.
    index: u32,
    /// The two blocks of W, which are zero for a body that is kinematic or fixed.
    linear: f32,
    angular: mat3x3f,
    /// The velocity at the start of the step, and what the force adds to it.
    velocity: Spatial,
    forced: Spatial,
}

/// The next velocity, if nothing touches it.
fn free(mover: Mover) -> Spatial {
    return plus(mover.velocity, mover.forced);
}

fn inverse_mass(mover: Mover) -> f32 {
    return mover.linear * mover.linear;
}

/// W impulse.
fn to_variables(mover: Mover, impulse: Spatial) -> Spatial {
    return Spatial(impulse.linear * mover.linear, mover.angular * impulse.angular);
}

/// W'x.
fn to_velocity(mover: Mover, x: Spatial) -> Spatial {
    return Spatial(x.linear * mover.linear, x.angular * mover.angular);
}

/// The inverse root of a Cholesky pivot, or zero if the pivot is too small.
fn per_root(pivot: f32, entry: f32) -> f32 {
    return select(0.0, 1 / sqrt(max(pivot, LEAST_PIVOT)), pivot > max(LEAST_PIVOT, PIVOT_SHARE * entry));
}

/// The inverse of the Cholesky factor of the symmetric part. If there is none, its diagonal has a zero.
fn inverse_root(inertia: mat3x3f) -> mat3x3f {
    let m = (inertia + transpose(inertia)) * 0.5;
    let a = per_root(m[0].x, m[0].x);
    let yx = m[0].y * a;
    let zx = m[0].z * a;
    let b = per_root(m[1].y - yx * yx, m[1].y);
    let zy = (m[1].z - zx * yx) * b;
    let c = per_root(m[2].z - zx * zx - zy * zy, m[2].z);
    let below = -yx * a * b;
    return mat3x3f(a, below, -(zx * a + zy * below) * c, 0, b, -zy * b * c, 0, 0, c);
}

fn load_mover(world: u32, index: u32) -> Mover {
    var mover = Mover();
    mover.index = index;
    if index == contact_FIXED {
        return mover;
    }
    let body = bodies[world * contact_BODIES + index];
    if !in_range(body.velocity) || !within(body.position, LARGEST) {
        return mover;
    }
    mover.velocity = body.velocity;
    mover.usable = index >= MOVING;
    let bounded = in_range(body.force) && in_range(Spatial(vec3f(body.mass), body.inertia[0]))
        && in_range(Spatial(body.inertia[1], body.inertia[2]));
    if index >= MOVING || !bounded || body.mass < LIGHTEST {
        return mover;
    }
    let root = inverse_root(body.inertia);
    mover.linear = 1 / sqrt(body.mass);
    mover.angular = root;
    mover.forced = to_velocity(mover, to_variables(mover, times(body.force, parameters.dt)));
    mover.usable = min(root[0].x, min(root[1].y, root[2].z)) > 0 && in_range(free(mover));
    return mover;
}
