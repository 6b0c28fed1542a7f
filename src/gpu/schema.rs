//! What a problem on the device looks like.

use std::ops::Range;

use super::{Tally, inline, shader, table::Table, variant::check_shape};
use crate::{Array, Error, Settings, Shape, derivative::check_directions, shape::PerArray};

/// What the problems of a [`Plan`](super::Plan) look like, and which derivatives are wanted.
/// It decides the layout of every buffer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[must_use]
pub struct Schema {
    pub(super) shape: Shape,
    pub(super) elastic: bool,
    pub(super) shared: PerArray<bool>,
    pub(super) gradients: PerArray<bool>,
    /// The gradients that are summed over the batch.
    pub(super) summed: PerArray<bool>,
    pub(super) tangents: PerArray<bool>,
    pub(super) shared_tangents: PerArray<bool>,
    pub(super) directions: usize,
}

/// What a buffer is for. All but `Count` and `Tally` are arrays of `f32`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Role {
    /// The problems' arrays. Never written.
    Problems,
    /// What `solve` writes, and what `solve_warm` and `relax` start from.
    Solutions,
    /// What `relax` writes, and where `backward` and `jvp` differentiate.
    Relaxed,
    /// The input of `backward`.
    Cotangents,
    /// The output of `backward`.
    Gradients,
    /// The input of `jvp`.
    Tangents,
    /// The output of `jvp`.
    Sensitivities,
    /// One `u32`: the number of problems, where the GPU decides it.
    Count,
    /// One [`Tally`]: the output of `tally`.
    Tally,
}

impl Role {
    pub(super) const ALL: [Self; 9] = [
        Self::Problems,
        Self::Solutions,
        Self::Relaxed,
        Self::Cotangents,
        Self::Gradients,
        Self::Tangents,
        Self::Sensitivities,
        Self::Count,
        Self::Tally,
    ];

    /// The buffer's name in messages.
    pub const fn name(self) -> &'static str {
        [
            "problems",
            "solutions",
            "relaxed",
            "cotangents",
            "gradients",
            "tangents",
            "sensitivities",
            "count",
            "tally",
        ][self as usize]
    }
}

fn mask(arrays: &[Array]) -> PerArray<bool> {
    Array::map(|array| arrays.contains(&array))
}

impl Schema {
    /// Problems of this shape with hard rows only, every array per problem, and no derivatives.
    pub fn new(shape: Shape) -> Self {
        let none = mask(&[]);
        Self {
            shape,
            elastic: false,
            shared: none,
            gradients: none,
            summed: none,
            tangents: none,
            shared_tangents: none,
            directions: 1,
        }
    }

    /// Whether problems have the array `rho`.
    pub fn elastic(self, elastic: bool) -> Self {
        Self { elastic: elastic && self.shape.inequalities > 0, ..self }
    }

    /// The arrays that the whole batch shares. Each is stored once, as is its tangent, and its
    /// gradient is the sum over the batch.
    pub fn shared(self, arrays: &[Array]) -> Self {
        let shared = mask(arrays);
        Self { shared, summed: shared, shared_tangents: shared, ..self }
    }

    /// The arrays whose gradients `backward` computes and stores.
    pub fn gradients(self, arrays: &[Array]) -> Self {
        Self { gradients: mask(arrays), ..self }
    }

    /// The arrays whose tangents `jvp` reads.
    pub fn tangents(self, arrays: &[Array]) -> Self {
        Self { tangents: mask(arrays), ..self }
    }

    /// How many cotangents, or tangents, each problem has: from 1 to 4,096. Default: 1.
    pub fn directions(self, directions: usize) -> Self {
        Self { directions, ..self }
    }

    /// The sizes of each problem.
    pub fn shape(&self) -> Shape {
        self.shape
    }

    /// The bytes that a buffer needs for `capacity` problems.
    ///
    /// # Errors
    /// A shape past the GPU's limits, or an invalid number of directions.
    pub fn size(&self, role: Role, capacity: usize) -> Result<u64, Error> {
        self.check()?;
        Ok(match Table::of(role, self) {
            Some(table) => table.bytes(capacity),
            None if role == Role::Count => size_of::<u32>() as u64,
            None => size_of::<Tally>() as u64,
        })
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
        let unknown = || Error::invalid("field", format!("`{}` has no `{field}`", role.name()));
        let table = Table::of(role, self).ok_or_else(unknown)?;
        let found = table.fields.iter().find(|each| each.public && each.name == field).ok_or_else(unknown)?;
        if direction >= table.directions {
            return Err(Error::invalid(
                "direction",
                format!("{direction} is not below {}", table.directions),
            ));
        }
        Error::at_most("problems", problem, usize::MAX / table.words(2).max(1))?;
        Ok(table.range(found, problem, direction))
    }

    /// WGSL functions that give the index of every value in the buffers, such as
    /// `PREFIX_G(problem, row, column)`, to put in front of the caller's own shader.
    ///
    /// # Errors
    /// As [`size`](Self::size), or a `prefix` that is not a WGSL name.
    pub fn accessors(&self, prefix: &str) -> Result<String, Error> {
        self.check()?;
        inline::check_prefix(prefix)?;
        shader::accessors(*self, prefix)
    }

    /// The solver as self-contained WGSL functions, `PREFIX_solve` and others, for a kernel that
    /// holds its problem in registers. Only the shape and [`elastic`](Self::elastic) matter.
    ///
    /// # Errors
    /// A shape too large for [`Layout::Thread`](crate::Layout::Thread), an invalid setting, or a
    /// `prefix` that is not a WGSL name.
    pub fn functions(&self, prefix: &str, settings: &Settings) -> Result<String, Error> {
        self.check()?;
        settings.check()?;
        inline::check_prefix(prefix)?;
        inline::functions(Self::new(self.shape).elastic(self.elastic), prefix, settings)
    }

    pub(super) fn check(&self) -> Result<(), Error> {
        check_shape(self.shape)?;
        check_directions(self.directions)
    }

    /// The values in `array`: none in `rho` unless the schema is elastic.
    pub(super) fn len(&self, array: Array) -> usize {
        if array == Array::rho && !self.elastic { 0 } else { self.shape.len(array) }
    }
}
