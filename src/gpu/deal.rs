//! Deals a problem's variables and rows to the lanes that share it. shaders/loops.wgsl loops over the result.

use super::Schema;

/// A round of the deal: rows of one kind, one to a lane.
#[derive(Clone, Copy, Debug)]
pub(super) struct Round {
    /// The start of the names of its functions in shaders/solver/rows.
    pub kind: &'static str,
    /// The first lane's row of `C`.
    pub first: usize,
    /// The lanes that get a row. The rest hold padding.
    pub len: usize,
}

/// What each lane holds.
#[derive(Clone, Debug)]
pub(super) struct Deal {
    pub lanes: usize,
    pub variables: usize,
    pub rounds: Vec<Round>,
    elastic: bool,
}

/// The entries in a triangle of an `n × n` matrix.
pub(super) fn triangle(n: usize) -> usize {
    n * (n + 1) / 2
}

impl Deal {
    pub fn new(schema: &Schema, lanes: usize) -> Self {
        let (m, rows) = (schema.shape.equalities, schema.shape.rows());
        let kinds = [("equality", 0..m), (if schema.elastic { "elastic" } else { "hard" }, m..rows)];
        let rounds = kinds.into_iter().flat_map(|(kind, rows)| {
            let end = rows.end;
            rows.step_by(lanes).map(move |first| Round { kind, first, len: lanes.min(end - first) })
        });
        let variables = schema.shape.variables.div_ceil(lanes);
        Self { lanes, variables, rounds: rounds.collect(), elastic: schema.elastic }
    }

    /// In a team: the entries of `C` that a lane holds, and those of a symmetric matrix.
    fn entries(&self) -> (usize, usize) {
        (self.rounds.len() * self.variables * self.lanes, triangle(self.variables) * self.lanes)
    }

    /// In a team: the words of the shaders' `Kept`, without the `Progress` that is parked there.
    pub fn kept_words(&self) -> usize {
        let rows = (3 + usize::from(self.elastic)) * self.rounds.len().max(1);
        self.entries().1 + 3 * self.variables + rows + 4
    }

    /// In a team: the registers that a lane needs besides `Kept`, fitted to what `gpu-stats` reports.
    pub fn registers(&self) -> usize {
        let ((of_rows, symmetric), each_row) = (self.entries(), if self.elastic { 12 } else { 8 });
        of_rows + symmetric + self.rounds.len() * each_row + 4 * self.variables + self.lanes / 4 + 42
    }

    /// In a team: the entries of both matrices that a lane holds. Compile time grows with their square.
    pub fn matrix_words(&self) -> usize {
        self.entries().0 + self.entries().1
    }

    /// In a team: about how many instructions an iteration is.
    pub fn instructions(&self) -> usize {
        let ((of_rows, symmetric), columns) = (self.entries(), self.variables * self.lanes);
        let shuffles = if self.lanes == 1 { 0 } else { symmetric * self.lanes + 24 * columns };
        let factor = symmetric * columns / 2 + 4 * symmetric;
        of_rows * (columns / 2 + 7)
            + factor
            + 2 * shuffles
            + self.rounds.len() * if self.elastic { 110 } else { 55 }
            + 150
    }
}
