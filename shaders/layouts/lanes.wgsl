// How the lanes of a workgroup share values.
//
// Lane j owns variable j, and row i belongs to lane i % WIDTH. Each function keeps its own use of
// workgroup memory apart from the next one's, so callers need no barriers, but must be in uniform
// control flow: branch on `together`.

const WIDTH = {{ width }}u;
/// The length of an array with a value for each variable. See `rolled`: a software adapter also
/// unrolls a loop over an array of 32 or fewer.
const VARIABLES = max(N, {{ 33 if software else 1 }});

var<private> lane: u32;
var<workgroup> verdict: u32;
var<workgroup> partial: array<vec4f, WIDTH>;
var<workgroup> all_variables: array<f32, VARIABLES>;
var<workgroup> all_rows: array<f32, max(R, VARIABLES)>;

/// A loop's `bound`. A software adapter is kept from seeing that it is constant: it would unroll the
/// loop, and its compile time grows with the square of the memory accesses in the code.
fn rolled(bound: u32) -> u32 {
    return bound{{ " + unseen_zero" if software else "" }};
}

/// The first lane's `condition`, in a form that compilers know to be uniform.
fn together(condition: bool) -> bool {
    if lane == 0 {
        verdict = u32(condition);
    }
    return workgroupUniformLoad(&verdict) != 0;
}

// Reductions over the lanes, of one value or of four. Pairs of lanes swap what they have so far,
// so every lane ends with the same bits: a sum reads its own term back, lest a product be fused in.
#for name, open, between in [["max", "max", ","], ["sum", "", " +"]]
#for suffix, type, part in [["", "f32", ".x"], ["4", "vec4f", ""]]

fn all_{{ name }}{{ suffix }}(own: {{ type }}) -> {{ type }} {
    var total = own;
    for (var reach = 1u; reach < rolled(WIDTH); reach *= 2) {
        partial[lane]{{ part }} = total;
        workgroupBarrier();
        total = {{ open }}({{ "total" if open else "partial[lane]" ~ part }}{{ between }} partial[lane ^ reach]{{ part }});
        workgroupBarrier();
    }
    return total;
}
#endfor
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
