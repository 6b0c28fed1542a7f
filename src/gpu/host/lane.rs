//! The buffers that carry one part of a batch to the device and back.

use std::{
    ops::Range,
    panic::{AssertUnwindSafe, catch_unwind},
    time::Duration,
};

use futures_channel::oneshot;
use wgpu::BufferUsages;

use super::{
    pack::{pack, unpack},
    run::Job,
};
use crate::{
    Error,
    gpu::{Binding, Buffers, Plan, Role, binding::Operation, device::device_error, table::Table},
};

/// The download starts with two timestamps.
const STAMP_BYTES: u64 = 16;

/// How a call waits for the device.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Waiting {
    Block,
    /// Another thread blocks, so that no particular runtime is needed.
    Yield,
}

#[derive(Debug)]
pub(super) struct Lane {
    plan: Plan,
    operations: &'static [Operation],
    binding: Binding,
    /// For each of the job's inputs: its layout, its buffer, and where it starts in `upload`.
    inputs: Vec<(Table, wgpu::Buffer, u64)>,
    output: (Table, wgpu::Buffer),
    /// Mapped whenever the lane is idle.
    upload: wgpu::Buffer,
    download: wgpu::Buffer,
    stamps: Option<(wgpu::QuerySet, wgpu::Buffer)>,
}

/// A lane whose work has been submitted.
pub(super) struct Flight {
    lane: Lane,
    problems: Range<usize>,
    submission: wgpu::SubmissionIndex,
    mappings: [oneshot::Receiver<Result<(), wgpu::BufferAsyncError>>; 2],
}

impl Lane {
    pub fn new(plan: Plan, job: &Job<'_>, output: Role) -> Result<Self, Error> {
        let create = |(role, table)| Ok((role, table, plan.create_buffer(role)?));
        let created = job.tables().into_iter().map(create).collect::<Result<Vec<_>, Error>>()?;
        let binding = plan.bind(
            &created.iter().fold(Buffers::new(), |all, (role, _, buffer)| all.with(*role, buffer.slice(..))),
        )?;
        let find = |wanted: Role| {
            let found = created.iter().find(|(role, ..)| *role == wanted);
            let (_, table, buffer) =
                found.ok_or_else(|| device_error(format!("no `{}` buffer", wanted.name())))?;
            Ok::<_, Error>((table.clone(), buffer.clone()))
        };
        let (mut inputs, mut upload_bytes) = (Vec::new(), 0);
        for &(role, _) in &job.inputs {
            let (table, buffer) = find(role)?;
            let start = upload_bytes;
            upload_bytes += buffer.size();
            inputs.push((table, buffer, start));
        }
        let output = find(output)?;

        let gpu = plan.gpu.clone();
        gpu.guarded(|| {
            let stamps = gpu.device().features().contains(wgpu::Features::TIMESTAMP_QUERY).then(|| {
                let queries = wgpu::QuerySetDescriptor {
                    label: Some("wgqp"),
                    ty: wgpu::QueryType::Timestamp,
                    count: 2,
                };
                let resolved = gpu.buffer(
                    "timestamps",
                    STAMP_BYTES,
                    BufferUsages::QUERY_RESOLVE | BufferUsages::COPY_SRC,
                );
                (gpu.device().create_query_set(&queries), resolved)
            });
            Ok(Self {
                upload: gpu.buffer("upload", upload_bytes, BufferUsages::MAP_WRITE | BufferUsages::COPY_SRC),
                download: gpu.buffer(
                    "download",
                    STAMP_BYTES + output.1.size(),
                    BufferUsages::MAP_READ | BufferUsages::COPY_DST,
                ),
                operations: job.operations,
                plan,
                binding,
                inputs,
                output,
                stamps,
            })
        })
    }

    pub fn suits(&self, job: &Job<'_>, capacity: usize) -> bool {
        self.plan.schema == job.schema && self.operations == job.operations && self.plan.capacity >= capacity
    }

