//! What hardware does that a software adapter does not: lost work, lost devices and refused shaders.

use std::{fs, time::Duration};

use super::{GPU, limited::limited};
use crate::{
    Array, Backend, Cotangents, Error, Layout, Settings, Shape, Solution, Solver,
    collision::{Collider, ConvexShape, Pose, Proximity, Query},
    glam::{Quat, Vec3},
    gpu::{
        Gpu, Plan, Schema,
        device::{
            DiskCache, Target,
            faults::{LOSE_AFTER, SUBMISSIONS},
        },
        host::SHORTEST_BACKOFF,
        kernel::Kernel,
        variant::Variant,
    },
    planted::{Kind, Problems},
};

const SHAPE: Shape = Shape::new(2, 0, 3);

fn required(gpu: &Gpu) -> Solver {
    Solver::builder().backend(Backend::Gpu).gpu(gpu.clone()).build().unwrap()
}

/// A solver on `auto` that takes `gpu` for hardware, and gives it any batch.
fn auto(gpu: &Gpu) -> Solver {
    let mut gpu = gpu.clone();
    (gpu.target.software, gpu.target.takes_any_batch) = (false, true);
    Solver::builder().gpu(gpu).build().unwrap()
}

/// Solves problems that depend on `seed`, and checks the answers.
#[track_caller]
fn solve(solver: &Solver, seed: u64) -> Result<Solution<f32>, Error> {
    let problems = Problems::plant(SHAPE, 5, Kind::Plain, seed);
    solver
        .solve(&problems.to::<f32>().batch(), &Settings::new())
        .inspect(|found| problems.assert_solved(found))
}

/// Where a call ran, and what its report says went wrong.
#[track_caller]
fn route(solver: &Solver) -> (Backend, Option<String>) {
    let report = solve(solver, 1).unwrap().report;
    (report.backend, report.fallback.map(|error| error.to_string()))
}

#[track_caller]
fn assert_falls_back(solver: &Solver, calls: u64, cause: &str) {
    for call in 0..calls {
        let (backend, fallback) = route(solver);
        assert_eq!(backend, Backend::Cpu, "call {call}");
        assert!(fallback.as_ref().is_some_and(|said| said.contains(cause)), "call {call}: {fallback:?}");
    }
}

fn tetrahedra(solver: &Solver) -> Collider<'_> {
    Collider::new(solver, &[ConvexShape::from_points(&[Vec3::ZERO, Vec3::X, Vec3::Y, Vec3::Z]).unwrap()])
}

/// Asks about two that are `gap` apart, and checks the answer.
#[track_caller]
fn collide(collider: &Collider<'_>, gap: f32) -> Result<Proximity, Error> {
    let poses = [0.0, 1.0 + gap].map(|x| Pose::new(0, Vec3::X * x, Quat::IDENTITY));
    let found = collider.query(&Query::closest_points(), &poses, &[[0, 1]])?[0];
    assert!((found.separation - gap).abs() < 1e-3, "{found:?}, not {gap}");
    Ok(found)
}

/// A submission is three command buffers: the upload, the kernels and the download.
#[test]
fn a_dropped_submission_is_an_error_and_never_the_last_calls_answer() {
    let solver = required(&GPU);
    let collider = tetrahedra(&solver);
    for lost in 0..3 {
        solve(&solver, 1).unwrap();
        LOSE_AFTER.set(Some(lost));
        assert!(matches!(solve(&solver, 2), Err(Error::Device(reason)) if reason.contains("dropped")));

        collide(&collider, 1.0).unwrap();
        LOSE_AFTER.set(Some(lost));
        assert!(matches!(collide(&collider, 2.0), Err(Error::Device(reason)) if reason.contains("dropped")));
    }
}

#[test]
fn long_work_takes_several_submissions_and_none_may_be_dropped() {
    let problems = Problems::plant(SHAPE, 40, Kind::Plain, 3).to::<f32>();
    let (batch, seeds) = (problems.batch(), vec![1.0; 3 * SHAPE.variables]);
    let solver = |submission_work| {
        let mut gpu = GPU.clone();
        (gpu.target.steps, gpu.target.budget.submission_work) = (Some(2), submission_work);
        Solver::builder().backend(Backend::Gpu).layout(Layout::Workgroup).gpu(gpu).build().unwrap()
    };
    let run = |solver: &Solver| {
        SUBMISSIONS.set(0);
        let solution = solver.solve(&batch, &Settings::new()).unwrap();
        let submissions = SUBMISSIONS.get();
        let gradients = solver.backward(&batch, &solution, &Cotangents::new().x(&seeds).directions(3), 1e-2);
        (submissions, solution, gradients.unwrap().take(Array::G))
    };
    // Room for one dispatch of 20 problems: two parts, of 31 dispatches each.
    let schema = Schema::new(SHAPE);
    let whole = solver(GPU.target.budget.submission_work);
    let variant = Variant::choose(&schema, Layout::Workgroup, whole.gpu().unwrap().target).unwrap();
    let split = solver(20 * Kernel::Solve.run(&schema, variant, 60).work);

    // A first call also runs each kernel once, to finish compiling it.
    run(&whole);
    let (whole, parts) = (run(&whole), run(&split));
    assert_eq!((whole.0, parts.0), (1, 62));
    assert!(whole.1.all_solved() && (whole.1, whole.2) == (parts.1, parts.2));
    for lost in [1, 17, 31, 40] {
        LOSE_AFTER.set(Some(lost));
        assert!(matches!(split.solve(&batch, &Settings::new()), Err(Error::Device(_))), "{lost}");
    }
}

