//! Bounds on the loop trips that a lane of the workgroup layout makes, since lavapipe ends all loops after 65,535.

use super::{Schema, partition::triangle, variant::Variant};
use crate::tuning::Tuning;

const TRIPS: usize = 60_000;
/// Only a rare linesearch takes more, and every other count here is of the worst case. The kernels notice if they run out.
const LINESEARCH_TRIPS: usize = 8;

/// The iterations, and the directions of a derivative, that fit in one dispatch.
pub(super) fn steps(schema: &Schema, variant: Variant) -> [usize; 2] {
    let off = schema.shape.inequalities.saturating_sub(schema.most_on);
    let (n, rows, lanes) = (schema.shape.variables, schema.places() - off, variant.lanes);
    let (quads, held, slots, words) =
        (n.div_ceil(4), n.div_ceil(lanes), rows.div_ceil(lanes), 2 * rows.div_ceil(32));
    let (cones, tiles) = (schema.cone_sizes().count().min(rows), triangle(quads).div_ceil(lanes));

    // Each counts one extra for a loop's exit.
    let (each_row, reduction) = (slots + 2, if variant.shuffles { 0 } else { 24 });
    let each_tail = cones.div_ceil(lanes) * (schema.cone_sizes().max().unwrap_or(0) + 1);
    let row_fold = slots * (quads.min(schema.row_quads) + 2) + 2 * held;
    let column_fold =
        (variant.shares(quads) * quads).div_ceil(lanes) * (rows / variant.shares(quads) + words + 2) + held;
    let cone_rows = schema.cone_sizes().sum::<usize>().min(rows) + cones;
    let [gram, factor, solve, product] = match variant.in_registers {
        true => [rows + 3 * slots + cone_rows, 0, 0, 0],
        false => [
            tiles.min(triangle(schema.row_quads)) * (rows + cone_rows) + tiles * (2 * words + 3),
            (0..quads).map(|done| (4 * (quads - done)).div_ceil(lanes) * (done + 3) + 3).sum(),
            2 * quads * (quads.div_ceil(lanes) + 2) + 2 * held,
            held * (quads + 3),
        ],
    };
    let passes = row_fold + column_fold + product;
    let linesearch = LINESEARCH_TRIPS * (each_row + reduction + 8 * each_tail);
    let iteration =
        gram + factor + 2 * solve + 3 * passes + 20 * (each_row + reduction + each_tail) + linesearch;
    let loading = 2 * rows
        + schema.places().div_ceil(lanes) * if variant.shuffles { 6 } else { lanes + 6 }
        + 3 * passes
        + triangle(quads)
        + 10 * each_tail;
    // Scaling, the check of convexity, the last judgement, and the output.
    let fixed = loading + factor + 4 * passes + 12 * (each_row + reduction + each_tail);
    let direction = Tuning::F32.refine_passes as usize / 4
        * (solve + 3 * passes + 8 * (each_row + reduction + each_tail));
    [TRIPS.saturating_sub(fixed) / iteration, TRIPS.saturating_sub(loading + gram + factor) / direction]
}
