//! From a shader to a pipeline, and from a pipeline and its buffers to something to dispatch.

use std::num::NonZeroU64;

use super::{
    disk_cache::DiskCache,
    platform::{self, Instant},
    ranges::BufferRanges,
    templates::Shader,
};
use crate::Error;

/// How a kernel sees a buffer. Nothing is bound as read-only storage: wgpu would then refuse one
/// buffer that plays several roles.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Access {
    Storage,
    Uniform,
    /// A uniform of four words, at an offset that each dispatch chooses.
    Window,
}

/// One of a kernel's bindings, and the name of the buffer that fills it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Port {
    pub binding: u32,
    pub access: Access,
    pub name: &'static str,
}

impl Port {
    pub const fn new(binding: u32, access: Access, name: &'static str) -> Self {
        Self { binding, access, name }
    }
}

/// A compiled entry point.
#[derive(Clone, Debug)]
pub(crate) struct Pipeline {
    raw: wgpu::ComputePipeline,
    layout: wgpu::BindGroupLayout,
    pub(super) ports: Vec<Port>,
}

/// A pipeline with its buffers.
#[derive(Debug)]
pub(crate) struct Bound {
    pub(super) pipeline: wgpu::ComputePipeline,
    pub(super) group: wgpu::BindGroup,
    pub(super) windowed: bool,
}

impl Pipeline {
    pub(super) fn compile(
        device: &wgpu::Device,
        disk_cache: Option<&DiskCache>,
        shader: &Shader,
        entry: &str,
        ports: &[Port],
    ) -> Result<Self, Error> {
        let label = format!("wgqp {} {entry}", shader.file);
        let label = Some(label.as_str());
        let entries: Vec<_> = ports.iter().map(layout_entry).collect();
        let layout =
            device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor { label, entries: &entries });
        let layouts =
            wgpu::PipelineLayoutDescriptor { label, bind_group_layouts: &[Some(&layout)], immediate_size: 0 };
        let (start, source) = (Instant::now(), platform::dialect(device, shader.source()?));
        let stored = disk_cache.map(|cache| cache.open(device, &source, entry));
        let module = wgpu::ShaderModuleDescriptor { label, source: wgpu::ShaderSource::Wgsl(source.into()) };
        let module = if shader.is_trusted() {
            // SAFETY: the caller of `Shader::trusted` has vouched for what the checks would enforce.
            unsafe { device.create_shader_module_trusted(module, wgpu::ShaderRuntimeChecks::unchecked()) }
        } else {
            device.create_shader_module(module)
        };
        let raw = device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
            label,
            layout: Some(&device.create_pipeline_layout(&layouts)),
            module: &module,
            entry_point: Some(entry),
            compilation_options: wgpu::PipelineCompilationOptions {
                zero_initialize_workgroup_memory: !shader.is_trusted(),
                ..Default::default()
            },
            cache: stored.as_ref().map(|stored| &stored.cache),
        });
        stored.and_then(|stored| stored.save(start.elapsed()));
        Ok(Self { raw, layout, ports: ports.to_vec() })
    }

    /// Fails with the name of a buffer that it needs and `ranges` lacks.
    pub fn bind(&self, device: &wgpu::Device, ranges: &BufferRanges) -> Result<Bound, Error> {
        let entry = |port: &Port| {
            let mut range = ranges.get(port.name)?;
            if port.access == Access::Window {
                range.size = NonZeroU64::new(16);
            }
            Ok(wgpu::BindGroupEntry { binding: port.binding, resource: wgpu::BindingResource::Buffer(range) })
        };
        let entries = self.ports.iter().map(entry).collect::<Result<Vec<_>, Error>>()?;
        let descriptor =
            wgpu::BindGroupDescriptor { label: Some("wgqp"), layout: &self.layout, entries: &entries };
        Ok(Bound {
            pipeline: self.raw.clone(),
            group: device.create_bind_group(&descriptor),
            windowed: self.ports.iter().any(|port| port.access == Access::Window),
        })
    }
}

fn layout_entry(port: &Port) -> wgpu::BindGroupLayoutEntry {
    let ty = match port.access {
        Access::Storage => wgpu::BufferBindingType::Storage { read_only: false },
        Access::Uniform | Access::Window => wgpu::BufferBindingType::Uniform,
    };
    let has_dynamic_offset = port.access == Access::Window;
    wgpu::BindGroupLayoutEntry {
        binding: port.binding,
        visibility: wgpu::ShaderStages::COMPUTE,
        ty: wgpu::BindingType::Buffer { ty, has_dynamic_offset, min_binding_size: None },
        count: None,
    }
}
