// How a body answers an impulse. Nothing else knows what a body's variables are.

alias Spatial = contact_Spatial;

/// The bodies that have variables.
const MOVING = contact_BODIES - contact_KINEMATIC_BODIES;
/// The variables of each, and of them all.
const VARIABLES_EACH = {{ freedoms }}u;
const FREEDOMS = VARIABLES_EACH * MOVING;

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

#for name in ["problems", "cotangents"]
/// Writes W impulse into the body's part of a `row` of `{{ name }}` that has all the world's variables.
fn write_to_{{ name }}(mover: Mover, impulse: Spatial, row: u32) {
    if mover.index < MOVING {
        let entries = to_variables(mover, impulse);
        set_{{ name }}_vector(row + VARIABLES_EACH * mover.index, entries.linear);
        set_{{ name }}_vector(row + VARIABLES_EACH * mover.index + 3, entries.angular);
    }
}

#endfor
#for name, x in [["solutions", "qp_x(world, 0)"], ["relaxed", "qp_relaxed_x(world, 0)"], ["gradients", "qp_gradient_q(world, 0, 0)"]]
/// W'x for one body, with what stands for x in `{{ name }}`.
fn change_in_{{ name }}(world: u32, mover: Mover) -> Spatial {
    if mover.index >= MOVING {
        return Spatial();
    }
    let at = {{ x }} + VARIABLES_EACH * mover.index;
    return to_velocity(mover, Spatial({{ name }}_vector(at), {{ name }}_vector(at + 3)));
}

#endfor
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
    mover.forced = to_velocity(mover, to_variables(mover, times(body.force, dt())));
    mover.usable = min(root[0].x, min(root[1].y, root[2].z)) > 0 && in_range(free(mover));
    return mover;
}
