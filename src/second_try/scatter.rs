//! Copies single problems' outputs from `f64` back into a call's result.

use crate::{Array, Gradients, Real, Report, Sensitivities, Solution, Status};

/// The result of a call, seen as flat arrays with one problem after another.
pub trait Outputs<T> {
    fn fields(&mut self) -> Fields<'_, T>;
}

/// The parts of an [`Outputs`]. An array that the call does not have is empty.
pub struct Fields<'a, T> {
    pub reals: [Option<&'a mut Vec<T>>; Array::ALL.len()],
    pub iterations: &'a mut [u32],
    pub status: &'a mut [Status],
    pub report: &'a mut Report,
}

// These patterns name every field, so that a new one cannot be forgotten.

impl<T> Outputs<T> for Solution<T> {
    fn fields(&mut self) -> Fields<'_, T> {
        let Self {
            x,
            y,
            z,
            z_lb,
            z_ub,
            s,
            t,
            objective,
            status,
            iterations,
            primal_residual,
            dual_residual,
            complementarity,
            report,
            from_second_try: _,
        } = self;
        let mut reals =
            [x, y, z, z_lb, z_ub, s, t, objective, primal_residual, dual_residual, complementarity]
                .into_iter();
        Fields { reals: std::array::from_fn(|_| reals.next()), iterations, status, report }
    }
}

impl<T> Outputs<T> for Gradients<T> {
    fn fields(&mut self) -> Fields<'_, T> {
        let Self { arrays, partial_sums: _, status, report } = self;
        Fields { reals: arrays.each_mut().map(Some), iterations: &mut [], status, report }
    }
}

impl<T> Outputs<T> for Sensitivities<T> {
    fn fields(&mut self) -> Fields<'_, T> {
        let Self { x, y, z, z_lb, z_ub, status, report } = self;
        let mut reals = [x, y, z, z_lb, z_ub].into_iter();
        Fields { reals: std::array::from_fn(|_| reals.next()), iterations: &mut [], status, report }
    }
}

/// Whether `value` is finite in `f32`.
pub fn fits(value: f64) -> bool {
    narrow::<f32>(value).is_finite()
}

/// The largest finite number, which is the slack of a row that is off, becomes that of `T`.
fn narrow<T: Real>(value: f64) -> T {
    let is_off = value == f64::MAX && size_of::<T>() < size_of::<f64>();
    T::from_f64(if is_off { f32::MAX.into() } else { value })
}

/// Gives the status `NumericalError` to each problem with an output too large for `f32`.
pub fn mark_misfits(outputs: &mut impl Outputs<f64>) {
    let Fields { reals, status, .. } = outputs.fields();
    for values in reals.into_iter().flatten().filter(|values| !values.is_empty()) {
        for (values, status) in values.chunks(values.len() / status.len()).zip(&mut *status) {
            if !values.iter().copied().all(fits) {
                *status = Status::NumericalError;
            }
        }
    }
}

/// Replaces problem `to` of `target` with problem `from` of `source`, in the arrays that `source` has.
pub fn copy_problem<T: Real>(
    source: &mut impl Outputs<f64>,
    from: usize,
    target: &mut impl Outputs<T>,
    to: usize,
) {
    let (source, target) = (source.fields(), target.fields());
    for (values, replaced) in source.reals.into_iter().flatten().zip(target.reals.into_iter().flatten()) {
        let len = values.len() / source.status.len();
        for (&value, replaced) in values[from * len..][..len].iter().zip(&mut replaced[to * len..]) {
            *replaced = narrow(value);
        }
    }
    if let Some((&iterations, replaced)) = source.iterations.get(from).zip(target.iterations.get_mut(to)) {
        *replaced = iterations;
    }
    target.status[to] = source.status[from];
}
