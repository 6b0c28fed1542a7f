//! From a file's arrays to the solver's, and from the solver's gradients back to the file's.

use std::borrow::Cow;

use wgqp::{Array, Batch, Error, Gradients, Real, Shape};

use super::{
    arrays::{Arrays, Fault, Tensor, tuple, zeros},
    extent::{BatchAxis, Extent},
    output::{Output, Values},
};

/// A batch that owns its arrays. Bounds have become rows of `G`.
#[derive(Clone, Debug)]
pub struct Problem<T> {
    pub shape: Shape,
    /// The length of the batch axis, if any array has one.
    pub batch_axis: Option<usize>,
    pub grad_x: Option<Vec<T>>,
    /// Whether the file may hold more digits than these arrays.
    pub rounded: bool,
    /// In the order of [`Array::ALL`].
    arrays: Vec<Vec<T>>,
    /// Whether any row has a penalty.
    elastic: bool,
    origins: Vec<Origin>,
}

/// Where one of the file's arrays went: to `len` entries from `offset` of each problem's `array`.
#[derive(Clone, Debug)]
struct Origin {
    key: &'static str,
    shape: Vec<usize>,
    extent: Extent,
    array: Array,
    offset: usize,
    len: usize,
}

impl Origin {
    /// `lb <= x` is the row `-x <= -lb`.
    fn sign(&self) -> f64 {
        if self.key == "lb" { -1.0 } else { 1.0 }
    }
}

/// The file's arrays, as each is given its place.
struct Placement<T> {
    axis: BatchAxis,
    parts: Vec<(Origin, Vec<T>)>,
}

impl<T: Real> Placement<T> {
    fn place(&mut self, tensor: Tensor<T>, array: Array, each: &[usize], reason: &str) -> Result<(), Fault> {
        let extent = self.axis.fit(&tensor, each, reason)?;
        let Tensor { key, shape, values } = tensor;
        let (offset, len) = (self.len(array), each.iter().product());
        self.parts.push((Origin { key, shape, extent, array, offset, len }, values));
        Ok(())
    }

    /// The entries of `array` placed so far.
    fn len(&self, array: Array) -> usize {
        self.parts.iter().filter(|(origin, _)| origin.array == array).map(|(origin, _)| origin.len).sum()
    }

    /// Whether an optional vector is empty as a way to leave it out, and not for lack of problems.
    fn is_absent(&self, tensor: &Tensor<T>, len: usize) -> bool {
        tensor.values.is_empty() && tensor.shape != [0, len]
    }

    /// Places a vector that may be left out.
    fn optional(
        &mut self,
        tensor: Option<Tensor<T>>,
        array: Array,
        len: usize,
        reason: &str,
    ) -> Result<(), Fault> {
        let Some(tensor) = tensor else { return Ok(()) };
        let len = if self.is_absent(&tensor, len) { 0 } else { len };
        self.place(tensor, array, &[len], reason)
    }

    /// Places a matrix of `n` columns and its right-hand side, and returns the number of rows.
    fn block(&mut self, arrays: &mut Arrays<T>, [left, right]: [Array; 2], n: usize) -> Result<usize, Fault> {
        let (matrix, vector) = (arrays.take(left.name()), arrays.take(right.name()));
        let rows = match matrix.as_ref().map(|matrix| &matrix.shape[..]) {
            Some([0]) if self.axis.is_empty() => {
                vector.as_ref().map_or(0, |vector| vector.shape.last().copied().unwrap_or(1))
            }
            None | Some([.., 0]) => 0,
            Some([.., rows, _]) => *rows,
            Some(_) => 1,
        };
        let reason = format!("`{left}` has {rows} row{}", if rows == 1 { "" } else { "s" });
        match (&matrix, &vector) {
            (_, None) if rows > 0 => {
                return Err(Fault::at(right.name(), format!("is missing, but {reason}")));
            }
            (None, Some(vector)) if !vector.values.is_empty() => {
                return Err(Fault::at(left.name(), format!("is missing, but `{right}` is given")));
            }
            _ => {}
        }
        if let Some(matrix) = matrix {
            self.place(matrix, left, &[rows, n], &variables(n))?;
        }
        if let Some(vector) = vector {
            self.place(vector, right, &[rows], &reason)?;
        }
        Ok(rows)
    }

