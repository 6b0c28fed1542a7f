//! The round trip: bytes up to the device, dispatches, and bytes back.
//!
//! A driver can abort a command buffer and still report success, which would leave the last submission's
//! answers in the buffers. So each submission carries a [`CompletionMarker`], which shows whether all of it ran.

use std::time::Duration;

use minijinja::context;
use wgpu::{Buffer, BufferUsages, CommandBuffer, MapMode, WriteOnly};

use super::{
    dispatch::{Dispatch, record},
    gpu::Gpu,
    guard::device_error,
    mapping::Mapping,
    pipeline::{Access, Bound, Port},
    platform::{self, Upload},
    ranges::BufferRanges,
    templates::Shader,
    timestamps::{self, SPAN_BYTES},
};
use crate::Error;

/// As in shaders/marker.wgsl.
#[derive(Clone, Copy, PartialEq, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct CompletionMarker {
    /// The submission's serial number, copied in after its inputs.
    uploaded: u32,
    /// Starts at zero with it. The last dispatch of each submission adds one.
    finished: u32,
    /// The serial number of the last submission that wrote through the queue, as a binding's settings are written.
    queued: u32,
}

const MARKER_BYTES: u64 = size_of::<CompletionMarker>() as u64;
const QUEUED_AT: u64 = std::mem::offset_of!(CompletionMarker, queued) as u64;
/// The submissions whose times the download has room for.
const MOST_SPANS: usize = 256;
/// The download starts with the marker, and goes on with the times.
const SPANS_AT: u64 = 16;
const DOWNLOAD_HEAD: u64 = SPANS_AT + SPAN_BYTES * MOST_SPANS as u64;

/// The memory that carries data to a set of storage buffers, and from another.
#[derive(Debug)]
pub(crate) struct Transfer {
    gpu: Gpu,
    inputs: Vec<Buffer>,
    outputs: Vec<Buffer>,
    upload: Upload,
    download: Buffer,
    marker: Buffer,
    mark_finished: Bound,
    /// Where a pass's timestamps are resolved.
    span: Buffer,
    serial: u32,
    queued: u32,
}

/// A transfer whose work has been submitted.
pub(crate) struct Submission {
    transfer: Transfer,
    expected: CompletionMarker,
    timed: bool,
    /// The bytes on their way from each output.
    sizes: Vec<u64>,
    mappings: Vec<Mapping>,
}

impl Transfer {
    /// The buffers must not be used once the transfer is dropped. Time spent compiling is added to `compiling`.
    pub async fn new(
        gpu: &Gpu,
        inputs: Vec<Buffer>,
        outputs: Vec<Buffer>,
        compiling: &mut Duration,
    ) -> Result<Self, Error> {
        let marker = gpu.storage("marker", MARKER_BYTES)?;
        // That kernel is bound to an output too, so that it runs after the dispatches that write there.
        let ports = vec![Port::new(0, Access::Storage, "marker"), Port::new(1, Access::Storage, "output")];
        let mark_finished =
            gpu.pipeline(Shader::new("marker.wgsl", context! {}), "main", ports, compiling).await?;
        let mut ranges = BufferRanges::default();
        ranges.add("marker", &marker);
        outputs.iter().for_each(|output| ranges.add("output", output));
        let [up, down] = [&inputs, &outputs].map(|buffers| buffers.iter().map(Buffer::size).sum::<u64>());
        Ok(Self {
            upload: Upload::new(gpu, up + QUEUED_AT)?,
            download: gpu.buffer(
                "download",
                DOWNLOAD_HEAD + down,
                BufferUsages::MAP_READ | BufferUsages::COPY_DST,
            )?,
            span: gpu.buffer("span", SPAN_BYTES, BufferUsages::QUERY_RESOLVE | BufferUsages::COPY_SRC)?,
            mark_finished: gpu.guarded(|| mark_finished.bind(gpu.device(), &ranges))?,
            gpu: gpu.clone(),
            inputs,
            outputs,
            marker,
            serial: 0,
            queued: 0,
        })
    }

    /// Has the next submission show that what has just been written through the queue arrived.
    pub fn follow_queue(&mut self) -> Result<(), Error> {
        self.queued = self.serial.wrapping_add(1);
        self.gpu.write(&self.marker, QUEUED_AT, &[self.queued])
    }

