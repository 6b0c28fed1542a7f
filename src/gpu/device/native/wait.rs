//! Waits for buffers to be mapped, without stalling anything else that uses the device.
//!
//! wgpu's own wait holds a lock that presenting a frame and destroying a buffer both need. So a
//! thread naps instead, and looks in on the device between naps.

use std::{
    thread,
    time::{Duration, Instant},
};

use futures_channel::oneshot;

use crate::{
    Error,
    gpu::device::{Gpu, device_error, mapping::Mapping},
};

/// A nap lasts this share of the wait so far, which bounds how late the answer is noticed.
const NAPS_A_WAIT: u32 = 32;
const SHORTEST_NAP: Duration = Duration::from_micros(20);

/// Resolves once all are mapped. It needs no particular runtime.
pub(in super::super) async fn mapped(gpu: &Gpu, mappings: Vec<Mapping>) -> Result<(), Error> {
    let (gpu, (sender, receiver)) = (gpu.clone(), oneshot::channel());
    let waiter = move || {
        let outcome = nap_until_mapped(&gpu, mappings).map_err(|error| gpu.explain(error));
        // The caller may exit as soon as it hears, and must not leave this thread to close the device.
        drop(gpu);
        _ = sender.send(outcome);
    };
    thread::Builder::new().name("wgqp wait".into()).spawn(waiter).map_err(device_error)?;
    receiver.await.map_err(device_error)?
}

fn nap_until_mapped(gpu: &Gpu, mappings: Vec<Mapping>) -> Result<(), Error> {
    let start = Instant::now();
    for Mapping(mut receiver) in mappings {
        let mut outcome = receiver.try_recv().map_err(device_error)?;
        while outcome.is_none() {
            thread::sleep((start.elapsed() / NAPS_A_WAIT).max(SHORTEST_NAP));
            look_in(gpu)?;
            outcome = receiver.try_recv().map_err(device_error)?;
        }
        outcome.transpose().map_err(device_error)?;
    }
    Ok(())
}

/// Has wgpu run the callbacks of finished work. `wgpu::Device::poll` panics if it finds the device
/// lost, where the layer under it returns an error.
#[cfg(feature = "gpu")]
fn look_in(gpu: &Gpu) -> Result<(), Error> {
    match gpu.device().as_core() {
        Some(core) => core.poll(wgpu::wgt::PollType::Poll).map(drop).map_err(device_error),
        None => gpu.device().poll(wgpu::PollType::Poll).map(drop).map_err(device_error),
    }
}

/// wgpu 30 hides that layer, but an empty submission runs the callbacks too, and does not panic.
/// A software adapter gets the plain poll: it has no watchdog or cable to be lost by, and it would
/// block in the submission until the work before it was done.
#[cfg(not(feature = "gpu"))]
fn look_in(gpu: &Gpu) -> Result<(), Error> {
    if gpu.target.software {
        return gpu.device().poll(wgpu::PollType::Poll).map(drop).map_err(device_error);
    }
    gpu.guarded(|| Ok(gpu.queue().submit([])))?;
    gpu.check_alive()
}