    /// Builds one of the solver's arrays, with `len` entries a problem. Entries that no part covers
    /// belong to the rows of bounds, and take `filler(entry)`.
    fn assemble(
        &mut self,
        array: Array,
        len: usize,
        limit: usize,
        filler: impl Fn(usize) -> f64,
    ) -> Result<Vec<T>, Fault> {
        let mut parts: Vec<_> = self.parts.iter_mut().filter(|(origin, _)| origin.array == array).collect();
        let whole =
            |origin: &Origin| origin.len == len && origin.extent != Extent::Scalar && origin.sign() > 0.0;
        if let Some((_, values)) = parts.iter_mut().find(|(origin, _)| whole(origin)) {
            return Ok(std::mem::take(values));
        }
        let batched = parts.iter().any(|(origin, _)| origin.extent == Extent::Batched);
        let copies = if batched { self.axis.len().unwrap_or(1) } else { 1 };
        let total = len.saturating_mul(copies);
        if total > limit {
            let cause = format!("needs {total} values with every row written out, past the limit of {limit}");
            return Err(Fault::at(array.name(), cause));
        }
        let mut all = zeros(array.name(), total)?;
        for (problem, entries) in all.chunks_exact_mut(len.max(1)).enumerate() {
            let mut entry = 0;
            for (origin, values) in &parts {
                for index in 0..origin.len {
                    let value: f64 = values[origin.extent.index(problem, index, origin.len)].into();
                    entries[origin.offset + index] = T::from_f64(origin.sign() * value);
                }
                entry += origin.len;
            }
            for (index, value) in entries[entry..].iter_mut().enumerate() {
                *value = T::from_f64(filler(index));
            }
        }
        parts.into_iter().for_each(|(_, values)| *values = Vec::new());
        Ok(all)
    }
}

fn variables(n: usize) -> String {
    format!("the cost has {n} variable{}", if n == 1 { "" } else { "s" })
}

/// Takes `Q` or `P`, and `q`.
fn cost<T>(arrays: &mut Arrays<T>) -> Result<[Tensor<T>; 2], Fault> {
    let quadratic = match (arrays.take("Q"), arrays.take("P")) {
        (Some(_), Some(_)) => return Err(Fault::at("P", "is another name for `Q`, and both are given")),
        (None, None) => return Err(Fault::at("Q", "is missing; for a linear program, give zeros")),
        (Some(tensor), None) | (None, Some(tensor)) => tensor,
    };
    Ok([quadratic, arrays.take("q").ok_or_else(|| Fault::at("q", "is missing"))?])
}

impl<T: Real> Problem<T> {
    /// Checks the arrays against each other. None of the solver's may exceed `limit` values.
    pub(super) fn new(mut arrays: Arrays<T>, limit: usize) -> Result<Self, Fault> {
        let [quadratic, linear] = cost(&mut arrays)?;
        let mut placement = Placement { axis: BatchAxis::default(), parts: Vec::new() };
        if linear.shape == [0] {
            placement.axis.join("q", 0)?;
        }
        let n = match quadratic.shape[..] {
            [] | [1] => 1,
            [0] if placement.axis.is_empty() => 1,
            [.., rows, columns] if rows == columns && rows > 0 => rows,
            ref shape => {
                let cause = format!("has shape {}, but must be square, with one row or more", tuple(shape));
                return Err(Fault::at(quadratic.key, cause));
            }
        };
        let reason = variables(n);
        placement.place(quadratic, Array::Q, &[n, n], &reason)?;
        placement.place(linear, Array::q, &[n], &reason)?;
        let m = placement.block(&mut arrays, [Array::A, Array::b], n)?;
        let p = placement.block(&mut arrays, [Array::G, Array::h], n)?;
        placement.optional(arrays.take("rho"), Array::rho, p, &format!("`G` has {p} rows"))?;
        placement.optional(arrays.take("lb"), Array::h, n, &reason)?;
        let lower_rows = placement.len(Array::h) - p;
        placement.optional(arrays.take("ub"), Array::h, n, &reason)?;
        let grad_x = match arrays.take("grad_x").filter(|tensor| !placement.is_absent(tensor, n)) {
            Some(tensor) if tensor.shape.is_empty() && n > 1 => {
                return Err(Fault::at("grad_x", format!("is a scalar, but {reason}")));
            }
            Some(tensor) => placement.axis.fit(&tensor, &[n], &reason).map(|_| Some(tensor.values))?,
            None => None,
        };

        let shape = Shape::new(n, m, placement.len(Array::h));
        let elastic = placement.len(Array::rho) > 0;
        let bound_rows = |entry: usize| match (entry / n, entry % n) {
            (row, column) if row % n != column => 0.0,
            (row, _) if row < lower_rows => -1.0,
            _ => 1.0,
        };
        let assemble = |&array: &Array| match array {
            Array::rho if !elastic => Ok(Vec::new()),
            Array::rho => placement.assemble(array, shape.len(array), limit, |_| f64::INFINITY),
            _ => placement.assemble(array, shape.len(array), limit, bound_rows),
        };
        let rounded = arrays.rounded;
        let arrays = Array::ALL.iter().map(assemble).collect::<Result<_, _>>()?;
        let origins = placement.parts.into_iter().map(|(origin, _)| origin).collect();
        Ok(Self { shape, batch_axis: placement.axis.len(), grad_x, rounded, arrays, elastic, origins })
    }

