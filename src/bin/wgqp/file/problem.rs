//! From a file's arrays to the solver's, and from the solver's gradients back to the file's.

use std::borrow::Cow;

use wgqp::{Array, Batch, Error, Gradients, Point, Real, Shape};

use super::{
    arrays::{Arrays, Fault, Tensor, tuple, zeros},
    extent::{BatchAxis, Extent},
    osqp,
    output::{Output, Values},
};

/// A batch that owns its arrays.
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
    cones: Vec<usize>,
    /// Whether the cost was read from its upper triangle.
    triangular: bool,
    /// The parts of the warm start, of which those that the file lacks are empty: `x`, `y`, `z`, `z_lb` and `z_ub`.
    start: [Vec<T>; 5],
    origins: Vec<Origin>,
}

/// One of the file's arrays, which gives `len` entries of each problem's `array`.
#[derive(Clone, Debug)]
struct Origin {
    key: &'static str,
    shape: Vec<usize>,
    extent: Extent,
    array: Array,
    len: usize,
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
        self.parts.push((Origin { key, shape, extent, array, len: each.iter().product() }, values));
        Ok(())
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

    /// Takes a vector that has no gradient, and may be left out.
    fn vector(
        &mut self,
        arrays: &mut Arrays<T>,
        key: &str,
        len: usize,
        reason: &str,
    ) -> Result<Option<Vec<T>>, Fault> {
        match arrays.take(key).filter(|tensor| !self.is_absent(tensor, len)) {
            Some(tensor) if tensor.shape.is_empty() && len != 1 => {
                Err(Fault::at(key, format!("is a scalar, but {reason}")))
            }
            Some(tensor) => self.axis.fit(&tensor, &[len], reason).map(|_| Some(tensor.values)),
            None => Ok(None),
        }
    }

    /// Takes the warm start, whose `z` has a row for each bound as an answer's does.
    fn start(&mut self, arrays: &mut Arrays<T>, shape: Shape) -> Result<[Vec<T>; 5], Fault> {
        let (n, m, p) = (shape.variables, shape.equalities, shape.inequalities);
        let len = |array| {
            self.parts.iter().find(|(origin, _)| origin.array == array).map_or(0, |(origin, _)| origin.len)
        };
        let [lower, upper] = [Array::lb, Array::ub].map(len);
        let (rows, of_z) =
            (p + lower + upper, format!("`G` has {p} rows, and the bounds {} more", lower + upper));
        let x = self.vector(arrays, "warm_x", n, &variables(n))?;
        let y = self.vector(arrays, "warm_y", m, &format!("`A` has {m} rows"))?.unwrap_or_default();
        let z = self.vector(arrays, "warm_z", rows, &of_z)?.unwrap_or_default();
        if x.is_none() && y.len() + z.len() > 0 {
            return Err(Fault::at("warm_x", "is missing, but the start's multipliers are given"));
        }
        let [z, z_lb, z_ub] = [0..p, p..p + lower, p + lower..rows]
            .map(|part| z.chunks(rows.max(1)).flat_map(|own| &own[part.clone()]).copied().collect());
        Ok([x.unwrap_or_default(), y, z, z_lb, z_ub])
    }

    /// Places a matrix of `n` columns and its right-hand side, which have these keys, and returns the number of rows.
    fn block(
        &mut self,
        arrays: &mut Arrays<T>,
        [left, right]: [&'static str; 2],
        places: [Array; 2],
        n: usize,
    ) -> Result<usize, Fault> {
        let (matrix, vector) = (arrays.take(left), arrays.take(right));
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
            (_, None) if rows > 0 && !(places[1] == Array::h && arrays.has("l")) => {
                return Err(Fault::at(right, format!("is missing, but {reason}")));
            }
            (None, Some(vector)) if !vector.values.is_empty() => {
                return Err(Fault::at(left, format!("is missing, but `{right}` is given")));
            }
            _ => {}
        }
        if let Some(matrix) = matrix {
            self.place(matrix, places[0], &[rows, n], &variables(n))?;
        }
        if let Some(vector) = vector {
            self.place(vector, places[1], &[rows], &reason)?;
        }
        Ok(rows)
    }

    /// Takes one of the solver's arrays, with a scalar written out.
    fn take(&mut self, array: Array, limit: usize) -> Result<Vec<T>, Fault> {
        let Some((origin, values)) = self.parts.iter_mut().find(|(origin, _)| origin.array == array) else {
            return Ok(Vec::new());
        };
        if origin.extent != Extent::Scalar {
            return Ok(std::mem::take(values));
        }
        if origin.len > limit {
            return Err(Fault::at(
                origin.key,
                format!("stands for {} values, past the limit of {limit}", origin.len),
            ));
        }
        let mut all = zeros(origin.key, origin.len)?;
        all.fill(values[0]);
        Ok(all)
    }
}

