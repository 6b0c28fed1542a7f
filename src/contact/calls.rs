//! The entry point: the calls that take a step, and those that differentiate it.

use super::{Cotangents, Gradients, Motion, Step, World, problems::Problems};
use crate::{Error, Point, Solution, Solver, blocking::block_on};

impl Step {
    /// The next velocities and the contact impulses of every world.
    pub fn solve(&self, solver: &Solver, worlds: &[World<'_>]) -> Result<Motion, Error> {
        block_on(self.solve_async(solver, worlds))
    }

    /// [`solve`](Self::solve), without blocking on the GPU.
    pub async fn solve_async(&self, solver: &Solver, worlds: &[World<'_>]) -> Result<Motion, Error> {
        let problems = Problems::new(self, worlds, self.room(solver, worlds))?;
        Ok(motion(&problems, solver.solve_async(&problems.batch().build()?, &self.settings).await?))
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
        let problems = Problems::new(self, worlds, self.room(solver, worlds))?;
        let [x, z] = problems.start(previous)?;
        let batch = problems.batch().warm_start(Point::new(&x).z(&z).status(&previous.status)).build()?;
        Ok(motion(&problems, solver.solve_async(&batch, &self.settings).await?))
    }

    /// The smoothed motion that [`backward`](Self::backward) differentiates: `motion`, relaxed to
    /// `kappa`. Its status is as [`Gradients::status`].
    pub fn relax(
        &self,
        solver: &Solver,
        worlds: &[World<'_>],
        motion: &Motion,
        kappa: f64,
    ) -> Result<Motion, Error> {
        block_on(self.relax_async(solver, worlds, motion, kappa))
    }

    /// [`relax`](Self::relax), without blocking on the GPU.
    pub async fn relax_async(
        &self,
        solver: &Solver,
        worlds: &[World<'_>],
        motion: &Motion,
        kappa: f64,
    ) -> Result<Motion, Error> {
        let problems = Problems::new(self, worlds, motion.sizes.contacts)?;
        problems.check_motion(motion)?;
        let point = Point::new(&motion.x).z(&motion.z).status(&motion.status);
        let relaxed = solver.relax_async(&problems.batch().build()?, point, kappa).await?;
        Ok(problems.motion([relaxed.x, relaxed.z], relaxed.status, motion.iterations.clone(), relaxed.report))
    }

    /// The gradient of a loss with respect to forces, velocities, gaps and friction, where `motion`
    /// is this step of these worlds.
    ///
    /// `kappa` is an energy. A larger one lets a contact be felt from further away, and a stuck body
    /// feel that it could slide; zero gives the unsmoothed gradient.
    pub fn backward(
        &self,
        solver: &Solver,
        worlds: &[World<'_>],
        motion: &Motion,
        cotangents: &Cotangents<'_>,
        kappa: f64,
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
        kappa: f64,
    ) -> Result<Gradients, Error> {
        let problems = Problems::new(self, worlds, motion.sizes.contacts)?;
        problems.check_motion(motion)?;
        problems.backward(solver, motion, cotangents, self.dt, kappa).await
    }

    /// The GPU compiles for each shape, so there the contacts are padded to a power of two.
    #[cfg(feature = "_gpu")]
    fn room(&self, solver: &Solver, worlds: &[World<'_>]) -> usize {
        let most = worlds.iter().map(|world| world.contacts.len()).max().filter(|_| solver.gpu().is_some());
        most.map_or(0, |most| most.next_power_of_two().min(crate::gpu::MAX_ROWS / self.sides.max(1)))
    }

    #[cfg(not(feature = "_gpu"))]
    fn room(&self, _: &Solver, _: &[World<'_>]) -> usize {
        0
    }
}

fn motion(problems: &Problems<'_>, solution: Solution<f32>) -> Motion {
    problems.motion([solution.x, solution.z], solution.status, solution.iterations, solution.report)
}
