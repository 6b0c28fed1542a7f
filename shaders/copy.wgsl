// Moves one field between a buffer's records and an array of its own. A row is one problem's values in one direction.

#include "extent.wgsl"

struct Field {
    way: u32,
    /// Whether the array holds as `i32`s what the records hold as `f32`s.
    is_whole: u32,
    len: u32,
    /// The rows of a field that is shared, and those that each problem has of one that is not.
    shared_rows: u32,
    rows_each: u32,
    array_start: u32,
    /// The array's rows, after which it repeats.
    array_rows: u32,
    record_start: u32,
    record_stride: u32,
}

const PACK = 0u;
const ADD = 2u;
const WIDTH = {{ width }}u;
const WORDS = {{ words }}u;

@group(0) @binding(0) var<uniform> field: Field;
@group(0) @binding(1) var<uniform> extent: Extent;
@group(0) @binding(2) var<storage, read_write> values: array<u32>;
@group(0) @binding(3) var<storage, read_write> records: array<u32>;

@compute @workgroup_size(WIDTH)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let first = (group.y * GRID_ROW + group.x) * WORDS;
    let end = min(first + WORDS, (field.shared_rows + field.rows_each * extent.count) * field.len);
    for (var at = first + lane; at < end; at += WIDTH) {
        let row = at / field.len;
        let in_array = field.array_start + row % field.array_rows * field.len + at % field.len;
        let in_record = field.record_start + row * field.record_stride + at % field.len;
        if field.way == PACK {
            let word = values[in_array];
            records[in_record] = select(word, bitcast<u32>(f32(word)), field.is_whole != 0);
        } else if field.way == ADD {
            values[in_array] = bitcast<u32>(bitcast<f32>(values[in_array]) + bitcast<f32>(records[in_record]));
        } else {
            let word = records[in_record];
            values[in_array] = select(word, u32(bitcast<f32>(word)), field.is_whole != 0);
        }
    }
}
