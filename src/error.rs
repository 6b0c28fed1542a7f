//! Why a call could not run.

/// Why a call could not run. A problem that fails numerically is not an error: it has a
/// [`Status`](crate::Status).
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An array fits neither one problem nor the whole batch.
    #[error(
        "`{array}` has {found} values, but needs {each} for each of {count} problems, or {each} shared by all"
    )]
    #[non_exhaustive]
    Length {
        /// The array's name.
        array: &'static str,
        /// Its length.
        found: usize,
        /// The values that one problem needs.
        each: usize,
        /// The problems in the batch.
        count: usize,
    },
    /// A size is past what the backend, layout or device can take.
    #[error("too many {what}: {found}, where the limit is {limit}")]
    #[non_exhaustive]
    Limit {
        /// What was counted, and where the limit applies.
        what: &'static str,
        /// The size asked for.
        found: usize,
        /// The largest size allowed.
        limit: usize,
    },
    /// A setting or argument has a value that cannot be used; or, in a browser, a call would block on the GPU.
    #[error("invalid `{name}`: {reason}")]
    #[non_exhaustive]
    Invalid {
        /// The setting or argument.
        name: &'static str,
        /// What is wrong with it.
        reason: String,
    },
    /// A caller's GPU buffer is missing, too small, misaligned or of the wrong usage.
    #[error("buffer `{name}` {reason}")]
    #[non_exhaustive]
    Buffer {
        /// The buffer's role.
        name: &'static str,
        /// What is wrong with it.
        reason: String,
    },
    /// The GPU backend was asked for, and there is none.
    #[error("no GPU adapter: {0}")]
    NoAdapter(String),
    /// The device was lost, or refused the work.
    #[error("the device failed: {0}")]
    Device(String),
    /// The host or the device could not allocate.
    #[error("out of memory: {0}")]
    OutOfMemory(String),
}

impl Error {
    pub(crate) fn invalid(name: &'static str, reason: impl Into<String>) -> Self {
        Self::Invalid { name, reason: reason.into() }
    }

    /// Fails where `found` is over `limit`.
    pub(crate) fn at_most(what: &'static str, found: usize, limit: usize) -> Result<(), Self> {
        if found > limit { Err(Self::Limit { what, found, limit }) } else { Ok(()) }
    }
}
