//! What the two embedding examples share: plain wgpu, and a check against the closed form.

use wgqp::gpu::wgpu;

pub type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

pub const POINTS: usize = 4096;
const HALF_SIZE: [f32; 3] = [1.0, 0.5, 1.5];

/// A device with no features and the default limits.
pub fn open_device() -> Result<(wgpu::Device, wgpu::Queue)> {
    let instance = wgpu::Instance::new(wgpu::InstanceDescriptor::new_without_display_handle_from_env());
    let adapter = pollster::block_on(instance.request_adapter(&Default::default()))?;
    println!("adapter: {}", adapter.get_info().name);
    Ok(pollster::block_on(adapter.request_device(&Default::default()))?)
}

pub fn storage(device: &wgpu::Device, bytes: usize) -> wgpu::Buffer {
    buffer(device, bytes as u64, wgpu::BufferUsages::STORAGE | wgpu::BufferUsages::COPY_SRC)
}

fn buffer(device: &wgpu::Device, size: u64, usage: wgpu::BufferUsages) -> wgpu::Buffer {
    device.create_buffer(&wgpu::BufferDescriptor { label: None, size, usage, mapped_at_creation: false })
}

/// A kernel with a thread for each point, and its storage buffers.
pub struct Shader(wgpu::ComputePipeline, wgpu::BindGroup);

impl Shader {
    pub fn new(device: &wgpu::Device, source: &str, entry: &str, buffers: &[&wgpu::Buffer]) -> Self {
        let ty = wgpu::BufferBindingType::Storage { read_only: false };
        let ty = wgpu::BindingType::Buffer { ty, has_dynamic_offset: false, min_binding_size: None };
        let visibility = wgpu::ShaderStages::COMPUTE;
        let (slots, entries): (Vec<_>, Vec<_>) = (0..)
            .zip(buffers)
            .map(|(binding, buffer)| {
                let entry = wgpu::BindGroupEntry { binding, resource: buffer.as_entire_binding() };
                (wgpu::BindGroupLayoutEntry { binding, visibility, ty, count: None }, entry)
            })
            .unzip();
        let layout = device
            .create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor { label: None, entries: &slots });
        let layouts =
            wgpu::PipelineLayoutDescriptor { bind_group_layouts: &[Some(&layout)], ..Default::default() };
        let module =
            wgpu::ShaderModuleDescriptor { label: None, source: wgpu::ShaderSource::Wgsl(source.into()) };
        let pipeline = device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
            label: None,
            layout: Some(&device.create_pipeline_layout(&layouts)),
            module: &device.create_shader_module(module),
            entry_point: Some(entry),
            compilation_options: Default::default(),
            cache: None,
        });
        Self(
            pipeline,
            device.create_bind_group(&wgpu::BindGroupDescriptor {
                label: None,
                layout: &layout,
                entries: &entries,
            }),
        )
    }

    pub fn record(&self, pass: &mut wgpu::ComputePass<'_>) {
        pass.set_pipeline(&self.0);
        pass.set_bind_group(0, &self.1, &[]);
        pass.dispatch_workgroups(POINTS as u32 / 64, 1, 1);
    }
}

/// The one submit, with the read-back that lets the example check itself.
pub fn submit_and_read<const N: usize>(
    device: &wgpu::Device,
    queue: &wgpu::Queue,
    mut encoder: wgpu::CommandEncoder,
    sources: [&wgpu::Buffer; N],
) -> Result<[Vec<u8>; N]> {
    let copies = sources.map(|source| {
        let copy = buffer(device, source.size(), wgpu::BufferUsages::MAP_READ | wgpu::BufferUsages::COPY_DST);
        encoder.copy_buffer_to_buffer(source, 0, &copy, 0, source.size());
        encoder.map_buffer_on_submit(&copy, wgpu::MapMode::Read, .., drop);
        copy
    });
    queue.submit([encoder.finish()]);
    device.poll(wgpu::PollType::wait_indefinitely())?;
    let mut read = [const { Vec::new() }; N];
    for (read, copy) in read.iter_mut().zip(&copies) {
        *read = copy.get_mapped_range(..)?.to_vec();
    }
    Ok(read)
}

/// Checks the answers against clamping, and returns how many points lie outside the box.
pub fn check(answers: &[u8]) -> Result<u32> {
    let (mut outside, mut worst) = (0, 0.0_f32);
    for (index, answer) in answers.chunks_exact(16).map(bytemuck::pod_read_unaligned::<[f32; 4]>).enumerate()
    {
        let point = [index % 16, index / 16 % 16, index / 256].map(|cell| (cell as f32 - 7.5) * 0.25);
        let [x, y, z] = [0, 1, 2].map(|j| point[j].clamp(-HALF_SIZE[j], HALF_SIZE[j]));
        let moved = [x, y, z] != point;
        let expected = if moved { [x, y, z, f32::from(x == point[0])] } else { [0.0; 4] };
        outside += u32::from(moved);
        for (found, expected) in answer.iter().zip(expected) {
            worst = std::cmp::max_by(worst, (found - expected).abs(), f32::total_cmp);
        }
    }
    println!("worst error in a projection or its derivative: {worst:.1e}");
    if worst < 1e-4 { Ok(outside) } else { Err("the answers are wrong".into()) }
}
