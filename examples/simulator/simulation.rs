//! Throws a box in each world, and steps them all on the device.

use std::error::Error;

use wgqp::{
    contact::{
        Step,
        gpu::{Buffers, Plan, Role},
    },
    glam::{Quat, Vec3},
    gpu::{Gpu, wgpu, wgpu::util::DeviceExt},
};

pub const WORLDS: usize = 1024;
pub const STEPS: u32 = 500;
/// A submission of this many steps stays well clear of a driver's watchdog.
const STEPS_A_SUBMISSION: u32 = 50;

/// `State` in boxes.wgsl, which explains the fields.
#[derive(Clone, Copy, Debug, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct State {
    position: Vec3,
    friction: f32,
    rotation: Quat,
    velocity: Vec3,
    pub solved: u32,
    spin: Vec3,
    pub iterations: u32,
    pub height: f32,
    pub lowest: f32,
    pub speed: f32,
    padding: f32,
}

fn thrown() -> Vec<State> {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut vector = || Vec3::new(rng.f32(), rng.f32(), rng.f32()) * 2.0 - 1.0;
    let throw = |_| State {
        position: Vec3::Z * (0.9 + 0.4 * vector().z),
        friction: 0.55 + 0.25 * vector().x,
        rotation: Quat::from_scaled_axis(vector() * 3.0),
        velocity: vector() * 2.0,
        spin: vector() * 5.0,
        ..State::default()
    };
    (0..WORLDS).map(throw).collect()
}

/// The state of every world after the last step.
pub fn simulate(gpu: &Gpu) -> Result<Vec<State>, Box<dyn Error>> {
    let device = gpu.device();
    let plan = Plan::builder(gpu, Step::new(0.01).sides(4).sliding_passes(0), WORLDS)
        .bodies(1)
        .contacts(4)
        .build()?;
    let roles = [Role::Bodies, Role::Contacts, Role::Velocities, Role::Outcomes, Role::Impulses];
    let shared = roles.iter().map(|&role| plan.create_buffer(role)).collect::<Result<Vec<_>, _>>()?;
    let buffers =
        roles.iter().zip(&shared).fold(Buffers::new(), |all, (&role, one)| all.with(role, one.slice(..)));
    let contact = plan.bind(&buffers)?;

    let states = device.create_buffer_init(&wgpu::util::BufferInitDescriptor {
        label: Some("states"),
        contents: bytemuck::cast_slice(&thrown()),
        usage: wgpu::BufferUsages::STORAGE | wgpu::BufferUsages::COPY_SRC,
    });
    let source =
        wgpu::ShaderSource::Wgsl((plan.declarations("contact")? + include_str!("boxes.wgsl")).into());
    let module = device.create_shader_module(wgpu::ShaderModuleDescriptor { label: Some("boxes"), source });
    let find_contacts =
        kernel(device, &module, "find_contacts", [(0, &states), (1, &shared[0]), (2, &shared[1])]);
    let advance = kernel(device, &module, "advance", [(0, &states), (3, &shared[2]), (4, &shared[3])]);

    for _ in 0..STEPS / STEPS_A_SUBMISSION {
        let mut encoder = device.create_command_encoder(&Default::default());
        let mut pass = encoder.begin_compute_pass(&Default::default());
        for _ in 0..STEPS_A_SUBMISSION {
            find_contacts(&mut pass);
            contact.solve_warm(&mut pass)?;
            advance(&mut pass);
        }
        drop(pass);
        gpu.queue().submit([encoder.finish()]);
    }
    read_back(gpu, &states)
}

/// A function that records one of our entry points for every world.
fn kernel(
    device: &wgpu::Device,
    module: &wgpu::ShaderModule,
    entry: &str,
    buffers: [(u32, &wgpu::Buffer); 3],
) -> impl Fn(&mut wgpu::ComputePass<'_>) + use<> {
    let pipeline = device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
        label: Some(entry),
        layout: None,
        module,
        entry_point: Some(entry),
        compilation_options: Default::default(),
        cache: None,
    });
    let entries = buffers
        .map(|(binding, buffer)| wgpu::BindGroupEntry { binding, resource: buffer.as_entire_binding() });
    let layout = pipeline.get_bind_group_layout(0);
    let group = device.create_bind_group(&wgpu::BindGroupDescriptor {
        label: None,
        layout: &layout,
        entries: &entries,
    });
    move |pass| {
        pass.set_pipeline(&pipeline);
        pass.set_bind_group(0, &group, &[]);
        pass.dispatch_workgroups(WORLDS.div_ceil(64) as u32, 1, 1);
    }
}

fn read_back(gpu: &Gpu, states: &wgpu::Buffer) -> Result<Vec<State>, Box<dyn Error>> {
    let download = gpu.device().create_buffer(&wgpu::BufferDescriptor {
        label: Some("download"),
        size: states.size(),
        usage: wgpu::BufferUsages::MAP_READ | wgpu::BufferUsages::COPY_DST,
        mapped_at_creation: false,
    });
    let mut encoder = gpu.device().create_command_encoder(&Default::default());
    encoder.copy_buffer_to_buffer(states, 0, &download, 0, None);
    gpu.queue().submit([encoder.finish()]);
    let (sender, receiver) = std::sync::mpsc::channel();
    download.map_async(wgpu::MapMode::Read, .., move |outcome| drop(sender.send(outcome)));
    gpu.device().poll(wgpu::PollType::wait_indefinitely())?;
    receiver.recv()??;
    Ok(bytemuck::pod_collect_to_vec(&download.get_mapped_range(..)?))
}
