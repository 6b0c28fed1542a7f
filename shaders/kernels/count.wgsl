// Clamps a count that the GPU chose, and sizes the indirect dispatches for it.

@group(0) @binding(1) var<storage, read_write> extent: Extent;
@group(0) @binding(2) var<storage, read_write> requested: u32;

fn grid(groups: u32) -> vec4u {
    return vec4u(min(groups, GRID_ROW), (groups + GRID_ROW - 1) / GRID_ROW, 1, 0);
}

@compute @workgroup_size(1)
fn main() {
    let count = min(requested, settings.capacity);
    extent.count = count;
    extent.requested = requested;
    #for each, per_group in grids
    extent.grids[{{ loop.index0 }}] = grid((count * {{ each }}u + {{ per_group - 1 }}u) / {{ per_group }}u);
    #endfor
}