    /// Fills the first `up` bytes of each input through `pack`, which is given its index; runs the
    /// dispatches; and fetches the first `down` bytes of each output.
    pub fn submit(
        mut self,
        [up, down]: [Vec<u64>; 2],
        pack: impl Fn(usize, WriteOnly<'_, [u8]>) -> Result<(), Error>,
        dispatches: &[Dispatch<'_>],
    ) -> Result<Submission, Error> {
        self.serial = self.serial.wrapping_add(1);
        let shares = share_out(dispatches, self.gpu.target.budget.submission_work);
        let mut timed = shares.len() <= MOST_SPANS;
        let mappings = self.gpu.guarded(|| {
            let mut upload = self.send(&up, pack)?;
            for (index, share) in shares.iter().enumerate() {
                let queries = timed.then(|| self.gpu.timestamps.queries(self.gpu.device())).flatten();
                timed = queries.is_some();
                let pass = self.compute(share, queries, index);
                let download = (index + 1 == shares.len()).then(|| self.fetch(&down));
                let commands = [upload.take(), Some(pass), download].into_iter().flatten();
                #[cfg(test)]
                let commands = faults::survivors(commands);
                // One that the device does not take shows in the mappings and the marker.
                self.gpu.queue().submit(commands);
            }
            let end = DOWNLOAD_HEAD + down.iter().sum::<u64>();
            let download = Mapping::new(&self.download, MapMode::Read, ..end);
            Ok(self.upload.reclaim().into_iter().chain([download]).collect())
        })?;
        let expected =
            CompletionMarker { uploaded: self.serial, finished: shares.len() as u32, queued: self.queued };
        Ok(Submission { transfer: self, expected, timed, sizes: down, mappings })
    }

    /// Sends the inputs, and after them the marker.
    fn send(
        &self,
        sizes: &[u64],
        pack: impl Fn(usize, WriteOnly<'_, [u8]>) -> Result<(), Error>,
    ) -> Result<Option<CommandBuffer>, Error> {
        let mut targets: Vec<_> = self.inputs.iter().zip(sizes.iter().copied()).collect();
        targets.push((&self.marker, QUEUED_AT));
        self.upload.send(&self.gpu, &targets, |index, mut out| {
            if index + 1 < targets.len() {
                return pack(index, out);
            }
            out.copy_from_slice(bytemuck::bytes_of(&[self.serial, 0]));
            Ok(())
        })
    }

    /// The pass of the submission with this index.
    fn compute(
        &self,
        dispatches: &[Dispatch<'_>],
        queries: Option<(wgpu::QuerySet, u32)>,
        index: usize,
    ) -> CommandBuffer {
        let mut encoder = self.gpu.device().create_command_encoder(&Default::default());
        let timestamp_writes = queries.as_ref().map(|(query_set, first)| wgpu::ComputePassTimestampWrites {
            query_set,
            beginning_of_pass_write_index: Some(*first),
            end_of_pass_write_index: Some(first + 1),
        });
        let mut pass = encoder
            .begin_compute_pass(&wgpu::ComputePassDescriptor { label: Some("wgqp"), timestamp_writes });
        record(&mut pass, dispatches);
        record(&mut pass, &[Dispatch::single(&self.mark_finished)]);
        drop(pass);
        if let Some((set, first)) = queries {
            encoder.resolve_query_set(&set, first..first + 2, &self.span, 0);
            let at = SPANS_AT + SPAN_BYTES * index as u64;
            encoder.copy_buffer_to_buffer(&self.span, 0, &self.download, at, SPAN_BYTES);
        }
        encoder.finish()
    }

    fn fetch(&self, sizes: &[u64]) -> CommandBuffer {
        let mut encoder = self.gpu.device().create_command_encoder(&Default::default());
        let mut start = DOWNLOAD_HEAD;
        for (output, &size) in self.outputs.iter().zip(sizes) {
            encoder.copy_buffer_to_buffer(output, 0, &self.download, start, size);
            start += size;
        }
        encoder.copy_buffer_to_buffer(&self.marker, 0, &self.download, 0, MARKER_BYTES);
        encoder.finish()
    }
}

impl Drop for Transfer {
    fn drop(&mut self) {
        platform::release(self.inputs.iter().chain(&self.outputs).chain([&self.download]));
    }
}

impl Submission {
    /// Waits for the device, and gives `unpack` each output's index and bytes. Returns the transfer,
    /// and the time in its kernels if that is known.
    pub async fn finish(
        self,
        mut unpack: impl FnMut(usize, &[u8]) -> Result<(), Error>,
    ) -> Result<(Transfer, Option<Duration>), Error> {
        let Self { transfer, expected, timed, sizes, mappings } = self;
        platform::mapped(&transfer.gpu, mappings).await?;
        let spent = transfer.gpu.guarded(|| {
            let end = DOWNLOAD_HEAD + sizes.iter().sum::<u64>();
            let mapped = transfer.download.get_mapped_range(..end).map_err(device_error)?;
            let (head, mut rest) = mapped.split_at(DOWNLOAD_HEAD as usize);
            if bytemuck::pod_read_unaligned::<CompletionMarker>(&head[..MARKER_BYTES as usize]) != expected {
                return Err(device_error("it dropped some of the work that it was given"));
            }
            for (index, &size) in sizes.iter().enumerate() {
                let bytes;
                (bytes, rest) = rest.split_at(size as usize);
                unpack(index, bytes)?;
            }
            let spans = || &head[SPANS_AT as usize..][..SPAN_BYTES as usize * expected.finished as usize];
            let spent =
                timed.then(|| timestamps::total(spans(), transfer.gpu.queue().get_timestamp_period()));
            drop(mapped);
            transfer.download.unmap();
            Ok(spent.flatten())
        })?;
        Ok((transfer, spent))
    }
}

/// Splits the dispatches into submissions of at most `most` work, since a watchdog may time a
/// submission as a whole. There is always one.
fn share_out<'a, 'b>(dispatches: &'a [Dispatch<'b>], most: u64) -> Vec<&'a [Dispatch<'b>]> {
    let (mut shares, mut first, mut work) = (Vec::new(), 0, 0);
    for (index, dispatch) in dispatches.iter().enumerate() {
        if work > 0 && work + dispatch.work > most {
            shares.push(&dispatches[first..index]);
            (first, work) = (index, 0);
        }
        work += dispatch.work;
    }
    shares.push(&dispatches[first..]);
    shares
}

/// Lets a test count this thread's submissions, and lose a command buffer as a driver might.
#[cfg(test)]
pub(crate) mod faults {
    use std::cell::Cell;

    thread_local! {
        pub static SUBMISSIONS: Cell<usize> = const { Cell::new(0) };
        /// How many command buffers get through before one is lost.
        pub static LOSE_AFTER: Cell<Option<usize>> = const { Cell::new(None) };
    }

    pub(super) fn survivors<T>(commands: impl Iterator<Item = T>) -> impl Iterator<Item = T> {
        SUBMISSIONS.set(SUBMISSIONS.get() + 1);
        commands
            .filter(|_| LOSE_AFTER.replace(LOSE_AFTER.get().and_then(|left| left.checked_sub(1))) != Some(0))
    }
}
