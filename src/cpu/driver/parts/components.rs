//! Finds the sets of variables that no entry of `Q` and no constraint ties to any others.

use fearless_simd::prelude::*;

use super::rooms::Constraint;
use crate::{
    Array, Batch, Error,
    cpu::simd::{Arch, Lanes, fetch_beyond, vectorized},
    memory::{refill, refit},
    range::MOST_VARIABLES,
};

/// A part has at least the variables of a rigid body, if there are so many left. Smaller ones would not repay their copying.
const FEWEST: usize = 6;

/// A bit for each variable.
type Set = [u64; MOST_VARIABLES / 64];

/// Disjoint sets of variables.
#[derive(Default)]
struct Sets {
    /// For each variable, the one that stands for its set; and for each of those, the set.
    leaders: Vec<usize>,
    members: Vec<Set>,
    count: usize,
}

/// The connected components of a problem's variables.
#[derive(Default)]
pub struct Components {
    /// A bit for each entry of the last `Q` that is not zero, and the components of that alone. They seldom change.
    pattern: Vec<u64>,
    of_cost: Sets,
    sets: Sets,
    /// The part that each variable is in.
    pub parts: Vec<usize>,
}

/// A bit for each of up to 64 `entries` that is not zero, with which the `row` ends if they do not fill the lanes. Raises
/// `largest` to them.
#[inline(always)]
fn nonzeros<A: Arch>(entries: &[A::Real], row: &[A::Real], largest: &mut Lanes<A>) -> u64 {
    let simd = largest.0.token();
    let (mut bits, blocks) = (0, entries.chunks_exact(A::WIDTH));
    if let rest @ 1.. = blocks.remainder().len() {
        let last = Lanes::<A>(A::Vector::from_slice(simd, &row[row.len() - A::WIDTH..]));
        (bits, *largest) =
            ((!last.eq(0.0)).bits() >> (A::WIDTH - rest) << (entries.len() - rest), largest.max(last.abs()));
    }
    for (at, block) in blocks.enumerate() {
        fetch_beyond(&block[0]);
        let block = Lanes::<A>(A::Vector::from_slice(simd, block));
        (bits, *largest) = (bits | (!block.eq(0.0)).bits() << (at * A::WIDTH), largest.max(block.abs()));
    }
    bits
}

impl Sets {
    fn separate(&mut self, n: usize) -> Result<(), Error> {
        refill(&mut self.members, Set::default(), n)?;
        refill(&mut self.leaders, 0, n)?;
        for j in 0..n {
            (self.leaders[j], self.members[j][j / 64]) = (j, 1 << (j % 64));
        }
        self.count = n;
        Ok(())
    }

    /// Joins the variables that a `row` touches to the `anchor`, or else to the first of them, and returns which.
    #[inline(always)]
    fn join<A: Arch>(
        &mut self,
        mut anchor: Option<usize>,
        row: &[A::Real],
        largest: &mut Lanes<A>,
    ) -> Option<usize> {
        for (word, entries) in row.chunks(64).enumerate() {
            let bits = nonzeros(entries, row, largest);
            if bits != 0 {
                let leader = self.leaders[*anchor.get_or_insert(64 * word + bits.trailing_zeros() as usize)];
                while let others @ 1.. = bits & !self.members[leader][word] {
                    self.merge(leader, self.leaders[64 * word + others.trailing_zeros() as usize]);
                }
            }
        }
        anchor
    }

    #[inline(always)]
    fn merge(&mut self, leader: usize, other: usize) {
        for word in 0..self.leaders.len().div_ceil(64) {
            let mut bits = self.members[other][word];
            self.members[leader][word] |= bits;
            while bits != 0 {
                self.leaders[64 * word + bits.trailing_zeros() as usize] = leader;
                bits &= bits - 1;
            }
        }
        self.count -= 1;
    }
}

impl Components {
    /// Puts all of `n` variables in one part.
    pub fn keep_whole(&mut self, n: usize) -> Result<usize, Error> {
        refill(&mut self.parts, 0, n).map(|()| 1)
    }

