//! wgqp inside Bevy, with no window. A system of the render graph records a solve on Bevy's own
//! device, and a collision query takes Bevy's vectors. `scripts/bevy` runs it.

use bevy_app::{App, PluginsState, TaskPoolPlugin};
use bevy_ecs::prelude::*;
use bevy_math::{Quat, Vec3};
use bevy_render::{
    RenderApp, RenderPlugin,
    renderer::{FlushCommands, RenderContext, RenderDevice, RenderGraph, RenderGraphSystems, RenderQueue},
};
use wgqp::{
    Array, Backend, Shape, Solver, Status,
    collision::{Collider, ConvexShape, Pose, Query},
    glam,
    gpu::{Binding, Buffers, Gpu, Plan, Role, Schema, wgpu},
};

const COUNT: usize = 1000;
const HALF_SIZE: Vec3 = Vec3::new(1.0, 0.5, 1.5);

#[derive(Resource)]
struct Projections(Binding);

fn project(projections: Res<Projections>, mut context: RenderContext) -> Result {
    Ok(projections.0.solve_warm(context.command_encoder())?)
}

fn main() -> Result {
    let mut app = windowless_app();
    let (device, queue) = (app.world().resource::<RenderDevice>(), app.world().resource::<RenderQueue>());
    let gpu = Gpu::new(device.wgpu_device(), queue);
    println!("Bevy's adapter: {}", gpu.device().adapter_info().name);

    // Each problem projects a point onto a box.
    let schema = Schema::new(Shape::new(3, 0, 6)).shared(&[Array::Q, Array::G, Array::h]);
    let plan = Plan::builder(&gpu, schema, COUNT).build()?;
    let (problems, solutions) = (plan.create_buffer(Role::Problems)?, plan.create_buffer(Role::Solutions)?);
    let mut words = vec![0.0_f32; problems.size() as usize / 4];
    let mut set = |field, problem, values: &[Vec3]| -> Result {
        words[schema.range(Role::Problems, field, problem, 0)?].copy_from_slice(bytemuck::cast_slice(values));
        Ok(())
    };
    set("Q", 0, &Vec3::AXES)?;
    set("G", 0, &[Vec3::AXES, Vec3::AXES.map(|axis| -axis)].concat())?;
    set("h", 0, &[HALF_SIZE; 2])?;
    (0..COUNT).try_for_each(|problem| set("q", problem, &[-point(problem)]))?;
    gpu.queue().write_buffer(&problems, 0, bytemuck::cast_slice(&words));

    let buffers = Buffers::new().with(Role::Problems, problems.slice(..));
    let binding = plan.bind(&buffers.with(Role::Solutions, solutions.slice(..)))?;
    let render_app = app.sub_app_mut(RenderApp);
    render_app.insert_resource(Projections(binding));
    render_app.add_systems(RenderGraph, project.in_set(RenderGraphSystems::Render));
    (0..3).for_each(|_frame| app.update());

    let words = read(&gpu, &solutions)?;
    for problem in 0..COUNT {
        let field = |name| schema.range(Role::Solutions, name, problem, 0).map(|range| &words[range]);
        let (x, expected) = (Vec3::from_slice(field("x")?), point(problem).clamp(-HALF_SIZE, HALF_SIZE));
        assert_eq!(field("status")?, [f32::from(Status::Solved.code())], "problem {problem}");
        assert!(x.abs_diff_eq(expected, 1e-4), "problem {problem}: {x}, not {expected}");
    }
    println!("{COUNT} projections, recorded in Bevy's frames, match the closed form");

    // Host calls can share the device too.
    let solver = Solver::builder().backend(Backend::Gpu).gpu(gpu).build()?;
    let collider = Collider::new(&solver, &[ConvexShape::cuboid(glam::Vec3::splat(0.5))?]);
    let poses =
        [pose(Vec3::ZERO, Quat::IDENTITY), pose(Vec3::X * 3.0, Quat::from_rotation_z(45_f32.to_radians()))];
    let found = collider.query(&Query::closest_points(), &poses, &[[0, 1]])?[0];
    let normal = Vec3::from_array(found.normal.to_array());
    assert!((found.separation - (2.5 - 0.5_f32.sqrt())).abs() < 1e-4 && normal.abs_diff_eq(Vec3::X, 1e-3));
    println!("two cubes are {:.4} apart, along {normal:.1}", found.separation);
    Ok(())
}

/// Bevy's glam is not wgqp's, so values cross as arrays.
fn pose(position: Vec3, rotation: Quat) -> Pose {
    Pose::new(0, glam::Vec3::from_array(position.to_array()), glam::Quat::from_array(rotation.to_array()))
}

fn point(problem: usize) -> Vec3 {
    Vec3::from_array([problem % 10, problem / 10 % 10, problem / 100].map(|cell| (cell as f32 - 4.5) * 0.45))
}

/// The plugins that rendering needs, run until Bevy has opened its device.
fn windowless_app() -> App {
    let mut app = App::new();
    app.add_plugins((
        TaskPoolPlugin::default(),
        bevy_diagnostic::FrameCountPlugin,
        bevy_time::TimePlugin,
        bevy_window::WindowPlugin {
            primary_window: None,
            exit_condition: bevy_window::ExitCondition::DontExit,
            ..Default::default()
        },
        bevy_asset::AssetPlugin::default(),
        RenderPlugin::default(),
        bevy_image::ImagePlugin::default(),
        bevy_mesh::MeshPlugin,
        bevy_camera::CameraPlugin,
    ));
    // In a whole game, `bevy_core_pipeline` submits what a frame has recorded.
    let submit = |mut commands: FlushCommands| commands.flush();
    app.sub_app_mut(RenderApp).add_systems(RenderGraph, submit.in_set(RenderGraphSystems::Submit));
    while app.plugins_state() == PluginsState::Adding {
        std::thread::yield_now();
    }
    app.finish();
    app.cleanup();
    app
}

fn read(gpu: &Gpu, buffer: &wgpu::Buffer) -> Result<Vec<f32>> {
    let (sender, receiver) = std::sync::mpsc::channel();
    wgpu::util::DownloadBuffer::read_buffer(gpu.device(), gpu.queue(), &buffer.slice(..), move |read| {
        _ = sender.send(read.map(|bytes| bytemuck::cast_slice(&bytes).to_vec()));
    });
    gpu.device().poll(wgpu::PollType::wait_indefinitely())?;
    Ok(receiver.recv()??)
}
