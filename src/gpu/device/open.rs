//! Finds an adapter and opens a device on it.

use sync_wrapper::SyncFuture;

use super::{disk_cache::DiskCache, gpu::Gpu, guard::device_error, platform};
use crate::{Error, blocking::block_on};

/// Which adapter to open.
#[derive(Clone, Debug)]
pub(crate) struct Request {
    /// As [`Gpu::request_named`] takes it.
    pub name: Option<String>,
    /// Whether a software adapter will do.
    pub software: bool,
}

impl Request {
    pub fn open(self) -> impl Future<Output = Result<Gpu, Error>> {
        SyncFuture::new(async move {
            let adapter = platform::find_adapter(instance, self.name.as_deref()).await?;
            if !self.software && adapter.get_info().device_type == wgpu::DeviceType::Cpu {
                return Err(Error::NoAdapter("there is only a software one".into()));
            }
            let mut gpu = open(&adapter).await?;
            gpu.request = Some(self);
            Ok(gpu)
        })
    }
}

impl Gpu {
    /// Opens the most powerful adapter, or a software one if there is no other. It stays within
    /// `CUDA_VISIBLE_DEVICES`, and among equals the process with `LOCAL_RANK` `i` takes the `i`th. wgpu's variables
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
        Request { name: None, software: true }.open().await
    }

    /// Opens the adapter that `name` picks: a number such as `"1"` or `"cuda:1"`, which counts the visible
    /// adapters from 0; a PCI address; or a part of the adapter's name.
    ///
    /// # Errors
    /// As [`request`](Self::request), or [`Error::Invalid`], which lists the adapters, if `name` picks none.
    pub fn request_named(name: &str) -> Result<Self, Error> {
        block_on(Request { name: Some(name.into()), software: true }.open())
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
            max_storage_buffer_binding_size: offered.max_storage_buffer_binding_size,
            max_buffer_size: offered.max_buffer_size,
            ..wgpu::Limits::default().or_worse_values_from(&offered)
        },
        ..Default::default()
    };
    let (device, queue) = adapter.request_device(&descriptor).await.map_err(device_error)?;
    let mut gpu = Gpu::new(&device, &queue);
    gpu.disk_cache = DiskCache::of(&device);
    gpu.target.fxc = adapter.get_info().backend == wgpu::Backend::Dx12
        && !adapter.features().contains(wgpu::Features::SUBGROUP);
    Ok(gpu)
}

fn instance() -> wgpu::Instance {
    wgpu::Instance::new(instance_descriptor().with_env())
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
