//! The GPU backend: each of the solver's calls as a job.

use super::{
    fallback::Fallback,
    pack::Arrays,
    scheduler::{ChunkScheduler, Job},
};
use crate::{
    Array, Backend, Batch, Error, Gradients, Kappa, Layout, LayoutReason, Real, Report, Sensitivities,
    Settings, Shape, Solution, Status,
    derivative::{CotangentViews, Relaxation, TangentViews},
    gpu::{Gpu, Operation, Part, Recipe, Role, Schema, device::Request, records, variant::Variant},
    memory::zeros,
    point::PointViews,
    threads::Threads,
    tuning::Tuning,
    view::View,
};

/// Whether so many problems of this shape pay for the round trip to a GPU. The CPU's cores solve fewer in the few
/// hundred microseconds that the trip, and one problem's iterations on a GPU, are estimated to take. The rule looks
/// at no clock and no count of cores, so that a call's results repeat.
pub(crate) fn pays(shape: Shape, count: usize) -> bool {
    let n = shape.variables.saturating_add(4);
    count >= 256 && n.saturating_mul(n.saturating_add(shape.rows())).saturating_mul(count) >= 2_000_000
}

#[derive(Debug)]
pub(crate) struct Host {
    pub fallback: Fallback,
    /// The layout that its jobs ask for.
    pub layout: Layout,
    pub scheduler: ChunkScheduler,
}

/// One call, before its outputs have a place.
struct Call<'a> {
    schema: Schema,
    count: usize,
    operations: Vec<Operation>,
    /// The buffers to fill, each with a view for its first fields.
    inputs: Vec<(Role, Vec<View<'a, f32>>)>,
    settings: Settings,
    kappa: Kappa,
}

impl Host {
    /// The GPU that `backend` calls for, if any: the one that is `given`, or else the one with this `name`.
    pub async fn open(
        (backend, layout): (Backend, Layout),
        (given, name): (Option<Gpu>, Option<String>),
        threads: Threads,
    ) -> Result<Option<Self>, Error> {
        let required = backend == Backend::Gpu;
        let found = match (backend, given) {
            (Backend::Cpu, _) => return Ok(None),
            (_, Some(gpu)) => Ok(gpu),
            (_, None) => Request { name, software: required }.open().await,
        };
        let gpu = match found {
            Ok(gpu) => (required || !gpu.target.software).then_some(gpu),
            Err(error) if required || matches!(error, Error::Invalid { .. }) => return Err(error),
            Err(Error::NoAdapter(_)) => None,
            Err(error) => {
                log::warn!("using the CPU instead: {error}");
                None
            }
        };
        Ok(gpu.map(|gpu| Self {
            fallback: Fallback::new(gpu, required),
            layout,
            scheduler: ChunkScheduler::new(threads),
        }))
    }

    pub fn only_f32() -> Error {
        Error::invalid("precision", "the GPU backend runs f32 only; f64 needs the CPU backend")
    }

    /// Whether so many problems of this shape are for the GPU, if they fit it.
    pub fn wants(&self, shape: Shape, count: usize) -> bool {
        self.fallback.required || self.fallback.gpu().target.takes_any_batch || pays(shape, count)
    }

    /// Whether this batch is the GPU's to solve, or to refuse.
    pub fn takes<T: Real>(&self, batch: &Batch<'_, T>) -> bool {
        let choice = || Variant::choose(&checked_schema(batch)?, self.layout, self.fallback.gpu().target);
        // A fault of the device is the GPU's to report.
        let fits = || matches!(choice(), Ok(_) | Err(Error::Device(_)));
        self.fallback.required || (self.wants(batch.shape, batch.count) && fits())
    }

    /// The layout that this batch would get, if it fits, and why.
    pub fn layout_for<T: Real>(&self, batch: &Batch<'_, T>) -> Option<(Layout, LayoutReason)> {
        let variant =
            Variant::choose(&checked_schema(batch).ok()?, self.layout, self.fallback.gpu().target).ok()?;
        Some((variant.layout(), variant.reason))
    }

