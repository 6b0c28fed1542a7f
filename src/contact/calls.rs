//! The entry point: the calls that take a step, and those that differentiate it.

#[cfg(feature = "_gpu")]
use super::gpu::host::{attempt, padded};
use super::{Cotangents, Gradients, Motion, Step, World, motion::Seeds, problems::Problems, scene::Scene};
use crate::{Error, Kappa, Solver, blocking::block_on};

impl Step {
    /// The next velocities and the contact impulses of every world.
    pub fn solve(&self, solver: &Solver, worlds: &[World<'_>]) -> Result<Motion, Error> {
        block_on(self.solve_async(solver, worlds))
    }

    /// [`solve`](Self::solve), without blocking on the GPU.
    pub async fn solve_async(&self, solver: &Solver, worlds: &[World<'_>]) -> Result<Motion, Error> {
        self.solve_from(solver, worlds, None).await
    }

    /// [`solve`](Self::solve), starting from an earlier step of as many worlds. It saves the most
    /// where contacts keep their places in their lists. A poor start costs iterations, never the
    /// answer.
    pub fn solve_warm(
        &self,
        solver: &Solver,
        worlds: &[World<'_>],
        previous: &Motion,
    ) -> Result<Motion, Error> {
        block_on(self.solve_warm_async(solver, worlds, previous))
    }

    /// [`solve_warm`](Self::solve_warm), without blocking on the GPU.
    pub async fn solve_warm_async(
        &self,
        solver: &Solver,
        worlds: &[World<'_>],
        previous: &Motion,
    ) -> Result<Motion, Error> {
        self.solve_from(solver, worlds, Some(previous)).await
    }

    async fn solve_from(
        &self,
        solver: &Solver,
        worlds: &[World<'_>],
        previous: Option<&Motion>,
    ) -> Result<Motion, Error> {
        let scene = Scene::new(self, worlds)?;
        #[cfg(feature = "_gpu")]
        let scene = padded(scene, solver);
        let start = previous.map(|previous| scene.start(previous)).transpose()?;
        #[cfg(feature = "_gpu")]
        if let Some(motion) = attempt(solver, scene, |device| device.solve(start.as_ref())).await? {
            return Ok(motion);
        }
        Problems::new(scene, &self.axes())?.solve(solver, start).await
    }

    /// The smoothed motion that [`backward`](Self::backward) differentiates: `motion`, relaxed to
    /// `kappa`. Its status is as [`Gradients::status`]. A world that is `Inaccurate` or `MaxIterations` is relaxed
    /// from its best iterate.
    pub fn relax(
        &self,
        solver: &Solver,
        worlds: &[World<'_>],
        motion: &Motion,
        kappa: impl Into<Kappa>,
    ) -> Result<Motion, Error> {
        block_on(self.relax_async(solver, worlds, motion, kappa))
    }

    /// [`relax`](Self::relax), without blocking on the GPU.
    pub async fn relax_async(
        &self,
        solver: &Solver,
        worlds: &[World<'_>],
        motion: &Motion,
        kappa: impl Into<Kappa>,
    ) -> Result<Motion, Error> {
        let kappa = Kappa::checked(kappa)?;
        let scene = Scene::of(motion, self, worlds)?;
        let (solved, iterations) = (scene.start(motion)?, motion.iterations.clone());
        #[cfg(feature = "_gpu")]
        if let Some(relaxed) = attempt(solver, scene, |device| device.relax(&solved, kappa)).await? {
            return Ok(Motion { iterations, ..relaxed });
        }
        Problems::new(scene, &self.axes())?.relax(solver, solved, iterations, kappa).await
    }

    /// The gradient of a loss with respect to the bodies and the contacts, where `motion` is this step of
    /// these worlds. It is the exact gradient of [`relax`](Self::relax).
    ///
    /// `kappa` is an energy. A larger one lets a contact be felt from further away, and a stuck body
    /// feel that it could slide; zero gives the unsmoothed gradient.
    pub fn backward(
        &self,
        solver: &Solver,
        worlds: &[World<'_>],
        motion: &Motion,
        cotangents: &Cotangents<'_>,
        kappa: impl Into<Kappa>,
    ) -> Result<Gradients, Error> {
        block_on(self.backward_async(solver, worlds, motion, cotangents, kappa))
    }

    /// [`backward`](Self::backward), without blocking on the GPU.
    pub async fn backward_async(
        &self,
        solver: &Solver,
        worlds: &[World<'_>],
        motion: &Motion,
        cotangents: &Cotangents<'_>,
        kappa: impl Into<Kappa>,
    ) -> Result<Gradients, Error> {
        let kappa = Kappa::checked(kappa)?;
        let scene = Scene::of(motion, self, worlds)?;
        let (solved, [bodies, contacts]) = (scene.start(motion)?, scene.totals());
        let velocities = or_zeros("cotangents of the velocities", cotangents.velocities, bodies)?;
        let impulses = or_zeros("cotangents of the impulses", cotangents.impulses, contacts)?;
        let seeds = scene.split(Seeds { velocities: &velocities, impulses: &impulses });
        #[cfg(feature = "_gpu")]
        if let Some(gradients) =
            attempt(solver, scene, |device| device.backward(&solved, &seeds, kappa)).await?
        {
            return Ok(gradients);
        }
        Problems::new(scene, &self.axes())?.backward(solver, solved, &seeds, kappa).await
    }
}

/// `values`, which must be `len` long, or else that many zeros.
fn or_zeros<T: Copy + Default>(
    name: &'static str,
    values: Option<&[T]>,
    len: usize,
) -> Result<Vec<T>, Error> {
    match values {
        None => Ok(vec![T::default(); len]),
        Some(values) if values.len() == len => Ok(values.to_vec()),
        Some(values) => {
            Err(Error::invalid(name, format!("there are {}, and the worlds need {len}", values.len())))
        }
    }
}
