//! A scene as a batch that is assembled on the host, and the passes that solve and relax it.

use glam::Vec3;
use rayon::prelude::*;

use super::{
    Motion, Spatial,
    model::Model,
    scene::{Points, Scene},
};
use crate::{Batch, BatchBuilder, Error, Kappa, Point, Report, Solution, Solver, Status, memory::zeros};

/// The fewest worlds worth handing to another thread.
const GRAIN: usize = 256;

/// The arrays of a batch, and the models that they came from.
#[derive(Debug)]
#[allow(non_snake_case, reason = "matrices are capitals, as in the maths")]
pub(super) struct Problems<'a> {
    pub scene: Scene<'a>,
    /// `None` for a world that holds a value that cannot be used.
    pub models: Vec<Option<Model<'a>>>,
    /// The reports of all the solver's calls so far, as one.
    pub report: Report,
    Q: Vec<f32>,
    q: Vec<f32>,
    G: Vec<f32>,
    /// That of the pass in hand.
    h: Vec<f32>,
    rho: Option<Vec<f32>>,
    compliance: Option<Vec<f32>>,
    cones: Vec<usize>,
}

/// One pass of a relaxed step.
#[derive(Debug)]
pub(super) struct Pass {
    pub solved: Points,
    pub relaxed: Points,
}

#[allow(non_snake_case, reason = "matrices are capitals, as in the maths")]
impl<'a> Problems<'a> {
    /// The problems with no correction for sliding. `axes` are the step's.
    pub fn new(scene: Scene<'a>, axes: &'a [Vec3]) -> Result<Self, Error> {
        let Scene { step, worlds, sizes } = scene;
        let (n, rows) = (sizes.variables(), sizes.rows());
        let (mut G, mut h) = (zeros::<f32>(worlds.len(), rows * n)?, zeros::<f32>(worlds.len(), rows)?);
        let parts = (worlds, G.par_chunks_mut(rows * n), h.par_chunks_mut(rows)).into_par_iter();
        let models = parts.with_min_len(GRAIN).map(|(world, G, h)| {
            h.fill(f32::INFINITY);
            let model = Model::new(world, step, sizes, axes)?;
            model.write_rows(G);
            model.write_bounds(h, |_| 0.0);
            Some(model)
        });
        let models: Vec<_> = models.collect();
        let compliance = (sizes.compliant && sizes.round).then(|| compliances(&models, rows)).transpose()?;
        let (Q, q, rho) = (sizes.identity(), vec![0.0; n], step.penalty.map(|rho| vec![rho; rows]));
        Ok(Self {
            scene,
            models,
            report: Report::default(),
            Q,
            q,
            G,
            h,
            rho,
            compliance,
            cones: sizes.cones(),
        })
    }

