//! The GPU backend from host arrays to host arrays, built on the recording layer.

mod lane;
mod pack;
mod run;

use std::sync::Mutex;

pub(crate) use self::lane::Waiting;
use self::{lane::Lane, run::Job};
use super::{Gpu, Role, Schema, binding::Operation, variant::Variant};
use crate::{
    Array, Backend, Batch, Error, Gradients, Layout, Real, Sensitivities, Settings, Solution, Status,
    batch::View,
    derivative::{CotangentViews, Relaxation, TangentViews},
    memory::zeros,
    point::PointViews,
};

#[derive(Debug)]
pub(crate) struct Host {
    pub gpu: Gpu,
    layout: Layout,
    /// Whether the caller asked for the GPU, so that a batch it cannot take is an error.
    pub required: bool,
    /// The buffers of recent calls, oldest first.
    idle: Mutex<Vec<Lane>>,
}

impl Host {
    /// The GPU that `backend` calls for, if any.
    pub fn open(backend: Backend, layout: Layout, given: Option<Gpu>) -> Result<Option<Self>, Error> {
        let gpu = match backend {
            Backend::Cpu => None,
            Backend::Gpu => Some(given.map_or_else(Gpu::request, Ok)?),
            Backend::Auto => given.or_else(Gpu::request_hardware).filter(|gpu| !gpu.target.software),
        };
        Ok(gpu.map(|gpu| Self { gpu, layout, required: backend == Backend::Gpu, idle: Mutex::default() }))
    }

    /// Whether this batch is the GPU's to solve, or to refuse.
    pub fn takes<T: Real>(&self, batch: &Batch<'_, T>) -> bool {
        let schema = schema(batch);
        let fits =
            || schema.check().and_then(|()| Variant::choose(&schema, self.layout, self.gpu.target)).is_ok();
        self.required || (check_precision::<T>().is_ok() && fits())
    }

    pub async fn solve<T: Real>(
        &self,
        batch: &Batch<'_, T>,
        settings: &Settings,
        waiting: Waiting,
    ) -> Result<Solution<T>, Error> {
        let start = batch.start.map(|point| point.views(batch.shape, batch.count)).transpose()?;
        let codes = start.map(status_codes).unwrap_or_default();
        let mut job = Job { settings: *settings, ..job(batch, &[Operation::Solve], waiting)? };
        if let Some(start) = start {
            job.operations = &[Operation::SolveWarm];
            job.inputs.push(point_input(start, &codes));
        }
        self.fill_solution(job, Role::Solutions).await
    }

    pub async fn relax<T: Real>(
        &self,
        relaxation: &Relaxation<'_, T>,
        waiting: Waiting,
    ) -> Result<Solution<T>, Error> {
        let codes = status_codes(relaxation.point);
        self.fill_solution(relaxing(relaxation, &codes, &[Operation::Relax], waiting)?, Role::Relaxed).await
    }

    async fn fill_solution<T: Real>(&self, job: Job<'_>, role: Role) -> Result<Solution<T>, Error> {
        let mut solution = Solution::<T>::unsolved(job.schema.shape, job.count)?;
        let (mut codes, mut iterations) = (zeros(job.count, 1)?, zeros(job.count, 1)?);
        let Solution { x, y, z, s, t, objective, primal_residual, dual_residual, complementarity, .. } =
            &mut solution;
        let mut outputs = Vec::from([x, y, z, s, t].map(|values| words_mut(values)));
        outputs.push(&mut codes);
        if role == Role::Solutions {
            outputs.extend([words_mut(objective), &mut iterations]);
            outputs.extend([primal_residual, dual_residual, complementarity].map(|values| words_mut(values)));
        }
        solution.report = self.run(&job, role, &mut outputs).await?;
        worst_statuses(&codes, 1, &mut solution.status);
        for (out, &taken) in solution.iterations.iter_mut().zip(&iterations) {
            *out = taken as u32;
        }
        Ok(solution)
    }

