//! Whole steps against closed forms and an `f64` reference, on the host and recorded.

#[path = "../support/backends.rs"]
mod backends;
mod chain;
#[cfg(feature = "_gpu")]
mod device;
mod heap;
mod heaps;
mod inputs;
mod motion;
mod passing;
#[allow(dead_code, reason = "the tests of the device use the rest")]
#[path = "../../examples/simulator/pieces.rs"]
mod pieces;
mod reference;
mod resting;
#[cfg(feature = "_gpu")]
#[path = "../collision/transfer.rs"]
mod transfer;
mod worlds;

#[allow(dead_code, reason = "the tests of contact use the rest")]
#[path = "../contact/reference.rs"]
mod contact;
#[allow(dead_code, reason = "the tests of collision use the rest")]
#[path = "../collision/kinds.rs"]
mod kinds;
#[allow(dead_code, reason = "the tests of collision use the rest")]
#[path = "../collision/relaxed.rs"]
mod relaxed;
#[allow(dead_code, reason = "the tests of collision use the rest")]
#[path = "../collision/scenes.rs"]
mod scenes;

use backends::SOLVERS;
