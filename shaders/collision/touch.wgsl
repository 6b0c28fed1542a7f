// The exact answer for a pair, from its solution, and the check of it against the geometry.

/// In the pair's frame and units.
struct Touch {
    overlap: bool,
    separation: f32,
    points: mat2x3f,
    /// The points of the cores that go with them.
    cores: mat2x3f,
    /// The separation's gradient for the other shape.
    gradient: Wrench,
    /// How far off the separation could be, going by the slab between the shapes.
    doubt: f32,
}

fn overlap_at(own: vec3f, other: vec3f, doubt: f32) -> Touch {
    return Touch(true, 0, mat2x3f(own, other), mat2x3f(), Wrench(), doubt);
}

/// How far the two shapes reach towards each other along `normal`, from their centres.
fn reach(pair: Pair, normal: vec3f) -> f32 {
    return (support(pair.anchor.shape, normal) + support(pair.other.shape, -normal * pair.other.turn)) / pair.size;
}

#if scaling
fn find_touch(pair: Pair, point: Point) -> Touch {
    let shift = pair.other.shift;
    let scale = point.scale;
    if is_half_space(pair.other.shape) && dot(plane_normal(pair), shift) <= LEAST_SCALE {
        return overlap_at(vec3f(), vec3f(), 0);
    }
    if min(scale, length(shift)) <= LEAST_SCALE {
        return overlap_at(vec3f(), shift, length(shift));
    }
    let force = push(pair, point);
    let doubt = reach(pair, unit_along(force)) - dot(unit_along(force), shift) / scale;
    let cores = mat2x3f(point.anchor.core / scale, point.other.core / scale);
    let gradient = pushed(Wrench(), point.other.held - shift, force);
    return Touch(scale <= 1, scale, witnesses(pair, point), cores, gradient, doubt);
}
#else
/// The width of the slab between the two shapes along `normal`. A normal of zero proves nothing.
fn slab_width(pair: Pair, normal: vec3f) -> f32 {
    return select(dot(normal, pair.other.shift) - reach(pair, normal), -FAR, all(normal == vec3f()));
}

/// The shapes are apart only where a slab between them proves it. The depth of an overlap is between that slab's and the
/// search's bound.
fn find_touch(pair: Pair, point: Point) -> Touch {
    let apart = separation_at(pair, point);
    let normal = normal_at(pair, point);
    var slab = slab_width(pair, normal);
    if apart - slab > CONFIRMED && (SIGNED || apart > TOUCHING) {
        // A wide face magnifies the least tilt of d. The multipliers give its own normal.
        slab = max(slab, slab_width(pair, direction(push(pair, point))));
    }
    let overlap = apart <= TOUCHING || (!SIGNED && slab <= 0 && apart <= CONFIRMED);
    let separation = select(apart, 0.0, overlap && !SIGNED);
    let most = select(separation, max(separation, pair.parting.estimate.separation + pair.parting.estimate.doubt), pair.parting.length > 0);
    let doubt = most - select(max(slab, 0), min(slab, separation), SIGNED);
    let gradient = pushed(Wrench(), point.other.held - pair.other.shift, select(normal, vec3f(), overlap && !SIGNED));
    let cores = mat2x3f(point.anchor.core, point.other.core);
    return Touch(overlap, separation, witnesses(pair, point), cores, gradient, doubt);
}
#endif

/// Two half-spaces overlap, unless they face each other across a gap. Only if they face each other has that a depth.
fn half_spaces(pair: Pair) -> Touch {
    let into = plane_normal(pair);
    let gap = dot(into, pair.other.shift);
    let inward = into - face(pair.anchor.shape, 0).xyz;
    if (gap > TOUCHING || SIGNED) && length(inward) <= FACING {
        return Touch(gap <= TOUCHING, gap, mat2x3f(vec3f(), into * gap), mat2x3f(), Wrench(into, vec3f()), 0);
    }
    // `inward` leads deeper into both.
    let point = inward * (2 * max(gap, 0) / max(dot(inward, inward), FACING * FACING));
    return overlap_at(point, point, 0);
}

/// Points inside their shapes bound the separation from above, and the slab from below.
fn confirms(pair: Pair, touch: Touch) -> bool {
    let size = pair.size;
    let other = (touch.points[1] - pair.other.shift) * pair.other.turn;
    let own = excess(pair.anchor.shape, touch.points[0] * size, touch.cores[0] * size);
    let outside = max(own, excess(pair.other.shape, other * size, touch.cores[1] * size)) / size;
    let rounding = ROUNDING * largest_length(pair);
    return abs(touch.doubt) <= CONFIRMED + rounding && outside <= CONFIRMED / 4 + rounding;
}

/// Sets the normal and both gradients from the other shape's. Moving both together changes nothing.
fn set_gradients(pair: Pair, found: ptr<function, collision_Proximity>, other: Wrench) {
    let own = pose_gradient(pair, pair.anchor, balance(pair, other, Wrench()), unit(pair));
    let others = pose_gradient(pair, pair.other, other, unit(pair));
    (*found).normal = orient(pair, direction(other.force * span(pair)));
    (*found).gradients = array(own, others);
    if pair.swapped {
        (*found).gradients = array(others, own);
    }
}

/// The anchor's point and the other's, in the world and in the caller's order.
fn placed_in_order(pair: Pair, points: mat2x3f) -> array<vec3f, 2> {
    let own = place(pair, points[0]);
    let other = place(pair, points[1]);
    return array(select(own, other, pair.swapped), select(other, own, pair.swapped));
}

/// The exact answer, from the problem's solution.
fn exact_answer(pair: Pair, problem: u32) -> collision_Proximity {
    var status = u32(solutions[qp_status(problem)]);
    var touch: Touch;
    if !pair.usable {
        status = collision_INVALID_INPUT;
    } else if !is_posed(pair) {
        touch = half_spaces(pair);
        status = select(collision_INFEASIBLE, collision_SOLVED, {{ "touch.overlap" if scaling else "true" }});
        status = select(status, collision_UNBOUNDED, SIGNED && all(touch.gradient.force == vec3f()));
    } else if has_point(status) {
        touch = find_touch(pair, solution_of(pair, problem));
        if status == collision_SOLVED && !confirms(pair, touch) {
            status = collision_INACCURATE;
        }
    } else {
        // Two solids always have an answer, so a certificate that they have none is rounding.
        status = collision_NUMERICAL_ERROR;
    }
    var found: collision_Proximity;
    found.status = status;
    found.gradient_status = status;
    found.overlap = u32(touch.overlap);
    if has_point(status) {
        found.points = placed_in_order(pair, touch.points);
        found.separation = touch.separation * unit(pair);
        found.relaxed_separation = found.separation;
        set_gradients(pair, &found, touch.gradient);
    }
    return found;
}
