// The gradients of the problem's arrays, an entry at a time, from the relaxed point and the step.

/// An entry of dv x' + v dx', where v is at `at` in the relaxed point and `step_at` in the step.
fn outer_sum(at: u32, step_at: u32, column: u32) -> f32 {
    return steps[step_at] * relaxed[relaxed_x + column] + relaxed[at] * steps[steps_x + column];
}

fn gradient_Q(entry: u32) -> f32 {
    // Ordering the pair makes the result symmetric to the bit, fused or not.
    let pair = vec2u(entry / N, entry % N);
    let a = max(pair.x, pair.y);
    return 0.5 * outer_sum(relaxed_x + a, steps_x + a, min(pair.x, pair.y));
}

fn gradient_q(entry: u32) -> f32 {
    return steps[steps_x + entry];
}

fn gradient_A(entry: u32) -> f32 {
    return outer_sum(relaxed_y + entry / N, steps_y + entry / N, entry % N);
}

fn gradient_b(entry: u32) -> f32 {
    return -steps[steps_y + entry];
}

fn gradient_G(entry: u32) -> f32 {
    return outer_sum(relaxed_z + entry / N, steps_z + entry / N, entry % N);
}

fn gradient_h(entry: u32) -> f32 {
    return -steps[steps_z + entry];
}

#if elastic
fn gradient_rho(entry: u32) -> f32 {
    let dz = steps[steps_z + entry];
    return sign(dz) * min(magnitude(relaxed[relaxed_give + entry] * dz), MAX_FACTOR * MAX_FACTOR);
}
#endif
