//! From host arrays to host arrays, built on plans and bindings.

mod calls;
mod fleet;
mod keeper;
mod pack;
#[cfg(feature = "_bench")]
mod resident;

pub(crate) use calls::{Host, pays};
pub(crate) use fleet::{Cargo, Fleet, Job, piece};
pub(crate) use keeper::Attempt;
#[cfg(test)]
pub(crate) use keeper::SHORTEST_REST;
#[cfg(feature = "_bench")]
pub(crate) use resident::Resident;
