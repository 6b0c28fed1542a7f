//! A device, and the pipelines compiled for it.

use std::{
    collections::HashMap,
    sync::{Arc, Mutex, PoisonError},
};

use super::{
    Schema,
    kernel::{Kernel, Pipeline},
    variant::{Target, Variant},
};
use crate::Error;

type Cache = HashMap<(Kernel, Schema, Variant), Pipeline>;

/// A wgpu device, with a cache of the pipelines compiled for it. Clones share both.
#[derive(Clone, Debug)]
pub struct Gpu {
    device: wgpu::Device,
    queue: wgpu::Queue,
    pub(super) target: Target,
    pipelines: Arc<Mutex<Cache>>,
}

impl Gpu {
    /// Uses the caller's device, which needs no features and only WebGPU's default limits.
    pub fn new(device: &wgpu::Device, queue: &wgpu::Queue) -> Self {
        let software = device.adapter_info().device_type == wgpu::DeviceType::Cpu;
        Self {
            device: device.clone(),
            queue: queue.clone(),
            target: Target::new(software),
            pipelines: Arc::default(),
        }
    }

    /// Opens the most powerful adapter, or a software one if there is no other. wgpu's variables
    /// `WGPU_BACKEND`, `WGPU_POWER_PREF` and `WGPU_ADAPTER_NAME` override the choice.
    ///
    /// # Errors
    /// [`Error::NoAdapter`], or [`Error::Device`] if the adapter gives no device.
    pub fn request() -> Result<Self, Error> {
        Self::open(&find_adapter()?)
    }

    /// Opens a hardware adapter, if there is one that works.
    pub(super) fn request_hardware() -> Option<Self> {
        let adapter =
            find_adapter().ok().filter(|found| found.get_info().device_type != wgpu::DeviceType::Cpu)?;
        Self::open(&adapter).inspect_err(|error| log::warn!("using the CPU instead: {error}")).ok()
    }

    fn open(adapter: &wgpu::Adapter) -> Result<Self, Error> {
        let descriptor = wgpu::DeviceDescriptor {
            label: Some("wgqp"),
            required_features: adapter.features() & wgpu::Features::TIMESTAMP_QUERY,
            required_limits: wgpu::Limits::default().or_worse_values_from(&adapter.limits()),
            ..Default::default()
        };
        let (device, queue) =
            pollster::block_on(adapter.request_device(&descriptor)).map_err(device_error)?;
        Ok(Self::new(&device, &queue))
    }

    /// The device's queue.
    pub fn queue(&self) -> &wgpu::Queue {
        &self.queue
    }

    /// The device.
    pub fn device(&self) -> &wgpu::Device {
        &self.device
    }

    /// Runs `work`, and turns what wgpu would otherwise panic on into an error.
    pub(super) fn guarded<R>(&self, work: impl FnOnce() -> Result<R, Error>) -> Result<R, Error> {
        use wgpu::ErrorFilter::{Internal, OutOfMemory, Validation};
        let [validation, internal, memory] =
            [Validation, Internal, OutOfMemory].map(|kind| self.device.push_error_scope(kind));
        let result = work();
        // Scopes close in reverse, and a lack of memory explains the errors that follow it.
        let errors = [memory, internal, validation].map(|scope| pollster::block_on(scope.pop()));
        match errors.into_iter().flatten().next() {
            None => result,
            Some(wgpu::Error::OutOfMemory { source }) => {
                Err(Error::OutOfMemory(format!("on the device: {source}")))
            }
            Some(error) => Err(device_error(error)),
        }
    }

    /// The pipeline for one kernel, compiled on first use.
    pub(super) fn pipeline(
        &self,
        kernel: Kernel,
        schema: Schema,
        variant: Variant,
    ) -> Result<Pipeline, Error> {
        let key = (kernel, kernel.relevant(schema), variant);
        let cache = || self.pipelines.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(pipeline) = cache().get(&key) {
            return Ok(pipeline.clone());
        }
        let source = super::shader::kernel(kernel, key.1, variant)?;
        let pipeline = self.guarded(|| Ok(kernel.compile(&self.device, &source)))?;
        Ok(cache().entry(key).or_insert(pipeline).clone())
    }

    /// How many pipelines are in the cache.
    pub(super) fn compiled(&self) -> usize {
        self.pipelines.lock().unwrap_or_else(PoisonError::into_inner).len()
    }

    pub(super) fn buffer(&self, label: &str, size: u64, usage: wgpu::BufferUsages) -> wgpu::Buffer {
        let label = format!("wgqp {label}");
        let mapped_at_creation = usage.contains(wgpu::BufferUsages::MAP_WRITE);
        self.device.create_buffer(&wgpu::BufferDescriptor {
            label: Some(&label),
            size,
            usage,
            mapped_at_creation,
        })
    }

    /// A small buffer that starts out holding `words`.
    pub(super) fn filled_buffer(
        &self,
        label: &str,
        words: &[u32],
        usage: wgpu::BufferUsages,
    ) -> wgpu::Buffer {
        let buffer = self.buffer(label, size_of_val(words) as u64, usage | wgpu::BufferUsages::COPY_DST);
        self.queue.write_buffer(&buffer, 0, bytemuck::cast_slice(words));
        buffer
    }

    /// The most bytes that one binding may have. Shaders index words with 32 bits, with room to add.
    pub(super) fn binding_limit(&self) -> u64 {
        let limits = self.device.limits();
        limits.max_storage_buffer_binding_size.min(limits.max_buffer_size).min(u32::MAX.into())
    }
}

fn find_adapter() -> Result<wgpu::Adapter, Error> {
    let instance = wgpu::Instance::new(wgpu::InstanceDescriptor::new_without_display_handle_from_env());
    if let Ok(name) = std::env::var("WGPU_ADAPTER_NAME") {
        let adapters = pollster::block_on(instance.enumerate_adapters(wgpu::Backends::all()));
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
    pollster::block_on(instance.request_adapter(&options))
        .map_err(|error| Error::NoAdapter(error.to_string()))
}

pub(super) fn device_error(error: impl std::fmt::Display) -> Error {
    Error::Device(error.to_string())
}
