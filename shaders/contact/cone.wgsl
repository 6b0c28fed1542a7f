// A contact's friction cone, round or a pyramid, and the arms that join it to its bodies.

/// One side of a contact.
struct End {
    mover: Mover,
    /// From the centre of mass to the contact's point.
    arm: vec3f,
}

/// The velocities of a contact's two bodies.
struct Pair {
    body: Spatial,
    other: Spatial,
}

struct Cone {
    /// Whether it is switched on and has something to move. The rest is zero otherwise.
    on: bool,
    normal: vec3f,
    tangents: mat2x3f,
    /// The length of the normal as it was given.
    length: f32,
    /// How far the tangent leant along the normal as it was given, for each unit across.
    lean: f32,
    friction: f32,
    /// Whether the contact's own friction is past `STICKING`, so that a change in it does nothing.
    capped: bool,
    /// How fast the gap may close, and how much faster for each unit of impulse along the normal.
    approach: f32,
    softness: f32,
    body: End,
    other: End,
}

fn load_end(world: u32, index: u32, point: vec3f, offset: vec3f) -> End {
    var end = End(load_mover(world, index), vec3f());
    if index != contact_FIXED {
        end.arm = point - bodies[world * contact_BODIES + index].position + offset;
    }
    return end;
}

/// Off is from `OFF` up to and including +inf, by the bits.
fn is_off(world: u32, index: u32) -> bool {
    let bits = bitcast<u32>(contacts[world * contact_CONTACTS + index].gap);
    return bits >= bitcast<u32>(OFF) && bits <= 0x7f800000;
}

fn is_usable(contact: contact_Contact) -> bool {
    let bounded = in_range(Spatial(contact.point, contact.normal)) && in_range(Spatial(contact.tangent, contact.offset))
        && within(vec3f(contact.gap), LARGEST) && within(vec3f(contact.friction), ROUGHEST)
        && within(vec3f(contact.compliance), {{ "LARGEST" if compliant else "0" }});
    let named = contact.body < contact_BODIES && contact.other != contact.body
        && (contact.other < contact_BODIES || contact.other == contact_FIXED);
    return bounded && named && min(contact.friction, contact.compliance) >= 0 && dot(contact.normal, contact.normal) > NO_DIRECTION;
}

/// Only for a world that has passed its check.
fn load_cone(world: u32, index: u32) -> Cone {
    var cone = Cone();
    let contact = contacts[world * contact_CONTACTS + index];
    cone.on = !is_off(world, index) && min(contact.body, contact.other) < MOVING;
    if !cone.on {
        return cone;
    }
    let normal = normalize(contact.normal);
    var guide = contact.tangent;
    var rest = guide - normal * dot(guide, normal);
    if dot(rest, rest) <= ALONG_NORMAL * dot(guide, guide) + NO_DIRECTION {
        guide = select(vec3f(0, 1, 0), vec3f(1, 0, 0), abs(normal.x) < NEAR_X);
        rest = guide;
    }
    let second = normalize(cross(normal, rest));
    let first = cross(second, normal);
    cone.normal = normal;
    cone.tangents = mat2x3f(first, second);
    cone.length = length(contact.normal);
    #if not round
    cone.lean = dot(guide, normal) / dot(guide, first);
    #endif
    cone.friction = min(contact.friction, STICKING);
    cone.capped = contact.friction > STICKING;
    cone.approach = contact.gap / dt();
    cone.softness = contact.compliance / (dt() * dt());
    cone.body = load_end(world, contact.body, contact.point, vec3f());
    cone.other = load_end(world, contact.other, contact.point, contact.offset);
    return cone;
}

/// The vector with these parts along the tangents.
fn across(cone: Cone, parts: vec2f) -> vec3f {
    return cone.tangents * parts;
}

/// The direction of the row with this `axis`. It is linear, so a sum of axes gives the sum of directions.
fn direction(cone: Cone, axis: vec3f) -> vec3f {
    return cone.normal * axis.x + across(cone, axis.yz) * cone.friction;
}

/// J v: the velocity of `body` at the point, less that of `other`.
fn relative(cone: Cone, pair: Pair) -> vec3f {
    let turning = cross(pair.body.angular, cone.body.arm) - cross(pair.other.angular, cone.other.arm);
    return (pair.body.linear - pair.other.linear) + turning;
}

/// The velocities at the start of the step.
fn given(cone: Cone) -> Pair {
    return Pair(cone.body.mover.velocity, cone.other.mover.velocity);
}

/// What one end receives from an impulse at the point.
fn spread(end: End, impulse: vec3f) -> Spatial {
    return Spatial(impulse, cross(end.arm, impulse));
}

/// The gradient of the normal as it was given, from that of a small `turn` of the whole cone. Tilting the
/// normal also twists a pyramid whose tangent leans.
fn normal_gradient(cone: Cone, turn: vec3f) -> vec3f {
    return (cross(turn, cone.normal) - cone.tangents[1] * (dot(turn, cone.normal) * cone.lean)) / cone.length;
}
