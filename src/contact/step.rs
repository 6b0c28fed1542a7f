//! The entry point: one time step's parameters, and the calls that take it.

use std::f64::consts::TAU;

use glam::{DVec2, Vec2};

use super::{Cotangents, Gradients, Motion, World, problems::Problems};
use crate::{Error, Point, Settings, Solution, Solver};

/// One time step. Values are checked by the call that uses them.
///
/// # Errors
/// Every call returns [`Error::Invalid`] for a parameter or a body's index that is out of range,
/// and whatever the [`Solver`] returns. A value that cannot be used, such as a NaN or a zero mass,
/// spoils only its own world, whose status says so.
#[derive(Clone, Copy, Debug, PartialEq)]
#[must_use]
pub struct Step {
    pub(super) dt: f32,
    pub(super) sides: usize,
    pub(super) penalty: Option<f32>,
    pub(super) settings: Settings,
}

impl Step {
    /// A step that lasts `dt`, from 1e-6 to 1e6.
    pub const fn new(dt: f32) -> Self {
        Self { dt, sides: 4, penalty: None, settings: Settings::new() }
    }

    /// The sides of the friction pyramid, from 3 to 64. Its edges lie on the cone, so between them
    /// friction is weaker, by up to `cos(π / sides)`. Default: 4.
    pub const fn sides(self, sides: usize) -> Self {
        Self { sides, ..self }
    }

    /// Makes contacts elastic, so that a crushed body still has an answer: each edge of a pyramid
    /// gives way once its impulse along the normal reaches `rho`. Default: contacts are hard.
    pub const fn penalty(self, rho: f32) -> Self {
        Self { penalty: Some(rho), ..self }
    }

    /// When the solver stops. Default: [`Settings::new`].
    pub const fn settings(self, settings: Settings) -> Self {
        Self { settings, ..self }
    }

    /// The next velocities and the contact impulses of every world.
    pub fn solve(&self, solver: &Solver, worlds: &[World<'_>]) -> Result<Motion, Error> {
        let problems = Problems::new(self, worlds, self.room(solver, worlds))?;
        Ok(motion(&problems, solver.solve(&problems.batch().build()?, &self.settings)?))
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
        let problems = Problems::new(self, worlds, self.room(solver, worlds))?;
        let [x, z] = problems.start(previous)?;
        let batch = problems.batch().warm_start(Point::new(&x).z(&z).status(&previous.status)).build()?;
        Ok(motion(&problems, solver.solve(&batch, &self.settings)?))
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
        let problems = Problems::new(self, worlds, motion.sizes.contacts)?;
        problems.check_motion(motion)?;
        let point = Point::new(&motion.x).z(&motion.z).status(&motion.status);
        let relaxed = solver.relax(&problems.batch().build()?, point, kappa)?;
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
        let problems = Problems::new(self, worlds, motion.sizes.contacts)?;
        problems.check_motion(motion)?;
        problems.backward(solver, motion, cotangents, self.dt, kappa)
    }

    pub(super) fn check(&self) -> Result<(), Error> {
        if !(1e-6..=1e6).contains(&self.dt) {
            return Err(Error::invalid("dt", format!("{} is not from 1e-6 to 1e6", self.dt)));
        }
        if !(3..=64).contains(&self.sides) {
            return Err(Error::invalid("sides", format!("{} is not from 3 to 64", self.sides)));
        }
        if let Some(rho) = self.penalty.filter(|rho| rho.is_nan() || *rho <= 0.0) {
            return Err(Error::invalid("penalty", format!("{rho} is not above 0")));
        }
        self.settings.check()
    }

    /// The GPU compiles for each shape, so there the contacts are padded to a power of two.
    #[cfg(feature = "gpu")]
    fn room(&self, solver: &Solver, worlds: &[World<'_>]) -> usize {
        let most = worlds.iter().map(|world| world.contacts.len()).max().filter(|_| solver.gpu().is_some());
        most.map_or(0, |most| most.next_power_of_two().min(crate::stages::MOST_ROWS / self.sides.max(1)))
    }

    #[cfg(not(feature = "gpu"))]
    fn room(&self, _: &Solver, _: &[World<'_>]) -> usize {
        0
    }

    /// A point of the unit circle for each edge of the pyramid.
    pub(super) fn side_directions(&self) -> Vec<Vec2> {
        let exact = |point: DVec2| DVec2::select(point.abs().cmplt(DVec2::splat(1e-9)), DVec2::ZERO, point);
        (0..self.sides)
            .map(|side| exact(DVec2::from_angle(TAU * side as f64 / self.sides as f64)).as_vec2())
            .collect()
    }
}

fn motion(problems: &Problems<'_>, solution: Solution<f32>) -> Motion {
    problems.motion([solution.x, solution.z], solution.status, solution.iterations, solution.report)
}
