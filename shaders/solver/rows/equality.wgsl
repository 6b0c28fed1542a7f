// A row of A. It has no pair, and so no part in the linesearch.

fn equality_admit(row: Row, multiplier: f32) -> f32 {
    return multiplier;
}

fn equality_errors(row: Row, over: f32, exchange: f32) -> vec2f {
    return vec2f(abs(over), 0.0);
}

fn equality_centre(row: Row, over: f32, mu: f32) -> Row {
    return with_pair(row, true, vec2f(0.0, over * START_EQUALITY));
}

fn equality_weight(row: Row, delta: f32) -> f32 {
    return 1.0 / delta;
}

fn equality_advance(row: Row, stride: Stride) -> Row {
    return with_pair(row, true, vec2f(0.0, row.z + stride.length * row.dz));
}
