//! The GPU backend: each of the solver's calls as a job.

use super::{
    fleet::{Fleet, Job},
    keeper::Keeper,
    pack::Arrays,
};
use crate::{
    Array, Backend, Batch, Error, Gradients, Layout, Real, Report, Sensitivities, Settings, Solution, Status,
    batch::View,
    derivative::{CotangentViews, Relaxation, TangentViews},
    gpu::{Gpu, Operation, Recipe, Role, Schema, records, variant::Variant},
    memory::zeros,
    point::PointViews,
};

#[derive(Debug)]
pub(crate) struct Host {
    pub keeper: Keeper,
    layout: Layout,
    fleet: Fleet,
}

/// One call, before its outputs have a place.
struct Call<'a> {
    schema: Schema,
    count: usize,
    operations: &'static [Operation],
    /// The buffers to fill, each with a view for its first fields.
    inputs: Vec<(Role, Vec<View<'a, f32>>)>,
    settings: Settings,
    kappa: f64,
}

impl Host {
    /// The GPU that `backend` calls for, if any.
    pub async fn open(backend: Backend, layout: Layout, given: Option<Gpu>) -> Result<Option<Self>, Error> {
        let required = backend == Backend::Gpu;
        let found = match (backend, given) {
            (Backend::Cpu, _) => return Ok(None),
            (_, Some(gpu)) => Ok(gpu),
            (_, None) => Gpu::find(required).await,
        };
        let gpu = match found {
            Ok(gpu) => (required || !gpu.target.software).then_some(gpu),
            Err(error) if required => return Err(error),
            Err(Error::NoAdapter(_)) => None,
            Err(error) => {
                log::warn!("using the CPU instead: {error}");
                None
            }
        };
        Ok(gpu.map(|gpu| Self { keeper: Keeper::new(gpu, required), layout, fleet: Fleet::default() }))
    }

    /// Whether this batch is the GPU's to solve, or to refuse.
    pub fn takes<T: Real>(&self, batch: &Batch<'_, T>) -> bool {
        let schema = schema(batch);
        let fits = || {
            schema
                .check()
                .and_then(|()| Variant::choose(&schema, self.layout, self.keeper.gpu().target))
                .is_ok()
        };
        self.keeper.required || (check_precision::<T>().is_ok() && fits())
    }

    pub async fn solve<T: Real>(
        &self,
        gpu: &Gpu,
        batch: &Batch<'_, T>,
        settings: &Settings,
    ) -> Result<Solution<T>, Error> {
        let start = batch.start.map(|point| point.views(batch.shape, batch.count)).transpose()?;
        let codes = start.map(status_codes).unwrap_or_default();
        let mut call = Call { settings: *settings, ..call(batch, &[Operation::Solve])? };
        if let Some(start) = start {
            call.operations = &[Operation::SolveWarm];
            call.inputs.push(point_input(start, &codes));
        }
        self.fill_solution(gpu, call, Role::Solutions).await
    }

    pub async fn relax<T: Real>(
        &self,
        gpu: &Gpu,
        relaxation: &Relaxation<'_, T>,
    ) -> Result<Solution<T>, Error> {
        let codes = status_codes(relaxation.point);
        self.fill_solution(gpu, relaxing(relaxation, &codes, &[Operation::Relax])?, Role::Relaxed).await
    }

    async fn fill_solution<T: Real>(
        &self,
        gpu: &Gpu,
        call: Call<'_>,
        role: Role,
    ) -> Result<Solution<T>, Error> {
        let mut solution = Solution::<T>::unsolved(call.schema.shape, call.count)?;
        let (mut codes, mut iterations) = (zeros(call.count, 1)?, zeros(call.count, 1)?);
        let Solution { x, y, z, s, t, objective, primal_residual, dual_residual, complementarity, .. } =
            &mut solution;
        let mut outputs = Vec::from([x, y, z, s, t].map(|values| words_mut(values)));
        outputs.push(&mut codes);
        if role == Role::Solutions {
            outputs.extend([words_mut(objective), &mut iterations]);
            outputs.extend([primal_residual, dual_residual, complementarity].map(|values| words_mut(values)));
        }
        solution.report = self.run(gpu, call, vec![(role, outputs)]).await?;
        worst_statuses(&codes, 1, &mut solution.status);
        for (out, &taken) in solution.iterations.iter_mut().zip(&iterations) {
            *out = taken as u32;
        }
        Ok(solution)
    }