    pub async fn solve<T: Real>(
        &self,
        gpu: &Gpu,
        batch: &Batch<'_, T>,
        settings: &Settings,
        solution: &mut Solution<T>,
    ) -> Result<(), Error> {
        batch.refuse_lone_triangle(&self.scheduler.threads)?;
        let mut codes = Vec::new();
        let call = solving(batch, settings, &mut codes)?;
        self.fill_solution(gpu, batch, call, Role::Solutions, solution).await
    }

    pub async fn relax<T: Real>(
        &self,
        gpu: &Gpu,
        relaxation: &Relaxation<'_, T>,
        solution: &mut Solution<T>,
    ) -> Result<(), Error> {
        let codes = status_codes(relaxation.point);
        self.fill_solution(gpu, &relaxation.batch, relaxing(relaxation, &codes)?, Role::Relaxed, solution)
            .await
    }

    async fn fill_solution<T: Real>(
        &self,
        gpu: &Gpu,
        batch: &Batch<'_, T>,
        call: Call<'_>,
        role: Role,
        solution: &mut Solution<T>,
    ) -> Result<(), Error> {
        solution.resize(batch)?;
        let mut figures = Figures::new(batch.count)?;
        let report = self.run(gpu, call, vec![(role, figures.outputs(solution, role))]).await?;
        figures.finish(solution, report);
        Ok(())
    }

    pub async fn backward<T: Real>(
        &self,
        gpu: &Gpu,
        relaxation: &Relaxation<'_, T>,
        seeds: &CotangentViews<'_, T>,
        gradients: &mut Gradients<T>,
    ) -> Result<(), Error> {
        let forward = status_codes(relaxation.point);
        let call = relaxing(relaxation, &forward)?;
        gradients.resize(&relaxation.batch, seeds)?;
        self.fill_gradients(gpu, call, seeds, None, gradients).await
    }

    pub async fn solve_and_backward<T: Real>(
        &self,
        gpu: &Gpu,
        batch: &Batch<'_, T>,
        (settings, kappa): (&Settings, Kappa),
        seeds: &CotangentViews<'_, T>,
        solution: &mut Solution<T>,
        gradients: &mut Gradients<T>,
    ) -> Result<(), Error> {
        batch.refuse_lone_triangle(&self.scheduler.threads)?;
        let (mut codes, mut figures) = (Vec::new(), Figures::new(batch.count)?);
        let mut call = Call { kappa, ..solving(batch, settings, &mut codes)? };
        call.operations.push(Operation::Relax);
        solution.resize(batch)?;
        gradients.resize(batch, seeds)?;
        self.fill_gradients(gpu, call, seeds, Some(figures.outputs(solution, Role::Solutions)), gradients)
            .await?;
        figures.finish(solution, gradients.report.clone());
        Ok(())
    }

    /// Runs `call`, which relaxes, and then the backward pass. Also fetches the `solutions`, if they are given.
    async fn fill_gradients<T: Real>(
        &self,
        gpu: &Gpu,
        call: Call<'_>,
        seeds: &CotangentViews<'_, T>,
        solutions: Option<Vec<&mut [f32]>>,
        gradients: &mut Gradients<T>,
    ) -> Result<(), Error> {
        let mut call = Call { schema: with_gradients(call.schema, seeds), ..call };
        call.operations.push(Operation::Backward);
        call.inputs.push((Role::Cotangents, cotangent_words(seeds)));
        let mut codes = zeros(call.count, seeds.directions)?;
        let mut own = Vec::from(gradients.arrays.each_mut().map(|values| words_mut(values)));
        own.push(&mut codes);
        let mut outputs = vec![(Role::Gradients, own)];
        outputs.extend(solutions.map(|arrays| (Role::Solutions, arrays)));
        gradients.report = self.run(gpu, call, outputs).await?;
        worst_statuses(&codes, seeds.directions, &mut gradients.status);
        Ok(())
    }

