//! How an array's shape spreads it over the problems of a batch.

use super::arrays::{Fault, Tensor, tuple};

/// What an array's values apply to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Extent {
    /// One value for every entry of every problem.
    Scalar,
    /// One array for all problems.
    Shared,
    /// An array for each problem.
    Batched,
}

/// Finds each array's extent, and with them the size of the batch.
#[derive(Debug, Default)]
pub struct BatchAxis {
    /// The first array with a batch axis, and that axis's length.
    first: Option<(&'static str, usize)>,
    /// The leading axis of a block without rows, which counts only if no other array has one.
    fallback: Option<usize>,
}

impl BatchAxis {
    /// The number of problems, if any array has a batch axis.
    pub fn len(&self) -> Option<usize> {
        self.first.map(|(_, len)| len).or(self.fallback)
    }

    /// Whether the batch is known to have no problems.
    pub fn is_empty(&self) -> bool {
        self.len() == Some(0)
    }

    /// Records that `key` has a batch axis of this length.
    pub fn join(&mut self, key: &'static str, len: usize) -> Result<Extent, Fault> {
        match *self.first.get_or_insert((key, len)) {
            (_, count) if count == len => Ok(Extent::Batched),
            (other, count) => Err(Fault::at(key, format!("has a batch of {len}, but `{other}` has {count}"))),
        }
    }

    /// The extent of an array that has the shape `each` in one problem, because of `reason`.
    pub fn fit<T>(&mut self, tensor: &Tensor<T>, each: &[usize], reason: &str) -> Result<Extent, Fault> {
        match tensor.shape[..] {
            ref shape if each[0] == 0 && tensor.values.is_empty() => {
                if shape.len() == each.len() + 1 && shape[0] > 0 {
                    self.fallback = Some(shape[0]);
                }
                Ok(Extent::Shared)
            }
            ref shape if shape == each => Ok(Extent::Shared),
            [len, ref rest @ ..] if rest == each => self.join(tensor.key, len),
            // JSON writes every empty batch as `[]`.
            [0] if self.is_empty() => Ok(Extent::Batched),
            [] if each.len() == 1 || each == [1, 1] => Ok(Extent::Scalar),
            [len] if each == [1, len] => Ok(Extent::Shared),
            ref shape => {
                let column = each.len() == 1 && shape == [each[0], 1];
                let hint = if column { "; flatten the column" } else { "" };
                let (shape, each) = (tuple(shape), tuple(each));
                let cause = format!("has shape {shape}, but needs {each} with or without a batch axis first");
                Err(Fault::at(tensor.key, format!("{cause}, since {reason}{hint}")))
            }
        }
    }
}
