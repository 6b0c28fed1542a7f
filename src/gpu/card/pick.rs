//! Finds, on the card, the problems that need the host.

use std::time::Duration;

use bytemuck::{Pod, Zeroable};
use minijinja::{Value, context};

use crate::{
    Array, Error, Status,
    gpu::{
        Role,
        batch_binding::BatchBinding,
        device::{Access, Bound, BufferRanges, GRID_ROW, Port, Shader},
        variant::WIDTH,
    },
    tuning::Tuning,
};

pub(crate) const CODES: usize = Status::ALL.len();
/// A software adapter ends a thread's loops after 65,535 trips, so it leaves a longer check to the host.
const SOFTWARE_TRIPS: u32 = 50_000;

/// The start of `Picks` in shaders/pick.wgsl.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Head {
    pub wanted: u32,
    pub doubts: u32,
    pub count: u32,
    pub by_status: [u32; CODES],
}

/// The kernel that judges the statuses in the role `judged`. `ranges` has the records, `picks` and `marks`.
pub(super) async fn kernel(
    binding: &BatchBinding,
    judged: Role,
    mut ranges: BufferRanges,
) -> Result<Bound, Error> {
    let (plan, gpu, schema) = (&binding.plan, &binding.plan.gpu, binding.plan.recipe.schema);
    let place = |role: Role, name: &str, absent: f64| -> Result<Value, Error> {
        let table = plan.recipe.table(role);
        let field = table.public(role.name(), name)?;
        let (start, stride) = (table.range(field, 0, 0).start, if field.shared { 0 } else { table.stride });
        Ok(context! { name => field.name, len => field.len, start, stride, absent => format!("{absent:?}") })
    };
    let absent = |array| if array == Array::rho { Tuning::F32.largest } else { 0.0 };
    let fields = Array::ALL.iter().map(|&array| place(Role::Problems, array.name(), absent(array)));
    let (n, m, is_forward) = (schema.shape.variables, schema.shape.equalities, judged == Role::Solutions);
    let candidates = Some(m + schema.two_sided()).filter(|&rows| rows > 1).unwrap_or(0);
    let values = context! {
        n, m, candidates,
        codes => CODES,
        solved => Status::Solved.code(),
        grid_row => GRID_ROW,
        width => WIDTH,
        no_bound => format!("{:?}", Tuning::F32.no_bound),
        least_pivot => format!("{:?}", 2.0 * Tuning::F32.least_pivot),
        most_trips => if gpu.target.software { SOFTWARE_TRIPS } else { u32::MAX },
        fields => fields.collect::<Result<Vec<_>, _>>()?,
        solved_at => place(Role::Solutions, "status", 0.0)?,
        derivative => if is_forward { None } else { Some(place(judged, "status", 0.0)?) },
    };
    ranges.add("extent", &binding.extent);
    if is_forward {
        ranges
            .add("units", &gpu.storage("units", 4 * (plan.capacity * candidates.min(n) * n).max(1) as u64)?);
    }
    let [third, fourth] =
        if is_forward { [Role::Problems.name(), "units"] } else { [judged.name(), "marks"] };
    let storage = (1..).zip(["picks", Role::Solutions.name(), third, fourth]);
    let mut ports = vec![Port::new(0, Access::Uniform, "extent")];
    ports.extend(storage.map(|(binding, name)| Port::new(binding, Access::Storage, name)));
    let pipeline =
        gpu.pipeline(Shader::new("pick.wgsl", values), "main", ports, &mut Duration::default()).await?;
    gpu.guarded(|| pipeline.bind(gpu.device(), &ranges))
}
