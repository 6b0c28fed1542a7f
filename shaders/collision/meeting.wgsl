// From a point of a pair's problem to its manifold: the normal, and up to four contacts.

/// The candidate that stands for the witness point.
const WITNESS = CANDIDATES;

/// How two shapes meet, in the pair's frame.
struct Meeting {
    /// The two shapes' points, unless the separation is zero and so says nothing of them.
    witnessed: bool,
    witnesses: mat2x3f,
    /// The normal is the unit vector along `toward`, or zero.
    toward: vec3f,
    normal: vec3f,
    own: Polygon,
    other: Polygon,
    /// A bit for each candidate that is a contact.
    chosen: u32,
}

/// Each candidate's point and, in `w`, its gap.
var<private> candidates: array<vec4f, CANDIDATES + 1>;

/// Fills in `candidates`, and returns a bit for each that is a contact.
fn find_candidates(meeting: Meeting) -> u32 {
    var found = 0u;
    var deepest = collision_OFF;
    // A sphere or an ellipsoid touches at its witness point, which a half-space may have swallowed.
    for (var index = 0u; index < CANDIDATES && min(meeting.own.count, meeting.other.count) != 1; index++) {
        let corner = clip(meeting.own, meeting.other, meeting.normal, index);
        if corner.inside {
            candidates[index] = vec4f(corner.point, corner.gap);
            found |= 1u << index;
            deepest = min(deepest, corner.gap);
        }
    }
    let gap = dot(meeting.normal, meeting.witnesses[1] - meeting.witnesses[0]);
    candidates[WITNESS] = vec4f(meeting.witnesses[0], gap);
    return found | (u32(meeting.witnessed && gap < deepest - DEEPER) << WITNESS);
}

/// The deepest candidate, and then each time the one that is farthest from those chosen.
fn choose(found: u32) -> u32 {
    var chosen = 0u;
    for (var slot = 0u; slot < 4; slot++) {
        var best = select(SPACING, -collision_OFF, slot == 0);
        var choice = 0u;
        for (var left = found; left != 0; left &= left - 1) {
            let index = firstTrailingBit(left);
            var merit = select(collision_OFF, -candidates[index].w, slot == 0);
            for (var others = chosen; others != 0; others &= others - 1) {
                merit = min(merit, distance(candidates[index].xyz, candidates[firstTrailingBit(others)].xyz));
            }
            if merit > best + TIE {
                best = merit;
                choice = 1u << index;
            }
        }
        chosen |= choice;
    }
    return chosen;
}

fn meet(pair: Pair, point: Point, separation: f32) -> Meeting {
    var meeting: Meeting;
    meeting.witnessed = separation > 0;
    if meeting.witnessed {
        meeting.witnesses = witnesses(pair, point);
        meeting.toward = {{ "push(pair, point)" if scaling else "point.d" }};
    }
    if is_half_space(pair.other.shape) {
        meeting.toward = plane_normal(pair);
    }
    meeting.normal = direction(meeting.toward * span(pair));
    meeting.own = facing(pair.anchor, meeting.normal, pair.size);
    meeting.other = facing(pair.other, -meeting.normal, pair.size);
    if any(meeting.normal != vec3f()) {
        meeting.chosen = choose(find_candidates(meeting));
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
    var left = meeting.chosen;
    #for slot in range(4)
    found.contacts[{{ slot }}] = vec3f();
    found.gaps[{{ slot }}] = collision_OFF;
    if left != 0 {
        found.contacts[{{ slot }}] = place(pair, candidates[firstTrailingBit(left)].xyz);
        found.gaps[{{ slot }}] = candidates[firstTrailingBit(left)].w * pair.size;
        left &= left - 1;
    }
    #endfor
    return found;
}
