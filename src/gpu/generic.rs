//! The one plan and binding that serve the solver, collision, contact and simulation. Each of those modules names
//! them for its own program, and adds its own options and calls.

use std::{marker::PhantomData, time::Duration};

use super::{
    Blueprint, Command, Gpu, Program, Recorder, Roles,
    arrays::Mover,
    batch_binding::BatchBinding,
    device::{self, BufferRanges, Dispatch},
    recipe::BatchPlan,
};
use crate::{Error, Layout, LayoutReason, blocking::block_on};

/// The most roles that a module has.
const ROLES: usize = 10;

/// The caller's buffers, each for a role. One buffer may play several, in ranges that do not overlap. Each needs
/// `STORAGE` usage, and an offset that the device can bind: 256 bytes by default.
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Buffers<'a, R> {
    pub(super) slices: [Option<wgpu::BufferSlice<'a>>; ROLES],
    roles: PhantomData<R>,
}

impl<R> Default for Buffers<'_, R> {
    fn default() -> Self {
        Self { slices: [None; ROLES], roles: PhantomData }
    }
}

impl<'a, R: Roles> Buffers<'a, R> {
    /// No buffers yet.
    pub fn new() -> Self {
        const { assert!(R::NAMED.len() <= ROLES) };
        Self::default()
    }

    /// Uses the start of `slice` for `role`.
    pub fn with(mut self, role: R, slice: wgpu::BufferSlice<'a>) -> Self {
        self.slices[role.index()] = Some(slice);
        self
    }
}

/// Collects the choices for a [`Plan`].
#[derive(Clone, Debug)]
#[must_use]
pub struct PlanBuilder<P> {
    gpu: Gpu,
    pub(crate) program: P,
    capacity: usize,
    layout: Layout,
}

impl<P: Program> PlanBuilder<P> {
    pub(crate) fn new(gpu: &Gpu, program: P, capacity: usize) -> Self {
        Self { gpu: gpu.clone(), program, capacity, layout: Layout::Auto }
    }

    pub(crate) fn change(mut self, change: impl FnOnce(&mut P)) -> Self {
        change(&mut self.program);
        self
    }

    /// Default: [`Layout::Auto`].
    pub fn layout(self, layout: Layout) -> Self {
        Self { layout, ..self }
    }

    /// Compiles the pipelines that the device has not seen, uploads any shapes, and allocates scratch memory.
    ///
    /// # Errors
    /// An invalid option, a size past the limits, a lost device, or a lack of memory.
    pub fn build(self) -> Result<Plan<P>, Error> {
        block_on(self.build_async())
    }

    /// [`build`](Self::build), without blocking on the device.
    pub async fn build_async(self) -> Result<Plan<P>, Error> {
        let blueprint = self.program.blueprint(self.layout)?;
        Plan::compile(self.program, blueprint, &self.gpu, self.capacity, &mut Duration::default()).await
    }
}

/// The pipelines and scratch memory for up to `capacity` problems, pairs or worlds.
///
/// Scratch holds nothing between recorded calls, so one plan can be bound many times.
#[derive(Clone, Debug)]
pub struct Plan<P> {
    pub(crate) gpu: Gpu,
    pub(crate) program: P,
    pub(crate) blueprint: Blueprint,
    pub(crate) capacity: usize,
    /// One for each of the blueprint's parts.
    batches: Vec<BatchPlan>,
}

impl<P> Plan<P> {
    /// Time spent compiling is added to `compiling`.
    pub(crate) async fn compile(
        program: P,
        blueprint: Blueprint,
        gpu: &Gpu,
        capacity: usize,
        compiling: &mut Duration,
    ) -> Result<Self, Error> {
        for part in &blueprint.parts {
            part.recipe.variant(gpu)?;
        }
        for (_, table) in blueprint.used() {
            Error::at_most("problems for the device's buffers", capacity, table.room(gpu.binding_limit()))?;
        }
        let mut batches = Vec::new();
        for part in &blueprint.parts {
            batches
                .push(part.recipe.clone().build(gpu, capacity.saturating_mul(part.each), compiling).await?);
        }
        Ok(Self { gpu: gpu.clone(), program, blueprint, capacity, batches })
    }

    /// The most problems, pairs or worlds that it takes.
    pub fn capacity(&self) -> usize {
        self.capacity
    }

    /// The layout that it runs: never `Auto`. A simulation's is that of its contact step.
    pub fn layout(&self) -> Layout {
        self.batches[self.batches.len() - 1].variant.layout()
    }

    /// Why it runs that layout.
    pub fn layout_reason(&self) -> LayoutReason {
        self.batches[self.batches.len() - 1].variant.reason
    }

