// From a pair's manifold to its contacts, and the way back. src/simulation/pair.rs explains it.

/// A slot that is on, with its bodies.
struct Pair {
    /// Its place among all the worlds' slots, and its bodies' among all theirs.
    at: u32,
    named: vec2u,
    time: f32,
    normal: vec3f,
}

fn load_pair(at: u32) -> Pair {
    return Pair(at, at / PAIRS * BODIES + slots[at].bodies, slots[at].time, manifolds[at].normal);
}

fn arm_of(pair: Pair, side: u32, index: u32) -> vec3f {
    let body = &rigid_bodies[pair.named[side]];
    return manifolds[pair.at].contacts[index] - (*body).position - (*body).velocity.linear * pair.time;
}

/// The relative velocity at one of the manifold's contacts.
fn relative_at(pair: Pair, index: u32) -> vec3f {
    let other = rigid_bodies[pair.named.x].velocity;
    let body = rigid_bodies[pair.named.y].velocity;
    return (body.linear + cross(body.angular, arm_of(pair, 1, index))) - (other.linear + cross(other.angular, arm_of(pair, 0, index)));
}

fn gap_of(pair: Pair, index: u32) -> f32 {
    return manifolds[pair.at].gaps[index] - pair.time * dot(pair.normal, relative_at(pair, index));
}

/// The share of each body's friction in a contact's.
fn grip_of(pair: Pair, index: u32) -> f32 {
    return select(0.5, 0, gap_of(pair, index) < -DEEPEST_GRIP * slots[pair.at].radius);
}

/// That contact, which is off unless it is in use and within the margin.
fn contact_of(pair: Pair, index: u32) -> contact_Contact {
    let other = rigid_bodies[pair.named.x];
    let body = rigid_bodies[pair.named.y];
    let later = manifolds[pair.at].gaps[index];
    let gap = gap_of(pair, index);
    var contact = contact_Contact();
    contact.point = manifolds[pair.at].contacts[index] - body.velocity.linear * pair.time;
    contact.gap = select(INFINITE, gap, later < INFINITE && gap <= slots[pair.at].margin);
    contact.normal = pair.normal;
    contact.friction = (other.friction + body.friction) * grip_of(pair, index);
    contact.body = slots[pair.at].bodies.y;
    contact.other = slots[pair.at].bodies.x;
    contact.offset = (body.velocity.linear - other.velocity.linear) * pair.time;
    return contact;
}

fn moving_mass(world: u32) -> f32 {
    var mass = 0.0;
    for (var at = world * BODIES; at < world * BODIES + MOVING; at++) {
        mass += rigid_bodies[at].mass;
    }
    return mass;
}

/// Writes a world's contacts. Each keeps its place while it is on. Returns how many found none.
fn write_contacts(world: u32) -> u32 {
    let first = world * CONTACTS;
    for (var place = first; place < first + CONTACTS; place++) {
        contacts[place] = contact_Contact(vec3f(), INFINITE, vec3f(0, 0, 1), 0, vec3f(), 0, vec3f(), 0xffffffff, 0);
    }
    let compliance = GIVE / moving_mass(world);
    var free = 0u;
    var dropped = 0u;
    for (var trip = 0u; trip < 2 * PAIRS; trip++) {
        let is_new = trip >= PAIRS;
        let at = world * PAIRS + trip % PAIRS;
        for (var index = 0u; index < PLACES * slots[at].is_on; index++) {
            var place = slots[at].contacts[index];
            if (place == 0) != is_new {
                continue;
            }
            let contact = contact_of(load_pair(at), index);
            if contact.gap >= INFINITE {
                place = 0;
            } else if is_new {
                for (; free < CONTACTS && contacts[first + free].gap < INFINITE; free++) {}
                place = select(0, free + 1, free < CONTACTS);
                dropped += u32(place == 0);
            }
            if place > 0 {
                contacts[first + place - 1] = contact;
                contacts[first + place - 1].compliance = compliance;
            }
            slots[at].contacts[index] = place;
        }
    }
    return dropped;
}

/// The gradient of one of the manifold's contacts that has a place.
fn gradient_of(pair: Pair, index: u32) -> contact_ContactGradient {
    return contact_gradients[pair.at / PAIRS * CONTACTS + slots[pair.at].contacts[index] - 1];
}

/// The gradient for one body's velocity at a contact, from that for its gap.
fn along_normal(pair: Pair, side: u32, grad_gap: f32) -> vec3f {
    return pair.normal * (pair.time * grad_gap * (1 - 2 * f32(side)));
}

fn cotangent_of(pair: Pair) -> collision_Manifold {
    var cotangent = collision_Manifold();
    let spin = rigid_bodies[pair.named.y].velocity.angular - rigid_bodies[pair.named.x].velocity.angular;
    for (var index = 0u; index < PLACES; index++) {
        if slots[pair.at].contacts[index] > 0 {
            let given = gradient_of(pair, index);
            cotangent.contacts[index] = given.point + cross(along_normal(pair, 1, given.gap), spin);
            cotangent.gaps[index] = given.gap;
            cotangent.normal += given.normal - relative_at(pair, index) * (pair.time * given.gap);
        }
    }
    return cotangent;
}

/// Adds all that goes through the pair to the gradient of one of its bodies.
fn pull_back_side(pair: Pair, side: u32) {
    let body = rigid_bodies[pair.named[side]];
    var sum = rigid_gradients[pair.named[side]];
    for (var index = 0u; index < PLACES; index++) {
        if slots[pair.at].contacts[index] > 0 {
            let given = gradient_of(pair, index);
            let along = along_normal(pair, side, given.gap);
            let grad_arm = cross(along, body.velocity.angular);
            sum.position -= grad_arm;
            sum.velocity.linear += along + (given.offset * (2 * f32(side) - 1) - grad_arm - given.point * f32(side)) * pair.time;
            sum.velocity.angular += cross(arm_of(pair, side, index), along);
            sum.friction += given.friction * grip_of(pair, index);
        }
    }
    let part = slots[pair.at].parts[side];
    var later = Gradient();
    later.position = pair_gradients[pair.at].poses[side].position;
    later.rotation = pair_gradients[pair.at].poses[side].rotation + cross(arm_after(body, parts[part], pair.time), later.position);
    let seed = pull_back_advance(later, body.velocity.angular, pair.time);
    sum.velocity.linear += seed.linear;
    sum.velocity.angular += seed.angular;
    sum.position += later.position;
    sum.rotation += pull_back_turn(later.rotation, body.velocity.angular, pair.time);
    if part == body.shape {
        sum.half_extents += pair_gradients[pair.at].sizes[side].half_extents;
        sum.radius += pair_gradients[pair.at].sizes[side].radius;
    }
    rigid_gradients[pair.named[side]] = sum;
}

/// Adds what goes through the compliance of a world's contacts to the gradients of its masses.
fn pull_back_give(world: u32) {
    let mass = moving_mass(world);
    var grad_compliance = 0.0;
    for (var place = world * CONTACTS; place < (world + 1) * CONTACTS; place++) {
        grad_compliance += contact_gradients[place].compliance;
    }
    for (var at = world * BODIES; at < world * BODIES + MOVING; at++) {
        rigid_gradients[at].mass -= grad_compliance / mass * (GIVE / mass);
    }
}
