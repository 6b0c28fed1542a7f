//! What a warm start or a derivative needs of a [`Motion`], as plain numbers that Python's frameworks can hold.
//!
//! A world's *state* is its status, its `x` and its `z`. Both are padded to lengths that follow from the world's
//! counts alone, and so depend on neither the backend nor the other worlds. All zeros is a cold start.

use glam::Vec3;

use super::{Motion, Spatial, Step, World, mover::Mover, scene::Scene};
use crate::{Error, Report, Status, memory::zeros};

impl Step {
    /// The values that a state has for each body, for each contact, and besides.
    pub(crate) fn state_widths(&self) -> Result<[usize; 3], Error> {
        self.check().map(|()| [Mover::VARIABLES, 1 + self.rows_each(), 1])
    }

    /// The length of the state of a world with so many bodies and contacts.
    pub(crate) fn state_width(&self, bodies: usize, contacts: usize) -> Result<usize, Error> {
        self.state_widths().map(|[body, contact, rest]| body * bodies + contact * contacts + rest)
    }

    /// The state of each of the worlds, which have equal counts, after this step has given them `motion`.
    pub(crate) fn states(&self, worlds: &[World<'_>], motion: &Motion) -> Result<Vec<f32>, Error> {
        let (width, first_row) = self.layout(worlds)?;
        let mut states = zeros::<f32>(worlds.len(), width)?;
        let x = motion.x.chunks_exact(motion.sizes.variables());
        let points = x.zip(motion.z.chunks_exact(motion.sizes.rows())).zip(&motion.status);
        for (state, ((x, z), status)) in states.chunks_exact_mut(width).zip(points) {
            state[0] = status.code().into();
            copy(x, &mut state[1..first_row]);
            copy(z, &mut state[first_row..]);
        }
        Ok(states)
    }

    /// The motion that these [`states`](Self::states) are from, but for its velocities and impulses.
    pub(crate) fn restore(&self, worlds: &[World<'_>], states: &[f32]) -> Result<Motion, Error> {
        let (scene, (width, first_row)) = (Scene::new(self, worlds)?, self.layout(worlds)?);
        let (count, sizes, [bodies, contacts]) = (worlds.len(), scene.sizes, scene.totals());
        if states.len() != count * width {
            return Err(Error::invalid("state", "it is not from this step of these worlds"));
        }
        let (mut x, mut z) = (zeros::<f32>(count, sizes.variables())?, zeros::<f32>(count, sizes.rows())?);
        let mut status = Vec::with_capacity(count);
        let points = x.chunks_exact_mut(sizes.variables()).zip(z.chunks_exact_mut(sizes.rows()));
        for (state, (x, z)) in states.chunks_exact(width).zip(points) {
            status.push(Status::from_code(state[0] as u8).unwrap_or_default());
            copy(&state[1..first_row], x);
            copy(&state[first_row..], z);
        }
        let (velocities, impulses) = (vec![Spatial::ZERO; bodies], vec![Vec3::ZERO; contacts]);
        let (iterations, report) = (vec![0; count], Report::default());
        Ok(Motion { velocities, impulses, status, iterations, report, sizes, x, z })
    }

    /// The length of each world's state, and where its `z` starts.
    fn layout(&self, worlds: &[World<'_>]) -> Result<(usize, usize), Error> {
        let (bodies, contacts) =
            worlds.first().map_or((0, 0), |first| (first.bodies.len(), first.contacts.len()));
        self.state_width(bodies, contacts).map(|width| (width, width - contacts * self.rows_each()))
    }
}

/// Copies as much as both have room for.
fn copy(from: &[f32], to: &mut [f32]) {
    to.iter_mut().zip(from).for_each(|(to, from)| *to = *from);
}
