//! The contact module against closed forms and `f64` finite differences, on every backend.

#[path = "../support/backends.rs"]
mod backends;
mod block;
#[cfg(feature = "_gpu")]
mod device;
mod extremes;
mod gradients;
mod inputs;
mod random;
mod reference;
#[cfg(feature = "_gpu")]
mod rig;
mod sliding;
mod surfaces;
#[cfg(feature = "_gpu")]
#[path = "../collision/transfer.rs"]
mod transfer;

use backends::SOLVERS;

/// The convex step on pyramids, to which each test adds the options that it is about.
const fn plain(dt: f32) -> wgqp::contact::Step {
    wgqp::contact::Step::new(dt).round_cones(false).sliding_passes(0)
}
