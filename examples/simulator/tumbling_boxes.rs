//! A simulator that finds its own contacts, in its own shaders: 1,024 worlds of a tumbling box, with 500
//! warm-started steps on the device, read back once at the end.
//!
//!     cargo run --release --example tumbling_boxes

mod simulation;

use std::{error::Error, time::Instant};

use simulation::{STEPS, State, WORLDS, simulate};
use wgqp::gpu::{Gpu, wgpu};

fn main() -> Result<(), Box<dyn Error>> {
    let gpu = Gpu::request()?;
    let adapter = gpu.device().adapter_info();
    let note = if adapter.device_type == wgpu::DeviceType::Cpu {
        " (software: these are no GPU's times)"
    } else {
        ""
    };
    println!("on {}{note}", adapter.name);

    let start = Instant::now();
    let states = simulate(&gpu)?;
    println!("{WORLDS} worlds, {STEPS} steps: {:.2} s, compiling included", start.elapsed().as_secs_f64());

    let total = |count: fn(&State) -> u32| states.iter().map(count).sum::<u32>();
    let most = |value: fn(&State) -> f32| states.iter().map(value).fold(0.0, f32::max);
    let problems = WORLDS as u32 * STEPS;
    let iterations = f64::from(total(|state| state.iterations)) / f64::from(problems);
    println!("{} of {problems} QPs solved, in {iterations:.2} iterations each", total(|state| state.solved));
    println!("in shortest sides of the box, over all worlds:");
    println!("  fastest corner at the end  {:.1e} a second", most(|state| state.speed));
    println!("  highest box at the end     {:.1e}", most(|state| state.height));
    println!("  deepest corner at the end  {:.1e}", most(|state| -state.height));
    println!("  deepest corner at any step {:.1e}", most(|state| -state.lowest));
    Ok(())
}
