//! How a running problem is iterating, on either backend. It only moves down this list.

/// With bold steps, which may cross the boundary, and only a glance at each iterate.
pub const ROUGH: f64 = 0.0;
/// Not at all: it waits for its first examination.
pub const WAITING: f64 = 1.0;
/// With bold steps, and an examination of each iterate.
pub const BOLD: f64 = 2.0;
/// With steps that stay inside, from a new cold start.
pub const CAREFUL: f64 = 3.0;
/// Carefully, towards any feasible point, to confirm that a ray makes the problem unbounded.
pub const FEASIBILITY: f64 = 4.0;
/// Back up the central path, for a derivative.
pub const RELAXING: f64 = 5.0;

/// Each by name, for the shaders.
#[cfg(feature = "_gpu")]
pub const NAMED: &[(&str, f64)] = &[
    ("rough", ROUGH),
    ("waiting", WAITING),
    ("bold", BOLD),
    ("careful", CAREFUL),
    ("feasibility", FEASIBILITY),
    ("relaxing", RELAXING),
];
