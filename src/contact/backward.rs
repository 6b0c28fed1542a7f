//! The backward pass on the host: through the passes of the relaxed step, last first.

use super::{
    Gradients,
    motion::Seeds,
    problems::{Problems, worsen},
    scene::Points,
    sums::{Derivative, Sums},
};
use crate::{Array, Cotangents, Error, Kappa, Solver, Status, memory::zeros, range::in_range};

impl Problems<'_> {
    pub async fn backward(
        mut self,
        solver: &Solver,
        solved: Points,
        seeds: &[Seeds<'_>],
        kappa: Kappa,
    ) -> Result<Gradients, Error> {
        let (n, rows, forward) =
            (self.scene.sizes.variables(), self.scene.sizes.rows(), solved.status.clone());
        let (passes, mut status) = self.relax_passes(solver, solved, kappa).await?;
        for ((status, model), seeds) in status.iter_mut().zip(&self.models).zip(seeds) {
            if model.is_none() || !seeds.are_usable() {
                *status = Status::InvalidInput;
            }
        }
        let has_gradients =
            |i: usize, status: &[Status]| forward[i] == Status::Solved && status[i] <= Status::Inaccurate;

        let mut sums: Vec<Sums> = seeds.iter().map(Sums::new).collect();
        let (mut grad_x, mut grad_z) = (zeros::<f32>(sums.len(), n)?, zeros::<f32>(sums.len(), rows)?);
        for (index, pass) in passes.iter().enumerate().rev() {
            for (i, (model, sums)) in self.models.iter().zip(&sums).enumerate() {
                let Some(model) = model.as_ref().filter(|_| has_gradients(i, &status)) else { continue };
                sums.write_cotangents(model, &mut grad_x[i * n..], &mut grad_z[i * rows..]);
            }
            // This relaxes again from the solved point: the way there finds the regularisation that it needs.
            let wanted = Cotangents::new().gradients(&[Array::q, Array::h]).sum_shared(false);
            let (batch, cotangents) = (self.batch().build()?, wanted.x(&grad_x).z(&grad_z));
            let found = solver.backward_async(&batch, pass.solved.point(), &cotangents, kappa).await?;
            worsen(&mut status, &found.status, &forward);

            let earlier = index.checked_sub(1).map(|index| &passes[index].relaxed);
            for (i, (model, sums)) in self.models.iter().zip(&mut sums).enumerate() {
                let Some(model) = model.as_ref().filter(|_| has_gradients(i, &status)) else { continue };
                let (x, z) = (&pass.relaxed.x[i * n..], &pass.relaxed.z[i * rows..]);
                let (grad_q, grad_h) = (&found[Array::q][i * n..], &found[Array::h][i * rows..]);
                sums.pull_back(model, &Derivative { x, z, grad_q, grad_h });
                match earlier {
                    _ if self.scene.step.passes == 0 => {}
                    Some(earlier) => {
                        sums.pull_back_correction(model, kappa, |mover| mover.next(&earlier.x[i * n..]))
                    }
                    None => sums.pull_back_correction(model, kappa, |mover| mover.velocity),
                }
            }
            self.note(found.report);
            if index > 0 {
                self.correct(index.checked_sub(2).map(|index| &passes[index].relaxed), kappa);
            }
        }

        let mut gradients = Gradients::empty(self.report);
        for (i, (model, sums)) in self.models.iter().zip(&sums).enumerate() {
            sums.deliver(model.as_ref().filter(|_| has_gradients(i, &status)), &mut gradients);
        }
        Ok(Gradients { status, ..gradients })
    }
}

impl Seeds<'_> {
    fn are_usable(&self) -> bool {
        let velocities = self.velocities.iter().flat_map(|seed| [seed.linear, seed.angular]);
        velocities.chain(self.impulses.iter().copied()).all(in_range)
    }
}
