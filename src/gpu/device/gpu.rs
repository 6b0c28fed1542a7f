//! A device, and what is kept for it.

use std::{
    collections::HashMap,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use wgpu::{Buffer, BufferUsages};

use super::{
    disk_cache::DiskCache,
    dispatch::GRID_ROW,
    guard::ErrorScopes,
    open::Request,
    pipeline::{Access, Pipeline, Port},
    platform::{self, Health, Instant},
    target::Target,
    templates::Shader,
    timestamps::Timestamps,
};
use crate::Error;

/// A cache this full starts afresh, so that a program that keeps changing a plan's `dt` does not grow
/// without end. Plans keep their own pipelines.
const MOST_PIPELINES: usize = 1024;

/// Each entry point's pipeline, or why the device refused it.
type Cache = HashMap<(Shader, &'static str), Result<Pipeline, Error>>;

/// A wgpu device, with a cache of the pipelines compiled for it. Clones share both.
#[derive(Clone, Debug)]
pub struct Gpu {
    device: wgpu::Device,
    queue: wgpu::Queue,
    pub(crate) target: Target,
    /// The request that opened it, which can open another in its place. A caller's own device has none.
    pub(crate) request: Option<Request>,
    pub(crate) disk_cache: Option<DiskCache>,
    pipelines: Arc<Mutex<Cache>>,
    pub(super) timestamps: Arc<Timestamps>,
    health: Health,
    /// Text that a test replaces in every shader, to make a kernel wrong.
    #[cfg(test)]
    pub(crate) edit: Option<(&'static str, &'static str)>,
}

impl Gpu {
    /// Uses the caller's device, which needs no features, though it is far faster on all but the tiniest
    /// shapes with `wgpu::Features::SUBGROUP`. Kernels are fitted to its limits.
    pub fn new(device: &wgpu::Device, queue: &wgpu::Queue) -> Self {
        Self {
            device: device.clone(),
            queue: queue.clone(),
            target: Target::of(device),
            request: None,
            disk_cache: None,
            pipelines: Arc::default(),
            timestamps: Arc::default(),
            health: Health::of(device),
            #[cfg(test)]
            edit: None,
        }
    }

    /// The device's queue.
    pub fn queue(&self) -> &wgpu::Queue {
        &self.queue
    }

    /// The device.
    pub fn device(&self) -> &wgpu::Device {
        &self.device
    }

    /// Whether the two are clones of one another.
    pub(crate) fn is(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.pipelines, &other.pipelines)
    }

    /// The adapter's name. Most browsers leave wgpu's own empty.
    pub(crate) fn name(&self) -> String {
        platform::adapter_name(&self.device)
    }

    /// Runs `work`, and fails if the device refuses any of it. It never waits: a refusal that comes later,
    /// as a browser's does, spoils the submission that depends on it.
    pub(crate) fn guarded<R>(&self, work: impl FnOnce() -> Result<R, Error>) -> Result<R, Error> {
        self.health.guarded(&self.device, work).map_err(|error| self.explain(error))
    }

    /// The cause of `error`. Whatever else wgpu says of a lost device, or after a refusal, only follows from that.
    pub(super) fn explain(&self, error: Error) -> Error {
        match error {
            Error::Device(_) => {
                self.check_alive().err().or_else(|| self.health.late_refusal()).unwrap_or(error)
            }
            _ => error,
        }
    }

    /// Fails if the device is lost.
    pub(crate) fn check_alive(&self) -> Result<(), Error> {
        self.health.check_alive(&self.device)
    }

    /// An entry point's pipeline. On first use it is compiled, and the time is added to `spent`.
    pub(crate) async fn pipeline(
        &self,
        shader: Shader,
        entry: &'static str,
        ports: Vec<Port>,
        spent: &mut Duration,
    ) -> Result<Pipeline, Error> {
        #[cfg(test)]
        let shader = shader.edited(self.edit);
        let key = (shader, entry);
        let known = self.cache().get(&key).cloned();
        let mut pipeline = if let Some(known) = known {
            known?
        } else {
            self.check_room(&ports)?;
            let start = Instant::now();
            let _cached = platform::compile_ahead(&self.device, &key.0, entry, &ports).await;
            let (compiled, verdict) = {
                let scopes = ErrorScopes::begin(&self.device);
                (
                    Pipeline::compile(&self.device, self.disk_cache.as_ref(), &key.0, entry, &ports),
                    scopes.end(),
                )
            };
            let compiled = verdict.await.and(compiled);
            *spent += start.elapsed();
            // A refusal is kept too, since it may have taken as long, unless the shader is not to blame.
            self.check_alive()?;
            if !matches!(compiled, Err(Error::OutOfMemory(_))) {
                let mut cache = self.cache();
                if cache.len() == MOST_PIPELINES {
                    cache.clear();
                }
                cache.insert(key, compiled.clone());
            }
            compiled?
        };
        pipeline.ports = ports;
        Ok(pipeline)
    }

    fn check_room(&self, ports: &[Port]) -> Result<(), Error> {
        let limits = self.device.limits();
        let storage = ports.iter().filter(|port| port.access == Access::Storage).count();
        let most = limits.max_storage_buffers_per_shader_stage as usize;
        Error::at_most("storage buffers in a kernel for the device", storage, most)?;
        let most = limits.max_compute_workgroups_per_dimension as usize;
        Error::at_most("workgroups in a row for the device", GRID_ROW, most)
    }

    /// Whether `error` is the device's refusal of a shader, which says nothing against the device.
    pub(crate) fn refused(&self, error: &Error) -> bool {
        self.cache().values().any(|compiled| compiled.as_ref().err() == Some(error))
    }

    /// The shaders that have been compiled, each once for every entry point.
    #[cfg(test)]
    pub(crate) fn shaders(&self) -> Vec<Shader> {
        self.cache().keys().map(|(shader, _)| shader.clone()).collect()
    }

    fn cache(&self) -> MutexGuard<'_, Cache> {
        self.pipelines.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// A zeroed buffer. One that the host writes to starts out mapped.
    pub(crate) fn buffer(&self, name: &str, size: u64, usage: BufferUsages) -> Result<Buffer, Error> {
        let label = format!("wgqp {name}");
        let mapped_at_creation = usage.contains(BufferUsages::MAP_WRITE);
        let descriptor = wgpu::BufferDescriptor { label: Some(&label), size, usage, mapped_at_creation };
        self.guarded(|| Ok(self.device.create_buffer(&descriptor)))
    }

    /// A zeroed storage buffer, which can also be copied from and to.
    pub(crate) fn storage(&self, name: &str, size: u64) -> Result<Buffer, Error> {
        self.buffer(name, size, BufferUsages::STORAGE | BufferUsages::COPY_SRC | BufferUsages::COPY_DST)
    }

    /// A buffer that starts out holding `values`.
    pub(crate) fn filled<T: bytemuck::Pod>(
        &self,
        name: &str,
        values: &[T],
        usage: BufferUsages,
    ) -> Result<Buffer, Error> {
        let buffer = self.buffer(name, size_of_val(values) as u64, usage | BufferUsages::COPY_DST)?;
        self.write(&buffer, 0, values)?;
        Ok(buffer)
    }

    /// Writes `values` ahead of the next submission.
    pub(crate) fn write<T: bytemuck::Pod>(
        &self,
        buffer: &Buffer,
        at: u64,
        values: &[T],
    ) -> Result<(), Error> {
        self.guarded(|| {
            self.queue.write_buffer(buffer, at, bytemuck::cast_slice(values));
            Ok(())
        })
    }

    /// The most bytes that one binding may have. Shaders index words with 32 bits, with room to add.
    pub(crate) fn binding_limit(&self) -> u64 {
        let limits = self.device.limits();
        limits.max_storage_buffer_binding_size.min(limits.max_buffer_size).min(u32::MAX.into())
    }
}
