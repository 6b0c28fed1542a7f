//! The CPU backend: one problem to a SIMD lane, one chunk of the batch to a thread.
//!
//! Each layer uses only those before it: `simd`, `linear`, `method`, `driver`.

mod driver;
mod linear;
mod method;
mod simd;

pub(crate) use driver::Cpu;
