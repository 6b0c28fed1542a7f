//! What a large discrete card would be given.

use super::GPU;
use crate::{
    Array, Backend, Cotangents, Layout, Settings, Shape, Solver,
    collision::{Collider, ConvexShape, Pose, Query},
    contact::{Body, Contact, Step, World},
    glam::{Mat3, Quat, Vec3},
    gpu::{
        Gpu, Operation, Part, Recipe, Schema,
        device::{Target, faults::SUBMISSIONS},
        host::Job,
        kernel::Kernel,
        variant::Variant,
    },
    planted::{Kind, Problems},
};

/// The threads that an H100 runs at once, at the solver's 160 registers.
const RESIDENT: usize = 50_000;
const BUFFER_BYTES: u64 = (1 << 31) - 4;

fn h100() -> Target {
    let mut info = wgpu::AdapterInfo::new(wgpu::DeviceType::DiscreteGpu, wgpu::Backend::Vulkan);
    (info.name, info.subgroup_min_size) = ("NVIDIA H100".into(), 32);
    Target::described(
        &info,
        true,
        &wgpu::Limits { max_compute_workgroup_storage_size: 49_152, ..Default::default() },
    )
}

/// `auto` on the test device, as if it were that card, but for the kernels that it can run.
fn auto(gpu: &Gpu, layout: Layout) -> Solver {
    let mut gpu = gpu.clone();
    gpu.target = Target { software: h100().software, budget: h100().budget, ..gpu.target };
    Solver::builder().second_try(false).gpu(gpu).layout(layout).build().unwrap()
}

#[test]
fn auto_gives_one_problem_to_the_cpu_and_100_000_to_the_gpu() {
    let solver = auto(&GPU, Layout::Auto);
    for (count, backend) in [(1, Backend::Cpu), (100_000, Backend::Gpu)] {
        let problems = Problems::plant(Shape::new(2, 0, 3), count, Kind::Plain, 1);
        let (narrow, seeds) = (problems.to::<f32>(), Cotangents::new().x(&[1.0, 0.0]));
        let solution = solver.solve(&narrow.batch(), &Settings::new()).unwrap();
        problems.assert_solved(&solution);
        let gradients = solver.backward(&narrow.batch(), &solution, &seeds, 1e-2).unwrap();
        assert_eq!([solution.report.backend, gradients.report.backend], [backend; 2]);
        assert_eq!(solution.report.fallback, None);
    }
    let host = solver.host().unwrap();
    for (n, rows) in [(1, 0), (6, 16), (35, 100), (64, 512)] {
        assert_eq!([1, 100_000].map(|count| host.wants(Shape::new(n, 0, rows), count)), [false, true]);
    }
}

#[test]
fn auto_keeps_a_lone_pair_and_a_lone_world_on_the_cpu() {
    let solver = auto(&GPU, Layout::Auto);
    SUBMISSIONS.set(0);
    let collider = Collider::new(&solver, &[ConvexShape::cuboid(Vec3::ONE).unwrap()]);
    let poses = [0.0, 3.0].map(|x| Pose::new(0, Vec3::X * x, Quat::IDENTITY));
    let found = collider.query(&Query::closest_points(), &poses, &[[0, 1]]).unwrap();
    let bodies = [Body::new(1.0, Mat3::IDENTITY, Vec3::ZERO).force(-Vec3::Z, Vec3::ZERO)];
    let motion =
        Step::new(0.1).solve(&solver, &[World::new(&bodies, &[Contact::new(0, Vec3::ZERO, Vec3::Z)])]);
    assert!((found[0].separation - 1.0).abs() < 1e-4 && motion.unwrap().velocities[0].linear.length() < 1e-4);
    assert_eq!(SUBMISSIONS.get(), 0);
}

#[test]
fn a_chunk_fills_the_card_several_times_over_in_few_submissions() {
    for (n, m, p) in [(3, 0, 4), (6, 0, 16), (16, 4, 32), (32, 0, 64), (35, 0, 130), (64, 12, 500)] {
        let schema = Schema::new(Shape::new(n, m, p)).gradients(Array::ALL);
        let operations = vec![Operation::Solve, Operation::Relax, Operation::Backward];
        let (recipe, settings) =
            (Recipe { schema, layout: Layout::Auto, operations, stages: None }, Settings::new());
        let job = Job::of_solver(Part::new(recipe), 1 << 20, Vec::new(), Vec::new());
        let variant = Variant::choose(&schema, Layout::Auto, h100()).unwrap();
        let chunk = job.chunk_len(h100().budget, BUFFER_BYTES, &[variant]);
        let run = Kernel::Solve.run(&schema, variant, settings.max_iterations);
        // Problems of half a megabyte run out of memory first.
        assert!(
            chunk * variant.lanes >= if p < 500 { 4 * RESIDENT } else { RESIDENT },
            "{n} × {p}: {chunk} problems of {} lanes",
            variant.lanes
        );
        assert!(run.dispatches <= 7 && chunk as u64 * run.work <= h100().budget.submission_work, "{n} × {p}");
    }
}

#[test]
fn a_device_is_opened_with_its_adapters_own_buffer_limits() {
    let instance = wgpu::Instance::new(wgpu::InstanceDescriptor::new_without_display_handle_from_env());
    let adapters = pollster::block_on(instance.enumerate_adapters(wgpu::Backends::all()));
    let adapter = adapters.iter().find(|adapter| adapter.get_info() == GPU.device().adapter_info()).unwrap();
    let sizes = |limits: wgpu::Limits| (limits.max_buffer_size, limits.max_storage_buffer_binding_size);
    assert_eq!(sizes(GPU.device().limits()), sizes(adapter.limits()));
}

#[test]
fn dx12_without_dxc_sends_auto_to_the_cpu_and_names_the_cure() {
    let mut gpu = GPU.clone();
    (gpu.target.fxc, gpu.target.takes_any_batch) = (true, true);
    let problems = Problems::plant(Shape::new(2, 0, 3), 5, Kind::Plain, 1).to::<f32>();
    let required = Solver::builder()
        .second_try(false)
        .backend(Backend::Gpu)
        .gpu(gpu.clone())
        .layout(Layout::Workgroup)
        .build();
    let refusal = required.unwrap().solve(&problems.batch(), &Settings::new()).unwrap_err();
    assert!(refusal.to_string().contains("dxcompiler.dll"), "{refusal}");
    for layout in [Layout::Auto, Layout::Workgroup] {
        let report = auto(&gpu, layout).solve(&problems.batch(), &Settings::new()).unwrap().report;
        assert_eq!((report.backend, report.fallback), (Backend::Cpu, Some(refusal.clone())));
    }
}

#[test]
fn collision_takes_the_solvers_layout() {
    let gpu = Gpu::new(GPU.device(), GPU.queue());
    let solver = Solver::builder()
        .second_try(false)
        .backend(Backend::Gpu)
        .gpu(gpu.clone())
        .layout(Layout::Workgroup)
        .build()
        .unwrap();
    let shapes = [ConvexShape::from_points(&[Vec3::ZERO, Vec3::X, Vec3::Y, Vec3::Z]).unwrap()];
    let poses = [0.0, 2.0].map(|x| Pose::new(0, Vec3::X * x, Quat::IDENTITY));
    let found = Collider::new(&solver, &shapes).query(&Query::closest_points(), &poses, &[[0, 1]]).unwrap();
    assert!((found[0].separation - 1.0).abs() < 1e-3);
    assert!(gpu.shaders().iter().any(|shader| shader.source().unwrap().contains("struct Scratch")));
}
