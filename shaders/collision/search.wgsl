// The direction in which two shapes that are near each other part soonest. src/collision/search.rs explains the method.

const MOST_POINTS = {{ most_points }}u;
const TRIANGLES = 2 * MOST_POINTS;

/// The point of the difference that is farthest along `normal`.
fn farthest(pair: Pair, normal: vec3f) -> vec3f {
    let other = pair.other.turn * farthest_within_margin(pair.other.shape, -normal * pair.other.turn, pair.size);
    return farthest_within_margin(pair.anchor.shape, normal, pair.size) - other - pair.other.shift;
}

/// Where the shapes are at least `enough` apart, the separation is only some length past that.
fn search(pair: Pair, enough: f32) -> Estimate {
    if is_half_space(pair.other.shape) {
        return Estimate(plane_normal(pair), slab_width(pair, plane_normal(pair)), 0);
    }
    if length(pair.other.shift) >= 1 + pair.ratio + enough {
        return Estimate(vec3f(), FAR, 0);
    }
    let margins = (margin(pair.anchor.shape) + margin(pair.other.shape)) / pair.size;
    let found = approach(pair, enough + margins, RESOLUTION * largest_length(pair));
    return Estimate(found.normal, found.separation - margins, found.doubt);
}

/// GJK.
fn approach(pair: Pair, enough: f32, tolerance: f32) -> Estimate {
    var simplex = Simplex(mat3x3f(), 0, unit_or(pair.other.shift, vec3f(1, 0, 0)), collision_OFF);
    var point: vec3f;
    var holds = false;
    for (var trip = 0u; trip < MOST_POINTS && !holds; trip++) {
        point = farthest(pair, simplex.normal);
        let slab = -dot(simplex.normal, point);
        if slab >= enough {
            return Estimate(simplex.normal, FAR, 0);
        }
        if simplex.distance - slab <= tolerance {
            break;
        }
        if simplex.count == 0 {
            simplex = point_simplex(point);
        } else if simplex.count == 1 {
            simplex = segment_simplex(simplex.points[0], point, tolerance);
        } else {
            // A segment makes one triangle with the point, and a triangle three.
            var nearest = Simplex(mat3x3f(), 0, vec3f(), collision_OFF);
            var base = simplex.points;
            for (var side = 0u; side < 2 * simplex.count - 3; side++) {
                let normal = normal_of(base[0], base[1], point);
                if simplex.count == 2 || dot(normal, point) < 0 {
                    let next = triangle_simplex(base[0], base[1], point, normal, tolerance);
                    // Of two that only rounding tells apart, the larger has the better normal.
                    if next.distance - tolerance * f32(next.count) < nearest.distance - tolerance * f32(nearest.count) {
                        nearest = next;
                    }
                }
                base = mat3x3f(base[1], base[2], base[0]);
            }
            holds = simplex.count == 3 && (nearest.count == 0 || nearest.distance <= tolerance);
            if !holds {
                simplex = nearest;
            }
        }
    }
    if holds {
        return expand(pair, simplex.points, point, tolerance);
    }
    return Estimate(simplex.normal, simplex.distance, 0);
}

/// EPA, from a tetrahedron that holds the origin. Its `base` goes anticlockwise as seen from its `apex`.
///
/// Long arrays leave the registers, and are slow to compile. So a triangle is only its distance and its corners, which are
/// a byte each and go anticlockwise from outside. The triangles that are yet to be made are the last `sides` of the array.
fn expand(pair: Pair, base: mat3x3f, apex: vec3f, tolerance: f32) -> Estimate {
    var points: array<vec3f, MOST_POINTS>;
    var triangles: array<u32, TRIANGLES>;
    var distances: array<f32, TRIANGLES>;
    #for corners in ["0x010200", "0x030100", "0x030201", "0x030002"]
    points[{{ loop.index0 }}] = {{ "apex" if loop.last else "base[" ~ loop.index0 ~ "]" }};
    triangles[TRIANGLES - {{ loop.index }}] = {{ corners }}u;
    #endfor
    var count = 0u;
    var sides = 4u;
    var least_depth = 0.0;
    var best = Estimate(vec3f(), -FAR, 0);
    for (var next = 4u; next < MOST_POINTS; next++) {
        for (; sides > 0; sides--) {
            triangles[count] = triangles[TRIANGLES - sides];
            let at = points_of(&points, triangles[count]);
            distances[count] = distance_of(at[0], at[1], at[2], normal_of(at[0], at[1], at[2]));
            count++;
        }
        var index = 0u;
        var least = collision_OFF;
        for (var i = 0u; i < count; i++) {
            index = select(index, i, distances[i] < least);
            least = min(least, distances[i]);
        }
        // Rounding may fold a sliver of the polytope inwards, but what it has held is still within the difference.
        least_depth = max(least_depth, least);
        let nearest = points_of(&points, triangles[index]);
        let normal = normal_of(nearest[0], nearest[1], nearest[2]);
        let point = farthest(pair, normal);
        if dot(normal, point - nearest[0]) <= tolerance {
            return Estimate(normal, -least_depth, 0);
        }
        if -dot(normal, point) > best.separation {
            best = Estimate(normal, -dot(normal, point), 0);
        }
        best.doubt = -least_depth - best.separation;
        if best.doubt <= tolerance {
            break;
        }

        // The triangles that the point sees go. Those of their sides that they do not share make the horizon.
        points[next] = point;
        for (var left = count; left > 0; left--) {
            var corners = triangles[left - 1];
            let at = points_of(&points, corners);
            if dot(normal_of(at[0], at[1], at[2]), point - at[0]) <= tolerance / 2 {
                continue;
            }
            if count + sides + 2 > TRIANGLES {
                return best;
            }
            count--;
            triangles[left - 1] = triangles[count];
            distances[left - 1] = distances[count];
            for (var turn = 0; turn < 3; turn++) {
                let opposite = (next << 16) | ((corners & 0xff) << 8) | ((corners >> 8) & 0xff);
                var place = 1u;
                for (; place <= sides && triangles[TRIANGLES - place] != opposite; place++) {}
                let is_shared = place <= sides;
                let last = triangles[TRIANGLES - max(sides, 1)];
                triangles[TRIANGLES - place] = select((next << 16) | (corners & 0xffff), last, is_shared);
                sides = select(sides + 1, sides - 1, is_shared);
                corners = (corners >> 8) | ((corners & 0xff) << 16);
            }
        }
    }
    return best;
}

fn points_of(points: ptr<function, array<vec3f, MOST_POINTS>>, corners: u32) -> mat3x3f {
    return mat3x3f((*points)[corners & 0xff], (*points)[(corners >> 8) & 0xff], (*points)[corners >> 16]);
}
