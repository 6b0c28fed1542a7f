//! The caller's buffers, and the checks on them.

use std::num::NonZeroU64;

use super::{Plan, Role};
use crate::Error;

/// The caller's buffers, each for a [`Role`]. One buffer may play several, in ranges that do not
/// overlap. Each needs `STORAGE` usage, and an offset that the device can bind: 256 bytes by default.
#[derive(Clone, Copy, Debug, Default)]
#[must_use]
pub struct Buffers<'a> {
    slices: [Option<wgpu::BufferSlice<'a>>; Role::ALL.len()],
}

/// A checked range for each role that has one.
pub(super) type Checked<'a> = [Option<wgpu::BufferBinding<'a>>; Role::ALL.len()];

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

    pub(super) fn check(&self, plan: &Plan) -> Result<Checked<'a>, Error> {
        let alignment = u64::from(plan.gpu.device().limits().min_storage_buffer_offset_alignment);
        let mut checked = Checked::default();
        for role in Role::ALL {
            let Some(slice) = self.slices[role as usize] else { continue };
            let (buffer, offset, needed) = (slice.buffer(), slice.offset(), plan.size(role)?);
            let refuse = |reason| Err(Error::Buffer { name: role.name(), reason });
            if !buffer.usage().contains(wgpu::BufferUsages::STORAGE) {
                return refuse(format!("needs STORAGE usage, and has {:?}", buffer.usage()));
            }
            if offset % alignment != 0 {
                return refuse(format!("is at offset {offset}, which is not a multiple of {alignment}"));
            }
            if slice.size() < needed {
                return refuse(format!(
                    "has {} bytes, and needs {needed} for {} problems",
                    slice.size(),
                    plan.capacity
                ));
            }
            for (other, earlier) in Role::ALL.iter().zip(&checked) {
                let Some(earlier) = earlier.as_ref().filter(|earlier| earlier.buffer == buffer) else {
                    continue;
                };
                if offset < earlier.offset + earlier.size.map_or(0, u64::from)
                    && earlier.offset < offset + needed
                {
                    return refuse(format!("overlaps `{}`", other.name()));
                }
            }
            checked[role as usize] =
                Some(wgpu::BufferBinding { buffer, offset, size: NonZeroU64::new(needed) });
        }
        Ok(checked)
    }
}
