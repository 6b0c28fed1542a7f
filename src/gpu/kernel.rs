//! The kernels: what each binds, how many workgroups it needs, and how it is compiled.

use super::{Role, Schema, table::Table, variant::Variant};

/// Grids wrap at this many workgroups, below WebGPU's limit of 65,535 a dimension.
pub(super) const GRID_ROW: usize = 32_768;
/// The widths of the kernels that take a row to an invocation, and of those that reduce.
pub(super) const ELEMENT_WIDTH: usize = 64;
pub(super) const REDUCE_WIDTH: usize = 256;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Kernel {
    Count,
    Solve,
    SolveWarm,
    Relax,
    Sensitivity,
    Gradient,
    Sum,
    Tangent,
    Tally,
}

/// A storage buffer as the shaders know it. Its value is its binding; 0 to 2 are uniforms.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Slot {
    Problems = 3,
    Solutions,
    Relaxed,
    /// The input of the linear system: cotangents, or what the tangents come to.
    Seeds,
    /// Its output: what gradients are made from, or sensitivities.
    Steps,
    Gradients,
    Tangents,
    Scratch,
    Tally,
}

impl Slot {
    /// Its name in the shaders and its layout, if it is an array of records.
    pub fn table(self, schema: &Schema) -> Option<(&'static str, Table)> {
        let (name, role) = match self {
            Self::Problems => ("problems", Role::Problems),
            Self::Solutions => ("solutions", Role::Solutions),
            Self::Relaxed => ("relaxed", Role::Relaxed),
            Self::Seeds => ("seeds", Role::Sensitivities),
            Self::Steps => ("steps", Role::Sensitivities),
            Self::Gradients => ("gradients", Role::Gradients),
            Self::Tangents => ("tangents", Role::Tangents),
            Self::Scratch => return Some(("scratch", Table::scratch(schema))),
            Self::Tally => return None,
        };
        Some((name, Table::of(role, schema)?))
    }
}

/// For the solver's kernels, then for `Gradient` and `Tangent`: the units of work in a problem, and
/// in a workgroup. The shaders' `Extent` has a grid for each.
pub(super) fn grids(schema: &Schema, variant: Variant) -> [(usize, usize); 2] {
    let rows = schema.shape.variables + schema.shape.rows();
    [(1, if variant.thread { variant.width } else { 1 }), (rows * schema.directions, ELEMENT_WIDTH)]
}

#[derive(Clone, Debug)]
pub(super) struct Pipeline {
    pub pipeline: wgpu::ComputePipeline,
    pub layout: wgpu::BindGroupLayout,
}

impl Kernel {
    /// Its file in shaders/kernels.
    pub fn name(self) -> &'static str {
        ["count", "solve", "solve", "relax", "sensitivity", "gradient", "sum", "tangent", "tally"]
            [self as usize]
    }

    pub fn slots(self) -> &'static [Slot] {
        match self {
            Self::Count => &[],
            Self::Solve | Self::SolveWarm => &[Slot::Problems, Slot::Solutions, Slot::Scratch],
            Self::Relax => &[Slot::Problems, Slot::Solutions, Slot::Relaxed, Slot::Scratch],
            Self::Sensitivity => &[Slot::Problems, Slot::Relaxed, Slot::Seeds, Slot::Steps],
            Self::Gradient | Self::Sum => &[Slot::Relaxed, Slot::Steps, Slot::Gradients],
            Self::Tangent => &[Slot::Relaxed, Slot::Tangents, Slot::Seeds],
            Self::Tally => &[Slot::Solutions, Slot::Tally],
        }
    }

    /// Whether it works on a whole problem at a time, in one of the two layouts.
    pub fn solves(self) -> bool {
        matches!(self, Self::Solve | Self::SolveWarm | Self::Relax | Self::Sensitivity)
    }

    /// `schema`, less what this kernel does not depend on, so that the slow compilations are shared.
    pub fn relevant(self, schema: Schema) -> Schema {
        if !self.solves() {
            return schema;
        }
        let directions = if self == Self::Sensitivity { schema.directions } else { 1 };
        Schema { shared: schema.shared, directions, ..Schema::new(schema.shape).elastic(schema.elastic) }
    }

    pub fn compile(self, device: &wgpu::Device, source: &str) -> Pipeline {
        let entry = |binding, ty, has_dynamic_offset| wgpu::BindGroupLayoutEntry {
            binding,
            visibility: wgpu::ShaderStages::COMPUTE,
            ty: wgpu::BindingType::Buffer { ty, has_dynamic_offset, min_binding_size: None },
            count: None,
        };
        // Nothing is bound read-only: wgpu would then refuse one buffer that plays several roles.
        let (uniform, storage) =
            (wgpu::BufferBindingType::Uniform, wgpu::BufferBindingType::Storage { read_only: false });
        let mut entries = vec![entry(0, uniform, false)];
        entries.extend(match self {
            Self::Count => [entry(1, storage, false), entry(2, storage, false)],
            _ => [entry(1, uniform, false), entry(2, uniform, true)],
        });
        entries.extend(self.slots().iter().map(|&slot| entry(slot as u32, storage, false)));

        let label = format!("wgqp {}", self.name());
        let label = Some(label.as_str());
        let layout =
            device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor { label, entries: &entries });
        let layouts =
            wgpu::PipelineLayoutDescriptor { label, bind_group_layouts: &[Some(&layout)], immediate_size: 0 };
        let module = wgpu::ShaderModuleDescriptor { label, source: wgpu::ShaderSource::Wgsl(source.into()) };
        // SAFETY: every loop counts an integer up to a constant or to the problem count, and every
        // integer divisor is a nonzero constant. No index depends on the values in a buffer, except
        // on that count, which is clamped to the capacity that each binding's size was checked for.
        let module =
            unsafe { device.create_shader_module_trusted(module, wgpu::ShaderRuntimeChecks::unchecked()) };
        let pipeline = device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
            label,
            layout: Some(&device.create_pipeline_layout(&layouts)),
            module: &module,
            entry_point: Some("main"),
            // No result depends on workgroup memory that has not been written.
            compilation_options: wgpu::PipelineCompilationOptions {
                zero_initialize_workgroup_memory: false,
                ..Default::default()
            },
            cache: None,
        });
        Pipeline { pipeline, layout }
    }
}
