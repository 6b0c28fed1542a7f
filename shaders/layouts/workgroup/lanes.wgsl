// How the lanes of a workgroup share values where it is not a single subgroup.
//
// Each function keeps its own use of workgroup memory apart from the next one's, so callers need no barriers,
// but must be in uniform control flow: branch on `anywhere`.

const misfit = false;
const present = true;

var<private> lane: u32;
var<workgroup> verdict: u32;
/// Two halves, used in turn. One is written while slower lanes may still read the other, so a value is
/// shared at the cost of one barrier.
var<workgroup> board: array<vec4f, 2 * LANES>;
var<private> turn: u32;

struct Place {
    @builtin(workgroup_id) group: vec3u,
    @builtin(local_invocation_index) index: u32,
}

/// Takes this invocation's place, and returns the problem that it works on.
fn enter(place: Place) -> u32 {
    unseen_zero = place.group.z;
    lane = place.index;
    own = flatten(place.group);
    return dispatch.first + own;
}

/// The problem's `condition`, in a form that compilers know to be uniform.
fn anywhere(condition: bool) -> bool {
    if lane == 0 {
        verdict = u32(condition);
    }
    return workgroupUniformLoad(&verdict) != 0;
}

// Until the next post, what lane `l` posted is `board[turn + l]`.

fn post(value: f32) {
    turn ^= LANES;
    board[turn + lane].x = value;
    workgroupBarrier();
}

/// The values of the four lanes that this one is among.
fn quad_of(value: f32) -> vec4f {
    post(value);
    let at = turn + lane - lane % 4;
    return vec4f(board[at].x, board[at + 1].x, board[at + 2].x, board[at + 3].x);
}

/// The sum of the earlier lanes' `count`s, and that of all.
fn running_total(count: u32) -> vec2u {
    post(f32(count));
    var sums = vec2f();
    for (var other = 0u; other < rolled(LANES); other++) {
        sums += vec2f(f32(other < lane), 1.0) * board[turn + other].x;
    }
    return vec2u(sums);
}

// Reductions over the lanes, eight values at a time. All lanes read the one result, so all have the same bits.
#for name, len in [["max", 1], ["max", 2], ["max", 4], ["sum", 1], ["sum", 2], ["sum", 3], ["sum", 4]]
#set type = "f32" if len == 1 else "vec" ~ len ~ "f"
#set read
{{ type }}({% for at in range(len) %}board[turn + at][{{ at }}], {% endfor %})
{%- endset %}

fn all_{{ name }}{{ len if len > 1 else "" }}(value: {{ type }}) -> {{ type }} {
    var total = value;
    for (var reach = 1u; true; reach *= 8) {
        turn ^= LANES;
        if (lane & (reach - 1)) == 0 {
            {% for at in range(len) %}board[turn + lane][{{ at }}] = total{{ "[" ~ at ~ "]" if len > 1 else "" }}; {% endfor %}
        }
        workgroupBarrier();
        if reach >= rolled(LANES) {
            break;
        }
        for (var at = lane + reach; at < select(0u, min(lane + 8 * reach, LANES), (lane & (8 * reach - 1)) == 0); at += reach) {
            total = {{ "max(total, " ~ read ~ ")" if name == "max" else "total + " ~ read }};
        }
    }
    const at = 0u;
    return {{ read }};
}
#endfor

fn any_lane(condition: bool) -> bool {
    return all_max(f32(condition)) > 0.0;
}
