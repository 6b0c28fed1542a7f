//! The one definition of the fields in each of the solver's buffers.

use std::ops::Range;

use super::{
    Role, Schema, Tally,
    table::{Field, Table},
};
use crate::{
    Array, Error,
    shape::{PARTS, PerArray},
};

/// The fields of `Progress` in the shaders.
pub(super) const PROGRESS: [&str; 16] = [
    "status",
    "phase",
    "iterations",
    "deadline",
    "alarm",
    "has_ray",
    "ill_conditioned",
    "loose",
    "dual_regularisation",
    "primal",
    "dual",
    "complementarity",
    "lowest",
    "stalled",
    "last_primal",
    "last_dual",
];

/// The layout of a role's buffer. `x` and the multipliers always follow one another, so that shaders can
/// treat them as one.
pub(super) fn table(role: Role, schema: &Schema) -> Table {
    let (n, p, rows) = (schema.shape.variables, schema.shape.inequalities, schema.all_rows());
    let point: Vec<_> =
        PARTS.into_iter().zip(schema.parts()).map(|(name, len)| Field::vector(name, len)).collect();
    let (slacks, cones) = (["s", "t"].map(|name| Field::vector(name, p)), schema.cone_sizes().count());
    let (status, spare) = (Field::scalar("status"), Field::scalar("spare").hidden());
    let arrays = |present: PerArray<bool>, shared: PerArray<bool>| {
        Array::map(|array| Field {
            rank: if matches!(array, Array::Q | Array::A | Array::G) { 2 } else { 1 },
            shared: shared[array as usize],
            ..Field::vector(array.name(), if present[array as usize] { schema.len(array) } else { 0 })
        })
    };
    match role {
        Role::Problems => Table::new(1, &[&arrays(Array::map(|_| true), schema.shared)]),
        Role::Solutions => {
            let figures = ["objective", "iterations", "primal_residual", "dual_residual", "complementarity"];
            Table::new(1, &[&point, &slacks, &[status], &figures.map(Field::scalar)])
        }
        Role::Relaxed => {
            // Each scale is a power of two, and carries a softness or a regularisation in its fraction.
            let factors = [
                Field::vector("give", schema.len(Array::rho)),
                Field::vector("upper_share", schema.len(Array::l)),
                Field::vector("lower_share", schema.len(Array::l)),
                Field::vector("force", schema.len(Array::l)),
                Field::vector("ratio", rows),
                Field::vector("axis", if cones > 0 { p } else { 0 }),
                Field::vector("frame", 3 * cones),
                Field::vector("row_scale", rows),
                Field::vector("column_scale", n),
                Field::scalar("cost"),
                Field::scalar("regularisation"),
                Field::scalar("usable"),
            ];
            Table::new(1, &[&point, &slacks, &[status], &factors.map(Field::hidden)])
        }
        Role::Cotangents => Table::new(schema.directions, &[&point, &[status.hidden(), spare]]),
        Role::Sensitivities => Table::new(schema.directions, &[&point, &[status, spare]]),
        Role::Gradients => {
            Table::new(schema.directions, &[&arrays(schema.gradients, schema.summed), &[status]])
        }
        Role::Tangents => Table::new(schema.directions, &[&arrays(schema.tangents, schema.shared_tangents)]),
        Role::Count => Table::once(size_of::<u32>()),
        Role::Tally => Table::once(size_of::<Tally>()),
    }
}

/// The words of the gradients that are summed over the batch, in all directions.
pub(super) fn summed_words(schema: &Schema) -> usize {
    table(Role::Gradients, schema).words(0)
}

/// The slices of the batch that are summed side by side: enough to fill a large GPU, and few enough for one
/// invocation to add up. The count has no say, so a plan's sums do not depend on its capacity.
pub(super) fn slices(schema: &Schema) -> usize {
    (1_usize << 20).div_ceil(summed_words(schema).max(1)).min(512)
}

/// Each slice's sums, one after another, each laid out as the head of the gradients is.
pub(super) fn sums(schema: &Schema) -> Table {
    let mut sums = table(Role::Gradients, schema);
    sums.fields.retain(|field| field.shared);
    (sums.head, sums.stride) = (sums.head * slices(schema), 0);
    sums
}

impl Schema {
    /// The bytes that a buffer needs for `capacity` problems.
    ///
    /// # Errors
    /// A shape past the GPU's limits, or an invalid number of directions.
    pub fn size(&self, role: Role, capacity: usize) -> Result<u64, Error> {
        self.check()?;
        Ok(table(role, self).bytes(capacity))
    }

    /// Where the host finds a field, such as `"G"`, `"x"` or `"status"`, in a buffer seen as `f32`s.
    /// `direction` is 0 for problems, solutions and relaxed points.
    ///
    /// # Errors
    /// [`Error::Invalid`] if the buffer has no such field or direction.
    pub fn range(
        &self,
        role: Role,
        field: &str,
        problem: usize,
        direction: usize,
    ) -> Result<Range<usize>, Error> {
        self.check()?;
        let table = table(role, self);
        let found = table.public(role.name(), field)?;
        if direction >= table.directions {
            return Err(Error::invalid(
                "direction",
                format!("{direction} is not below {}", table.directions),
            ));
        }
        Error::at_most("problems", problem, usize::MAX / table.words(2).max(1))?;
        Ok(table.range(found, problem, direction))
    }
}
