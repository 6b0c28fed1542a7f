//! The collision module against parry3d, closed forms and `f64` finite differences, on every backend.

#[path = "../support/backends.rs"]
mod backends;
mod backward;
#[cfg(feature = "_gpu")]
mod device;
mod distance;
mod gradients;
mod inputs;
mod kinds;
mod manifolds;
mod polytopes;
mod relaxed;
mod round;
mod scale;
mod scenes;
mod signed;
mod slivers;
#[cfg(feature = "_gpu")]
mod transfer;

use backends::SOLVERS;
