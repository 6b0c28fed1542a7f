//! A small simulator: in each of 1,024 worlds, four shapes are thrown onto the ground and each other. All 500 steps
//! run on the device, with one read-back at the end. It draws a few of the worlds.
//!
//!     cargo run --release --example simulator -- [picture.svg]

mod picture;
mod pieces;
mod steps;
#[path = "../support/mod.rs"]
mod support;

use std::time::Instant;

use pieces::THROWN;
use support::{FONT, Outcome};
use wgqp::{
    Backend, Solver, Status,
    collision::{Collider, Query},
    gpu::{Gpu, wgpu},
    simulation::RigidBody,
};

const WORLDS: usize = 1024;
const STEPS: usize = 500;
/// In seconds.
const DT: f32 = 0.004;
/// The steps after which the picture shows the worlds, and how many of them it shows.
const SHOWN: [usize; 4] = [1, 50, 150, STEPS];
const SHOWN_WORLDS: usize = 3;

fn main() -> Outcome {
    let gpu = Gpu::request()?;
    let adapter = gpu.device().adapter_info();
    let software = adapter.device_type == wgpu::DeviceType::Cpu;
    println!("on {}{}", adapter.name, if software { " (software: these are no GPU's times)" } else { "" });

    let start = Instant::now();
    let run = steps::run(&gpu, &pieces::scene(DT)?, WORLDS, &pieces::thrown(WORLDS), &SHOWN)?;
    println!("{WORLDS} worlds, {STEPS} steps: {:.1} s, compiling included", start.elapsed().as_secs_f64());
    let solved = run.outcomes.iter().filter(|outcome| outcome.status == Status::Solved).count();
    println!("{solved} of {} steps solved", run.outcomes.len());
    println!(
        "deepest overlap at the end: {:.1e} of the smaller shape's radius",
        deepest(&run.frames[SHOWN.len() - 1])?
    );

    support::picture("simulator.svg", (1200, 690), |root| {
        for (i, panel) in root.split_evenly((SHOWN_WORLDS, SHOWN.len())).iter().enumerate() {
            let (world, frame, panel) = (i / SHOWN.len(), i % SHOWN.len(), panel.margin(4, 4, 4, 4));
            picture::draw(&panel, &run.frames[frame][world * (THROWN + 1)..])?;
            panel.draw_text(&format!("world {world}, step {}", SHOWN[frame]), &(FONT, 16).into(), (8, 8))?;
        }
        Ok(())
    })
}

/// The deepest that any body is in another, over the smaller one's radius.
fn deepest(bodies: &[RigidBody]) -> Outcome<f32> {
    let (solver, shapes) = (Solver::builder().backend(Backend::Cpu).build()?, pieces::shapes()?);
    let poses: Vec<_> = bodies.iter().map(|body| body.pose).collect();
    let each = THROWN as u32 + 1;
    let pairs: Vec<_> =
        (0..poses.len() as u32).flat_map(|a| (a - a % each..a).map(move |b| [a, b])).collect();
    let manifolds = Collider::new(&solver, &shapes).manifolds(&Query::signed_distance(), &poses, &pairs)?;
    let depths = pairs.iter().zip(manifolds).flat_map(|(pair, manifold)| {
        let [a, b] = pair.map(|body| shapes[poses[body as usize].shape as usize].radius());
        manifold.gaps.map(|gap| -gap / a.min(b))
    });
    Ok(depths.fold(0.0, f32::max))
}
