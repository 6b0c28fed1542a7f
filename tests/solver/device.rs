//! Devices with low limits, devices that are destroyed, and the async form of every call.

use std::{
    pin::pin,
    task::{Context, Poll, Waker},
    time::Duration,
};

use wgqp::{
    Array, Backend, Batch, Cotangents, Error, Layout, Settings, Shape, Solver, Status,
    collision::{self, Collider, ConvexShape, Pose, Query},
    contact::{self, Body, Contact, Spatial, Step, World},
    glam::{Mat3, Quat, Vec3},
    gpu::{Gpu, Plan, Schema, wgpu},
};

use crate::{
    CPU, GPU,
    limited::limited,
    planted::{Kind, Problems, norm, wide},
};

const SMALLEST: Shape = Shape::new(1, 0, 1);

fn on(gpu: &Gpu, layout: Layout) -> Solver {
    Solver::builder().second_try(false).backend(Backend::Gpu).layout(layout).gpu(gpu.clone()).build().unwrap()
}

fn tetrahedron() -> [ConvexShape; 1] {
    [ConvexShape::from_points(&[Vec3::ZERO, Vec3::X, Vec3::Y, Vec3::Z]).unwrap()]
}

/// Two tetrahedra, 2 apart.
fn poses() -> [Pose; 2] {
    [0.0, 3.0].map(|x| Pose::new(0, Vec3::X * x, Quat::IDENTITY))
}

/// Solves, and sums the gradient of a shared `Q`, which takes the widest kernel.
fn check_against_the_cpu(solver: &Solver, shape: Shape, count: usize) {
    let problems = Problems::plant(shape, count, Kind::Plain, 1).to::<f32>();
    let [cost, linear, ..] = &problems.arrays;
    let batch = problems.builder().cost(&cost[..shape.len(Array::Q)], linear).build().unwrap();
    let seeds = vec![1.0; shape.variables];
    let [found, expected] = [solver, &CPU].map(|solver| {
        let solution = solver.solve(&batch, &Settings::new()).unwrap();
        assert!(solution.all_solved());
        let gradients = solver.backward(&batch, &solution, &Cotangents::new().x(&seeds), 1e-2).unwrap();
        [wide(&solution.x), wide(&gradients[Array::Q])]
    });
    for (found, expected) in found.iter().zip(&expected) {
        let off: Vec<f64> = found.iter().zip(expected).map(|(a, b)| a - b).collect();
        assert!(norm(&off) < 3e-3 * norm(expected), "{shape}: {} of {}", norm(&off), norm(expected));
    }
}

#[test]
fn a_device_with_low_limits_runs_every_kind_of_kernel() {
    let gpu = limited(wgpu::Limits {
        max_compute_invocations_per_workgroup: 128,
        max_compute_workgroup_size_x: 128,
        max_storage_buffer_binding_size: 1 << 16,
        ..wgpu::Limits::downlevel_defaults()
    });
    let shape = Shape::new(2, 0, 3);
    Plan::builder(&gpu, Schema::new(shape).shared(&[Array::Q]).gradients(crate::planted::ARRAYS), 10)
        .build()
        .unwrap();
    check_against_the_cpu(&on(&gpu, Layout::Thread), shape, 1000);

    // Four bindings are too few for collision's own kernels, so a collider assembles on the host.
    let refused = collision::gpu::Plan::builder(&gpu, &tetrahedron(), Query::closest_points(), 1).build();
    assert!(matches!(refused, Err(Error::Limit { found: 5, limit: 4, .. })), "{refused:?}");
    let solver = on(&gpu, Layout::Auto);
    let found = Collider::new(&solver, &tetrahedron()).query(&Query::closest_points(), &poses(), &[[0, 1]]);
    assert!((found.unwrap()[0].separation - 2.0).abs() < 1e-3);
}

#[test]
fn the_workgroup_layout_fits_a_narrow_device_with_little_memory() {
    let gpu = limited(wgpu::Limits {
        max_compute_invocations_per_workgroup: 64,
        max_compute_workgroup_storage_size: 4096,
        ..Default::default()
    });
    let solver = on(&gpu, Layout::Workgroup);
    check_against_the_cpu(&solver, Shape::new(3, 0, 130), 3);
}

#[test]
fn a_requested_device_has_all_of_its_adapters_workgroup_memory() {
    let instance = wgpu::Instance::new(wgpu::InstanceDescriptor::new_without_display_handle_from_env());
    let adapters = pollster::block_on(instance.enumerate_adapters(wgpu::Backends::all()));
    let adapter = adapters.iter().find(|adapter| adapter.get_info() == GPU.device().adapter_info()).unwrap();
    let [offered, taken] = [adapter.limits(), GPU.device().limits()];
    assert_eq!(offered.max_compute_workgroup_storage_size, taken.max_compute_workgroup_storage_size);
}

#[test]
fn a_time_on_the_device_is_real_or_absent() {
    let problems = Problems::plant(SMALLEST, 100, Kind::Plain, 1).to::<f32>();
    let report = |gpu: &Gpu| on(gpu, Layout::Auto).solve(&problems.batch(), &Settings::new()).unwrap().report;
    assert_eq!(report(&limited(Default::default())).device_time, None);
    // Hardware may leave its timestamps at zero, but lavapipe does not.
    let timed = report(&GPU);
    assert!(timed.device_time.map_or(!timed.adapter.contains("llvmpipe"), |time| time > Duration::ZERO));
}

