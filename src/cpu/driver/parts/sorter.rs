//! Takes problems apart, and sorts the parts into buckets by their shape.

use std::ops::Range;

use fearless_simd::Level;

use super::{
    bucket::{Bucket, Inputs, Member},
    components::Components,
    origins::{FILLER, OFF},
    rooms::{Constraint, Room, SECTIONS, Sections, VARIABLES, any_off},
};
use crate::{
    Batch, Error, Real,
    cpu::simd::{Ahead, MAX_WIDTH, On, dispatch},
    memory::refill,
};

/// About how many values a bucket collects before it is solved. With fewer, more time goes on its last stragglers.
const BUCKET_VALUES: usize = 1 << 18;
/// The buckets that are kept from call to call.
const MOST_BUCKETS: usize = 128;
/// Problems with fewer variables gain too little from being split to pay for the search.
const FEWEST_TO_SPLIT: usize = 20;
const _: () = assert!(FEWEST_TO_SPLIT >= MAX_WIDTH);

/// One problem, taken apart.
#[derive(Default)]
struct Survey {
    constraints: Vec<Constraint>,
    components: Components,
    /// What each part has, and then its room.
    counts: Vec<Room>,
    /// The origins of all the parts, one after another, and for each where the next thing in each section goes.
    origins: Vec<u16>,
    cursors: Vec<[usize; SECTIONS]>,
}

impl Survey {
    /// Counts what each part has. Returns whether the problem is best solved as it stands.
    fn count<T: Real>(
        &mut self,
        level: Level,
        of: (&Batch<'_, T>, usize),
        sections: &Sections,
        split: bool,
    ) -> Result<bool, Error> {
        let (Self { constraints, components, counts, .. }, n) = (self, of.0.shape.variables);
        let parts = dispatch!(level, simd => sections.list(of.0, of.1, constraints).and_then(#[inline(always)] |()| {
            if split { components.find::<On<_, T>>(simd, of, constraints) } else { components.keep_whole(n) }
        }))?;
        refill(counts, Room::default(), parts)?;
        if parts == 1 {
            counts[0][VARIABLES] = n as u16;
        } else {
            components.parts.iter().for_each(|&part| counts[part][VARIABLES] += 1);
        }
        for constraint in &*constraints {
            counts[components.parts[constraint.anchor.unwrap_or(0)]][constraint.section] += 1;
        }
        for counts in counts {
            let Some(room) = sections.room(counts) else { return Ok(true) };
            *counts = room;
        }
        Ok(false)
    }

    /// Finds the origins of the parts that have been counted.
    fn place(&mut self, sections: &Sections) -> Result<(), Error> {
        let (Self { constraints, components, counts, origins, cursors }, mut end) = (self, 0);
        refill(cursors, [0; SECTIONS], counts.len())?;
        for (cursors, room) in cursors.iter_mut().zip(&*counts) {
            for section in (0..SECTIONS).take_while(|&section| sections.widths[section] > 0) {
                (cursors[section], end) = (end, end + usize::from(room[section]) * sections.widths[section]);
            }
        }
        refill(origins, OFF, end)?;
        for (j, &part) in components.parts.iter().enumerate() {
            origins[cursors[part][VARIABLES]] = j as u16;
            cursors[part][VARIABLES] += 1;
        }
        for &Constraint { section, first, rows, anchor } in &*constraints {
            let cursor = &mut cursors[components.parts[anchor.unwrap_or(0)]][section];
            origins[*cursor] = first as u16;
            for row in 1..sections.widths[section] {
                origins[*cursor + row] = if row < rows { (first + row) as u16 } else { FILLER };
            }
            *cursor += sections.widths[section];
        }
        Ok(())
    }
}

/// What becomes of the parts.
pub trait Consumer<T> {
    /// Is told of each problem, and how many `parts` it has, before any of them comes.
    fn expect(&mut self, problem: usize, parts: usize) -> Result<(), Error>;

