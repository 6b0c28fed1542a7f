//! Waits for buffers to be mapped, without stalling anything else that uses the device.
//!
//! wgpu's own wait holds a lock that presenting a frame and destroying a buffer both need. So the device is
//! polled instead: at first each time that the future is, and if the work is long, by a thread that naps in between.

use std::{
    future::poll_fn,
    task::Poll,
    thread,
    time::{Duration, Instant},
};

use futures_channel::oneshot;

use crate::{
    Error,
    gpu::device::{Gpu, device_error, mapping::Mapping},
};

/// Work that is done within this time costs no thread and no nap, each of which takes a tenth of a millisecond.
const BRIEF: Duration = Duration::from_millis(4);
/// A nap lasts this share of the wait so far, which bounds how late the answer is noticed.
const NAPS_A_WAIT: u32 = 32;

/// Resolves once all are mapped. It needs no particular runtime.
pub(in super::super) async fn mapped(gpu: &Gpu, mappings: Vec<Mapping>) -> Result<(), Error> {
    wait(gpu, mappings, BRIEF).await.map_err(|error| gpu.explain(error))
}

async fn wait(gpu: &Gpu, mut mappings: Vec<Mapping>, brief: Duration) -> Result<(), Error> {
    let start = Instant::now();
    let polled = poll_fn(|context| match all_mapped(gpu, &mut mappings) {
        Ok(false) if start.elapsed() < brief => {
            // The runtime's other tasks get their turn, and so do a software adapter's threads.
            context.waker().wake_by_ref();
            thread::yield_now();
            Poll::Pending
        }
        outcome => Poll::Ready(outcome),
    });
    if polled.await? {
        return Ok(());
    }
    let (gpu, (sender, receiver)) = (gpu.clone(), oneshot::channel());
    let waiter = move || {
        let outcome = loop {
            thread::sleep(start.elapsed() / NAPS_A_WAIT);
            match all_mapped(&gpu, &mut mappings) {
                Ok(false) => {}
                outcome => break outcome.map(drop),
            }
        };
        // The caller may exit as soon as it hears, and must not leave this thread to close the device.
        drop(gpu);
        _ = sender.send(outcome);
    };
    thread::Builder::new().name("wgqp wait".into()).spawn(waiter).map_err(device_error)?;
    receiver.await.map_err(device_error)?
}

/// Polls the device, and removes the mappings that are done.
fn all_mapped(gpu: &Gpu, mappings: &mut Vec<Mapping>) -> Result<bool, Error> {
    poll_device(gpu)?;
    while let Some(Mapping(receiver)) = mappings.last_mut() {
        let Some(outcome) = receiver.try_recv().map_err(device_error)? else { return Ok(false) };
        outcome.map_err(device_error)?;
        mappings.pop();
    }
    Ok(true)
}

/// Has wgpu run the callbacks of finished work. `wgpu::Device::poll` panics if it finds the device
/// lost, where the layer under it returns an error.
#[cfg(feature = "gpu")]
fn poll_device(gpu: &Gpu) -> Result<(), Error> {
    match gpu.device().as_core() {
        Some(core) => core.poll(wgpu::wgt::PollType::Poll).map(drop).map_err(device_error),
        None => gpu.device().poll(wgpu::PollType::Poll).map(drop).map_err(device_error),
    }
}

/// wgpu 30 hides that layer, but an empty submission runs the callbacks too, and does not panic.
/// A software adapter gets the plain poll: it has no watchdog or cable to be lost by, and it would
/// block in the submission until the work before it was done.
#[cfg(not(feature = "gpu"))]
fn poll_device(gpu: &Gpu) -> Result<(), Error> {
    if gpu.target.software {
        return gpu.device().poll(wgpu::PollType::Poll).map(drop).map_err(device_error);
    }
    gpu.guarded(|| Ok(gpu.queue().submit([])))?;
    gpu.check_alive()
}

/// A wait that has handed over to a thread is woken by that thread.
#[test]
fn brief_work_is_awaited_on_the_callers_thread_alone() {
    use std::{
        sync::{Arc, Mutex},
        task::{Context, Wake},
    };

    struct Wakers(Mutex<Vec<thread::ThreadId>>);
    impl Wake for Wakers {
        fn wake(self: Arc<Self>) {
            self.0.lock().unwrap().push(thread::current().id());
        }
    }

    let gpu = Gpu::request().unwrap();
    for (brief, handed_over) in [(Duration::MAX, false), (Duration::ZERO, true)] {
        let (sender, receiver) = oneshot::channel();
        let wakers = Arc::new(Wakers(Mutex::default()));
        let waker = wakers.clone().into();
        let mut waiting = std::pin::pin!(wait(&gpu, vec![Mapping(receiver)], brief));
        assert!(waiting.as_mut().poll(&mut Context::from_waker(&waker)).is_pending());
        sender.send(Ok(())).unwrap();
        while wakers.0.lock().unwrap().is_empty() {
            thread::yield_now();
        }
        assert_eq!(pollster::block_on(waiting), Ok(()));
        assert_eq!(wakers.0.lock().unwrap()[0] != thread::current().id(), handed_over);
    }
}
