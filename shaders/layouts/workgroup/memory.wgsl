// A workgroup's memory: its problem's part of the scratch buffer, and what its lanes pass to each other. Variables are
// passed, and matrices kept, four columns (a *quad*) at a time.

const QUADS = (N + 3) / 4u;

struct Scratch {
#for name, type, len in scratch_fields
    {{ name }}: {{ "array<" ~ type ~ ", " ~ len ~ ">" if len else type }},
#endfor
}

@group(0) @binding({{ scratch_binding }}) var<storage, read_write> scratch: array<Scratch>;
/// The problem's place there.
var<private> own: u32;

/// Spare lanes split the rows of a sum down a column into this many shares. The first has these bits of each word.
const SHARES = {{ shares }}u;
const FIRST_SHARE = 0xffffffffu / ((1u << SHARES) - 1);

var<workgroup> published: array<vec4f, 3 * QUADS>;
var<workgroup> column_sums: array<vec4f, 2 * SHARES * QUADS>;

// Barriers, for workgroup memory and for all. A software adapter runs a subgroup as one vector, which needs none, and
// would take several times as long to compile them.

fn exchange() {
    {{ "" if software and shuffles else "workgroupBarrier();" }}
}

fn synchronise() {
    {{ "" if software and shuffles else "storageBarrier();" }}
    exchange();
}

/// A loop's `bound`. A software adapter is kept from seeing that it is constant: it would unroll the
/// loop, and its compile time grows with the square of the memory accesses in the code. A browser allows a barrier
/// only in a loop that it knows to be uniform, so there the zero comes from a uniform. Lavapipe sees through that one.
fn rolled(bound: u32) -> u32 {
    #if software
    return bound + {{ "(dispatch.index >> 31)" if browser else "unseen_zero" }};
    #else
    return bound;
    #endif
}

/// Lavapipe counts the trips of all loops, and past 65,535 it ends each after the first. Dispatches are kept short enough,
/// but for a cone of many hundreds of rows a single step may not be. Then nothing that it has computed can stand.
fn has_broken_down() -> bool {
    #if software
    var trips = 0u;
    for (; trips < rolled(3); trips++) {}
    let broken = any_lane(trips < 3);
    progress.status = select(progress.status, NUMERICAL_ERROR, broken | (trips < 3));
    return broken | (trips < 3);
    #else
    return false;
    #endif
}

/// Lets all lanes read `values`, as one `part` of `published`.
fn publish(part: u32, values: Variables) {
    var copy = values;
    exchange();
    #call indexed_variables()
        let four = quad_of(copy[k]);
        if (lane % 4 == 0) & real {
            published[part * QUADS + j / 4] = four;
        }
    #endcall
    exchange();
}

/// This lane's totals of one `part` of `column_sums`.
fn collect(part: u32) -> Variables {
    var totals = Variables();
    #call indexed_variables()
        let first = (part * QUADS + j / 4) * SHARES;
        totals[k] = select(0.0, {% for share in range(shares) %}{{ " + " if share else "" }}column_sums[first + {{ share }}][lane % 4]{% endfor %}, real);
    #endcall
    return totals;
}

/// Four entries of a row or a column of the user's, whose entries are `spacing` apart from `start` on.
fn given_quad(start: u32, spacing: u32, quad: u32) -> vec4f {
    let columns = 4 * quad + vec4u(0, 1, 2, 3);
    let at = start + min(columns, vec4u(N - 1)) * spacing;
    return select(vec4f(), vec4f(problems[at.x], problems[at.y], problems[at.z], problems[at.w]), columns < vec4u(N));
}

fn largest_bits(entries: vec4f) -> u32 {
    return max(max(size_bits(entries.x), size_bits(entries.y)), max(size_bits(entries.z), size_bits(entries.w)));
}

#if not in_registers
#include "layouts/workgroup/cost.wgsl"
#include "layouts/workgroup/cholesky.wgsl"
#endif
#include "layouts/workgroup/rows.wgsl"
