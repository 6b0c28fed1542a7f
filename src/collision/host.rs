//! Collision's stages on the host. Pairs of like size make a group, which is one batch.

use std::ops::Range;

use rayon::prelude::*;

use super::{
    ConvexShape, Manifold, PairGradient, Pose, Proximity, Query,
    backward::Pulls,
    form::{Form, TOO_MANY_ROWS},
    pair::{Pair, Point},
    shape::CONE,
    smooth::Derivative,
    stages::{Memory, Stage},
    sweep,
};
use crate::{
    Error, Status,
    memory::refill,
    stages::{Engine, Operation, Problems},
};

/// Each pair's last solution, for a warm start: the form of its problem, and its `x` and `z`.
pub(crate) type Starts = Vec<(Form, Vec<f32>)>;

pub(crate) struct Host<'a> {
    shapes: &'a [ConvexShape],
    query: Query,
    /// Those of the memory's pairs that it works on.
    pub pairs: Range<usize>,
    pub(super) groups: Vec<Group<'a>>,
    starts: Option<&'a mut Starts>,
}

#[derive(Default)]
pub(super) struct Group<'a> {
    class: Form,
    form: Form,
    /// Its pairs' places in the memory.
    places: Vec<usize>,
    /// `None` where the poses are too far apart.
    pairs: Vec<Option<Pair<'a>>>,
    pub problems: Problems,
    pulls: Vec<Pulls>,
    kappa: f32,
}

impl<'a> Host<'a> {
    /// The fewest pairs worth handing to another thread.
    pub const GRAIN: usize = 512;

    pub fn new(shapes: &'a [ConvexShape], query: Query, starts: Option<&'a mut Starts>) -> Self {
        Self { shapes, query, pairs: 0..0, groups: Vec::new(), starts }
    }

    pub async fn run(
        &mut self,
        engine: Engine<'_>,
        operation: Operation<Stage>,
        memory: &mut Memory,
    ) -> Result<(), Error> {
        if let Operation::Stage(stage) = operation {
            return self.stage(stage, memory);
        }
        for group in self.groups.iter_mut().filter(|group| !group.places.is_empty()) {
            let starts = self.starts.as_deref_mut().filter(|_| operation == Operation::SolveWarm);
            starts.as_ref().map(|starts| group.start_from(starts)).transpose()?;
            let solved =
                group.problems.run(engine, operation, (&self.query.settings, self.query.kappa.into())).await;
            solved.map_err(|error| match error {
                Error::Limit { found, limit, .. } if found == group.form.rows() => {
                    Error::Limit { what: TOO_MANY_ROWS, found, limit }
                }
                error => error,
            })?;
            starts.into_iter().for_each(|starts| group.keep_in(starts, self.pairs.end));
        }
        Ok(())
    }

