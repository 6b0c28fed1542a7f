//! From WGSL templates to recorded dispatches.

use minijinja::{Environment, UndefinedBehavior, Value, context, syntax::SyntaxConfig};

use super::{Count, Slots, device_error, guarded};
use crate::{
    Error, Status,
    gpu::{Gpu, Plan, Recorder},
};

/// The invocations in a workgroup.
pub(super) const WIDTH: usize = 64;

/// One module's WGSL files, and the buffers that they declare.
#[derive(Debug)]
pub(crate) struct Shaders {
    /// Each file's name and text. `kernels.wgsl` holds the entry points.
    pub files: &'static [(&'static str, &'static str)],
    /// Each buffer's name, at its binding's index.
    pub slots: &'static [&'static str],
}

/// Named `f32` constants, for `stages.wgsl` to declare.
pub(crate) fn constants(named: &[(&str, f32)]) -> Value {
    named.iter().map(|(name, value)| vec![name.to_string(), format!("{value:e}")]).collect()
}

impl Shaders {
    /// The records that a caller's shader shares with the kernels.
    pub fn declarations(&self, solver: &Plan, prefix: &str, values: Value) -> Result<String, Error> {
        // The solver's accessors refuse the prefixes that WGSL would.
        solver.schema().accessors(prefix)?;
        self.render("declarations.wgsl", context! { prefix, ..values })
    }

    fn render(&self, file: &str, values: Value) -> Result<String, Error> {
        let statuses =
            Status::ALL.iter().map(|status| vec![status.name().to_uppercase(), status.code().to_string()]);
        let slots = Value::from_pairs(self.slots.iter().enumerate().map(|(index, &name)| (name, index)));
        let render = || {
            let mut templates = Environment::new();
            templates.set_syntax(
                SyntaxConfig::builder().line_statement_prefix("#").keep_trailing_newline(true).build()?,
            );
            templates.set_undefined_behavior(UndefinedBehavior::Strict);
            templates.add_template("stages.wgsl", include_str!("../../shaders/stages.wgsl"))?;
            self.files.iter().try_for_each(|(name, text)| templates.add_template(name, text))?;
            let values =
                context! { slots, width => WIDTH, statuses => statuses.collect::<Value>(), ..values };
            templates.get_template(file)?.render(values)
        };
        render().map_err(|error| device_error(format!("a shader could not be written: {error:#}")))
    }

    /// Compiles each entry point, with the count and the buffers listed beside it.
    pub fn compile(
        &self,
        gpu: &Gpu,
        values: Value,
        entries: &[(&'static str, &[&'static str])],
    ) -> Result<Vec<Kernel>, Error> {
        let source = self.render("kernels.wgsl", values)?;
        #[cfg(test)]
        crate::gpu::tests::STAGES.with_borrow_mut(|sources| sources.push(source.clone()));
        let source = wgpu::ShaderSource::Wgsl(source.into());
        guarded(gpu, || {
            let module = gpu
                .device()
                .create_shader_module(wgpu::ShaderModuleDescriptor { label: Some("wgqp"), source });
            let kernel = |&(entry, names): &(&'static str, &[&'static str])| {
                let used = (0..)
                    .zip(self.slots.iter().copied())
                    .filter(|(_, name)| *name == "count" || names.contains(name));
                Kernel::new(gpu.device(), &module, entry, used.collect())
            };
            Ok(entries.iter().map(kernel).collect())
        })
    }
}

/// A compiled entry point.
#[derive(Clone, Debug)]
pub(crate) struct Kernel {
    pipeline: wgpu::ComputePipeline,
    layout: wgpu::BindGroupLayout,
    /// The index and name of each binding.
    slots: Vec<(u32, &'static str)>,
}

/// A kernel with its buffers.
#[derive(Debug)]
pub(crate) struct Stage {
    pipeline: wgpu::ComputePipeline,
    group: wgpu::BindGroup,
}

impl Kernel {
    fn new(
        device: &wgpu::Device,
        module: &wgpu::ShaderModule,
        entry: &str,
        slots: Vec<(u32, &'static str)>,
    ) -> Self {
        // Nothing is bound read-only: wgpu would then refuse one buffer that plays several roles.
        let ty = wgpu::BufferBindingType::Storage { read_only: false };
        let ty = wgpu::BindingType::Buffer { ty, has_dynamic_offset: false, min_binding_size: None };
        let visibility = wgpu::ShaderStages::COMPUTE;
        let entries: Vec<_> = slots
            .iter()
            .map(|&(binding, _)| wgpu::BindGroupLayoutEntry { binding, visibility, ty, count: None })
            .collect();
        let label = format!("wgqp {entry}");
        let label = Some(label.as_str());
        let layout =
            device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor { label, entries: &entries });
        let layouts =
            wgpu::PipelineLayoutDescriptor { label, bind_group_layouts: &[Some(&layout)], immediate_size: 0 };
        let pipeline = device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
            label,
            layout: Some(&device.create_pipeline_layout(&layouts)),
            module,
            entry_point: Some(entry),
            compilation_options: Default::default(),
            cache: None,
        });
        Self { pipeline, layout, slots }
    }

    /// Fails with the name of a buffer that it needs and `slots` lacks.
    pub fn bind(&self, gpu: &Gpu, slots: &Slots<'_>) -> Result<Stage, Error> {
        let entry = |&(binding, name)| {
            Ok(wgpu::BindGroupEntry { binding, resource: wgpu::BindingResource::Buffer(slots.get(name)?) })
        };
        let entries = self.slots.iter().map(entry).collect::<Result<Vec<_>, Error>>()?;
        let descriptor =
            wgpu::BindGroupDescriptor { label: Some("wgqp"), layout: &self.layout, entries: &entries };
        let group = guarded(gpu, || Ok(gpu.device().create_bind_group(&descriptor)))?;
        Ok(Stage { pipeline: self.pipeline.clone(), group })
    }
}

/// Records the stages in order.
pub(crate) fn record(recorder: &mut impl Recorder, stages: &[Stage], count: &Count) {
    recorder.in_pass(&|pass| {
        for stage in stages {
            pass.set_pipeline(&stage.pipeline);
            pass.set_bind_group(0, &stage.group, &[]);
            pass.dispatch_workgroups(count.most().div_ceil(WIDTH) as u32, 1, 1);
        }
    });
}
