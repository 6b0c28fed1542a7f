//! The solver's own buffers and binding, between the stages.

use wgpu::{Buffer, BufferSlice};

use super::{Slots, guarded};
use crate::{
    Error,
    gpu::{Binding, Buffers, Gpu, Plan, Role},
};

/// The buffers that only the stages and the solver see.
#[derive(Debug)]
pub(crate) struct Inner {
    buffers: Vec<(Role, Buffer)>,
}

impl Inner {
    /// Allocates them, and fills in the arrays that all problems share.
    pub fn new(gpu: &Gpu, plan: &Plan, derivatives: bool, shared: &[(&str, &[f32])]) -> Result<Self, Error> {
        let roles = [Role::Problems, Role::Solutions, Role::Relaxed, Role::Cotangents, Role::Gradients];
        let roles = roles.into_iter().take(if derivatives { 5 } else { 2 });
        let buffers =
            roles.map(|role| Ok((role, plan.create_buffer(role)?))).collect::<Result<Vec<_>, Error>>()?;
        guarded(gpu, || {
            for &(array, values) in shared {
                let start = plan.schema().range(Role::Problems, array, 0, 0)?.start * size_of::<f32>();
                gpu.queue().write_buffer(&buffers[0].1, start as u64, bytemuck::cast_slice(values));
            }
            Ok(())
        })?;
        Ok(Self { buffers })
    }

    /// Binds the solver to them, and offers them to the stages.
    pub fn bind<'a>(
        &'a self,
        plan: &Plan,
        count: Option<BufferSlice<'a>>,
        slots: &mut Slots<'a>,
    ) -> Result<Binding, Error> {
        let mut buffers = count.map_or(Buffers::new(), |count| Buffers::new().with(Role::Count, count));
        for (role, buffer) in &self.buffers {
            buffers = buffers.with(*role, buffer.slice(..));
            slots.add(role.name(), buffer);
        }
        plan.bind(&buffers)
    }
}
