//! A simulator's steady state, for the warm benchmark.

use std::time::Duration;

#[cfg(feature = "_gpu")]
use crate::gpu::host::Resident;
use crate::{Batch, Cotangents, Error, Gradients, Real, Settings, Solution, Solver};

/// Two batches that differ a little are solved in turn, each warm from the other's
/// solutions, and nothing moves to or from the device.
#[derive(Debug)]
pub(super) struct Drifting<'a, T> {
    solver: &'a Solver,
    batches: [Batch<'a, T>; 2],
    cotangents: Cotangents<'a, T>,
    settings: Settings,
    kappa: f64,
    solutions: [Solution<T>; 2],
    gradients: Gradients<T>,
    #[cfg(feature = "_gpu")]
    resident: Option<Resident>,
}

impl<'a, T: Real> Drifting<'a, T> {
    /// The two batches must have one shape and count, and share the same arrays.
    pub async fn new(
        solver: &'a Solver,
        batches: [Batch<'a, T>; 2],
        cotangents: Cotangents<'a, T>,
        settings: Settings,
        kappa: f64,
    ) -> Result<Self, Error> {
        let mut solution = Solution::default();
        solution.resize(&batches[0])?;
        #[cfg(feature = "_gpu")]
        let resident = match solver.host().filter(|host| host.takes(&batches[0])) {
            Some(host) => {
                let seeds = cotangents.views(&batches[0])?;
                Some(Resident::new(host, batches.each_ref(), &seeds, (&settings, kappa)).await?)
            }
            None => None,
        };
        Ok(Self {
            solver,
            batches,
            cotangents,
            settings,
            kappa,
            solutions: [Solution::default(), solution],
            gradients: Gradients::default(),
            #[cfg(feature = "_gpu")]
            resident,
        })
    }

    /// Takes two steps, with their gradients if `backward`. Returns the time in a GPU's kernels, if it is known.
    pub async fn two_steps(&mut self, backward: bool) -> Result<Option<Duration>, Error> {
        #[cfg(feature = "_gpu")]
        if let Some(resident) = &mut self.resident {
            return resident.steps(backward).await;
        }
        let Self { solver, cotangents, settings, kappa, gradients, .. } = self;
        for batch in self.batches {
            let [next, last] = &mut self.solutions;
            let batch = Batch { start: Some((&*last).into()), ..batch };
            if backward {
                solver
                    .solve_and_backward_into_async(&batch, settings, cotangents, *kappa, next, gradients)
                    .await?;
            } else {
                solver.solve_into_async(&batch, settings, next).await?;
            }
            self.solutions.swap(0, 1);
        }
        Ok(None)
    }

    /// The last step's solutions.
    pub async fn solution(&mut self) -> Result<&Solution<T>, Error> {
        #[cfg(feature = "_gpu")]
        if let Some(resident) = &mut self.resident {
            resident.fetch(&mut self.solutions[1]).await?;
        }
        Ok(&self.solutions[1])
    }
}
