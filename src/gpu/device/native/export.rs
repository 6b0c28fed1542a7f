//! Buffers whose memory another API on the same card can import, through a file descriptor.

use std::os::fd::{FromRawFd, OwnedFd};

use ash::{khr::external_memory_fd, vk};
use wgpu::{BufferUsages, hal};

use crate::{
    Error,
    gpu::device::{Gpu, device_error},
};

const HANDLE: vk::ExternalMemoryHandleTypeFlags = vk::ExternalMemoryHandleTypeFlags::OPAQUE_FD;

/// What an importer needs of a buffer's memory.
#[derive(Debug)]
pub(crate) struct Export {
    pub file: OwnedFd,
    /// The whole allocation's, which may be more than the buffer's.
    pub bytes: u64,
}

impl Gpu {
    /// A storage buffer that can be copied from and to, and its memory. The queue's next submission leaves it zeroed, so
    /// wait for one before the importer writes.
    pub(crate) fn exportable(&self, size: u64) -> Result<(wgpu::Buffer, Export), Error> {
        let mut export = vk::ExportMemoryAllocateInfo::default().handle_types(HANDLE);
        let (buffer, memory, bytes) = self.external(size, &mut export)?;
        let request = vk::MemoryGetFdInfoKHR::default().memory(memory).handle_type(HANDLE);
        let file = self.on_vulkan(|device| {
            let calls =
                external_memory_fd::Device::new(device.shared_instance().raw_instance(), device.raw_device());
            // SAFETY: the memory was allocated for this export, and `buffer` keeps it alive. The descriptor is a new one.
            unsafe { calls.get_memory_fd(&request).map(|file| OwnedFd::from_raw_fd(file)) }
        })?;
        self.guarded(|| {
            let mut encoder = self.device().create_command_encoder(&Default::default());
            encoder.clear_buffer(&buffer, 0, None);
            Ok(self.queue().submit([encoder.finish()]))
        })?;
        Ok((buffer, Export { file, bytes }))
    }

    /// The same buffer, on another device of the same card.
    #[cfg(test)]
    pub(crate) fn imported(&self, size: u64, export: Export) -> Result<wgpu::Buffer, Error> {
        let file = std::os::fd::IntoRawFd::into_raw_fd(export.file);
        Ok(self.external(size, &mut vk::ImportMemoryFdInfoKHR::default().handle_type(HANDLE).fd(file))?.0)
    }

    fn on_vulkan<R>(
        &self,
        call: impl FnOnce(&hal::vulkan::Device) -> Result<R, vk::Result>,
    ) -> Result<R, Error> {
        // SAFETY: this file makes resources of its own on the device, and destroys none of wgpu's.
        let device = unsafe { self.device().as_hal::<hal::api::Vulkan>() };
        let able =
            device.filter(|device| device.enabled_device_extensions().contains(&external_memory_fd::NAME));
        call(&*able.ok_or_else(|| device_error("its driver cannot share memory"))?).map_err(|code| match code
        {
            vk::Result::ERROR_OUT_OF_DEVICE_MEMORY => Error::OutOfMemory("on the device, to share".into()),
            code => device_error(format!("its driver refused to share memory: {code:?}")),
        })
    }

    /// A buffer in memory of its own that is exported or imported, with that memory and its size.
    fn external(
        &self,
        size: u64,
        sharing: &mut impl vk::ExtendsMemoryAllocateInfo,
    ) -> Result<(wgpu::Buffer, vk::DeviceMemory, u64), Error> {
        let most = usize::try_from(self.device().limits().max_buffer_size).unwrap_or(usize::MAX);
        let size = size.max(4).next_multiple_of(4);
        Error::at_most("bytes of shared memory", size as usize, most)?;
        let (raw, memory, bytes) = self.on_vulkan(|device| allocate(device, size, sharing))?;
        let usage = BufferUsages::STORAGE | BufferUsages::COPY_SRC | BufferUsages::COPY_DST;
        let descriptor =
            wgpu::BufferDescriptor { label: Some("wgqp shared"), size, usage, mapped_at_creation: false };
        // SAFETY: both handles are this device's, are as the descriptor says, and are left to wgpu to destroy. Nothing reads
        // the buffer before its exporter has cleared it. The importer takes turns with wgpu, through waits on the host.
        let wrap = || unsafe {
            let owned = hal::vulkan::Buffer::from_raw_managed(raw, memory, 0, bytes);
            Ok(self.device().create_buffer_from_hal::<hal::api::Vulkan>(owned, &descriptor))
        };
        Ok((self.guarded(wrap)?, memory, bytes))
    }
}

fn allocate(
    device: &hal::vulkan::Device,
    size: u64,
    sharing: &mut impl vk::ExtendsMemoryAllocateInfo,
) -> Result<(vk::Buffer, vk::DeviceMemory, u64), vk::Result> {
    use vk::{BufferUsageFlags as Usage, ExternalMemoryFeatureFlags as Feature};

    let (instance, card) = (device.shared_instance(), device.raw_physical_device());
    if instance.instance_api_version() < vk::API_VERSION_1_1 {
        return Err(vk::Result::ERROR_INCOMPATIBLE_DRIVER);
    }
    let (instance, device) = (instance.raw_instance(), device.raw_device());
    let usage = Usage::STORAGE_BUFFER | Usage::TRANSFER_SRC | Usage::TRANSFER_DST;
    let question = vk::PhysicalDeviceExternalBufferInfo::default().usage(usage).handle_type(HANDLE);
    let (mut offer, mut external) =
        (Default::default(), vk::ExternalMemoryBufferCreateInfo::default().handle_types(HANDLE));
    let described = vk::BufferCreateInfo::default().size(size).usage(usage).push_next(&mut external);
    // SAFETY: the handles are of one live device, which has the extension and offers this kind of buffer. What is destroyed
    // on a failure has been given to no one, and freeing a null handle does nothing.
    unsafe {
        instance.get_physical_device_external_buffer_properties(card, &question, &mut offer);
        let features = offer.external_memory_properties.external_memory_features;
        if !features.contains(Feature::EXPORTABLE) || features.contains(Feature::DEDICATED_ONLY) {
            return Err(vk::Result::ERROR_FEATURE_NOT_PRESENT);
        }
        let buffer = device.create_buffer(&described, None)?;
        let (needs, types) = (
            device.get_buffer_memory_requirements(buffer),
            instance.get_physical_device_memory_properties(card),
        );
        let suits = |&index: &u32| {
            let flags = types.memory_types[index as usize].property_flags;
            needs.memory_type_bits >> index & 1 == 1 && flags.contains(vk::MemoryPropertyFlags::DEVICE_LOCAL)
        };
        let index = (0..types.memory_type_count).find(suits).ok_or(vk::Result::ERROR_FEATURE_NOT_PRESENT);
        let request = vk::MemoryAllocateInfo::default().allocation_size(needs.size).push_next(sharing);
        let memory = index.and_then(|index| device.allocate_memory(&request.memory_type_index(index), None));
        let bound = memory.and_then(|memory| device.bind_buffer_memory(buffer, memory, 0).map(|()| memory));
        if bound.is_err() {
            device.destroy_buffer(buffer, None);
            device.free_memory(memory.unwrap_or_default(), None);
        }
        bound.map(|memory| (buffer, memory, needs.size))
    }
}
