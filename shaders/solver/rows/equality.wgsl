// A row of A. It has no pair, and so no part in the linesearch.

fn equality_admit(k: u32, multiplier: f32) -> f32 {
    return multiplier;
}

fn equality_errors(k: u32, multiplier: f32, over: f32, exchange: f32) -> vec2f {
    return vec2f(abs(over), 0.0);
}

fn equality_centre(k: u32, which: bool, over: f32, mu: f32) {
    z[k] = select(z[k], over * START_EQUALITY, which);
}

fn equality_weight(k: u32, delta: f32) -> f32 {
    return 1.0 / delta;
}

fn equality_advance(k: u32, stride: Stride) {
    z[k] = select(z[k], z[k] + stride.length * dz[k], stride.which);
}
