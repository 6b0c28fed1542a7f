//! A solver, with the threads on which collision and contact assemble its problems.

use std::sync::OnceLock;

use pyo3::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

use super::exception;
use crate::{Error, Solver};

pub(super) struct Engine {
    pub solver: Solver,
    threads: usize,
    /// Assembly runs on rayon's current pool. That must not be the global one, which a forked child cannot
    /// restart. It starts at its first use.
    pool: OnceLock<ThreadPool>,
}

impl Engine {
    pub fn new(solver: Solver, threads: usize) -> Self {
        Self { solver, threads, pool: OnceLock::new() }
    }

    /// Runs `call` on the pool, without the GIL.
    pub fn run<R: Send>(
        &self,
        py: Python<'_>,
        call: impl FnOnce(&Solver) -> Result<R, Error> + Send,
    ) -> PyResult<R> {
        let pool = match self.pool.get() {
            Some(pool) => pool,
            None => {
                let pool = pool(self.threads)?;
                self.pool.get_or_init(|| pool)
            }
        };
        py.detach(|| pool.install(|| call(&self.solver))).map_err(exception)
    }
}

/// With 0 `threads`, it has as many as rayon's global pool would have.
pub(super) fn pool(threads: usize) -> PyResult<ThreadPool> {
    let pool = ThreadPoolBuilder::new().num_threads(threads).build();
    pool.map_err(|error| exception(Error::invalid("threads", error.to_string())))
}
