//! Carries bytes to the device through memory that both can reach.

use wgpu::{Buffer, BufferUsages, CommandBuffer, MapMode, WriteOnly};

use crate::{
    Error,
    gpu::device::{Gpu, device_error, mapping::Mapping},
};

/// A buffer that is mapped between submissions.
#[derive(Debug)]
pub(in super::super) struct Upload(Buffer);

impl Upload {
    pub fn new(gpu: &Gpu, size: u64) -> Result<Self, Error> {
        gpu.buffer("upload", size, BufferUsages::MAP_WRITE | BufferUsages::COPY_SRC).map(Self)
    }

    /// Fills so many bytes at the start of each target through `pack`, which is given its index. They arrive
    /// with the commands that it returns.
    pub fn send(
        &self,
        gpu: &Gpu,
        targets: &[(&Buffer, u64)],
        pack: impl Fn(usize, WriteOnly<'_, [u8]>) -> Result<(), Error>,
    ) -> Result<Option<CommandBuffer>, Error> {
        let mut encoder = gpu.device().create_command_encoder(&Default::default());
        let end: u64 = targets.iter().map(|(_, size)| size).sum();
        let (mut mapped, mut start) = (self.0.get_mapped_range_mut(..end).map_err(device_error)?, 0);
        for (index, &(target, size)) in targets.iter().enumerate() {
            pack(index, mapped.slice(start as usize..(start + size) as usize))?;
            encoder.copy_buffer_to_buffer(&self.0, start, target, 0, size);
            start += size;
        }
        drop(mapped);
        self.0.unmap();
        Ok(Some(encoder.finish()))
    }

    /// What to wait for, once those commands have been submitted, before the next `send`.
    pub fn reclaim(&self) -> Option<Mapping> {
        Some(Mapping::new(&self.0, MapMode::Write, ..))
    }
}
