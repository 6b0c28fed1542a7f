//! Divides a problem's variables and rows among the lanes that share it. shaders/layouts/team/loops.wgsl loops over the result.

use std::ops::Range;

use super::Schema;
use crate::Array;

/// A slot: rows of one kind, one to a lane. A slot of cones is followed by the slots of their tails.
#[derive(Clone, Copy, Debug)]
pub(super) struct Slot {
    /// The end of the names of its functions in shaders/solver/rows, or "tail".
    pub kind: &'static str,
    /// The first lane's row of `C`; for cones, the first row of any.
    pub first: usize,
    /// The lanes that get a row, or a cone. The rest hold padding.
    pub len: usize,
    /// For cones: the first lane's cone, and this row's place in each.
    pub cone: usize,
    pub offset: usize,
    /// For lower limits that have upper ones: the slot of those. Otherwise zero.
    pub opposite: usize,
}

/// What each lane holds.
#[derive(Clone, Debug)]
pub(super) struct LanePartition {
    pub lanes: usize,
    pub variables: usize,
    pub slots: Vec<Slot>,
    /// The slots of the lower sides of two-sided rows. Those of the upper sides follow.
    pub mirrors: Range<usize>,
    /// The slots before the cones, and before the bounds.
    pub first_cone: usize,
    pub dense: usize,
    /// The rows that every cone is padded to; zero if there are none.
    pub cone_size: usize,
    elastic: bool,
    compliant: bool,
}

/// The entries in a triangle of an `n × n` matrix.
pub(super) fn triangle(n: usize) -> usize {
    n * (n + 1) / 2
}

/// The kinds of the single rows of `G`, and of the bounds, as [`Slot::kind`] has them.
pub(super) fn kinds(schema: &Schema) -> [&'static str; 2] {
    let limit = |opposed| if opposed { "bound" } else { "hard" };
    let single = if schema.has(Array::rho) { "elastic" } else { limit(schema.two_sided() > 0) };
    [single, limit(schema.has(Array::lb) && schema.has(Array::ub))]
}

impl LanePartition {
    pub fn new(schema: &Schema, lanes: usize) -> Self {
        let ([n, m, p, lower, upper], elastic) = (schema.parts(), schema.has(Array::rho));
        let partition = |kind, rows: Range<usize>| {
            let end = rows.end;
            rows.step_by(lanes).map(move |first| Slot {
                kind,
                first,
                len: lanes.min(end - first),
                cone: 0,
                offset: 0,
                opposite: 0,
            })
        };
        let singles = m + p - schema.cone_sizes().sum::<usize>();
        let (sides, mut slots) = (schema.two_sided(), Vec::from_iter(partition("equality", 0..m)));
        let [kind, bound_kind] = kinds(schema);
        let mirrors = slots.len()..slots.len() + sides.div_ceil(lanes);
        slots.extend(partition(kind, m..m + sides).chain(partition(kind, m..singles)));

        let (first_cone, cone_size) = (slots.len(), schema.cone_sizes().max().map_or(0, |most| most.max(2)));
        for Slot { first: cone, len, .. } in partition("cone", 0..schema.cone_sizes().count()) {
            let kind = |offset| if offset == 0 { "cone" } else { "tail" };
            slots.extend((0..cone_size).map(|offset| Slot {
                kind: kind(offset),
                first: singles,
                len,
                cone,
                offset,
                opposite: 0,
            }));
        }

        let (dense, kind) = (slots.len(), bound_kind);
        slots.extend(
            partition(kind, m + p..m + p + lower)
                .chain(partition(kind, m + p + lower..m + p + lower + upper)),
        );
        for lower in [mirrors.clone(), dense..dense + lower.min(upper).div_ceil(lanes)] {
            lower.clone().for_each(|k| slots[k].opposite = k + lower.len());
        }
        Self {
            mirrors,
            lanes,
            variables: n.div_ceil(lanes),
            slots,
            first_cone,
            dense,
            cone_size,
            elastic,
            compliant: schema.is_compliant(),
        }
    }

    /// In a team: the entries of `C` that a lane holds, and those of a symmetric matrix.
    fn entries(&self) -> (usize, usize) {
        (self.dense * self.variables * self.lanes, triangle(self.variables) * self.lanes)
    }

    /// In a team: the words of the shaders' `Kept`, without the `Progress` that is parked there.
    pub fn kept_words(&self) -> usize {
        let rows = (3 + usize::from(self.elastic) + usize::from(self.compliant)) * self.slots.len().max(1);
        self.entries().1 + 3 * self.variables + rows + 4
    }

    /// In a team: the registers that a lane needs besides `Kept`, fitted to what `gpu-stats` reports. Teams of
    /// 32 take far more than the smaller ones' trend.
    pub fn registers(&self) -> usize {
        let ((of_rows, symmetric), each_row) = (self.entries(), if self.elastic { 12 } else { 8 });
        let of_cones = (self.dense - self.first_cone) / self.cone_size.max(1) * 12;
        of_rows
            + symmetric
            + self.slots.len() * each_row
            + of_cones
            + 4 * self.variables
            + if self.lanes < 32 { self.lanes / 4 } else { 40 }
            + 42
    }

    /// In a team: the entries of both matrices that a lane holds, and as many more as its cones and bounds are
    /// worth. Compile time grows with their square.
    pub fn matrix_words(&self) -> usize {
        self.entries().0 + self.entries().1 + 8 * (self.slots.len() - self.first_cone)
    }

    /// In a team: about how many instructions an iteration is.
    pub fn instructions(&self) -> usize {
        let ((of_rows, symmetric), columns) = (self.entries(), self.variables * self.lanes);
        let shuffles = if self.lanes == 1 { 0 } else { symmetric * self.lanes + 24 * columns };
        let factor = symmetric * columns / 2 + 4 * symmetric;
        of_rows * (columns / 2 + 7)
            + factor
            + 2 * shuffles
            + self.slots.len() * if self.elastic { 110 } else { 55 }
            + (self.dense - self.first_cone) * (3 * columns + 80)
            + 150
    }
}
