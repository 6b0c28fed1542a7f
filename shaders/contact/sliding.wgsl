// De Saxcé's correction. src/contact/sliding.rs explains it.

/// A contact's sliding, as the correction sees it.
struct Slide {
    /// The friction that is corrected for.
    friction: f32,
    speed: f32,
    /// The gradient of `speed` with respect to the relative velocity, and to either body's inverse mass.
    slope: vec3f,
    mass_slope: f32,
}

/// How a contact that is on slides when its bodies have these velocities.
fn slide(cone: Cone, kappa: f32, pair: Pair) -> Slide {
    let slip = relative(cone, pair) * cone.tangents;
    let lightness = inverse_mass(cone.body.mover) + inverse_mass(cone.other.mover);
    let unhindered = relative(cone, Pair(free(cone.body.mover), free(cone.other.mover)));
    let width = max(select(sqrt(abs(kappa)) * sqrt(lightness), RELATIVE_WIDTH * length(unhindered), kappa < 0.0), LEAST_SPEED);
    let found = {{ "round" if round else "pyramid" }}_speed(slip, width);
    // The speed doubles if the slip and the width both do, which gives its gradient in the width.
    let mass_slope = select(found.x - dot(slip, found.yz), 0.0, kappa < 0.0) / (2 * lightness);
    return Slide(min(cone.friction, MOST_CORRECTED), found.x, across(cone, found.yz), mass_slope);
}

/// slip² / sqrt(slip² + width²), and its gradient.
fn round_speed(slip: vec2f, width: f32) -> vec3f {
    let share = normalize(vec3f(slip, width) / max(max(abs(slip.x), abs(slip.y)), width)).xy;
    return vec3f(dot(share, slip), share * (2 - dot(share, share)));
}

/// The mean of the speeds against each edge, weighted by exp(speed / width), and its gradient.
fn pyramid_speed(slip: vec2f, width: f32) -> vec3f {
    var top = 0.0;
    for (var k = 0u; k < ROWS_EACH; k++) {
        top = max(top, dot(-axes[k].yz, slip));
    }
    var total = 0.0;
    var lag = 0.0;
    var sides = vec2f();
    var lagging = vec2f();
    for (var k = 0u; k < ROWS_EACH; k++) {
        let side = -axes[k].yz;
        let behind = clamp(top - dot(side, slip), 0, FAR_BEHIND * width) / width;
        let weight = exp(-behind);
        total += weight;
        lag += weight * behind;
        sides += side * weight;
        lagging += side * (weight * behind);
    }
    return vec3f(top - width * lag / total, (sides * (1 + lag / total) - lagging) / total);
}
