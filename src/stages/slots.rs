//! The buffers that kernels are bound to, and the checks on the caller's.

use std::num::NonZeroU64;

use wgpu::{Buffer, BufferBinding, BufferSlice, BufferUsages};

use super::{guarded, kernel::WIDTH};
use crate::{Error, gpu::Gpu};

/// A zeroed storage buffer, which can also be copied from and to.
pub(crate) fn create_buffer(gpu: &Gpu, name: &str, size: u64) -> Result<Buffer, Error> {
    let (label, usage) =
        (format!("wgqp {name}"), BufferUsages::STORAGE | BufferUsages::COPY_SRC | BufferUsages::COPY_DST);
    let descriptor = wgpu::BufferDescriptor { label: Some(&label), size, usage, mapped_at_creation: false };
    guarded(gpu, || Ok(gpu.device().create_buffer(&descriptor)))
}

/// Ranges of buffers, by name.
#[derive(Debug, Default)]
pub(crate) struct Slots<'a> {
    bound: Vec<(&'static str, BufferBinding<'a>)>,
}

impl<'a> Slots<'a> {
    /// Adds the first `needed` bytes of one of the caller's buffers.
    pub fn check(
        &mut self,
        gpu: &Gpu,
        name: &'static str,
        slice: BufferSlice<'a>,
        needed: u64,
    ) -> Result<(), Error> {
        let (buffer, offset, limits) = (slice.buffer(), slice.offset(), gpu.device().limits());
        let (alignment, limit) =
            (limits.min_storage_buffer_offset_alignment, limits.max_storage_buffer_binding_size);
        let overlaps = |(_, other): &&(_, BufferBinding<'_>)| {
            other.buffer == buffer
                && offset < other.offset + other.size.map_or(0, u64::from)
                && other.offset < offset + needed
        };
        let reason = if !buffer.usage().contains(BufferUsages::STORAGE) {
            format!("needs STORAGE usage, and has {:?}", buffer.usage())
        } else if offset % u64::from(alignment) != 0 {
            format!("is at offset {offset}, which is not a multiple of {alignment}")
        } else if slice.size() < needed {
            format!("has {} bytes, and needs {needed}", slice.size())
        } else if needed > limit {
            format!("takes {needed} bytes, and the device can bind {limit}")
        } else if let Some((other, _)) = self.bound.iter().find(overlaps) {
            format!("overlaps `{other}`")
        } else {
            self.bound.push((name, BufferBinding { buffer, offset, size: NonZeroU64::new(needed) }));
            return Ok(());
        };
        Err(Error::Buffer { name, reason })
    }

    /// Adds a buffer of our own, unless the caller has given one of that name.
    pub fn add(&mut self, name: &'static str, buffer: &'a Buffer) {
        self.bound.push((name, buffer.as_entire_buffer_binding()));
    }

    pub(super) fn get(&self, name: &'static str) -> Result<BufferBinding<'a>, Error> {
        let found = self.bound.iter().find(|(each, _)| *each == name);
        found
            .map(|(_, binding)| binding.clone())
            .ok_or_else(|| Error::Buffer { name, reason: "was not bound".into() })
    }
}

/// The number of problems: the host's, unless the caller has a buffer that gives it.
#[derive(Debug)]
pub(crate) struct Count {
    /// Holds the host's count.
    pub buffer: Buffer,
    capacity: usize,
    /// `None` where the GPU decides.
    count: Option<usize>,
}

impl Count {
    /// Fails for more problems than one row of workgroups covers.
    pub fn check_capacity(what: &'static str, capacity: usize) -> Result<(), Error> {
        Error::at_most(what, capacity, usize::from(u16::MAX) * WIDTH)
    }

    /// Starts at the capacity.
    pub fn new(gpu: &Gpu, capacity: usize, on_device: bool) -> Result<Self, Error> {
        let mut count =
            Self { buffer: create_buffer(gpu, "count", 4)?, capacity, count: (!on_device).then_some(0) };
        count.set(gpu, capacity)?;
        Ok(count)
    }

    /// `count` is at most the capacity.
    pub fn set(&mut self, gpu: &Gpu, count: usize) -> Result<(), Error> {
        self.count = self.count.and(Some(count));
        guarded(gpu, || {
            gpu.queue().write_buffer(&self.buffer, 0, &(count as u32).to_le_bytes());
            Ok(())
        })
    }

    /// The invocations to dispatch. Those past the count leave at once.
    pub(super) fn most(&self) -> usize {
        self.count.unwrap_or(self.capacity)
    }
}
