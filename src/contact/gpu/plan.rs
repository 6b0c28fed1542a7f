//! The pipelines for one step, the sizes of a world, and a capacity.

use minijinja::{Value, context};

use super::{Binding, Buffers, Role, records::FIXED};
use crate::{
    Array, Error, Layout,
    contact::{Step, model, problems::Sizes, world::OFF},
    gpu::{self, Gpu, Schema},
    stages::{Count, Kernel, Shaders, constants, create_buffer},
};

const SHADERS: Shaders = Shaders {
    files: &[
        ("backward.wgsl", include_str!("../../../shaders/contact/backward.wgsl")),
        ("declarations.wgsl", include_str!("../../../shaders/contact/declarations.wgsl")),
        ("kernels.wgsl", include_str!("../../../shaders/contact/kernels.wgsl")),
        ("model.wgsl", include_str!("../../../shaders/contact/model.wgsl")),
    ],
    slots: &[
        "count",
        "bodies",
        "contacts",
        "velocities",
        "impulses",
        "outcomes",
        "velocity_cotangents",
        "impulse_cotangents",
        "body_gradients",
        "contact_gradients",
        "problems",
        "solutions",
        "relaxed",
        "cotangents",
        "gradients",
    ],
};

/// The step's kernels and their buffers.
const FORWARD: [(&str, &[&str]); 2] = [
    ("assemble", &["bodies", "contacts", "outcomes", "problems"]),
    ("finish", &["bodies", "contacts", "outcomes", "solutions", "velocities", "impulses"]),
];
/// Those of the backward pass.
const BACKWARD: [(&str, &[&str]); 3] = [
    ("seed", &["bodies", "contacts", "outcomes", "velocity_cotangents", "impulse_cotangents", "cotangents"]),
    (
        "pull_back_contacts",
        &[
            "bodies",
            "contacts",
            "outcomes",
            "impulse_cotangents",
            "relaxed",
            "gradients",
            "contact_gradients",
        ],
    ),
    (
        "pull_back_bodies",
        &["bodies", "contacts", "outcomes", "velocity_cotangents", "gradients", "body_gradients"],
    ),
];

/// The pipelines for one [`Step`] of up to `capacity` worlds.
#[derive(Clone, Debug)]
pub struct Plan {
    pub(super) gpu: Gpu,
    pub(super) step: Step,
    pub(super) sizes: Sizes,
    pub(super) solver: gpu::Plan,
    pub(super) forward: Vec<Kernel>,
    /// Empty unless gradients were asked for.
    pub(super) backward: Vec<Kernel>,
}

/// Collects the choices for a [`Plan`].
#[derive(Clone, Debug)]
#[must_use]
pub struct PlanBuilder {
    gpu: Gpu,
    step: Step,
    capacity: usize,
    sizes: Sizes,
    gradients: bool,
    layout: Layout,
}

impl PlanBuilder {
    /// The bodies in every world, from 1 to 10. Default: 1.
    pub fn bodies(self, bodies: usize) -> Self {
        Self { sizes: Sizes { bodies, ..self.sizes }, ..self }
    }

    /// The most contacts in a world: at least 1, and at most 512 with all their sides. Default: 4.
    pub fn contacts(self, contacts: usize) -> Self {
        Self { sizes: Sizes { contacts, ..self.sizes }, ..self }
    }

    /// Whether [`Binding::backward`] can be recorded. Default: no.
    pub fn gradients(self, gradients: bool) -> Self {
        Self { gradients, ..self }
    }

    /// Default: [`Layout::Auto`].
    pub fn layout(self, layout: Layout) -> Self {
        Self { layout, ..self }
    }

