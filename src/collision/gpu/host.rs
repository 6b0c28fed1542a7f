//! A [`Collider`](crate::collision::Collider)'s queries on the device, from host arrays to host arrays.

use std::{
    ops::Range,
    sync::{Mutex, PoisonError},
};

use super::{Role, records, stages};
use crate::{
    Error,
    collision::{Polytope, Pose, Proximity, Query},
    gpu::{
        Gpu, Table,
        device::device_error,
        host::{Cargo, Fleet, Job},
    },
};

const INPUTS: [Role; 2] = [Role::Poses, Role::Pairs];

/// What a collider keeps on the device.
#[derive(Debug, Default)]
pub(crate) struct Resident {
    /// The polytopes, and the device that they were uploaded to.
    polytopes: Mutex<Option<(Gpu, wgpu::Buffer)>>,
    fleet: Fleet,
}

impl Resident {
    /// Answers pairs with at most `rows` faces between their two polytopes. Indices have been checked.
    pub async fn query(
        &self,
        gpu: &Gpu,
        polytopes: &[Polytope],
        query: &Query,
        rows: usize,
        poses: &[Pose],
        pairs: &[[u32; 2]],
    ) -> Result<Vec<Proximity>, Error> {
        let table = |role: Role| (role.name(), role.table());
        let job = Job {
            recipe: stages::recipe(query, rows, &self.upload(gpu, polytopes)?)?,
            count: pairs.len(),
            settings: query.settings,
            kappa: query.kappa,
            inputs: INPUTS.map(table).into(),
            outputs: vec![table(Role::Proximities)],
        };
        let mut cargo = Pairs { poses, pairs, found: Vec::with_capacity(pairs.len()) };
        self.fleet.run(gpu, &job, &mut cargo).await?;
        Ok(cargo.found)
    }

    fn upload(&self, gpu: &Gpu, polytopes: &[Polytope]) -> Result<wgpu::Buffer, Error> {
        let mut kept = self.polytopes.lock().unwrap_or_else(PoisonError::into_inner);
        let buffer = match kept.take().filter(|(owner, _)| owner.is(gpu)) {
            Some((_, buffer)) => buffer,
            None => records::upload(gpu, &records::pack(polytopes))?,
        };
        *kept = Some((gpu.clone(), buffer.clone()));
        Ok(buffer)
    }
}

struct Pairs<'a> {
    poses: &'a [Pose],
    pairs: &'a [[u32; 2]],
    found: Vec<Proximity>,
}

impl Cargo for Pairs<'_> {
    /// Each pair takes its two poses with it, so that a part needs no others.
    fn pack(&self, input: usize, _: &Table, problems: Range<usize>, mut out: wgpu::WriteOnly<'_, [u8]>) {
        for (place, &pose) in (0_u32..).zip(self.pairs[problems].as_flattened()) {
            let bytes = match INPUTS[input] {
                Role::Poses => bytemuck::bytes_of(&self.poses[pose as usize]),
                _ => bytemuck::bytes_of(&place),
            };
            let start = place as usize * bytes.len();
            out.slice(start..start + bytes.len()).copy_from_slice(bytes);
        }
    }

    fn unpack(&mut self, _: usize, _: &Table, _: Range<usize>, bytes: &[u8]) -> Result<(), Error> {
        for record in bytes.chunks_exact(Proximity::BYTES) {
            let proximity = Proximity::from_bytes(record);
            self.found.push(proximity.ok_or_else(|| device_error("it wrote no known status"))?);
        }
        Ok(())
    }
}
