//! Numbers from several problems in one register, and the ways into and out of that form.

mod ahead;
mod instruction_set;
mod lanes;
mod transpose;

pub use ahead::{Ahead, Lines, fetch_all, fetch_beyond};
pub use instruction_set::InstructionSet;
pub(crate) use instruction_set::dispatch;
pub(crate) use lanes::vectorized;
pub use lanes::{Arch, Lanes, MAX_WIDTH, Mask, Move, On, keep_only, largest, length, poison};
pub use transpose::{Targets, gather, gather_to, scatter};
