// From a point of a pair's problem to its manifold: the normal, and up to four contacts.

/// The source of the contact that is the witness point.
const WITNESS = 2 * ROOM;

/// How two shapes meet, in the pair's frame.
struct Meeting {
    /// The two shapes' points, unless the separation says nothing of them.
    witnessed: bool,
    witnesses: mat2x3f,
    /// The normal is the unit vector along `toward`, or zero.
    toward: vec3f,
    normal: vec3f,
    own: Polygon,
    other: Polygon,
    count: u32,
}

/// Each contact's point and, in `w`, its gap; and its place among the `corners`.
var<private> contacts: array<vec4f, 4>;
var<private> sources: array<u32, 4>;

/// Fills in `contacts` and `sources`, and returns their number.
fn find_contacts(pair: Pair, meeting: Meeting) -> u32 {
    let level = DEEPER + 2 * (roughness(meeting.own) + roughness(meeting.other));
    let spanned = meeting.other.frame * plane_of(meeting.other);
    let plane = cross(unit_along(spanned[1]), unit_along(spanned[2]));
    var region = Region();
    // A sphere or an ellipsoid touches at its witness point, which only a half-space may have swallowed.
    if min(meeting.own.count, meeting.other.count) != 1 && abs(dot(plane, meeting.normal)) > GRAZING {
        let slope = plane / -dot(plane, meeting.normal);
        region = reduce(find_region(meeting.own, meeting.other), meeting.normal, pair.other.shift, slope, level);
    }
    var count = 0u;
    var widest = 0u;
    var deepest = collision_OFF;
    for (var source = region.first; source < region.first + region.count; source++) {
        let found = clip(meeting.own, meeting.other, load_corner(source));
        if found.exists {
            contacts[count] = vec4f(found.point, found.gap);
            sources[count] = source;
            widest = select(widest, count, found.gap > contacts[widest].w);
            deepest = min(deepest, found.gap);
            count++;
        }
    }
    let gap = dot(meeting.normal, meeting.witnesses[1] - meeting.witnesses[0]);
    if meeting.witnessed && gap < deepest - level {
        let slot = select(count, widest, count == 4);
        contacts[slot] = vec4f(meeting.witnesses[0], gap);
        sources[slot] = WITNESS;
        count = min(count + 1, 4);
    }
    return count;
}

fn meet(pair: Pair, point: Point, separation: f32) -> Meeting {
    var meeting: Meeting;
    meeting.witnessed = {{ "true" if signed else "separation > 0" }};
    if meeting.witnessed {
        meeting.witnesses = witnesses(pair, point);
        meeting.toward = {{ "push(pair, point)" if scaling else "toward(pair, point)" }};
    }
    if is_half_space(pair.other.shape) {
        meeting.toward = plane_normal(pair);
    }
    meeting.normal = direction(meeting.toward * span(pair));
    meeting.own = facing(pair.anchor, meeting.normal, pair.other.shift, pair.size);
    meeting.other = facing(pair.other, -meeting.normal, vec3f(), pair.size);
    if any(meeting.normal != vec3f()) {
        meeting.count = find_contacts(pair, meeting);
    }
    return meeting;
}

/// The manifold at `point`. The status and the separation of `start` stand, and its points if there are no better.
fn manifold_at(pair: Pair, point: Point, start: collision_Manifold) -> collision_Manifold {
    let meeting = meet(pair, point, start.separation);
    var found = start;
    if meeting.witnessed {
        found.points = placed_in_order(pair, meeting.witnesses);
    }
    found.normal = orient(pair, meeting.normal);
    #for slot in range(4)
    found.contacts[{{ slot }}] = select(vec3f(), place(pair, contacts[{{ slot }}].xyz), {{ slot }} < meeting.count);
    found.gaps[{{ slot }}] = select(collision_OFF, contacts[{{ slot }}].w * pair.size, {{ slot }} < meeting.count);
    #endfor
    return found;
}
