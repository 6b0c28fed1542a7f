//! A request to map a buffer.

use std::ops::RangeBounds;

use futures_channel::oneshot;

/// A buffer that will be mapped once the work submitted so far is done with it.
pub(super) struct Mapping(pub oneshot::Receiver<Result<(), wgpu::BufferAsyncError>>);

impl Mapping {
    pub fn new(buffer: &wgpu::Buffer, mode: wgpu::MapMode, range: impl RangeBounds<u64>) -> Self {
        let (sender, receiver) = oneshot::channel();
        buffer.map_async(mode, range, |outcome| drop(sender.send(outcome)));
        Self(receiver)
    }
}
