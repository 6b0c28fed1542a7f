//! The entry point: checks a query's arguments and sorts its pairs by size.

use std::collections::BTreeMap;

#[cfg(feature = "_gpu")]
use super::gpu::Resident;
use super::{Polytope, Pose, Proximity, Query, host};
#[cfg(feature = "_gpu")]
use crate::gpu::{MAX_ROWS, host::Attempt};
use crate::{Error, Solver, blocking::block_on, memory::repeated};

/// A set of polytopes, and the solver that answers queries about them.
///
/// Keep one: on the GPU it holds the polytopes' buffer and the compiled pipelines. It can be shared
/// between threads.
#[derive(Debug)]
pub struct Collider<'a> {
    solver: &'a Solver,
    polytopes: Vec<Polytope>,
    #[cfg(feature = "_gpu")]
    resident: Resident,
}

impl<'a> Collider<'a> {
    /// A [`Pose`] names a polytope by its index in `polytopes`. If the solver has a GPU, the first
    /// query uploads them to it.
    ///
    /// # Errors
    /// None at present: a query reports what goes wrong on the device.
    pub fn new(solver: &'a Solver, polytopes: &[Polytope]) -> Result<Self, Error> {
        Ok(Self {
            solver,
            polytopes: polytopes.to_vec(),
            #[cfg(feature = "_gpu")]
            resident: Resident::default(),
        })
    }

    /// Answers `query` for each of `pairs`, which are indices into `poses`.
    ///
    /// # Errors
    /// [`Error::Invalid`] for an index that is out of range, and whatever the [`Solver`] returns. A
    /// pose that is not finite spoils only its own pairs, whose status says so.
    pub fn query(&self, query: &Query, poses: &[Pose], pairs: &[[u32; 2]]) -> Result<Vec<Proximity>, Error> {
        block_on(self.query_async(query, poses, pairs))
    }

    /// [`query`](Self::query), without blocking on the GPU.
    pub async fn query_async(
        &self,
        query: &Query,
        poses: &[Pose],
        pairs: &[[u32; 2]],
    ) -> Result<Vec<Proximity>, Error> {
        query.check()?;
        let mut groups: BTreeMap<usize, Group> = BTreeMap::new();
        for (index, &[a, b]) in pairs.iter().enumerate() {
            let faces = self.face_count(poses, index, a)? + self.face_count(poses, index, b)?;
            groups.entry(rows_for(faces)).or_default().push(index, [a, b], faces);
        }
        if let (1, Some(group)) = (groups.len(), groups.values().next()) {
            return self.query_group(query, poses, group).await;
        }
        let mut found = repeated(Proximity::default(), pairs.len())?;
        for group in groups.values() {
            let answers = self.query_group(query, poses, group).await?;
            for (&place, answer) in group.places.iter().zip(answers) {
                found[place] = answer;
            }
        }
        Ok(found)
    }

    async fn query_group(
        &self,
        query: &Query,
        poses: &[Pose],
        group: &Group,
    ) -> Result<Vec<Proximity>, Error> {
        let (polytopes, Group { faces, pairs, .. }) = (&self.polytopes, group);
        #[cfg(feature = "_gpu")]
        if let Some(host) = self.solver.host().filter(|_| *faces <= MAX_ROWS) {
            let work = |gpu| self.resident.query(gpu, polytopes, query, rows_for(*faces), poses, pairs);
            match host.keeper.attempt(work).await {
                Ok(Attempt::Done(found)) => return Ok(found),
                // A device with too few bindings for the assembly may still take the problems.
                Ok(Attempt::Left(_)) | Err(Error::Limit { .. }) => {}
                Err(error) => return Err(error),
            }
        }
        host::query(self.solver, polytopes, query, *faces, poses, pairs).await
    }

    fn face_count(&self, poses: &[Pose], pair: usize, pose: u32) -> Result<usize, Error> {
        let Some(&Pose { polytope, .. }) = poses.get(pose as usize) else {
            return Err(Error::invalid("pairs", format!("pair {pair} names pose {pose} of {}", poses.len())));
        };
        self.polytopes.get(polytope as usize).map(Polytope::face_count).ok_or_else(|| {
            let count = self.polytopes.len();
            Error::invalid("poses", format!("pose {pose} names polytope {polytope} of {count}"))
        })
    }
}

/// Pairs with about as many faces, and their places in the caller's list.
#[derive(Debug, Default)]
struct Group {
    places: Vec<usize>,
    pairs: Vec<[u32; 2]>,
    /// The most that one pair has.
    faces: usize,
}

impl Group {
    fn push(&mut self, place: usize, pair: [u32; 2], faces: usize) {
        self.faces = self.faces.max(faces);
        self.places.push(place);
        self.pairs.push(pair);
    }
}

/// The first of 12, 16, 24, 32, 48 and so on that holds `faces`. A box then does not pay for the
/// largest hull in its batch, and few shapes need compiling.
fn rows_for(faces: usize) -> usize {
    let power = faces.next_power_of_two().max(16);
    if faces <= power / 4 * 3 { power / 4 * 3 } else { power }
}
