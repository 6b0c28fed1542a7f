//! Parts of one shape, copied into a batch of their own.

use super::{
    origins::{BLOCK, FILLER, OFF, Origins, has_all},
    rooms::Room,
};
use crate::{
    Array, Batch, Error, Real, Shape, Status,
    memory::{refit, reserve},
    point::PointViews,
    shape::{PerArray, PerPart},
    view::View,
};

/// All that a call reads.
#[derive(Clone, Copy)]
pub struct Inputs<'a, T> {
    pub batch: Batch<'a, T>,
    /// A warm start, or the solution to differentiate at.
    pub point: Option<PointViews<'a, T>>,
    /// Tangents, or cotangents in the places of [`Array::BESIDE_PARTS`].
    pub changes: PerArray<View<'a, T>>,
}

/// A point's arrays, each in the place of the problem's array that is as long.
pub fn beside_arrays<T: Copy>(parts: PerPart<View<'_, T>>) -> PerArray<View<'_, T>> {
    let mut arrays = Array::map(|_| View::ABSENT);
    Array::BESIDE_PARTS.into_iter().zip(parts).for_each(|(array, part)| arrays[array as usize] = part);
    arrays
}

pub fn parts_of<T: Copy>(arrays: PerArray<View<'_, T>>) -> PerPart<View<'_, T>> {
    Array::BESIDE_PARTS.map(|array| arrays[array as usize])
}

/// The views of a call: its problems', its point's and its changes'.
pub type Sources<'a, T> = [PerArray<View<'a, T>>; 3];

impl<'a, T: Real> Inputs<'a, T> {
    pub fn sources(&self) -> Sources<'a, T> {
        let point = self.point.map_or([View::ABSENT; 5], |point| point.parts);
        [self.batch.arrays, beside_arrays(point), self.changes]
    }
}

/// The parts' share of one of the [`Sources`].
#[derive(Default)]
struct Copied<T> {
    source: (usize, usize),
    /// The values of one part: in one direction, and in all.
    each: usize,
    len: usize,
    values: Vec<T>,
}

/// A part in a bucket.
#[derive(Clone, Copy)]
pub struct Member {
    pub problem: usize,
    /// Its number among all the parts of the call.
    pub number: usize,
}

pub struct Bucket<T> {
    /// None for whole problems as they stand.
    pub room: Option<Room>,
    pub shape: Shape,
    cones: Vec<usize>,
    pub members: Vec<Member>,
    /// The parts that it collects before they are solved.
    pub capacity: usize,
    origins: Vec<u16>,
    copies: Vec<Copied<T>>,
    /// How many of the `copies` this call uses.
    used: usize,
    status: Vec<Status>,
}

impl<T: Real> Bucket<T> {
    pub fn new(room: Option<Room>, shape: Shape, cones: Vec<usize>) -> Self {
        let (members, origins, copies, status) = Default::default();
        Self { room, shape, cones, members, capacity: 0, origins, copies, used: 0, status }
    }

    /// Makes room for a call's first part. What the batch shares is not copied if the parts have all of it.
    pub fn open(&mut self, sources: &Sources<'_, T>, whole: Shape, capacity: usize) -> Result<(), Error> {
        (self.capacity, self.used) = (capacity, 0);
        reserve(&mut self.members, capacity)?;
        reserve(&mut self.status, capacity)?;
        refit(&mut self.origins, capacity, self.shape.variables + self.shape.rows())?;
        for (source, views) in sources.iter().enumerate() {
            for (&array, view) in Array::ALL.iter().zip(views) {
                if view.len > 0 && !(view.is_shared() && has_all(self.shape, whole, array)) {
                    self.copies.resize_with(self.copies.len().max(self.used + 1), Copied::default);
                    let (copy, each) = (&mut self.copies[self.used], self.shape.len(array));
                    (copy.source, copy.each, copy.len) =
                        ((source, array as usize), each, view.len / whole.len(array) * each);
                    refit(&mut copy.values, capacity.saturating_mul(copy.len).saturating_add(BLOCK), 1)?;
                    self.used += 1;
                }
            }
        }
        Ok(())
    }

    /// Copies in a part of a problem, whose variables and rows stand for these `origins`.
    #[inline(always)]
    pub fn push(
        &mut self,
        (inputs, sources): (&Inputs<'_, T>, &Sources<'_, T>),
        member: Member,
        origins: &[u16],
    ) {
        let (at, whole) = (self.members.len(), inputs.batch.shape);
        self.members.push(member);
        self.status.extend(inputs.point.as_ref().map(|point| point.status.of(member.problem)[0]));
        self.origins[at * origins.len()..][..origins.len()].copy_from_slice(origins);
        let origins = Origins::new(origins, self.shape, whole);
        for Copied { source: (source, index), each, len, values } in &mut self.copies[..self.used] {
            let (array, out) = (Array::ALL[*index], &mut values[at * *len..]);
            let given = sources[*source][*index].of(member.problem);
            if has_all(self.shape, whole, array) {
                out[..*len].copy_from_slice(given);
            } else if len == each {
                origins.gather(array, given, out, |origin, last| padding((*source, array), origin, last));
            } else {
                for (direction, given) in given.chunks_exact(whole.len(array)).enumerate() {
                    origins.gather(array, given, &mut out[direction * *each..], |_, _| T::default());
                }
            }
        }
    }

    /// Each member, with its origins in a problem of the `whole` shape.
    pub fn origins(&self, whole: Shape) -> impl Iterator<Item = (Member, Origins<'_>)> {
        let origins = self.origins.chunks_exact(self.shape.variables + self.shape.rows());
        self.members
            .iter()
            .zip(origins)
            .map(move |(&member, all)| (member, Origins::new(all, self.shape, whole)))
    }

    /// The inputs of the parts.
    pub fn inputs<'a>(&'a self, given: &Inputs<'a, T>) -> Inputs<'a, T> {
        let (mut sources, count) = (given.sources(), self.members.len());
        for &Copied { source: (source, index), len, ref values, .. } in &self.copies[..self.used] {
            sources[source][index] = View { values: &values[..count * len], len, stride: len };
        }
        let ([arrays, point, changes], status) =
            (sources, View { values: &self.status[..], len: 1, stride: 1 });
        let point =
            given.point.map(|_| PointViews { parts: parts_of(point), status, from_second_try: View::ABSENT });
        let batch =
            Batch { shape: self.shape, count, arrays, cones: &self.cones, start: None, ..given.batch };
        Inputs { batch, point, changes }
    }

    pub fn clear(&mut self) {
        self.members.clear();
        self.status.clear();
    }
}

/// The value of a row with no origin, which comes after one with the value `last`.
#[inline(always)]
fn padding<T: Real>(source: (usize, Array), origin: u16, last: T) -> T {
    match (source, origin) {
        ((0, Array::h), OFF) | ((0, Array::rho), _) => T::from_f64(f64::INFINITY),
        ((0, Array::l), _) => T::from_f64(f64::NEG_INFINITY),
        ((0, Array::compliance_G), FILLER) => last,
        _ => T::default(),
    }
}
