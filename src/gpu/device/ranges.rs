//! Ranges of buffers by name, and the checks on those that a caller gives.

use std::num::NonZeroU64;

use wgpu::{Buffer, BufferBinding, BufferSlice, BufferUsages};

use crate::Error;

/// Declares a module's public `Role` enum, with a name for each role, and its public `Buffers`.
macro_rules! roles {
    (
        $(#[$role_doc:meta])* pub enum Role { $($(#[$doc:meta])* $role:ident = $name:literal,)* }
        $(#[$buffers_doc:meta])* pub struct Buffers;
    ) => {
        $(#[$role_doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum Role { $($(#[$doc])* $role,)* }

        impl Role {
            pub(crate) const ALL: &[Self] = &[$(Self::$role),*];

            /// The buffer's name in messages.
            pub const fn name(self) -> &'static str {
                match self { $(Self::$role => $name,)* }
            }
        }

        $(#[$buffers_doc])*
        #[derive(Clone, Copy, Debug, Default)]
        #[must_use]
        pub struct Buffers<'a> {
            slices: [Option<wgpu::BufferSlice<'a>>; Role::ALL.len()],
        }

        impl<'a> Buffers<'a> {
            /// No buffers yet.
            pub fn new() -> Self {
                Self::default()
            }

            /// Uses the start of `slice` for `role`.
            pub fn with(mut self, role: Role, slice: wgpu::BufferSlice<'a>) -> Self {
                self.slices[role as usize] = Some(slice);
                self
            }

            /// Checks each slice, of which `needed` bytes are used.
            pub(crate) fn check(
                &self,
                gpu: &$crate::gpu::Gpu,
                needed: impl Fn(Role, wgpu::BufferSlice<'a>) -> u64,
            ) -> Result<$crate::gpu::device::BufferRanges, $crate::Error> {
                let mut ranges = $crate::gpu::device::BufferRanges::default();
                for (&role, slice) in Role::ALL.iter().zip(self.slices) {
                    let Some(slice) = slice else { continue };
                    ranges.add_checked(gpu.device(), role.name(), slice, needed(role, slice))?;
                }
                Ok(ranges)
            }
        }
    };
}
pub(crate) use roles;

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
