//! From host arrays to host arrays, built on plans and bindings.

mod calls;
mod fallback;
mod pack;
#[cfg(feature = "_bench")]
mod resident;
mod scheduler;
mod stages;

pub(crate) use calls::{Host, pays};
pub(crate) use fallback::Attempt;
#[cfg(test)]
pub(crate) use fallback::SHORTEST_BACKOFF;
#[cfg(feature = "_bench")]
pub(crate) use resident::Resident;
pub(crate) use scheduler::ChunkScheduler;
#[cfg(any(test, all(target_os = "linux", feature = "python")))]
pub(crate) use scheduler::Job;
pub(crate) use stages::{OnDevice, run};
