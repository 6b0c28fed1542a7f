//! The rows in which a panel of a matrix is not zero.

use std::ops::Range;

use crate::{Error, memory::reserve};

/// Runs of rows, in order, with a gap between each and the next.
#[derive(Default)]
pub struct Runs(Vec<Range<usize>>);

impl Runs {
    /// None yet, with room for any among so many `rows`.
    pub fn new(rows: usize) -> Result<Self, Error> {
        let mut runs = Vec::new();
        reserve(&mut runs, rows.div_ceil(2)).map(|()| Self(runs))
    }

    #[inline(always)]
    pub fn iter(&self) -> std::slice::Iter<'_, Range<usize>> {
        self.0.iter()
    }

    #[inline(always)]
    pub fn clear(&mut self) {
        self.0.clear();
    }

    /// Adds `rows`, which start no earlier than the last run.
    #[inline(always)]
    pub fn push(&mut self, rows: Range<usize>) {
        match self.0.last_mut() {
            _ if rows.is_empty() => {}
            Some(last) if last.end >= rows.start => last.end = last.end.max(rows.end),
            _ => self.0.push(rows),
        }
    }

    #[inline(always)]
    pub fn contains(&self, row: usize) -> bool {
        self.0.iter().any(|run| run.contains(&row))
    }

    /// Becomes the rows that are in either of two.
    pub fn set_union(&mut self, a: &Self, b: &Self) {
        self.clear();
        itertools::Itertools::merge_by(a.iter(), b.iter(), |a, b| a.start <= b.start)
            .for_each(|run| self.push(run.clone()));
    }

    /// Becomes the rows that are in both.
    #[inline(always)]
    pub fn set_intersection(&mut self, a: &Self, b: &Self) {
        self.clear();
        let (mut a, mut b) = (&a.0[..], &b.0[..]);
        while let ([ours, a_rest @ ..], [theirs, b_rest @ ..]) = (a, b) {
            self.push(ours.start.max(theirs.start)..ours.end.min(theirs.end));
            (a, b) = if ours.end < theirs.end { (a_rest, b) } else { (a, b_rest) };
        }
    }
}
