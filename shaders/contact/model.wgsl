// Bodies and friction pyramids. src/contact/model.rs states the problem.

@group(0) @binding({{ slots.bodies }}) var<storage, read_write> bodies: array<contact_Body>;
@group(0) @binding({{ slots.contacts }}) var<storage, read_write> contacts: array<contact_Contact>;

alias Spatial = contact_Spatial;

const SIDES = {{ sides | length }}u;
/// A point of the unit circle for each edge of the pyramid.
var<private> sides = array<vec2f, SIDES>(
    #for x, y in sides
    vec2f({{ x }}, {{ y }}),
    #endfor
);

fn add(a: Spatial, b: Spatial) -> Spatial {
    return Spatial(a.linear + b.linear, a.angular + b.angular);
}

fn in_range(value: Spatial) -> bool {
    return within(value.linear, LARGEST) && within(value.angular, LARGEST);
}

/// How a body answers an impulse.
struct Mover {
    /// Whether the rest means anything.
    usable: bool,
    /// The two blocks of W.
    linear: f32,
    angular: mat3x3f,
    free: Spatial,
}

/// W impulse.
fn to_variables(mover: Mover, impulse: Spatial) -> Spatial {
    return Spatial(impulse.linear * mover.linear, mover.angular * impulse.angular);
}

/// W'x.
fn to_velocity(mover: Mover, x: Spatial) -> Spatial {
    return Spatial(x.linear * mover.linear, x.angular * mover.angular);
}

/// The change of velocity that `force` makes in the step.
fn respond(mover: Mover, force: Spatial) -> Spatial {
    let impulse = Spatial(force.linear * contact_DT, force.angular * contact_DT);
    return to_velocity(mover, to_variables(mover, impulse));
}

/// The inverse root of a Cholesky pivot, or zero if the pivot is too small.
fn per_root(pivot: f32, entry: f32) -> f32 {
    return select(0.0, 1 / sqrt(max(pivot, LEAST_PIVOT)), pivot > max(LEAST_PIVOT, PIVOT_SHARE * entry));
}

fn load_mover(world: u32, index: u32) -> Mover {
    let body = bodies[world * contact_BODIES + index];
    let bounded = in_range(body.velocity) && in_range(body.force)
        && in_range(Spatial(body.position, vec3f(body.mass)))
        && in_range(Spatial(body.inertia[0], body.inertia[1])) && within(body.inertia[2], LARGEST);
    if !bounded || body.mass < LIGHTEST {
        return Mover();
    }
    // The inverse of the Cholesky factor of the inertia's symmetric part.
    let m = (body.inertia + transpose(body.inertia)) * 0.5;
    let a = per_root(m[0].x, m[0].x);
    let yx = m[0].y * a;
    let zx = m[0].z * a;
    let b = per_root(m[1].y - yx * yx, m[1].y);
    let zy = (m[1].z - zx * yx) * b;
    let c = per_root(m[2].z - zx * zx - zy * zy, m[2].z);
    let below = -yx * a * b;
    let root = mat3x3f(a, below, -(zx * a + zy * below) * c, 0, b, -zy * b * c, 0, 0, c);

    var mover = Mover(false, 1 / sqrt(body.mass), root, body.velocity);
    mover.free = add(body.velocity, respond(mover, body.force));
    mover.usable = min(a, min(b, c)) > 0 && in_range(mover.free);
    return mover;
}

/// A contact, with its bodies. Where the other side is fixed, its mover is all zero.
struct Pyramid {
    /// Whether the contact is switched on, and whether its values can be used. The rest needs both.
    on: bool,
    usable: bool,
    normal: vec3f,
    tangents: mat2x3f,
    friction: f32,
    /// Whether the contact's own friction is past `STICKING`, so that a change in it does nothing.
    capped: bool,
    /// How fast the gap may close.
    approach: f32,
    body: End,
    other: End,
}

struct End {
    index: u32,
    mover: Mover,
    /// From the centre of mass to the contact's point.
    arm: vec3f,
}

fn load_end(world: u32, index: u32, point: vec3f) -> End {
    if index == contact_FIXED {
        return End(index, Mover(), vec3f());
    }
    return End(index, load_mover(world, index), point - bodies[world * contact_BODIES + index].position);
}

/// Only for a world whose bodies can all be used.
fn load_pyramid(world: u32, index: u32) -> Pyramid {
    let contact = contacts[world * contact_CONTACTS + index];
    var pyramid: Pyramid;
    // Off is from `OFF` up to and including +inf, by the bits.
    let gap_bits = bitcast<u32>(contact.gap);
    pyramid.on = gap_bits < bitcast<u32>(OFF) || gap_bits > 0x7f800000;
    let bounded = in_range(Spatial(contact.point, contact.normal))
        && in_range(Spatial(contact.tangent, vec3f(contact.gap))) && within(vec3f(contact.friction), ROUGHEST);
    let named = contact.body < contact_BODIES && contact.other != contact.body
        && (contact.other < contact_BODIES || contact.other == contact_FIXED);
    if !bounded || !named || contact.friction < 0 || dot(contact.normal, contact.normal) <= NO_DIRECTION {
        return pyramid;
    }
    let normal = normalize(contact.normal);
    var across = contact.tangent - normal * dot(contact.tangent, normal);
    if dot(across, across) <= ALONG_NORMAL * dot(contact.tangent, contact.tangent) + NO_DIRECTION {
        across = select(vec3f(0, 1, 0), vec3f(1, 0, 0), abs(normal.x) < NEAR_X);
    }
    let second = normalize(cross(normal, across));
    let body = load_end(world, contact.body, contact.point);
    let other = load_end(world, contact.other, contact.point);
    let tangents = mat2x3f(cross(second, normal), second);
    let friction = min(contact.friction, STICKING);
    let capped = contact.friction > STICKING;
    return Pyramid(true, true, normal, tangents, friction, capped, contact.gap / contact_DT, body, other);
}

fn tangent(pyramid: Pyramid, side: u32) -> vec3f {
    return pyramid.tangents * sides[side];
}

fn edge(pyramid: Pyramid, side: u32) -> vec3f {
    return pyramid.normal + tangent(pyramid, side) * pyramid.friction;
}

/// J v: the velocity of `body` at the point, less that of `other`.
fn relative(pyramid: Pyramid, body: Spatial, other: Spatial) -> vec3f {
    let turning = cross(body.angular, pyramid.body.arm) - cross(other.angular, pyramid.other.arm);
    return (body.linear - other.linear) + turning;
}

/// What one end receives from an impulse at the point.
fn spread(end: End, impulse: vec3f) -> Spatial {
    return Spatial(impulse, cross(end.arm, impulse));
}

#for name in ["solutions", "relaxed", "gradients"]
/// W'x for one body, where the world's x starts at `first` in `{{ name }}`.
fn change_in_{{ name }}(mover: Mover, body: u32, first: u32) -> Spatial {
    if body == contact_FIXED {
        return Spatial();
    }
    let at = first + 6 * body;
    return to_velocity(mover, Spatial({{ name }}_vector(at), {{ name }}_vector(at + 3)));
}

/// The sum of the edges, each times its row's weight in `{{ name }}`.
fn along_edges_{{ name }}(pyramid: Pyramid, first_row: u32) -> vec3f {
    var sum = vec3f();
    for (var side = 0u; side < SIDES; side++) {
        sum += edge(pyramid, side) * {{ name }}[first_row + side];
    }
    return sum;
}

#endfor
