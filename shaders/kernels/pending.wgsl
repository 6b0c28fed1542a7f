// Sizes the next dispatch of a workgroup kernel, so that it ends with the last problem of its wave that is unfinished. A
// software adapter would take almost as long over a workgroup that leaves at once as over one that works.

@group(0) @binding({{ scratch_binding }}) var<storage, read_write> scratch: array<u32>;
@group(0) @binding({{ pending_binding }}) var<storage, read_write> pending: vec4u;
var<workgroup> end: atomic<u32>;

@compute @workgroup_size({{ element_width }})
fn main(@builtin(local_invocation_index) lane: u32) {
    if lane == 0 {
        atomicStore(&end, 0u);
    }
    workgroupBarrier();
    let count = min(arrayLength(&scratch) / {{ scratch_words }}, max(extent.count, dispatch.first) - dispatch.first);
    for (var problem = lane; problem < count; problem += {{ element_width }}) {
        // The last word of a problem's memory says whether it has finished.
        if scratch[(problem + 1) * {{ scratch_words }} - 1] == 0 {
            atomicMax(&end, problem + 1);
        }
    }
    workgroupBarrier();
    if lane == 0 {
        pending = vec4u(atomicLoad(&end), 1, 1, 0);
    }
}
