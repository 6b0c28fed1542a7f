//! A call of collision, contact or simulation, on whichever backend takes it, and its second try.

use std::ops::Range;

use wgpu::WriteOnly;

use super::{
    fallback::Attempt,
    scheduler::{ChunkScheduler, Job, Packer},
};
use crate::{
    Error, Layout, Report, Shape, Solver, Status,
    gpu::{Blueprint, Command, Gpu, Table, device::device_error},
    stages::{Call, Engine, Memory},
    threads::Threads,
};

/// How a [`Call`] runs on a device.
pub(crate) trait OnDevice: Call {
    /// That of its largest problems, which decides whether a GPU is worth it.
    fn shape(&self) -> Shape;

    fn commands(&self, layout: Layout) -> Result<(Blueprint, Vec<Command>), Error>;

    /// The names of the buffers that go to the device, and of those that come back, with spaces between.
    fn transfers(&self) -> [&'static str; 2];

    /// The worst status of the problems of one pair or world, among those outputs.
    fn status(&self, found: &Self::Memory, index: usize) -> Status;

    /// Where it keeps its buffers, if they hold something from one call to the next.
    fn scheduler(&self) -> Option<&ChunkScheduler> {
        None
    }
}

/// Runs `call` on so many pairs or worlds, from the buffers that are `given`, and returns those with its outputs.
pub(crate) async fn run<C: OnDevice>(
    call: &mut C,
    solver: &Solver,
    mut given: C::Memory,
    count: usize,
) -> Result<(C::Memory, Report), Error> {
    if let Some(host) = solver.host_for(call.shape(), count) {
        let scheduler = call.scheduler().unwrap_or(&host.scheduler);
        let (fixed, inputs) = (&*call, &given);
        match host
            .fallback
            .attempt(|gpu| on_device(fixed, (gpu, scheduler, host.layout), inputs, count))
            .await
        {
            Ok(Attempt::Done((job, mut found, mut report))) => {
                if solver.tries_twice() {
                    report.second_tries = second_try(call, solver, &job, [&mut given, &mut found]).await?;
                }
                return Ok((found, report));
            }
            // A device with too few bindings for the stages may still take the problems.
            Ok(Attempt::Left(_)) | Err(Error::Limit { .. }) => {}
            Err(error) => return Err(error),
        }
    }
    let report = call.on_host(Engine::first(solver), &mut given, count).await?;
    Ok((given, report))
}

async fn on_device<C: OnDevice>(
    call: &C,
    (gpu, scheduler, layout): (&Gpu, &ChunkScheduler, Layout),
    given: &C::Memory,
    count: usize,
) -> Result<(Job, C::Memory, Report), Error> {
    let (blueprint, commands) = call.commands(layout)?;
    let [inputs, outputs] = call.transfers().map(|names| {
        names.split(' ').map(|name| Ok((name, blueprint.table(name)?.clone()))).collect::<Result<_, Error>>()
    });
    let job = Job { inputs: inputs?, outputs: outputs?, blueprint, commands, count };
    let mut packer = Columns { job: &job, given, found: C::Memory::default() };
    let report = scheduler.run(gpu, &job, &mut packer).await?;
    let found = packer.found;
    Ok((job, found, report))
}

/// Takes what the device has left unfinished again on the host, and returns how many that was.
async fn second_try<C: OnDevice>(
    call: &mut C,
    solver: &Solver,
    job: &Job,
    [given, found]: [&mut C::Memory; 2],
) -> Result<usize, Error> {
    let has_deadline = job.blueprint.parts.iter().any(|part| part.settings.has_deadline());
    let is_unfinished = |&index: &usize| match call.status(found, index) {
        Status::Solved | Status::InvalidInput | Status::Unsolved => false,
        Status::MaxIterations => !has_deadline,
        _ => true,
    };
    let (picked, mut second) =
        ((0..job.count).filter(is_unfinished).collect::<Vec<_>>(), C::Memory::default());
    if !picked.is_empty() {
        copy(&job.inputs, [given, &mut second], picked.iter().copied().zip(0..));
        call.on_host(Engine { solver, is_second: true }, &mut second, picked.len()).await?;
        copy(&job.outputs, [&mut second, found], (0..).zip(picked.iter().copied()));
    }
    Ok(picked.len())
}

/// Copies the records of each pair or world from one of its `places` to the other.
fn copy<M: Memory>(
    tables: &[(&str, Table)],
    [from, to]: [&mut M; 2],
    places: impl Iterator<Item = (usize, usize)> + Clone,
) {
    for (name, table) in tables {
        let mut bytes = vec![0; table.bytes_each() as usize];
        let Some((from, to)) = from.column(name).zip(to.column_mut(name)) else { continue };
        for (source, target) in places.clone() {
            from.write(source * bytes.len(), &mut bytes);
            to.read(target * bytes.len(), &bytes);
        }
    }
}

struct Columns<'a, M> {
    job: &'a Job,
    given: &'a M,
    found: M,
}

impl<M: Memory> Packer for Columns<'_, M> {
    fn pack(&self, input: usize, table: &Table, problems: Range<usize>, mut out: WriteOnly<'_, [u8]>) {
        let (mut bytes, start) = (vec![0; out.len()], problems.start * table.bytes_each() as usize);
        self.given.column(self.job.inputs[input].0).inspect(|column| column.write(start, &mut bytes));
        out.copy_from_slice(&bytes);
    }

    fn unpack(
        &mut self,
        output: usize,
        table: &Table,
        problems: Range<usize>,
        bytes: &[u8],
        _: &Threads,
    ) -> Result<(), Error> {
        let (column, start) =
            (self.found.column_mut(self.job.outputs[output].0), problems.start * table.bytes_each() as usize);
        column
            .and_then(|column| column.read(start, bytes))
            .ok_or_else(|| device_error("it wrote no known status"))
    }
}
