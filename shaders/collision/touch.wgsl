// The exact answer for a pair, from its solution, and the check of it against the geometry.

/// In the pair's frame and units.
struct Touch {
    overlap: bool,
    separation: f32,
    own: vec3f,
    other: vec3f,
    /// The separation's gradient with respect to the other polytope's centre, and to a turn about it.
    force: vec3f,
    torque: vec3f,
    /// How much nearer the polytopes could be, going by the slab between their corners.
    doubt: f32,
}

/// How far the two polytopes reach towards each other along `normal`, from their centres.
fn reach(pair: Pair, normal: vec3f) -> f32 {
    return (support(pair.anchor, normal) + support(pair.other, -normal * pair.turn)) / pair.anchor.radius;
}

#if scaling
fn find_touch(pair: Pair, problem: u32) -> Touch {
    let p = solutions_vector(qp_x(problem, 0));
    let scale = solutions[qp_x(problem, 3)];
    if min(scale, length(pair.shift)) <= LEAST_SCALE {
        return Touch(true, 0, vec3f(), pair.shift, vec3f(), vec3f(), length(pair.shift));
    }
    let force = -along_other_normals_solutions(pair, qp_z(problem, 0));
    let normal = direction(force, 1e-18);
    let doubt = reach(pair, normal) - dot(normal, pair.shift) / scale;
    let arm = p - pair.shift;
    return Touch(scale <= 1, scale, p / scale, pair.shift + arm / scale, force, cross(arm, force), doubt);
}
#else
/// The width of the slab between the two polytopes along `normal`.
fn slab_width(pair: Pair, normal: vec3f) -> f32 {
    return dot(normal, pair.shift) - reach(pair, normal);
}

/// The polytopes are apart only where a slab between them proves it.
fn find_touch(pair: Pair, problem: u32) -> Touch {
    let p = solutions_vector(qp_x(problem, 0));
    let d = solutions_vector(qp_x(problem, 3));
    let normal = direction(d, DIRECTIONLESS);
    var slab = slab_width(pair, normal);
    if length(d) - slab > CONFIRMED && length(d) > TOUCHING {
        // A wide face magnifies the least tilt of d. The multipliers give its own normal.
        let other = direction(-along_other_normals_solutions(pair, qp_z(problem, 0)), DIRECTIONLESS);
        slab = max(slab, slab_width(pair, other));
    }
    let overlap = length(d) <= TOUCHING || (slab <= 0 && length(d) <= CONFIRMED);
    let separation = select(length(d), 0.0, overlap);
    let force = select(normal, vec3f(), overlap);
    let torque = cross(p + d - pair.shift, force);
    return Touch(overlap, separation, p, p + d, force, torque, separation - max(slab, 0));
}
#endif

/// Points inside their polytopes bound the separation from above, and the slab from below.
fn confirms(pair: Pair, touch: Touch) -> bool {
    let size = pair.anchor.radius;
    let other = (touch.other - pair.shift) * pair.turn;
    let outside = max(excess(pair.anchor, touch.own * size), excess(pair.other, other * size)) / size;
    let rounding = ROUNDING * max(length(pair.shift), pair.other.radius / size);
    return touch.doubt <= CONFIRMED + rounding && outside <= CONFIRMED / 4 + rounding;
}
