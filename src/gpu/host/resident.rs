//! Problems that stay on the device from step to step, as a simulator's do, for the benchmark.

use std::time::Duration;

use super::{
    calls::{self, Host},
    fleet::{Cargo, describe, pack},
    pack::Arrays,
};
use crate::{
    Batch, Error, Real, Report, Settings, Solution,
    derivative::CotangentViews,
    gpu::{
        Binding, Operation, Recipe, Role,
        device::{Ferry, Slots},
        records,
    },
    threads::Threads,
};

const FORWARD: &[Operation] = &[Operation::SolveWarm];
const BOTH_WAYS: &[Operation] = &[Operation::SolveWarm, Operation::Relax, Operation::Backward];

/// Two batches on the device, which are solved in turn, each from the other's solutions.
#[derive(Debug)]
pub(crate) struct Resident {
    bindings: Vec<Binding>,
    /// Absent once a trip has failed.
    ferry: Option<Ferry>,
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
        let (gpu, count) = (host.keeper.gpu(), batches[0].count);
        let schema = calls::with_gradients(calls::checked_schema(batches[0])?, seeds);
        let recipe = Recipe { schema, layout: host.layout, operations: BOTH_WAYS.to_vec(), stages: None };
        let mut report = describe(gpu, recipe.variant(gpu)?);
        let plan = recipe.build(gpu, count, &mut report.compile_time).await?;

        let roles = [Role::Problems, Role::Problems, Role::Cotangents];
        let inputs = roles.iter().map(|&role| plan.create_buffer(role)).collect::<Result<Vec<_>, _>>()?;
        let solutions = plan.create_buffer(Role::Solutions)?;
        let mut bindings = Vec::new();
        for problems in &inputs[..2] {
            let mut slots = Slots::default();
            slots.add(Role::Problems.name(), problems);
            slots.add(Role::Cotangents.name(), &inputs[2]);
            slots.add(Role::Solutions.name(), &solutions);
            let mut binding = plan.furnish(slots)?;
            binding.set_settings(settings)?;
            binding.set_kappa(kappa)?;
            bindings.push(binding);
        }

        let [first, second] = batches.map(calls::problem_words);
        let cargo =
            Arrays { inputs: vec![first, second, calls::cotangent_words(seeds)], outputs: Vec::new() };
        let tables = roles.map(|role| records::table(role, &schema));
        let sizes = [tables.iter().map(|table| table.bytes(count)).collect(), Vec::new()];
        let mut ferry = Ferry::new(gpu, inputs, vec![solutions], &mut report.compile_time).await?;
        ferry.follow_queue()?;
        let packers = (&cargo, &host.fleet.threads);
        let trip =
            ferry.launch(sizes, |index, out| pack(packers, index, &tables[index], 0..count, out), &[])?;
        Ok(Self { bindings, ferry: Some(trip.land(|_, _| Ok(())).await?.0), count, report })
    }

    /// Takes a step with each batch. Returns the time in the kernels, if that is known.
    pub async fn steps(&mut self, backward: bool) -> Result<Option<Duration>, Error> {
        let (ferry, mut dispatches) = (self.ferry()?, Vec::new());
        for binding in &self.bindings {
            dispatches.extend(binding.dispatches(if backward { BOTH_WAYS } else { FORWARD })?);
        }
        let (ferry, spent) =
            ferry.launch(Default::default(), |_, _| Ok(()), &dispatches)?.land(|_, _| Ok(())).await?;
        self.ferry = Some(ferry);
        Ok(spent)
    }

    /// Fetches the last step's solutions, into a `solution` that has their size.
    pub async fn fetch<T: Real>(&mut self, solution: &mut Solution<T>) -> Result<(), Error> {
        let (table, count) = (records::table(Role::Solutions, &self.bindings[0].plan.schema()), self.count);
        let trip = self.ferry()?.launch([Vec::new(), vec![table.bytes(count)]], |_, _| Ok(()), &[])?;
        let mut figures = calls::Figures::new(count)?;
        let mut cargo =
            Arrays { inputs: Vec::new(), outputs: vec![figures.outputs(solution, Role::Solutions)] };
        self.ferry = Some(
            trip.land(|index, bytes| cargo.unpack(index, &table, 0..count, bytes, &Threads::Caller)).await?.0,
        );
        figures.finish(solution, self.report.clone());
        Ok(())
    }

    fn ferry(&mut self) -> Result<Ferry, Error> {
        self.ferry.take().ok_or_else(|| Error::Device("an earlier step failed".into()))
    }
}
