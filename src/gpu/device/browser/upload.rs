//! Carries bytes to the device through its queue. WebAssembly cannot reach mapped memory, so a mapped buffer
//! would cost two more copies.

use wgpu::{Buffer, BufferSize, CommandBuffer, WriteOnly};

use crate::{
    Error,
    gpu::device::{Gpu, device_error, mapping::Mapping},
};

/// The queue has memory of its own, so this needs none.
#[derive(Debug)]
pub(in super::super) struct Upload;

impl Upload {
    pub fn new(_: &Gpu, _size: u64) -> Result<Self, Error> {
        Ok(Self)
    }

    /// Fills so many bytes at the start of each target through `pack`, which is given its index. They arrive
    /// ahead of the next submission, with no commands.
    pub fn send(
        &self,
        gpu: &Gpu,
        targets: &[(&Buffer, u64)],
        pack: impl Fn(usize, WriteOnly<'_, [u8]>) -> Result<(), Error>,
    ) -> Result<Option<CommandBuffer>, Error> {
        for (index, &(target, size)) in targets.iter().enumerate() {
            let Some(size) = BufferSize::new(size) else { continue };
            let view = gpu.queue().write_buffer_with(target, 0, size);
            pack(index, view.ok_or_else(|| device_error("it refused an upload"))?.slice(..))?;
        }
        Ok(None)
    }

    /// There is nothing to wait for before the next `send`.
    pub fn reclaim(&self) -> Option<Mapping> {
        None
    }
}
