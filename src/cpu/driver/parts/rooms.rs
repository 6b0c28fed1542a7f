//! Which of a problem's constraints are on, and the shape in which they are solved.

use std::ops::Range;

use crate::{Array, Batch, Error, Real, Shape, memory::reserve, range::MOST_ROWS};

// The sections of a part, in order. Those of the cones follow, one for each of the batch's classes.
pub const VARIABLES: usize = 0;
const EQUALITIES: usize = 1;
const SINGLES: usize = 2;
const CONES: usize = 3;
pub const SECTIONS: usize = CONES + MOST_ROWS.ilog2() as usize + 1;

/// How many things a part has in each section, or has room for.
pub type Room = [u16; SECTIONS];

/// A row of `A`, a single row of `G`, or a cone.
#[derive(Clone, Copy)]
pub struct Constraint {
    pub section: usize,
    pub first: usize,
    pub rows: usize,
    /// A variable that it touches, if that is known.
    pub anchor: Option<usize>,
}

impl Constraint {
    #[inline(always)]
    pub fn is_equality(&self) -> bool {
        self.section == EQUALITIES
    }
}

/// How a batch's constraints fall into sections.
#[derive(Clone, Copy)]
pub struct Sections {
    /// The rows that a thing takes in each. A cone is padded to the size of its class, which is less than twice its own.
    pub widths: [usize; SECTIONS],
    /// All that a problem can have.
    pub whole: Room,
    inequalities: usize,
}

/// A NaN is not off, so that the solver meets it.
#[inline(always)]
fn is_off<T: Real>(bound: T) -> bool {
    bound >= T::from_f64(T::TUNING.no_bound)
}

/// The first of 1, 2, 3, 4, 6, 8, 12, 16, 20, 24, 28, 32, 40 and so on that holds `count`, so that there are few rooms.
fn rounded(count: u16) -> u16 {
    count.next_multiple_of((count.next_power_of_two() / if count > 16 { 8 } else { 4 }).max(1))
}

impl Sections {
    pub fn of<T>(batch: &Batch<'_, T>) -> Self {
        let (mut widths, mut whole, Shape { variables, equalities, inequalities, .. }) =
            ([1; SECTIONS], Room::default(), batch.shape);
        let singles = inequalities - batch.cones.iter().sum::<usize>();
        whole[..CONES].copy_from_slice(&[variables, equalities, singles].map(|count| count as u16));
        let mut most = usize::MAX;
        for (width, count) in widths.iter_mut().zip(&mut whole).skip(CONES) {
            *width = batch.cones.iter().copied().filter(|&size| size <= most).max().unwrap_or(0);
            most = *width / 2;
            *count = batch.cones.iter().filter(|&&size| most < size && size <= *width).count() as u16;
        }
        Self { widths, whole, inequalities }
    }

    /// Lists the constraints of a `problem` that are on.
    #[inline(always)]
    pub fn list<T: Real>(
        &self,
        batch: &Batch<'_, T>,
        problem: usize,
        out: &mut Vec<Constraint>,
    ) -> Result<(), Error> {
        reserve(out, batch.shape.rows())?;
        let (h, l) = (batch.view(Array::h).of(problem), batch.view(Array::l).of(problem));
        let row = |section, first| Constraint { section, first, rows: 1, anchor: None };
        out.extend((0..batch.shape.equalities).map(|i| row(EQUALITIES, i)));
        let mut first = self.whole[SINGLES].into();
        for (block, bounds) in h[..first].chunks(32).enumerate() {
            if !l.is_empty() || bounds.iter().fold(false, |on, &bound| on | !is_off(bound)) {
                let rows = (32 * block..).zip(bounds);
                let on = rows
                    .filter(|&(i, &bound)| !is_off(bound) || l.get(i).is_some_and(|&limit| !is_off(-limit)));
                out.extend(on.map(|(i, _)| row(SINGLES, i)));
            }
        }
        for &rows in batch.cones {
            if !is_off(h[first]) {
                let smaller = self.widths[CONES + 1..].iter().take_while(|&&width| width >= rows);
                out.push(Constraint { rows, ..row(CONES + smaller.count(), first) });
            }
            first += rows;
        }
        Ok(())
    }

    /// The room for a part with these `counts`. A whole problem that would be no smaller for leaving out its rows
    /// that are off gets none: it is solved as it stands.
    #[inline(always)]
    pub fn room(&self, counts: &Room) -> Option<Room> {
        let mut room = *counts;
        room[SINGLES] = (4 * rounded(counts[SINGLES].div_ceil(4))).min(self.whole[SINGLES]);
        for (count, &whole) in
            room[CONES..].iter_mut().zip(&self.whole[CONES..]).take_while(|(_, whole)| **whole > 0)
        {
            *count = rounded(*count).min(whole);
        }
        (room[VARIABLES] < self.whole[VARIABLES] || self.shape(&room).inequalities < self.inequalities)
            .then_some(room)
    }

    pub fn shape(&self, room: &Room) -> Shape {
        let rows =
            room.iter().zip(self.widths).skip(SINGLES).map(|(&count, width)| usize::from(count) * width);
        Shape::new(room[VARIABLES].into(), room[EQUALITIES].into(), rows.sum())
    }

    /// The sizes of a room's cones.
    pub fn cones(&self, room: &Room) -> impl Iterator<Item = usize> {
        room.iter()
            .zip(self.widths)
            .skip(CONES)
            .flat_map(|(&count, width)| std::iter::repeat_n(width, count.into()))
    }
}

/// Whether any of the `problems` has a row that is off.
pub fn any_off<T: Real>(batch: &Batch<'_, T>, problems: &Range<usize>) -> bool {
    let h = batch.view(Array::h);
    let problems = if h.is_shared() { 0..1 } else { problems.clone() };
    h.values[problems.start * h.len..problems.end * h.len]
        .iter()
        .fold(false, |off, &bound| off | is_off(bound))
}
