//! Where a call runs, and where it ran.

use std::{fmt, time::Duration};

use crate::Error;

/// Which processor solves a batch.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Backend {
    /// A hardware GPU where there is one, and the batch fits it and pays for the round trip; otherwise the CPU.
    /// A batch of `n` variables pays if it has 256 problems, and `count (n + 4) (n + 4 + rows)` is 2 million.
    ///
    /// A call that fails on the GPU is finished on the CPU, with the cause in [`Report::fallback`]. If
    /// the device was at fault, the next 8 calls go to the CPU too, and more after each further failure.
    /// Then a new device is opened; one that the caller opened is only tried again.
    #[default]
    Auto,
    /// wgpu, on a software adapter if there is no other. `f32`, up to 128 variables and 4,096 rows.
    Gpu,
    /// SIMD across problems on every core. `f32` or `f64`, up to 512 variables and 4,096 rows.
    Cpu,
}

/// How the GPU backend spreads problems over threads. The CPU backend ignores it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Layout {
    /// Whichever is fastest for the shape on the device.
    #[default]
    Auto,
    /// One problem a workgroup: the general layout.
    Workgroup,
    /// One problem a thread, unrolled: for the tiniest shapes.
    Thread,
    /// One problem in the registers of a team of 2 to 32 lanes: for small shapes.
    /// It needs subgroups. Where there can be no team, another layout runs, and [`LayoutReason`] says why.
    Team,
}

/// Why a call or a plan got its [`Layout`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum LayoutReason {
    /// The caller chose it.
    Asked,
    /// It is the fastest for the shape.
    Fastest,
    /// The shape is too large for a team.
    TooLarge,
    /// A team would serve, but the device lacks `wgpu::Features::SUBGROUP`, or was opened without it.
    NoSubgroups,
    /// A team would serve, but only one that is larger than the device's subgroups are sure to be.
    SmallSubgroups,
}

/// Where a call ran and what it spent. Equality ignores the times and the fallback, so equal results
/// compare equal.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Report {
    /// The backend that ran: never `Auto`.
    pub backend: Backend,
    /// The layout that ran on the GPU: never `Auto`.
    pub layout: Option<Layout>,
    /// Why it was that one.
    pub layout_reason: Option<LayoutReason>,
    /// The GPU's lanes that shared each problem: 1 in the thread layout.
    pub lanes: Option<usize>,
    /// The GPU adapter's name, or the CPU's instruction set and thread count.
    pub adapter: String,
    /// Whether the adapter imitates a GPU on the CPU, so that its times are no GPU's.
    pub software_adapter: bool,
    /// Time spent building pipelines; zero once they are cached.
    pub compile_time: Duration,
    /// Time spent in kernels, transfers excluded, where the GPU has timestamp queries that work.
    pub device_time: Option<Duration>,
    /// How many problems were given a [second try](crate::SolverBuilder::second_try), on the CPU in
    /// `f64`, whatever came of it. The other fields describe the first try.
    pub second_tries: usize,
    /// Under [`Backend::Auto`], the GPU's failure that sent this call to the CPU.
    pub fallback: Option<Error>,
}

impl PartialEq for Report {
    fn eq(&self, other: &Self) -> bool {
        (self.backend, self.layout, &self.adapter) == (other.backend, other.layout, &other.adapter)
            && self.second_tries == other.second_tries
    }
}

impl fmt::Display for Backend {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Auto => "auto",
            Self::Gpu => "gpu",
            Self::Cpu => "cpu",
        })
    }
}

impl fmt::Display for Layout {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Auto => "auto",
            Self::Workgroup => "workgroup",
            Self::Thread => "thread",
            Self::Team => "team",
        })
    }
}

impl fmt::Display for LayoutReason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Asked => "it was asked for",
            Self::Fastest => "it is the fastest for this shape",
            Self::TooLarge => "the shape is too large for a team",
            Self::NoSubgroups => "the device has no subgroups, or was opened without them",
            Self::SmallSubgroups => "the device's subgroups are too small for this shape",
        })
    }
}
