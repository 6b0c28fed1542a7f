//! Splits a batch into parts that fit the device, and keeps two of them in flight.

use std::{
    collections::VecDeque,
    sync::PoisonError,
    time::{Duration, Instant},
};

use super::{Host, Waiting, lane::Lane};
use crate::{
    Backend, Error, Report, Settings,
    batch::View,
    gpu::{Role, Schema, binding::Operation, plan::MAX_CAPACITY, table::Table, variant::Variant},
};

/// The device memory for one part of a batch: enough to fill a large GPU with tiny problems.
const PART_BYTES: u64 = 48 << 20;
/// While the GPU works on one part, the host unpacks the one before and packs the next.
const IN_FLIGHT: usize = 2;
/// Lanes kept between calls: enough for a large batch's forward and backward passes.
const KEPT_LANES: usize = 2 * IN_FLIGHT;

/// One call's work.
pub(super) struct Job<'a> {
    pub schema: Schema,
    pub count: usize,
    pub operations: &'static [Operation],
    /// The buffers to fill, each with a view for its first fields.
    pub inputs: Vec<(Role, Vec<View<'a, f32>>)>,
    pub settings: Settings,
    pub kappa: f64,
    pub waiting: Waiting,
}

impl Job<'_> {
    /// The buffers that its operations touch, with their layouts.
    pub fn tables(&self) -> Vec<(Role, Table)> {
        let needs = |role: Role, operation: Operation| {
            let mut slots = operation.kernels(&self.schema).iter().flat_map(|kernel| kernel.slots());
            slots.any(|&slot| operation.role(slot) == Some(role))
        };
        let roles =
            Role::ALL.into_iter().filter(|&role| self.operations.iter().any(|&each| needs(role, each)));
        roles.filter_map(|role| Some((role, Table::of(role, &self.schema)?))).collect()
    }
}

impl Host {
    /// Runs a job, and unpacks the buffer `output` into `outputs`.
    pub(super) async fn run(
        &self,
        job: &Job<'_>,
        output: Role,
        outputs: &mut [&mut [f32]],
    ) -> Result<Report, Error> {
        let timed = self.gpu.device().features().contains(wgpu::Features::TIMESTAMP_QUERY);
        let mut report = Report {
            backend: Backend::Gpu,
            layout: Some(Variant::choose(&job.schema, self.layout, self.gpu.target)?.layout()),
            adapter: self.gpu.device().adapter_info().name,
            software_adapter: self.gpu.target.software,
            compile_time: Duration::ZERO,
            device_time: timed.then_some(Duration::ZERO),
            second_tries: 0,
        };
        let tables = job.tables().into_iter().map(|(_, table)| table).chain([Table::scratch(&job.schema)]);
        let bytes_each: u64 = tables.map(|table| (4 * table.stride * table.directions) as u64).sum();
        let part =
            ((PART_BYTES.min(self.gpu.binding_limit() / 2) / bytes_each) as usize).clamp(1, MAX_CAPACITY);

        let mut parts =
            (0..job.count).step_by(part).map(|first| first..job.count.min(first + part)).peekable();
        let mut flights = VecDeque::new();
        loop {
            while let Some(problems) = parts.next_if(|_| flights.len() < IN_FLIGHT) {
                let capacity = job.count.next_power_of_two().min(part);
                let lane = self.take_lane(job, output, capacity, &mut report.compile_time)?;
                flights.push_back(lane.launch(job, problems)?);
            }
            let Some(flight) = flights.pop_front() else { return Ok(report) };
            let (lane, spent) = flight.land(job.waiting, outputs).await?;
            report.device_time = report.device_time.map(|total| total + spent);
            let mut idle = self.idle.lock().unwrap_or_else(PoisonError::into_inner);
            if idle.len() == KEPT_LANES {
                idle.remove(0);
            }
            idle.push(lane);
        }
    }

    /// An idle lane that suits the job, or else a new one.
    fn take_lane(
        &self,
        job: &Job<'_>,
        output: Role,
        capacity: usize,
        compiling: &mut Duration,
    ) -> Result<Lane, Error> {
        let mut idle = self.idle.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(found) = idle.iter().position(|lane| lane.suits(job, capacity)) {
            return Ok(idle.remove(found));
        }
        drop(idle);
        let kernels: Vec<_> =
            job.operations.iter().flat_map(|each| each.kernels(&job.schema)).copied().collect();
        let (start, known) = (Instant::now(), self.gpu.compiled());
        let plan = crate::gpu::Plan::builder(&self.gpu, job.schema, capacity)
            .layout(self.layout)
            .build_only(&kernels)?;
        if self.gpu.compiled() > known {
            *compiling += start.elapsed();
        }
        Lane::new(plan, job, output)
    }
}
