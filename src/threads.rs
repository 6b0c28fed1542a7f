//! The host's threads, which solve on the CPU and pack for the GPU.

use std::sync::{Arc, Mutex, PoisonError};

use rayon::prelude::*;

use crate::Error;

/// Clones share their threads.
#[derive(Clone, Debug)]
pub(crate) enum Threads {
    Caller,
    /// The pool that the caller is in, or else rayon's global one.
    Ambient,
    Own(Arc<rayon::ThreadPool>),
}

impl Threads {
    pub fn new(count: Option<usize>) -> Result<Self, Error> {
        match count {
            None => Ok(Self::Ambient),
            Some(1) => Ok(Self::Caller),
            Some(count @ 2..=1024) => {
                let pool = rayon::ThreadPoolBuilder::new().num_threads(count).build();
                Ok(Self::Own(pool.map_err(|error| Error::invalid("threads", error.to_string()))?.into()))
            }
            Some(count) => Err(Error::invalid("threads", format!("{count} is not from 1 to 1024"))),
        }
    }

    pub fn count(&self) -> usize {
        match self {
            Self::Caller => 1,
            Self::Ambient => rayon::current_num_threads(),
            Self::Own(pool) => pool.current_num_threads(),
        }
    }

    /// Shares out `len` jobs. Each thread's `worker` draws them from the iterator that it is given. A single job
    /// stays on the caller's thread.
    pub fn share<J>(
        &self,
        len: usize,
        jobs: impl Iterator<Item = J> + Send,
        worker: impl Fn(&mut dyn Iterator<Item = J>) -> Result<(), Error> + Sync,
    ) -> Result<(), Error> {
        let jobs = Mutex::new(jobs);
        let next = || jobs.lock().unwrap_or_else(PoisonError::into_inner).next();
        let worker = |_| worker(&mut std::iter::from_fn(next));
        if len <= 1 || self.count() == 1 {
            return worker(0);
        }
        let parallel = || (0..self.count().min(len)).into_par_iter().with_max_len(1).try_for_each(worker);
        match self {
            Self::Own(pool) => pool.install(parallel),
            _ => parallel(),
        }
    }
}