#[test]
fn auto_finishes_on_the_cpu_and_later_opens_a_new_device() {
    let solver = auto(&Gpu::request().unwrap());
    let collider = tetrahedra(&solver);
    assert_eq!(route(&solver), (Backend::Gpu, None));
    collide(&collider, 1.0).unwrap();

    let first = solver.gpu().unwrap();
    first.device().destroy();
    assert_falls_back(&solver, 1 + SHORTEST_BACKOFF, "lost");
    assert_eq!(route(&solver), (Backend::Gpu, None));
    assert!(!solver.gpu().unwrap().is(first));

    // The collider moves its polytopes to the new device.
    collide(&collider, 1.5).unwrap();
    SUBMISSIONS.set(0);
    collide(&collider, 2.0).unwrap();
    assert_eq!((SUBMISSIONS.get(), route(&solver)), (1, (Backend::Gpu, None)));

    // A query is finished on the CPU too, by one call to the solver. The second rest is longer.
    LOSE_AFTER.set(Some(1));
    collide(&collider, 3.0).unwrap();
    assert_falls_back(&solver, 2 * SHORTEST_BACKOFF - 5, "dropped");
    assert_eq!(route(&solver), (Backend::Gpu, None));
}

#[test]
fn auto_tries_a_callers_device_again_and_never_replaces_it() {
    let own = Gpu::request().unwrap();
    let solver = auto(&Gpu::new(own.device(), own.queue()));
    LOSE_AFTER.set(Some(1));
    assert_falls_back(&solver, 1 + SHORTEST_BACKOFF, "dropped");
    assert_eq!(route(&solver), (Backend::Gpu, None));
    own.device().destroy();
    assert_falls_back(&solver, 5 * SHORTEST_BACKOFF, "lost");
    assert_eq!(solver.gpu().unwrap().device(), own.device());
}

#[test]
fn a_refused_shader_sends_its_own_calls_to_the_cpu_and_no_others() {
    // The device allows 32 invocations, and is sent a thread layout of 64.
    let limits = wgpu::Limits { max_compute_invocations_per_workgroup: 32, ..Default::default() };
    let mut gpu = limited(limits);
    assert!(matches!(solve(&required(&gpu), 1), Err(Error::Limit { found: 64, limit: 32, .. })));
    assert_eq!(route(&auto(&gpu)), (Backend::Cpu, None));
    gpu.target.invocations = 64;

    assert!(matches!(solve(&required(&gpu), 1), Err(Error::Device(_))));
    assert!(matches!(Plan::builder(&gpu, Schema::new(SHAPE), 1).build(), Err(Error::Device(_))));
    let solver = auto(&gpu);
    assert_falls_back(&solver, 2, "create_compute_pipeline");
    collide(&tetrahedra(&solver), 1.0).unwrap();

    let larger = Problems::plant(Shape::new(13, 0, 2), 1, Kind::Plain, 1);
    let solution = solver.solve(&larger.to::<f32>().batch(), &Settings::new()).unwrap();
    larger.assert_solved(&solution);
    assert_eq!((solution.report.backend, solution.report.layout), (Backend::Gpu, Some(Layout::Workgroup)));
}

#[test]
fn more_workgroup_memory_holds_larger_matrices() {
    let holds = |max_compute_workgroup_storage_size| {
        let target =
            Target::new(false, &wgpu::Limits { max_compute_workgroup_storage_size, ..Default::default() });
        Variant::choose(&Schema::new(Shape::new(100, 0, 160)), Layout::Auto, target).unwrap().holds_newton
    };
    assert_eq!([16_384, 32_768].map(holds), [false, true]);
}

#[test]
fn a_scene_that_grows_compiles_nothing_more() {
    let gpu = Gpu::new(GPU.device(), GPU.queue());
    let solver = required(&gpu);
    let poses = [0.0, 2.0].map(|x| Pose::new(0, Vec3::X * x, Quat::IDENTITY));
    let compiled = |count: usize| {
        let found =
            tetrahedra(&solver).query(&Query::closest_points(), &poses, &vec![[0, 1]; count]).unwrap();
        assert!(found.iter().all(|found| (found.separation - 1.0).abs() < 1e-3));
        let step = crate::contact::Step::new(0.01).sides(3);
        crate::contact::gpu::Plan::builder(&gpu, step, count).contacts(1).build().unwrap();
        gpu.shaders().len()
    };
    assert_eq!([compiled(1); 2], [compiled(100), compiled(5000)]);
}

#[test]
fn a_slow_pipeline_is_kept_on_disk_and_a_damaged_file_is_replaced() {
    let folder = tempfile::TempDir::new().unwrap();
    let compile = || {
        let mut gpu = Gpu::new(GPU.device(), GPU.queue());
        gpu.disk_cache = Some(DiskCache { folder: folder.path().to_owned(), worth_keeping: Duration::ZERO });
        solve(&required(&gpu), 1).unwrap();
        let files = fs::read_dir(folder.path()).unwrap().map(|file| file.unwrap().path());
        files.map(|path| (fs::read(&path).unwrap(), path)).collect::<Vec<_>>()
    };
    if !GPU.device().features().contains(wgpu::Features::PIPELINE_CACHE) {
        return assert!(GPU.disk_cache.is_none());
    }
    let first = compile();
    assert!(!first.is_empty());
    for (bytes, path) in &first {
        fs::write(path, &bytes[..bytes.len() - 1]).unwrap();
    }
    compile();
    assert!(first.iter().all(|(bytes, path)| fs::read(path).unwrap().len() >= bytes.len()));
}