    /// Binds `ranges`, after making each buffer that they lack, unless it is one of the `callers`.
    pub(crate) fn bind_ranges(&self, mut ranges: BufferRanges, callers: &[&str]) -> Result<Binding<P>, Error>
    where
        P: Clone,
    {
        for (name, table) in self.blueprint.used().filter(|(name, _)| !callers.contains(name)) {
            if !ranges.has(name) {
                ranges.add(name, &self.gpu.storage(name, table.bytes(self.capacity))?);
            }
        }
        let bind = |batch: &BatchPlan| match callers.contains(&super::Role::Problems.name()) {
            true => BatchBinding::new(batch, ranges.clone()),
            false => batch.bind_with_own_buffers(ranges.clone()),
        };
        let batches = self.batches.iter().map(bind).collect::<Result<_, _>>()?;
        let mut binding = Binding { plan: self.clone(), batches, movers: Vec::new() };
        binding.write_uniforms().map(|()| binding)
    }
}

impl<P: Program + Clone> Plan<P> {
    /// A zeroed buffer of the right size for `role`, which can also be copied from and to.
    ///
    /// # Errors
    /// A size past the device's limits, or a lack of memory.
    pub fn create_buffer(&self, role: P::Role) -> Result<wgpu::Buffer, Error> {
        let name = P::Role::NAMED[role.index()].1;
        self.gpu.storage(name, self.blueprint.table(name)?.bytes(self.capacity))
    }

    /// Checks the buffers, allocates all that lies between them, and makes the bind groups for every call that they allow.
    ///
    /// # Errors
    /// [`Error::Buffer`] names a buffer that is too small, misaligned, overlapping or of the wrong usage. One that only
    /// some calls need is reported by them if it is missing.
    pub fn bind(&self, buffers: &Buffers<'_, P::Role>) -> Result<Binding<P>, Error> {
        let (mut ranges, names) = (BufferRanges::default(), P::Role::NAMED.iter().map(|&(_, name)| name));
        for (name, slice) in
            names.clone().zip(buffers.slices).filter_map(|(name, slice)| Some((name, slice?)))
        {
            let size = match P::OPEN.filter(|(open, _)| *open == name) {
                Some((_, each)) => (slice.size() / each as u64).max(1) * each as u64,
                None => self.blueprint.table(name)?.bytes(self.capacity),
            };
            ranges.add_checked(self.gpu.device(), name, slice, size)?;
        }
        self.program
            .needs()
            .iter()
            .try_for_each(|role| ranges.get(P::Role::NAMED[role.index()].1).map(drop))?;
        self.bind_ranges(ranges, &names.collect::<Vec<_>>())
    }
}

/// A [`Plan`] bound to the caller's [`Buffers`].
///
/// The recording calls create no GPU resources, and never submit, poll or map. Their only error is
/// a buffer, or a derivative, that they need and do not have.
///
/// The setters write to the device's queue, so they hold for all that is submitted after them,
/// whenever it was recorded. Set them before recording: they also decide how much is recorded.
#[derive(Debug)]
pub struct Binding<P> {
    pub(crate) plan: Plan<P>,
    pub(super) batches: Vec<BatchBinding>,
    /// For each of the caller's [`Arrays`](super::Arrays).
    pub(super) movers: Vec<Mover>,
}

impl<P> Binding<P> {
    /// The number of problems, pairs or worlds, unless a `Count` buffer gives it. Default: the capacity.
    ///
    /// # Errors
    /// [`Error::Limit`] if it is over the capacity.
    pub fn set_count(&mut self, count: usize) -> Result<(), Error> {
        Error::at_most("problems for the plan", count, self.plan.capacity)?;
        let mut parts = self.batches.iter_mut().zip(&self.plan.blueprint.parts);
        parts.try_for_each(|(batch, part)| batch.set_count(count * part.each))
    }

    /// Gives each part the blueprint's values.
    pub(crate) fn write_uniforms(&mut self) -> Result<(), Error> {
        for (batch, part) in self.batches.iter_mut().zip(&self.plan.blueprint.parts) {
            batch.set_settings(&part.settings)?;
            batch.set_kappa(part.kappa)?;
            batch.set_parameters(part.parameters)?;
        }
        Ok(())
    }

    /// The one part of a plan that has no others.
    pub(crate) fn only(&mut self) -> &mut BatchBinding {
        &mut self.batches[0]
    }

    /// Records all of the `commands`, or none.
    pub(crate) fn record(&self, commands: &[Command], recorder: &mut impl Recorder) -> Result<(), Error> {
        self.dispatches(commands).map(|dispatches| device::record(recorder, &dispatches))
    }

    pub(crate) fn dispatches(&self, commands: &[Command]) -> Result<Vec<Dispatch<'_>>, Error> {
        let mut dispatches = Vec::new();
        for run in commands.chunk_by(|a, b| a.0 == b.0) {
            let operations: Vec<_> = run.iter().map(|&(_, operation)| operation).collect();
            dispatches.extend(self.batches[run[0].0].dispatches(&operations)?);
        }
        Ok(dispatches)
    }
}
