// A cone's geometry and its weights. src/cpu/method/rows/cone/frame.rs explains them.

alias Tail = array<f32, {{ cone_size - 1 }}>;

struct Cone {
    /// The slacks and the multipliers of the two pairs.
    s: vec2f,
    z: vec2f,
    /// z.x - z.y, with the digits that their difference loses deep inside the cone.
    spread: f32,
    /// As `ds` and `second_order_s`.
    ds: vec2f,
    second_order: vec2f,
    /// In the derivatives' system: a for the two pairs, and across.
    ratios: vec3f,
    /// The weights along (1, tilt) and (1, -tilt), and half of those along the head and the tilt alone.
    response: vec4f,
    /// What W has off its diagonal: between the head and the tilt, and along the tilt.
    coupling: vec2f,
    /// The step so far: in each pair, in the head and along the axis.
    step: vec4f,
}

var<private> cone_state: array<Cone, {{ slots | selectattr("kind", "eq", "cone") | list | length }}>;
/// For each row of a tail, its entry of the frame's axis, and of the tilted one.
var<private> axes: Rows;
var<private> tilts: Rows;

fn cone_of(k: u32) -> u32 {
    return (k - {{ first_cone }}) / {{ cone_size }};
}

/// The first row and the size of this lane's cone in the slot that starts with cone `first`.
fn cone_rows(first: u32) -> vec2u {
    let c = first + lane;
    #if cone_sizes | unique | list | length == 1
    let found = vec2u({{ r - cone_sizes | sum }} + c * {{ cone_sizes[0] }}, {{ cone_sizes[0] }});
    #else
    var found = vec2u({{ r - cone_sizes | sum }}, 0);
    #for size in cone_sizes
    found = select(found, vec2u(found.x + found.y, {{ size }}), c >= {{ loop.index0 }});
    #endfor
    #endif
    return select(vec2u(), found, c < {{ cone_sizes | length }});
}

fn tail_of(k: u32, values: ptr<private, Rows>) -> Tail {
    return Tail({% for e in range(1, cone_size) %}(*values)[k + {{ e }}], {% endfor %});
}

fn set_tail(k: u32, values: ptr<private, Rows>, which: bool, entries: Tail) {
    #call tail()
        (*values)[k + 1 + e] = select((*values)[k + 1 + e], entries[e], which);
    #endcall
}

fn tail_dot(a: Tail, b: Tail) -> f32 {
    return {% for e in range(cone_size - 1) %}{{ " + " if e else "" }}a[{{ e }}] * b[{{ e }}]{% endfor %};
}

fn tail_times(a: Tail, by: f32) -> Tail {
    return Tail({% for e in range(cone_size - 1) %}a[{{ e }}] * by, {% endfor %});
}

/// a + by × b.
fn tail_plus(a: Tail, by: f32, b: Tail) -> Tail {
    return Tail({% for e in range(cone_size - 1) %}a[{{ e }}] + by * b[{{ e }}], {% endfor %});
}

fn tail_largest(a: Tail) -> f32 {
    var most = 0.0;
    #call tail()
        most = max(most, magnitude(a[e]));
    #endcall
    return most;
}

struct Polar {
    /// A unit vector: the first such, if the length is zero.
    unit: Tail,
    length: f32,
}

/// The squares of the entries need not be within range.
fn polar(a: Tail) -> Polar {
    let most = tail_largest(a);
    var scaled = tail_times(a, inverse(power_of_two(most)));
    scaled[0] = select(1.0, scaled[0], most > TINY);
    let size = sqrt(tail_dot(scaled, scaled));
    return Polar(tail_times(scaled, 1.0 / size), select(0.0, size * power_of_two(most), most > TINY));
}

/// The head, and the length of the tail, of the nearest multiplier to one that has these.
fn project(k: u32, head: f32, tail_length: f32) -> vec2f {
    let nearest = max(max(head, (head + tail_length) * 0.5), 0.0);
    let allowed = select(nearest, min(nearest, penalty(k)), gives(k));
    return vec2f(allowed, min(tail_length, allowed));
}

/// Inverts a + R, given the `ratios` a for the two pairs and across, and R in `weights`, which becomes the diagonal.
fn set_weights(k: u32, ratios: vec3f) {
    var sum = 0.0;
    var of_tail = 0.0;
    #call tail()
        let at = k + 1 + e;
        let own = 1.0 / (ratios.z + weights[at]);
        tilts[at] = axes[at] * own;
        sum += tilts[at] * axes[at];
        of_tail += tilts[at] * weights[at] * axes[at];
        weights[at] = own;
    #endcall
    let per_sum = 1.0 / max(sum, TINY);
    set_tail(k, &tilts, true, tail_times(tail_of(k, &tilts), per_sum));
    of_tail *= per_sum;

    // The 2 × 2 system of the pairs. Every factor of its determinant is between 0 and 1.
    let w = 1.0 / (ratios.xy + (weights[k] + of_tail));
    let own = ratios.xy * w;
    let parts = vec2f(weights[k], of_tail) * w;
    let per = 1.0 / max(own.x + own.y * ((weights[k] + of_tail) * w.x) + 4.0 * parts.x * parts.y, TINY);
    let response = vec4f(own.yx * per, 2.0 * parts.yx * per) * w.xyxy;
    weights[k] = response.x + response.y + 2.0 * response.z;
    cone_state[cone_of(k)].response = response;
    cone_state[cone_of(k)].coupling = vec2f(response.x - response.y, response.x + response.y + 2.0 * response.w - sum);
}

/// The step that answers these residuals along (1, tilt) and (1, -tilt), in the head and along the tilt.
fn response_to(k: u32, over: vec4f) -> vec4f {
    let p = cone_state[cone_of(k)].response * over;
    return vec4f(p.x + p.z + p.w, p.y + p.z - p.w, p.x + p.y + 2.0 * p.z, p.x - p.y + 2.0 * p.w);
}

/// The step that answers a residual of `values`.
fn step_for(k: u32, values: ptr<private, Rows>) -> vec4f {
    let head = (*values)[k];
    let along = tail_dot(tail_of(k, &tilts), tail_of(k, values));
    // These sums cancel, so no compiler may multiply them out.
    return response_to(k, vec4f(sealed(head + along), sealed(head - along), head, along));
}

/// Multiplies `values` by W, and returns the result as a step.
fn weighted_step(k: u32, values: ptr<private, Rows>) -> vec4f {
    let found = step_for(k, values);
    let along = tail_dot(tail_of(k, &tilts), tail_of(k, values));
    (*values)[k] = found.z;
    #call tail()
        let at = k + 1 + e;
        (*values)[at] = weights[at] * ((*values)[at] - axes[at] * along) + tilts[at] * found.w;
    #endcall
    return found;
}
