//! The pipelines for one scene and a capacity.

use std::time::Duration;

use super::{Role, stages};
use crate::{
    Error, Layout,
    blocking::block_on,
    collision, contact,
    gpu::{self, Gpu, stages::declarations},
    simulation::{Scene, scene::PLACES},
};

/// The pipelines for up to `capacity` worlds of one [`Scene`].
#[derive(Clone, Debug)]
pub struct Plan {
    pub(super) scene: Scene,
    pub(super) gradients: bool,
    pub(super) collision: collision::gpu::Plan,
    pub(super) contact: contact::gpu::Plan,
    pub(super) stages: gpu::Plan,
}

/// Collects the choices for a [`Plan`].
#[derive(Clone, Debug)]
#[must_use]
pub struct PlanBuilder {
    gpu: Gpu,
    scene: Scene,
    capacity: usize,
    gradients: bool,
    layout: Layout,
}

impl PlanBuilder {
    /// Whether [`Binding::relax`](super::Binding::relax) and [`Binding::backward`](super::Binding::backward) can
    /// be recorded. Default: no.
    pub fn gradients(self, gradients: bool) -> Self {
        Self { gradients, ..self }
    }

    /// Default: [`Layout::Auto`].
    pub fn layout(self, layout: Layout) -> Self {
        Self { layout, ..self }
    }

    /// Uploads the shapes and compiles the pipelines.
    ///
    /// # Errors
    /// An invalid scene, a size past the limits, a lost device, or a lack of memory.
    pub fn build(self) -> Result<Plan, Error> {
        block_on(self.build_async())
    }

    /// [`build`](Self::build), without blocking on the device.
    pub async fn build_async(self) -> Result<Plan, Error> {
        let Self { gpu, scene, capacity, gradients, layout } = self;
        scene.check()?;
        let pairs = scene.pairs().len();
        let contact = contact::gpu::Plan::builder(&gpu, scene.step, capacity).bodies(scene.moving);
        let contact = contact.kinematic_bodies(scene.kinematic).contacts(PLACES * pairs);
        let contact = contact.gradients(gradients).layout(layout).build_async().await?;
        let collision =
            collision::gpu::Plan::builder(&gpu, &scene.shapes, scene.query(gradients), capacity * pairs);
        let collision = collision.manifolds(true).gradients(gradients).layout(layout).build_async().await?;
        let borrowed = collision.declarations("collision")? + &contact.declarations("contact")?;
        let stages = stages::recipe(&scene, gradients, borrowed)
            .build(&gpu, capacity, &mut Duration::default())
            .await?;
        Ok(Plan { scene, gradients, collision, contact, stages })
    }
}

impl Plan {
    /// Starts a plan for up to `capacity` worlds.
    pub fn builder(gpu: &Gpu, scene: &Scene, capacity: usize) -> PlanBuilder {
        PlanBuilder {
            gpu: gpu.clone(),
            scene: scene.clone(),
            capacity,
            gradients: false,
            layout: Layout::Auto,
        }
    }

    /// The most worlds that it takes.
    pub fn capacity(&self) -> usize {
        self.stages.capacity()
    }

    /// The WGSL structs `PREFIX_RigidBody`, `PREFIX_RigidGradient` and `PREFIX_Outcome`, and constants such as
    /// `PREFIX_BODIES` and `PREFIX_SOLVED`, to put in front of the caller's own shader.
    ///
    /// # Errors
    /// A `prefix` that is not a WGSL name.
    pub fn declarations(&self, prefix: &str) -> Result<String, Error> {
        declarations("simulation/declarations.wgsl", prefix, stages::declared(&self.scene))
    }

    /// A zeroed buffer of the right size for `role`, which can also be copied from and to.
    ///
    /// # Errors
    /// A size past the device's limits, or a lack of memory.
    pub fn create_buffer(&self, role: Role) -> Result<wgpu::Buffer, Error> {
        self.stages.gpu.storage(role.name(), self.size(role))
    }

    pub(super) fn size(&self, role: Role) -> u64 {
        role.table(self.scene.bodies()).bytes(self.capacity())
    }
}
