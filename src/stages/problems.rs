//! The solver's buffers on the host, between a module's stages.

use super::Operation;
use crate::{
    Array, Batch, Cotangents, Error, Gradients, Kappa, Point, Report, Settings, Shape, Solution, Solver,
    memory::zeros,
};

/// The solver that a list of operations runs on.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Engine<'a> {
    pub solver: &'a Solver,
    /// Whether this is a second try at some of a call's pairs or worlds, which stays on the CPU.
    pub is_second: bool,
}

impl<'a> Engine<'a> {
    pub fn first(solver: &'a Solver) -> Self {
        Self { solver, is_second: false }
    }
}

/// A batch of QPs and all that the solver finds of it. An array that is empty is absent.
#[derive(Debug, Default)]
#[allow(non_snake_case, reason = "matrices are capitals, as in the maths")]
pub(crate) struct Problems {
    pub count: usize,
    pub variables: usize,
    pub rows: usize,
    pub cones: Vec<usize>,
    /// As in a [`Batch`].
    pub geometric: bool,
    pub Q: Vec<f32>,
    pub q: Vec<f32>,
    pub G: Vec<f32>,
    pub h: Vec<f32>,
    pub rho: Vec<f32>,
    pub compliance: Vec<f32>,
    /// Without one for each problem, a warm start is cold.
    pub solutions: Solution<f32>,
    /// Only `x`, `z` and the statuses.
    pub relaxed: Solution<f32>,
    /// The cotangents of `x` and `z`, and the gradients of `q` and `h`.
    pub grad_x: Vec<f32>,
    pub grad_z: Vec<f32>,
    pub gradients: Gradients<f32>,
    /// The reports of all the solver's calls so far, as one.
    pub report: Report,
    spare: Solution<f32>,
}

impl Problems {
    /// Runs one of the solver's operations.
    pub async fn run<S>(
        &mut self,
        engine: Engine<'_>,
        operation: Operation<S>,
        (settings, kappa): (&Settings, Kappa),
    ) -> Result<(), Error> {
        let Self { count, solutions, .. } = self;
        let mut batch = Batch::builder(Shape::new(self.variables, 0, self.rows), *count).cones(&self.cones);
        batch = batch.cost(&self.Q, &self.q).inequalities(&self.G, &self.h);
        batch = if self.rho.is_empty() { batch } else { batch.penalties(&self.rho) };
        batch = if self.compliance.is_empty() { batch } else { batch.compliance_G(&self.compliance) };
        let point = Point::new(&solutions.x).z(&solutions.z).status(&solutions.status);
        let point = Point { from_second_try: &solutions.from_second_try, ..point };
        if matches!(operation, Operation::SolveWarm) && solutions.status.len() == *count {
            batch = batch.warm_start(point);
        }
        let batch = Batch { geometric: self.geometric, cpu_only: engine.is_second, ..batch.build()? };

        let mut report = match operation {
            Operation::Solve | Operation::SolveWarm => {
                engine.solver.solve_into_async(&batch, settings, &mut self.spare).await?;
                std::mem::swap(solutions, &mut self.spare);
                solutions.report.clone()
            }
            Operation::Relax => {
                let found = engine.solver.relax_async(&batch, point, kappa).await?;
                (self.relaxed.x, self.relaxed.z, self.relaxed.status) = (found.x, found.z, found.status);
                found.report
            }
            // This relaxes again from the solution: the way there finds the regularisation that it needs.
            Operation::Backward => {
                let wanted = Cotangents::new().gradients(&[Array::q, Array::h]).sum_shared(false);
                let cotangents = wanted.x(&self.grad_x).z(&self.grad_z);
                engine
                    .solver
                    .backward_into_async(&batch, point, &cotangents, kappa, &mut self.gradients)
                    .await?;
                self.gradients.report.clone()
            }
            Operation::Stage(_) => return Ok(()),
        };
        let earlier = std::mem::take(&mut self.report);
        report.compile_time += earlier.compile_time;
        report.device_time = report.device_time.map(|time| time + earlier.device_time.unwrap_or_default());
        report.second_tries += earlier.second_tries;
        self.report = Report { fallback: report.fallback.or(earlier.fallback), ..report };
        Ok(())
    }

    pub fn clear_cotangents(&mut self) -> Result<(), Error> {
        (self.grad_x, self.grad_z) = (zeros(self.count, self.variables)?, zeros(self.count, self.rows)?);
        Ok(())
    }

    /// One problem's part of an array with an entry for each variable, and of one with an entry for each row.
    pub fn parts<'a>(&self, index: usize, x: &'a [f32], z: &'a [f32]) -> [&'a [f32]; 2] {
        [&x[index * self.variables..][..self.variables], &z[index * self.rows..][..self.rows]]
    }

    /// One problem's gradients for `q` and `h`.
    pub fn gradients_of(&self, index: usize) -> [&[f32]; 2] {
        self.parts(index, &self.gradients[Array::q], &self.gradients[Array::h])
    }
}