    pub async fn jvp<T: Real>(
        &self,
        gpu: &Gpu,
        relaxation: &Relaxation<'_, T>,
        tangents: &TangentViews<'_, T>,
        result: &mut Sensitivities<T>,
    ) -> Result<(), Error> {
        let forward = status_codes(relaxation.point);
        let mut call = relaxing(relaxation, &forward)?;
        call.operations.push(Operation::Jvp);
        call.schema = Schema {
            tangents: tangents.arrays.map(|view| view.len > 0),
            shared_tangents: tangents.arrays.map(|view| view.is_shared()),
            directions: tangents.directions,
            ..call.schema
        };
        call.inputs.push((Role::Tangents, tangents.arrays.map(words).into()));

        *result = Sensitivities::<T>::unsolved(&relaxation.batch, tangents.directions)?;
        let mut codes = zeros(call.count, tangents.directions)?;
        let mut outputs = Vec::from(result.parts().0.map(|values| words_mut(values)));
        outputs.push(&mut codes);
        result.report = self.run(gpu, call, vec![(Role::Sensitivities, outputs)]).await?;
        worst_statuses(&codes, tangents.directions, &mut result.status);
        Ok(())
    }

    /// Runs a call, and unpacks each of the buffers in `outputs` into the arrays beside it.
    async fn run<'a>(
        &self,
        gpu: &Gpu,
        call: Call<'a>,
        outputs: Vec<(Role, Vec<&'a mut [f32]>)>,
    ) -> Result<Report, Error> {
        let Call { schema, count, operations, inputs, settings, kappa } = call;
        let schema = expecting(schema, gpu, &inputs[0].1[Array::h as usize..][..1]);
        let recipe = Recipe { schema, layout: self.layout, operations, stages: None };
        let table = |role: Role| (role.name(), records::table(role, &schema));
        let (inputs, views) = inputs.into_iter().map(|(role, views)| (table(role), views)).unzip();
        let (outputs, arrays) = outputs.into_iter().map(|(role, arrays)| (table(role), arrays)).unzip();
        let job = Job::of_solver(Part { settings, kappa, ..Part::new(recipe) }, count, inputs, outputs);
        self.scheduler.run(gpu, &job, &mut Arrays { inputs: views, outputs: arrays }).await
    }
}

pub(super) fn checked_schema<T: Real>(batch: &Batch<'_, T>) -> Result<Schema, Error> {
    if size_of::<T>() > size_of::<f32>() {
        return Err(Host::only_f32());
    }
    let shared = Array::map(|array| batch.view(array).is_shared());
    let present = Array::map(|array| !array.is_optional() || batch.has(array));
    let schema =
        Schema { shared, present, geometric: batch.geometric, ..Schema::new(batch.shape).cones(batch.cones) };
    schema.check().map(|()| schema)
}

/// The `schema`, told how many rows can be on in problems with these `bounds`, if the adapter needs to know. Up to a
/// power of two they are all alike, so that it seldom compiles again.
pub(super) fn expecting(schema: Schema, gpu: &Gpu, bounds: &[View<'_, f32>]) -> Schema {
    const FEW: usize = 128;
    if !gpu.target.software || schema.shape.inequalities <= FEW || schema.has(Array::l) {
        return schema;
    }
    let count_on = |h: &[f32]| {
        let is_off = |at: usize| f64::from(h[at]) >= Tuning::F32.no_bound;
        let mut end = h.len() - schema.cone_sizes().sum::<usize>();
        let singles = (0..end).filter(|&at| !is_off(at)).count();
        schema.cone_sizes().fold(singles, |on, size| {
            end += size;
            on + if is_off(end - size) { 0 } else { size }
        })
    };
    let most =
        bounds.iter().flat_map(|view| view.values.chunks(view.len)).map(count_on).fold(FEW, usize::max);
    Schema { most_on: most.next_power_of_two(), ..schema }
}

pub(super) fn with_gradients<T>(schema: Schema, seeds: &CotangentViews<'_, T>) -> Schema {
    Schema { gradients: seeds.wanted, summed: seeds.summed, directions: seeds.directions, ..schema }
}

pub(super) fn problem_words<'a, T: Real>(batch: &Batch<'a, T>) -> Vec<View<'a, f32>> {
    batch.arrays.map(words).into()
}

pub(super) fn cotangent_words<'a, T: Real>(seeds: &CotangentViews<'a, T>) -> Vec<View<'a, f32>> {
    seeds.parts.map(words).into()
}