    /// Divides a problem's variables into parts, and returns how many. Each of its `constraints` gets one of its own
    /// variables as its `anchor`. There must be as many variables as lanes.
    #[inline(always)]
    pub fn find<A: Arch>(
        &mut self,
        simd: A::Simd,
        (batch, problem): (&Batch<'_, A::Real>, usize),
        constraints: &mut [Constraint],
    ) -> Result<usize, Error> {
        let (n, zero) = (batch.shape.variables, Lanes::<A>::zero(simd));
        let [cost, equalities, inequalities] =
            [Array::Q, Array::A, Array::G].map(|array| batch.view(array).of(problem));
        let rows_of = |constraint: &Constraint| {
            let matrix = if constraint.is_equality() { equalities } else { inequalities };
            &matrix[constraint.first * n..][..constraint.rows * n]
        };

        self.follow_cost(zero, cost, n)?;
        if self.of_cost.count == 1 {
            return self.keep_whole(n);
        }
        let sets = &mut self.sets;
        sets.leaders.clone_from(&self.of_cost.leaders);
        sets.members.clone_from(&self.of_cost.members);
        sets.count = self.of_cost.count;
        let largest = vectorized!(zero, {
            let mut largest = zero;
            for constraint in &mut *constraints {
                let mut rows = rows_of(constraint);
                while let Some(row) = rows.split_off(..n) {
                    constraint.anchor = sets.join(constraint.anchor, row, &mut largest);
                }
                if sets.count == 1 {
                    return None;
                }
            }
            Some(largest.0.reduce_max())
        });

        // A row of rounding noise can be told from a true one only beside the others.
        let Some(noise) = largest.map(|largest| largest.into() * A::TUNING.noise) else {
            return self.keep_whole(n);
        };
        let is_small = |&entry: &A::Real| entry.into().abs() < noise;
        let is_noise = |constraint: &Constraint| {
            let rows = rows_of(constraint);
            constraint.anchor.is_some_and(|j| is_small(&rows[j]) && rows.iter().all(is_small))
        };
        if constraints.iter().any(is_noise) { self.keep_whole(n) } else { self.number_parts() }
    }

    /// Brings the components of the `cost` up to date.
    #[inline(always)]
    fn follow_cost<A: Arch>(&mut self, zero: Lanes<A>, cost: &[A::Real], n: usize) -> Result<(), Error> {
        refit(&mut self.pattern, cost.len().div_ceil(64), 1)?;
        vectorized!(zero, {
            let (mut changed, mut unused, (blocks, rest)) =
                (self.of_cost.leaders.len() != n, zero, cost.as_chunks::<64>());
            for (known, entries) in self.pattern.iter_mut().zip(blocks) {
                let bits = nonzeros(entries, cost, &mut unused);
                changed |= std::mem::replace(known, bits) != bits;
            }
            if let Some(known) = self.pattern.get_mut(blocks.len()) {
                let bits = nonzeros(rest, cost, &mut unused);
                changed |= std::mem::replace(known, bits) != bits;
            }
            if changed {
                self.of_cost.separate(n)?;
                for (j, row) in cost.chunks_exact(n).enumerate() {
                    self.of_cost.join(Some(j), row, &mut unused);
                    if self.of_cost.count == 1 {
                        break;
                    }
                }
            }
            Ok(())
        })
    }

    /// Gives each component a part of its own, except that small ones share.
    fn number_parts(&mut self) -> Result<usize, Error> {
        let (Sets { leaders, members, .. }, n) = (&self.sets, self.sets.leaders.len());
        refill(&mut self.parts, usize::MAX, n)?;
        let (mut count, mut shared, mut taken) = (0, 0, FEWEST);
        for (j, &leader) in leaders.iter().enumerate() {
            if self.parts[leader] == usize::MAX {
                let size: usize =
                    members[leader][..n.div_ceil(64)].iter().map(|bits| bits.count_ones() as usize).sum();
                if size >= FEWEST {
                    (self.parts[leader], count) = (count, count + 1);
                } else {
                    if taken >= FEWEST {
                        (shared, taken, count) = (count, 0, count + 1);
                    }
                    (self.parts[leader], taken) = (shared, taken + size);
                }
            }
            self.parts[j] = self.parts[leader];
        }
        Ok(count)
    }
}
