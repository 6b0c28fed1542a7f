// Where two polygons lie over each other, seen along a normal, and the four of its corners that hold a body best.

/// A *line* is an edge of the anchor's polygon, or from this number up, of the other's.
const MOST_CORNERS = {{ most_corners }}u;
/// The most corners that a region of the plan's shapes has.
const ROOM = {{ room }}u;

struct Corner {
    /// On the anchor's polygon.
    point: vec3f,
    /// A byte each for the two lines that meet in it, and for the one that leads on to the next corner.
    lines: u32,
}

/// A convex polygon, anticlockwise about the normal, in the half that `first` says. A cut writes the other half.
struct Region {
    first: u32,
    count: u32,
}

/// Some compilers take seconds over a long array of structs, so each corner is one vector.
var<private> corners: array<vec4f, 2 * ROOM>;

fn load_corner(place: u32) -> Corner {
    return Corner(corners[place].xyz, u32(corners[place].w));
}

fn store_corner(place: u32, point: vec3f, lines: u32) {
    corners[place] = vec4f(point, f32(lines));
}

fn corner_at(region: Region, at: u32) -> Corner {
    return load_corner(region.first + at % region.count);
}

fn lines_of(before: u32, after: u32) -> u32 {
    return before | (after << 8) | (after << 16);
}

/// An edge in the pair's frame.
struct Blade {
    start: vec3f,
    outward: vec3f,
    /// Along it, over the square of its length.
    per_length: vec3f,
    slack: vec2f,
}

/// How far `point` is past the edge, and in `y`, past its slack.
fn past(blade: Blade, point: vec3f) -> vec2f {
    let slack = mix(blade.slack.x, blade.slack.y, saturate(dot(blade.per_length, point - blade.start)));
    return dot(blade.outward, point - blade.start) - vec2f(0, slack);
}

/// Cuts the anchor's polygon by each edge of the other's, after Sutherland and Hodgman.
fn find_region(own: Polygon, other: Polygon) -> Region {
    var region = Region(0, own.count);
    for (var index = 0u; index < own.count; index++) {
        store_corner(index, own.frame * corner_of(own, index), lines_of((index + own.count - 1) % own.count, index));
    }
    for (var turn = 0u; turn < other.count && region.count > 0; turn++) {
        // A line's ends cut first. Only for another line has it a width.
        let index = select(turn, vec4u(1, 3, 0, 2)[turn % 4], is_figure(other, LINE));
        let edge = edge_of(other, index);
        let along = cross(cross(other.toward, other.frame * edge.along), other.toward);
        let per_length = along / max(dot(along, along), 1e-30);
        let slack = ON_EDGE + edge.width * f32(is_figure(own, LINE));
        let blade = Blade(other.frame * edge.start, unit_along(cross(along, other.toward)), per_length, slack);
        let line = MOST_CORNERS + index;
        var kept = Region(ROOM - region.first, 0);
        var here = corner_at(region, 0);
        var out_here = past(blade, here.point);
        for (var at = 1u; at <= region.count && kept.count + 2 <= ROOM; at++) {
            let next = corner_at(region, at);
            let out_next = past(blade, next.point);
            let leaves = out_next.y > 0 && out_here.y <= 0;
            // A corner that is on the edge already stands for the crossing.
            let crosses = (out_next.y > 0) != (out_here.y > 0) && min(out_here.x, out_next.x) < 0;
            let onward = here.lines >> 16;
            store_corner(kept.first + kept.count, here.point, insertBits(here.lines, select(onward, line, leaves && !crosses), 16, 8));
            kept.count += u32(out_here.y <= 0);
            if crosses {
                let point = mix(here.point, next.point, out_here.x / (out_here.x - out_next.x));
                store_corner(kept.first + kept.count, point, select(lines_of(line, onward), lines_of(onward, line), leaves));
                kept.count++;
            }
            here = next;
            out_here = out_next;
        }
        region = kept;
    }
    return region;
}

/// What `reduce` keeps: the centres, with a `w` of 1 if they are over the region, and the corners up to a gap of `deep`.
struct Priorities {
    normal: vec3f,
    centres: mat2x4f,
    slope: vec3f,
    deep: f32,
}

/// How far each centre is inside the line from one corner to a later one. Two that are too close have no line.
fn clearances(keep: Priorities, start: vec3f, end: vec3f) -> vec2f {
    let inward = cross(keep.normal, end - start);
    let found = unit_along(inward) * mat2x3f(keep.centres[0].xyz - start, keep.centres[1].xyz - start);
    return select(vec2f(1), found, length(inward) > SPACING);
}

/// What the region loses with a corner. It is negative for one that is too close to the rest.
fn loss(region: Region, keep: Priorities, at: u32) -> f32 {
    let before = corner_at(region, at + region.count - 1).point;
    let point = corner_at(region, at).point;
    let after = corner_at(region, at + 1).point;
    let chord = unit_along(after - before);
    let height = distance(point, before + chord * clamp(dot(chord, point - before), 0, distance(before, after)));
    let room = mix(vec2f(1), clearances(keep, before, after), vec2f(keep.centres[0].w, keep.centres[1].w));
    let weight = clamp(min(room.x, room.y), ON_EDGE, 1) * select(1.0, ON_EDGE * ON_EDGE, dot(point, keep.slope) <= keep.deep);
    return select(height / weight, height / SPACING - 1, height <= SPACING);
}

/// Drops the corners that matter least, until at most four are left and none is too close to the rest. A body stays up
/// only over the hull of its contacts, so a shape's centre that is over the region stays over it. The deepest corners stay
/// too, if their gaps, which grow along `slope`, differ by more than `level`.
fn reduce(whole: Region, normal: vec3f, shift: vec3f, slope: vec3f, level: f32) -> Region {
    var region = whole;
    var keep = Priorities(normal, mat2x4f(vec4f(), vec4f(shift, 0)), slope, -collision_OFF);
    var over = vec2(region.count > 4);
    var gaps = vec2f(collision_OFF, -collision_OFF);
    for (var at = 0u; at < region.count; at++) {
        let point = corner_at(region, at).point;
        over &= clearances(keep, point, corner_at(region, at + 1).point) >= vec2f(-ON_EDGE);
        gaps = vec2f(min(gaps.x, dot(point, slope)), max(gaps.y, dot(point, slope)));
    }
    keep.centres[0].w = f32(over.x);
    keep.centres[1].w = f32(over.y);
    keep.deep = select(keep.deep, mix(gaps.x, gaps.y, DEEPEST_SHARE), gaps.y - gaps.x > level);
    for (; region.count > 1; region.count--) {
        var least = 0u;
        var least_loss = collision_OFF;
        for (var at = 0u; at < region.count; at++) {
            let next = loss(region, keep, at);
            if next < least_loss - LIKE_LOSSES * abs(least_loss) {
                least = at;
                least_loss = next;
            }
        }
        if region.count <= 4 && least_loss > 0 {
            break;
        }
        for (var at = least; at + 1 < region.count; at++) {
            corners[region.first + at] = corners[region.first + at + 1];
        }
    }
    return region;
}