    /// A pair's shapes and poses, if they can be used.
    fn posed<'b>(
        shapes: &'a [ConvexShape],
        poses: &'b [Pose],
        pair: usize,
    ) -> Option<[(&'a ConvexShape, &'b Pose); 2]> {
        let posed = |pose: &'b Pose| Some((shapes.get(pose.shape as usize)?, pose));
        Some([posed(&poses[2 * pair])?, posed(&poses[2 * pair + 1])?])
    }

    fn stage(&mut self, stage: Stage, memory: &mut Memory) -> Result<(), Error> {
        let Memory { poses, paths, proximities, manifolds, manifold_cotangents, pair_gradients } = memory;
        match stage {
            Stage::Sweep => {
                let shapes = self.shapes;
                paths.par_iter_mut().with_min_len(Self::GRAIN).enumerate().for_each(|(pair, path)| {
                    path.time = Self::posed(shapes, poses, pair)
                        .and_then(|posed| sweep::time_of(posed, &path.ends))
                        .unwrap_or(1.0);
                });
            }
            Stage::Assemble { smoothed } => {
                self.sort(poses);
                let query = if smoothed { self.query } else { self.query.kappa(0.0) };
                for group in &mut self.groups {
                    group.assemble(&query, |pair| Self::posed(self.shapes, poses, pair))?;
                }
            }
            Stage::Finish => {
                self.write(proximities, Proximity::failed, |group, i, pair, _| group.exact(i, pair))?
            }
            Stage::Seed => {
                for group in &mut self.groups {
                    group.seed(|group, i, pair, [grad_x, _]| {
                        pair.seed_separation(group.point(i, true), 1.0, grad_x);
                        Pulls::default()
                    })?;
                }
            }
            Stage::Smoothen => self.write(proximities, Proximity::failed, |group, i, pair, mut found| {
                if !pair.anchor.shape.is_half_space() && group.problems.solutions.status[i] == Status::Solved
                {
                    pair.smoothen(&mut found, &group.derivative(i));
                }
                found
            })?,
            Stage::Meet { smoothed } => self.write(manifolds, Manifold::failed, |group, i, pair, _| {
                let mut exact = group.exact(i, pair);
                if smoothed
                    && exact.status == Status::Solved
                    && group.problems.relaxed.status[i] != Status::Solved
                {
                    exact.status = Status::Inaccurate;
                }
                pair.manifold(&exact, group.point(i, smoothed && exact.status == Status::Solved))
            })?,
            Stage::SeedManifolds { smoothed } => {
                let status = |place: usize| match manifold_cotangents[place].is_bounded() {
                    true => manifolds[place].status,
                    false => Status::InvalidInput,
                };
                for group in &mut self.groups {
                    group.seed(|group, i, pair, seeds| match group.places[i] {
                        place if status(place) != Status::Solved => Pulls::default(),
                        place => pair.seed(
                            manifolds[place].separation,
                            &manifold_cotangents[place],
                            group.point(i, smoothed),
                            seeds,
                        ),
                    })?;
                }
                self.write(pair_gradients, PairGradient::failed, |group, i, _, _| {
                    PairGradient::failed(status(group.places[i]))
                })?;
            }
            Stage::PullBack => {
                self.write(pair_gradients, PairGradient::failed, |group, i, pair, seeded| {
                    match group.derivative(i) {
                        _ if seeded.status != Status::Solved => seeded,
                        derivative if derivative.status <= Status::Inaccurate => {
                            pair.pull_back(group.pulls[i], &derivative)
                        }
                        derivative => PairGradient::failed(derivative.status),
                    }
                })?
            }
        }
        Ok(())
    }

    /// Puts each pair that has two shapes in its group.
    fn sort(&mut self, poses: &[Pose]) {
        self.groups.iter_mut().for_each(|group| (group.places.clear(), group.form = Form::default()).0);
        for pair in self.pairs.clone() {
            let Some([(a, _), (b, _)]) = Self::posed(self.shapes, poses, pair) else { continue };
            let (needed, len) = (Form::of([a, b]), self.groups.len());
            let at = self.groups.iter().position(|group| group.class == needed.class()).unwrap_or(len);
            self.groups.extend((at == len).then(|| Group { class: needed.class(), ..Group::default() }));
            let group = &mut self.groups[at];
            group.form = group.form.join(needed);
            group.places.push(pair);
        }
    }

    /// Replaces each pair's record in `all` by its `answer`, given its index in its group and the record so far. A pair that
    /// has no problem has `failed`.
    fn write<A: Copy + Send + Sync>(
        &self,
        all: &mut Vec<A>,
        failed: fn(Status) -> A,
        answer: impl Fn(&Group<'_>, usize, &Pair<'_>, A) -> A + Sync,
    ) -> Result<(), Error> {
        all.try_reserve(self.pairs.end.saturating_sub(all.len()))
            .map_err(|error| Error::OutOfMemory(error.to_string()))?;
        all.resize(self.pairs.end.max(all.len()), failed(Status::InvalidInput));
        for group in &self.groups {
            let found =
                (&group.pairs, &group.places).into_par_iter().with_min_len(Self::GRAIN).enumerate().map(
                    |(i, (pair, &place))| {
                        pair.as_ref()
                            .map_or(failed(Status::InvalidInput), |pair| answer(group, i, pair, all[place]))
                    },
                );
            found
                .collect::<Vec<_>>()
                .into_iter()
                .zip(&group.places)
                .for_each(|(found, &place)| all[place] = found);
        }
        Ok(())
    }
}

