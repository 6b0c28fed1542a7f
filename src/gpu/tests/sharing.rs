//! A buffer that two devices share, through the export that CUDA would import.

use super::{GPU, read};
use crate::{
    Shape, Status,
    gpu::{Arrays, Buffers, Gpu, Plan, Role, Schema},
};

#[test]
fn one_device_solves_the_problems_that_another_writes_and_reads() {
    const COUNT: usize = 100;
    let (other, size) = (Gpu::request().unwrap(), 4 * (1 + 3 * COUNT as u64));
    let (own, export) = GPU.exportable(size).unwrap();
    assert_eq!(read(&GPU, &own), [0.0; 1 + 3 * COUNT]);
    let theirs = other.imported(size, export).unwrap();

    // Minimise x² + qx.
    let problems: Vec<f32> = [2.0].into_iter().chain((0..COUNT).map(|at| at as f32)).collect();
    other.write(&theirs, 0, &problems).unwrap();
    assert_eq!(read(&other, &theirs)[..=COUNT], problems);

    let array = |index: u64| own.slice(4 + 4 * COUNT as u64 * index..);
    let arrays = Arrays::new()
        .with(Role::Problems, "Q", own.slice(..4))
        .with(Role::Problems, "q", array(0))
        .with(Role::Solutions, "x", array(1))
        .with(Role::Solutions, "status", array(2));
    let plan = Plan::builder(&GPU, Schema::new(Shape::new(1, 0, 0)), COUNT).build().unwrap();
    let mut encoder = GPU.device().create_command_encoder(&Default::default());
    plan.bind_arrays(&arrays, &Buffers::new()).unwrap().solve(&mut encoder).unwrap();
    GPU.queue().submit([encoder.finish()]);
    GPU.device().poll(wgpu::PollType::wait_indefinitely()).unwrap();

    let found = read(&other, &theirs);
    for (q, x, status) in itertools::izip!(&problems[1..], &found[1 + COUNT..], &found[1 + 2 * COUNT..]) {
        assert!(
            (x + q / 2.0).abs() < 1e-4 && status.to_bits() == u32::from(Status::Solved.code()),
            "{q}: {x}"
        );
    }
}
