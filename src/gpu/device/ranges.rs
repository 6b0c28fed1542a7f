//! Ranges of buffers by name, and the checks on those that a caller gives.

use std::num::NonZeroU64;

use wgpu::{Buffer, BufferBinding, BufferSlice, BufferUsages};

use crate::Error;

#[derive(Clone, Debug, PartialEq)]
struct Range {
    name: &'static str,
    buffer: Buffer,
    offset: u64,
    size: u64,
}

/// Ranges of buffers, by name.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct BufferRanges {
    ranges: Vec<Range>,
}

impl BufferRanges {
    /// Adds the first `size` bytes of one of the caller's buffers.
    pub fn add_checked(
        &mut self,
        device: &wgpu::Device,
        name: &'static str,
        slice: BufferSlice<'_>,
        size: u64,
    ) -> Result<(), Error> {
        let (buffer, offset, limits) = (slice.buffer(), slice.offset(), device.limits());
        let (alignment, limit) =
            (limits.min_storage_buffer_offset_alignment, limits.max_storage_buffer_binding_size);
        let overlaps = |other: &&Range| {
            other.buffer == *buffer && offset < other.offset + other.size && other.offset < offset + size
        };
        let reason = if !buffer.usage().contains(BufferUsages::STORAGE) {
            format!("needs STORAGE usage, and has {:?}", buffer.usage())
        } else if offset % u64::from(alignment) != 0 {
            format!("is at offset {offset}, which is not a multiple of {alignment}")
        } else if slice.size() < size {
            format!("has {} bytes, and needs {size}", slice.size())
        } else if size > limit {
            format!("takes {size} bytes, and the device can bind {limit}")
        } else if let Some(other) = self.ranges.iter().find(overlaps) {
            format!("overlaps `{}`", other.name)
        } else {
            self.ranges.push(Range { name, buffer: buffer.clone(), offset, size });
            return Ok(());
        };
        Err(Error::Buffer { name, reason })
    }

    /// Adds the whole of a buffer of our own.
    pub fn add(&mut self, name: &'static str, buffer: &Buffer) {
        self.ranges.push(Range { name, buffer: buffer.clone(), offset: 0, size: buffer.size() });
    }

    pub fn extend(&mut self, other: &Self) {
        self.ranges.extend_from_slice(&other.ranges);
    }

    pub fn has(&self, name: &str) -> bool {
        self.ranges.iter().any(|range| range.name == name)
    }

    pub fn get(&self, name: &'static str) -> Result<BufferBinding<'_>, Error> {
        let found = self.ranges.iter().find(|range| range.name == name);
        let Range { buffer, offset, size, .. } =
            found.ok_or_else(|| Error::Buffer { name, reason: "was not bound".into() })?;
        Ok(BufferBinding { buffer, offset: *offset, size: NonZeroU64::new(*size) })
    }
}
