#from "loops.wgsl" import variables, rows, rows_by_kind, constraints, inequalities, cones, tail, pool, opposites, indexed_variables, indexed_rows, indexed_cones, real_variables, real_rows, real_cones
#include "constants.wgsl"
#include "dispatch.wgsl"
#include "buffers.wgsl"
#include "solver/mod.wgsl"

// Runs single steps of the solver on one problem, and writes each result to a line of 64 values.

@group(0) @binding(15) var<storage, read_write> lines: array<array<f32, 64>>;

fn show_variables(line: u32, values: Variables) {
    #call real_variables()
        lines[line][j] = values[k];
    #endcall
}

fn show_rows(line: u32, values: Rows) {
    #call real_rows()
        lines[line][i] = values[k];
    #endcall
}

@compute @workgroup_size({{ width }})
fn main(place: Place) {
    _ = extent.count;
    if anywhere(enter(place) > 0) {
        return;
    }
    seek_problems(0, 0);
    fetch_problems();
    prepare();
    show_variables(0, kept[tid].column_scale);
    show_rows(1, kept[tid].row_scale);

    start_cold(true);
    show_variables(2, x);
    show_rows(3, z);
    show_rows(4, s);
    show_rows(5, t);
    show_rows(6, u);

    residuals(false);
    progress.dual_regularisation = 1e-3;
    primal_regularisation = Variables({% for _ in range(held) %}1e-12, {% endfor %});
    softness = Rows({% for _ in slots %}1.0, {% endfor %});
    weigh();
    factor();
    show_rows(7, weights);
    show_variables(8, substitute(kept[tid].q));

    let inside = correct(1e-4, 0.0);
    show_variables(9, dx);
    show_rows(10, dz);
    show_rows(11, ds);
    show_rows(12, dt);
    if lane == 0 {
        lines[13][0] = kept[tid].scales.cost;
        lines[13][1] = inside;
    }
}
