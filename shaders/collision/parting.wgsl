// The chain rule through the parting of a signed distance. src/collision/parting.rs explains it.

/// How a shape's farthest point moves as the direction turns.
struct Surface {
    /// The unit directions in which the surface is straight, or zero. Along these the point moves freely.
    straight: mat2x3f,
    /// The move for a unit turn: its radii of curvature.
    bend: mat3x3f,
}

/// Puts `edge` in the first free place, unless it is parallel to what is there.
fn with_straight(straight: mat2x3f, edge: vec3f) -> mat2x3f {
    let is_second = all(straight[1] == vec3f()) && length(cross(straight[0], edge)) > LEVEL;
    return mat2x3f(select(straight[0], edge, all(straight[0] == vec3f())), select(straight[1], edge, is_second));
}

fn surface_of(side: Side, outward: vec3f, point: vec3f, size: f32) -> Surface {
    let shape = side.shape;
    let local = outward * side.turn;
    let radii = shape.radii / size;
    let lean = radii * local;
    let top = farthest_vertex(shape, local);
    let has_rim = radii.z == 0 && radii.x > 0;
    var surface: Surface;
    if is_half_space(shape) || (has_rim && top.w > 0 && length(lean) <= LEVEL * radii.x) {
        surface.straight = mat2x3f(any_across(outward), cross(outward, any_across(outward)));
        return surface;
    }
    for (var i = 0u; i < shape.vertices; i++) {
        let apart = shapes[shape.first_vertex + i] - top;
        let edge = apart.xyz * (shape.core_scale / size) + radii * unit_along(lean) * apart.w;
        if dot(edge, local) >= -LEVEL * length(edge) {
            surface.straight = with_straight(surface.straight, direction(side.turn * edge));
        }
    }
    if is_round(shape) {
        // A cone's section shrinks towards its point.
        let share = select(1.0, length(((point - side.shift) * side.turn).xy) / radii.x, has_rim);
        let axes = transpose(side.turn);
        #for axis in range(3)
        surface.bend[{{ axis }}] = side.turn * (radii * through_direction(lean, radii * axes[{{ axis }}])) * share;
        #endfor
    }
    return surface;
}

/// Solves `(both bends + separation) turn + slides = gradient` across the normal, where each shape's slide is along its
/// straight directions and `turn` is across them all. Returns the anchor's slide, the other's, and `turn`.
fn turn_of_normal(own: Surface, other: Surface, normal: vec3f, separation: f32, gradient: vec3f) -> mat3x3f {
    let straight = with_straight(with_straight(other.straight, own.straight[0]), own.straight[1]);
    let first = unit_or(straight[0], any_across(normal));
    let across = cross(normal, first);
    let bend = own.bend + other.bend + mat3x3f(separation, 0, 0, 0, separation, 0, 0, 0, separation);
    let a = max(dot(first, bend * first), SHARPEST);
    let b = dot(first, bend * across);
    let c = dot(across, bend * across);
    let along = dot(first, gradient);
    let sideways = dot(across, gradient);
    if all(straight[0] == vec3f()) {
        let second = (sideways - b / a * along) / max(c - b / a * b, SHARPEST);
        return mat3x3f(vec3f(), vec3f(), first * ((along - b * second) / a) + across * second);
    }
    var turn = vec3f();
    var second_slide = vec3f();
    if all(straight[1] == vec3f()) {
        turn = across * (sideways / max(c, SHARPEST));
    } else {
        second_slide = straight[1] * (sideways / dot(across, straight[1]));
    }
    let slides = mat2x3f(first * dot(first, gradient - bend * turn - second_slide), second_slide);
    let others = vec2f(vec2(any(other.straight[0] != vec3f()), any(other.straight[1] != vec3f())));
    return mat3x3f(slides * (1 - others), slides * others, turn);
}

/// One shape's share. `flat` is the part of its point's `slide` that is along straight directions.
fn parting_pull(side: Side, share: Share, normal: vec3f, force: vec3f, flat: vec3f, slide: vec3f) -> Pull {
    let arm = share.held - side.shift;
    let point = select(arm * side.turn, share.core, has_core(side.shape));
    let stretch = (force * side.turn) * point - (select(slide, flat, has_core(side.shape)) * side.turn) * (normal * side.turn);
    return Pull(pushed(Wrench(vec3f(), cross(normal, slide)), arm, force), vec4f(stretch, 0));
}

/// What follows from the `gradient` for the parting's shift.
fn through_parting(pair: Pair, problem: u32, gradient: vec3f) -> Pulls {
    var pulls: Pulls;
    let parting = pair.parting;
    if parting.length == 0 {
        return pulls;
    }
    let exact = solution_of(pair, problem);
    let normal = normal_at(pair, exact);
    let along = dot(normal, gradient);
    let own = surface_of(pair.anchor, normal, exact.anchor.held, pair.size);
    let other = surface_of(pair.other, -normal, exact.other.held, pair.size);
    let moves = turn_of_normal(own, other, normal, parting.estimate.separation, (gradient - normal * along) * parting.length);
    let force = moves[2] - normal * (parting.slope * along);
    pulls.anchor = parting_pull(pair.anchor, exact.anchor, normal, -force, moves[0], moves[0] + own.bend * moves[2]);
    pulls.other = parting_pull(pair.other, exact.other, normal, force, moves[1], moves[1] + other.bend * moves[2]);
    pulls.anchor.stretch.w = parting.slope * along;
    pulls.other.stretch.w = parting.slope * along;
    pulls.size = along * (parting.length + parting.slope * parting.estimate.separation);
    return pulls;
}