    /// Uploads `problems`, and submits the job's operations on them and the download of the result.
    pub fn launch(mut self, job: &Job<'_>, problems: Range<usize>) -> Result<Flight, Error> {
        let gpu = self.plan.gpu.clone();
        gpu.guarded(|| {
            self.binding.set_settings(&job.settings)?;
            self.binding.set_kappa(job.kappa)?;
            self.binding.set_count(problems.len())?;
            let mut encoder = gpu.device().create_command_encoder(&Default::default());
            let mut mapped = self.upload.get_mapped_range_mut(..).map_err(device_error)?;
            for ((table, buffer, start), (_, views)) in self.inputs.iter().zip(&job.inputs) {
                pack(table, views, problems.clone(), mapped.slice(*start as usize..));
                encoder.copy_buffer_to_buffer(&self.upload, *start, buffer, 0, table.bytes(problems.len()));
            }
            drop(mapped);
            self.upload.unmap();

            let timestamp_writes =
                self.stamps.as_ref().map(|(query_set, _)| wgpu::ComputePassTimestampWrites {
                    query_set,
                    beginning_of_pass_write_index: Some(0),
                    end_of_pass_write_index: Some(1),
                });
            let mut pass = encoder
                .begin_compute_pass(&wgpu::ComputePassDescriptor { label: Some("wgqp"), timestamp_writes });
            for &operation in self.operations {
                self.binding.record(operation, &mut pass)?;
            }
            drop(pass);
            if let Some((queries, resolved)) = &self.stamps {
                encoder.resolve_query_set(queries, 0..2, resolved, 0);
                encoder.copy_buffer_to_buffer(resolved, 0, &self.download, 0, STAMP_BYTES);
            }
            let bytes = self.output.0.bytes(problems.len());
            encoder.copy_buffer_to_buffer(&self.output.1, 0, &self.download, STAMP_BYTES, bytes);
            let submission = gpu.queue().submit([encoder.finish()]);
            let submission = submission.ok_or_else(|| device_error("it took no work, and may be lost"))?;

            let maps = [(&self.upload, wgpu::MapMode::Write), (&self.download, wgpu::MapMode::Read)];
            let mappings = maps.map(|(buffer, mode)| {
                let (sender, receiver) = oneshot::channel();
                buffer.map_async(mode, .., |outcome| drop(sender.send(outcome)));
                receiver
            });
            Ok(Flight { lane: self, problems, submission, mappings })
        })
    }
}

impl Flight {
    /// Waits for the device and unpacks the result. Returns the lane, and the time in its kernels.
    pub async fn land(self, waiting: Waiting, outputs: &mut [&mut [f32]]) -> Result<(Lane, Duration), Error> {
        let Self { lane, problems, submission, mappings } = self;
        let gpu = &lane.plan.gpu;
        let device = gpu.device().clone();
        match waiting {
            Waiting::Block => wait(&device, submission)?,
            Waiting::Yield => {
                let (sender, receiver) = oneshot::channel();
                let waiter =
                    std::thread::Builder::new().spawn(move || drop(sender.send(wait(&device, submission))));
                waiter.map_err(device_error)?;
                receiver.await.map_err(device_error)??;
            }
        }
        for mapping in mappings {
            mapping.await.map_err(device_error)?.map_err(device_error)?;
        }
        let spent = gpu.guarded(|| {
            let mapped = lane.download.get_mapped_range(..).map_err(device_error)?;
            let (stamps, words) = mapped.split_at(STAMP_BYTES as usize);
            unpack(&lane.output.0, bytemuck::try_cast_slice(words).map_err(device_error)?, problems, outputs);
            let [start, end]: [u64; 2] = bytemuck::pod_read_unaligned(stamps);
            drop(mapped);
            lane.download.unmap();
            let period = f64::from(gpu.queue().get_timestamp_period());
            Ok(Duration::from_nanos((end.saturating_sub(start) as f64 * period) as u64))
        })?;
        Ok((lane, spent))
    }
}

fn wait(device: &wgpu::Device, submission: wgpu::SubmissionIndex) -> Result<(), Error> {
    let poll = || device.poll(wgpu::PollType::Wait { submission_index: Some(submission), timeout: None });
    // wgpu has no error for a device that is lost during a poll: it panics.
    let polled = catch_unwind(AssertUnwindSafe(poll)).map_err(|_| device_error("it was lost"))?;
    polled.map(drop).map_err(device_error)
}
