//! What a problem on the device looks like.

use crate::{
    Array, Error, Shape,
    derivative::check_directions,
    range::MOST_ROWS,
    shape::{PerArray, PerPart, check_cones, count_cones},
};

/// A word has a bit for each four variables.
const MAX_VARIABLES: usize = 128;
/// The most rows in a cone whose loops are unrolled, as a contact's are.
pub(super) const SMALL_CONE: usize = 6;

/// The sizes of some cones, in a form that can be copied.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Cones {
    /// A bit for the last row of each, counting from the first one's first.
    ends: [u64; MOST_ROWS / 64],
    rows: usize,
    any_empty: bool,
}

/// What the problems of a [`Plan`](super::Plan) look like, and which derivatives are wanted.
/// It decides the layout of every buffer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[must_use]
pub struct Schema {
    pub(super) shape: Shape,
    /// The arrays that problems have: all that are not optional, and those that have been asked for.
    pub(super) present: PerArray<bool>,
    pub(super) cones: Cones,
    pub(super) shared: PerArray<bool>,
    pub(super) gradients: PerArray<bool>,
    /// The gradients that are summed over the batch.
    pub(super) summed: PerArray<bool>,
    pub(super) tangents: PerArray<bool>,
    pub(super) shared_tangents: PerArray<bool>,
    pub(super) directions: usize,
    /// As in a [`Batch`](crate::Batch).
    pub(crate) geometric: bool,
    /// No problem is expected to have more rows of `G` on. Only a software adapter, whose loops are limited, needs to know.
    pub(super) most_on: usize,
    /// No row has entries in more groups of four variables. It only sizes the dispatches.
    pub(crate) row_quads: usize,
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
            present: Array::map(|array| !array.is_optional()),
            cones: Cones { ends: [0; MOST_ROWS / 64], rows: 0, any_empty: false },
            shared: none,
            gradients: none,
            summed: none,
            tangents: none,
            shared_tangents: none,
            directions: 1,
            geometric: false,
            most_on: MOST_ROWS,
            row_quads: MAX_VARIABLES / 4,
        }
    }

    /// Gives problems these of the optional arrays too, such as [`Array::rho`], [`Array::lb`] or [`Array::compliance_G`].
    pub fn with(self, arrays: &[Array]) -> Self {
        let added = |array| arrays.contains(&array) && self.shape.len(array) > 0;
        Self { present: Array::map(|array| self.present[array as usize] || added(array)), ..self }
    }

    /// Makes the last rows of `G` second-order cones of these `sizes`, as
    /// [`BatchBuilder::cones`](crate::BatchBuilder::cones) does.
    pub fn cones(self, sizes: &[usize]) -> Self {
        let ((rows, any_empty), mut ends, mut end) = (count_cones(sizes), [0; MOST_ROWS / 64], 0);
        // Sizes that do not fit are refused where the schema is used.
        for size in sizes.iter().filter(|_| rows <= MOST_ROWS && !any_empty) {
            end += size;
            ends[(end - 1) / 64] |= 1 << ((end - 1) % 64);
        }
        Self { cones: Cones { ends, rows, any_empty }, ..self }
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
        Error::at_most("rows for the GPU", self.shape.rows(), MOST_ROWS)?;
        check_cones(self.cones.rows, self.cones.any_empty, self.shape.inequalities)?;
        check_directions(self.directions)
    }

    /// Its problems alone, with nothing shared and no derivatives.
    pub(super) fn plain(&self) -> Self {
        let Self { present, cones, geometric, .. } = *self;
        Self { present, cones, geometric, ..Self::new(self.shape) }
    }

    pub(super) fn cone_sizes(&self) -> impl Iterator<Item = usize> {
        let ends = (0..self.cones.rows.min(MOST_ROWS))
            .filter(|row| self.cones.ends[row / 64] >> (row % 64) & 1 == 1);
        ends.scan(0, |start, last| Some(last + 1 - std::mem::replace(start, last + 1)))
    }

    /// The size of every cone, if they have one and it is small.
    pub(super) fn unrolled_cone(&self) -> Option<usize> {
        let first = self.cone_sizes().next().filter(|size| (2..=SMALL_CONE).contains(size));
        first.filter(|&first| self.cone_sizes().all(|size| size == first))
    }

    /// The values in `array`: none if problems lack it.
    pub(super) fn len(&self, array: Array) -> usize {
        if self.present[array as usize] { self.shape.len(array) } else { 0 }
    }

    pub(super) fn has(&self, array: Array) -> bool {
        self.len(array) > 0
    }

    pub(super) fn is_compliant(&self) -> bool {
        self.has(Array::compliance_A) || self.has(Array::compliance_G)
    }

    /// The rows that have a lower side: with `l`, all of `G` but its cones.
    pub(super) fn two_sided(&self) -> usize {
        self.len(Array::l).saturating_sub(self.cones.rows)
    }

    /// The shape, with each lower side as a row of its own.
    pub(super) fn solved_shape(&self) -> Shape {
        Shape { inequalities: self.shape.inequalities + self.two_sided(), ..self.shape }
    }

    /// The length of each part of a point.
    pub(super) fn parts(&self) -> PerPart<usize> {
        Array::BESIDE_PARTS.map(|array| self.len(array))
    }

    /// The rows of `A` and `G`, and the bounds.
    pub(super) fn all_rows(&self) -> usize {
        self.parts()[1..].iter().sum()
    }

    /// Those, and the lower sides.
    pub(super) fn places(&self) -> usize {
        self.all_rows() + self.two_sided()
    }
}
