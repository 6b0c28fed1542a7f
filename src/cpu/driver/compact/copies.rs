//! A bucket's problems as a batch of their own.

use super::sections::{PADDING, Room, Sections};
use crate::{
    Array, Batch, Error, Real, Shape, Status,
    memory::{refill, reserve},
    point::PointViews,
    shape::{PerArray, PerPart},
    view::Owned,
    view::View,
};

#[derive(Default)]
pub struct Copies<T> {
    arrays: PerArray<Owned<T>>,
    point: PerPart<Owned<T>>,
    status: Owned<Status>,
    origins: Vec<usize>,
}

impl<T: Real> Copies<T> {
    /// Copies `problems`, with their warm start. Also returns, for each, the row that each of its own stands for.
    pub fn fill<'a>(
        &'a mut self,
        batch: &Batch<'a, T>,
        sections: Sections,
        room: Room,
        problems: &[usize],
    ) -> Result<(Batch<'a, T>, &'a [usize]), Error> {
        let (Self { arrays, point, status, origins }, rows) = (self, sections.rows(room));
        refill(origins, PADDING, problems.len() * rows)?;
        for (&problem, origins) in problems.iter().zip(origins.chunks_mut(rows)) {
            sections.place(batch.view(Array::h).of(problem), room, origins);
        }

        let (zero, infinity) = (T::default(), T::from_f64(f64::INFINITY));
        for (&array, out) in Array::ALL.iter().zip(&mut *arrays) {
            let view = batch.view(array);
            match array {
                Array::G => copy_rows(view, problems, origins, (batch.shape.variables, zero), out),
                Array::h | Array::rho => copy_rows(view, problems, origins, (1, infinity), out),
                Array::compliance_G => copy_rows(view, problems, origins, (1, zero), out),
                _ => out.gather(view, problems, |value| value),
            }?;
        }

        let mut start = None;
        if let Some(given) = batch.warm_start()? {
            for ((view, array), out) in given.parts.into_iter().zip(Array::BESIDE_PARTS).zip(&mut *point) {
                match array {
                    Array::h => copy_rows(view, problems, origins, (1, zero), out),
                    _ => out.gather(view, problems, |value| value),
                }?;
            }
            status.gather(given.status, problems, |status| status)?;
            let parts = point.each_ref().map(Owned::view);
            start =
                Some(PointViews { parts, status: status.view(), from_second_try: View::ABSENT }.to_point());
        }
        let (shape, cones) = (Shape { inequalities: rows, ..batch.shape }, sections.cones(batch.cones, room));
        let arrays = arrays.each_ref().map(Owned::view);
        Ok((Batch { shape, count: problems.len(), arrays, cones, start, ..*batch }, origins))
    }
}

/// Copies the rows `origins` of each of `problems`. A row has `width` values, which are `padding` in a spare one.
fn copy_rows<T: Copy>(
    view: View<'_, T>,
    problems: &[usize],
    origins: &[usize],
    (width, padding): (usize, T),
    Owned { values: out, len, stride }: &mut Owned<T>,
) -> Result<(), Error> {
    let rows = origins.len() / problems.len();
    *len = if view.len == 0 { 0 } else { rows * width };
    *stride = *len;
    reserve(out, problems.len() * *len)?;
    for (&problem, origins) in problems.iter().zip(origins.chunks(rows)).filter(|_| view.len > 0) {
        let values = view.of(problem);
        if width == 1 {
            out.extend(origins.iter().map(|&i| values.get(i).copied().unwrap_or(padding)));
            continue;
        }
        for run in origins.chunk_by(|&a, &b| b == a.saturating_add(1)) {
            match run[0] {
                PADDING => out.resize(out.len() + run.len() * width, padding),
                first => out.extend_from_slice(&values[first * width..][..run.len() * width]),
            }
        }
    }
    Ok(())
}