    /// Works on the parts in a `bucket`, which have these `inputs`.
    fn consume(&mut self, bucket: &Bucket<T>, inputs: &Inputs<'_, T>) -> Result<(), Error>;
}

#[derive(Default)]
pub struct Sorter<T> {
    survey: Survey,
    buckets: Vec<Bucket<T>>,
}

fn may_split<T>(batch: &Batch<'_, T>) -> bool {
    batch.shape.variables >= FEWEST_TO_SPLIT && !batch.geometric
}

/// Whether it is plain that every one of the `problems` is best solved as it stands.
pub fn is_plain<T: Real>(batch: &Batch<'_, T>, problems: &Range<usize>, split: bool) -> bool {
    !(split && may_split(batch) || any_off(batch, problems))
}

impl<T: Real> Sorter<T> {
    /// Whether every one of the `problems` is best solved as it stands.
    pub fn is_needless(
        &mut self,
        level: Level,
        batch: &Batch<'_, T>,
        problems: Range<usize>,
        split: bool,
    ) -> Result<bool, Error> {
        let sections = Sections::of(batch);
        for problem in problems {
            if !self.survey.count(level, (batch, problem), &sections, split && may_split(batch))? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Gives a `consumer` all the parts of `problems`. Unless they may be `split`, each has one.
    pub fn sort(
        &mut self,
        level: Level,
        (inputs, split): (&Inputs<'_, T>, bool),
        problems: &mut dyn ExactSizeIterator<Item = usize>,
        consumer: &mut dyn Consumer<T>,
    ) -> Result<(), Error> {
        let (Self { survey, buckets }, batch) = (self, &inputs.batch);
        let (sections, sources, mut number) = (Sections::of(batch), inputs.sources(), 0);
        let directions =
            inputs.changes.iter().zip(&batch.arrays).map(|(change, array)| change.len / array.len.max(1));
        let (directions, most) = (directions.max().unwrap_or(0).max(1), problems.len());
        buckets.truncate(MOST_BUCKETS);
        buckets.iter_mut().for_each(|bucket| bucket.capacity = 0);
        let flush = |bucket: &mut Bucket<T>, consumer: &mut dyn Consumer<T>| {
            consumer.consume(bucket, &bucket.inputs(inputs)).map(|()| bucket.clear())
        };

        for problem in problems {
            Ahead::vectors_of(batch, problem + 1).finish();
            let as_it_stands = survey.count(level, (batch, problem), &sections, split && may_split(batch))?;
            if as_it_stands {
                let lens = [batch.shape.variables, batch.shape.equalities, batch.shape.inequalities];
                survey.origins.clear();
                survey.origins.extend(lens.into_iter().flat_map(|len| 0..len as u16));
            } else {
                survey.place(&sections)?;
            }
            consumer.expect(problem, survey.counts.len())?;
            let mut origins = &survey.origins[..];
            for room in &survey.counts {
                let room = (!as_it_stands).then_some(*room);
                let at = buckets.iter().position(|bucket| bucket.room == room).unwrap_or_else(|| {
                    buckets.push(match room {
                        Some(counts) => {
                            Bucket::new(room, sections.shape(&counts), sections.cones(&counts).collect())
                        }
                        None => Bucket::new(room, batch.shape, batch.cones.to_vec()),
                    });
                    buckets.len() - 1
                });
                let (bucket, own);
                bucket = &mut buckets[at];
                let (n, rows) = (bucket.shape.variables, bucket.shape.rows());
                if bucket.capacity == 0 {
                    let fitting =
                        (BUCKET_VALUES / ((n + 8) * (n + rows) * directions)).clamp(1, 16 * MAX_WIDTH);
                    let coming = most * batch.shape.variables.div_ceil(n);
                    bucket.open(&sources, batch.shape, fitting.next_multiple_of(MAX_WIDTH).min(coming))?;
                }
                (own, origins) = origins.split_at(n + rows);
                bucket.push((inputs, &sources), Member { problem, number }, own);
                number += 1;
                if bucket.members.len() == bucket.capacity {
                    flush(bucket, consumer)?;
                }
            }
        }
        let waiting = buckets.iter_mut().filter(|bucket| bucket.capacity > 0 && !bucket.members.is_empty());
        waiting.into_iter().try_for_each(|bucket| flush(bucket, consumer))
    }
}
