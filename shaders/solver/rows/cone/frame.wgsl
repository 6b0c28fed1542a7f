// A cone's geometry and its weights. src/cpu/method/rows/cone/frame.rs explains them.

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

/// A tail's length, and the two factors that make it a unit vector. The squares of its entries need not be within range.
struct Polar {
    length: f32,
    per_largest: f32,
    per_length: f32,
}

/// Given the `largest` entry, and the sum of the `squares` of the entries once that is near 1.
fn finish_polar(largest: f32, squares: f32) -> Polar {
    let power = power_of_two(largest);
    return Polar(select(0.0, sqrt(squares) * power, largest > TINY), inverse(power), 1.0 / sqrt(max(squares, TINY)));
}

/// The unit vector's entry, given the tail's. A tail of no length points along its `first` row.
fn unit(form: Polar, entry: f32, first: bool) -> f32 {
    return select(f32(first), sealed(entry * form.per_largest) * form.per_length, form.length > 0.0);
}

fn tail_residual(k: u32) -> f32 {
    {{ polar("over", "primal_residual[at]") }}
    return over.length;
}

/// The head, and the length of the tail, of the nearest multiplier to one that has these.
fn project(head: Row, tail_length: f32) -> vec2f {
    let nearest = max(max(head.z, (head.z + tail_length) * 0.5), 0.0);
    let allowed = select(nearest, min(nearest, head.rho), head.rho > 0.0);
    return vec2f(allowed, min(tail_length, allowed));
}

/// Inverts a + R, given the `ratios` a for the two pairs and across, and R: `of_head`, and the tail's `give`.
fn set_weights(k: u32, ratios: vec3f, of_head: f32) {
    var sum = 0.0;
    var of_tail = 0.0;
    #call tail()
        let soft = give[at];
        let axis = axes[at];
        let across = 1.0 / (ratios.z + soft);
        let tilt = axis * across;
        sum += tilt * axis;
        of_tail += tilt * soft * axis;
        tilts[at] = tilt;
        weights[at] = across;
    #endcall
    let per_sum = 1.0 / max(sum, TINY);
    #call tail()
        tilts[at] *= per_sum;
    #endcall
    of_tail = {{ "" if cone_size else "select(of_head, " }}of_tail * per_sum{{ "" if cone_size else ", cone_end(k) > k + 1)" }};

    // The 2 × 2 system of the pairs. Every factor of its determinant is between 0 and 1.
    let w = 1.0 / (ratios.xy + (of_head + of_tail));
    let shares = ratios.xy * w;
    let parts = vec2f(of_head, of_tail) * w;
    let per = 1.0 / max(shares.x + shares.y * ((of_head + of_tail) * w.x) + 4.0 * parts.x * parts.y, TINY);
    let response = vec4f(shares.yx * per, 2.0 * parts.yx * per) * w.xyxy;
    weights[k] = response.x + response.y + 2.0 * response.z;
    let c = cone_of(k);
    cone_state[c].response = response;
    cone_state[c].coupling = vec2f(response.x - response.y, response.x + response.y + 2.0 * response.w - sum);
}

/// The step that answers these residuals along (1, tilt) and (1, -tilt), in the head and along the tilt.
fn response_to(response: vec4f, over: vec4f) -> vec4f {
    let p = response * over;
    return vec4f(p.x + p.z + p.w, p.y + p.z - p.w, p.x + p.y + 2.0 * p.z, p.x - p.y + 2.0 * p.w);
}

/// The step that answers a residual with this `head`, and this much `along` the tilt.
fn step_for(response: vec4f, head: f32, along: f32) -> vec4f {
    // These sums cancel, so no compiler may multiply them out.
    return response_to(response, vec4f(sealed(head + along), sealed(head - along), head, along));
}

#for name, given, added in [["rhs", "primal_residual", ""], ["dz", "C_dx", "rhs"]]
fn tilt_times_{{ given }}(k: u32) -> f32 {
    var along = 0.0;
    #call tail()
        along += tilts[at] * {{ given }}[at];
    #endcall
    return along;
}

/// Sets `{{ name }}` from W `{{ given }}`, and returns that product as a step.
fn find_{{ name }}_cone(k: u32) -> vec4f {
    let along = tilt_times_{{ given }}(k);
    let found = step_for(cone_state[cone_of(k)].response, {{ given }}[k], along);
    {{ name }}[k] = found.z{{ " + " ~ added ~ "[k]" if added else "" }};
    #call tail()
        {{ name }}[at] = weights[at] * ({{ given }}[at] - axes[at] * along) + tilts[at] * found.w{{ " + " ~ added ~ "[at]" if added else "" }};
    #endcall
    return found;
}

#endfor
