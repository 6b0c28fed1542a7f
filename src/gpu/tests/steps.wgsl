#from "loops.wgsl" import variables, rows
#include "constants.wgsl"
#include "dispatch.wgsl"
#include "buffers.wgsl"
#include "solver/mod.wgsl"

// Runs single steps of the solver on one problem, and writes each result to a line of 64 values.

@group(0) @binding(15) var<storage, read_write> lines: array<array<f32, 64>>;

fn show_variables(line: u32, values: Variables) {
    #call variables()
        lines[line][j] = values[k];
    #endcall
}

fn show_rows(line: u32, values: Rows) {
    #call rows()
        lines[line][i] = values[k];
    #endcall
}

@compute @workgroup_size({{ width }})
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) index: u32) {
    if together(enter(group, index) > 0) {
        return;
    }
    seek_problems(0, 0);
    fetch_problems();
    prepare();
    show_variables(0, kept[seat].column_scale);
    show_rows(1, kept[seat].row_scale);

    start_cold();
    show_variables(2, x);
    show_rows(3, z);
    show_rows(4, s);
    show_rows(5, t);
    show_rows(6, u);

    residuals();
    weigh(1e-3);
    factor(0.0, 0.0);
    show_rows(7, weights);
    show_variables(8, substitute(kept[seat].q));

    let shrink = correct(0.01, 0.0);
    show_variables(9, dx);
    show_rows(10, dz);
    show_rows(11, change_s);
    show_rows(12, change_t);
    if lane == 0 {
        lines[13][0] = kept[seat].scales.cost;
        lines[13][1] = shrink;
    }
}
