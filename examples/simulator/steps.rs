//! Records every step on the device, and reads back once.

use std::error::Error;

use wgqp::{
    gpu::{Gpu, wgpu},
    simulation::{
        Outcome, RigidBody, Scene,
        gpu::{Buffers, Plan, Role},
    },
};

/// A submission of this many steps stays well clear of a driver's watchdog.
const STEPS_A_SUBMISSION: usize = 10;

#[derive(Debug)]
pub struct Run {
    /// All the bodies, after each of the steps that were to be kept.
    pub frames: Vec<Vec<RigidBody>>,
    /// Those of all the worlds, one step after another.
    pub outcomes: Vec<Outcome>,
}

/// Steps the `worlds` that `bodies` make, as far as the last of the steps that are to be `kept`.
pub fn run(
    gpu: &Gpu,
    scene: &Scene,
    worlds: usize,
    bodies: &[RigidBody],
    kept: &[usize],
) -> Result<Run, Box<dyn Error>> {
    let plan = Plan::builder(gpu, scene, worlds).build()?;
    let (state, outcomes) = (plan.create_buffer(Role::Bodies)?, plan.create_buffer(Role::Outcomes)?);
    let binding = plan
        .bind(&Buffers::new().with(Role::Bodies, state.slice(..)).with(Role::Outcomes, outcomes.slice(..)))?;
    gpu.queue().write_buffer(&state, 0, &bodies.iter().flat_map(RigidBody::to_bytes).collect::<Vec<_>>());

    // One buffer collects the frames, and then every step's outcomes.
    let (steps, frames) = (kept.iter().copied().max().unwrap_or(0), kept.len() as u64 * state.size());
    let log = gpu.device().create_buffer(&wgpu::BufferDescriptor {
        label: Some("log"),
        size: frames + steps as u64 * outcomes.size(),
        usage: wgpu::BufferUsages::MAP_READ | wgpu::BufferUsages::COPY_DST,
        mapped_at_creation: false,
    });
    for first in (0..steps).step_by(STEPS_A_SUBMISSION) {
        let mut encoder = gpu.device().create_command_encoder(&Default::default());
        for step in first..steps.min(first + STEPS_A_SUBMISSION) {
            binding.step(&mut encoder)?;
            encoder.copy_buffer_to_buffer(
                &outcomes,
                0,
                &log,
                frames + step as u64 * outcomes.size(),
                outcomes.size(),
            );
            if let Some(frame) = kept.iter().position(|&kept| kept == step + 1) {
                encoder.copy_buffer_to_buffer(&state, 0, &log, frame as u64 * state.size(), state.size());
            }
        }
        gpu.queue().submit([encoder.finish()]);
    }

    let (sender, receiver) = std::sync::mpsc::channel();
    log.map_async(wgpu::MapMode::Read, .., move |outcome| drop(sender.send(outcome)));
    gpu.device().poll(wgpu::PollType::wait_indefinitely())?;
    receiver.recv()??;
    let bytes = log.get_mapped_range(..)?;
    let (frames, outcomes) = bytes.split_at(frames as usize);
    let frame = |bytes: &[u8]| bytes.chunks(RigidBody::BYTES).filter_map(RigidBody::from_bytes).collect();
    let outcomes = outcomes.chunks(Outcome::BYTES).filter_map(Outcome::from_bytes);
    Ok(Run {
        frames: frames.chunks(state.size() as usize).map(frame).collect(),
        outcomes: outcomes.collect(),
    })
}
