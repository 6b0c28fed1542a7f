// How the lanes of a workgroup share values.
//
// Lane j owns variable j, and row i belongs to lane i % WIDTH. Every function that writes workgroup
// memory first waits for the readers of what was there, so callers need no barriers of their own,
// but must be in uniform control flow: branch on `together`.

const WIDTH = {{ width }}u;

var<private> lane: u32;
var<workgroup> verdict: u32;
var<workgroup> partial: array<vec4f, WIDTH>;
var<workgroup> eighths: array<vec4f, 8>;
var<workgroup> all_variables: array<f32, N>;
var<workgroup> all_rows: array<f32, {{ [r, 1] | max }}>;

/// The first lane's `condition`, in a form that compilers know to be uniform.
fn together(condition: bool) -> bool {
    if lane == 0 {
        verdict = u32(condition);
    }
    return workgroupUniformLoad(&verdict) != 0;
}

// Reductions over the lanes, in a fixed order. The two stages guard each other's reuse.
#for name, open, between in [["max", "max", ","], ["sum", "", " +"]]

fn all_{{ name }}(values: vec4f) -> vec4f {
    partial[lane] = values;
    workgroupBarrier();
    if lane < 8 {
        var part = values;
        #for at in range(8, width, 8)
        part = {{ open }}(part{{ between }} partial[lane + {{ at }}]);
        #endfor
        eighths[lane] = part;
    }
    workgroupBarrier();
    var total = eighths[0];
    #for at in range(1, 8)
    total = {{ open }}(total{{ between }} eighths[{{ at }}]);
    #endfor
    return total;
}
#endfor

fn share_variables(v: Variables) {
    workgroupBarrier();
    #call variables()
        all_variables[j] = v[k];
    #endcall
    workgroupBarrier();
}

fn share_rows(v: Rows) {
    workgroupBarrier();
    #call rows()
        all_rows[i] = v[k];
    #endcall
    workgroupBarrier();
}

/// Lets one lane overwrite storage that all of them have read.
fn finish_reading() {
    storageBarrier();
}
