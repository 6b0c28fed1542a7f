//! How a running problem is iterating, on either backend.

/// Not yet: it needs a cold start.
pub const COLD: f64 = 0.0;
/// By the predictor-corrector, until it is near the solution.
pub const INTERIOR: f64 = 1.0;
/// By Newton's method, with a termination check at each iterate.
pub const NEWTON: f64 = 2.0;
/// By Newton's method on an auxiliary problem, which is solved by the directions that no row and no curvature resists.
pub const SEEKING_RAY: f64 = 3.0;
/// Likewise, for the least violation of the rows that cannot give way.
pub const SEEKING_CONTRADICTION: f64 = 4.0;
/// Back up the central path, for a derivative.
pub const RELAXING: f64 = 5.0;

/// Each by name, for the shaders.
#[cfg(feature = "_gpu")]
pub const NAMED: &[(&str, f64)] = &[
    ("cold", COLD),
    ("interior", INTERIOR),
    ("newton", NEWTON),
    ("seeking_ray", SEEKING_RAY),
    ("seeking_contradiction", SEEKING_CONTRADICTION),
    ("relaxing", RELAXING),
];