#[test]
fn a_device_destroyed_during_a_call_ends_it_and_fails_every_later_one() {
    let gpu = Gpu::request().unwrap();
    let (solver, problems) = (on(&gpu, Layout::Auto), Problems::plant(SMALLEST, 50_000, Kind::Plain, 1));
    let (narrowed, settings) = (problems.to::<f32>(), Settings::new());
    let batch = narrowed.batch();
    let collider = Collider::new(&solver, &tetrahedron());
    Plan::builder(&gpu, Schema::new(SMALLEST), 1).build().unwrap();

    let mut call = pin!(solver.solve_async(&batch, &settings));
    let first = call.as_mut().poll(&mut Context::from_waker(Waker::noop()));
    gpu.device().destroy();
    let lost = Error::Device("it was lost".into());
    let outcome = if let Poll::Ready(outcome) = first { outcome } else { pollster::block_on(call) };
    match outcome {
        Ok(solution) => problems.assert_solved(&solution),
        Err(error) => assert_eq!(error, lost),
    }

    assert_eq!(solver.solve(&batch, &settings).unwrap_err(), lost);
    assert_eq!(collider.query(&Query::closest_points(), &poses(), &[[0, 1]]).unwrap_err(), lost);
    // With its pipelines in the cache, and without.
    assert_eq!(Plan::builder(&gpu, Schema::new(SMALLEST), 1).build().unwrap_err(), lost);
    assert_eq!(contact::gpu::Plan::builder(&gpu, Step::new(0.01), 1).build().unwrap_err(), lost);
}

#[test]
fn an_abandoned_call_leaves_the_solver_sound() {
    let solver = on(&GPU, Layout::Auto);
    for seed in 0..4 {
        let [dropped, kept] =
            [seed, seed + 10].map(|seed| Problems::plant(SMALLEST, 5000, Kind::Plain, seed));
        let (narrowed, settings) = (dropped.to::<f32>(), Settings::new());
        _ = pin!(solver.solve_async(&narrowed.batch(), &settings))
            .poll(&mut Context::from_waker(Waker::noop()));
        kept.assert_solved(&solver.solve(&kept.to::<f32>().batch(), &settings).unwrap());
    }
}

#[test]
fn every_call_that_waits_has_an_async_form_that_threads_can_share() {
    fn finish<T>(future: impl Future<Output = Result<T, Error>> + Send + Sync) -> T {
        pollster::block_on(future).unwrap()
    }
    let gpu = finish(Gpu::request_async());
    let solver = finish(Solver::builder().backend(Backend::Gpu).gpu(gpu.clone()).build_async());

    // The point nearest to 2 with x <= 1.
    let batch =
        Batch::builder(SMALLEST, 1).cost(&[1.0_f32], &[-2.0]).inequalities(&[1.0], &[1.0]).build().unwrap();
    let solution = finish(solver.solve_async(&batch, &Settings::new()));
    let relaxed = finish(solver.relax_async(&batch, &solution, 0.01));
    assert!((relaxed.s[0] * relaxed.z[0] - 0.01).abs() < 1e-4, "{relaxed:?}");
    assert!((finish(solver.jacobian_async(&batch, &solution, 0.0)).h[0] - 1.0).abs() < 1e-3);
    assert_eq!(finish(Plan::builder(&gpu, Schema::new(SMALLEST), 7).build_async()).capacity(), 7);

    let (query, collider) = (Query::closest_points(), Collider::new(&solver, &tetrahedron()));
    let found = finish(collider.query_async(&query, &poses(), &[[0, 1]]))[0];
    assert!(found.status == Status::Solved && (found.separation - 2.0).abs() < 1e-3);
    assert_eq!(
        finish(collision::gpu::Plan::builder(&gpu, &tetrahedron(), query, 7).build_async()).capacity(),
        7
    );

    // A body that lands on the floor stops, and would keep any speed that it had along it.
    let bodies = [Body::new(1.0, Mat3::IDENTITY, Vec3::ZERO).velocity(-Vec3::Z, Vec3::ZERO)];
    let contacts = [Contact::new(0, Vec3::ZERO, Vec3::Z).friction(0.0)];
    let (step, worlds) = (Step::new(0.01).sides(3), [World::new(&bodies, &contacts)]);
    let motion = finish(step.solve_async(&solver, &worlds));
    let warm = finish(step.solve_warm_async(&solver, &worlds, &motion));
    assert!([&motion, &warm].iter().all(|motion| motion.velocities[0].linear.length() < 1e-3));
    assert!(finish(step.relax_async(&solver, &worlds, &motion, 0.01)).velocities[0].linear.z > 0.01);
    let speed = [Spatial::new(Vec3::X, Vec3::ZERO)];
    let seeds = contact::Cotangents::new().velocities(&speed);
    let gradients = finish(step.backward_async(&solver, &worlds, &motion, &seeds, 0.01));
    assert!(gradients.velocities[0].linear.abs_diff_eq(Vec3::X, 1e-3));
    assert_eq!(finish(contact::gpu::Plan::builder(&gpu, step, 7).contacts(1).build_async()).capacity(), 7);
}
