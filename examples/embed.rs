//! Builds, solves, differentiates and uses QPs on a device of one's own, in one submit.
//!
//! A shader picks the points that lie outside a box and writes, for each, the QP that projects it
//! onto the box. Only the GPU knows how many there are. Another shader uses the answers.

#[path = "support/projection.rs"]
mod projection;

use projection::{POINTS, Result};
use wgqp::{
    Array, Shape, Status,
    gpu::{Buffers, Gpu, Plan, Role, Schema, Tally, wgpu},
};

fn main() -> Result<()> {
    let (device, queue) = projection::open_device()?;
    let gpu = Gpu::new(&device, &queue);

    // Set-up, done once.
    let schema = Schema::new(Shape::new(3, 0, 6)).shared(&[Array::Q, Array::G]).gradients(&[Array::q]);
    let plan = Plan::builder(&gpu, schema, POINTS).build()?;
    let roles = [
        Role::Problems,
        Role::Solutions,
        Role::Cotangents,
        Role::Gradients,
        Role::Count,
        Role::Relaxed,
        Role::Tally,
    ];
    let ours =
        roles.iter().map(|&role| plan.create_buffer(role)).collect::<std::result::Result<Vec<_>, _>>()?;
    let buffers =
        roles.iter().zip(&ours).fold(Buffers::new(), |all, (&role, buffer)| all.with(role, buffer.slice(..)));
    let solver = plan.bind(&buffers)?;

    let source =
        schema.accessors("qp")? + include_str!("support/projection.wgsl") + include_str!("embed.wgsl");
    let [answers, owners] = [16, 4].map(|bytes| projection::storage(&device, bytes * POINTS));
    let bound = [&answers, &owners, &ours[0], &ours[1], &ours[2], &ours[3], &ours[4]];
    let [build, consume] =
        ["build", "consume"].map(|entry| projection::Shader::new(&device, &source, entry, &bound));

    // One step.
    let mut encoder = device.create_command_encoder(&Default::default());
    let mut pass: wgpu::ComputePass<'_> = encoder.begin_compute_pass(&Default::default());
    build.record(&mut pass);
    solver.solve(&mut pass)?;
    solver.relax(&mut pass)?;
    solver.backward(&mut pass)?;
    solver.tally(&mut pass)?;
    consume.record(&mut pass);
    drop(pass);
    let [answers, tally] = projection::submit_and_read(&device, &queue, encoder, [&answers, &ours[6]])?;

    let tally = Tally::from_bytes(&tally).ok_or("the tally is too short")?;
    let outside = projection::check(&answers)?;
    println!("the GPU chose {} of {POINTS} points; {} solved", tally.count(), tally.of(Status::Solved));
    assert_eq!((tally.count(), tally.of(Status::Solved), tally.dropped()), (outside, outside, 0));
    Ok(())
}
