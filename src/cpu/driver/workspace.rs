//! Working memory that is kept from call to call, so that a steady loop allocates nothing.

use std::{
    any::Any,
    fmt,
    sync::{Mutex, PoisonError},
};

use crate::{Array, Batch, Error, Real, shape::PerArray};

/// The matrix entries for which a workspace keeps memory, besides that which it is using.
const MOST_ENTRIES: usize = 1 << 17;

/// Something that was made for batches whose arrays have these lengths, with these cones and this `geometric`.
struct Kept {
    lens: PerArray<usize>,
    cones: Vec<usize>,
    geometric: bool,
    memory: Box<dyn Any + Send>,
}

/// One thread's working memory, the last used first.
#[derive(Default)]
pub(super) struct Workspace(Vec<Kept>);

impl Workspace {
    /// The memory of type `M` that suits `batch`. If there is none, `make` makes it.
    #[inline(always)]
    pub fn get<M: Any + Send, T: Real>(
        &mut self,
        batch: &Batch<'_, T>,
        make: impl FnOnce() -> Result<M, Error>,
    ) -> Result<&mut M, Error> {
        let (lens, Batch { cones, geometric, .. }) = (batch.arrays.map(|view| view.len), *batch);
        let suits = |kept: &Kept| kept.lens == lens && kept.cones == cones && kept.geometric == geometric;
        match self.0.iter().position(|kept| kept.memory.is::<M>() && suits(kept)) {
            Some(at) => self.0[..=at].rotate_right(1),
            None => self.add(Kept { lens, cones: cones.to_vec(), geometric, memory: Box::new(make()?) }),
        }
        let memory = self.0.first_mut().and_then(|kept| kept.memory.downcast_mut());
        memory.ok_or_else(|| Error::OutOfMemory("working memory has been lost".into()))
    }

    fn add(&mut self, new: Kept) {
        let mut entries = 0;
        self.0.retain(|kept| {
            entries += 256
                + [Array::Q, Array::A, Array::G]
                    .iter()
                    .map(|&array| kept.lens[array as usize])
                    .sum::<usize>();
            entries <= MOST_ENTRIES
        });
        self.0.insert(0, new);
    }
}

/// The workspaces that no thread is using.
#[derive(Default)]
pub(super) struct Workspaces(Mutex<Vec<Workspace>>);

impl Workspaces {
    pub fn lend<R>(&self, work: impl FnOnce(&mut Workspace) -> R) -> R {
        let idle = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let mut workspace = idle().pop().unwrap_or_default();
        let result = work(&mut workspace);
        idle().push(workspace);
        result
    }
}

impl fmt::Debug for Workspaces {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Workspaces").finish_non_exhaustive()
    }
}