/// The sizes of the cones, which must fit the `p` rows of `G`.
fn cone_sizes<T: Real>(tensor: Option<Tensor<T>>, p: usize) -> Result<Vec<usize>, Fault> {
    let Some(Tensor { key, shape, values }) = tensor else { return Ok(Vec::new()) };
    if shape.len() > 1 && !values.is_empty() {
        return Err(Fault::at(
            key,
            format!("has shape {}, but must be one list for the whole batch", tuple(&shape)),
        ));
    }
    let sizes = values.into_iter().map(T::into);
    if let Some(size) = sizes.clone().find(|&size: &f64| !(size >= 1.0 && size.fract() == 0.0)) {
        return Err(Fault::at(key, format!("holds {size}, but a cone's size is a whole number from 1 up")));
    }
    match sizes.clone().sum::<f64>() {
        rows if rows > p as f64 => Err(Fault::at(key, format!("adds up to {rows} rows, but `G` has {p}"))),
        _ => Ok(sizes.map(|size| size as usize).collect()),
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
        let triangular = osqp::has_its_keys(&arrays)?;
        let keys = if triangular { ["A", "u"] } else { ["G", "h"] };
        let m =
            if triangular { 0 } else { placement.block(&mut arrays, ["A", "b"], [Array::A, Array::b], n)? };
        let p = placement.block(&mut arrays, keys, [Array::G, Array::h], n)?;
        let shape = Shape::new(n, m, p);
        if p == 0 && arrays.has("l") {
            return Err(Fault::at(keys[0], "is missing, but `l` is given"));
        }
        let (of_a, of_g) = (format!("`A` has {m} rows"), format!("`{}` has {p} rows", keys[0]));
        for (array, reason) in [
            (Array::l, &of_g),
            (Array::rho, &of_g),
            (Array::lb, &reason),
            (Array::ub, &reason),
            (Array::compliance_A, &of_a),
            (Array::compliance_G, &of_g),
        ] {
            placement.optional(arrays.take(array.name()), array, shape.len(array), reason)?;
        }
        let cones = cone_sizes(arrays.take("cones"), p)?;
        let grad_x = placement.vector(&mut arrays, "grad_x", n, &reason)?;
        let start = placement.start(&mut arrays, shape)?;

        let rounded = arrays.rounded;
        let mut arrays: Vec<_> =
            Array::ALL.iter().map(|&array| placement.take(array, limit)).collect::<Result<_, _>>()?;
        if triangular {
            osqp::mirror(&mut arrays[Array::Q as usize], n);
        }
        if !placement.parts.iter().any(|(origin, _)| origin.array == Array::h) {
            arrays[Array::h as usize] = vec![T::from_f64(f64::INFINITY); p];
        }
        let origins = placement.parts.into_iter().map(|(origin, _)| origin).collect();
        Ok(Self {
            shape,
            batch_axis: placement.axis.len(),
            grad_x,
            rounded,
            arrays,
            cones,
            triangular,
            start,
            origins,
        })
    }

    /// One of the optional arrays, if the file has it.
    pub fn optional(&self, array: Array) -> Option<&[T]> {
        self.origins.iter().any(|origin| origin.array == array && origin.len > 0).then(|| self.array(array))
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

    pub fn batch(&self) -> Result<Batch<'_, T>, Error> {
        let builder = Batch::builder(self.shape, self.batch_axis.unwrap_or(1))
            .cost(self.array(Array::Q), self.array(Array::q))
            .equalities(self.array(Array::A), self.array(Array::b))
            .inequalities(self.array(Array::G), self.array(Array::h))
            .cones(&self.cones);
        let [x, multipliers @ ..] = &self.start;
        let given = multipliers.iter().zip([Point::y, Point::z, Point::z_lb, Point::z_ub]);
        let start = given
            .filter(|(values, _)| !values.is_empty())
            .fold(Point::new(x), |start, (values, set)| set(start, values));
        let builder = if x.is_empty() { builder } else { builder.warm_start(start) };
        let optional = Array::ALL.iter().filter_map(|&array| Some((array, self.optional(array)?)));
        optional.fold(builder, |builder, (array, values)| builder.with(array, values)).build()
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
            let gradient = gradient_of(origin.array);
            let mut values = if gradient.len() == origin.shape.iter().product::<usize>() {
                Cow::Borrowed(gradient)
            } else {
                // A scalar gets the sum over all that it stands for.
                vec![
                    T::from_f64(gradient.iter().map(|&value| value.into()).sum::<f64>() + 0.0);
                    origin.shape.iter().product()
                ]
                .into()
            };
            if self.triangular && origin.array == Array::Q {
                osqp::fold(values.to_mut(), self.shape.variables);
            }
            Output {
                key: format!("grad_{}", origin.key),
                shape: origin.shape.clone(),
                values: Values::Reals(values),
            }
        };
        self.origins.iter().map(output).collect()
    }
}