    pub async fn backward<T: Real>(
        &self,
        relaxation: &Relaxation<'_, T>,
        seeds: &CotangentViews<'_, T>,
        waiting: Waiting,
    ) -> Result<Gradients<T>, Error> {
        let forward = status_codes(relaxation.point);
        let mut job = relaxing(relaxation, &forward, &[Operation::Relax, Operation::Backward], waiting)?;
        job.schema = Schema {
            gradients: seeds.wanted,
            summed: seeds.summed,
            directions: seeds.directions,
            ..job.schema
        };
        job.inputs.push((Role::Cotangents, [seeds.x, seeds.y, seeds.z].map(words).into()));

        let mut gradients = Gradients::<T>::unsolved(job.schema.shape, job.count, seeds)?;
        let mut codes = zeros(job.count, seeds.directions)?;
        let mut outputs = Vec::from(gradients.arrays.each_mut().map(|values| words_mut(values)));
        outputs.push(&mut codes);
        gradients.report = self.run(&job, Role::Gradients, &mut outputs).await?;
        worst_statuses(&codes, seeds.directions, &mut gradients.status);
        Ok(gradients)
    }

    pub async fn jvp<T: Real>(
        &self,
        relaxation: &Relaxation<'_, T>,
        tangents: &TangentViews<'_, T>,
        waiting: Waiting,
    ) -> Result<Sensitivities<T>, Error> {
        let forward = status_codes(relaxation.point);
        let mut job = relaxing(relaxation, &forward, &[Operation::Relax, Operation::Jvp], waiting)?;
        job.schema = Schema {
            tangents: tangents.arrays.map(|view| view.len > 0),
            shared_tangents: tangents.arrays.map(|view| view.is_shared()),
            directions: tangents.directions,
            ..job.schema
        };
        job.inputs.push((Role::Tangents, tangents.arrays.map(words).into()));

        let mut result = Sensitivities::<T>::unsolved(job.schema.shape, job.count, tangents.directions)?;
        let mut codes = zeros(job.count, tangents.directions)?;
        let mut outputs =
            [words_mut(&mut result.x), words_mut(&mut result.y), words_mut(&mut result.z), &mut codes];
        result.report = self.run(&job, Role::Sensitivities, &mut outputs).await?;
        worst_statuses(&codes, tangents.directions, &mut result.status);
        Ok(result)
    }
}

fn check_precision<T: Real>() -> Result<(), Error> {
    if size_of::<T>() == size_of::<f32>() {
        Ok(())
    } else {
        Err(Error::invalid("precision", "the GPU backend runs f32 only; f64 needs the CPU backend"))
    }
}

fn schema<T: Real>(batch: &Batch<'_, T>) -> Schema {
    let shared = Array::map(|array| batch.view(array).is_shared());
    Schema { shared, ..Schema::new(batch.shape).elastic(batch.elastic()) }
}

fn job<'a, T: Real>(
    batch: &Batch<'a, T>,
    operations: &'static [Operation],
    waiting: Waiting,
) -> Result<Job<'a>, Error> {
    check_precision::<T>()?;
    let schema = schema(batch);
    schema.check()?;
    let inputs = vec![(Role::Problems, batch.arrays.map(words).into())];
    Ok(Job { schema, count: batch.count, operations, inputs, settings: Settings::new(), kappa: 0.0, waiting })
}

fn relaxing<'a, T: Real>(
    relaxation: &Relaxation<'a, T>,
    codes: &'a [f32],
    operations: &'static [Operation],
    waiting: Waiting,
) -> Result<Job<'a>, Error> {
    let mut job = Job { kappa: relaxation.kappa, ..job(&relaxation.batch, operations, waiting)? };
    job.inputs.push(point_input(relaxation.point, codes));
    Ok(job)
}

fn status_codes<T>(point: PointViews<'_, T>) -> Vec<f32> {
    point.status.values.iter().map(|status| status.code().into()).collect()
}

fn point_input<'a, T: Real>(point: PointViews<'a, T>, codes: &'a [f32]) -> (Role, Vec<View<'a, f32>>) {
    let status = View { values: codes, len: 1, stride: point.status.stride };
    (
        Role::Solutions,
        vec![words(point.x), words(point.y), words(point.z), View::ABSENT, View::ABSENT, status],
    )
}

/// Gives each problem the worst status of its directions.
fn worst_statuses(codes: &[f32], directions: usize, out: &mut [Status]) {
    for (out, codes) in out.iter_mut().zip(codes.chunks_exact(directions)) {
        let code = codes.iter().map(|&code| code as u8).max();
        *out = code.and_then(Status::from_code).unwrap_or(Status::NumericalError);
    }
}

// Only `f32` gets past `check_precision`, so these two change the type's name and nothing else.

fn words<T: Real>(view: View<'_, T>) -> View<'_, f32> {
    View { values: bytemuck::cast_slice(view.values), len: view.len, stride: view.stride }
}

fn words_mut<T: Real>(values: &mut [T]) -> &mut [f32] {
    bytemuck::cast_slice_mut(values)
}
