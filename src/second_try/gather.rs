//! Copies some of a batch's problems out, in `f64`.

use crate::{
    Array, Batch, Error, Real, Shape, Status,
    memory::filled,
    point::PointViews,
    shape::{PerArray, PerPart},
    view::Owned,
    view::View,
};

/// About how many values of each kind (problem, tangent or gradient) are held in `f64` at a time.
const PART_VALUES: usize = 1 << 21;
/// Fewer problems than this would leave SIMD lanes idle.
const LEAST_PART: usize = 8;

/// Splits `problems` into parts, so that memory does not grow with their number.
pub fn parts(problems: &[usize], shape: Shape, directions: usize) -> impl Iterator<Item = &[usize]> {
    let each: usize = Array::map(|array| shape.len(array)).iter().sum();
    problems.chunks((PART_VALUES / each / directions).max(LEAST_PART))
}

fn gather<S: Copy, T>(
    view: View<'_, S>,
    problems: &[usize],
    convert: impl Fn(S) -> T,
) -> Result<Owned<T>, Error> {
    filled(|out: &mut Owned<T>| out.gather(view, problems, convert))
}

/// Gathers `problems` from each of `views`.
pub fn gather_each<T: Real, const N: usize>(
    views: [View<'_, T>; N],
    problems: &[usize],
) -> Result<[Owned<f64>; N], Error> {
    try_map(views, |view| gather(view, problems, T::into))
}

fn try_map<S, T: Default, const N: usize>(
    sources: [S; N],
    make: impl Fn(S) -> Result<T, Error>,
) -> Result<[T; N], Error> {
    let mut made = std::array::from_fn(|_| T::default());
    for (made, source) in made.iter_mut().zip(sources) {
        *made = make(source)?;
    }
    Ok(made)
}

/// Some of a batch's problems with their warm start, from its originals where it has them.
#[derive(Debug)]
pub struct Subset<'a> {
    shape: Shape,
    count: usize,
    arrays: PerArray<Owned<f64>>,
    cones: &'a [usize],
    geometric: bool,
    start: Option<(PerPart<Owned<f64>>, Owned<Status>)>,
}

impl<'a> Subset<'a> {
    pub fn new<T: Real>(batch: &Batch<'a, T>, problems: &[usize]) -> Result<Self, Error> {
        let Batch { shape, cones, geometric, .. } = *batch;
        let arrays = try_map(Array::map(|array| array), |array| match batch.original_view(array)? {
            Some(original) => gather(original, problems, infinite_as_in_f32),
            None => gather(batch.view(array), problems, T::into),
        })?;
        let start = match batch.warm_start()? {
            Some(PointViews { parts, status, .. }) => {
                Some((gather_each(parts, problems)?, gather(status, problems, |status| status)?))
            }
            None => None,
        };
        Ok(Self { shape, count: problems.len(), arrays, cones, geometric, start })
    }

    pub fn batch(&self) -> Batch<'_, f64> {
        let start = self.start.as_ref().map(|(point, status)| {
            let parts = point.each_ref().map(Owned::view);
            PointViews { parts, status: status.view(), from_second_try: View::ABSENT }.to_point()
        });
        let arrays = self.arrays.each_ref().map(Owned::view);
        Batch {
            shape: self.shape,
            count: self.count,
            arrays,
            cones: self.cones,
            start,
            originals: None,
            one_try: true,
            cpu_only: true,
            geometric: self.geometric,
        }
    }
}

/// A bound too large for `f32` was infinite in the first try, and its row's slack must say so again.
fn infinite_as_in_f32(value: f64) -> f64 {
    let rounded = value as f32;
    if rounded.is_finite() { value } else { rounded.into() }
}
