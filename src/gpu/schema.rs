//! What a problem on the device looks like.

use crate::{Array, Error, Shape, derivative::check_directions, shape::PerArray};

const MAX_VARIABLES: usize = 64;
pub(crate) const MAX_ROWS: usize = 512;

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

    pub(crate) fn check(&self) -> Result<(), Error> {
        if self.shape.variables == 0 {
            return Err(Error::invalid("shape", "a problem needs at least one variable"));
        }
        Error::at_most("variables for the GPU", self.shape.variables, MAX_VARIABLES)?;
        Error::at_most("rows for the GPU", self.shape.rows(), MAX_ROWS)?;
        check_directions(self.directions)
    }

    /// The values in `array`: none in `rho` unless the schema is elastic.
    pub(super) fn len(&self, array: Array) -> usize {
        if array == Array::rho && !self.elastic { 0 } else { self.shape.len(array) }
    }
}
