// The gradients of the problem's arrays, an entry at a time, from the relaxed point and the step.

/// An entry of x or of the multipliers, at the relaxed point, and its step.
fn pair(at: u32) -> vec2f {
    return vec2f(relaxed[relaxed_x + at], steps[steps_x + at]);
}

/// An entry of the gradient of Q, A and G, stacked. `own` is the row's `pair`.
fn matrix_gradient(row: u32, own: vec2f, column: u32) -> f32 {
    // Ordering the pairs makes Q's gradient symmetric to the bit, fused or not.
    let other = pair(column);
    let a = select(own, other, row < column);
    let b = select(other, own, row < column);
    return select(1.0, 0.5, row < N) * (a.y * b.x + a.x * b.y);
}

#for name, first in [["Q", 0], ["A", n], ["G", n + m]]
fn gradient_{{ name }}(entry: u32) -> f32 {
    let row = {{ first }} + entry / N;
    return matrix_gradient(row, pair(row), entry % N);
}

#endfor
fn gradient_q(entry: u32) -> f32 {
    return steps[steps_x + entry];
}

fn gradient_b(entry: u32) -> f32 {
    return -steps[steps_y + entry];
}

fn gradient_h(entry: u32) -> f32 {
    return -steps[steps_z + entry]{{ " * relaxed[relaxed_upper_share + entry]" if "l" in optional else "" }};
}

#if "l" in optional
fn gradient_l(entry: u32) -> f32 {
    return -steps[steps_z + entry] * relaxed[relaxed_lower_share + entry];
}
#endif

#for side in sides
fn gradient_{{ side }}(entry: u32) -> f32 {
    return {{ "" if side == "lb" else "-" }}steps[steps_z_{{ side }} + entry];
}

#endfor
#for name, first in [["A", n], ["G", n + m]] if "compliance_" ~ name in optional
fn gradient_compliance_{{ name }}(entry: u32) -> f32 {
    let own = pair({{ first }} + entry);
    return -{{ "relaxed[relaxed_force + entry]" if name == "G" and "l" in optional else "own.x" }} * own.y;
}

#endfor
#if elastic
fn gradient_rho(entry: u32) -> f32 {
    let both = vec2f(steps[steps_z + entry], relaxed[relaxed_give + entry]);
    return sign(both.x) * sign(both.y) * min(magnitude(both.x * both.y), MAX_FACTOR * MAX_FACTOR);
}
#endif
