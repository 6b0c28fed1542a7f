//! Problems that stay on the device from step to step, as a simulator's do, for the benchmark.

use std::time::Duration;

use super::{
    calls::{self, Host},
    pack::Arrays,
    scheduler::{Packer, describe, pack},
};
use crate::{
    Array, Batch, Error, Real, Report, Settings, Solution,
    derivative::CotangentViews,
    gpu::{
        Operation, Recipe, Role,
        batch_binding::BatchBinding,
        device::{BufferRanges, Transfer},
        records,
    },
    threads::Threads,
};

const FORWARD: &[Operation] = &[Operation::SolveWarm];
const BOTH_WAYS: &[Operation] = &[Operation::SolveWarm, Operation::Relax, Operation::Backward];

/// Two batches on the device, which are solved in turn, each from the other's solutions.
#[derive(Debug)]
pub(crate) struct Resident {
    bindings: Vec<BatchBinding>,
    /// Absent once a submission has failed.
    transfer: Option<Transfer>,
    count: usize,
    report: Report,
}

impl Resident {
    pub async fn new<T: Real>(
        host: &Host,
        batches: [&Batch<'_, T>; 2],
        seeds: &CotangentViews<'_, T>,
        (settings, kappa): (&Settings, f64),
    ) -> Result<Self, Error> {
        let (gpu, count) = (host.fallback.gpu(), batches[0].count);
        let schema = calls::with_gradients(calls::checked_schema(batches[0])?, seeds);
        let schema = calls::expecting(
            schema,
            gpu,
            &batches.map(|batch| calls::problem_words(batch)[Array::h as usize]),
        );
        let recipe = Recipe { schema, layout: host.layout, operations: BOTH_WAYS.to_vec(), stages: None };
        let mut report = describe(gpu, recipe.variant(gpu)?);
        let plan = recipe.build(gpu, count, &mut report.compile_time).await?;

        let roles = [Role::Problems, Role::Problems, Role::Cotangents];
        let create = |&role: &Role| gpu.storage(role.name(), schema.size(role, count)?);
        let (inputs, solutions) =
            (roles.iter().map(create).collect::<Result<Vec<_>, _>>()?, create(&Role::Solutions)?);
        let mut bindings = Vec::new();
        for problems in &inputs[..2] {
            let mut ranges = BufferRanges::default();
            ranges.add(Role::Problems.name(), problems);
            ranges.add(Role::Cotangents.name(), &inputs[2]);
            ranges.add(Role::Solutions.name(), &solutions);
            let mut binding = plan.bind_with_own_buffers(ranges)?;
            binding.set_settings(settings)?;
            binding.set_kappa(kappa)?;
            bindings.push(binding);
        }

        let [first, second] = batches.map(calls::problem_words);
        let packer =
            Arrays { inputs: vec![first, second, calls::cotangent_words(seeds)], outputs: Vec::new() };
        let tables = roles.map(|role| records::table(role, &schema));
        let sizes = [tables.iter().map(|table| table.bytes(count)).collect(), Vec::new()];
        let mut transfer = Transfer::new(gpu, inputs, vec![solutions], &mut report.compile_time).await?;
        transfer.follow_queue()?;
        let packers = (&packer as &dyn Packer, &host.scheduler.threads);
        let submission =
            transfer.submit(sizes, |index, out| pack(packers, index, &tables[index], 0..count, out), &[])?;
        Ok(Self { bindings, transfer: Some(submission.finish(|_, _| Ok(())).await?.0), count, report })
    }

    /// Takes a step with each batch. Returns the time in the kernels, if that is known.
    pub async fn steps(&mut self, backward: bool) -> Result<Option<Duration>, Error> {
        let (transfer, mut dispatches) = (self.transfer()?, Vec::new());
        for binding in &self.bindings {
            dispatches.extend(binding.dispatches(if backward { BOTH_WAYS } else { FORWARD })?);
        }
        let (transfer, spent) =
            transfer.submit(Default::default(), |_, _| Ok(()), &dispatches)?.finish(|_, _| Ok(())).await?;
        self.transfer = Some(transfer);
        Ok(spent)
    }

    /// Fetches the last step's solutions, into a `solution` that has their size.
    pub async fn fetch<T: Real>(&mut self, solution: &mut Solution<T>) -> Result<(), Error> {
        let (table, count) =
            (records::table(Role::Solutions, &self.bindings[0].plan.recipe.schema), self.count);
        let submission =
            self.transfer()?.submit([Vec::new(), vec![table.bytes(count)]], |_, _| Ok(()), &[])?;
        let mut figures = calls::Figures::new(count)?;
        let mut packer =
            Arrays { inputs: Vec::new(), outputs: vec![figures.outputs(solution, Role::Solutions)] };
        self.transfer = Some(
            submission
                .finish(|index, bytes| packer.unpack(index, &table, 0..count, bytes, &Threads::Caller))
                .await?
                .0,
        );
        figures.finish(solution, self.report.clone());
        Ok(())
    }

    fn transfer(&mut self) -> Result<Transfer, Error> {
        self.transfer.take().ok_or_else(|| Error::Device("an earlier step failed".into()))
    }
}