    /// One of the arrays as the solver sees it.
    pub fn array(&self, array: Array) -> &[T] {
        &self.arrays[array as usize]
    }

    /// A copy, with `change` made to each array.
    pub fn changed(&self, change: impl Fn(Array, &mut [T])) -> Self {
        let mut copy = self.clone();
        Array::ALL.iter().zip(&mut copy.arrays).for_each(|(&array, values)| change(array, values));
        copy
    }

    /// The file's name for `array`.
    pub fn key(&self, array: Array) -> &'static str {
        self.origins.iter().find(|origin| origin.array == array).map_or(array.name(), |origin| origin.key)
    }

    pub fn batch(&self) -> Result<Batch<'_, T>, Error> {
        let builder = Batch::builder(self.shape, self.batch_axis.unwrap_or(1))
            .cost(self.array(Array::Q), self.array(Array::q))
            .equalities(self.array(Array::A), self.array(Array::b))
            .inequalities(self.array(Array::G), self.array(Array::h));
        if self.elastic { builder.penalties(self.array(Array::rho)) } else { builder }.build()
    }

    /// `grad_<key>` for each of the file's arrays, in that array's shape, and `grad_status`.
    pub fn gradients<'a>(&self, gradients: &'a Gradients<T>) -> Vec<Output<'a, T>> {
        let mut outputs = self.map_back(|array| &gradients[array]);
        let shape = self.batch_axis.into_iter().collect();
        outputs.push(Output {
            key: "grad_status".into(),
            shape,
            values: Values::Statuses(&gradients.status),
        });
        outputs
    }

    /// The adjoint of the step from the file's arrays to the solver's.
    pub(super) fn map_back<'a>(&self, gradient_of: impl Fn(Array) -> &'a [T]) -> Vec<Output<'a, T>> {
        let output = |origin: &Origin| {
            let (gradient, each) = (gradient_of(origin.array), self.shape.len(origin.array));
            let size = origin.shape.iter().product();
            let entries = gradient.chunks_exact(each.max(1)).map(|one| &one[origin.offset..][..origin.len]);
            let signed = |value: f64| T::from_f64(origin.sign() * value);
            let values = if origin.len == each && gradient.len() == size && origin.sign() > 0.0 {
                Cow::Borrowed(gradient)
            } else if origin.extent == Extent::Batched {
                entries.flatten().map(|&value| signed(value.into())).collect()
            } else {
                let mut sums = vec![0.0; size];
                for (entry, &value) in entries.flat_map(|one| one.iter().enumerate()) {
                    sums[origin.extent.index(0, entry, origin.len)] += value.into();
                }
                sums.into_iter().map(signed).collect()
            };
            Output {
                key: format!("grad_{}", origin.key),
                shape: origin.shape.clone(),
                values: Values::Reals(values),
            }
        };
        self.origins.iter().map(output).collect()
    }
}
