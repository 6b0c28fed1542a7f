// The broad phase. src/simulation/broad.rs explains it.

fn travel_of(body: Body, moves: bool) -> simulation_Travel {
    var own = length(body.velocity.linear) * DT;
    var turn = length(body.velocity.angular) * DT;
    if moves {
        own += length(body.force.linear / body.mass + GRAVITY) * DT * DT;
        let least = min(body.moments.x, min(body.moments.y, body.moments.z));
        own += (turn + length(body.force.angular) / least * DT * DT) * min(parts[body.shape].extent, LARGEST);
        turn = 0;
    }
    own = select(LARGEST, own, within(vec3f(own), LARGEST));
    return simulation_Travel(own, own, turn, 0);
}

/// A length, and a share of the smaller radius.
fn reach_of(radius: f32) -> f32 {
    return REACH + select(REACH_SHARE, SMOOTHED_REACH_SHARE, is_smoothed()) * radius;
}

/// How far the gap between two bodies can close, and the farther that either can be pushed. Negative if they cannot meet.
/// The indices are among all the worlds' bodies.
fn closing_of(other: u32, body: u32) -> vec2f {
    let a = travels[other];
    let b = travels[body];
    if min(a.own, b.own) < 0 || (rigid_bodies[other].groups & rigid_bodies[body].groups) != 0 {
        return vec2f(-1);
    }
    let apart = distance(rigid_bodies[other].position, rigid_bodies[body].position);
    let extents = vec2f(parts[rigid_bodies[other].shape].extent, parts[rigid_bodies[body].shape].extent);
    let turning = a.turn * min(min(extents.x, apart + extents.y), LARGEST);
    let closing = max(a.pushed + b.own, a.own + b.pushed) + turning;
    let is_near = apart - extents.x - extents.y <= closing + reach_of(min(extents.x, extents.y));
    return select(vec2f(-1), vec2f(closing, max(a.pushed + turning, b.pushed)), is_near);
}

fn magnitudes(matrix: mat3x3f) -> mat3x3f {
    return mat3x3f(abs(matrix[0]), abs(matrix[1]), abs(matrix[2]));
}

/// The margin of two parts, or a negative one if their boxes are not within it.
fn margin_of(named: vec2u, pair: vec2u, closing: f32) -> f32 {
    let is_first = parts[pair.x].radius < parts[pair.y].radius;
    let small = parts[select(pair.y, pair.x, is_first)];
    let large = parts[select(pair.x, pair.y, is_first)];
    let start = part_after(rigid_bodies[select(named.y, named.x, is_first)], small, 0);
    let end = part_after(rigid_bodies[select(named.x, named.y, is_first)], large, 0);
    let small_axes = axes_of(start.rotation);
    let large_axes = axes_of(end.rotation);
    let turn = transpose(large_axes) * small_axes;
    let apart = (start.position + small_axes * small.centre - end.position - large_axes * large.centre) * large_axes;
    var clearance = dot(apart, large.half) - min(dot(abs(large.half * turn), small.half), small.radius);
    if large.radius < INFINITE {
        let along_large = abs(apart) - large.half - min(magnitudes(turn) * small.half, vec3f(small.radius));
        let along = max(along_large, abs(apart * turn) - small.half - large.half * magnitudes(turn));
        clearance = max(max(along.x, along.y), max(along.z, length(apart) - small.radius - large.radius));
    }
    let margin = closing + reach_of(small.radius);
    return select(-1.0, margin, clearance <= margin && small.radius < INFINITE);
}

/// The first of a body's parts, and one past the last.
fn parts_of(body: u32) -> vec2u {
    let shape = parts[rigid_bodies[body].shape];
    return vec2u(shape.first, shape.first + shape.count);
}

fn pass_speeds_on(first: u32) {
    var changed = true;
    for (var round = 0; round < {{ rounds }} && changed; round++) {
        changed = false;
        for (var body = first; body < first + MOVING; body++) {
            for (var other = body + 1; other < first + BODIES; other++) {
                let pushed = closing_of(other, body).y;
                if pushed > travels[body].pushed {
                    travels[body].pushed = pushed;
                    changed = true;
                }
                if other < first + MOVING && pushed > travels[other].pushed {
                    travels[other].pushed = pushed;
                    changed = true;
                }
            }
        }
    }
}

/// Frees the slots whose pairs have parted, and links the others to their bodies.
fn review_slots(world: u32) {
    for (var at = 0u; at < PAIRS; at++) {
        var slot = slots[world * PAIRS + at];
        if slot.is_on == 0 {
            continue;
        }
        let named = world * BODIES + slot.bodies;
        let closing = closing_of(named.x, named.y).x;
        slot.margin = -1;
        if closing >= 0 {
            let ranges = vec4u(parts_of(named.x), parts_of(named.y));
            if all(slot.parts >= ranges.xz) && all(slot.parts < ranges.yw) {
                slot.margin = margin_of(named, slot.parts, closing);
            }
        }
        if slot.margin < 0 {
            slot = simulation_Slot();
        } else {
            slot.next = travels[named.y].first_slot;
            travels[named.y].first_slot = at + 1;
        }
        slots[world * PAIRS + at] = slot;
    }
}

fn has_slot(world: u32, named: vec2u, pair: vec2u) -> bool {
    for (var link = travels[world * BODIES + named.y].first_slot; link > 0; link = slots[world * PAIRS + link - 1].next) {
        if slots[world * PAIRS + link - 1].bodies.x == named.x && all(slots[world * PAIRS + link - 1].parts == pair) {
            return true;
        }
    }
    return false;
}

/// Gives a slot to each new pair. Returns how many found none.
fn add_pairs(world: u32) -> u32 {
    var free = 0u;
    var dropped = 0u;
    for (var body = 0u; body < MOVING; body++) {
        for (var other = body + 1; other < BODIES; other++) {
            let named = vec2u(other, body);
            let closing = closing_of(world * BODIES + other, world * BODIES + body).x;
            if closing < 0 {
                continue;
            }
            let ranges = vec4u(parts_of(world * BODIES + other), parts_of(world * BODIES + body));
            let counts = ranges.yw - ranges.xz;
            for (var index = 0u; index < counts.x * counts.y; index++) {
                let pair = ranges.xz + vec2u(index / counts.y, index % counts.y);
                let margin = margin_of(world * BODIES + named, pair, closing);
                if margin < 0 || has_slot(world, named, pair) {
                    continue;
                }
                for (; free < PAIRS && slots[world * PAIRS + free].is_on == 1; free++) {}
                if free < PAIRS {
                    slots[world * PAIRS + free] = simulation_Slot(named, pair, vec4u(), 1, 0, margin, min(parts[pair.x].radius, parts[pair.y].radius), 0);
                }
                dropped += u32(free == PAIRS);
            }
        }
    }
    return dropped;
}

/// Lavapipe counts the trips of all loops, and past 65,535 it ends each after the first. Pairs may then have been missed.
fn has_broken_down() -> bool {
    var trips = 0u;
    for (; trips < 3 + window.y; trips++) {}
    return trips < 3;
}
