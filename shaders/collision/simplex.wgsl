// The point of a segment or a triangle that is nearest to the origin.

/// Up to three points, and where the origin is as seen from their hull.
struct Simplex {
    points: mat3x3f,
    count: u32,
    /// The unit direction of the origin. Where that lies on the hull, it is any direction that leaves it.
    normal: vec3f,
    distance: f32,
}

fn unit_or(vector: vec3f, otherwise: vec3f) -> vec3f {
    let along = unit_along(vector);
    return select(along, otherwise, all(along == vec3f()));
}

/// A unit vector at right angles to the unit vector `normal`.
fn any_across(normal: vec3f) -> vec3f {
    return normalize(cross(normal, select(vec3f(1, 0, 0), vec3f(0, 1, 0), abs(normal.x) > abs(normal.y))));
}

fn point_simplex(a: vec3f) -> Simplex {
    return Simplex(mat3x3f(a, a, a), 1, unit_or(-a, vec3f(1, 0, 0)), length(a));
}

/// The least part of the segment that holds its nearest point. That may be `slack` past an end.
fn segment_simplex(a: vec3f, b: vec3f, slack: f32) -> Simplex {
    let along = unit_along(b - a);
    let reach = distance(a, b);
    let foot = -dot(a, along);
    if reach <= slack || foot < -slack || foot > reach + slack {
        return point_simplex(select(a, b, foot > reach + slack));
    }
    let across = cross(cross(along, a), along);
    return Simplex(mat3x3f(a, b, b), 2, unit_or(-across, any_across(along)), length(across));
}

/// The unit normal of a triangle that goes anticlockwise, or zero. However thin that is, the normal is at right angles
/// to every side, to rounding.
fn normal_of(a: vec3f, b: vec3f, c: vec3f) -> vec3f {
    let along = unit_along(b - a);
    let side = c - select(b, a, dot(c - a, c - a) < dot(c - b, c - b));
    return unit_along(cross(along, side - along * dot(along, side)));
}

/// As `segment_simplex`, for a triangle with this `normal`. Its points then go anticlockwise as seen from the origin.
fn triangle_simplex(a: vec3f, b: vec3f, c: vec3f, normal: vec3f, slack: f32) -> Simplex {
    let height = dot(normal, a);
    let flips = height > 0;
    var nearest = Simplex(mat3x3f(a, select(b, c, flips), select(c, b, flips)), 3, select(normal, -normal, flips), abs(height));
    #for start, end in [["a", "b"], ["b", "c"], ["c", "a"]]
    if dot(cross(normal, {{ end }} - {{ start }}), {{ start }}) > slack * distance({{ start }}, {{ end }}) || all(normal == vec3f()) {
        let side = segment_simplex({{ start }}, {{ end }}, slack);
        if nearest.count == 3 || side.distance < nearest.distance {
            nearest = side;
        }
    }
    #endfor
    return nearest;
}

/// Just the origin's distance from a triangle with this `normal`.
fn distance_of(a: vec3f, b: vec3f, c: vec3f, normal: vec3f) -> f32 {
    var is_over = true;
    var least = collision_OFF;
    #for start, end in [["a", "b"], ["b", "c"], ["c", "a"]]
    {
        let along = {{ end }} - {{ start }};
        let nearest = {{ start }} + along * saturate(-dot({{ start }}, along) / max(dot(along, along), 1e-30));
        is_over &= dot(cross(normal, along), {{ start }}) < 0;
        least = min(least, dot(nearest, nearest));
    }
    #endfor
    return select(sqrt(least), abs(dot(normal, a)), is_over);
}