fn call<'a, T: Real>(batch: &Batch<'a, T>, operation: Operation) -> Result<Call<'a>, Error> {
    let (schema, inputs) = (checked_schema(batch)?, vec![(Role::Problems, problem_words(batch))]);
    Ok(Call {
        schema,
        count: batch.count,
        operations: vec![operation],
        inputs,
        settings: Settings::new(),
        kappa: Kappa::NONE,
    })
}

/// A call that solves. `codes` is room for the statuses of a warm start.
fn solving<'a, T: Real>(
    batch: &Batch<'a, T>,
    settings: &Settings,
    codes: &'a mut Vec<f32>,
) -> Result<Call<'a>, Error> {
    let mut call = Call { settings: *settings, ..call(batch, Operation::Solve)? };
    if let Some(start) = batch.warm_start()? {
        *codes = status_codes(start);
        call.operations = vec![Operation::SolveWarm];
        call.inputs.push(point_input(start, codes));
    }
    Ok(call)
}

fn relaxing<'a, T: Real>(relaxation: &Relaxation<'a, T>, codes: &'a [f32]) -> Result<Call<'a>, Error> {
    let mut call = Call { kappa: relaxation.kappa, ..call(&relaxation.batch, Operation::Relax)? };
    call.inputs.push(point_input(relaxation.point, codes));
    Ok(call)
}

/// The parts of a solution that the device holds as floats, and the host as whole numbers.
pub(super) struct Figures {
    codes: Vec<f32>,
    iterations: Vec<f32>,
}

impl Figures {
    pub fn new(count: usize) -> Result<Self, Error> {
        Ok(Self { codes: zeros(count, 1)?, iterations: zeros(count, 1)? })
    }

    /// Where the fields of `Solutions`, or of `Relaxed`, go.
    pub fn outputs<'a, T: Real>(
        &'a mut self,
        solution: &'a mut Solution<T>,
        role: Role,
    ) -> Vec<&'a mut [f32]> {
        let Solution {
            x,
            y,
            z,
            z_lb,
            z_ub,
            s,
            t,
            objective,
            primal_residual,
            dual_residual,
            complementarity,
            ..
        } = solution;
        let mut outputs = Vec::from([x, y, z, z_lb, z_ub, s, t].map(|values| words_mut(values)));
        outputs.push(&mut self.codes);
        if role == Role::Solutions {
            outputs.extend([words_mut(objective), &mut self.iterations]);
            outputs.extend([primal_residual, dual_residual, complementarity].map(|values| words_mut(values)));
        }
        outputs
    }

    pub fn finish<T>(&self, solution: &mut Solution<T>, report: Report) {
        solution.report = report;
        worst_statuses(&self.codes, 1, &mut solution.status);
        for (out, &taken) in solution.iterations.iter_mut().zip(&self.iterations) {
            *out = taken as u32;
        }
    }
}

fn status_codes<T>(point: PointViews<'_, T>) -> Vec<f32> {
    point.status.values.iter().map(|status| status.code().into()).collect()
}

fn point_input<'a, T: Real>(point: PointViews<'a, T>, codes: &'a [f32]) -> (Role, Vec<View<'a, f32>>) {
    let status = View { values: codes, len: 1, stride: point.status.stride };
    (Role::Solutions, [&point.parts.map(words)[..], &[View::ABSENT, View::ABSENT, status]].concat())
}

/// Gives each problem the worst status of its directions.
fn worst_statuses(codes: &[f32], directions: usize, out: &mut [Status]) {
    for (out, codes) in out.iter_mut().zip(codes.chunks_exact(directions)) {
        let code = codes.iter().map(|&code| code as u8).max();
        *out = code.and_then(Status::from_code).unwrap_or(Status::NumericalError);
    }
}

// Only `f32` gets past `checked_schema`, so these two change the type's name and nothing else.

fn words<T: Real>(view: View<'_, T>) -> View<'_, f32> {
    View { values: bytemuck::cast_slice(view.values), len: view.len, stride: view.stride }
}

fn words_mut<T: Real>(values: &mut [T]) -> &mut [f32] {
    bytemuck::cast_slice_mut(values)
}
