//! Turns what wgpu would otherwise panic on into an error.

use std::{
    pin::pin,
    task::{Context, Poll, Waker},
};

use sync_wrapper::SyncFuture;
use wgpu::ErrorFilter::{Internal, OutOfMemory, Validation};

use crate::Error;

pub(crate) fn device_error(error: impl std::fmt::Display) -> Error {
    Error::Device(error.to_string())
}

/// Runs `work` at once. The future gives the device's verdict on it, which only a browser delays.
pub(super) fn watch<R, W: FnOnce() -> R>(
    device: &wgpu::Device,
    work: W,
) -> (R, impl Future<Output = Result<(), Error>> + use<R, W>) {
    let [validation, internal, memory] =
        [Validation, Internal, OutOfMemory].map(|kind| device.push_error_scope(kind));
    let result = work();
    // Scopes close in reverse, and a lack of memory explains the errors that follow it.
    let (memory, internal, validation) = (memory.pop(), internal.pop(), validation.pop());
    let verdict = async {
        match memory.await.or(internal.await).or(validation.await) {
            None => Ok(()),
            Some(wgpu::Error::OutOfMemory { source }) => {
                Err(Error::OutOfMemory(format!("on the device: {source}")))
            }
            Some(error) => Err(device_error(error)),
        }
    };
    (result, SyncFuture::new(verdict))
}

/// Runs `work`, and fails if the device has refused any of it. It never waits: a refusal that
/// comes later spoils the submission that depends on it.
pub(super) fn guarded<R>(device: &wgpu::Device, work: impl FnOnce() -> Result<R, Error>) -> Result<R, Error> {
    caught(device, work).map_err(|error| explain(device, error))
}

/// Whatever else wgpu says of a lost device only follows from its loss.
pub(super) fn explain(device: &wgpu::Device, error: Error) -> Error {
    match error {
        Error::Device(_) => check_alive(device).err().unwrap_or(error),
        _ => error,
    }
}

fn caught<R>(device: &wgpu::Device, work: impl FnOnce() -> Result<R, Error>) -> Result<R, Error> {
    let (result, verdict) = watch(device, work);
    match pin!(verdict).poll(&mut Context::from_waker(Waker::noop())) {
        Poll::Ready(Err(error)) => Err(error),
        _ => result,
    }
}

/// Fails if the device is lost. wgpu tells that only to one callback, which is the device owner's to
/// set, but a lost device also hands out buffers that cannot be mapped.
pub(super) fn check_alive(device: &wgpu::Device) -> Result<(), Error> {
    caught(device, || {
        let probe = device.create_buffer(&wgpu::BufferDescriptor {
            label: Some("wgqp probe"),
            size: wgpu::MAP_ALIGNMENT,
            usage: wgpu::BufferUsages::MAP_WRITE,
            mapped_at_creation: true,
        });
        probe.get_mapped_range_mut(..).map(drop).map_err(|_| device_error("it was lost"))
    })
}
