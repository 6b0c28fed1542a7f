//! What collision, contact and simulation are made of. Each call of theirs is a list of operations on named buffers of
//! records, written once, which either backend runs.

mod memory;
mod problems;
mod record;

#[cfg(feature = "_gpu")]
pub(crate) use memory::BufferLayout;
pub(crate) use memory::{Column, Memory, memory};
pub(crate) use problems::{Engine, Problems};
pub(crate) use record::{Cursor, Declaration, Record, record};

#[cfg(not(feature = "_gpu"))]
use crate::Solver;
use crate::{Error, Report};

/// One of the solver's calls on a module's problems, or one of that module's own stages.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Operation<S> {
    Solve,
    SolveWarm,
    Relax,
    Backward,
    Stage(S),
}

/// A call, on so many pairs or worlds, from buffers on the host to buffers on the host.
pub(crate) trait Call {
    type Memory: Memory;

    /// Runs its operations on the host, which adds the outputs to `memory`.
    async fn on_host(
        &mut self,
        engine: Engine<'_>,
        memory: &mut Self::Memory,
        count: usize,
    ) -> Result<Report, Error>;
}

#[cfg(feature = "_gpu")]
pub(crate) use crate::gpu::host::run;

#[cfg(not(feature = "_gpu"))]
pub(crate) async fn run<C: Call>(
    call: &mut C,
    solver: &Solver,
    mut memory: C::Memory,
    count: usize,
) -> Result<(C::Memory, Report), Error> {
    let report = call.on_host(Engine::first(solver), &mut memory, count).await?;
    Ok((memory, report))
}
