//! A plan bound to buffers, which records steps.

use super::{Buffers, Plan, Role};
use crate::{
    Error,
    gpu::{self, Gpu, Recorder},
    stages::{Count, Inner, Kernel, Slots, Stage, record},
};

/// A [`Plan`] bound to the caller's [`Buffers`]. It records and sets as [`crate::gpu::Binding`] does:
/// recording creates no GPU resources, and never submits, polls or maps.
///
/// A world with a contact that names no body, or one body twice, is `InvalidInput`.
#[derive(Debug)]
pub struct Binding {
    gpu: Gpu,
    solver: gpu::Binding,
    /// The stage before the solver's work, and then those after it.
    forward: Vec<Stage>,
    /// Likewise, or why the backward pass cannot be recorded.
    backward: Result<Vec<Stage>, Error>,
    count: Count,
}

impl Binding {
    pub(super) fn new(plan: &Plan, buffers: &Buffers<'_>) -> Result<Self, Error> {
        let (gpu, counted) = (&plan.gpu, buffers.slices[Role::Count as usize]);
        let mut slots = Slots::default();
        for (role, slice) in Role::ALL.into_iter().zip(buffers.slices) {
            let Some(slice) = slice else { continue };
            slots.check(gpu, role.name(), slice, role.size(plan.sizes, plan.capacity()))?;
        }
        let count = Count::new(gpu, plan.capacity(), counted.is_some())?;
        let (identity, rho) =
            (plan.sizes.identity(), plan.step.penalty.map(|rho| vec![rho; plan.sizes.rows()]));
        let mut shared = vec![("Q", identity.as_slice())];
        shared.extend(rho.as_deref().map(|rho| ("rho", rho)));
        let inner = Inner::new(gpu, &plan.solver, !plan.backward.is_empty(), &shared)?;
        slots.add("count", &count.buffer);
        let mut solver = inner.bind(&plan.solver, counted, &mut slots)?;
        solver.set_settings(&plan.step.settings)?;

        let bind = |kernels: &[Kernel]| kernels.iter().map(|kernel| kernel.bind(gpu, &slots)).collect();
        let backward = match plan.backward.as_slice() {
            [] => Err(Error::invalid("plan", "it has no gradients")),
            kernels => bind(kernels),
        };
        Ok(Self { gpu: gpu.clone(), solver, forward: bind(&plan.forward)?, backward, count })
    }

    /// The barrier parameter that [`backward`](Self::backward) relaxes to. Default: 0, for unsmoothed
    /// gradients.
    ///
    /// # Errors
    /// [`Error::Invalid`] if it is negative or not finite.
    pub fn set_kappa(&mut self, kappa: f64) -> Result<(), Error> {
        self.solver.set_kappa(kappa)
    }

    /// The number of worlds, unless a [`Role::Count`] buffer gives it. Default: the capacity.
    ///
    /// # Errors
    /// [`Error::Limit`] if it is over the capacity.
    pub fn set_count(&mut self, count: usize) -> Result<(), Error> {
        self.solver.set_count(count)?;
        self.count.set(&self.gpu, count)
    }

    /// Records a step from a cold start: bodies and contacts to velocities, impulses and outcomes.
    pub fn solve(&self, recorder: &mut impl Recorder) -> Result<(), Error> {
        self.around(recorder, &self.forward, |recorder| self.solver.solve(recorder))
    }

    /// [`solve`](Self::solve), starting from this binding's last step, or cold if it has taken none.
    pub fn solve_warm(&self, recorder: &mut impl Recorder) -> Result<(), Error> {
        self.around(recorder, &self.forward, |recorder| self.solver.solve_warm(recorder))
    }

    /// Records the backward pass of the last step, whose bodies, contacts and outcomes must still be
    /// in their buffers: cotangents to gradients.
    ///
    /// # Errors
    /// A plan without gradients, or a buffer of cotangents or gradients that was not bound.
    pub fn backward(&self, recorder: &mut impl Recorder) -> Result<(), Error> {
        self.around(recorder, self.backward.as_ref().map_err(Error::clone)?, |recorder| {
            self.solver.relax(recorder)?;
            self.solver.backward(recorder)
        })
    }

    /// Records the first of `stages`, the solver's `work`, and the rest.
    fn around<R: Recorder>(
        &self,
        recorder: &mut R,
        stages: &[Stage],
        work: impl FnOnce(&mut R) -> Result<(), Error>,
    ) -> Result<(), Error> {
        record(recorder, &stages[..1], &self.count);
        work(recorder)?;
        record(recorder, &stages[1..], &self.count);
        Ok(())
    }
}
