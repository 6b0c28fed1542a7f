// The user's bounds, which say which rows are on.

/// `value`, with +inf replaced by the largest finite number.
fn below_infinity(value: f32) -> f32 {
    let bits = bitcast<u32>(value);
    return bitcast<f32>(bits - u32(bits == INFINITE_BITS));
}

/// A lower limit as an upper one.
fn negated(value: f32) -> f32 {
    return below_infinity(bitcast<f32>(bitcast<u32>(value) ^ 0x80000000u));
}

/// Whether an upper `limit` switches its row off. A NaN does not.
fn is_off(limit: f32) -> bool {
    return (bitcast<u32>(limit) < INFINITE_BITS) & (limit >= NO_BOUND);
}

/// A bound under this is rounding noise.
var<private> least_bound: f32;

fn without_noise(limit: f32) -> f32 {
    return select(limit, 0.0, magnitude(limit) < least_bound);
}

/// The user's d for row `i`, which is at `k`.
fn given_bound(k: u32, i: u32) -> f32 {
    var at = select(problems_h + (i - M), problems_b + i, is_equality(k));
    #if two_sided
    at = select(at, problems_l + (i - M), is_mirror(k));
    #endif
    #for side in sides
    at = select(at, problems_{{ side }} + (i - {{ r + loop.index0 * n }}), is_bound(k) & {{ "" if side == "lb" else "!" }}is_lower_bound(k));
    #endfor
    let given = problems[at];
    return select(select(below_infinity(given), negated(given), is_mirror(k) | is_lower_bound(k)), given, is_equality(k));
}

/// Loads and returns `bound[k]`. It is zero for padding, and in the tail of a cone that is off.
fn load_bound(k: u32, i: u32, real: bool) -> f32 {
    let limit = select(0.0, without_noise(given_bound(k, i)), real & !is_in_cone_that_is_off(k));
    bound[k] = limit;
    return limit;
}

#if cone_runs
/// The first row and the size of cone `c`; zeros past the last.
fn given_cone(c: u32) -> vec2u {
    var found = vec2u();
    #for first, count, row, size in cone_runs
    found = select(found, vec2u({{ row }} + (c - {{ first }}) * {{ size }}, {{ size }}), c - {{ first }} < {{ count }});
    #endfor
    return found;
}
#endif
