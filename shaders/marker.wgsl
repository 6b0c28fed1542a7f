// The last dispatch of a submission, which shows the host that the submission ran to its end.

struct CompletionMarker {
    uploaded: u32,
    finished: u32,
    queued: u32,
}

@group(0) @binding(0) var<storage, read_write> marker: CompletionMarker;

@compute @workgroup_size(1)
fn main() {
    marker.finished++;
}
