//! A [`Collider`](crate::collision::Collider)'s calls on the device, from host arrays to host arrays.

use std::{
    ops::Range,
    sync::{Mutex, OnceLock, PoisonError},
};

use super::{Role, records, stages, stages::Call};
use crate::{
    Error,
    collision::{ConvexShape, Manifold, PairGradient, Proximity, host, host::Request},
    gpu::{
        Gpu, Operation, Table,
        device::device_error,
        host::{ChunkScheduler, Host, Job, Packer, piece},
    },
    memory::repeated,
    threads::Threads,
};

/// What a call gives for each pair, and how the device finds it.
pub(in crate::collision) trait Answer: host::Answer {
    const CALLS: &[Call];
    const INPUTS: &[Role] = &[Role::Poses, Role::Pairs];
    /// The first holds the answers.
    const OUTPUTS: &[Role];
    const READ: fn(&[u8]) -> Option<Self>;
}

impl Answer for Proximity {
    const CALLS: &[Call] = &[Call::Query];
    const OUTPUTS: &[Role] = &[Role::Proximities];
    const READ: fn(&[u8]) -> Option<Self> = Self::from_bytes;
}

impl Answer for Manifold {
    const CALLS: &[Call] = &[Call::Manifolds];
    const OUTPUTS: &[Role] = &[Role::Manifolds];
    const READ: fn(&[u8]) -> Option<Self> = Self::from_bytes;
}

impl Answer for PairGradient {
    const CALLS: &[Call] = &[Call::Manifolds, Call::Backward];
    const INPUTS: &[Role] = &[Role::Poses, Role::Pairs, Role::ManifoldCotangents];
    const OUTPUTS: &[Role] = &[Role::PairGradients, Role::Manifolds];
    const READ: fn(&[u8]) -> Option<Self> = Self::from_bytes;
}

/// What a collider keeps on the device.
#[derive(Debug, Default)]
pub(in crate::collision) struct Resident {
    /// The shapes, and the device that they were uploaded to.
    shapes: Mutex<Option<(Gpu, wgpu::Buffer)>>,
    scheduler: OnceLock<ChunkScheduler>,
}

impl Resident {
    pub async fn answer<A: Answer>(
        &self,
        host: &Host,
        gpu: &Gpu,
        request: &Request<'_>,
    ) -> Result<Vec<A>, Error> {
        let Request { shapes, query, form, pairs, .. } = *request;
        let tables = |roles: &[Role]| roles.iter().map(|role| (role.name(), role.table())).collect();
        let operations =
            A::CALLS.iter().flat_map(|call| call.operations(query.is_smoothed(), Operation::Solve));
        let job = Job {
            recipe: stages::recipe(
                query,
                (form.device_class(), host.layout),
                &self.upload(gpu, shapes)?,
                operations.collect(),
            )?,
            count: pairs.len(),
            settings: query.settings,
            kappa: query.kappa.into(),
            inputs: tables(A::INPUTS),
            outputs: tables(A::OUTPUTS),
        };
        let mut packer = Pairs { request, found: repeated(A::default(), pairs.len())? };
        self.scheduler
            .get_or_init(|| ChunkScheduler::new(host.scheduler.threads.clone()))
            .run(gpu, &job, &mut packer)
            .await?;
        Ok(packer.found)
    }

    fn upload(&self, gpu: &Gpu, shapes: &[ConvexShape]) -> Result<wgpu::Buffer, Error> {
        let mut kept = self.shapes.lock().unwrap_or_else(PoisonError::into_inner);
        let buffer = match kept.take().filter(|(owner, _)| owner.is(gpu)) {
            Some((_, buffer)) => buffer,
            None => records::upload(gpu, &records::pack(shapes))?,
        };
        *kept = Some((gpu.clone(), buffer.clone()));
        Ok(buffer)
    }
}

struct Pairs<'a, A> {
    request: &'a Request<'a>,
    found: Vec<A>,
}

impl<A: Answer> Packer for Pairs<'_, A> {
    /// Each pair takes its two poses with it, so that a chunk needs no others.
    fn pack(
        &self,
        input: usize,
        _: &Table,
        problems: Range<usize>,
        first: usize,
        mut out: wgpu::WriteOnly<'_, [u8]>,
    ) {
        let mut end = 0;
        let mut write = |bytes: &[u8]| {
            out.slice(end..end + bytes.len()).copy_from_slice(bytes);
            end += bytes.len();
        };
        let Request { poses, pairs, cotangents, .. } = self.request;
        let named = pairs[problems.clone()].as_flattened();
        match A::INPUTS[input] {
            Role::Poses => named.iter().for_each(|&pose| write(bytemuck::bytes_of(&poses[pose as usize]))),
            Role::Pairs => {
                let places = 2 * (problems.start - first)..2 * (problems.end - first);
                places.for_each(|place| write(bytemuck::bytes_of(&(place as u32))));
            }
            _ => cotangents[problems].iter().for_each(|cotangent| write(&cotangent.to_bytes())),
        }
    }

    fn scratch(&self) -> Vec<(&'static str, Table)> {
        vec![stages::scratch()]
    }

    fn unpack(
        &mut self,
        output: usize,
        table: &Table,
        problems: Range<usize>,
        bytes: &[u8],
        threads: &Threads,
    ) -> Result<(), Error> {
        let (len, each) = (piece(table), table.bytes_each() as usize);
        let found = if output == 0 { &mut self.found[problems] } else { &mut [] };
        threads.share(
            found.len().div_ceil(len),
            found.chunks_mut(len).zip(bytes.chunks(len * each)),
            |pieces| {
                for (found, record) in
                    pieces.flat_map(|(found, bytes)| found.iter_mut().zip(bytes.chunks(each)))
                {
                    *found = A::READ(record).ok_or_else(|| device_error("it wrote no known status"))?;
                }
                Ok(())
            },
        )
    }
}
