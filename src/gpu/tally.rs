//! Status counts, reduced on the device.

use crate::Status;

/// The status codes that a tally has room for.
pub(super) const CODES: usize = 30;

/// What [`Binding::tally`](super::Binding::tally) writes: 32 `u32`s, which are the count, the number
/// dropped, and then the problems with each status code. Read it with `bytemuck`, or `from_bytes`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Tally {
    count: u32,
    dropped: u32,
    by_status: [u32; CODES],
}

impl Tally {
    /// The tally at the start of `bytes`, if they are enough for one.
    pub fn from_bytes(bytes: &[u8]) -> Option<Self> {
        bytes.get(..size_of::<Self>()).map(bytemuck::pod_read_unaligned)
    }

    /// The problems that were counted.
    pub fn count(&self) -> u32 {
        self.count
    }

    /// The problems that were asked for beyond the capacity, and so left out.
    pub fn dropped(&self) -> u32 {
        self.dropped
    }

    /// The problems with this status.
    pub fn of(&self, status: Status) -> u32 {
        self.by_status[usize::from(status.code())]
    }
}
