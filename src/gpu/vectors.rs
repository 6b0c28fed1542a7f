//! The vectors that have an entry for each row, and where each layout keeps them. src/cpu/method/rows/vectors.rs says
//! what they hold.

use super::{Schema, records::PROGRESS, variant::Variant};
use crate::Array;

/// The words of the shaders' `Cone`.
const CONE_WORDS: usize = 28;

/// An array in the shaders: its name, its type, that type's words, and its length. A length of zero is a single value.
pub(super) type Vector = (&'static str, &'static str, usize, usize);

/// Those that are read or written only once or twice an iteration, by a kernel with these `parts` of the method.
pub(super) fn seldom_used(schema: &Schema, parts: &[&str]) -> Vec<&'static str> {
    let wanted = [
        ("d", true),
        ("row_scale", true),
        ("rho", schema.has(Array::rho)),
        ("compliances", schema.is_compliant()),
        ("answer_z", parts.contains(&"solve")),
        ("seed_z", parts.contains(&"sensitivity")),
    ];
    wanted.into_iter().filter_map(|(name, wanted)| wanted.then_some(name)).collect()
}

/// The others, for so many `rows` and `cones`.
pub(super) fn often_used(rows: usize, cones: usize) -> Vec<Vector> {
    let iterate = ["z", "s", "t", "u"];
    let of_step = [
        "primal_residual",
        "give",
        "weights",
        "rhs",
        "C_dx",
        "dz",
        "ds",
        "dt",
        "second_order_s",
        "second_order_t",
    ];
    let others = ["bound", "unit_scale", "row_terms", "per_force", "softness", "ratio", "row_scratch"];
    let of_cones = ["axes", "tilts", "directions"].into_iter().filter(|_| cones > 0);
    let numbers =
        iterate.into_iter().chain(of_step).chain(others).chain(of_cones).map(|name| (name, "f32", 1, rows));
    let states = (cones > 0).then_some(("cone_state", "Cone", CONE_WORDS, cones));
    states.into_iter().chain([("row_pairs", "vec2f", 2, rows)]).chain(numbers).collect()
}

/// All that a workgroup keeps of its problem in scratch memory. The widest types come first, so there are no gaps.
pub(super) fn scratch(schema: &Schema, variant: Variant) -> Vec<Vector> {
    let (quads, cones) = (schema.shape.variables.div_ceil(4), schema.cone_sizes().count());
    // A subgroup's reads of a vector then start on a line of the cache.
    let rows = schema.places().max(1).next_multiple_of(32);
    let (tiled, variables) = (!variant.in_registers, schema.shape.variables.next_multiple_of(variant.lanes));
    let mut vectors = vec![("C", "vec4f", 4, rows * quads)];
    vectors.extend(tiled.then_some(("Q", "vec4f", 4, 4 * quads * quads)));
    vectors.extend((tiled && !variant.holds_newton).then_some(("H", "vec4f", 4, 2 * quads * (quads + 1))));
    vectors.extend(often_used(rows, cones));
    vectors.extend(
        seldom_used(schema, &["solve", "sensitivity"])
            .into_iter()
            .chain(["factored_weights"])
            .map(|name| (name, "f32", 1, rows)),
    );
    vectors.extend(["origins", "row_quads"].map(|name| (name, "u32", 1, rows)));
    if cones > 0 {
        vectors.extend([
            ("cone_numbers", "u32", 1, rows),
            ("cone_places", "vec2u", 2, cones),
            ("cone_origins", "u32", 1, cones),
        ]);
    }
    vectors.extend(tiled.then_some(("Q_quads", "u32", 1, 4 * quads)));
    vectors.push(("column_rows", "u32", 1, rows / 32 * (quads + 1)));
    // What else an unfinished problem keeps between dispatches.
    vectors.extend(["saved_x", "saved_other"].map(|name| (name, "f32", 1, variables)));
    vectors.extend([("progress", "Progress", PROGRESS.len(), 0), ("product", "f32", 1, 0)]);
    vectors.extend([("padding", "u32", 1, 32 - (words(&vectors) + 1) % 32), ("finished", "u32", 1, 0)]);
    vectors
}

pub(super) fn words(vectors: &[Vector]) -> usize {
    vectors.iter().map(|&(_, _, words, len)| words * len.max(1)).sum()
}
