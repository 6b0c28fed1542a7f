// A team: `LANES` neighbouring lanes of a subgroup, which hold one problem in their registers and exchange
// values by shuffles. A team of one is the thread layout, which needs no subgroups. A workgroup that is a single subgroup
// shares its values in the same way.

#if thread
const lane = 0u;
const misfit = false;
#else
var<private> lane: u32;
/// The place of the team's first lane in the subgroup.
var<private> leader: u32;
/// Whether the subgroups turned out unable to hold whole teams. Nothing may then be given as an answer.
var<private> misfit: bool;
#endif
/// Whether the team has a problem of its own. One that has none repeats the last problem, and writes nothing.
#if thread or not team
const present = true;
#else
var<private> present: bool;
#endif

#if not inline
struct Place {
    @builtin(workgroup_id) group: vec3u,
    @builtin(local_invocation_index) index: u32,
#if not thread
    @builtin(num_subgroups) subgroups: u32,
    @builtin(subgroup_size) size: u32,
    @builtin(subgroup_id) subgroup: u32,
    @builtin(subgroup_invocation_id) member: u32,
#endif
}

/// Takes this invocation's place, and returns the problem that it works on: `extent.count` or more if its whole
/// subgroup may leave.
fn enter(place: Place) -> u32 {
    const width = {{ width }}u;
    unseen_zero = place.group.z;
    #if spill
    tid = place.index;
    #endif
    var rank = place.index;
    #if not thread
    // Nothing ties a subgroup's members to their indices, and one that is wider than the workgroup is part empty.
    let packed = subgroupAll(place.member < width);
    misfit = (place.size < LANES) | (place.subgroups * min(place.size, width) != width) | !packed;
    rank = select(place.subgroup * place.size + place.member, place.index, misfit);
    lane = rank % LANES;
    leader = select(place.member - lane, 0u, misfit);
    #endif
    let problem = flatten(place.group) * (width / LANES) + rank / LANES;
    #if thread
    return problem;
    #elif not team
    own = problem;
    return dispatch.first + own;
    #else
    present = problem < extent.count;
    return select(problem, min(problem, extent.count - 1), anywhere(present));
    #endif
}
#endif

/// Whether `condition` holds for any of the problems that run in step with this one.
fn anywhere(condition: bool) -> bool {
    return {{ "condition" if thread else "subgroupAny(condition)" if team else "condition & !misfit" }};
}

/// Makes the compiler find the other lanes' places afresh, rather than hold them all in registers.
fn forget_places() {
    #if not thread
    leader += unseen_zero;
    #endif
}

fn from_lane(value: f32, source: u32) -> f32 {
    return {{ "value" if thread else "subgroupShuffle(value, leader + source)" }};
}

// Reductions over the team. A sum is handed round at the end, since a compiler may round it differently
// in different lanes.

fn all_max(value: f32) -> f32 {
    var total = value;
    #for bit in bits
    total = max(total, subgroupShuffleXor(total, {{ bit }}u));
    #endfor
    return total;
}

fn all_sum(value: f32) -> f32 {
    var total = value;
    #for bit in bits
    total += subgroupShuffleXor(total, {{ bit }}u);
    #endfor
    return from_lane(total, 0);
}

#for name, len in [["max", 2], ["max", 4], ["sum", 2], ["sum", 3], ["sum", 4]]
fn all_{{ name }}{{ len }}(value: vec{{ len }}f) -> vec{{ len }}f {
    return vec{{ len }}f({% for at in range(len) %}all_{{ name }}(value[{{ at }}]), {% endfor %});
}

#endfor
fn any_lane(condition: bool) -> bool {
    return {{ "condition" if thread else "all_max(f32(condition)) > 0.0" }};
}

#if not team
/// The values of the four lanes that this one is among, if it is the first of them.
fn quad_of(value: f32) -> vec4f {
    return vec4f(value{% for c in range(1, 4) %}, subgroupShuffleXor(value, {{ c }}u){% endfor %});
}

/// The sum of the earlier lanes' `count`s, and that of all.
fn running_total(count: u32) -> vec2u {
    var sums = vec2u(0, count);
    #for bit in bits
    {
        let others = subgroupShuffleXor(sums.y, {{ bit }}u);
        sums += vec2u(select(0u, others, (lane & {{ bit }}) != 0), others);
    }
    #endfor
    return sums;
}

#endif
/// A value for each lane's variable of one slot. Lane `l` keeps that of lane `c ^ l` in entry `c`, so that
/// every exchange is with the lane at a constant distance.
alias Block = array<f32, LANES>;

fn gather(value: f32) -> Block {
    return Block(value{% for c in range(1, lanes) %}, subgroupShuffleXor(value, {{ c }}u){% endfor %});
}

/// The sum over the team of what each lane's `entries` hold for this lane's variable.
fn scatter(entries: Block) -> f32 {
    return entries[0]{% for c in range(1, lanes) %} + subgroupShuffleXor(entries[{{ c }}], {{ c }}u){% endfor %};
}

/// Puts a block in the order of the lanes, or back.
fn reorder(given: Block) -> Block {
    var entries = given;
    #for bit in bits
    entries = Block({% for c in range(lanes) %}select(entries[{{ c }}], entries[{{ c | xor(bit) }}], (lane & {{ bit }}) != 0), {% endfor %});
    #endfor
    return entries;
}
