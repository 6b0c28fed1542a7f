//! Finds an adapter and opens a device on it.

use sync_wrapper::SyncFuture;

use super::{gpu::Gpu, guard::device_error, platform, store::Store};
use crate::{Error, blocking::block_on};

impl Gpu {
    /// Opens the most powerful adapter, or a software one if there is no other. wgpu's variables
    /// `WGPU_BACKEND`, `WGPU_POWER_PREF` and `WGPU_ADAPTER_NAME` override the choice.
    ///
    /// On Vulkan it keeps compiled pipelines in the folder `wgqp` of the user's cache. The variable `WGQP_CACHE`
    /// names another folder, or none if it is empty.
    ///
    /// # Errors
    /// [`Error::NoAdapter`], which is also the answer in the forked child of a process that has
    /// looked for one, and in a browser without WebGPU; or [`Error::Device`] if the adapter gives no device.
    pub fn request() -> Result<Self, Error> {
        block_on(Self::request_async())
    }

    /// [`request`](Self::request), without blocking on the device.
    pub async fn request_async() -> Result<Self, Error> {
        Self::find(true).await
    }

    /// As [`request`](Self::request), but takes a software adapter only if `software` allows it.
    pub(crate) fn find(software: bool) -> impl Future<Output = Result<Self, Error>> {
        SyncFuture::new(async move {
            let adapter = find_adapter().await?;
            if !software && adapter.get_info().device_type == wgpu::DeviceType::Cpu {
                return Err(Error::NoAdapter("there is only a software one".into()));
            }
            open(&adapter).await
        })
    }
}

async fn open(adapter: &wgpu::Adapter) -> Result<Gpu, Error> {
    let offered = adapter.limits();
    let wanted = wgpu::Features::TIMESTAMP_QUERY | wgpu::Features::SUBGROUP | wgpu::Features::PIPELINE_CACHE;
    let descriptor = wgpu::DeviceDescriptor {
        label: Some("wgqp"),
        required_features: adapter.features() & wanted,
        required_limits: wgpu::Limits {
            max_compute_workgroup_storage_size: offered.max_compute_workgroup_storage_size,
            ..wgpu::Limits::default().or_worse_values_from(&offered)
        },
        ..Default::default()
    };
    let (device, queue) = adapter.request_device(&descriptor).await.map_err(device_error)?;
    let mut gpu = Gpu::new(&device, &queue);
    (gpu.requested, gpu.store) = (true, Store::of(&device));
    Ok(gpu)
}

async fn find_adapter() -> Result<wgpu::Adapter, Error> {
    platform::prepare_to_look()?;
    let instance = wgpu::Instance::new(instance_descriptor().with_env());
    if let Ok(name) = std::env::var("WGPU_ADAPTER_NAME") {
        let adapters = instance.enumerate_adapters(wgpu::Backends::all()).await;
        let named =
            |adapter: &wgpu::Adapter| adapter.get_info().name.to_lowercase().contains(&name.to_lowercase());
        return adapters
            .into_iter()
            .find(named)
            .ok_or_else(|| Error::NoAdapter(format!("none is named {name:?}")));
    }
    let power_preference =
        wgpu::PowerPreference::from_env().unwrap_or(wgpu::PowerPreference::HighPerformance);
    let options = wgpu::RequestAdapterOptions { power_preference, ..Default::default() };
    instance.request_adapter(&options).await.map_err(|error| Error::NoAdapter(error.to_string()))
}

/// wgpu's defaults, less the flag that in a debug build turns off DX12's shader optimisation.
fn instance_descriptor() -> wgpu::InstanceDescriptor {
    let mut descriptor = wgpu::InstanceDescriptor::new_without_display_handle();
    descriptor.flags.remove(wgpu::InstanceFlags::DEBUG);
    descriptor
}

#[test]
fn a_debug_build_still_has_its_shaders_optimised() {
    assert!(!instance_descriptor().flags.contains(wgpu::InstanceFlags::DEBUG));
}
