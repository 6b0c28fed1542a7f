// When in a step to take a pair's manifold. src/collision/sweep.rs explains the method.

fn pair_at(problem: u32, time: f32) -> Pair {
    var both = poses_of(problem);
    #for side in range(2)
    both[{{ side }}].position = mix(both[{{ side }}].position, paths[problem].ends[{{ side }}].position, time);
    both[{{ side }}].rotation = mix(both[{{ side }}].rotation, paths[problem].ends[{{ side }}].rotation, time);
    #endfor
    return pair_of(both);
}

/// The widest slab that the plane with this `normal` leaves the same shapes at another time.
fn slab_in(pair: Pair, then: Pair, normal: vec3f) -> f32 {
    var turned = mat3x3f(normal, then.other.turn * (normal * pair.other.turn), (pair.axes * normal) * then.axes);
    var widest = -FAR;
    for (var at = 0; at < 3; at++) {
        widest = max(widest, slab_width(then, turned[0]));
        turned = mat3x3f(turned[1], turned[2], turned[0]);
    }
    return widest;
}

fn time_of(problem: u32) -> f32 {
    let start = pair_at(problem, 0);
    let end = pair_at(problem, 1);
    if !start.usable || !end.usable || is_half_space(start.other.shape) {
        return 1;
    }
    let first = poses_of(problem);
    var turned = 0.0;
    #for side in range(2)
    turned += distance(paths[problem].ends[{{ side }}].rotation, first[{{ side }}].rotation) * load_shape(first[{{ side }}].shape).radius;
    #endfor
    if distance(end.axes * end.other.shift, start.axes * start.other.shift) + 2 * turned / start.size <= GRAZE / 4 {
        return 1;
    }

    var sunk = 0.0;
    var at_first = -FAR;
    var bracket = vec2f(0, 1);
    var time = 1.0;
    for (var trip = 0; trip < {{ sweeps }}; trip++) {
        let pair = pair_at(problem, time);
        let found = search(pair, FAR);
        let before = slab_in(pair, start, found.normal);
        let after = slab_in(pair, end, found.normal);
        let graze = min(GRAZE, -(slab_width(pair, found.normal) + slab_width(pair, -found.normal)) / 8);
        if trip == 0 {
            at_first = select(-FAR, before + graze, found.separation >= -DEEPEST_END);
        } else if trip == 1 {
            sunk = min(found.separation, 0);
        }
        let least = sunk - graze;
        let is_clear = after >= min(found.separation, sunk) - graze / 16;
        if at_first >= sunk {
            return 1;
        } else if trip == 0 {
            time = 0;
        } else if before < least {
            bracket.y = time;
            time = (bracket.x + time) / 2;
        } else if is_clear || found.separation <= least + graze / 2 {
            return time;
        } else {
            let crossing = time + (1 - time) * (found.separation - least) / (found.separation - after);
            bracket.x = time;
            time = select((time + bracket.y) / 2, crossing, crossing < bracket.y);
        }
    }
    return bracket.x;
}