    /// Compiles the pipelines.
    ///
    /// # Errors
    /// An invalid step, a size past the limits, a lost device, or a lack of memory.
    pub fn build(self) -> Result<Plan, Error> {
        let Self { gpu, step, capacity, sizes, gradients, layout } = self;
        step.check()?;
        Count::check_capacity("worlds for a plan", capacity)?;
        for (name, count) in [("bodies", sizes.bodies), ("contacts", sizes.contacts)] {
            if count == 0 {
                return Err(Error::invalid(name, "a world needs room for at least one"));
            }
        }
        let schema =
            Schema::new(sizes.shape()).elastic(step.penalty.is_some()).shared(&[Array::Q, Array::rho]);
        let schema = schema.gradients(if gradients { &[Array::q, Array::h] } else { &[] });
        let solver = gpu::Plan::builder(&gpu, schema, capacity).layout(layout).build()?;
        let sides = step
            .side_directions()
            .into_iter()
            .map(|side| vec![format!("{:e}", side.x), format!("{:e}", side.y)]);
        let values = context! {
            prefix => "contact",
            accessors => schema.accessors("qp")?,
            capacity,
            derivatives => gradients,
            sides => sides.collect::<Value>(),
            constants => constants(&[
                ("OFF", OFF),
                ("LARGEST", model::LARGEST),
                ("LIGHTEST", model::LIGHTEST),
                ("LEAST_PIVOT", model::LEAST_PIVOT),
                ("PIVOT_SHARE", model::PIVOT_SHARE),
                ("ROUGHEST", model::ROUGHEST),
                ("NO_DIRECTION", model::NO_DIRECTION),
                ("ALONG_NORMAL", model::ALONG_NORMAL),
                ("NEAR_X", model::NEAR_X),
            ]),
            ..declared(&step, sizes)
        };
        let entries = [&FORWARD[..], if gradients { &BACKWARD } else { &[] }].concat();
        let mut forward = SHADERS.compile(&gpu, values, &entries)?;
        let backward = forward.split_off(FORWARD.len());
        Ok(Plan { gpu, step, sizes, solver, forward, backward })
    }
}

/// The values in `declarations.wgsl`.
fn declared(step: &Step, Sizes { bodies, contacts, .. }: Sizes) -> Value {
    context! { dt => format!("{:e}", step.dt), bodies, contacts, fixed => FIXED }
}

impl Plan {
    /// Starts a plan for up to `capacity` worlds.
    pub fn builder(gpu: &Gpu, step: Step, capacity: usize) -> PlanBuilder {
        let sizes = Sizes { bodies: 1, contacts: 4, sides: step.sides };
        PlanBuilder { gpu: gpu.clone(), step, capacity, sizes, gradients: false, layout: Layout::Auto }
    }

    /// The most worlds that it takes.
    pub fn capacity(&self) -> usize {
        self.solver.capacity()
    }

    /// The WGSL structs such as `PREFIX_Body` and `PREFIX_Contact`, and constants such as `PREFIX_DT`,
    /// `PREFIX_OFF` and `PREFIX_SOLVED`, to put in front of the caller's own shader.
    ///
    /// # Errors
    /// A `prefix` that is not a WGSL name.
    pub fn declarations(&self, prefix: &str) -> Result<String, Error> {
        SHADERS.declarations(&self.solver, prefix, declared(&self.step, self.sizes))
    }

    /// A zeroed buffer of the right size for `role`, which can also be copied from and to.
    ///
    /// # Errors
    /// A size past the device's limits, or a lack of memory.
    pub fn create_buffer(&self, role: Role) -> Result<wgpu::Buffer, Error> {
        create_buffer(&self.gpu, role.name(), role.size(self.sizes, self.capacity()))
    }

    /// Checks the buffers, allocates the problems and their solutions, and makes the bind groups.
    ///
    /// # Errors
    /// [`Error::Buffer`] names a buffer that is too small, misaligned, overlapping or of the wrong
    /// usage, or one that the step needs and lacks. One that only the backward pass needs is
    /// reported by that.
    pub fn bind(&self, buffers: &Buffers<'_>) -> Result<Binding, Error> {
        Binding::new(self, buffers)
    }
}