    pub async fn backward<T: Real>(
        &self,
        gpu: &Gpu,
        relaxation: &Relaxation<'_, T>,
        seeds: &CotangentViews<'_, T>,
    ) -> Result<Gradients<T>, Error> {
        let forward = status_codes(relaxation.point);
        let mut call = relaxing(relaxation, &forward, &[Operation::Relax, Operation::Backward])?;
        call.schema = Schema {
            gradients: seeds.wanted,
            summed: seeds.summed,
            directions: seeds.directions,
            ..call.schema
        };
        call.inputs.push((Role::Cotangents, [seeds.x, seeds.y, seeds.z].map(words).into()));

        let mut gradients = Gradients::<T>::unsolved(call.schema.shape, call.count, seeds)?;
        let mut codes = zeros(call.count, seeds.directions)?;
        let mut outputs = Vec::from(gradients.arrays.each_mut().map(|values| words_mut(values)));
        outputs.push(&mut codes);
        gradients.report = self.run(gpu, call, vec![(Role::Gradients, outputs)]).await?;
        worst_statuses(&codes, seeds.directions, &mut gradients.status);
        Ok(gradients)
    }

    pub async fn jvp<T: Real>(
        &self,
        gpu: &Gpu,
        relaxation: &Relaxation<'_, T>,
        tangents: &TangentViews<'_, T>,
    ) -> Result<Sensitivities<T>, Error> {
        let forward = status_codes(relaxation.point);
        let mut call = relaxing(relaxation, &forward, &[Operation::Relax, Operation::Jvp])?;
        call.schema = Schema {
            tangents: tangents.arrays.map(|view| view.len > 0),
            shared_tangents: tangents.arrays.map(|view| view.is_shared()),
            directions: tangents.directions,
            ..call.schema
        };
        call.inputs.push((Role::Tangents, tangents.arrays.map(words).into()));

        let mut result = Sensitivities::<T>::unsolved(call.schema.shape, call.count, tangents.directions)?;
        let mut codes = zeros(call.count, tangents.directions)?;
        let outputs =
            vec![words_mut(&mut result.x), words_mut(&mut result.y), words_mut(&mut result.z), &mut codes];
        result.report = self.run(gpu, call, vec![(Role::Sensitivities, outputs)]).await?;
        worst_statuses(&codes, tangents.directions, &mut result.status);
        Ok(result)
    }

    /// Runs a call, and unpacks each of the buffers in `outputs` into the arrays beside it.
    async fn run<'a>(
        &self,
        gpu: &Gpu,
        call: Call<'a>,
        outputs: Vec<(Role, Vec<&'a mut [f32]>)>,
    ) -> Result<Report, Error> {
        let Call { schema, count, operations, inputs, settings, kappa } = call;
        let recipe = Recipe { schema, layout: self.layout, operations: operations.to_vec(), stages: None };
        let table = |role: Role| (role.name(), records::table(role, &schema));
        let (inputs, views) = inputs.into_iter().map(|(role, views)| (table(role), views)).unzip();
        let (outputs, arrays) = outputs.into_iter().map(|(role, arrays)| (table(role), arrays)).unzip();
        let job = Job { recipe, count, settings, kappa, inputs, outputs };
        self.fleet.run(gpu, &job, &mut Arrays { inputs: views, outputs: arrays }).await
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

fn call<'a, T: Real>(batch: &Batch<'a, T>, operations: &'static [Operation]) -> Result<Call<'a>, Error> {
    check_precision::<T>()?;
    let schema = schema(batch);
    schema.check()?;
    let inputs = vec![(Role::Problems, batch.arrays.map(words).into())];
    Ok(Call { schema, count: batch.count, operations, inputs, settings: Settings::new(), kappa: 0.0 })
}

fn relaxing<'a, T: Real>(
    relaxation: &Relaxation<'a, T>,
    codes: &'a [f32],
    operations: &'static [Operation],
) -> Result<Call<'a>, Error> {
    let mut call = Call { kappa: relaxation.kappa, ..call(&relaxation.batch, operations)? };
    call.inputs.push(point_input(relaxation.point, codes));
    Ok(call)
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