    pub fn batch(&self) -> BatchBuilder<'_, f32> {
        let batch = Batch::builder(self.scene.sizes.shape(), self.models.len()).cones(&self.cones);
        let batch = batch.cost(&self.Q, &self.q).inequalities(&self.G, &self.h);
        let batch = self.rho.as_ref().map_or(batch, |rho| batch.penalties(rho));
        self.compliance.as_ref().map_or(batch, |compliance| batch.compliance_G(compliance))
    }

    /// Corrects `h` for the sliding in the `last` pass, or else for that at the start of the step.
    pub fn correct(&mut self, last: Option<&Points>, kappa: Kappa) {
        let (n, rows) = (self.scene.sizes.variables(), self.scene.sizes.rows());
        let parts = (&self.models, self.h.par_chunks_mut(rows)).into_par_iter().enumerate();
        parts.with_min_len(GRAIN).for_each(|(index, (model, h))| {
            let Some(model) = model.as_ref().filter(|_| self.scene.step.passes > 0) else { return };
            match last.filter(|last| last.status[index].has_point()) {
                Some(last) => model.correct(h, kappa, |mover| mover.next(&last.x[index * n..])),
                None => model.correct(h, kappa, |mover| mover.velocity),
            }
        });
    }

    /// The step. A world's status is the worst of its passes'.
    pub async fn solve(mut self, solver: &Solver, start: Option<Points>) -> Result<Motion, Error> {
        self.correct(None, Kappa::NONE);
        let (mut points, mut iterations) = self.solve_once(solver, start.as_ref()).await?;
        let mut status = points.status.clone();
        for _ in 1..self.scene.step.passes {
            self.correct(Some(&points), Kappa::NONE);
            let more;
            (points, more) = self.solve_once(solver, Some(&points)).await?;
            iterations.iter_mut().zip(more).for_each(|(total, more)| *total += more);
            status.iter_mut().zip(&points.status).for_each(|(worst, &found)| *worst = found.max(*worst));
        }
        Ok(self.motion(Points { status, ..points }, iterations))
    }

    async fn solve_once(
        &mut self,
        solver: &Solver,
        start: Option<&Points>,
    ) -> Result<(Points, Vec<u32>), Error> {
        let batch = start.map_or(self.batch(), |start| self.batch().warm_start(start.point())).build()?;
        let Solution { x, z, status, iterations, report, .. } =
            solver.solve_async(&batch, &self.scene.step.settings).await?;
        self.note(report);
        Ok((Points { x, z, status }, iterations))
    }

    /// The relaxed step from the `solved` one. A world that fell short, and has no relaxed point, keeps its own.
    pub async fn relax(
        mut self,
        solver: &Solver,
        mut solved: Points,
        iterations: Vec<u32>,
        kappa: Kappa,
    ) -> Result<Motion, Error> {
        let (passes, status) = self.relax_passes(solver, solved.clone(), kappa).await?;
        let last = &passes[passes.len() - 1].relaxed;
        let (n, rows) = (self.scene.sizes.variables(), self.scene.sizes.rows());
        for world in (0..status.len()).filter(|&world| last.status[world].has_point()) {
            solved.x[world * n..][..n].copy_from_slice(&last.x[world * n..][..n]);
            solved.z[world * rows..][..rows].copy_from_slice(&last.z[world * rows..][..rows]);
        }
        Ok(self.motion(Points { status, ..solved }, iterations))
    }

    /// Each pass of the relaxed step, of which there is at least one, and each world's worst status. A pass is
    /// corrected for the relaxed one before it, so it has a problem of its own to solve first.
    pub async fn relax_passes(
        &mut self,
        solver: &Solver,
        mut solved: Points,
        kappa: Kappa,
    ) -> Result<(Vec<Pass>, Vec<Status>), Error> {
        let (forward, mut status) = (solved.status.clone(), solved.status.clone());
        let mut passes: Vec<Pass> = Vec::new();
        for _ in 0..self.scene.step.passes.max(1) {
            if self.scene.step.passes > 0 {
                self.correct(passes.last().map(|pass| &pass.relaxed), kappa);
                solved = self.solve_once(solver, Some(&solved)).await?.0;
                worsen(&mut status, &solved.status, &forward);
            }
            // Any iterate will do to start from, now that its status is counted.
            solved.status.iter_mut().filter(|status| status.has_point()).for_each(|s| *s = Status::Solved);
            let found = solver.relax_async(&self.batch().build()?, solved.point(), kappa).await?;
            self.note(found.report);
            worsen(&mut status, &found.status, &forward);
            let relaxed = Points { x: found.x, z: found.z, status: found.status };
            passes.push(Pass { solved: solved.clone(), relaxed });
        }
        Ok((passes, status))
    }

    /// Counts in one more call to the solver.
    pub fn note(&mut self, mut report: Report) {
        let earlier = std::mem::take(&mut self.report);
        report.compile_time += earlier.compile_time;
        report.device_time = report.device_time.map(|time| time + earlier.device_time.unwrap_or_default());
        report.second_tries += earlier.second_tries;
        self.report = Report { fallback: report.fallback.or(earlier.fallback), ..report };
    }

    /// The velocities and impulses at `points`.
    fn motion(self, points: Points, iterations: Vec<u32>) -> Motion {
        let (Points { x, z, mut status }, Scene { worlds, sizes, .. }) = (points, self.scene);
        let (mut velocities, mut impulses) = (Vec::new(), Vec::new());
        for (index, (world, model)) in worlds.iter().zip(&self.models).enumerate() {
            let (x, z, first) = (&x[index * sizes.variables()..], &z[index * sizes.rows()..], impulses.len());
            impulses.resize(first + world.contacts.len(), Vec3::ZERO);
            match model {
                None => {
                    status[index] = Status::InvalidInput;
                    velocities.extend(world.bodies.iter().map(|_| Spatial::ZERO));
                }
                Some(model) if status[index].has_point() => {
                    velocities.extend(model.movers.iter().map(|mover| mover.next(x)));
                    for (contact, cone) in model.active() {
                        impulses[first + contact] = cone.direction(model.weigh_axes(contact, z));
                    }
                }
                Some(model) => velocities.extend(model.movers.iter().map(|mover| mover.free())),
            }
        }
        Motion { velocities, impulses, status, iterations, report: self.report, sizes, x, z }
    }
}

impl Points {
    pub fn point(&self) -> Point<'_, f32> {
        Point::new(&self.x).z(&self.z).status(&self.status)
    }
}

/// The compliance of every row of round cones. Only the first of each gives way, so friction stays rigid.
fn compliances(models: &[Option<Model<'_>>], rows: usize) -> Result<Vec<f32>, Error> {
    let mut all = zeros::<f32>(models.len(), rows)?;
    for (model, own) in models.iter().zip(all.chunks_exact_mut(rows)) {
        let Some(model) = model else { continue };
        model.active().for_each(|(contact, cone)| own[contact * model.axes.len()] = cone.softness);
    }
    Ok(all)
}

/// Takes the worse of the two statuses, in the worlds whose `forward` step was solved.
pub(super) fn worsen(status: &mut [Status], found: &[Status], forward: &[Status]) {
    for ((status, &found), _) in
        status.iter_mut().zip(found).zip(forward).filter(|(_, f)| **f == Status::Solved)
    {
        *status = found.max(*status);
    }
}
