//! A [`Collider`](crate::collision::Collider)'s queries on the device, from host arrays to host arrays.

use std::{
    panic::{AssertUnwindSafe, catch_unwind},
    sync::{Mutex, PoisonError, mpsc},
};

use wgpu::{Buffer, BufferUsages};

use super::{Binding, Buffers, Plan, Role, records};
use crate::{
    Error, Layout,
    collision::{Polytope, Pose, Proximity, Query, query::Kind},
    gpu::Gpu,
    stages::{device_error, guarded},
};

/// The rows that one submission holds. Each takes up to 100 bytes of the device's memory.
const PART_ROWS: usize = 1 << 20;
/// The least capacity, so that a list that grows from nothing does not compile at every doubling.
const LEAST_CAPACITY: usize = 1024;

/// The uploaded polytopes, and the buffers of earlier calls.
#[derive(Debug)]
pub(crate) struct Lanes {
    gpu: Gpu,
    polytopes: Buffer,
    /// At most one for each `Key`.
    idle: Mutex<Vec<Lane>>,
}

/// The kind of query, whether it is smoothed, and its rows.
type Key = (Kind, bool, usize);

/// The buffers that carry pairs to the device and their proximities back.
#[derive(Debug)]
struct Lane {
    key: Key,
    capacity: usize,
    binding: Binding,
    /// Two for each pair, in order.
    poses: Buffer,
    proximities: Buffer,
    download: Buffer,
}

impl Lanes {
    pub fn new(gpu: &Gpu, polytopes: &[Polytope]) -> Result<Self, Error> {
        Ok(Self {
            gpu: gpu.clone(),
            polytopes: records::upload(gpu, &records::pack(polytopes))?,
            idle: Mutex::default(),
        })
    }

    /// Answers pairs with at most `rows` faces between their two polytopes. Indices have been checked.
    pub fn query(
        &self,
        query: &Query,
        rows: usize,
        poses: &[Pose],
        pairs: &[[u32; 2]],
    ) -> Result<Vec<Proximity>, Error> {
        let key = (query.kind, query.kappa > 0.0, rows);
        let capacity = pairs.len().next_power_of_two().max(LEAST_CAPACITY).min(PART_ROWS / rows);
        let idle = || self.idle.lock().unwrap_or_else(PoisonError::into_inner);
        let kept = idle().extract_if(.., |lane| lane.key == key).next();
        let mut lane = kept
            .filter(|lane| lane.capacity >= capacity)
            .map_or_else(|| self.lane(key, query, capacity), Ok)?;

        lane.binding.set_query(query)?;
        let mut found = Vec::with_capacity(pairs.len());
        for part in pairs.chunks(lane.capacity) {
            let posed: Vec<Pose> = part.as_flattened().iter().map(|&pose| poses[pose as usize]).collect();
            guarded(&self.gpu, || lane.run(&self.gpu, &posed, &mut found))?;
        }
        let mut idle = idle();
        idle.retain(|other| other.key != key);
        idle.push(lane);
        Ok(found)
    }

    fn lane(&self, key: Key, query: &Query, capacity: usize) -> Result<Lane, Error> {
        let gpu = &self.gpu;
        let plan = Plan::new(gpu, self.polytopes.clone(), *query, capacity, key.2, Layout::Auto)?;
        let (poses, pairs) = (plan.create_buffer(Role::Poses)?, plan.create_buffer(Role::Pairs)?);
        let proximities = plan.create_buffer(Role::Proximities)?;
        let buffers = Buffers::new().with(Role::Poses, poses.slice(..)).with(Role::Pairs, pairs.slice(..));
        let binding = plan.bind(&buffers.with(Role::Proximities, proximities.slice(..)))?;
        guarded(gpu, || {
            gpu.queue().write_buffer(
                &pairs,
                0,
                bytemuck::cast_slice(&Vec::from_iter(0..2 * capacity as u32)),
            );
            let download = gpu.device().create_buffer(&wgpu::BufferDescriptor {
                label: Some("wgqp download"),
                size: proximities.size(),
                usage: BufferUsages::MAP_READ | BufferUsages::COPY_DST,
                mapped_at_creation: false,
            });
            Ok(Lane { key, capacity, binding, poses, proximities, download })
        })
    }
}

impl Lane {
    /// Appends a proximity to `found` for each two poses.
    fn run(&mut self, gpu: &Gpu, poses: &[Pose], found: &mut Vec<Proximity>) -> Result<(), Error> {
        let bytes = Role::Proximities.size(poses.len() / 2);
        self.binding.set_count(poses.len() / 2)?;
        gpu.queue().write_buffer(&self.poses, 0, bytemuck::cast_slice(poses));
        let mut encoder = gpu.device().create_command_encoder(&Default::default());
        self.binding.query(&mut encoder.begin_compute_pass(&Default::default()))?;
        encoder.copy_buffer_to_buffer(&self.proximities, 0, &self.download, 0, bytes);
        let submission = gpu.queue().submit([encoder.finish()]);
        let submission = submission.ok_or_else(|| device_error("it took no work, and may be lost"))?;

        let (sender, receiver) = mpsc::channel();
        self.download.map_async(wgpu::MapMode::Read, ..bytes, move |outcome| drop(sender.send(outcome)));
        // wgpu has no error for a device that is lost during a poll: it panics.
        let poll =
            || gpu.device().poll(wgpu::PollType::Wait { submission_index: Some(submission), timeout: None });
        catch_unwind(AssertUnwindSafe(poll))
            .map_err(|_| device_error("it was lost"))?
            .map_err(device_error)?;
        receiver.recv().map_err(device_error)?.map_err(device_error)?;

        let mapped = self.download.get_mapped_range(..bytes).map_err(device_error)?;
        for record in mapped.chunks_exact(Proximity::BYTES) {
            found
                .push(Proximity::from_bytes(record).ok_or_else(|| device_error("it wrote no known status"))?);
        }
        drop(mapped);
        self.download.unmap();
        Ok(())
    }
}
