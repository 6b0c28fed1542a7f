//! What the device layer needs of an operating system. `../browser/` has the same names for a web page.

mod adapters;
mod drivers;
#[cfg(all(target_os = "linux", feature = "_cuda"))]
mod export;
mod upload;
mod wait;

use std::pin::pin;
pub(crate) use std::time::Instant;

pub(super) use adapters::find_adapter;
#[cfg(all(target_os = "linux", feature = "_cuda"))]
pub(crate) use export::Export;
pub(super) use upload::Upload;
pub(super) use wait::mapped;

use super::{
    Port, Shader,
    guard::{ErrorScopes, lost},
};
use crate::{Error, blocking::poll_once};

/// The adapter's name.
pub(super) fn adapter_name(device: &wgpu::Device) -> String {
    device.adapter_info().name
}

/// Whether the device can run teams.
pub(super) fn has_subgroups(device: &wgpu::Device) -> bool {
    device.features().contains(wgpu::Features::SUBGROUP)
}

/// A shader as the device's compiler wants it.
pub(super) fn dialect(_: &wgpu::Device, source: String) -> String {
    source
}

/// A driver compiles on the caller's thread, and holds up no other.
pub(super) async fn compile_ahead(_: &wgpu::Device, _: &Shader, _: &str, _: &[Port]) -> Option<()> {
    None
}

/// Leaves the memory of buffers that are about to be dropped to wgpu, which frees it then.
pub(super) fn release<'a>(_: impl Iterator<Item = &'a wgpu::Buffer>) {}

/// What is known of a device's troubles. Here each call is told of its own, so nothing is kept.
#[derive(Clone, Debug)]
pub(super) struct Health;

impl Health {
    pub fn of(_: &wgpu::Device) -> Self {
        Self
    }

    /// Runs `work`, and fails if the device has refused any of it.
    pub fn guarded<R>(
        &self,
        device: &wgpu::Device,
        work: impl FnOnce() -> Result<R, Error>,
    ) -> Result<R, Error> {
        let (scopes, result) = (ErrorScopes::begin(device), work());
        poll_once(pin!(scopes.end())).unwrap_or(Ok(())).and(result)
    }

    /// Fails if the device is lost. wgpu tells that only to one callback, which is the device owner's to
    /// set, but a lost device also hands out buffers that cannot be mapped.
    pub fn check_alive(&self, device: &wgpu::Device) -> Result<(), Error> {
        self.guarded(device, || {
            let probe = device.create_buffer(&wgpu::BufferDescriptor {
                label: Some("wgqp probe"),
                size: wgpu::MAP_ALIGNMENT,
                usage: wgpu::BufferUsages::MAP_WRITE | wgpu::BufferUsages::COPY_SRC,
                mapped_at_creation: true,
            });
            probe.get_mapped_range_mut(..).map(drop).map_err(|_| lost())
        })
    }

    /// A refusal that came after its call had returned.
    pub fn late_refusal(&self) -> Option<Error> {
        None
    }
}