impl<'a> Group<'a> {
    #[allow(non_snake_case, reason = "matrices are capitals, as in the maths")]
    fn assemble<'b>(
        &mut self,
        query: &Query,
        posed: impl Fn(usize) -> Option<[(&'a ConvexShape, &'b Pose); 2]> + Sync,
    ) -> Result<(), Error> {
        let (form, count, problems) = (self.form, self.places.len(), &mut self.problems);
        let (n, rows) = (form.shape(query.kind).variables, form.rows().max(1));
        (problems.count, problems.variables, problems.rows, problems.geometric) = (count, n, rows, true);
        ((problems.Q, problems.q), problems.cones) = (form.cost(query.kind), form.cone_sizes().into());
        refill(&mut problems.G, 0.0, count * rows * n)?;
        refill(&mut problems.h, f32::INFINITY, count * rows)?;
        let parts = (&self.places, problems.G.par_chunks_mut(rows * n), problems.h.par_chunks_mut(rows))
            .into_par_iter();
        let pairs = parts.with_min_len(Host::GRAIN).map(|(&place, G, h)| {
            Pair::new(query, form, posed(place)?).inspect(|pair| pair.assemble(n, G, h))
        });
        pairs.collect_into_vec(&mut self.pairs);
        self.kappa = query.kappa as f32;
        Ok(())
    }

    /// Takes up each pair's last solution, if that was of as many variables and cones.
    fn start_from(&mut self, starts: &Starts) -> Result<(), Error> {
        let Problems { solutions, count, variables: n, rows, .. } = &mut self.problems;
        refill(&mut solutions.x, 0.0, *count * *n)?;
        refill(&mut solutions.z, 0.0, *count * *rows)?;
        refill(&mut solutions.status, Status::Unsolved, *count)?;
        for (i, &place) in self.places.iter().enumerate() {
            let is_like = |(form, values): &&(Form, Vec<f32>)| {
                (form.cones, form.core) == (self.form.cones, self.form.core) && !values.is_empty()
            };
            let Some((form, values)) = starts.get(place).filter(is_like) else { continue };
            let ((x, z), faces, cones) =
                (values.split_at(*n), form.faces.min(self.form.faces), CONE * form.cones);
            solutions.x[i * *n..][..*n].copy_from_slice(x);
            solutions.z[i * *rows..][..faces].copy_from_slice(&z[..faces]);
            solutions.z[i * *rows + self.form.faces..][..cones].copy_from_slice(&z[form.faces..][..cones]);
            solutions.status[i] = Status::Solved;
        }
        Ok(())
    }

    fn keep_in(&self, starts: &mut Starts, pairs: usize) {
        starts.resize(pairs, Default::default());
        for (i, &place) in self.places.iter().enumerate() {
            let ((form, values), Point { x, z, .. }) = (&mut starts[place], self.point(i, false));
            *form = self.form;
            values.clear();
            values.extend(x.iter().chain(z).filter(|_| self.problems.solutions.status[i].has_point()));
        }
    }

    /// Has `seed` write each pair's cotangents of `x` and `z`, and keeps the pulls that it returns.
    fn seed(
        &mut self,
        seed: impl Fn(&Self, usize, &Pair<'_>, [&mut [f32]; 2]) -> Pulls + Sync,
    ) -> Result<(), Error> {
        self.problems.clear_cotangents()?;
        let (mut grad_x, mut grad_z) =
            (std::mem::take(&mut self.problems.grad_x), std::mem::take(&mut self.problems.grad_z));
        let parts = (
            &self.pairs,
            grad_x.par_chunks_mut(self.problems.variables),
            grad_z.par_chunks_mut(self.problems.rows),
        );
        let pulls =
            parts.into_par_iter().with_min_len(Host::GRAIN).enumerate().map(|(i, (pair, grad_x, grad_z))| {
                pair.as_ref().map_or_else(Pulls::default, |pair| seed(self, i, pair, [grad_x, grad_z]))
            });
        self.pulls = pulls.collect();
        (self.problems.grad_x, self.problems.grad_z) = (grad_x, grad_z);
        Ok(())
    }

    fn exact(&self, i: usize, pair: &Pair<'_>) -> Proximity {
        pair.finish(self.point(i, false), self.problems.solutions.status[i])
    }

    fn derivative(&self, i: usize) -> Derivative<'_> {
        let ([grad_q, grad_h], Problems { relaxed, gradients, .. }) =
            (self.problems.gradients_of(i), &self.problems);
        let (point, exact) = (self.point(i, true), self.point(i, false).x);
        Derivative { point, exact, grad_q, grad_h, status: relaxed.status[i].max(gradients.status[i]) }
    }

    /// One problem's `relaxed` point, or else its solution.
    fn point(&self, i: usize, relaxed: bool) -> Point<'_> {
        let found = if relaxed { &self.problems.relaxed } else { &self.problems.solutions };
        let [x, z] = self.problems.parts(i, &found.x, &found.z);
        Point { x, z, kappa: if relaxed { self.kappa } else { 0.0 } }
    }
}
