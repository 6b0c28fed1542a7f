//! Holds a solver's device. Under `auto` it hands a failed call to the CPU, backs off from the GPU for some
//! calls, and then opens a new device.

use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};

use crate::{Error, gpu::Gpu};

/// The calls that go to the CPU after a first failure. Each further failure doubles them, so a GPU
/// that keeps failing costs little; each call that succeeds takes one off again.
pub(crate) const SHORTEST_BACKOFF: u64 = 8;

/// What came of offering a call to the GPU.
pub(crate) enum Attempt<R> {
    Done(R),
    /// It is the CPU's to finish: after this failure, or else because it does not fit the GPU.
    Left(Option<Error>),
}

/// A device, and the one that took its place. Callers may still borrow the old one, so it stays.
#[derive(Debug)]
struct Link {
    gpu: Gpu,
    next: OnceLock<Box<Link>>,
}

#[derive(Debug)]
struct Backoff {
    /// The failure that the GPU is backing off from.
    cause: Option<Error>,
    calls_left: u64,
    next_length: u64,
}

impl Backoff {
    fn begin(&mut self, cause: Error) {
        *self = Self { cause: Some(cause), calls_left: self.next_length, next_length: self.next_length * 2 };
    }
}

#[derive(Debug)]
pub(crate) struct Fallback {
    first: Link,
    /// Whether the caller asked for the GPU, so that whatever it cannot do is an error.
    pub required: bool,
    backoff: Mutex<Backoff>,
}

impl Fallback {
    pub fn new(gpu: Gpu, required: bool) -> Self {
        let backoff = Mutex::new(Backoff { cause: None, calls_left: 0, next_length: SHORTEST_BACKOFF });
        Self { first: Link { gpu, next: OnceLock::new() }, required, backoff }
    }

    pub fn gpu(&self) -> &Gpu {
        &self.last().gpu
    }

    /// Runs `work` on the device, unless it is backing off.
    pub async fn attempt<'a, R, F: Future<Output = Result<R, Error>>>(
        &'a self,
        work: impl FnOnce(&'a Gpu) -> F,
    ) -> Result<Attempt<R>, Error> {
        if let Err(cause) = self.wake().await {
            return Ok(Attempt::Left(Some(cause)));
        }
        let gpu = self.gpu();
        if let (Err(cause), false) = (gpu.target.check_compiler(), self.required) {
            return Ok(Attempt::Left(Some(cause)));
        }
        match work(gpu).await {
            Ok(done) => {
                let mut backoff = self.backoff();
                backoff.next_length = (backoff.next_length - 1).max(SHORTEST_BACKOFF);
                Ok(Attempt::Done(done))
            }
            Err(error) if self.required => Err(error),
            Err(Error::Limit { .. }) => Ok(Attempt::Left(None)),
            Err(error @ (Error::Device(_) | Error::OutOfMemory(_))) => {
                log::warn!("using the CPU instead: {error}");
                let broken = matches!(error, Error::Device(_)) && !gpu.refused(&error);
                let mut backoff = self.backoff();
                // Calls that were in flight together report one failure between them.
                if broken && backoff.cause.is_none() && gpu.is(self.gpu()) {
                    backoff.begin(error.clone());
                }
                Ok(Attempt::Left(Some(error)))
            }
            Err(error) => Err(error),
        }
    }

    /// Ends a back-off that has run its course, or else gives its cause.
    async fn wake(&self) -> Result<(), Error> {
        {
            let mut backoff = self.backoff();
            let Some(cause) = backoff.cause.clone() else { return Ok(()) };
            if backoff.calls_left > 0 {
                backoff.calls_left -= 1;
                return Err(cause);
            }
            // Other calls stay on the CPU while this one opens a device.
            backoff.calls_left = backoff.next_length;
        }
        // A caller's own device is not ours to replace, so it is only tried again.
        let last = self.last();
        if let Some(request) = last.gpu.request.clone() {
            let mut gpu = request.open().await.inspect_err(|error| self.backoff().begin(error.clone()))?;
            gpu.target.takes_any_batch = last.gpu.target.takes_any_batch;
            _ = last.next.set(Box::new(Link { gpu, next: OnceLock::new() }));
        }
        self.backoff().cause = None;
        Ok(())
    }

    fn last(&self) -> &Link {
        let links = std::iter::successors(Some(&self.first), |link| link.next.get().map(Box::as_ref));
        links.last().unwrap_or(&self.first)
    }

    fn backoff(&self) -> MutexGuard<'_, Backoff> {
        self.backoff.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
