// Counts the problems by status, in one workgroup.

const LANES = {{ reduce_width }}u;
const CODES = {{ tally_codes }}u;
var<workgroup> counts: array<atomic<u32>, CODES>;

@compute @workgroup_size(LANES)
fn main(@builtin(local_invocation_index) lane: u32) {
    if lane < CODES {
        atomicStore(&counts[lane], 0u);
    }
    workgroupBarrier();
    for (var problem = lane; problem < extent.count; problem += LANES) {
        seek_solutions(problem, 0);
        atomicAdd(&counts[min(u32(magnitude(solutions[solutions_status])), CODES - 1)], 1u);
    }
    workgroupBarrier();
    if lane < CODES {
        tally.by_status[lane] = atomicLoad(&counts[lane]);
    }
    if lane == 0 {
        tally.count = extent.count;
        tally.dropped = extent.requested - extent.count;
    }
}

struct Tally {
    count: u32,
    dropped: u32,
    by_status: array<u32, CODES>,
}

@group(0) @binding({{ tally_binding }}) var<storage, read_write> tally: Tally;
