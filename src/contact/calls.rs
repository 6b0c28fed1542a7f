//! The entry point: the calls that take a step, and those that differentiate it.

use glam::Vec3;

use super::{
    Cotangents, Gradients, Host, Motion, Sizes, Spatial, Step, World,
    scene::Scene,
    stages::{BodyGradient, Calls, ContactGradient, Memory, Stage},
};
use crate::{
    Error, Kappa, Report, Solver,
    blocking::block_on,
    memory::repeated,
    stages::{Call, Engine, Operation, Problems, run},
};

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
        let scene = Scene { sizes: super::gpu::padded(self, scene.sizes, solver, worlds.len()), ..scene };
        let kind = if previous.is_some() { Kind::SolveWarm } else { Kind::Solve };
        scene.motion(solver, kind, Kappa::NONE, previous).await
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
        let relaxed = scene.motion(solver, Kind::Relax, kappa, Some(motion)).await?;
        Ok(Motion { iterations: motion.iterations.clone(), ..relaxed })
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
        let ([bodies, contacts], mut given) = (scene.totals(), scene.memory(Some(motion))?);
        let velocities = checked("cotangents of the velocities", cotangents.velocities, bodies)?;
        let impulses = checked("cotangents of the impulses", cotangents.impulses, contacts)?;
        given.velocity_cotangents = scene.of_bodies(velocities.iter().copied(), Spatial::ZERO)?;
        given.impulse_cotangents = repeated(Vec3::ZERO, given.contacts.len())?;
        scene
            .contact_places()
            .zip(impulses)
            .for_each(|(place, &seed)| given.impulse_cotangents[place] = seed);

        let mut request = Request { step: self, sizes: scene.sizes, kind: Kind::Backward, kappa };
        let (found, report) = run(&mut request, solver, given, worlds.len()).await?;
        let bodies: Vec<&BodyGradient> =
            scene.body_places().map(|place| &found.body_gradients[place]).collect();
        let contacts: Vec<&ContactGradient> =
            scene.contact_places().map(|place| &found.contact_gradients[place]).collect();
        Ok(Gradients {
            forces: bodies.iter().map(|body| body.force).collect(),
            velocities: bodies.iter().map(|body| body.velocity).collect(),
            masses: bodies.iter().map(|body| body.mass).collect(),
            inertias: bodies.iter().map(|body| body.inertia).collect(),
            positions: bodies.iter().map(|body| body.position).collect(),
            gaps: contacts.iter().map(|contact| contact.gap).collect(),
            frictions: contacts.iter().map(|contact| contact.friction).collect(),
            points: contacts.iter().map(|contact| contact.point).collect(),
            normals: contacts.iter().map(|contact| contact.normal).collect(),
            compliances: contacts.iter().map(|contact| contact.compliance).collect(),
            offsets: contacts.iter().map(|contact| contact.offset).collect(),
            status: found.outcomes.iter().map(|outcome| outcome.gradient_status).collect(),
            report,
        })
    }
}

impl Scene<'_> {
    async fn motion(
        &self,
        solver: &Solver,
        kind: Kind,
        kappa: Kappa,
        previous: Option<&Motion>,
    ) -> Result<Motion, Error> {
        let mut request = Request { step: self.step, sizes: self.sizes, kind, kappa };
        let (found, report) = run(&mut request, solver, self.memory(previous)?, self.worlds.len()).await?;
        Ok(Motion {
            velocities: self.body_places().map(|place| found.velocities[place]).collect(),
            impulses: self.contact_places().map(|place| found.impulses[place]).collect(),
            status: found
                .outcomes
                .iter()
                .map(|it| if kind == Kind::Relax { it.gradient_status } else { it.status })
                .collect(),
            iterations: found.outcomes.iter().map(|outcome| outcome.iterations).collect(),
            report,
            sizes: self.sizes,
            x: found.kept_x,
            z: found.kept_z,
        })
    }
}

/// `values`, which must be `len` long, or else none.
fn checked<'a, T>(name: &'static str, values: Option<&'a [T]>, len: usize) -> Result<&'a [T], Error> {
    match values {
        Some(values) if values.len() != len => {
            Err(Error::invalid(name, format!("there are {}, and the worlds need {len}", values.len())))
        }
        _ => Ok(values.unwrap_or_default()),
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Solve,
    SolveWarm,
    Relax,
    Backward,
}

/// One of those calls. All but the first start from the solutions that the caller has kept.
pub(super) struct Request<'a> {
    pub step: &'a Step,
    pub sizes: Sizes,
    pub kind: Kind,
    pub kappa: Kappa,
}

impl Request<'_> {
    pub fn operations(&self) -> Vec<Operation<Stage>> {
        let (calls, own) = (Calls(self.step.passes), |stages: &[Stage]| {
            stages.iter().map(|&stage| Operation::Stage(stage)).collect()
        });
        let rest: [Vec<_>; 3] = match self.kind {
            Kind::Solve => [Vec::new(), calls.solve(Operation::Solve), own(&[Stage::Keep])],
            Kind::SolveWarm => {
                [own(&[Stage::Resume]), calls.solve(Operation::SolveWarm), own(&[Stage::Keep])]
            }
            Kind::Relax => [own(&[Stage::Resume, Stage::Finish]), calls.relax(), own(&[Stage::KeepRelaxed])],
            Kind::Backward => [own(&[Stage::Resume, Stage::Finish]), calls.relax_passes(), calls.backward()],
        };
        Calls::POSE.into_iter().chain(rest.concat()).collect()
    }
}

impl Call for Request<'_> {
    type Memory = Memory;

    async fn on_host(&mut self, engine: Engine<'_>, memory: &mut Memory, _: usize) -> Result<Report, Error> {
        let (axes, mut problems) = (self.step.axes(), Problems::default());
        let mut host = Host::new((self.step, &axes), self.sizes, self.kappa, &mut problems);
        for operation in self.operations() {
            host.run(engine, operation, memory).await?;
        }
        Ok(problems.report)
    }
}
