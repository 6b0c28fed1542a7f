//! Runs a chunk of problems through the lanes.
//!
//! A group of problems iterates until half of them are done. The rest move to a pool, which
//! iterates whenever it is full, so a slow problem keeps company with other slow ones.

use std::ops::Range;

use super::workspace::Workspace;
use crate::{
    Batch, Error, Real, Status,
    cpu::{
        method::{Group, Limits, SolutionChunk},
        simd::{Ahead, Arch, MAX_WIDTH},
    },
    point::PointViews,
};

/// A group, with the lanes whose problems have yet to be written out.
struct Busy<A: Arch> {
    group: Group<A>,
    lanes: u64,
}

impl<A: Arch> Busy<A> {
    /// Iterates until at most `stragglers` are left, and writes out the others.
    #[inline(always)]
    fn run(
        &mut self,
        stragglers: u32,
        limits: Limits,
        ahead: &mut Ahead<'_>,
        out: &mut SolutionChunk<'_, A::Real>,
    ) {
        let measured = self.group.iterate(stragglers, limits, ahead);
        let running = self.group.progress.running().bits();
        let (mut targets, mut len) = ([(0, 0); MAX_WIDTH], 0);
        let mut done = self.lanes & !running;
        while done != 0 {
            let lane = done.trailing_zeros() as usize;
            targets[len] = (lane, self.group.progress.index.get(lane).into() as usize);
            (len, done) = (len + 1, done & (done - 1));
        }
        self.group.write_solution(&targets[..len], measured, out);
        self.lanes = running;
    }

    /// Takes as many of `source`'s problems as there is room for.
    #[inline(always)]
    fn take_from(&mut self, source: &mut Self) {
        let free = !self.lanes & ((1 << A::WIDTH) - 1);
        let count = free.count_ones().min(source.lanes.count_ones());
        let (to, from) = (lowest_bits(free, count), lowest_bits(source.lanes, count));
        let zero = self.group.zero;
        self.group.adopt(zero.mask(to), &source.group, zero.mask(from));
        source.group.progress.stop(zero.mask(from), Status::Solved);
        self.lanes |= to;
        source.lanes &= !from;
    }
}

fn lowest_bits(bits: u64, count: u32) -> u64 {
    bits ^ (0..count).fold(bits, |rest, _| rest & (rest - 1))
}

/// The groups of at most `A::WIDTH` problems that make up a chunk.
pub(super) fn groups<A: Arch>(chunk: &Range<usize>) -> impl Iterator<Item = Range<usize>> + use<A> {
    let end = chunk.end;
    chunk.clone().step_by(A::WIDTH).map(move |first| first..end.min(first + A::WIDTH))
}

/// Pairs the lanes of a group with its problems' places in their chunk.
pub(super) fn in_order(problems: &Range<usize>, chunk: &Range<usize>) -> [(usize, usize); MAX_WIDTH] {
    std::array::from_fn(|lane| (lane, problems.start - chunk.start + lane))
}

#[inline(always)]
pub(super) fn solve<A: Arch>(
    simd: A::Simd,
    (batch, warm_start): (&Batch<'_, A::Real>, Option<&PointViews<'_, A::Real>>),
    chunk: Range<usize>,
    limits: Limits,
    out: &mut SolutionChunk<'_, A::Real>,
    workspace: &mut Workspace,
) -> Result<(), Error> {
    let new = || Group::new(simd, batch).map(|group| Busy::<A> { group, lanes: 0 });
    let (fresh, pool) = workspace.get(batch, || Ok((new()?, None)))?;
    if pool.is_none() && chunk.len() > A::WIDTH {
        *pool = Some(new()?);
    }
    let mut pool = pool.as_mut().filter(|_| chunk.len() > A::WIDTH);
    let half = A::WIDTH as u32 / 2;
    for problems in groups::<A>(&chunk) {
        let ahead = &mut Ahead::after(batch, &problems);
        fresh.group.start(batch, warm_start, &problems, limits);
        fresh.lanes = (1 << problems.len()) - 1;
        for &(lane, index) in &in_order(&problems, &chunk)[..A::WIDTH] {
            fresh.group.progress.index.set(lane, A::Real::from_f64(index as f64));
        }
        fresh.run(if pool.is_some() { half } else { 0 }, limits, ahead, out);
        while let Some(pool) = pool.as_mut().filter(|_| fresh.lanes != 0) {
            pool.take_from(fresh);
            if pool.lanes.count_ones() as usize == A::WIDTH {
                pool.group.swap_scratch(&mut fresh.group);
                pool.run(half, limits, ahead, out);
                pool.group.swap_scratch(&mut fresh.group);
            }
        }
    }
    if let Some(pool) = pool.as_mut().filter(|pool| pool.lanes != 0) {
        pool.run(0, limits, &mut Ahead::default(), out);
    }
    Ok(())
}
