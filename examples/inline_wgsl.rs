//! Builds, solves, differentiates and uses QPs inside one kernel, with no buffer between.
//!
//! Each thread whose point lies outside a box projects it onto the box.

#[path = "support/projection.rs"]
mod projection;

use projection::{POINTS, Result};
use wgqp::{Settings, Shape, gpu::Schema};

fn main() -> Result<()> {
    let (device, queue) = projection::open_device()?;
    let solver = Schema::new(Shape::new(3, 0, 6)).functions("qp", &Settings::new())?;
    let source = solver + include_str!("support/projection.wgsl") + include_str!("inline_wgsl.wgsl");
    let answers = projection::storage(&device, 16 * POINTS);
    let project = projection::Shader::new(&device, &source, "project", &[&answers]);

    let mut encoder = device.create_command_encoder(&Default::default());
    project.record(&mut encoder.begin_compute_pass(&Default::default()));
    let [answers] = projection::submit_and_read(&device, &queue, encoder, [&answers])?;
    println!("the GPU chose {} of {POINTS} points", projection::check(&answers)?);
    Ok(())
}
