//! A [`Step`](crate::contact::Step)'s own calls on the device, from host arrays to host arrays.

use glam::{Mat3, Vec3};

use super::{
    Role,
    pack::{Fetched, Worlds},
    stages::{self, Calls, RESUME},
};
use crate::{
    Error, Kappa, Report, Solver,
    contact::{
        Gradients, Motion, Spatial,
        motion::Seeds,
        scene::{Points, Scene},
        sizes::Sizes,
    },
    gpu::{
        self, Gpu, Operation,
        host::{Attempt, Host, Job},
    },
};

/// The words of an outcome.
const STATUS: usize = 0;
const ITERATIONS: usize = 1;
const GRADIENT_STATUS: usize = 2;

/// The GPU compiles for each shape, so there the contacts are padded to a power of two, or as near as fits.
pub(in crate::contact) fn padded<'a>(scene: Scene<'a>, solver: &Solver) -> Scene<'a> {
    let Scene { step, sizes, .. } = scene;
    let most = if solver.host_for(sizes.shape(), scene.worlds.len()).is_some() {
        sizes.contacts.next_power_of_two()
    } else {
        0
    };
    let mut roomier = (sizes.contacts..=most).rev().map(|contacts| Sizes { contacts, ..sizes });
    Scene { sizes: roomier.find(|&sizes| stages::schema(step, sizes).is_ok()).unwrap_or(sizes), ..scene }
}

/// What `call` gives on the solver's GPU; or nothing, if the problems are to be assembled on the host.
pub(in crate::contact) async fn attempt<'a, R, F: Future<Output = Result<R, Error>>>(
    solver: &'a Solver,
    scene: Scene<'a>,
    call: impl FnOnce(Device<'a>) -> F,
) -> Result<Option<R>, Error> {
    let Some(host) = solver.host_for(scene.sizes.shape(), scene.worlds.len()) else { return Ok(None) };
    match host.fallback.attempt(|gpu| call(Device { gpu, host, scene })).await {
        Ok(Attempt::Done(found)) => Ok(Some(found)),
        // A device with too few bindings for the assembly may still take the problems.
        Ok(Attempt::Left(_)) | Err(Error::Limit { .. }) => Ok(None),
        Err(error) => Err(error),
    }
}

/// A scene, and the device that it is to run on.
pub(in crate::contact) struct Device<'a> {
    gpu: &'a Gpu,
    host: &'a Host,
    scene: Scene<'a>,
}

impl Device<'_> {
    pub async fn solve(self, start: Option<&Points>) -> Result<Motion, Error> {
        let calls = Calls::new(self.scene.step.passes);
        let operations = if start.is_some() { calls.solve_warm } else { calls.solve };
        self.motion(operations, start, Kappa::NONE, gpu::Role::Solutions).await
    }

    pub async fn relax(self, solved: &Points, kappa: Kappa) -> Result<Motion, Error> {
        let operations = [&RESUME[..], &Calls::new(self.scene.step.passes).relax].concat();
        self.motion(operations, Some(solved), kappa, gpu::Role::Relaxed).await
    }

    /// Runs operations that leave a motion, whose `x` and `z` are in `points`.
    async fn motion(
        &self,
        operations: Vec<Operation>,
        start: Option<&Points>,
        kappa: Kappa,
        points: gpu::Role,
    ) -> Result<Motion, Error> {
        let outputs = [Role::Velocities, Role::Impulses];
        let worlds = Worlds::new(self.scene, start, None);
        let (found, report) = self.run(operations, worlds, kappa, &outputs, Some(points)).await?;
        Ok(Motion {
            velocities: found.of_bodies(Role::Velocities, spatial),
            impulses: found.of_contacts(Role::Impulses, Vec3::from_slice),
            status: found.statuses(if points == gpu::Role::Relaxed { GRADIENT_STATUS } else { STATUS })?,
            iterations: found.outcomes(ITERATIONS).collect(),
            report,
            sizes: self.scene.sizes,
            x: found.field(points, "x"),
            z: found.field(points, "z"),
        })
    }

    pub async fn backward(
        self,
        solved: &Points,
        seeds: &[Seeds<'_>],
        kappa: Kappa,
    ) -> Result<Gradients, Error> {
        use Role::{BodyGradients, ContactGradients, MassGradients, SurfaceGradients};
        let operations = [&RESUME[..], &Calls::new(self.scene.step.passes).backward].concat();
        let outputs = [BodyGradients, ContactGradients, MassGradients, SurfaceGradients];
        let worlds = Worlds::new(self.scene, Some(solved), Some(seeds));
        let (found, report) = self.run(operations, worlds, kappa, &outputs, None).await?;
        let matrix = |words: &[f32]| Mat3::from_cols(vector(words, 1), vector(words, 2), vector(words, 3));
        Ok(Gradients {
            velocities: found.of_bodies(BodyGradients, spatial),
            forces: found.of_bodies(BodyGradients, |words| spatial(&words[8..])),
            gaps: found.of_contacts(ContactGradients, |words| words[0]),
            frictions: found.of_contacts(ContactGradients, |words| words[1]),
            positions: found.of_bodies(MassGradients, Vec3::from_slice),
            masses: found.of_bodies(MassGradients, |words| words[3]),
            inertias: found.of_bodies(MassGradients, matrix),
            points: found.of_contacts(SurfaceGradients, Vec3::from_slice),
            compliances: found.of_contacts(SurfaceGradients, |words| words[3]),
            normals: found.of_contacts(SurfaceGradients, |words| vector(words, 1)),
            status: found.statuses(GRADIENT_STATUS)?,
            report,
        })
    }

    /// Fetches the outcomes, the `outputs` and the solver's `points`.
    async fn run<'a>(
        &self,
        operations: Vec<Operation>,
        mut worlds: Worlds<'a>,
        kappa: Kappa,
        outputs: &[Role],
        points: Option<gpu::Role>,
    ) -> Result<(Fetched<'a>, Report), Error> {
        let Scene { step, sizes, .. } = self.scene;
        let recipe = stages::recipe(step, sizes, self.host.layout, operations)?;
        let outputs = outputs.iter().chain(&[Role::Outcomes]).map(|role| (role.name(), role.table(sizes)));
        let outputs: Vec<_> = outputs.chain(points.map(|role| (role.name(), recipe.table(role)))).collect();
        let inputs = worlds.prepare(&recipe, &outputs)?;
        let job =
            Job { recipe, count: self.scene.worlds.len(), settings: step.settings, kappa, inputs, outputs };
        let report = self.host.scheduler.run(self.gpu, &job, &mut worlds).await?;
        Ok((worlds.fetched, report))
    }
}

/// The `vec3f` with this index in a record.
fn vector(words: &[f32], index: usize) -> Vec3 {
    Vec3::from_slice(&words[4 * index..])
}

fn spatial(words: &[f32]) -> Spatial {
    Spatial::new(vector(words, 0), vector(words, 1))
}
