#include "constants.wgsl"
#include "dispatch.wgsl"
#include "buffers.wgsl"
#include "solver/mod.wgsl"

// Runs single steps of the solver on one problem, and writes each result to a line of 64 values.

@group(0) @binding(15) var<storage, read_write> lines: array<array<f32, 64>>;

#from "layouts/variables.wgsl" import real_variables
#from "layouts/" ~ ("team" if team else "workgroup") ~ "/loops.wgsl" import rows, indexed_rows
#filter within("kept[tid]" if team else "scratch[own]", housed_vectors)

fn show_variables(line: u32, values: Variables) {
    var copy = values;
    #call real_variables()
        lines[line][j] = copy[k];
    #endcall
}

#macro show_rows(line, name)
#call indexed_rows()
    if real {
        lines[{{ line }}][i] = {{ name }}[k];
    }
#endcall
#endmacro

@compute @workgroup_size({{ width }})
fn main(place: Place) {
    _ = extent.count + dispatch.first;
    if anywhere(enter(place) > 0) {
        return;
    }
    seek_problems(0, 0);
    fetch_problems();
    prepare();
    show_variables(0, kept[tid].column_scale);
    {{ show_rows(1, "row_scale") }}

    clear_iterate();
    pose_cold_start();
    factor();
    solve_reduced();
    finish_cold_start(true);
    show_variables(2, x);
    {{ show_rows(3, "z") }}
    {{ show_rows(4, "s") }}
    {{ show_rows(5, "t") }}
    {{ show_rows(6, "u") }}

    residuals(false);
    progress.dual_regularisation = 1e-3;
    primal_regularisation = Variables({% for _ in range(held) %}1e-12, {% endfor %});
    #call rows()
        softness[k] = 1.0;
        second_order_s[k] = 0.0;
    #endcall
    weigh();
    factor();
    {{ show_rows(7, "weights") }}
    show_variables(8, substitute(kept[tid].q));

    aim(1e-4, 0.0);
    solve_reduced();
    let inside = complete();
    show_variables(9, dx);
    {{ show_rows(10, "dz") }}
    {{ show_rows(11, "ds") }}
    {{ show_rows(12, "dt") }}
    if lane == 0 {
        lines[13][0] = kept[tid].scales.cost;
        lines[13][1] = inside;
    }
}
#endfilter
