//! What collision and contact share on the device: small kernels that run before and after the
//! solver's, one invocation a problem. Like them, it builds on the public `gpu` module.

mod inner;
mod kernel;
mod slots;

pub(crate) use inner::Inner;
pub(crate) use kernel::{Kernel, Shaders, Stage, constants, record};
pub(crate) use slots::{Count, Slots, create_buffer};

use crate::{Error, gpu::Gpu};

/// The most rows that the GPU backend takes.
pub(crate) const MOST_ROWS: usize = 512;

/// Runs `work`, and turns what wgpu would otherwise panic on into an error.
pub(crate) fn guarded<R>(gpu: &Gpu, work: impl FnOnce() -> Result<R, Error>) -> Result<R, Error> {
    use wgpu::ErrorFilter::{Internal, OutOfMemory, Validation};
    let [validation, internal, memory] =
        [Validation, Internal, OutOfMemory].map(|kind| gpu.device().push_error_scope(kind));
    let result = work();
    let errors = [memory, internal, validation].map(|scope| pollster::block_on(scope.pop()));
    match errors.into_iter().flatten().next() {
        None => result,
        Some(wgpu::Error::OutOfMemory { source }) => {
            Err(Error::OutOfMemory(format!("on the device: {source}")))
        }
        Some(error) => Err(device_error(error)),
    }
}

pub(crate) fn device_error(error: impl std::fmt::Display) -> Error {
    Error::Device(error.to_string())
}
